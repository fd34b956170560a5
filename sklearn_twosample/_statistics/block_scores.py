"""Scores of each column, centred within the blocks, and sums of them over units."""

from typing import NamedTuple, Self

import numpy as np
from scipy import sparse
from scipy.special import ndtri

from .._design.batch import Batch
from .._design.contrast import Contrast
from .._design.covariates.scores import adjusted_scores
from .._geometry.alignment import aligned, principal_coordinates
from .._geometry.coordinates import informative_codes
from .._geometry.metrics import is_named
from .._geometry.ranks import Ranks
from .._input.categories import commonest_categories
from .._typing import Floats, Indices, Metric
from .guards import SMALL, TINY
from .pooled import PooledData

#: Only this many of a column's commonest categories get an indicator as a score. Each
#: adds a degree of freedom to a sum of squares, so the indicators of rare categories
#: would drown the others.
_MOST_INDICATORS = 12
#: An indicator is divided by the root of its share, or of this if that is smaller, so
#: that the few rows of a rare category do not get huge scores.
_LEAST_SHARE = 0.05
#: The number of rows from whose distances the principal coordinates are made. More
#: would resolve finer differences, and take longer.
_LANDMARKS = 64
#: The deviations of the absolute value of a normal score, rounded, and of the indicator
#: of half the rows. Scores of shape are divided by them.
_DEVIATION_OF_ABSOLUTE = 0.6
_DEVIATION_OF_INDICATOR = 0.5
#: A variance that is estimated with df degrees of freedom is widened by 1 + 4 / df.
#: Student's t likewise needs a wider margin than the normal, by a term in 1 / df.
_WIDENING = 4


class Scores(NamedTuple):
    """Scores of the rows, of which a column may have several."""

    #: Shape (N, scores).
    values: Floats
    #: Where each column's scores begin. None if they are coordinates on one scale,
    #: which count as a single column.
    starts: Indices | None

    def by_column(self, by_score: Floats) -> Floats:
        """Return an array of shape (..., scores) added up to shape (..., columns)."""
        starts = [0] if self.starts is None else self.starts
        return np.add.reduceat(by_score, starts, axis=-1)


def present_normal_scores(values: Floats) -> Floats:
    """Return each column's normal scores among the values that are present.

    They are the normal quantiles of the midranks. A missing value stays NaN.
    """
    is_missing = np.isnan(values)
    n_present = np.maximum(len(values) - is_missing.sum(axis=0), 1)
    # Missing values rank last, so they do not move the ranks of the others.
    levels = (Ranks(values).midranks() - 0.5) / n_present
    return np.where(is_missing, np.nan, ndtri(levels))


def centred(scores: Floats, pooled: PooledData, *, is_main: bool = False) -> Floats:
    """Return the scores less their blocks' means, and less what covariates predict.

    The shape stays (N, scores), and a missing score becomes 0. ``is_main`` marks scores
    that carry most of a statistic. Under covariates, ``adjusted_scores`` also takes the
    square and the cube of their own prediction out of those.
    """
    if pooled.design.adjusts_scores:
        return adjusted_scores(pooled.projection, scores, is_main=is_main)
    return np.nan_to_num(aligned(scores, pooled.design.blocks))


def location_scores(pooled: PooledData, metric: Metric = "euclidean") -> Scores:
    """Return centred scores whose means show a shift.

    Numbers get their normal scores, and categories get indicators. Sparse rows, and
    rows under any other metric than the Euclidean, get principal coordinates.
    """
    pooled = pooled.raw
    if pooled.samples.precomputed:
        metric = "precomputed"
    if not is_named(metric, "euclidean") or sparse.issparse(pooled.geometry.data):
        points = principal_coordinates(pooled.geometry, metric, _LANDMARKS)
        return Scores(centred(points, pooled), None)
    values = pooled.geometry.dense
    # Under covariates the scores are adjusted, and the values stay as they are.
    if pooled.samples.align is False or pooled.samples.covariates:
        scores = present_normal_scores(values)
    else:
        scores = present_normal_scores(pooled.aligned().geometry.dense)
    starts = np.arange(values.shape[1])
    if pooled.is_categorical.any():
        by_column = [
            _indicators(values[:, j]) if is_categorical else scores[:, j : j + 1]
            for j, is_categorical in enumerate(pooled.is_categorical)
        ]
        scores = np.hstack(by_column)
        widths = np.array([of_column.shape[1] for of_column in by_column])
        starts = np.cumsum(widths) - widths
    return Scores(centred(scores, pooled, is_main=True), starts)


def shape_scores(pooled: PooledData) -> Floats:
    """Return centred scores whose means show a change of spread or of missingness.

    Each column of numbers gets its absolute normal scores. After all those comes an
    indicator for each one that has missing values. The shape is (N, scores).
    """
    values = pooled.geometry.dense[:, ~pooled.is_categorical]
    if not values.size:
        return centred(values, pooled)
    spreads = np.abs(present_normal_scores(values)) / _DEVIATION_OF_ABSOLUTE
    is_missing = np.isnan(values)
    indicators = is_missing[:, is_missing.any(axis=0)] / _DEVIATION_OF_INDICATOR
    return centred(np.hstack([spreads, indicators]), pooled)


def _indicators(column: Floats) -> Floats:
    """Return indicators of the commonest categories, of shape (N, categories).

    Each is scaled to about the variance of a normal score.
    """
    codes = informative_codes(column)
    counts = np.bincount(codes)
    common = commonest_categories(counts, _MOST_INDICATORS).common
    if len(common) == 2:
        # Of two indicators the second says nothing new.
        common = common[:1]
    shares = counts[common] / len(codes)
    return np.equal.outer(codes, common) / np.sqrt(np.maximum(shares, _LEAST_SHARE))


def unit_means(scores: Floats, pooled: PooledData) -> Floats:
    """Return the scores, rescaled so that clusters of any size count alike.

    Each row gets its cluster's mean score, centred within the block, divided by the
    cluster's number of rows. A sum over whole clusters is then a sum of their means.
    The shape stays (N, scores). Without clusters nothing changes.
    """
    design = pooled.design
    if not design.has_clusters:
        return scores
    contrast = design.contrast(0)
    means = contrast.by_unit(scores) / contrast.unit_sizes
    means = aligned(means, design.of_units(design.blocks))
    return (means / contrast.unit_sizes)[design.units]


class WelchVariance:
    """The variance of the gap between X's mean score and Y's, from their clusters.

    Each sample's mean has a cluster-robust variance of its own, which is never taken to
    be less than that of independent rows.
    """

    def __init__(
        self, contrast: Contrast, scores: Floats, weights: Floats, row_variance: Floats
    ) -> None:
        """Prepare the sums by cluster.

        ``scores`` has shape (N, scores), and has been multiplied by the ``weights``, of
        shape (N, 1). ``row_variance`` is that of each score before that.
        """
        sums, sizes = contrast.by_unit(scores), contrast.by_unit(weights)
        # Side by side, so that two passes over a batch make all seven sums.
        self._score_terms = np.hstack([sums, sums * sizes, sums**2])
        self._size_terms = np.hstack(
            [sizes, sizes**2, contrast.by_unit(weights**2), np.ones_like(sizes)]
        )
        self._row_variance = row_variance

    @classmethod
    def unweighted(cls, contrast: Contrast, scores: Floats) -> Self:
        """Return the variance for rows that all have a weight of 1."""
        return cls(contrast, scores, np.ones((len(scores), 1)), scores.var(axis=0))

    def __call__(self, batch: Batch) -> Floats:
        """Return positive variances, of shape (labellings, scores)."""
        of_x = self._variance_of_mean(batch, of_y=False)
        of_y = self._variance_of_mean(batch, of_y=True)
        return np.maximum(of_x + of_y, TINY)

    def _variance_of_mean(self, batch: Batch, *, of_y: bool) -> Floats:
        """Return the variance of X's mean or Y's, of shape (labellings, scores)."""
        total, sums_times_sizes, squared_sums = np.hsplit(
            batch.unit_sums(self._score_terms, of_y=of_y), 3
        )
        size, squared_sizes, squared_weights, n_clusters = np.hsplit(
            batch.unit_sums(self._size_terms, of_y=of_y), 4
        )
        mean = total / size
        # Over the clusters, the sum of (sum - mean * size)^2, made up for what fitting
        # the mean takes from it.
        clustered = squared_sums - 2 * mean * sums_times_sizes + mean**2 * squared_sizes
        clustered /= np.maximum(1 - squared_sizes / size**2, SMALL)
        independent = squared_weights * self._row_variance
        excess = np.maximum(clustered - independent, 0)
        widening = 1 + _WIDENING / np.maximum(n_clusters - 1, SMALL)
        return (independent + widening * excess) / size**2
