"""Each stratum's own effects, and whether they differ between the strata."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.special import fdtrc

from .._calibration.multiplicity import holm
from .._design.arrange import projection_of
from .._design.blocks import blocks_of
from .._design.sets import renumbered
from .._input.keywords import holds_several
from .._input.samples import Samples
from .._typing import Floats, Indices
from .estimate import Estimate, estimate_columns
from .regression import slopes_by_part
from .scale import has_mean
from .sides import Sides

#: Strata times columns. Past this, the columns with the largest effects are kept.
_MOST_LINES = 20_000
#: A stratum is set against the others if it has so many rows or groups of each sample,
#: and so many of them off the commonest value.
_FEWEST_UNITS, _FEWEST_OFF_MODE = 8, 10


def strata_results(
    samples: Samples, order: Indices, farthest: Indices, alpha: float
) -> dict[str, Any] | None:
    """A line for each column and stratum; ``order`` ranks the columns."""
    if (strata := samples.given_strata) is None or samples.name_strata is None:
        return None
    _, first, strata = np.unique(strata, return_index=True, return_inverse=True)
    names = samples.name_strata(samples.rows[first])
    rows = np.split(
        np.argsort(strata, kind="stable"), np.bincount(strata).cumsum()[:-1]
    )
    order = order[: max(1, _MOST_LINES // len(rows))]
    values, levels = _numbers(samples, order, farthest[order])
    found = np.full((6, len(order), len(rows)), np.nan)
    is_large = np.zeros(found.shape[1:], bool)
    for k in np.unique(farthest[order]).tolist():
        chosen = np.flatnonzero(farthest[order] == k)
        found[:, chosen], is_large[chosen] = _by_stratum(
            samples, values[:, chosen], rows, k
        )
    # A few rows that are all alike do not show that the difference is exactly known.
    found[3, found[3] == 0] = np.nan
    pvalues = np.array(
        [
            heterogeneity_pvalue(Estimate(*found[:, j, kept]))
            for j, kept in enumerate(is_large & (found[3] > 0))
        ]
    )
    labels, count = samples.table.labels or range(samples.width), len(rows)
    results: dict[str, Any] = {
        "feature": [labels[j] for j in order.repeat(count)],
        "level": [level for level in levels for _ in rows],
        "sample": samples.classes[farthest[order].repeat(count)].tolist(),
        "stratum": names * len(order),
        "n_rows": np.tile(np.bincount(strata), len(order)),
        **Estimate(*found.reshape(6, -1)).as_results(),
        "heterogeneity_pvalue": (adjusted := holm(pvalues).repeat(count)),
        "differs_between_strata": adjusted <= alpha,
    }
    if len(samples.sizes) == 2:
        del results["sample"]
    return results


def heterogeneity_pvalue(means: Estimate) -> float:
    """Cochran's Q, with Welch's (1951) allowance for estimated variances."""
    if (count := len(means.error)) < 2:
        return 1.0
    gaps, weights = (
        means.difference / means.error.max(),
        (means.error.max() / means.error) ** 2,
    )
    q = weights @ (gaps - np.average(gaps, weights=weights)) ** 2
    noise = np.sum((1 - weights / weights.sum()) ** 2 / means.df) / (count**2 - 1)
    ratio = q / (count - 1) / (1 + 2 * (count - 2) * noise)
    return max(float(fdtrc(count - 1, 1 / (3 * noise), ratio)), 1e-300)


def _numbers(
    samples: Samples, columns: Indices, farthest: Indices
) -> tuple[Floats, list[Any]]:
    """A category counts as the indicator of the level whose shares differ most."""
    values = samples.table.values[:, columns]
    values = values.toarray() if sparse.issparse(values) else values.copy()
    levels: list[Any] = [None] * len(columns)
    for place, j in enumerate(columns.tolist()):
        kind, own = samples.table.kind(j), values[:, place]
        if has_mean(kind.name):
            continue
        is_known = ~np.isnan(own)
        codes = np.where(is_known, own + 1, 0).astype(np.intp)
        counts = np.bincount(codes, minlength=2)[1:]
        # A name that few rows have can be an identifier, and is not kept.
        if counts.max() < _FEWEST_OFF_MODE:
            own[:] = np.nan
            continue
        shares = Sides(samples.labels, farthest[place], samples.variables)
        gaps = np.abs(np.bincount(codes, shares.signed)[1:]).round(12)
        best = int(np.lexsort((-counts, gaps, counts >= _FEWEST_OFF_MODE))[-1])
        own[is_known], levels[place] = own[is_known] == best, str(kind.levels[best])
    return values, levels


def _by_stratum(
    samples: Samples, values: Floats, strata: list[Indices], sample: int
) -> tuple[Floats, Any]:
    """Shape (4, columns, strata), and whether each rests on enough rows."""
    labels, variables = samples.labels, samples.variables
    blocks = blocks_of(labels, variables)
    found = np.full((6, values.shape[1], len(strata)), np.nan)
    is_large = np.zeros(found.shape[1:], bool)
    for h, rows in enumerate(strata):
        own = np.unique(blocks[rows], return_inverse=True)[1]
        is_x = (labels[rows] == sample).astype(np.intp)
        if not holds_several(is_x, own).any():
            continue
        shares, part = (
            Sides(labels[rows], sample, variables.rows(rows), own),
            values[rows],
        )
        found[:, :, h] = estimate_columns(part, shares)
        ordered = np.sort(part, axis=0)
        middle = ordered[np.sum(~np.isnan(part), axis=0) // 2 - 1, range(part.shape[1])]
        off = (part != middle) & ~np.isnan(part)
        share = shares.unit_sizes.min() / shares.unit_sizes.sum()
        is_large[:, h] = 2 * share * off.sum(axis=0) >= _FEWEST_OFF_MODE
        is_large[:, h] &= shares.unit_sizes.min() >= _FEWEST_UNITS - 1e-9
    if (projection := projection_of(samples)) is not None:
        shares = Sides(labels, sample, variables)
        parts = renumbered(samples.given_strata)
        slopes = slopes_by_part(values, shares, projection, parts)
        found[2:5] = np.where(np.isnan(found[2]), np.nan, slopes)
    return found, is_large
