"""The looks that the default combined tests take under covariates.

Each is a function of sums of adjusted scores.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from .._calibration.statistic import Description, Statistic, unchanged
from .._design.batch import Batch
from .._geometry.potentials import Power
from .._statistics.adjusted.kernels import adjusted_energy, kernel_scores
from .._statistics.adjusted.sums import AdjustedSums, adjusted_statistic
from .._statistics.block_scores import (
    Scores,
    centred,
    location_scores,
)
from .._statistics.many_samples import Prepare
from .._statistics.pooled import PooledData
from .._typing import Floats, Metric
from .design_members import Squares, bayes_factor, squares_over_null_variance
from .design_scores import N_KERNEL_FEATURES, polynomial_scores, product_scores

#: The scores are multiplied by the first few of the covariates' terms: by fewer if the
#: scores are many, or this look would take longer than all the others together.
_FEWEST_TERMS, _MOST_TERMS, _USUAL_PRODUCTS, _MOST_ENTRIES = 4, 30, 64, 2**24


def adjusted_members(
    pooled: PooledData, metric: Metric, n_landmarks: int | None
) -> dict[str, tuple[float, Prepare]]:
    """The omnibus test's members by name, each with its weight.

    Shifts have most of the weight, as under any design, so that the power is close to
    that of least squares.
    """
    shifts = location_scores(pooled, metric)
    has_columns = shifts.starts is not None and len(shifts.starts) > 1
    members: dict[str, tuple[float, Prepare]] = {}
    weight = 0.7 / 3 if has_columns else 0.7
    members["shifts under the design"] = weight, partial(_all_together, shifts)
    if has_columns:
        members["a few shifts under the design"] = 2 * weight, partial(_a_few, shifts)
    others = {
        "shifts that vary with covariates": interaction_scores(pooled, shifts),
        "spreads under the design": spread_scores(pooled, shifts),
        "shapes under the design": polynomial_scores(pooled, shifts),
        "dependence under the design": product_scores(pooled, shifts),
    }
    for name, scores in others.items():
        if scores is not None:
            members[name] = 0.06, partial(_all_together, scores)
    count = n_landmarks or N_KERNEL_FEATURES
    features = kernel_scores(pooled, metric, Power(1), 1, count)
    members["distances under the design"] = (
        0.06,
        partial(adjusted_energy, scores=features),
    )
    return members


def column_squares(scores: Scores, pooled: PooledData) -> Statistic:
    """For each column, the sum of the squared z-scores of its scores."""
    squares = _squared_zscores(pooled, scores)
    return _statistic(lambda batch: scores.by_column(squares(batch)), unchanged)


def interaction_scores(pooled: PooledData, shifts: Scores) -> Scores | None:
    """The scores times the covariates, for effects whose sign changes with those."""
    model = pooled.samples.covariate_model
    assert model is not None
    count = max(_FEWEST_TERMS, _USUAL_PRODUCTS // shifts.values.shape[1])
    count = min(count, _MOST_TERMS, model.n_linear, _MOST_ENTRIES // shifts.values.size)
    if not count:
        return None
    terms = model.terms[:, :count].clip(-3, 3)
    products = (shifts.values[:, :, None] * terms[:, None]).reshape(len(terms), -1)
    starts = None if shifts.starts is None else shifts.starts * terms.shape[1]
    return Scores(centred(products, pooled), starts)


def spread_scores(pooled: PooledData, shifts: Scores) -> Scores | None:
    """How far each row lies from what the covariates predict for it."""
    # A group's mean lies nearer to its larger arm, so there the size of a residual
    # would tell the labels apart even if the arms differ only at random.
    if pooled.design.has_arms:
        return None
    distances = np.abs(shifts.values)
    if shifts.starts is None:
        distances = np.linalg.norm(shifts.values, axis=1, keepdims=True)
    return Scores(centred(distances, pooled), shifts.starts)


def _all_together(scores: Scores, pooled: PooledData) -> Statistic:
    squares = _squared_zscores(pooled, scores)
    return _statistic(lambda batch: squares(batch).sum(axis=1), unchanged)


def _a_few(scores: Scores, pooled: PooledData) -> Statistic:
    squares = _squared_zscores(pooled, scores)
    return _statistic(lambda batch: bayes_factor(scores, squares(batch)), None)


def _squared_zscores(pooled: PooledData, scores: Scores) -> Squares:
    return squares_over_null_variance(AdjustedSums(pooled, scores.values), scores)


def _statistic(
    function: Callable[[Batch], Floats], additive: Callable[[Floats], Floats] | None
) -> Statistic:
    return adjusted_statistic(
        function,
        scale=lambda _: 1e3,
        describe=lambda: Description(is_witness=True),
        additive=additive,
    )
