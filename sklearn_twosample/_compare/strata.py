"""Each stratum's own differences of means, and whether they vary between the strata."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import fdtrc

from .._calibration.multiplicity import holm
from .._design.arrange import projection_of
from .._design.blocks import blocks_of
from .._input.keywords import holds_several
from .._input.samples import Samples
from .._sets import renumbered
from .._typing import Attributes, Flags, Floats, Indices
from .estimate import Estimate, estimate_columns
from .regression import slopes_by_part, with_slopes
from .scale import has_mean
from .sides import Sides

#: The table of results has a line for each column and stratum, and at most about this
#: many. Past that, only the columns that matter most are kept.
_MOST_LINES = 20_000
#: Welch's test needs each stratum's mean to be nearly normal. So a stratum takes part
#: only if each side has this many rows or groups in it, and if this many of its rows
#: differ from the commonest value.
_FEWEST_UNITS = 8
_FEWEST_OFF_MODE = 10


class StrataEstimates(NamedTuple):
    """The differences of means of some columns, in each of the user's strata."""

    #: The columns' places in the table, and for each the sample set against the rest.
    columns: Indices
    samples: Indices
    #: For a column of categories, the one whose share stands for it; else None.
    levels: list[str | None]
    #: Each stratum's name, and its number of rows.
    names: list[Any]
    n_rows: Indices
    #: Of shape (columns, strata).
    estimates: Estimate
    #: For each column, the p-value of the null that the difference is the same in all
    #: strata, adjusted over the columns by Holm's method.
    pvalues: Floats

    def as_results(self, samples: Samples, alpha: float) -> Attributes:
        """The table ``strata_results_``, with a line for each column and stratum."""
        n_strata = len(self.names)
        features = samples.table.labels or range(samples.width)
        pvalues = self.pvalues.repeat(n_strata)
        results = {
            "feature": [features[j] for j in self.columns.repeat(n_strata)],
            "level": [level for level in self.levels for _ in range(n_strata)],
            "sample": samples.classes[self.samples.repeat(n_strata)].tolist(),
            "stratum": self.names * len(self.columns),
            "n_rows": np.tile(self.n_rows, len(self.columns)),
            **Estimate(*map(np.ravel, self.estimates)).as_results(),
            "heterogeneity_pvalue": pvalues,
            "differs_between_strata": pvalues <= alpha,
        }
        if len(samples.sizes) == 2:
            del results["sample"]
        return results


def strata_estimates(
    samples: Samples, order: Indices, compared: Indices
) -> StrataEstimates | None:
    """Return the columns' differences of means in each stratum, and whether they vary.

    The result is None if the user gave no strata. ``order`` lists the columns' indices
    from the most important, and only the first are kept if there would be too many
    lines. ``compared`` has, for each column of the table, the sample to set against the
    rest.
    """
    if samples.given_strata is None or samples.name_strata is None:
        return None
    _, first_rows, strata = np.unique(
        samples.given_strata, return_index=True, return_inverse=True
    )
    n_rows = np.bincount(strata)
    columns = order[: max(1, _MOST_LINES // len(n_rows))]
    compared = compared[columns]
    values, levels = _as_numbers(samples, columns, compared)

    estimates = Estimate.unknown(len(columns), len(n_rows))
    is_large = np.zeros((len(columns), len(n_rows)), bool)
    for sample in np.unique(compared).tolist():
        chosen = np.flatnonzero(compared == sample)
        part, is_large[chosen] = _by_stratum(samples, values[:, chosen], strata, sample)
        estimates.put(chosen, part)
    # A few rows that are all alike do not show that the difference is exactly known.
    estimates.error[estimates.error == 0] = np.nan
    takes_part = is_large & (estimates.error > 0)
    pvalues = [
        heterogeneity_pvalue(estimates.at((k, takes_part[k])))
        for k in range(len(columns))
    ]
    names = samples.name_strata(samples.rows[first_rows])
    return StrataEstimates(
        columns, compared, levels, names, n_rows, estimates, holm(np.array(pvalues))
    )


def heterogeneity_pvalue(estimates: Estimate) -> float:
    """Return the p-value of the null that all these differences are truly equal.

    ``estimates`` has an entry for each stratum, with a positive error. The test is
    Cochran's Q, with Welch's (1951) allowance for estimated variances.
    """
    count = len(estimates.error)
    if count < 2:
        return 1.0
    # In units of the largest error, no square overflows.
    unit = estimates.error.max()
    gaps = estimates.difference / unit
    weights = (unit / estimates.error) ** 2
    q = weights @ (gaps - np.average(gaps, weights=weights)) ** 2
    noise = np.sum((1 - weights / weights.sum()) ** 2 / estimates.df) / (count**2 - 1)
    f_ratio = q / (count - 1) / (1 + 2 * (count - 2) * noise)
    return max(float(fdtrc(count - 1, 1 / (3 * noise), f_ratio)), 1e-300)


def _as_numbers(
    samples: Samples, columns: Indices, compared: Indices
) -> tuple[Floats, list[str | None]]:
    """Return these columns as numbers that have a mean, and a category name for each.

    The array has shape (rows, len(columns)). A column of categories is replaced by the
    indicator of one category, whose name is given: of those that are not rare, the one
    whose share differs most between the sample ``compared[k]`` and the rest. If all are
    rare, the column is NaN. The name is None where no category was chosen.
    """
    values = samples.table.values[:, columns]
    values = values.toarray() if sparse.issparse(values) else values.copy()
    levels: list[str | None] = [None] * len(columns)
    for place, j in enumerate(columns.tolist()):
        kind = samples.table.kind(j)
        if has_mean(kind.name):
            continue
        column = values[:, place]
        is_known = ~np.isnan(column)
        codes = column[is_known].astype(np.intp)
        counts = np.bincount(codes, minlength=1)
        # A name that few rows have can be an identifier, and is not kept.
        is_common = counts >= _FEWEST_OFF_MODE
        if not is_common.any():
            column[:] = np.nan
            continue
        sides = Sides(samples.labels, compared[place], samples.variables)
        gaps = np.abs(np.bincount(codes, sides.signed[is_known])).round(12)
        best = int(np.lexsort((-counts, gaps, is_common))[-1])
        column[is_known] = codes == best
        levels[place] = str(kind.levels[best])
    return values, levels


def _by_stratum(
    samples: Samples, values: Floats, strata: Indices, sample: int
) -> tuple[Estimate, Flags]:
    """Return the estimates of ``sample`` against the rest within each stratum.

    ``values`` has shape (rows, columns), and ``strata`` has each row's stratum from 0.
    The second result says where there are enough rows for the test of heterogeneity. It
    and the estimates have shape (columns, strata). An estimate is NaN if the stratum
    has no rows to compare, and is adjusted for any covariates.
    """
    labels, variables = samples.labels, samples.variables
    blocks = blocks_of(labels, variables)
    ends = np.cumsum(np.bincount(strata))
    estimates = Estimate.unknown(values.shape[1], len(ends))
    is_large = np.zeros((values.shape[1], len(ends)), bool)
    for h, rows in enumerate(np.split(np.argsort(strata, kind="stable"), ends[:-1])):
        stratum_blocks = renumbered(blocks[rows])
        is_x = (labels[rows] == sample).astype(np.intp)
        if holds_several(is_x, stratum_blocks).any():
            sides = Sides(labels[rows], sample, variables.rows(rows), stratum_blocks)
            estimates.put(np.s_[:, h], estimate_columns(values[rows], sides))
            is_large[:, h] = _has_enough_rows(values[rows], sides)
    projection = projection_of(samples)
    if projection is not None:
        sides = Sides(labels, sample, variables)
        slopes = slopes_by_part(values, sides, projection, strata)
        estimates = with_slopes(estimates, slopes)
    return estimates, is_large


def _has_enough_rows(values: Floats, sides: Sides) -> Flags:
    """Return, for each column of one stratum, whether its difference is nearly normal.

    Each side needs enough rows or groups. Enough values must also differ from the
    commonest one, and more are required the less equal the sides' sizes are.
    """
    is_present = ~np.isnan(values)
    # If most rows share a value, that is the median.
    middle = is_present.sum(axis=0) // 2 - 1
    medians = np.sort(values, axis=0)[middle, np.arange(values.shape[1])]
    n_off_mode = np.sum((values != medians) & is_present, axis=0)
    # This is 1 for sides of one size, and less as the smaller gets fewer of the rows.
    balance = 2 * (sides.unit_sizes.min() / sides.unit_sizes.sum())
    has_units = sides.unit_sizes.min() >= _FEWEST_UNITS - 1e-9
    return (balance * n_off_mode >= _FEWEST_OFF_MODE) & has_units
