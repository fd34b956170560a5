"""A monitor's evidence over time."""

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from sklearn.utils.validation import check_is_fitted

from .._docstrings import documented
from .._monitor.monitor import DriftMonitor
from .._palette import REST, color_of
from .._typing import Floats
from .base import HIGHLIGHT, Display, legend_below_title, short_labels

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_NAMED, _CEILING = 5, 1e4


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
        if not len(parts := estimator.feature_evidence_):
            raise ValueError("This monitor has watched no periods. Call partial_fit.")
        names = estimator._watch().names
        return cls(estimator.history_, parts, names, estimator.results_).plot(ax)

    def _draw(self, ax: "Axes") -> None:
        from matplotlib import dates

        times = list(self.history["time"])
        is_dated = isinstance(times[0], datetime.date | np.datetime64)
        x = dates.date2num(times) if is_dated else np.array(list(map(_number, times)))
        total = np.minimum(self.history["evidence"], _CEILING)
        parts = np.minimum(self.feature_evidence, _CEILING)
        ax.plot(x, total, color="0.55", lw=2.5, marker=".", ms=3, label="all columns")
        self._draw_findings(ax, x, parts)
        ax.axhline(1, color=HIGHLIGHT, ls="--", lw=1, label="threshold")
        if (alarm := self.history["alarm"]).any():
            # Each period is shaded to half-way to the next, so that a lone one shows.
            half = np.diff(x).min() / 2 if len(x) > 1 else 0.5
            ends = np.flatnonzero(np.diff(np.r_[False, alarm, False])).reshape(-1, 2)
            for k, (start, stop) in enumerate(ends):
                span, label = (x[start] - half, x[stop - 1] + half), "_" * k + "alarm"
                ax.axvspan(*span, color=HIGHLIGHT, alpha=0.1, lw=0, label=label)
        ax.set(yscale="log", ylabel="Evidence", xlabel="Period")
        ax.set_ylim(min(total.min(), 0.1) / 10, 3 * max(total.max(), 1))
        if is_dated:
            zone = getattr(times[0], "tzinfo", None)
            ax.xaxis.set_major_locator(locator := dates.AutoDateLocator(zone))
            ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, zone))
        legend_below_title(ax, "Evidence of drift")

    def _draw_findings(self, ax: "Axes", x: Floats, parts: Floats) -> None:
        times, features = list(self.history["time"]), list(self.results["feature"])
        # A column that moved twice has two findings, and one line.
        named = list(dict.fromkeys(features))
        labels = short_labels(list(map(str, named[:_MOST_NAMED])))
        for k, name in enumerate(named):
            own = parts[:, list(self.names).index(name)]
            if k >= _MOST_NAMED:
                label = "_" * (k > _MOST_NAMED) + f"{len(named) - _MOST_NAMED} more"
                ax.plot(x, own, color=REST, lw=0.5, label=label)
                continue
            ax.plot(x, own, color=color_of(k), lw=1.2, label=labels[k])
            for row in (row for row, found in enumerate(features) if found == name):
                at = times.index(self.results["alarm_time"][row])
                is_extreme = self.results["rule"][row] == "extreme"
                ax.plot(x[at], own[at], "X" if is_extreme else "o", color=color_of(k))
                since = x[times.index(self.results["since"][row])]
                ax.axvline(since, color=color_of(k), ls=":")
        if named:
            ax.plot([], [], ":", color="0.3", label="estimated start")
        if "extreme" in list(self.results["rule"]):
            ax.plot([], [], "X", color="0.3", label="extreme period")


def _number(time: Any) -> float:
    return time.total_seconds() if isinstance(time, datetime.timedelta) else float(time)
