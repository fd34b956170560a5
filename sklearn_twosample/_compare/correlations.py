"""Pairs of columns that move together in one sample and otherwise in the other."""

from itertools import product

import numpy as np

from .._geometry.coordinates import category_columns
from .._geometry.ranks import Ranks
from .._input.records import PairCandidates, PairRecord
from .._input.samples import Samples
from .._kernels import kernels
from .._typing import Floats, Indices
from .aspects import Aspect
from .estimate import Estimate, estimate
from .finding import Finding, Level
from .sides import Sides

#: The search for pairs reads so many columns, and about so many rows of each side. Its
#: time grows with the rows, and with the square of the columns.
_MOST_COLUMNS = 200
_MOST_ROWS = 2048
#: About so many rows place the deciles at which the search clips each column.
_ROWS_FOR_QUANTILES = 128
#: On fewer rows a side, a correlation's error is too far from normal.
_FEWEST_ROWS = 20
#: In each of the two columns, each side needs this many rows, or groups, whose value is
#: not the commonest one.
_FEWEST_OFF_MODE = 8
#: The z-score is divided by this, since ranking within each sample adds a little to the
#: error of a correlation.
_COST_OF_RANKING = 1.1
#: Correlations that are closer than this are alike to a reader.
_WORTH_SAYING = 0.05


def pair_candidates(
    samples: Samples, sample: int, skipped: list[int]
) -> PairCandidates | None:
    """Return the columns among which to seek a pair whose correlation has changed.

    ``sample`` is the one to be set against the rest. Unordered categories and the
    columns in ``skipped`` are left out, and of the others only the first
    ``_MOST_COLUMNS`` are kept. The result is None for a sparse table or precomputed
    distances, or if there are too few columns or rows.
    """
    table, size = samples.table, samples.sizes[sample]
    if samples.precomputed or table.is_sparse:
        return None
    left_out = {*category_columns(table), *skipped}
    if left_out:
        columns = [j for j in range(samples.width) if j not in left_out][:_MOST_COLUMNS]
        values = table.values[:, columns]
    else:
        columns = list(range(min(samples.width, _MOST_COLUMNS)))
        values = table.values[:, :_MOST_COLUMNS]
    if len(columns) < 2 or min(size, len(values) - size) < _FEWEST_ROWS:
        return None
    if len(samples.sizes) > 2:
        # Otherwise the gaps between the other samples would pass for a correlation.
        parts = np.split(values, np.cumsum(samples.sizes)[:-1])
        values = np.vstack([_relative_ranks(part) for part in parts])
    return {
        "names": list(map(table.name, columns)) if table.labels else columns,
        "values": values,
        "in_x": samples.labels == sample,
        "rows": samples.rows,
        "n_input_rows": samples.n_input_rows,
    }


def changed_pairs(candidates: PairCandidates | None, count: int) -> list[PairRecord]:
    """The ``count`` pairs whose correlation looks most changed, to be tested later."""
    if candidates is None:
        return []
    values, names, in_x = candidates["values"], candidates["names"], candidates["in_x"]
    of_x = _rough_correlations(values, np.flatnonzero(in_x))
    of_y = _rough_correlations(values, np.flatnonzero(~in_x))
    n_pairs = len(names) * (len(names) - 1) // 2
    pairs = []
    for columns in kernels.largest_changes(of_x, of_y, count):
        in_input_order = np.full((candidates["n_input_rows"], 2), np.nan)
        in_input_order[candidates["rows"]] = values[:, columns]
        pair_names = [str(names[k]) for k in columns]
        pairs.append(PairRecord(names=pair_names, values=in_input_order, among=n_pairs))
    return pairs


def _relative_ranks(values: Floats) -> Floats:
    """Each value's place in its column, from 0 to 1. Missing values stay so."""
    is_missing = np.isnan(values)
    ranks = np.where(is_missing, np.nan, Ranks(values).midranks())
    return (ranks - 0.5) / np.maximum(np.sum(~is_missing, axis=0), 1)


def _rough_correlations(values: Floats, rows: Indices) -> Floats:
    """Return the columns' correlations in these rows, of shape (columns, columns).

    Each column is first winsorised, that is, clipped at its outer deciles. The result
    is then near Spearman's correlation, and needs no ranking. Of very many rows, evenly
    spaced ones are used.
    """
    some = np.ascontiguousarray(values[rows[:: 1 + len(rows) // _MOST_ROWS]])
    ordered = np.sort(some[:: 1 + len(some) // _ROWS_FOR_QUANTILES], axis=0)
    scores = kernels.winsorised(some, ordered)
    return scores.T @ scores


def changed_correlation(pair: Floats, sides: Sides, level: Level) -> Finding | None:
    """Return a finding on Spearman's correlation in X and in Y, or None.

    ``pair`` holds the two columns, with shape (rows, 2). Rows with a missing value are
    left out. There is a finding only if the gap between the correlations is significant
    at ``level`` and large enough to be worth saying. Where Y is made of several
    samples, its correlation is the weighted mean of their own.
    """
    is_used = ~(np.isnan(pair[:, 0]) | np.isnan(pair[:, 1]))
    for k in np.unique(sides.labels[is_used]):
        rows = is_used & (sides.labels == k)
        # A constant has no correlation to average.
        is_used[rows] = (pair[rows] != pair[rows][0]).any(axis=0).all()
    pair, sides = pair[is_used], sides.among(is_used)
    if not sides.is_possible or sides.sizes.min() < _FEWEST_ROWS:
        return None
    scores = _rank_scores(pair, sides)
    if scores is None:
        return None
    x, y = sides.means(scores[:, 0] * scores[:, 1])
    z = _zscore_of_gap(scores, x, y, sides) / _COST_OF_RANKING
    if not (z > level.critical_value and abs(x - y) >= _WORTH_SAYING):
        return None
    # For a normal pair, the share of a quadrant moves by about a quarter as much.
    size = abs(x - y) / 4
    figures = Estimate.of_figures(x, y)
    return Finding(Aspect.CORRELATION, figures, level.adjusted_pvalue(z), size=size)


def _zscore_of_gap(scores: Floats, x: float, y: float, sides: Sides) -> float:
    """Return a cautious, unsigned z-score for the gap between two correlations.

    ``x`` and ``y`` are the correlations in X and in Y, and ``scores`` are the
    standardised ranks behind them, of shape (rows, 2).

    The least of three z-scores is taken. Two compare the sides' means of each row's
    influence on its correlation: one on the plain scale, and one on Fisher's arctanh
    scale, where a correlation near 1 does not pass for a precise one. The third is
    Fisher's classical z-test, since on few rows a sandwich variance can be far too
    small. It assumes independent rows, so it is not used with groups.
    """
    correlations = np.where(sides.in_x, x, y)
    # Each row gets its side's correlation r plus its influence on it, which is
    # ab - r (a^2 + b^2) / 2 for the scores a and b. So a side's mean of these is r.
    excess = np.sum(scores**2, axis=1) / 2 - 1
    influence = scores[:, 0] * scores[:, 1] - correlations * excess
    bounded = correlations.clip(-0.999, 0.999)
    # The same for arctanh(r), by the delta method.
    on_fisher_scale = np.arctanh(bounded) + (influence - bounded) / (1 - bounded**2)
    # The influence of a strong correlation varies less, so the sides are not pooled.
    z = min(
        abs(estimate(each, sides).zscore()) for each in (influence, on_fisher_scale)
    )
    if sides.groups is not None:
        return z
    fisher_error = np.sqrt(np.sum(1 / (sides.sizes - 3)))
    return min(z, np.ptp(np.arctanh(bounded)) / fisher_error)


def _rank_scores(pair: Floats, sides: Sides) -> Floats | None:
    """Return both columns' weighted midranks, standardised within each sample.

    The result has shape (rows, 2), and the mean product of its two columns in a sample
    is Spearman's correlation there. It is None if, on either side, too few rows differ
    from a column's commonest value.
    """
    scores = np.zeros(pair.shape)
    is_off_mode = np.zeros(pair.shape, bool)
    has_weight = sides.signed != 0
    for k in np.unique(sides.labels[has_weight]):
        rows = (sides.labels == k) & has_weight
        weights = sides.signed[rows] / sides.signed[rows].sum()
        for j, column in enumerate(pair[rows].T):
            codes = np.unique(column, return_inverse=True)[1]
            shares = np.bincount(codes, weights)
            is_off_mode[rows, j] = codes != shares.argmax()
            if len(shares) > 1:
                ranks = (np.cumsum(shares) - shares / 2 - 0.5)[codes]
                scores[rows, j] = ranks / np.sqrt(weights @ ranks**2)
    for is_on_side, is_off in product([sides.in_x, ~sides.in_x], is_off_mode.T):
        if (
            _effective_units(np.flatnonzero(is_on_side & is_off), sides)
            < _FEWEST_OFF_MODE
        ):
            return None
    return scores


def _effective_units(rows: Indices, sides: Sides) -> float:
    """Return Kish's effective number of groups, or else rows, among these rows.

    The rows all belong to one side. The result is rounded, so that equal weights give a
    whole number.
    """
    weights = np.bincount(sides.units[rows], np.abs(sides.signed[rows]))
    return round(float(weights.sum() ** 2 / (weights @ weights or 1)), 6)
