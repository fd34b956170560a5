"""Each unit's chance of each label, given its covariates: a logistic model."""

from collections.abc import Sequence

import numpy as np
from scipy import linalg, optimize, sparse
from scipy.special import log_softmax

from ..._sets import membership, set_means
from ..._typing import Floats, Indices

#: Equal covariates give chances that are equal only up to rounding. They are compared
#: at this many decimals.
DECIMALS_OF_CHANCES = 9

#: The standard deviations of the normal priors on the log odds: of all the linear terms
#: together, of one nonlinear term, and of one level of a category. With few units they
#: keep the fitted chances away from 0 and 1. With some hundreds of units they hardly
#: matter.
_LINEAR_PRIOR = 3.0
_NONLINEAR_PRIOR = 0.4
_LEVEL_PRIOR = 3.0
#: The loss is flat in the intercept of a block of one label. This bounds its scale.
_LEAST_CURVATURE = 1e-6
#: The gradient is in standard errors, so the fit stops within a hundredth of one.
_GRADIENT_TOLERANCE = 0.01
#: This only bounds the time of a fit that does not get there.
_MOST_ITERATIONS = 200


def fitted_log_chances(
    labels: Indices,
    terms: Floats,
    n_linear: int,
    blocks: Indices,
    factors: Sequence[Indices],
) -> Floats:
    """Give the log chance of each label, with shape (units, samples).

    The model is a multinomial logistic regression with normal priors, fitted by L-BFGS.
    Every array has one row a unit, and the first ``n_linear`` of the ``terms`` are the
    linear ones. Each block, and each level of the ``factors``, has an intercept of its
    own. A block that lacks a label has no chance of it.
    """
    model = _LogisticModel(labels, terms, n_linear, blocks, factors)
    solution = optimize.minimize(
        model.loss_and_gradient,
        np.zeros(model.n_coefficients),
        jac=True,
        method="L-BFGS-B",
        options={"gtol": _GRADIENT_TOLERANCE, "ftol": 0, "maxiter": _MOST_ITERATIONS},
    )
    slopes, intercepts = model.coefficients(solution.x)
    return model.log_chances(slopes, intercepts)


class _LogisticModel:
    """The penalised likelihood of the labels, as a function of the optimiser's point.

    A point holds the slopes and then the intercepts, in units in which the loss is
    about as curved one way as another, so that the steps are few. At the origin, each
    unit's chances are the shares of the labels in its block.

    The arguments are those of ``fitted_log_chances``.
    """

    def __init__(
        self,
        labels: Indices,
        terms: Floats,
        n_linear: int,
        blocks: Indices,
        factors: Sequence[Indices],
    ) -> None:
        self._labels = labels
        self._indicators = np.eye(labels.max() + 1)[labels]
        block_shares = set_means(self._indicators, blocks)[blocks]
        with np.errstate(divide="ignore"):
            self._log_block_shares = np.log(block_shares)
        self._terms = terms - set_means(terms, blocks)[blocks]
        #: Shape (levels, units): the indicators of the blocks, then of the factors.
        self._levels = sparse.vstack(
            [membership(codes) for codes in (blocks, *factors)], "csr"
        )
        n_terms, n_levels = terms.shape[1], self._levels.shape[0]
        self.n_coefficients = (n_terms + n_levels) * self._indicators.shape[1]

        term_precisions = np.full((n_terms, 1), _NONLINEAR_PRIOR**-2)
        term_precisions[:n_linear] = n_linear / _LINEAR_PRIOR**2
        level_precisions = np.full((n_levels, 1), _LEVEL_PRIOR**-2)
        level_precisions[: blocks.max() + 1] = 0
        # With a coefficient for each of two samples, the log odds are their difference.
        self._term_penalties = 2 * term_precisions
        self._level_penalties = 2 * level_precisions

        label_variances = np.sum(block_shares * (1 - block_shares), axis=1)[:, None]
        # The scales turn the optimiser's point into coefficients. They are inverse
        # square roots of the loss's approximate curvature at the origin.
        self._slope_scales = np.empty((0, 0))
        if n_terms:
            curvature = label_variances.mean() * (self._terms.T @ self._terms)
            curvature += np.diag(self._term_penalties[:, 0])
            self._slope_scales = linalg.inv(linalg.cholesky(curvature))
        level_curvatures = self._levels @ label_variances + self._level_penalties
        self._intercept_scales = 1 / np.sqrt(level_curvatures + _LEAST_CURVATURE)

    def coefficients(self, point: Floats) -> tuple[Floats, Floats]:
        """Turn the optimiser's point into the model's slopes and intercepts.

        Their shapes are (terms, samples) and (levels, samples).
        """
        n_terms, n_samples = self._terms.shape[1], self._indicators.shape[1]
        point = point.reshape(-1, n_samples)
        slopes = self._slope_scales @ point[:n_terms]
        intercepts = self._intercept_scales * point[n_terms:]
        return slopes, intercepts

    def log_chances(self, slopes: Floats, intercepts: Floats) -> Floats:
        """Give the log chances, with shape (units, samples)."""
        predictors = self._log_block_shares + self._terms @ slopes
        return log_softmax(predictors + self._levels.T @ intercepts, axis=1)

    def loss_and_gradient(self, point: Floats) -> tuple[float, Floats]:
        """Give the negative log posterior, and its gradient in the point's units."""
        slopes, intercepts = self.coefficients(point)
        log_chances = self.log_chances(slopes, intercepts)
        loss = -log_chances[np.arange(len(self._labels)), self._labels].sum()
        loss += np.sum(self._term_penalties * slopes**2) / 2
        loss += np.sum(self._level_penalties * intercepts**2) / 2

        errors = np.exp(log_chances) - self._indicators
        by_slope = self._terms.T @ errors + self._term_penalties * slopes
        by_intercept = self._levels @ errors + self._level_penalties * intercepts
        gradient = np.vstack(
            [self._slope_scales.T @ by_slope, self._intercept_scales * by_intercept]
        )
        return loss, gradient.ravel()
