"""Scores of each column, centred within the blocks, and sums of them over units."""

from typing import Any, NamedTuple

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
from .pooled import PooledData

#: Each indicator adds a degree of freedom to a sum of squares, so those of rare
#: categories would drown the others. Categories past the cap get no score.
_MOST_INDICATORS = 12
_LANDMARKS = 64


class Scores(NamedTuple):
    #: Shape (N, scores).
    values: Floats
    #: Where each column's scores begin. None if they are coordinates on one scale.
    starts: Indices | None

    def by_column(self, found: Floats) -> Floats:
        """Added up along the last axis, over the scores of each column."""
        return np.add.reduceat(found, [0] if self.starts is None else self.starts, -1)


def present_normal_scores(values: Floats) -> Floats:
    """Van der Waerden's scores among the values that are present."""
    is_missing = np.isnan(values)
    counts = np.maximum(len(values) - is_missing.sum(axis=0), 1)
    return np.where(
        is_missing, np.nan, ndtri((Ranks(values).midranks() - 0.5) / counts)
    )


def centred(scores: Floats, pooled: PooledData, *, is_main: bool = False) -> Floats:
    """Within blocks, and less what covariates predict. A missing score is then 0."""
    if pooled.design.adjusts_scores:
        return adjusted_scores(pooled.projection, scores, is_main=is_main)
    return np.nan_to_num(aligned(scores, pooled.design.blocks))


def location_scores(pooled: PooledData, metric: Metric = "euclidean") -> Scores:
    """Normal scores of the aligned numbers, and indicators of the categories.

    With distances alone, they are principal coordinates. Under covariates, they are
    the adjusted scores of the numbers as they are.
    """
    pooled = pooled.raw
    metric = "precomputed" if pooled.samples.precomputed else metric
    if not is_named(metric, "euclidean") or sparse.issparse(pooled.geometry.data):
        points = principal_coordinates(pooled.geometry, metric, _LANDMARKS)
        return Scores(centred(points, pooled), None)
    raw = pooled.geometry.dense
    is_aligned = pooled.samples.align is not False and not pooled.samples.covariates
    values = pooled.aligned().geometry.dense if is_aligned else raw
    scores = present_normal_scores(values)
    if not pooled.is_categorical.any():
        return Scores(centred(scores, pooled, is_main=True), np.arange(raw.shape[1]))
    parts = [
        _indicators(raw[:, j]) if is_category else scores[:, j : j + 1]
        for j, is_category in enumerate(pooled.is_categorical)
    ]
    starts = np.cumsum([0, *(part.shape[1] for part in parts[:-1])])
    return Scores(centred(np.hstack(parts), pooled, is_main=True), starts)


def shape_scores(pooled: PooledData) -> Floats:
    """For the numbers: their absolute normal scores, and whether they are missing."""
    values = pooled.geometry.dense[:, ~pooled.is_categorical]
    is_missing = np.isnan(values)
    squares = np.abs(present_normal_scores(values)) / 0.6 if values.size else values
    indicators = 2 * is_missing[:, is_missing.any(axis=0)]
    return centred(np.hstack([squares, indicators]), pooled)


def _indicators(column: Floats) -> Floats:
    """Of the commonest categories, each with about the variance of a normal score."""
    codes = informative_codes(column)
    counts = np.bincount(codes)
    common = commonest_categories(counts, _MOST_INDICATORS).common
    if len(common) == 2:
        # Of two indicators the second says nothing new.
        common = common[:1]
    shares = counts[common] / len(codes)
    return np.equal.outer(codes, common) / np.sqrt(np.maximum(shares, 0.05))


def unit_means(scores: Floats, pooled: PooledData) -> Floats:
    """Scores whose sum over a cluster is its mean, so that all clusters count alike."""
    design = pooled.design
    if not design.sizes_vary or design.units is None or design.n_units == design.size:
        return scores
    contrast = design.contrast(0)
    means = contrast.by_unit(scores) / contrast.unit_sizes
    means = aligned(means, design.of_units(design.blocks))
    return (means / contrast.unit_sizes)[design.units]


class WelchVariance:
    """The variance of the gap between X's mean score and Y's, from their clusters.

    Neither sample's is taken to be less than that of independent rows.
    """

    def __init__(
        self, contrast: Contrast, scores: Floats, weights: Floats, row_variance: Floats
    ) -> None:
        """``scores`` have been multiplied by the rows' ``weights``, a column."""
        sums, sizes = contrast.by_unit(scores), contrast.by_unit(weights)
        self._of_scores = np.hstack([sums, sums * sizes, sums**2])
        self._of_sizes = np.hstack(
            [sizes, sizes**2, contrast.by_unit(weights**2), np.ones_like(sizes)]
        )
        self._row_variance = row_variance

    def __call__(self, batch: Batch) -> Floats:
        """Shape (labellings, scores)."""
        total: Any = 0.0
        for of_y in False, True:
            sums, crossed, squares = np.hsplit(
                batch.unit_sums(self._of_scores, of_y=of_y), 3
            )
            size, size_squares, rows, count = np.hsplit(
                batch.unit_sums(self._of_sizes, of_y=of_y), 4
            )
            mean = sums / size
            spread = squares - 2 * mean * crossed + mean**2 * size_squares
            spread /= np.maximum(1 - size_squares / size**2, 1e-6)
            least = rows * self._row_variance
            # The excess is estimated from few clusters: widen it as Student's t would.
            widening = 1 + 4 / np.maximum(count - 1, 1e-6)
            total = total + (least + widening * np.maximum(spread - least, 0)) / size**2
        return np.maximum(total, 1e-300)
