"""A classifier, and the pooled rows in the form that it can take."""

from typing import Any, NamedTuple

import numpy as np
from scipy.special import expit
from sklearn.base import clone
from sklearn.compose import ColumnTransformer
from sklearn.ensemble import RandomForestClassifier
from sklearn.preprocessing import OneHotEncoder, OrdinalEncoder, TargetEncoder
from sklearn.utils import get_tags
from sklearn.utils.validation import has_fit_parameter

from .._geometry import coordinates
from .._input.containers import native, take_rows
from .._input.parameters import seeded
from .._input.raw import raw_rows
from .._statistics.pooled import PooledData
from .._typing import Flags, Floats, Indices

_ENCODERS = ColumnTransformer, OneHotEncoder, OrdinalEncoder, TargetEncoder
#: Each indicator is a dense column of the classifier's input. More tell more categories
#: apart, and take more time and memory.
_MOST_INDICATORS = 32
_FOLDS = 5


class Predictions(NamedTuple):
    #: Grows with the belief in X.
    margin: Floats
    probability: Floats
    says_x: Flags


class Learner:
    def __init__(self, estimator: Any, pooled: PooledData) -> None:
        self._estimator, self._pooled = estimator, pooled
        geometry, samples = pooled.geometry, pooled.samples
        geometry.require_finite()
        self._rows, self._places = geometry.data, np.arange(pooled.size)
        if estimator is None:
            if not geometry.is_plain:
                self._rows = _for_trees(pooled)
        elif geometry.table.kinds and samples.source and _encodes(estimator):
            self._rows, self._places = raw_rows(samples), samples.rows
        elif not geometry.is_plain and (
            geometry.table.kinds or not _takes_missing(estimator)
        ):
            self._rows = coordinates.numeric(geometry.table, _MOST_INDICATORS)

    def predictions(self, train: Indices, test: Indices) -> Predictions:
        pooled, options = self._pooled, {}
        if self._estimator is None:
            model = RandomForestClassifier(min_samples_leaf=0.02)
        else:
            model = clone(self._estimator)
        if (weights := pooled.contrast.weights) is not None:
            if has_fit_parameter(model, "sample_weight"):
                options["sample_weight"] = weights[train]
            else:
                train = _in_proportion(train, weights[train])
        labels = (~pooled.contrast.in_x[train]).astype(np.intp)
        known = native(take_rows(self._rows, self._places[train]))
        unseen = native(take_rows(self._rows, self._places[test]))
        if self._estimator is None:
            self._target_encode(known, labels, unseen)
        model = seeded(model, pooled.streams.estimator_seed)
        return _predict(model.fit(known, labels, **options), unseen)

    def _target_encode(self, known: Floats, labels: Indices, unseen: Floats) -> None:
        """Replace each category by its share of Y, which no row's own label enters."""
        overall, folds = labels.mean(), np.arange(len(labels)) % _FOLDS
        for j in coordinates.category_columns(self._pooled.geometry.table):
            codes, size = known[:, j].astype(np.intp), int(self._rows[:, j].max()) + 1
            cells = folds * size + codes
            excess, counts = (
                np.bincount(cells, values, _FOLDS * size).reshape(_FOLDS, size)
                for values in (labels - overall, None)
            )
            all_excess, all_counts = excess.sum(axis=0), counts.sum(axis=0) + 2
            known[:, j] = ((all_excess - excess) / (all_counts - counts))[folds, codes]
            unseen[:, j] = (all_excess / all_counts)[unseen[:, j].astype(np.intp)]


def _for_trees(pooled: PooledData) -> Floats:
    """Standardised, since trees work in float32, which would blur a timestamp."""
    table = pooled.geometry.table
    rows = coordinates.in_deviations(coordinates.dense(table))
    for j in coordinates.category_columns(table):
        rows[:, j] = coordinates.informative_codes(table.values[:, j])
    # Coded below every value, missing can be split off even from a constant.
    return np.nan_to_num(rows, nan=-1.0)


def _encodes(estimator: Any) -> bool:
    return any(isinstance(part, _ENCODERS) for part in estimator.get_params().values())


def _takes_missing(estimator: Any) -> bool:
    first = estimator[0] if hasattr(estimator, "steps") else estimator
    return first not in (None, "passthrough") and get_tags(first).input_tags.allow_nan


def _in_proportion(rows: Indices, weights: Floats) -> Indices:
    """As many rows, each repeated about as its weight says."""
    reached = np.cumsum(weights) * (len(rows) / weights.sum())
    return rows[np.searchsorted(reached, np.arange(len(rows)) + 0.5)]


def _predict(model: Any, rows: Any) -> Predictions:
    says_x = model.predict(rows) == 0
    if hasattr(model, "predict_proba"):
        margin = probability = model.predict_proba(rows)[:, 0]
    elif hasattr(model, "decision_function"):
        margin = -model.decision_function(rows)
        probability = expit(margin)
    else:
        margin = probability = says_x.astype(np.float64)
    if np.isnan(margin).any():
        raise ValueError(
            f"{type(model).__name__} predicts NaN for these data. Use another "
            "classifier, or drop the constant columns."
        )
    return Predictions(margin, probability, says_x)
