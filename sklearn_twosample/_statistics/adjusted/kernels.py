"""The energy distance and the kernel discrepancy, under covariates.

Their scores are features of the rows, whose squared distances stand for the potential.
"""

import numpy as np

from ..._calibration.statistic import Description, Statistic, unchanged
from ..._design.batch import Batch
from ..._typing import Floats, Metric, Potential
from ..pooled import PooledData, landmark_features
from .sums import AdjustedSums, adjusted_statistic

#: The default number of features is at least 128, which is twice the 64 that match the
#: exact test's power in few columns. It is also at least two for each column, so that a
#: shift in any direction is seen.
_LEAST_FEATURES = 128
_FEATURES_PER_COLUMN = 2
#: Their products are decomposed in cubic time, so there are at most so many.
_MOST_FEATURES = 1024
#: Main scores get the fuller and slower adjustment of ``adjusted_scores``. They are the
#: components with at least this share of the first one's variance, up to so many.
_MAIN_SHARE = 0.25
_MOST_MAIN = 16


def kernel_scores(
    pooled: PooledData,
    metric: Metric,
    potential: Potential,
    sign: int,
    count: int | None,
) -> Floats:
    """Return scores whose squared distances stand for a function of distance.

    They are the principal components of up to ``count`` of Nyström's features, from the
    largest, and have shape (N, components). If ``count`` is None, it is chosen from the
    number of columns. ``sign`` is 1 for a potential that grows with distance, and -1
    for one that falls. With no more rows than features, the potential is given exactly.
    """
    if count is None:
        count = max(_LEAST_FEATURES, _FEATURES_PER_COLUMN * pooled.samples.width)
        count = min(count, _MOST_FEATURES)

    def components() -> Floats:
        features = landmark_features(pooled.geometry, metric, potential, sign, count)
        rows = np.vstack([features(part) for part in features.parts])
        return _principal_components(rows)

    metric_key = metric if isinstance(metric, str) else id(metric)
    key = "kernel scores", metric_key, potential, count
    return pooled.geometry.once(key, components)


def _principal_components(rows: Floats) -> Floats:
    """Return the rows' principal components, from the largest, in the same shape.

    The array that is passed in is centred in place.
    """
    rows -= rows.mean(axis=0)
    # In units of the largest entry, the products neither overflow nor underflow.
    unit = np.abs(rows).max()
    if unit == 0:
        unit = 1
    _, ascending_axes = np.linalg.eigh((rows / unit).T @ (rows / unit))
    return rows @ ascending_axes[:, ::-1]


def adjusted_energy(pooled: PooledData, scores: Floats) -> Statistic:
    """Return mn / N times the energy distance, from the ``kernel_scores``.

    That distance is twice the squared gap between the samples' mean features.
    """
    factor = 2 * pooled.size / (pooled.m * pooled.n)
    return _sum_of_squares(pooled, scores, factor, bias=0.0)


def adjusted_discrepancy(pooled: PooledData, scores: Floats) -> Statistic:
    """Return the squared maximum mean discrepancy, from the ``kernel_scores``.

    It is twice the squared gap between the samples' mean scores, less the mean that
    this has when the samples do not differ.
    """
    # This turns a centred sum over X into the gap between the samples' means.
    to_gap = pooled.size / (pooled.m * pooled.n)
    bias = 2 * to_gap * scores.var(axis=0, ddof=1).sum()
    return _sum_of_squares(pooled, scores, 2 * to_gap**2, bias)


def _sum_of_squares(
    pooled: PooledData, scores: Floats, factor: float, bias: float
) -> Statistic:
    """Return ``factor`` times the scores' squared adjusted sums, less ``bias``.

    The scores have shape (N, components), with the largest variance first. Each is
    adjusted for the covariates and summed over X, and the squares of those sums are
    added up to one number for each draw.
    """
    variances = scores.var(axis=0)
    n_large = int(np.count_nonzero(variances >= _MAIN_SHARE * variances[0]))
    sums = AdjustedSums.of_scores(pooled, scores, n_main=min(n_large, _MOST_MAIN))

    def function(batch: Batch) -> Floats:
        return factor * np.sum(sums(batch) ** 2, axis=1) - bias

    return adjusted_statistic(
        function,
        scale=lambda _: factor * pooled.size * variances.sum(),
        describe=lambda: Description(is_witness=True),
        additive=unchanged if bias == 0 else None,
    )
