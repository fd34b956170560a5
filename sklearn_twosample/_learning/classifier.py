"""The classifier two-sample test."""

from dataclasses import KW_ONLY, replace
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator, is_classifier

from .._base import ANY_METHOD, BaseTwoSampleTest
from .._calibration.nulls import normal
from .._calibration.statistic import ClosedForms, Description, Statistic
from .._input.declaration import declares_parameters
from .._input.parameters import NONE, Constraint, options, parameter
from .._statistics.adapters import on_rows
from .._statistics.adjusted.sums import adjusted_excess, adjusted_statistic
from .._statistics.linear import LinearStatistic
from .._statistics.pooled import PooledData
from .._statistics.rank_sums import sum_variance, weighted_midranks
from .._typing import Floats, Indices
from .._words import remarks
from .learner import Learner

_CLASSIFIER = Constraint(
    "a scikit-learn classifier",
    lambda value: isinstance(value, BaseEstimator) and is_classifier(value),
)


@declares_parameters()
class ClassifierTest(BaseTwoSampleTest):
    """Can a classifier tell the samples apart on rows that it has not seen?

    It is trained on a random half of each sample, whole groups at a time. Only the
    labels of the other half are permuted, so the p-value is valid for any classifier.
    See :ref:`combined`.

    Parameters
    ----------
    estimator : classifier, default=None
        Any scikit-learn classifier or pipeline; it may tune itself. It gets label 0
        for X, and float64 rows, with indicators for categories and NaN. One that
        holds an encoder or a ``ColumnTransformer`` gets a mixed frame as it came. None
        is a random forest. A ``random_state`` that is None in it is set from this
        test's.
    statistic : {"auc", "accuracy"}, default="auc"
        The held-out measure. The area under the ROC curve has more power, above all
        with unequal sizes.
    method : {"auto", "exact", "permutation", "asymptotic"}, default="auto"
        ``"exact"`` goes through every split of the held-out rows. ``"asymptotic"`` is
        normal with the exact moments; ``"auto"`` never takes it.
    {shared_parameters}

    Attributes
    ----------
    statistic_ : float
        The held-out measure.
    sample_scores_ : ndarray of shape (n_rows,)
        Each row's probability of X, from a classifier trained on the other half. A
        decision function is put through the logistic function.
    {shared_attributes}

    References
    ----------
    Lopez-Paz and Oquab (2016), "Revisiting classifier two-sample tests".

    Examples
    --------
    >>> from sklearn.datasets import load_wine
    >>> from sklearn_twosample import ClassifierTest
    >>> Z, cultivar = load_wine(return_X_y=True)
    >>> ClassifierTest(random_state=0).fit(Z[cultivar == 1], Z[cultivar == 2]).pvalue_
    0.001
    """

    estimator: Any = parameter(None, NONE | _CLASSIFIER)
    _: KW_ONLY
    statistic: str = parameter("auc", options("auc", "accuracy"))
    method: str = parameter("auto", ANY_METHOD)

    supports_weights = True

    def prepare(self, pooled: PooledData) -> Statistic:
        """Train the classifier, and return its measure on the held-out rows."""
        held_out = pooled.design.held_out(pooled.streams.keys)
        train, test = _split(pooled, held_out)
        learner = Learner(self.estimator, pooled)
        predictions = learner.predictions(train, test)
        scores = np.empty(pooled.size)
        if self.statistic == "auc":
            scores[test] = predictions.margin
            measure = _auc
        else:
            scores[test] = predictions.predicts_x
            measure = _accuracy
        scored = pooled.within(held_out).with_data(scores[held_out, None])
        statistic = measure(scored)

        def describe() -> Description:
            # The training rows get theirs from a second fit, with the halves swapped.
            probability = np.empty(pooled.size)
            probability[test] = predictions.probability
            probability[train] = learner.predictions(test, train).probability
            return Description(probability)

        return replace(
            on_rows(scored, statistic),
            closed_forms=statistic.closed_forms,
            describe=describe,
            restrictions=statistic.restrictions._replace(held_out=held_out),
        )

    def findings(self, alpha: float) -> list[str]:
        """Return a sentence that gives the held-out measure of two samples."""
        if len(self.n_samples_) > 2:
            return []
        return [remarks.classifier_score(self.statistic, self.statistic_)]


def _split(pooled: PooledData, held_out: Indices) -> tuple[Indices, Indices]:
    """Return the training rows and the held-out rows. Each must hold both samples."""
    # Both halves are in random order, so not even rounding follows the labels.
    rows = pooled.streams.shuffled_rows
    is_held_out = np.isin(rows, held_out)
    train, test = rows[~is_held_out], rows[is_held_out]
    for half in train, test:
        in_x = pooled.contrast.in_x[half]
        if in_x.all() or not in_x.any():
            raise ValueError(
                "ClassifierTest keeps each group on one side of its split, so every "
                "sample needs at least two groups."
            )
    return train, test


def _auc(scored: PooledData) -> Statistic:
    """Return the statistic that gives the area under the ROC curve of a labelling.

    ``scored`` has the held-out rows, with the classifier's margin as their only column.
    The area is Mann and Whitney's U divided by mn, for samples of m and n rows. So it
    is linear in the sum of X's ranks, and its null mean is 1/2.
    """
    ranks = weighted_midranks(scored)
    return _linear_measure(scored, ranks, mean=0.5, slope=1 / (scored.m * scored.n))


def _accuracy(scored: PooledData) -> Statistic:
    """Return the statistic that gives the classifier's accuracy under a labelling.

    ``scored`` has the held-out rows, with one column that is 1 where the classifier
    predicts X and 0 elsewhere. The predictions stay fixed as the labels are permuted.
    Each further prediction of X that falls on a row of X also leaves one more row of Y
    rightly predicted, so it adds 2 / (m + n) to the accuracy.
    """
    predicts_x = scored.geometry.dense
    size = scored.m + scored.n
    share = np.average(predicts_x[:, 0], weights=scored.contrast.weights)
    chance_accuracy = (share * scored.m + (1 - share) * scored.n) / size
    return _linear_measure(scored, predicts_x, mean=chance_accuracy, slope=2 / size)


def _linear_measure(
    scored: PooledData, scores: Floats, mean: float, slope: float
) -> Statistic:
    """Return the statistic ``mean + slope * contrast``, for the AUC or the accuracy.

    ``scores`` has shape (rows, 1). For exchangeable rows, a labelling's contrast is the
    sum of the scores over X, less the null mean of that sum. ``mean`` is thus the null
    mean of the measure. A labelling with other sample sizes than the observed ones is
    put on the observed scale by ``batch.relative_size``.

    If the design adjusts scores for covariates, the adjusted contrast is used, and no
    normal approximation is offered. Both measures lie between 0 and 1, so rounding
    errors are judged on a scale of 1.
    """
    if scored.design.adjusts_scores:
        excess = adjusted_excess(scored, scores)
        return adjusted_statistic(
            lambda batch: mean + slope * excess(batch)[:, 0], scale=lambda _: 1.0
        )
    linear = LinearStatistic(scored.contrast, scores)
    variance = slope**2 * sum_variance(scores, scored.contrast)[0]
    return Statistic(
        lambda batch: mean + slope * linear(batch)[:, 0] / np.sqrt(batch.relative_size),
        scale=lambda _: 1.0,
        closed_forms=ClosedForms(
            asymptotic=lambda value: normal(value - mean, variance)
        ),
    )
