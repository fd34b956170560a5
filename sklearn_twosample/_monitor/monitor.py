"""The estimator that watches periods as they come."""

from dataclasses import KW_ONLY
from typing import Any, Self

import numpy as np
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
from .._typing import Floats, Seed
from .._warnings import warn
from .._words.values import listed
from .batches import check_is_later, in_known_order, read_batch
from .bins import choose_bins
from .reference import FEWEST_PERIODS, latest, take_as_reference
from .storage import restored, stored
from .summaries import outgrown, summarize
from .watch import Watch
from .words import summary_of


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
        _refuse(y)
        reference = latest(read_batch(X, time))
        table, codes, size = reference.table, reference.codes, len(reference.values)
        width = table.values.shape[1]
        bins = [choose_bins(table, j, codes) for j in range(width)]
        watch = Watch(
            run_length=int(self.run_length),
            seed=integer_seed(self.random_state),
            labels=table.labels and list(map(plain, table.labels)),
            bins=bins,
            time_name=plain(time) if np.isscalar(time) else None,
            is_timed=reference.is_timed,
            times=reference.values,
            arrays=tuple(summarize(table, codes, bins)),
            normal=list(range(size)),
        )
        take_as_reference(watch)
        self.__dict__.update(feature_attributes(width, table.labels))
        self.feature_evidence_: Floats = np.empty((0, width))
        dtypes = {"time": object, "n_rows": int, "evidence": float, "feature": object}
        self.history_ = {
            k: np.empty(0, v) for k, v in (dtypes | {"alarm": bool}).items()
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
        _refuse(y)
        batch = read_batch(X, watch.time_name if time is None else time)
        if batch.is_timed != watch.is_timed:
            raise ValueError(
                "The reference had times, so pass time, with a value for each row."
                if watch.is_timed
                else "The reference had no times, so each row is a period. Leave time "
                "out, or pass it to fit as well."
            )
        table = in_known_order(batch.table, watch.labels, len(watch.bins))
        times = batch.values
        if batch.is_timed:
            check_is_later(times[0], watch.times[-1])
        else:
            times = [watch.times[-1] + 1 + k for k in times]
        start, sizes = len(watch.times), np.bincount(batch.codes)
        watch.append(times, summarize(table, batch.codes, watch.bins))
        rows = np.split(np.argsort(batch.codes, kind="stable"), sizes.cumsum()[:-1])
        parts, alarms = np.empty((len(times), len(watch.bins))), []
        for k, own in enumerate(rows):
            parts[k] = watch.step(start + k, table.rows(own))
            alarms.append(bool(watch.findings))
        new: dict[str, Any] = {
            "time": np.fromiter(times, object),
            "n_rows": sizes,
            "evidence": parts.sum(axis=1),
            "feature": np.fromiter(watch.names, object)[parts.argmax(axis=1)],
            "alarm": alarms,
        }
        self.history_ = {k: np.append(v, new[k]) for k, v in self.history_.items()}
        self.feature_evidence_ = np.vstack([self.feature_evidence_, parts])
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
        if watch.findings:
            watch.normal = [k for k in watch.normal if k < watch.onset]
        watch.restart()
        return self._store(watch)

    def accept(self) -> Self:
        """End the alarm, and take the periods since the change as the reference.

        It needs 10 of them, counted from the latest ``since`` of ``results_``. The
        bins stay as they are, and so do the cycle and the autocorrelation unless there
        are 40. To choose all anew, call :meth:`fit`.

        Returns
        -------
        self : object
            The monitor.
        """
        watch = self._watch()
        if not watch.findings:
            raise ValueError(
                "No alarm stands, so there is no new normal to accept. To change the "
                "reference, call fit."
            )
        onset = max(finding[1] for finding in watch.findings)
        watch.normal = list(range(onset, len(watch.times)))
        if len(watch.normal) < FEWEST_PERIODS:
            raise ValueError(
                f"A new normal needs {FEWEST_PERIODS} periods, and has "
                f"{len(watch.normal)} since {watch.times[onset]}. Go on with "
                "partial_fit, and accept it then."
            )
        if lost := outgrown(watch.summaries, onset, watch.bins):
            warn(
                f"Most values of {listed([quoted(watch.names[j]) for j in lost])} now "
                "lie outside the reference's bins, where further drift cannot be "
                "seen. Call fit on the recent rows."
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
        return summary_of(self, len(watch.normal), watch.notes)

    def _watch(self) -> Watch:
        """A copy to work on, so that an error leaves the monitor as it was."""
        check_is_fitted(self, "_state_")
        return restored(self._state_)

    def _store(self, watch: Watch) -> Self:
        self._state_ = stored(watch)
        self.alarm_ = bool(watch.findings)
        rows = [
            (watch.names[j], watch.times[onset], watch.times[period], rule, words)
            for j, onset, period, rule, words in watch.findings
        ]
        keys = "feature", "since", "alarm_time", "rule", "description"
        self.results_ = {
            key: np.fromiter((row[k] for row in rows), object)
            for k, key in enumerate(keys)
        }
        return self


def _refuse(y: Any) -> None:
    if y is not None:
        raise ValueError(
            "DriftMonitor takes one table. Pass times by keyword, as time=..., and "
            "later rows to partial_fit. To watch a target, make it a column."
        )
