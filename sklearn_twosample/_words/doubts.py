"""The warnings that go with a result, and that its summary or its page repeats."""

from collections.abc import Sequence

from .._compare.copies import NEARER, Copies
from .._input.names import shortened
from .text import listed

HEAVY_WEIGHTS = (
    "With these weights, a few rows carry most of one sample's variance and larger "
    "weights may be unseen, so the p-value can be too small. Trim the largest weights, "
    "or compare only where the samples overlap."
)
TOO_MANY_COVARIATES = (
    "The covariates are too many for these rows or groups, and can account for any "
    "difference between them. Use fewer."
)


def unequal_groups(test_name: str) -> str:
    return (
        f"One sample's groups are larger than another's, which {test_name} does not "
        "allow for, so its p-value can be too small. The default OmnibusTest and "
        "FeaturewiseTest do, as do EnergyTest, ECDFTest and Mann-Whitney."
    )


def few_unequal_groups(n_groups: int) -> str:
    return (
        f"One sample has only {n_groups} groups, and their sizes are unlike another's, "
        "so the p-value can be too small by a factor of about two. Double it, or add "
        "groups."
    )


def groups_taken_as_strata(test_name: str) -> str:
    return (
        f"{test_name} cannot move a group's rows together where their covariates "
        "differ, so it takes the groups as strata. If the rows of a group that share a "
        "label depend on each other, p can be too small; the default OmnibusTest and "
        "FeaturewiseTest allow for that. If those rows are independent, pass the "
        "groups as strata."
    )


def few_counterparts(n_compared: int, n_rows: int) -> str:
    return (
        f"Only {n_compared:,} rows of {n_rows:,} have a counterpart from another "
        "sample in their stratum or group. Coarser strata would keep more."
    )


def small_effective_size(size: float, least: int, has_groups: bool) -> str:
    units = "groups" if has_groups else "rows"
    return (
        f"With these weights, one sample has an effective size of {size:.0f}. Below "
        f"{least}, the bootstrap's p-value can be too small. Trim the largest weights, "
        f"or add {units}."
    )


def rare_values_with_weights(column_names: Sequence[str]) -> str:
    return (
        "With weights, the p-value can be too small where values are as rare as in "
        f"column {listed(column_names)}. Merge rare values or add rows, or confirm the "
        "finding without weights."
    )


def covariates_fix_the_labels(overlap: float) -> str:
    return (
        f"The covariates all but fix the labels (an overlap of {overlap:.0%}), so they "
        "can account for almost any difference. Leave out any that changes with the "
        "label by design, as age does between two visits."
    )


def unbalanced_covariate(name: str, difference: float) -> str:
    return (
        f"Covariate {name} still differs by {abs(difference):.2f} standard deviations "
        "between the rows compared, so the answer leans on a regression on it. The "
        "test then loses power, and the interval of the means says more."
    )


def near_copies(copies: Copies, sample_names: Sequence[str]) -> str:
    copy = shortened(sample_names[copies.sample])
    source = shortened(sample_names[copies.source])
    return (
        f"Rows of {copy} are near copies of rows of {source}: {copies.n_twins} of the "
        f"{copies.n_checked} that were checked have a twin there, {NEARER} times "
        f"nearer than any other row, against {copies.n_source_twins} of "
        f"{copies.n_source_checked} within {source}. Copies make samples look alike, "
        "and synthetic ones give the real rows away. If the rows are pairs, pass "
        "paired=True or groups."
    )
