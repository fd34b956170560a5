"""A classifier, and the pooled rows in the form that it can take."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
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
from .._input.tables import Table
from .._statistics.pooled import PooledData
from .._typing import Flags, Floats, Indices, Matrix

#: A classifier that holds one of these is taken to read categories by itself.
_ENCODERS = ColumnTransformer, OneHotEncoder, OrdinalEncoder, TargetEncoder
#: Each indicator is a dense column of the classifier's input. More tell more categories
#: apart, and take more time and memory.
_MOST_INDICATORS = 32
#: The default forest's leaves hold at least this share of the training rows. Larger
#: leaves give steadier probabilities sooner; smaller ones can find smaller regions.
_LEAST_SHARE_IN_LEAF = 0.02
#: Target encoding is cross-fitted in this many folds, as by scikit-learn's default.
_FOLDS = 5
#: Target encoding adds this many average rows to each category, which shrinks the
#: values of rare categories towards 0.
_PRIOR_ROWS = 2


class Predictions(NamedTuple):
    """What a classifier says of each row."""

    #: A score that is larger the more the classifier believes that the row is from X.
    margin: Floats
    #: The predicted probability that the row is from X.
    probability: Floats
    predicts_x: Flags


class Learner:
    """Trains a classifier on some of the pooled rows, and predicts others.

    An ``estimator`` of None stands for the default random forest.
    """

    def __init__(self, estimator: Any, pooled: PooledData) -> None:
        pooled.geometry.require_finite()
        self._estimator = estimator
        self._pooled = pooled
        # The classifier's input, and the place in it of each pooled row.
        if _wants_raw_rows(estimator, pooled):
            self._rows = raw_rows(pooled.samples)
            self._places = pooled.samples.rows
        else:
            self._rows = _numeric_rows(estimator, pooled)
            self._places = np.arange(pooled.size)

    def predictions(self, train: Indices, test: Indices) -> Predictions:
        """Fit a new classifier on the rows ``train``, and predict the rows ``test``.

        Both are positions among the pooled rows. The classifier sees the label 0 for X
        and 1 for Y. If it does not take ``sample_weight``, weighted rows are resampled
        instead. For the default forest, categories are target-encoded from the training
        rows.
        """
        contrast = self._pooled.contrast
        model = self._new_model()
        fit_parameters = {}
        if contrast.weights is not None:
            if has_fit_parameter(model, "sample_weight"):
                fit_parameters["sample_weight"] = contrast.weights[train]
            else:
                train = _resample_by_weight(train, contrast.weights[train])
        labels = np.where(contrast.in_x[train], 0, 1)
        train_rows = native(take_rows(self._rows, self._places[train]))
        test_rows = native(take_rows(self._rows, self._places[test]))
        if self._estimator is None:
            for j in coordinates.category_columns(self._pooled.geometry.table):
                train_rows[:, j], test_rows[:, j] = _target_encode(
                    train_rows[:, j].astype(np.intp),
                    labels,
                    test_rows[:, j].astype(np.intp),
                )
        return _predict(model.fit(train_rows, labels, **fit_parameters), test_rows)

    def _new_model(self) -> Any:
        """Return an unfitted classifier, seeded from the test's ``random_state``."""
        if self._estimator is None:
            model = RandomForestClassifier(min_samples_leaf=_LEAST_SHARE_IN_LEAF)
        else:
            model = clone(self._estimator)
        return seeded(model, self._pooled.streams.estimator_seed)


def _wants_raw_rows(estimator: Any, pooled: PooledData) -> bool:
    """Return whether the classifier should get the user's input as it was passed.

    It should if it holds an encoder or a ``ColumnTransformer``, some column is not
    numeric, and the samples still have the input that they were read from.
    """
    if (
        estimator is None
        or not pooled.geometry.table.kinds
        or not pooled.samples.source
    ):
        return False
    return any(isinstance(part, _ENCODERS) for part in estimator.get_params().values())


def _numeric_rows(estimator: Any, pooled: PooledData) -> Matrix:
    """Return the pooled rows as numbers that the classifier can take.

    A table of numbers is passed as it is if none is missing, or if the user's
    classifier takes NaN. Otherwise the default forest, for which ``estimator`` is None,
    gets categories as codes. Any other classifier gets indicators for categories and
    for missing values.
    """
    geometry = pooled.geometry
    if geometry.is_plain:
        return geometry.data
    if estimator is None:
        return _rows_for_forest(geometry.table)
    if not geometry.table.kinds and _takes_missing(estimator):
        return geometry.data
    return coordinates.numeric(geometry.table, _MOST_INDICATORS)


def _rows_for_forest(table: Table) -> Floats:
    """Return a mixed table with its numbers standardised and its categories as codes.

    Trees work in float32, which would blur a timestamp that was not standardised.
    """
    rows = coordinates.in_deviations(coordinates.dense(table))
    for j in coordinates.category_columns(table):
        rows[:, j] = coordinates.informative_codes(table.values[:, j])
    # Coded below every value, missing can be split off even from a constant.
    return np.nan_to_num(rows, nan=-1.0)


def _takes_missing(estimator: Any) -> bool:
    """Return whether a classifier, or a pipeline's first step, takes NaN."""
    first = estimator[0] if hasattr(estimator, "steps") else estimator
    return first not in (None, "passthrough") and get_tags(first).input_tags.allow_nan


def _target_encode(
    train_codes: Indices, labels: Indices, test_codes: Indices
) -> tuple[Floats, Floats]:
    """Return the target encoding of one categorical column: (training rows, test rows).

    ``train_codes`` and ``test_codes`` have each row's category, and ``labels`` is 0 for
    a training row of X and 1 for one of Y. A category's value is its share of Y among
    the training rows, less the overall share, and shrunk towards 0 by ``_PRIOR_ROWS``.

    The encoding is cross-fitted: a training row gets the value from the other folds, so
    that the classifier cannot read the row's own label from it.
    """
    n_codes = int(max(train_codes.max(), test_codes.max())) + 1
    folds = np.arange(len(labels)) % _FOLDS
    cells = folds * n_codes + train_codes

    def sum_by_fold_and_code(weights: Floats | None) -> NDArray[Any]:
        sums = np.bincount(cells, weights, minlength=_FOLDS * n_codes)
        return sums.reshape(_FOLDS, n_codes)

    excess = sum_by_fold_and_code(labels - labels.mean())
    counts = sum_by_fold_and_code(None)
    total_excess = excess.sum(axis=0)
    total_counts = counts.sum(axis=0) + _PRIOR_ROWS
    from_other_folds = (total_excess - excess) / (total_counts - counts)
    from_all_folds = total_excess / total_counts
    return from_other_folds[folds, train_codes], from_all_folds[test_codes]


def _resample_by_weight(rows: Indices, weights: Floats) -> Indices:
    """Return ``len(rows)`` of the rows, each repeated in proportion to its weight.

    This is systematic resampling. Its offset is fixed at a half, so it draws nothing at
    random. A row of small weight may be left out.
    """
    cumulative = np.cumsum(weights) * (len(rows) / weights.sum())
    return rows[np.searchsorted(cumulative, np.arange(len(rows)) + 0.5)]


def _predict(model: Any, rows: Any) -> Predictions:
    """Return a fitted classifier's predictions for some rows. Its class 0 is X.

    The margin comes from ``predict_proba`` if the model has it, else from
    ``decision_function``, and else from the predicted class alone.
    """
    predicts_x = model.predict(rows) == 0
    if hasattr(model, "predict_proba"):
        margin = probability = model.predict_proba(rows)[:, 0]
    elif hasattr(model, "decision_function"):
        margin = -model.decision_function(rows)
        probability = expit(margin)
    else:
        margin = probability = predicts_x.astype(np.float64)
    if np.isnan(margin).any():
        raise ValueError(
            f"{type(model).__name__} predicts NaN for these data. Use another "
            "classifier, or drop the constant columns."
        )
    return Predictions(margin, probability, predicts_x)
