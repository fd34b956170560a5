"""The estimator that finds change points."""

from dataclasses import KW_ONLY, field, replace
from typing import Any, Self

from sklearn.utils.validation import check_is_fitted

from .._base import forget
from .._compare.finding import Finding
from .._estimator import Estimator
from .._formats.chain import OF_DETECTORS
from .._geometry.scaling import as_dense
from .._input import parameters
from .._input.declaration import declares_parameters
from .._input.parameters import check_parameters, parameter
from .._input.samples import feature_attributes
from .._input.times import read_periods
from .._time.periods import in_time_order
from .._typing import Seed
from .._warnings import warn
from .analysis import analyse
from .results import StoredAnalysis, attributes
from .summary import summarize

#: The search keeps one feature for every four periods, and a segment needs two.
_FEWEST_PERIODS = 8
#: ``fit`` warns if it finds at least 6 changes while the periods have fewer than 2 rows
#: on average. Such changes are likely to be the edges of batches of rows.
_MANY_CHANGES, _FEW_ROWS_PER_PERIOD = 6, 2


@declares_parameters()
class ChangePointDetector(Estimator):
    """When the distribution of a table's rows changed, and in which columns.

    It takes numbers, categories and missing values, and allows for serial dependence
    and for rows that share a period. A smooth trend or a season is reported as such,
    and is no change. See :ref:`change_points`.

    Parameters
    ----------
    alpha : float, default=0.05
        The chance of finding a change in a series that has none.
    random_state : int, Generator or RandomState, default=None
        For the permutations, and the rows at which kernels are centred.

    Attributes
    ----------
    change_points_ : ndarray of shape (n_changes,)
        In time order, the position of each new segment's first row.
    change_times_ : list
        The time of each of those rows.
    labels_ : ndarray of shape (n_rows,)
        Each row's segment, in the order that the rows were given.
    pvalue_ : float
        For any change at all. It is from permutations if the periods are independent,
        and approximate if not.
    results_ : dict of columns
        For each change: its ``time``; ``time_low`` and ``time_high``, a range of about
        95%; a ``pvalue`` that allows for the search; its ``kind``, "step" or "break in
        trend"; and the ``features`` that moved, from the clearest.
    movements_ : dict of columns
        For each ``change`` (its index) and ``feature`` that moved: the ``aspect``
        ("mean", "median", "spread", "missing", or the "share" of a ``level``), and its
        value in the segments ``before`` and ``after``. A column with a trend has
        instead its "level" or "slope" on the two sides of the change, or its "noise".
        The share of values that are "infinity", or "minus_infinity", is an aspect too.
    trends_ : list
        The columns that move smoothly within a segment.
    seasons_ : dict of columns
        Each cycle's ``length`` in periods, and its ``features``.
    n_periods_ : int
        The number of distinct times.
    n_features_in_ : int
        The number of columns, without that of the time.
    feature_names_in_ : ndarray of shape (n_features,)
        Their names, if they are all strings.

    See Also
    --------
    ChangePointDisplay : Plots the changes.
    TwoSampleReport : Says in full how two segments differ.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_twosample import ChangePointDetector
    >>> X = np.random.default_rng(1).normal(size=(300, 3))
    >>> X[120:, 1] += 4
    >>> detector = ChangePointDetector(random_state=0).fit(X)
    >>> detector.change_times_, detector.results_["features"]
    ([120], [[1]])
    """

    alpha: float = parameter(0.05, parameters.PROPORTION)
    _: KW_ONLY
    random_state: Seed = parameter(None, parameters.SEED)

    pvalue_: float = field(init=False)
    n_periods_: int = field(init=False)
    results_: dict[str, Any] = field(init=False)
    _explanation_: StoredAnalysis = field(init=False)

    _upgrades = OF_DETECTORS

    def fit(self, X: Any, y: None = None, *, time: Any = None) -> Self:
        """Find the changes.

        Parameters
        ----------
        X : array-like or frame
            The rows, in any order if ``time`` is given.
        y : None
            Not used; it is here for pipelines.
        time : str or array-like, default=None
            A column's name, or a value for each row. Rows with one time are one
            period. None takes each row for a period, in the order given.

        Returns
        -------
        self : object
            The fitted detector.
        """
        forget(self)
        check_parameters(self)
        if y is not None:
            raise ValueError(
                "ChangePointDetector takes no labels or second sample. Pass times by "
                "name, as in fit(X, time='date')."
            )
        periods = read_periods(X, time)
        n_periods = len(periods.values)
        if n_periods < _FEWEST_PERIODS:
            unit = "distinct times" if periods.is_timed else "rows"
            raise ValueError(
                f"Finding changes takes at least {_FEWEST_PERIODS} {unit}; got "
                f"{n_periods}. Use finer times, or compare the periods with "
                "PostHocTest."
            )
        values = as_dense(periods.table.values, "ChangePointDetector")
        table = replace(periods.table, values=values)
        table, edges = in_time_order(table, periods.codes)
        seed = parameters.integer_seed(self.random_state)
        analysis = analyse(table, edges, periods.values, self.alpha, seed)
        has_single_rows = len(values) < _FEW_ROWS_PER_PERIOD * n_periods
        if has_single_rows and len(analysis.places) >= _MANY_CHANGES:
            warn(
                "Each row counts as a period of its own, so a day's or a batch's own "
                "level, or a weekend, counts as a change. If rows come in such "
                "batches, pass time, rounded to the batch, such as the day."
            )
        self.__dict__.update(feature_attributes(table.values.shape[1], table.labels))
        self.__dict__.update(attributes(analysis, table, periods, edges))
        return self

    def summary(self) -> str:
        """Say when the rows changed, and how.

        Returns
        -------
        text : str
            Each change with its first few columns, then any trend or season.
        """
        check_is_fitted(self)
        return summarize(
            self._explanation_, self.results_, self.n_periods_, self.pvalue_
        )


def findings_of(detector: ChangePointDetector) -> list[list[Finding]]:
    """Return what moved at each of a fitted detector's changes, from the clearest."""
    movements = detector._explanation_["movements"]
    return [[Finding.restored(stored) for stored in change] for change in movements]


def named_columns(detector: ChangePointDetector) -> list[int]:
    """Return the places of the columns that a fitted detector's summary can name."""
    return list(detector._explanation_["columns"])
