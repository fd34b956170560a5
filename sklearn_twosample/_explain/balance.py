"""How alike the samples' covariates are, before and after adjusting for them."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._design.predictors import linear_terms
from .._design.propensity import overlap
from .._input.keywords import DesignVariables
from .._input.names import shortened
from .._input.records import column_record
from .._input.samples import Samples
from .._typing import Floats
from .shares import Shares
from .wording import Wording, listed

#: Under these overlaps, the summary says whom the answer is about, and the fit warns.
_PARTIAL, _POOR = 0.7, 0.4
_UNBALANCED = 0.25


def balance_of(samples: Samples) -> dict[str, Any]:
    """Of several levels or samples, the one with the largest difference counts."""
    assert samples.covariates
    table, count = samples.covariates.table, len(samples.sizes)
    width, chosen = table.values.shape[1], range(count if count > 2 else 1)
    shares = [
        [Shares(samples.labels, k, variables) for k in chosen]
        for variables in (DesignVariables(), samples.variables)
    ]
    found = np.zeros((2, width))
    for j in range(width):
        terms = linear_terms(table, j)
        for when, each in enumerate(shares):
            gaps = np.concatenate([[0], *(_standardised(terms, own) for own in each)])
            found[when, j] = gaps[np.abs(gaps).argmax()]
    names = table.labels or list(range(width))
    return {"covariate": names, "before": found[0], "after": found[1]}


def _standardised(terms: Floats, shares: Shares) -> Floats:
    spread = (terms[shares.in_x].var(axis=0) + terms[~shares.in_x].var(axis=0)) / 2
    return shares.signed @ terms / np.sqrt(np.maximum(spread, 1e-300))


def adjustment(
    samples: Samples, balance: dict[str, Any]
) -> tuple[list[str], list[str]]:
    """Sentences on what was adjusted for, and those that call for a warning."""
    assert samples.covariates
    table, strata = samples.covariates.table, samples.variables.strata
    names = [shortened(table.name(j)) for j in range(len(balance["before"]))]
    subject = listed(names) if table.labels else "the covariates"
    lines = [
        f"Rows are compared with rows that are alike in {subject}. The test is "
        "approximate, and adjusts only for what was given."
    ]
    warnings: list[str] = []
    if strata is not None and (share := overlap(samples.labels, strata)) < _PARTIAL:
        verb = "barely overlap" if share < _POOR else "overlap in part"
        (warnings if share < _POOR else lines).append(
            f"In the covariates, the samples {verb} ({share:.0%}). The answer is about "
            f"the kind of row that they share{_shared_rows(samples, balance)}."
        )
    left = np.abs(balance["after"])
    shares = Shares(samples.labels, 0, samples.variables)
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
    weights = Shares(samples.labels, 0, samples.variables).sides.mean(axis=0)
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
