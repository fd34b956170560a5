"""The classifier two-sample test."""

from typing import Any

import numpy as np
from scipy.special import expit
from scipy.stats import rankdata
from sklearn.base import BaseEstimator, clone, is_classifier
from sklearn.ensemble import RandomForestClassifier

from ._base import ANY_METHOD, BaseTwoSampleTest
from ._calibration.nulls import normal
from ._calibration.statistic import Statistic
from ._geometry.pooled import Pooled
from ._input.parameters import NONE, Constraint, options, seeded
from ._ranks.linear import sum_variance
from ._typing import Attributes, Floats, Indices, Seed

_CLASSIFIER = Constraint(
    "a scikit-learn classifier",
    lambda value: isinstance(value, BaseEstimator) and is_classifier(value),
)


class ClassifierTest(BaseTwoSampleTest):
    """Can a classifier tell the samples apart on rows that it has not seen?

    It is trained on a random half of each sample. Only the labels of the other half
    are permuted, so the p-value is valid for any classifier. See :ref:`combined`.

    Parameters
    ----------
    estimator : classifier, default=None
        Any scikit-learn classifier or pipeline; it may tune itself. It gets float64
        rows, and label 0 for X. None is a random forest. A ``random_state`` that is
        None in it is set from this test's.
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

    _constraints = {
        "estimator": NONE | _CLASSIFIER,
        "statistic": options("auc", "accuracy"),
        "method": ANY_METHOD,
    }

    def __init__(
        self,
        estimator: Any = None,
        *,
        statistic: str = "auc",
        method: str = "auto",
        n_permutations: int = 999,
        nan_policy: str = "raise",
        n_jobs: int | None = None,
        random_state: Seed = None,
        verbose: int = 0,
    ) -> None:
        super().__init__(
            method, n_permutations, nan_policy, n_jobs, random_state, verbose
        )
        self.estimator = estimator
        self.statistic = statistic

    def _statistic(self, pooled: Pooled) -> Statistic:
        # Both halves are in random order, so that not even rounding can follow the
        # labels.
        rows = pooled.chance.shuffled_rows
        is_held_out = np.isin(rows, pooled.chance.hold_out())
        train, test = rows[~is_held_out], rows[is_held_out]
        model = self._trained(pooled, train)
        margin, probability = _predict_x(model, pooled.data[test])
        m = int(np.sum(test < pooled.m))
        n = len(test) - m
        # Either measure is (the sum of scores over the held-out X + offset) / total.
        scores = np.zeros((pooled.size, 1))
        if self.statistic == "auc":
            scores[test, 0], offset, total = rankdata(margin), -m * (m + 1) / 2, m * n
        else:
            says_x = model.predict(pooled.data[test]) == 0
            scores[test, 0], offset, total = 2 * says_x, n - says_x.sum(), m + n
        mean, variance = m * scores[test].mean(), sum_variance(scores[test, 0], m)

        def describe() -> Attributes:
            held_out = np.empty(pooled.size)
            held_out[test] = probability
            held_out[train] = _predict_x(
                self._trained(pooled, test), pooled.data[train]
            )[1]
            return {"sample_scores_": held_out}

        return Statistic(
            of=lambda batch: (batch.sums(scores)[:, 0] + offset) / total,
            asymptotic=lambda value: normal(value * total - offset - mean, variance),
            describe=describe,
        )

    def _trained(self, pooled: Pooled, rows: Indices) -> Any:
        if self.estimator is None:
            model = RandomForestClassifier(min_samples_leaf=0.02)
        else:
            model = clone(self.estimator)
        labels = (rows >= pooled.m).astype(np.intp)
        return seeded(model, pooled.chance.estimator_seed).fit(
            pooled.data[rows], labels
        )


def _predict_x(model: Any, rows: Any) -> tuple[Floats, Floats]:
    """A score that grows with the belief in X, and that belief as a probability."""
    if hasattr(model, "predict_proba"):
        margin = probability = model.predict_proba(rows)[:, 0]
    elif hasattr(model, "decision_function"):
        margin = -model.decision_function(rows)
        probability = expit(margin)
    else:
        margin = probability = (model.predict(rows) == 0).astype(np.float64)
    if np.isnan(margin).any():
        raise ValueError(
            f"{type(model).__name__} predicts NaN for these data. Use another "
            "classifier, or drop the constant columns."
        )
    return margin, probability
