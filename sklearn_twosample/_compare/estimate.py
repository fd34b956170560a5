"""The mean of a score on each side, with the error of the gap, under any design.

The variance is a sandwich over the independent units, within the blocks. For plain rows
it is Welch's, and for pairs that of the paired t. Every share, shift, spread and
correlation is judged by giving each row a score and calling ``estimate``.
"""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from scipy.special import ndtri, stdtr, stdtrit

from .._geometry.alignment import block_means
from .._sets import membership
from .._typing import Flags, Floats, Indices
from .sides import Sides

#: A float, or an array with an entry for each column.
PerColumn: TypeAlias = Any

#: The keys, in a table of results, of a difference and of the ends of its interval.
MEAN_KEYS = "mean_difference", "mean_difference_low", "mean_difference_high"
#: Past this skewness of the difference, Welch's interval covers too seldom.
_SKEWED = 0.35
#: A side whose effective number of units is at most this counts as a single unit, from
#: which no variance can be estimated. A unit is a group, or else a row.
_FEWEST_UNITS = 1.5
#: On a scale of 1, a gap or a spread below this is rounding.
_ROUNDING = 1e-12
#: The z-score of a gap that has no error at all.
_CERTAIN = 1e6
#: A series' autocorrelation is taken to be at most this. Nearer to 1, the long-run
#: variance of a short series is mostly noise.
_MOST_AUTOCORRELATION = 0.95


class Estimate(NamedTuple):
    """A figure for each side, and how well their gap is known. NaN is unknown."""

    x: PerColumn
    y: PerColumn
    #: X less Y. It is worked out by itself, since x and y can share many digits.
    difference: PerColumn
    #: The standard error of the difference, and its degrees of freedom.
    error: PerColumn = np.nan
    df: PerColumn = np.nan
    #: The root of the mean of the two sides' variances.
    spread: PerColumn = np.nan

    @classmethod
    def of_figures(cls, x: float, y: float) -> "Estimate":
        """Two figures that are quoted without an error, such as medians."""
        return cls(float(x), float(y), float(x - y))

    @classmethod
    def unknown(cls, *shape: int) -> "Estimate":
        """Arrays of NaN of this shape, for ``put`` to fill."""
        return cls(*np.full((len(cls._fields), *shape), np.nan))

    def put(self, index: Any, estimate: "Estimate") -> None:
        """Write an estimate into some entries of every field."""
        for field, values in zip(self, estimate, strict=True):
            field[index] = values

    def at(self, index: Any) -> "Estimate":
        """Some entries of every field."""
        return Estimate(*(field[index] for field in self))

    @property
    def is_known(self) -> bool:
        """Whether the difference and its error are finite. For one column only."""
        return bool(np.isfinite(self.difference) and np.isfinite(self.error))

    def interval(self, alpha: float = 0.05) -> tuple[PerColumn, PerColumn]:
        """The ends of Student's interval for the difference."""
        reach = -stdtrit(self.df, alpha / 2) * self.error
        return self.difference - reach, self.difference + reach

    def zscore(self) -> float:
        """Return the normal z-score that has the same tail as the difference's t.

        It is for one column only. It is positive if X is the greater, and 0 if the
        difference or its error is unknown.
        """
        if not self.is_known or self.difference == 0:
            return 0.0
        t = _CERTAIN
        if abs(self.difference) < _CERTAIN * self.error:
            t = abs(self.difference) / self.error
        # Where the tail underflows, t itself is the better guess.
        z = min(-ndtri(stdtr(self.df, -t)), t)
        return float(np.sign(self.difference) * z)

    def as_results(self) -> dict[str, Floats]:
        """The columns that a table of results has for a difference of means."""
        with np.errstate(divide="ignore", invalid="ignore"):
            ratio = np.where(self.difference == 0, 0, self.difference / self.spread)
        figures = self.difference, *self.interval()
        results = dict(zip(MEAN_KEYS, figures, strict=True))
        return results | {"standardized_difference": ratio}


def estimate(scores: Floats | Flags, sides: Sides) -> Estimate:
    """Return each side's weighted mean of the scores, and the error of their gap.

    ``scores`` has one finite number or boolean for each row. The fields of the result
    are floats, and the error is NaN if a side has too few rows or groups.
    """
    # Taken directly, the share of a set that a side lacks is exactly 0.
    x, y = sides.means(scores).tolist()
    return _of_scores(scores, sides)[0]._replace(x=x, y=y)


def zscore(scores: Floats | Flags, sides: Sides) -> float:
    """Return a z-score for X's mean score less Y's, or 0 if there is none to be had.

    ``scores`` has shape (rows,). Of Welch's t and Student's pooled t, both put on the
    normal scale, the one nearer to 0 is returned. A small side can be all ties by
    chance, and then Welch's error comes from the large side alone, and is far too
    small.
    """
    welch, pooled_error = _of_scores(scores, sides)
    if not welch.is_known or abs(welch.difference) <= _ROUNDING * np.abs(scores).max():
        return 0.0
    student = welch._replace(error=pooled_error, df=sides.unit_sizes.sum() - 2)
    return min(welch.zscore(), student.zscore(), key=abs)


def _of_scores(scores: Floats | Flags, sides: Sides) -> tuple[Estimate, float]:
    """The estimate, and the error that it would have if the sides had one variance."""
    if not sides.is_possible:
        return Estimate(np.nan, np.nan, np.nan), np.nan
    if sides.unit_sizes.min() <= _FEWEST_UNITS:
        return Estimate.of_figures(*sides.means(scores)), np.nan
    arrays, pooled_error = _sandwich(np.asarray(scores, np.float64)[:, None], sides)
    return Estimate(*(field.item() for field in arrays)), pooled_error.item()


def estimate_columns(values: Floats, sides: Sides) -> Estimate:
    """The estimate of each column of shape (rows, columns), on the rows that it has.

    It is NaN for a column that has an infinite value, or too few rows.
    """
    estimates = Estimate.unknown(values.shape[1])
    is_missing = np.isnan(values)
    is_finite = ~np.isinf(values).any(axis=0)
    is_complete = ~is_missing.any(axis=0)

    def fill(columns: Indices, part: Floats, part_sides: Sides) -> None:
        if part_sides.is_possible and part_sides.unit_sizes.min() > _FEWEST_UNITS:
            estimates.put(columns, _sandwich(part, part_sides)[0])

    complete = np.flatnonzero(is_finite & is_complete)
    if len(complete):
        fill(complete, values[:, complete], sides)
    for j in np.flatnonzero(is_finite & ~is_complete):
        rows = ~is_missing[:, j]
        if rows.any():
            fill(np.array([j]), values[rows, j, None], sides.among(rows))
    return estimates


def _sandwich(values: Floats, sides: Sides) -> tuple[Estimate, Floats]:
    """Return each column's estimate, and its error if all rows had one variance.

    ``values`` is finite, with shape (rows, columns). The fields of the estimate and the
    second result have shape (columns,).

    The estimate's error is the sandwich, or cluster-robust, one. The residuals from
    each side's mean are centred within blocks, weighted, and added up within each
    group, and those sums are squared and added. Where the gap's distribution is skewed,
    the pooled variance is used if it is larger.
    """
    origin = values[0]
    scaled, unit = on_unit_scale(values)
    means = sides.weights @ scaled
    residuals = scaled - means[(~sides.in_x).astype(np.intp)]

    sizes = sides.sizes[:, None]
    variances = sides.weights @ residuals**2 * sizes / (sizes - 1)
    spread = np.sqrt(np.mean(variances, axis=0))
    spread[spread < _ROUNDING] = 0

    if sides.blocks is not None:
        residuals -= block_means(residuals, sides.blocks)
    variance, df = variance_of_terms(unit_terms(residuals, sides), sides)
    pooled, is_skewed = pooled_variance(residuals, sides.signed)
    pooled *= np.mean(sides.inflation)
    variance = np.where(is_skewed, np.maximum(variance, pooled), variance)

    x, y = origin + means * unit
    difference = (means[0] - means[1]) * unit
    error, pooled_error = np.sqrt([variance, pooled]) * unit
    return Estimate(x, y, difference, error, df, spread * unit), pooled_error


def on_unit_scale(values: Floats) -> tuple[Floats, Floats]:
    """Return the columns shifted and scaled into [-1, 1], and each one's divisor.

    ``values`` has shape (rows, columns), and its first row is subtracted from all. Sums
    of squares of the result neither overflow nor lose the digits that vary.
    """
    centred = values - values[0]
    unit = np.abs(centred).max(axis=0)
    unit[unit == 0] = 1
    return centred / unit, unit


def unit_terms(residuals: Floats, sides: Sides) -> Floats:
    """Return what each independent unit adds to the error of the gap.

    A unit is a group, or else a row. ``residuals`` has shape (rows, columns), and the
    result (units, columns). A term is the sum of the unit's residuals times their
    signed weights, scaled up for the variance lost in centring each block.
    """
    terms = residuals * (sides.signed * np.sqrt(sides.inflation))[:, None]
    return terms if sides.groups is None else membership(sides.groups) @ terms


def variance_of_terms(terms: Floats, sides: Sides) -> tuple[Floats, Floats]:
    """Return the variance of each column's gap, and its degrees of freedom.

    ``terms`` is as from ``unit_terms``, and both results have shape (columns,). Each
    side's sum of squared terms is multiplied by n / (n - 1), for its own n units. The
    degrees of freedom are Satterthwaite's if every unit lies on one side. If some lie
    on both, as pairs do, they are those of the paired t.
    """
    part_in_x = sides.in_x.astype(np.float64)
    if sides.groups is not None:
        group_sizes = np.maximum(np.bincount(sides.groups), 1)
        part_in_x = np.bincount(sides.groups, part_in_x) / group_sizes
    n_units = sides.unit_sizes[:, None]
    df_by_side = np.maximum(n_units - 1, _FEWEST_UNITS - 1)
    by_side = np.array([part_in_x, 1 - part_in_x]) @ terms**2 * n_units / df_by_side
    variance = by_side.sum(axis=0)
    df = np.full(len(variance), sides.least_df)
    if ((part_in_x == 0) | (part_in_x == 1)).all():
        noise = np.sum(by_side**2 / df_by_side, axis=0)
        np.divide(variance**2, noise, out=df, where=noise > 0)
    return variance, df


def pooled_variance(residuals: Floats, weights: Floats) -> tuple[Floats, Flags]:
    """Return the pooled variance of ``weights @ residuals``, and whether it is skewed.

    ``residuals`` has shape (rows, columns), and both results (columns,). The pooled
    variance assumes that all rows have one variance. The sum is skewed if the residuals
    are, and the positive and negative weights do not mirror each other, as when one
    side is much smaller.

    Callers use the pooled variance as a floor for a skewed sum. A small side that
    happens to lack the rare large values has both a low mean and a low variance of its
    own, and would otherwise seem to differ with certainty.
    """
    row_shares = (weights != 0) / np.count_nonzero(weights)
    squares = residuals * residuals
    second_moment = row_shares @ squares
    third_moment = row_shares @ (squares * residuals)
    squared_weights = weights @ weights
    lopsidedness = abs((weights * weights) @ weights) / squared_weights**1.5
    is_skewed = lopsidedness * np.abs(third_moment) > _SKEWED * second_moment**1.5
    return second_moment * squared_weights, is_skewed


def threshold_variances(bins: Indices, sides: Sides) -> Floats:
    """Return, for each k, the variance of the gap in the share of ``bins <= k``.

    ``bins`` has each row's bin, counted from 0, and the result has shape (bins,). The
    design must have groups. The groups' terms are running sums over the bins, which
    spares a pass over the rows for each threshold.
    """
    assert sides.groups is not None
    of_x, of_y = sides.group_weights
    n_bins, n_groups = bins.max() + 1, len(of_x)
    cells = bins * n_groups + sides.groups
    terms = np.bincount(cells, sides.signed, n_bins * n_groups).reshape(n_bins, -1)
    shares_x, shares_y = sides.shares_by_code(bins)
    terms = terms - np.outer(shares_x, of_x) + np.outer(shares_y, of_y)
    return variance_of_terms(np.cumsum(terms, axis=0).T, sides)[0]


def estimate_over_time(scores: Floats, precisions: Floats, split: int) -> Estimate:
    """Return each column's mean before period ``split``, as X, and from it on, as Y.

    ``scores`` has shape (periods, columns), in time order. ``precisions`` has each
    period's weight, in inverse proportion to its variance, such as its number of rows.
    Each field of the result has shape (columns,).

    The side after a change can be a single period, so both sides share one variance.
    Neighbouring periods are alike, so the error uses the long-run variance of a
    first-order autoregression.
    """
    size = len(scores)
    is_before = np.arange(size) < split
    weights = np.array([is_before, ~is_before]) * precisions
    totals = weights.sum(axis=1)
    x, y = weights @ scores / totals[:, None]
    residuals = scores - np.where(is_before[:, None], x, y)
    residuals *= np.sqrt(precisions)[:, None]
    squares = np.sum(residuals**2, axis=0) + _ROUNDING
    lagged_products = np.sum(residuals[1:] * residuals[:-1], axis=0)
    rho = np.clip(lagged_products / squares, 0, _MOST_AUTOCORRELATION)
    variance = squares / (size - 2)
    error = np.sqrt(variance * (1 + rho) / (1 - rho) * np.sum(1 / totals))
    return Estimate(x, y, x - y, error, np.full(len(x), size - 2), np.sqrt(variance))
