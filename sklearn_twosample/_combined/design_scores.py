"""Scores for what is no shift, centred as the design asks.

Each is a fixed function of a row, so its mean does not depend on how the rows of a
group depend on each other. Under covariates it can be adjusted.
"""

import numpy as np
from scipy.special import ndtr

from .._geometry.features import ProductFeatures
from .._geometry.scores import orthonormal_powers
from .._statistics.block_scores import Scores, centred, present_normal_scores
from .._statistics.pooled import PooledData

#: So many features of the distances have the power of the exact energy test.
N_KERNEL_FEATURES = 64
_MOST_PAIRS_OF_COLUMNS = 128


def polynomial_scores(pooled: PooledData, shifts: Scores) -> Scores | None:
    """Polynomials of degree 2 to 4 in the numbers' ranks, and being missing."""
    if shifts.starts is None or pooled.is_categorical.all():
        return None
    values = pooled.geometry.dense[:, ~pooled.is_categorical]
    is_missing = np.isnan(values)
    ranks = ndtr(np.nan_to_num(present_normal_scores(values)))
    parts = [*orthonormal_powers(ranks, 4)[1:], is_missing[:, is_missing.any(axis=0)]]
    scores = np.hstack(parts)
    return Scores(centred(scores, pooled), np.arange(scores.shape[1]))


def product_scores(pooled: PooledData, shifts: Scores) -> Scores | None:
    """Of two columns' scores, whose mean is their covariance under the design."""
    if shifts.starts is None or len(shifts.starts) == 1:
        return None
    values = shifts.values
    if pooled.design.has_arms:
        # A group's mean lies nearer to its larger arm, whose residuals are smaller.
        values = np.nan_to_num(present_normal_scores(pooled.geometry.dense))
    pairs = ProductFeatures(values, _MOST_PAIRS_OF_COLUMNS, pooled.streams)
    products = pairs(slice(None))
    return Scores(centred(products, pooled), np.arange(products.shape[1]))
