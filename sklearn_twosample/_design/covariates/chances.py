"""Each unit's chance of each label, given its covariates: a logistic model."""

from collections.abc import Sequence

import numpy as np
from scipy import linalg, optimize, sparse
from scipy.special import log_softmax

from ..._sets import membership, set_means
from ..._typing import Floats, Indices

#: The prior deviations of the log odds: from all the linear terms together, from one
#: nonlinear term, and from one level of a category. They keep a few units from being
#: separated completely, and count for nothing beside some hundreds.
_LINEAR_PRIOR, _NONLINEAR_PRIOR, _LEVEL_PRIOR = 3.0, 0.4, 3.0


def fitted_log_chances(
    labels: Indices,
    terms: Floats,
    n_linear: int,
    blocks: Indices,
    factors: Sequence[Indices],
) -> Floats:
    """Shape (units, samples), from one row of each argument for each unit.

    Each block, and each level of the ``factors``, has an intercept of its own. A block
    that lacks a label has no chance of it.
    """
    indicators = np.eye(labels.max() + 1)[labels]
    mixes = set_means(indicators, blocks)[blocks]
    with np.errstate(divide="ignore"):
        start = np.log(mixes)
    terms = terms - set_means(terms, blocks)[blocks]
    levels = sparse.vstack([membership(codes) for codes in (blocks, *factors)], "csr")
    n_terms, n_samples = terms.shape[1], indicators.shape[1]
    term_penalties = np.full((n_terms, 1), _NONLINEAR_PRIOR**-2)
    term_penalties[:n_linear] = n_linear / _LINEAR_PRIOR**2
    level_penalties = np.full((levels.shape[0], 1), _LEVEL_PRIOR**-2)
    level_penalties[: blocks.max() + 1] = 0
    # With a coefficient for each of two samples, the log odds are their difference.
    term_penalties, level_penalties = 2 * term_penalties, 2 * level_penalties

    # In these units the loss is about as curved one way as another, so steps are few.
    variances = np.sum(mixes * (1 - mixes), axis=1)[:, None]
    curvature = variances.mean() * (terms.T @ terms) + np.diag(term_penalties[:, 0])
    term_units = linalg.inv(linalg.cholesky(curvature)) if n_terms else curvature
    level_units = 1 / np.sqrt(levels @ variances + level_penalties + 1e-6)

    def coefficients(point: Floats) -> tuple[Floats, Floats]:
        point = point.reshape(-1, n_samples)
        return term_units @ point[:n_terms], level_units * point[n_terms:]

    def log_chances(slopes: Floats, intercepts: Floats) -> Floats:
        return log_softmax(start + terms @ slopes + levels.T @ intercepts, axis=1)

    def loss_and_gradient(point: Floats) -> tuple[float, Floats]:
        slopes, intercepts = coefficients(point)
        fitted = log_chances(slopes, intercepts)
        loss = -fitted[np.arange(len(labels)), labels].sum()
        loss += np.sum(term_penalties * slopes**2) / 2
        loss += np.sum(level_penalties * intercepts**2) / 2
        excess = np.exp(fitted) - indicators
        of_slopes = term_units.T @ (terms.T @ excess + term_penalties * slopes)
        of_levels = level_units * (levels @ excess + level_penalties * intercepts)
        return loss, np.vstack([of_slopes, of_levels]).ravel()

    origin = np.zeros((n_terms + levels.shape[0]) * n_samples)
    # The gradient is in standard errors, so this leaves a hundredth of one.
    options = {"gtol": 0.01, "ftol": 0, "maxiter": 200}
    best = optimize.minimize(
        loss_and_gradient, origin, jac=True, method="L-BFGS-B", options=options
    )
    return log_chances(*coefficients(best.x))
