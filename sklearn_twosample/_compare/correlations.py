"""Pairs of columns that move together in one sample and otherwise in the other."""

from itertools import product

import numpy as np
from scipy.special import ndtri

from .._geometry.coordinates import category_columns
from .._geometry.ranks import Ranks
from .._input.records import PairCandidates, PairRecord
from .._input.samples import Samples
from .._kernels import kernels
from .._typing import Floats, Indices
from .estimate import zscore
from .sides import Sides

_MOST_COLUMNS, _MOST_ROWS, _FEWEST_ROWS = 200, 2048, 20
#: Ranking within each sample adds a little to the variance of a correlation.
_RANKING = 1.1
_WORTH_SAYING = 0.05
#: In each sample, so many rows or groups must be off a column's commonest value.
_FEWEST_OFF_MODE = 8
_ROWS_FOR_QUANTILES = 128


def pair_candidates(
    samples: Samples, sample: int, skipped: list[int]
) -> PairCandidates | None:
    """None if there are too few ordered columns, or too few rows."""
    table, size = samples.table, samples.sizes[sample]
    if samples.precomputed or table.is_sparse:
        return None
    columns = list(range(min(samples.width, _MOST_COLUMNS)))
    values = table.values[:, :_MOST_COLUMNS]
    if unordered := {*category_columns(table), *skipped}:
        columns = [j for j in range(samples.width) if j not in unordered]
        values = table.values[:, (columns := columns[:_MOST_COLUMNS])]
    if len(columns) < 2 or min(size, len(values) - size) < _FEWEST_ROWS:
        return None
    if len(samples.sizes) > 2:
        # Otherwise the gaps between the other samples would pass for a correlation.
        values = _ranked_within(values, samples.sizes)
    return {
        "names": list(map(table.name, columns)) if table.labels else columns,
        "values": values,
        "in_x": samples.labels == sample,
        "rows": samples.rows,
        "n_input_rows": samples.n_input_rows,
    }


def changed_pairs(candidates: PairCandidates | None, count: int) -> list[PairRecord]:
    """Those whose correlation looks most changed, to be checked later."""
    if candidates is None:
        return []
    values, names, in_x = candidates["values"], candidates["names"], candidates["in_x"]
    parts = [np.flatnonzero(own) for own in (in_x, ~in_x)]
    x, y = (_correlations(values[own[:: 1 + len(own) // _MOST_ROWS]]) for own in parts)
    among, found = len(names) * (len(names) - 1) // 2, list[PairRecord]()
    for pair in kernels.largest_changes(x, y, count):
        both = np.full((candidates["n_input_rows"], 2), np.nan)
        both[candidates["rows"]] = values[:, pair]
        shown = [str(names[k]) for k in pair]
        found.append({"names": shown, "values": both, "among": among})
    return found


def _ranked_within(values: Floats, sizes: tuple[int, ...]) -> Floats:
    """Each value's place within its own sample, from 0 to 1."""
    parts = np.split(values, np.cumsum(sizes)[:-1])
    return np.vstack([_places(part) for part in parts])


def _places(rows: Floats) -> Floats:
    is_missing = np.isnan(rows)
    ranks = np.where(is_missing, np.nan, Ranks(rows).midranks())
    return (ranks - 0.5) / np.maximum(np.sum(~is_missing, axis=0), 1)


def _correlations(rows: Floats) -> Floats:
    """Of winsorised values: near Spearman's, and cheaper."""
    rows = np.ascontiguousarray(rows)
    few = np.sort(rows[:: 1 + len(rows) // _ROWS_FOR_QUANTILES], axis=0)
    scores = kernels.winsorised(rows, few)
    return scores.T @ scores


def changed_correlation(
    pair: Floats, shares: Sides, alpha: float
) -> tuple[float, float] | None:
    """Spearman's correlation in X and in Y, if they differ beyond chance.

    That of several samples is the mean of their own.
    """
    is_used = ~(np.isnan(pair[:, 0]) | np.isnan(pair[:, 1]))
    for k in np.unique(shares.labels[is_used]):
        own = is_used & (shares.labels == k)
        # A constant has no correlation to average.
        is_used[own] = (pair[own] != pair[own][0]).any(axis=0).all()
    pair, shares = pair[is_used], shares.among(is_used)
    if not shares.is_possible or shares.sizes.min() < _FEWEST_ROWS:
        return None
    if (scores := _rank_scores(pair, shares)) is None:
        return None
    products = scores[:, 0] * scores[:, 1]
    x, y = shares.means(products)
    excess = np.sum(scores**2, axis=1) / 2 - 1
    influence = products - np.where(shares.in_x, x, y) * excess
    # On Fisher's scale, a correlation near 1 does not pass for a precise one.
    own = np.where(shares.in_x, x, y).clip(-0.999, 0.999)
    on_fisher_scale = np.arctanh(own) + (influence - own) / (1 - own**2)
    z = min(abs(zscore(influence, shares)), abs(zscore(on_fisher_scale, shares)))
    if shares.groups is None:
        # On few rows the sandwich variance can be far too small.
        gap = np.ptp(np.arctanh(own))
        z = min(z, gap / np.sqrt(np.sum(1 / (shares.sizes - 3))))
    is_clear = z > -_RANKING * ndtri(alpha / 2)
    return (float(x), float(y)) if is_clear and abs(x - y) >= _WORTH_SAYING else None


def _rank_scores(pair: Floats, shares: Sides) -> Floats | None:
    """Standardised within each sample. None if a column is nearly constant."""
    scores, is_off = np.zeros(pair.shape), np.zeros(pair.shape, bool)
    for k in np.unique(shares.labels[shares.signed != 0]):
        own = (shares.labels == k) & (shares.signed != 0)
        weights = shares.signed[own] / shares.signed[own].sum()
        for j, column in enumerate(pair[own].T):
            codes = np.unique(column, return_inverse=True)[1]
            mass = np.bincount(codes, weights)
            is_off[own, j] = codes != mass.argmax()
            if len(mass) > 1:
                ranks = (np.cumsum(mass) - mass / 2 - 0.5)[codes]
                scores[own, j] = ranks / np.sqrt(weights @ ranks**2)
    for side, column in product([shares.in_x, ~shares.in_x], is_off.T):
        if _effective_units(np.flatnonzero(side & column), shares) < _FEWEST_OFF_MODE:
            return None
    return scores


def _effective_units(rows: Indices, shares: Sides) -> float:
    """The effective number of rows, or groups, among these rows of one sample."""
    weights = np.abs(shares.signed[rows])
    if shares.groups is not None:
        weights = np.bincount(shares.groups[rows], weights)
    return round(float(weights.sum() ** 2 / (weights @ weights or 1)), 6)
