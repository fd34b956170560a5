"""A monitor's evidence over time."""

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from sklearn.utils.validation import check_is_fitted

from .._docstrings import documented
from .._monitor.monitor import DriftMonitor, column_labels
from .._palette import HIGHLIGHT, REST, color_of
from .._typing import Floats
from .base import Display, legend_below_title, short_labels

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: Further columns are drawn in grey, so that the legend stays short.
_MOST_NAMED = 5
#: Evidence is drawn up to here. A longer axis would flatten what is near the threshold.
_CEILING = 1e4


@documented
@dataclass(repr=False, eq=False)
class DriftDisplay(Display):
    """The evidence of drift in each period. Use :meth:`from_estimator`.

    The first five columns of the standing alarm are in colour, with a dotted line
    where a change began and a dot where it joined the alarm. A cross marks one extreme
    period, which needs no evidence. Evidence is drawn up to 10,000. It falls again as
    the changed periods grow common, so a fall does not mean that the change is over.

    Parameters
    ----------
    history : dict of columns
        The ``history_`` of a :class:`DriftMonitor`.
    feature_evidence : ndarray of shape (n_periods, n_features)
        Each column's part of the evidence.
    names : list
        The columns' names.
    results : dict of columns
        The monitor's ``results_``.

    Attributes
    ----------
    {display}
    """

    history: Mapping[str, Any]
    feature_evidence: Floats
    names: Sequence[Any]
    results: Mapping[str, Any]

    @classmethod
    @documented
    def from_estimator(cls, estimator: Any, *, ax: "Axes | None" = None) -> Self:
        """Plot the periods that a monitor has watched.

        Parameters
        ----------
        estimator : DriftMonitor
            A monitor, after at least one ``partial_fit``.
        {ax_and_display}
        """
        if not isinstance(estimator, DriftMonitor):
            raise ValueError(
                f"Expected a DriftMonitor; got {type(estimator).__name__}."
            )
        check_is_fitted(estimator)
        evidence = estimator.feature_evidence_
        if len(evidence) == 0:
            raise ValueError("This monitor has watched no periods. Call partial_fit.")
        names = column_labels(estimator)
        return cls(estimator.history_, evidence, names, estimator.results_).plot(ax)

    def _draw(self, ax: "Axes") -> None:
        """Draw the evidence on a log scale, on which an alarm begins at 1."""
        from matplotlib import dates

        times = list(self.history["time"])
        is_dated = isinstance(times[0], datetime.date | np.datetime64)
        if is_dated:
            x = dates.date2num(times)
        else:
            x = np.array([_as_number(time) for time in times])
        total = np.minimum(self.history["evidence"], _CEILING)
        ax.plot(x, total, color="0.55", lw=2.5, marker=".", ms=3, label="all columns")
        self._draw_alarming_columns(ax, x)
        ax.axhline(1, color=HIGHLIGHT, ls="--", lw=1, label="threshold")
        self._shade_alarms(ax, x)

        ax.set(yscale="log", ylabel="Evidence", xlabel="Period")
        # The axis holds the total and the threshold, with a margin on either side.
        ax.set_ylim(min(total.min(), 0.1) / 10, 3 * max(total.max(), 1))
        if is_dated:
            zone = getattr(times[0], "tzinfo", None)
            locator = dates.AutoDateLocator(zone)
            ax.xaxis.set_major_locator(locator)
            ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, zone))
        legend_below_title(ax, "Evidence of drift")

    def _draw_alarming_columns(self, ax: "Axes", x: Floats) -> None:
        """Draw the evidence of each column in the standing alarm.

        ``x`` has the position of each period.
        """
        # A column that moved twice has two findings, and one line.
        features = list(dict.fromkeys(self.results["feature"]))
        named, unnamed = features[:_MOST_NAMED], features[_MOST_NAMED:]
        labels = short_labels(named)
        for index, feature in enumerate(named):
            color = color_of(index)
            evidence = self._evidence_of(feature)
            ax.plot(x, evidence, color=color, lw=1.2, label=labels[index])
            self._mark_findings(ax, x, feature, color)
        for index, feature in enumerate(unnamed):
            (line,) = ax.plot(x, self._evidence_of(feature), color=REST, lw=0.5)
            if index == 0:
                line.set_label(f"{len(unnamed)} more")
        # Lines without points explain the marks in the legend, in a neutral colour.
        if features:
            ax.plot([], [], ":", color="0.3", label="estimated start")
        if "extreme" in list(self.results["rule"]):
            ax.plot([], [], "X", color="0.3", label="extreme period")

    def _evidence_of(self, feature: Any) -> Floats:
        """Return a column's evidence in each period, cut off at the ceiling."""
        column = list(self.names).index(feature)
        return np.minimum(np.asarray(self.feature_evidence)[:, column], _CEILING)

    def _mark_findings(self, ax: "Axes", x: Floats, feature: Any, color: str) -> None:
        """Mark where each of a column's changes began, and where it raised an alarm."""
        times = list(self.history["time"])
        evidence = self._evidence_of(feature)
        for row, label in enumerate(self.results["feature"]):
            if label != feature:
                continue
            alarm = times.index(self.results["alarm_time"][row])
            start = times.index(self.results["since"][row])
            marker = "X" if self.results["rule"][row] == "extreme" else "o"
            ax.plot(x[alarm], evidence[alarm], marker, color=color)
            ax.axvline(x[start], color=color, ls=":")

    def _shade_alarms(self, ax: "Axes", x: Floats) -> None:
        """Shade each stretch of periods in which an alarm stood."""
        # Each period is shaded to half-way to the next, so that a lone one shows.
        margin = np.diff(x).min() / 2 if len(x) > 1 else 0.5
        # With no alarm added at both ends, the switches are starts and stops in turn.
        switches = np.flatnonzero(np.diff(np.pad(self.history["alarm"], 1)))
        for index, (start, stop) in enumerate(switches.reshape(-1, 2)):
            left, right = x[start] - margin, x[stop - 1] + margin
            span = ax.axvspan(left, right, color=HIGHLIGHT, alpha=0.1, lw=0)
            if index == 0:
                span.set_label("alarm")


def _as_number(time: Any) -> float:
    """Return the position of a time that is no date. A duration is in seconds."""
    return time.total_seconds() if isinstance(time, datetime.timedelta) else float(time)
