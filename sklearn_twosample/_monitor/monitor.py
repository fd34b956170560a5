"""The estimator that watches periods as they come."""

from collections.abc import Iterable
from dataclasses import KW_ONLY
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from sklearn.utils.validation import check_is_fitted

from .._base import forget
from .._estimator import Estimator
from .._formats.chain import OF_MONITORS
from .._input.declaration import declares_parameters
from .._input.equality import plain
from .._input.parameters import (
    SEED,
    check_parameters,
    integer,
    integer_seed,
    parameter,
)
from .._input.samples import feature_attributes
from .._input.text import quoted
from .._input.times import Periods
from .._time.periods import in_time_order
from .._typing import Floats, Seed
from .._warnings import warn
from .._words import alarms as words
from .._words.text import listed, wrapped
from .batches import check_is_later, in_known_order, read_batch
from .bins import choose_bins
from .reference import ENOUGH_PERIODS, FEWEST_PERIODS, latest_periods, take_as_reference
from .storage import restored, stored
from .summaries import count_traits, outgrown_columns, summarize
from .watch import Watch


@declares_parameters()
class DriftMonitor(Estimator):
    """Watch a table period by period, with a promised run length between false alarms.

    Periods differ from each other even without drift, so each one is ranked among the
    earlier ones, column by column. Summaries are stored, and no rows. See
    :ref:`monitoring`.

    Parameters
    ----------
    run_length : int, default=1000
        Without drift, alarms are at least this many periods apart on average. A cycle
        and autocorrelation in the reference are allowed for, approximately, and
        ``fit`` warns where they cannot be.
    random_state : int, Generator or RandomState, default=None
        Breaks ties between periods.

    Attributes
    ----------
    alarm_ : bool
        Whether an alarm stands. It does until :meth:`reset` or :meth:`accept`.
    results_ : dict of columns
        For each ``feature`` in the standing alarm: ``since``, the estimated start of
        its change; ``alarm_time``; the ``rule``, "evidence" or "extreme"; and a
        ``description`` of the periods between those two times.
    history_ : dict of columns
        For each period after the reference: its ``time``, ``n_rows``, the ``evidence``,
        which raises an alarm at 1, the ``feature`` with most of it, and whether an
        ``alarm`` stood.
    feature_evidence_ : ndarray of shape (n_periods, n_features)
        Each column's part of the evidence.
    n_features_in_ : int
        The number of columns, without the time.
    feature_names_in_ : ndarray of shape (n_features,)
        Their names, if they are all strings.

    See Also
    --------
    DriftDisplay : The evidence over time.
    TwoSampleReport : How two sets of rows differ, in full.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_twosample import DriftMonitor
    >>> X = np.random.default_rng(0).normal(size=(6000, 2))
    >>> day = np.arange(6000) // 100
    >>> X[day >= 50, 1] += 1
    >>> monitor = DriftMonitor(random_state=0).fit(X[:4000], time=day[:4000])
    >>> monitor.partial_fit(X[4000:], time=day[4000:]).alarm_
    True
    >>> monitor.results_["feature"].tolist(), monitor.results_["since"].tolist()
    ([1], [50])
    """

    run_length: int = parameter(1000, integer(2))
    _: KW_ONLY
    random_state: Seed = parameter(None, SEED)

    _upgrades = OF_MONITORS

    def fit(self, X: Any, y: Any = None, *, time: Any = None) -> Self:
        """Learn what normal periods look like, and forget all earlier ones.

        Parameters
        ----------
        X : array-like or frame
            The reference: at least 10 periods, and better 50.
        y : None
            Must be None.
        time : str or array-like of shape (n_rows,), default=None
            A column's name, or a value for each row. Rows with one time are one
            period. With None, each row is a period.

        Returns
        -------
        self : object
            The fitted monitor.
        """
        forget(self)
        check_parameters(self)
        _refuse_labels(y)
        reference = latest_periods(read_batch(X, time))
        table = reference.table
        n_columns = table.values.shape[1]
        bins = [choose_bins(table, j, reference.codes) for j in range(n_columns)]
        watch = Watch(
            run_length=int(self.run_length),
            seed=integer_seed(self.random_state),
            labels=[plain(label) for label in table.labels] if table.labels else None,
            bins=bins,
            time_name=plain(time) if np.isscalar(time) else None,
            is_timed=reference.is_timed,
            times=reference.values,
            summaries=summarize(table, reference.codes, bins),
            trait_counts=count_traits(table, reference.codes),
            normal=list(range(len(reference.values))),
        )
        take_as_reference(watch)
        self.__dict__.update(feature_attributes(n_columns, table.labels))
        self.feature_evidence_: Floats = np.empty((0, n_columns))
        self.history_ = {
            "time": np.empty(0, object),
            "n_rows": np.empty(0, int),
            "evidence": np.empty(0, float),
            "feature": np.empty(0, object),
            "alarm": np.empty(0, bool),
        }
        return self._store(watch)

    def partial_fit(self, X: Any, y: Any = None, *, time: Any = None) -> Self:
        """Add one or more whole periods. If they are refused, nothing changes.

        Parameters
        ----------
        X : array-like or frame
            Rows with the reference's columns, later than all that were seen.
        y : None
            Must be None.
        time : str or array-like of shape (n_rows,), default=None
            As in :meth:`fit`. If a column was named there, it need not be again.

        Returns
        -------
        self : object
            The monitor.
        """
        watch = self._watch()
        _refuse_labels(y)
        batch = read_batch(X, watch.time_name if time is None else time)
        _check_is_timed_alike(batch, watch)
        table = in_known_order(batch.table, watch.labels, len(watch.bins))
        if batch.is_timed:
            times = batch.values
            check_is_later(times[0], watch.times[-1])
        else:
            times = [watch.times[-1] + 1 + position for position in batch.values]

        n_seen = len(watch.times)
        watch.append(
            times,
            summarize(table, batch.codes, watch.bins),
            count_traits(table, batch.codes),
        )
        table, edges = in_time_order(table, batch.codes)
        evidence = np.empty((len(times), len(watch.bins)))
        has_alarm = np.empty(len(times), bool)
        for k in range(len(times)):
            rows = table.rows(np.arange(edges[k], edges[k + 1]))
            evidence[k] = watch.step(n_seen + k, rows)
            has_alarm[k] = bool(watch.alarms)

        new_history = {
            "time": _objects(times),
            "n_rows": np.diff(edges),
            "evidence": evidence.sum(axis=1),
            "feature": _objects(watch.names)[evidence.argmax(axis=1)],
            "alarm": has_alarm,
        }
        self.history_ = {
            key: np.append(column, new_history[key])
            for key, column in self.history_.items()
        }
        self.feature_evidence_ = np.vstack([self.feature_evidence_, evidence])
        return self._store(watch)

    def reset(self) -> Self:
        """End the alarm, and go on with the old normal.

        The evidence starts again from 0. The periods since the change began do not
        count as normal, so a change that lasts raises a new alarm.

        Returns
        -------
        self : object
            The monitor.
        """
        watch = self._watch()
        if watch.alarms:
            first_onset = min(alarm.onset for alarm in watch.alarms)
            watch.normal = [period for period in watch.normal if period < first_onset]
        watch.restart()
        return self._store(watch)

    def accept(self) -> Self:
        """End the alarm, and take the periods since the change as the reference.

        It needs at least 10 periods since the change, counted from the latest ``since``
        of ``results_``. If there are 40 such periods or more, the cycle and the
        autocorrelation are estimated again from them; otherwise the old ones are kept.
        The bins always stay as they are. To choose those anew too, call :meth:`fit`.

        Returns
        -------
        self : object
            The monitor.
        """
        watch = self._watch()
        if not watch.alarms:
            raise ValueError(
                "No alarm stands, so there is no new normal to accept. To change the "
                "reference, call fit."
            )
        onset = max(alarm.onset for alarm in watch.alarms)
        watch.normal = list(range(onset, len(watch.times)))
        if len(watch.normal) < FEWEST_PERIODS:
            raise ValueError(
                f"A new normal needs {FEWEST_PERIODS} periods, and has "
                f"{len(watch.normal)} since {watch.times[onset]}. Go on with "
                "partial_fit, and accept it then."
            )
        outgrown = outgrown_columns(watch.summaries, onset, watch.bins)
        if outgrown:
            names = listed([quoted(watch.names[j]) for j in outgrown])
            warn(
                f"Most values of {names} now lie outside the reference's bins, where "
                "further drift cannot be seen. Call fit on the recent rows."
            )
        take_as_reference(watch)
        return self._store(watch)

    def summary(self) -> str:
        """Say whether an alarm stands and, if so, which columns moved, how and when.

        Returns
        -------
        text : str
            A few sentences.
        """
        watch = self._watch()
        times = self.history_["time"]
        if not len(times):
            lines = [words.NOTHING_WATCHED]
        elif watch.alarms:
            columns = [
                words.AlarmLine(
                    quoted(watch.names[alarm.column]),
                    watch.times[alarm.onset],
                    watch.times[alarm.period],
                    alarm.description,
                )
                for alarm in watch.alarms
            ]
            lines = words.alarm(columns, len(times), times[-1])
        else:
            lines = [words.no_alarm(len(times), times[-1])]
        if len(watch.normal) < ENOUGH_PERIODS and not watch.alarms:
            lines.append(words.few_normal_periods(len(watch.normal), ENOUGH_PERIODS))
        return wrapped(lines + watch.notes)

    def _watch(self) -> Watch:
        """Return a new ``Watch`` that is made from the stored state.

        The caller may change it freely. The monitor itself changes only when the watch
        is passed to ``_store``, so an error before then changes nothing.
        """
        check_is_fitted(self, "_state_")
        return restored(self._state_)

    def _store(self, watch: Watch) -> Self:
        """Save the watch as the stored state, and set ``alarm_`` and ``results_``."""
        alarms = watch.alarms
        self._state_ = stored(watch)
        self.alarm_ = bool(alarms)
        self.results_ = {
            "feature": _objects(watch.names[alarm.column] for alarm in alarms),
            "since": _objects(watch.times[alarm.onset] for alarm in alarms),
            "alarm_time": _objects(watch.times[alarm.period] for alarm in alarms),
            "rule": _objects(alarm.rule for alarm in alarms),
            "description": _objects(alarm.description for alarm in alarms),
        }
        return self


def column_labels(monitor: DriftMonitor) -> list[Any]:
    """Return a fitted monitor's column labels, or their positions if there are none."""
    return monitor._watch().names


def _objects(values: Iterable[Any]) -> NDArray[Any]:
    """Return a vector of the values as they are, even if they are tuples."""
    return np.fromiter(values, object)


def _check_is_timed_alike(batch: Periods, watch: Watch) -> None:
    """Raise unless the batch and the reference both have times, or neither has."""
    if watch.is_timed and not batch.is_timed:
        raise ValueError(
            "The reference had times, so pass time, with a value for each row."
        )
    if batch.is_timed and not watch.is_timed:
        raise ValueError(
            "The reference had no times, so each row is a period. Leave time out, or "
            "pass it to fit as well."
        )


def _refuse_labels(y: Any) -> None:
    if y is not None:
        raise ValueError(
            "DriftMonitor takes one table. Pass times by keyword, as time=..., and "
            "later rows to partial_fit. To watch a target, make it a column."
        )
