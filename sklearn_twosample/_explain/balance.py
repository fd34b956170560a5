"""How alike the samples' covariates are, before and after adjusting for them."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._compare.sides import Sides
from .._design.covariates.overlap import LEAST_OVERLAP
from .._design.covariates.terms import level_codes, linear_terms
from .._input.keywords import DesignVariables
from .._input.names import shortened
from .._input.records import column_record
from .._input.samples import Samples
from .._typing import Floats
from .._words.values import Wording, listed

#: Under these overlaps, the summary says whom the answer is about, and the fit warns.
_PARTIAL, _POOR = 0.7, 0.4
_UNBALANCED = 0.25


def balance_of(samples: Samples) -> dict[str, Any]:
    """Of several levels or samples, the one with the largest difference counts."""
    assert samples.covariates
    table, count = samples.covariates.table, len(samples.sizes)
    width, chosen = table.values.shape[1], range(count if count > 2 else 1)
    shares = [
        [Sides(samples.labels, k, variables) for k in chosen]
        for variables in (DesignVariables(), samples.variables)
    ]
    found = np.zeros((2, width))
    for j in range(width):
        is_category = table.kind(j).name == "category"
        terms = (
            level_codes(table.values[:, j]) if is_category else linear_terms(table, j)
        )
        for when, each in enumerate(shares):
            gaps = np.concatenate([[0], *(_gaps(terms, one) for one in each)])
            found[when, j] = gaps[np.abs(gaps).argmax()]
    names = table.labels or list(range(width))
    return {"covariate": names, "before": found[0], "after": found[1]}


def _gaps(terms: Any, shares: Sides) -> Floats:
    """The standardised difference of each term; or, given codes, of every level."""
    in_x = shares.in_x
    if terms.ndim == 1:
        gaps = np.bincount(terms, shares.signed)
        x, y = (np.bincount(terms, side) / side.sum() for side in (in_x, ~in_x))
        variances = x * (1 - x) + y * (1 - y)
    else:
        gaps = shares.signed @ terms
        variances = terms[in_x].var(axis=0) + terms[~in_x].var(axis=0)
    return gaps / np.sqrt(np.where(variances > 0, variances / 2, np.inf))


def adjustment(
    samples: Samples, balance: dict[str, Any], overlap: float
) -> tuple[list[str], list[str]]:
    """Sentences on what was adjusted for, and those that call for a warning."""
    assert samples.covariates
    assert samples.covariates.model
    table = samples.covariates.table
    names = [shortened(table.name(j)) for j in range(len(balance["before"]))]
    subject = listed(names) if table.labels else "the covariates"
    lines = [
        f"Rows are compared with rows that are alike in {subject}. The test is "
        "approximate, and adjusts only for what was given."
    ]
    warnings = list(samples.covariates.model.doubts)
    if np.isnan(overlap):
        warnings.append(
            "The covariates are too many for these rows or groups, and can account for "
            "any difference between them. Use fewer."
        )
        return lines, warnings
    if overlap < LEAST_OVERLAP:
        warnings.append(
            f"The covariates all but fix the labels (an overlap of {overlap:.0%}), so "
            "they can account for almost any difference. Leave out any that changes "
            "with the label by design, as age does between two visits."
        )
        return lines, warnings
    if overlap < _PARTIAL:
        verb = "barely overlap" if overlap < _POOR else "overlap in part"
        (warnings if overlap < _POOR else lines).append(
            f"In the covariates, the samples {verb} ({overlap:.0%}). The answer is "
            f"about the kind of row that they share{_shared_rows(samples, balance)}."
        )
    left = np.abs(balance["after"])
    shares = Sides(samples.labels, 0, samples.variables)
    # Chance alone leaves gaps of about a standard error, which the test allows for.
    bound = max(_UNBALANCED, 2 * np.sqrt(np.sum(1 / shares.unit_sizes)))
    if left.max() > bound:
        warnings.append(
            f"Covariate {names[left.argmax()]} still differs by {left.max():.2f} "
            "standard deviations between the rows compared, so the answer leans on a "
            "regression on it. The test then loses power, and the interval of the "
            "means says more."
        )
    return lines, warnings


def _shared_rows(samples: Samples, balance: dict[str, Any]) -> str:
    """Where those rows lie, in the covariate that differed most."""
    assert samples.covariates
    table, j = samples.covariates.table, int(np.abs(balance["before"]).argmax())
    values, name = table.values[:, j], shortened(table.name(j))
    weights = Sides(samples.labels, 0, samples.variables).weights.mean(axis=0)
    if weights[is_known := np.isfinite(values)].sum() < 0.5:
        return ""
    values, weights = values[is_known], weights[is_known]
    wording = Wording(column_record(replace(samples, table=table), j))
    levels, codes = np.unique(values, return_inverse=True)
    if table.kind(j).name == "category" or len(levels) == 2:
        shares = np.bincount(codes, weights)
        level = wording.exact(levels[shares.argmax()])
        return f": {shares.max():.0%} of them have {level} in covariate {name}"
    ends = np.quantile(values, [0.1, 0.9], weights=weights, method="inverted_cdf")
    low, high = map(wording.text, ends)
    return f": 80% of them lie between {low} and {high} in covariate {name}"
