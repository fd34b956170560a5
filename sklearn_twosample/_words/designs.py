"""What a test assumed or did to the data, and which rows it compared with which."""

from collections.abc import Sequence

from .._compare.balance import SharedRows
from .._compare.sides import BlockKind
from .._input.names import shortened
from .text import listed
from .values import Wording
from .voices import blocks_name

RESCALED = "The columns have no common unit, so they were put on one scale."
MATCHED_SETS = "The rows of each matched set are taken as exchangeable."
#: For a fit of format 3 that had covariates.
EARLIER_ADJUSTMENT = (
    "This was fitted by an earlier version, whose adjustment could find a false "
    "difference with groups, small strata or a covariate of many levels. Fit it again."
)


def weighted(effective_sizes: Sequence[float], has_groups: bool) -> str:
    sizes = " and ".join(f"{size:,.0f}" for size in effective_sizes)
    units = "groups" if has_groups else "rows"
    return f"With the weights, the samples are worth {sizes} {units}."


def respected(n_groups: int = 0, n_strata: int = 0) -> str:
    """Return a sentence on the groups and strata that the permutations respect.

    A count of 0 is not mentioned.
    """
    counts = {"groups": n_groups, "strata": n_strata}
    parts = [f"{count:,} {name}" for name, count in counts.items() if count]
    return f"The permutations respect {' in '.join(parts)}."


def one_sided(direction: str) -> str:
    return f"The test is one-sided ({direction!r}), and blind to the opposite change."


def rows_without_counterpart(n_compared: int, n_rows: int) -> str:
    return (
        f"Only {n_compared:,} rows of {n_rows:,} are compared; the others have no "
        "counterpart in another sample."
    )


def rows_lost_to_missing(n_compared: int, column_name: str) -> str:
    return (
        f"Missing values leave as few as {n_compared:,} rows to compare, in column "
        f"{shortened(column_name)}."
    )


def rows_without_partner(count: int) -> str:
    return (
        f"The {count:,} rows without a partner are compared with each other, as if "
        "lost at random; align=True leaves them out."
    )


def within_blocks(kind: BlockKind) -> str:
    return (
        f"Shifts and effect sizes are taken within {blocks_name(kind)}, and shares "
        "give each sample the same mix of them."
    )


def across_blocks(kind: BlockKind) -> str:
    """Return the caveat for a fit of format 2 or before, which had blocks.

    Its effect sizes compared rows of different blocks with each other.
    """
    blocks = blocks_name(kind)
    return (
        f"Shares give each sample the same mix of {blocks}. This test was fitted by an "
        f"earlier version, whose effect sizes set rows of different {blocks} against "
        "each other; fit it again to take them within."
    )


def adjusted_for(names: Sequence[str]) -> str:
    """Return a sentence on the covariates. ``names`` is empty if they have no names."""
    covariates = listed(names) if names else "the covariates"
    return (
        f"Rows are compared with rows that are alike in {covariates}. The test is "
        "approximate, and adjusts only for what was given."
    )


def partial_overlap(
    overlap: float, is_poor: bool, shared: SharedRows | None, names: Sequence[str]
) -> str:
    """Return a sentence that limits the answer to rows that the samples share.

    It is for samples whose covariates overlap only in part. ``overlap`` runs from 0 to
    1. ``shared``, if given, describes most of the shared rows by a value or a range of
    one covariate, and ``names`` are the names of all the covariates.
    """
    verb = "barely overlap" if is_poor else "overlap in part"
    text = (
        f"In the covariates, the samples {verb} ({overlap:.0%}). The answer is about "
        "the kind of row that they share"
    )
    if shared is None:
        return f"{text}."
    wording, rows = Wording(shared.scale), shared.rows
    if rows.is_one_value:
        where = f"have {wording.exact(rows.low)}"
    else:
        where = f"lie between {wording.value(rows.low)} and {wording.value(rows.high)}"
    name = names[shared.covariate]
    return f"{text}: {shared.share:.0%} of them {where} in covariate {name}."
