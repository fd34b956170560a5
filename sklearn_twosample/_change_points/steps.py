"""The evidence for a step, a change in the features' means, in one stretch of cells.

A cell is a period or a run of periods. A split's contrast is the centred indicator of
the cells before it. The statistic is the R-squared of that contrast's regression on the
whitened features, which is Hotelling's T-squared in another form. Without a change it
has about a beta distribution. The "beta tail" is the p-value from that approximation,
and guides the search. Where it leaves any doubt, the cells are permuted.

Splits are sought in the whole stretch and in its "seeded intervals", a fixed family of
shorter ones. Those of one length are a "layer"; see ``_seeded_splits``.
"""

import math
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from .._design.design import Design
from .._design.permutations import Permutations
from .._design.resampler import Restrictions
from .._input.keywords import DesignVariables
from .._kernels import kernels
from .._parallel import Runner
from .._time.polynomials import polynomials
from .._typing import Floats, Indices, Labels
from .series import SHORTEST_SEGMENT, Series, scan_pvalue, whitened

#: The part of the level that each set of features gets: location, spread and shape.
SET_SHARES = 0.5, 0.25, 0.25
#: The three sets keep one principal component for every 4, 8 and 24 cells of a stretch,
#: since each component costs a degree of freedom. But any set may keep as many as the
#: first, up to ``_FEW_AXES``.
_CELLS_PER_AXIS, _FEW_AXES = (4, 8, 24), 4
#: A scan groups consecutive cells into at most this number of bins, and splits only
#: between bins. That bounds the time of a permutation.
_MOST_BINS = 64
#: If a side has at most this number of cells, the p-value has a floor that comes from
#: the number of ways to choose them.
_FEW_CELLS = 6

#: Permutations are drawn in batches of these sizes, and stop once more than 10 orders
#: reach the observed statistic (Besag and Clifford). The first of the 1,000 orders is
#: the true one.
_BATCHES, _ENOUGH_REACHED = (64, 192, 744), 10
#: A beta tail below this is beyond the permutations' reach, and beyond doubt.
_CERTAIN = 1e-5
#: A beta tail between these multiples of the level is checked by permutations.
_DOUBTFUL_FROM, _DOUBTFUL_TO = 0.01, 10
#: Once a split has this p-value, no time is spent on a closer look at others.
_GOOD_ENOUGH = 1e-9
#: The log p-value of a maximum falls by about this much for each standard deviation.
#: That converts a share of the level into a handicap on a z-score.
_LOG_PVALUE_PER_DEVIATION = 1.3
#: Cells whose weights have a larger coefficient of variation are not exchangeable.
_MOST_UNEVENNESS = 0.2

#: Leverages are limited to their mean plus 3 standard deviations, but only if the
#: largest exceeds 1.5 times that limit.
_OUTLIER_FACTOR, _LEVERAGE_DEVIATIONS = 1.5, 3
#: Once outliers are pulled in, an axis with less than this fraction of the largest
#: variance is dropped, since it was mostly the outliers that spanned it.
_LEAST_VARIANCE_KEPT = 0.25
#: After its correction for skew, the best split is kept if it has this fraction of a
#: more central split's uncorrected statistic. Otherwise that one is corrected too, and
#: the two are compared.
_NEARLY_AS_GOOD = 0.9


class Step(NamedTuple):
    """The best split of one set of features."""

    feature_set: int
    #: The first cell after the split, counted from the start of the whole series.
    split: int
    #: The share of the split's contrast that the features explain, from 0 to 1, after
    #: the correction for skew.
    explained: float
    #: The set's whitened features on the stretch, of shape (n_cells, n_axes).
    basis: Floats
    #: Of shape (n_features,). ``features @ direction`` is a score for each cell that
    #: tells the two sides apart.
    direction: Floats
    #: The number of splits of which it is the best.
    n_splits: int
    #: The number of cells on its shorter side.
    shorter_side: int

    def pvalue(self) -> float:
        """Return the step's approximate p-value, from the beta distribution.

        It is corrected for the choice among the splits and among the sets of features,
        and so may exceed 1.
        """
        n_cells, n_axes = self.basis.shape
        pvalue = scan_pvalue(self.explained, n_axes, n_cells - 1, self.n_splits)
        if self.shorter_side <= _FEW_CELLS:
            # A permutation test could not give less than one over the number of ways to
            # choose the short side's cells. The highest or the lowest cells could be at
            # either end, which makes four such choices.
            pvalue = max(pvalue, 4 / math.comb(n_cells, self.shorter_side))
        return pvalue / SET_SHARES[self.feature_set]


class BestSplit(NamedTuple):
    """The best split of a stretch, with a beta tail that allows for the search."""

    pvalue: float
    split: int


class _Interval(NamedTuple):
    """The best seeded interval of one length, for one set of features."""

    #: The beta tail of its best split between bins, corrected for the choice among all
    #: the intervals and sets.
    pvalue: float
    feature_set: int
    #: Its edges, in cells from the start of the stretch.
    low: int
    high: int
    #: The factor on a p-value for the choice of this interval.
    n_tests: float


class _WhitenedSet(NamedTuple):
    """One set of features on a stretch."""

    #: Orthonormal columns, for rows scaled by the roots of their weights.
    basis: Floats
    #: The map from the set's centred features to those columns, of shape (n_features,
    #: n_axes).
    transform: Floats
    #: The weighted sums of the first 0, 1, ... cells, of shape (n_cells + 1, n_axes).
    running_sums: Floats


@cache
def _seeded_splits(n_bins: int) -> tuple[Indices, Indices]:
    """Return every split of every seeded interval, and the edges of their layers.

    The first layer has one interval, of all the ``n_bins`` bins. Each further layer has
    intervals half as long, which overlap by half (Kovács and others, "Seeded binary
    segmentation", 2023). The splits have shape (n_splits, 3), and each row holds an
    interval's start, a split, and the interval's stop, in bins. Layer d has the rows
    from ``layer_edges[d]`` to ``layer_edges[d + 1]``.
    """
    splits: list[tuple[int, int, int]] = []
    layer_edges = [0]
    length = n_bins
    while length >= 2 * SHORTEST_SEGMENT:
        starts = np.linspace(0, n_bins - length, 2 * round(n_bins / length) - 1)
        for start in starts.round().astype(int).tolist():
            stop = start + length
            splits += [(start, split, stop) for split in range(start + 1, stop)]
        layer_edges.append(len(splits))
        length //= 2
    return np.array(splits, np.intp), np.array(layer_edges)


def _layer_shares(n_layers: int) -> Floats:
    """Return the fraction of the level that each layer of seeded intervals gets.

    The first layer, which is the whole stretch, gets half. The others share the rest.
    """
    shares = np.full(n_layers, 0.5 / max(1, n_layers - 1))
    shares[0] = 0.5
    return shares


class Stretch:
    """The cells of a series from ``start`` to ``stop``, and tests for a step there.

    Each set of features is centred and whitened on these cells alone. For speed, scans
    of many splits group consecutive cells into bins, and split only between bins.
    ``seed`` is for the permutations.
    """

    def __init__(self, series: Series, start: int, stop: int, seed: int) -> None:
        self.start = start
        self.size = stop - start
        self.weights = series.weights[start:stop]
        self._seed = seed
        self._root_weights = np.sqrt(self.weights)[:, None]
        self._running_weights = np.append(0, np.cumsum(self.weights))
        self._n_bins = min(self.size, _MOST_BINS)
        self._bin_edges = np.arange(self._n_bins + 1) * self.size // self._n_bins
        self._bin_of_cell = np.repeat(np.arange(self._n_bins), np.diff(self._bin_edges))
        self._sets = [
            self._whitened_set(features[start:stop], _CELLS_PER_AXIS[k])
            for k, features in enumerate(series.sets)
        ]

    def _whitened_set(self, features: Floats, cells_per_axis: int) -> _WhitenedSet:
        """Return the leading principal components of a set, with outliers pulled in.

        ``features`` has a row for each cell of the stretch. About one component is kept
        for every ``cells_per_axis`` cells.
        """
        means = self.weights @ features / self._running_weights[-1]
        fewest_axes = min(self.size // _CELLS_PER_AXIS[0], _FEW_AXES)
        basis, transform = whitened(
            (features - means) * self._root_weights,
            max(self.size // cells_per_axis, fewest_axes),
        )
        basis, transform = _without_outliers(basis, transform, self._root_weights)
        running_sums = np.zeros((self.size + 1, basis.shape[1]))
        np.cumsum(basis * self._root_weights, axis=0, out=running_sums[1:])
        return _WhitenedSet(basis, transform, running_sums)

    @cached_property
    def steps(self) -> list[Step]:
        """The best single split of the whole stretch, for each set of features."""
        return [self._best_step(k, 0, self.size) for k in range(len(self._sets))]

    @cached_property
    def best_split(self) -> BestSplit:
        """The smallest beta tail in any seeded interval, and the split that has it.

        Several changes can mask each other in the whole stretch, while a short interval
        holds only one of them. A quick scan of the bins ranks the intervals, and the
        leading ones are then searched cell by cell.
        """
        best = BestSplit(math.inf, 0)
        # The correction for skew may weaken the leading interval, so the next ones are
        # searched for as long as they could still beat it.
        for interval in sorted(self._best_intervals()):
            if interval.pvalue >= best.pvalue or best.pvalue < _GOOD_ENOUGH:
                break
            step = self._best_step(interval.feature_set, interval.low, interval.high)
            best = min(best, BestSplit(step.pvalue() * interval.n_tests, step.split))
        return best

    def _best_intervals(self) -> list[_Interval]:
        """Return the best interval of each layer and set, by a scan of the bins."""
        splits, layer_edges = _seeded_splits(self._n_bins)
        layer_shares = _layer_shares(len(layer_edges) - 1)
        true_order = self._bin_of_cell.astype(np.uint8)[None]
        intervals = []
        for feature_set, (explained,) in enumerate(self._scans(true_order, splits)):
            n_axes = self._sets[feature_set].basis.shape[1]
            for depth, layer_share in enumerate(layer_shares):
                first, stop = layer_edges[depth : depth + 2]
                best = first + explained[first:stop].argmax()
                low, _, high = self._bin_edges[splits[best]].tolist()
                n_intervals = 2 ** (depth + 1) - 1
                n_tests = n_intervals / layer_share
                tail = scan_pvalue(explained[best], n_axes, self.size - 1, high - low)
                pvalue = tail * n_tests / SET_SHARES[feature_set]
                intervals.append(_Interval(pvalue, feature_set, low, high, n_tests))
        return intervals

    @cached_property
    def pvalue(self) -> float:
        """The p-value for a change in any of the seeded intervals.

        It comes from permutations of the cells, unless the beta tail is beyond doubt.
        """
        _, layer_edges = _seeded_splits(self._n_bins)
        return self._permutation_pvalue(self.best_split.pvalue, layer_edges)

    def split_pvalue(self, level: float) -> float:
        """Return the p-value of the best single split of the whole stretch.

        ``level`` is the threshold with which the caller will compare it. The cells are
        permuted only if the beta tail is near that level, and if there are enough
        permutations to give so small a p-value. Otherwise the beta tail is returned.
        """
        tail = self._split_tail
        is_doubtful = _DOUBTFUL_FROM * level < tail < _DOUBTFUL_TO * level
        if is_doubtful and level >= 2 / sum(_BATCHES):
            return self._permuted_split_pvalue
        return tail

    @cached_property
    def _split_tail(self) -> float:
        return min(step.pvalue() for step in self.steps)

    @cached_property
    def _permuted_split_pvalue(self) -> float:
        _, layer_edges = _seeded_splits(self._n_bins)
        return self._permutation_pvalue(self._split_tail, layer_edges[:2])

    def lead_over_curve(self, step: Step) -> float:
        """Return the step's lead in log-likelihood over the best line or parabola.

        Each shape in time is scored by the share of it that the step's whitened
        features explain, less a penalty for its parameters. A negative lead means that
        the cells move gradually rather than in a step.
        """
        is_before = np.arange(self.size) < step.split - self.start
        share_before = self.weights @ is_before / self._running_weights[-1]
        contrast = (is_before - share_before) * self._root_weights[:, 0]
        by_step = np.sum((contrast @ step.basis) ** 2) / (contrast @ contrast)
        loadings = polynomials(self.weights, 2)[:, 1:].T @ step.basis
        by_line = loadings[0] @ loadings[0]
        by_parabola = np.linalg.norm(loadings, 2) ** 2
        variance = max(1 - by_step, 1e-12) / self.size
        # In units of the variance, the step pays 3 for the choice of its place, and the
        # parabola 4 for its bend.
        by_curve = max(by_line + 3 * variance, by_parabola - variance)
        return float((by_step - by_curve) / (2 * variance))

    def _scans(self, orders: Labels, splits: Indices) -> list[Floats]:
        """Return each set's statistic at each split, of shape (n_orders, n_splits).

        ``orders`` has shape (n_orders, n_cells). Each row stands for one order of the
        cells in time, true or permuted, and holds the bin into which each cell then
        falls. ``splits`` has rows of start, split and stop, in bins.
        """
        scans = []
        for feature_set in self._sets:
            weighted = np.multiply(feature_set.basis, self._root_weights, order="C")
            scans.append(kernels.scan(weighted, self.weights, orders, splits))
        return scans

    def _permutation_pvalue(self, tail: float, layer_edges: Indices) -> float:
        """Return the permutation p-value of the best split in some layers of intervals.

        ``layer_edges`` is all or the start of those from ``_seeded_splits``, and
        ``tail`` is the best split's beta tail. A tiny tail is returned without
        permuting. If no random order reaches the true one, the permutations only bound
        the p-value, so a smaller tail takes its place.
        """
        if tail < _CERTAIN:
            return tail
        n_reached, n_orders = self._count_orders_as_extreme(layer_edges)
        pvalue = n_reached / n_orders
        is_beyond_reach = n_reached == 1
        if self.weights.std() > _MOST_UNEVENNESS * self.weights.mean():
            # Such cells are only roughly exchangeable, so the beta tail must agree.
            return min(1.0, tail if is_beyond_reach else max(pvalue, tail))
        return min(pvalue, tail) if is_beyond_reach else pvalue

    def _count_orders_as_extreme(self, layer_edges: Indices) -> tuple[int, int]:
        """Return the counts of orders as extreme as the true one, and of all orders.

        Both counts include the true order. An order has a largest statistic for each
        set of features and each layer of intervals. These maxima are standardised over
        the orders, and lowered by a handicap that is larger for a smaller share of the
        level. The largest result is what the orders are compared by (max-T). Drawing
        stops early once the p-value is clearly not small.
        """
        splits = _seeded_splits(self._n_bins)[0][: layer_edges[-1]]
        shares = np.outer(SET_SHARES, _layer_shares(len(layer_edges) - 1)).ravel()
        handicaps = np.log(shares) / _LOG_PVALUE_PER_DEVIATION
        design = Design(self._bin_of_cell, self._n_bins, DesignVariables())
        permutations = Permutations(design, self._seed, Runner(1, 0), 0, Restrictions())
        maxima = np.zeros((0, len(shares)))
        for batch_size in _BATCHES:
            orders = permutations.random_labels(len(maxima), batch_size)
            maxima_by_set = [
                np.maximum.reduceat(scan, layer_edges[:-1], axis=1)
                for scan in self._scans(orders, splits)
            ]
            maxima = np.vstack([maxima, np.hstack(maxima_by_set)])
            zscores = (maxima - maxima.mean(axis=0)) / (maxima.std(axis=0) + 1e-9)
            statistics = (zscores + handicaps).max(axis=1)
            # The margin lets orders tie that differ by rounding.
            n_reached = int(np.count_nonzero(statistics >= statistics[0] - 1e-6))
            if n_reached > _ENOUGH_REACHED:
                break
        return n_reached, len(maxima)

    def _best_step(self, feature_set: int, low: int, high: int) -> Step:
        """Return the best split of the cells from low to high, for one set of features.

        ``low`` and ``high`` count from the start of the stretch. Every split that
        leaves ``SHORTEST_SEGMENT`` cells on each side is tried, by cumulative sums. The
        correction for skew is made only for the split with the largest statistic, and
        perhaps for one more central rival.
        """
        basis, transform, sums = self._sets[feature_set]
        weights = self._running_weights
        splits = slice(low + SHORTEST_SEGMENT, high - SHORTEST_SEGMENT + 1)
        weight_before = weights[splits] - weights[low]
        share_before = weight_before / (weights[high] - weights[low])
        expected = share_before[:, None] * (sums[high] - sums[low])
        gaps = sums[splits] - sums[low] - expected
        explained = np.einsum("ij,ij->i", gaps, gaps) / (
            weight_before * (1 - share_before)
        )

        # The statistic of the k-th split, reduced if rare values on a short side made
        # it.
        def allowing_for_skew(k: int) -> float:
            roots = self._root_weights[low:high, 0]
            n_before = SHORTEST_SEGMENT + k
            contrast = roots * -share_before[k]
            contrast[:n_before] += roots[:n_before]
            return explained[k] * _skew_factor(basis @ gaps[k], contrast, explained[k])

        best = int(explained.argmax())
        statistic = allowing_for_skew(best)
        # A split that is farther from the ends is less skewed, and may keep more.
        central = int((explained * np.sqrt(share_before * (1 - share_before))).argmax())
        if explained[central] * _NEARLY_AS_GOOD > statistic:
            statistic, best = max(
                (statistic, best), (allowing_for_skew(central), central)
            )
        split = splits.start + best
        return Step(
            feature_set,
            split=self.start + split,
            explained=statistic,
            basis=basis,
            direction=transform @ gaps[best],
            n_splits=len(explained),
            shorter_side=min(split - low, high - split),
        )


def _without_outliers(
    basis: Floats, transform: Floats, root_weights: Floats
) -> tuple[Floats, Floats]:
    """Return the basis and its transform, whitened anew with outlying cells pulled in.

    Whitening can give a lone outlier a whole axis, so that any short side that holds it
    looks like a change. Cells with too high a leverage, which is the squared length of
    their row of ``basis``, are therefore scaled down to a limit. The arguments are as
    in ``_WhitenedSet``, and ``root_weights`` has shape (n_cells, 1). They are returned
    unchanged if no cell is far out; otherwise the results may have fewer axes.
    """
    n_cells, n_axes = basis.shape
    leverages = np.einsum("ij,ij->i", basis, basis)
    # Among normal cells, a leverage times n_cells is about chi-squared.
    limit = (n_axes + _LEVERAGE_DEVIATIONS * math.sqrt(2 * n_axes)) / n_cells
    if leverages.max() <= _OUTLIER_FACTOR * limit:
        return basis, transform
    rows = basis * np.sqrt(limit / np.maximum(leverages, limit))[:, None]
    rows -= root_weights * (root_weights.T @ rows) / np.sum(root_weights**2)
    variances, axes = np.linalg.eigh(rows.T @ rows)
    # What only the outliers spanned would bring them back, so it is dropped.
    is_kept = variances > _LEAST_VARIANCE_KEPT * variances[-1]
    rewhitening = axes[:, is_kept] / np.sqrt(variances[is_kept])
    return rows @ rewhitening, transform @ rewhitening


def _skew_factor(scores: Floats, contrast: Floats, explained: float) -> float:
    """Return a factor of at most 1 on a statistic, for skewed scores on a short side.

    A few rare values that fall together have a Poisson tail, not a normal one. The
    factor is the ratio of the two tails' exponents, as in Bennett's inequality.

    ``scores`` holds the cells' whitened features, projected on the gap between the two
    sides. ``contrast`` is the centred, weighted indicator of the earlier side, and
    ``explained`` is the statistic that the factor will multiply.
    """
    if explained < 1e-12:
        return 0.0
    contrast_skew = _normalised_cubes(contrast)
    # Any split's own gap skews the scores; that much is no sign of rare values.
    score_skew = _normalised_cubes(scores) - explained**1.5 * contrast_skew
    # The relative excess, over its mean, of a Poisson count with this skewness.
    excess = score_skew * contrast_skew * len(scores) * explained**0.5
    if not excess > 1e-3:
        return 1.0
    return 2 * ((1 + excess) * math.log1p(excess) - excess) / excess**2


def _normalised_cubes(centred: Floats) -> float:
    """Return the sum of the cubes of a vector that is scaled to length 1."""
    return float((centred * centred) @ centred / (centred @ centred) ** 1.5)
