"""Scores for changes other than shifts, centred as the design asks.

Each is a fixed function of a row, so its mean does not depend on how the rows of a
group depend on each other. Under covariates it can be adjusted.

Each function takes ``shifts``, the columns' location scores, and gives None if the
data leave it nothing to look at.
"""

import numpy as np
from scipy.special import ndtr

from .._geometry.features import ProductFeatures
from .._geometry.scores import orthonormal_powers
from .._statistics.block_scores import Scores, centred, present_normal_scores
from .._statistics.pooled import PooledData

#: Degrees 2, 3 and 4 follow the spread, the skew and the tails.
_HIGHEST_DEGREE = 4
#: The pairs of columns grow as the square of the columns, and each is one more score.
_MOST_PAIRS_OF_COLUMNS = 128
#: The scores are multiplied by the first few of the covariates' terms: by as many as
#: make the usual number of products, within these bounds. With more, that member would
#: take longer than all the others together.
_USUAL_PRODUCTS = 64
_FEWEST_TERMS = 4
_MOST_TERMS = 30
#: The products of all the rows take at most 128 MiB.
_MOST_ENTRIES = 2**24
#: Standardised terms are cut off here, so that one outlier does not make up a product.
_LARGEST_TERM = 3


def polynomial_scores(pooled: PooledData, shifts: Scores) -> Scores | None:
    """Give scores for a change in the spread, skew or tails of the columns of numbers.

    They are orthonormal polynomials of degree 2 to 4 in each column's ranks. After them
    comes an indicator for each of those columns that has missing values.
    """
    if shifts.starts is None or pooled.is_categorical.all():
        return None
    numbers = pooled.geometry.dense[:, ~pooled.is_categorical]
    # As shares from 0 to 1, with a missing value in the middle.
    ranks = ndtr(np.nan_to_num(present_normal_scores(numbers)))
    _, *curves = orthonormal_powers(ranks, _HIGHEST_DEGREE)
    is_missing = np.isnan(numbers)
    scores = np.hstack([*curves, is_missing[:, is_missing.any(axis=0)]])
    return Scores(centred(scores, pooled), np.arange(scores.shape[1]))


def product_scores(pooled: PooledData, shifts: Scores) -> Scores | None:
    """Give scores for a change in how the columns depend on each other.

    They are the products of pairs of location scores, whose means are covariances. At
    most ``_MOST_PAIRS_OF_COLUMNS`` pairs are used.
    """
    if shifts.starts is None or len(shifts.starts) == 1:
        return None
    values = shifts.values
    if pooled.design.has_arms:
        # A group's mean lies nearer to its larger arm, whose residuals are smaller.
        values = np.nan_to_num(present_normal_scores(pooled.geometry.dense))
    features = ProductFeatures(values, _MOST_PAIRS_OF_COLUMNS, pooled.streams)
    products = features(slice(None))
    return Scores(centred(products, pooled), np.arange(products.shape[1]))


def interaction_scores(pooled: PooledData, shifts: Scores) -> Scores | None:
    """Give scores for a shift whose size or sign changes with the covariates.

    They are the location scores, each multiplied by each of the first few standardised
    linear terms of the covariates.
    """
    model = pooled.samples.covariate_model
    assert model is not None
    n_rows, n_scores = shifts.values.shape
    n_terms = min(
        max(_FEWEST_TERMS, _USUAL_PRODUCTS // n_scores),
        _MOST_TERMS,
        model.n_linear,
        _MOST_ENTRIES // (n_rows * n_scores),
    )
    if n_terms == 0:
        return None
    terms = model.terms[:, :n_terms].clip(-_LARGEST_TERM, _LARGEST_TERM)
    products = (shifts.values[:, :, None] * terms[:, None]).reshape(n_rows, -1)
    starts = None if shifts.starts is None else shifts.starts * terms.shape[1]
    return Scores(centred(products, pooled), starts)


def spread_scores(pooled: PooledData, shifts: Scores) -> Scores | None:
    """Give scores for a change of spread around what the covariates predict.

    Under covariates ``shifts`` are residuals, and these scores are their absolute
    values. Principal coordinates get a single score, the length of the row's residuals.
    """
    # A group's mean lies nearer to its larger arm, so there the size of a residual
    # would tell the labels apart even if the arms differ only at random.
    if pooled.design.has_arms:
        return None
    if shifts.starts is None:
        distances = np.linalg.norm(shifts.values, axis=1, keepdims=True)
    else:
        distances = np.abs(shifts.values)
    return Scores(centred(distances, pooled), shifts.starts)
