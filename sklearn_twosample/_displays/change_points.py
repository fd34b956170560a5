"""Columns over time, with the changes that were found."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from numbers import Real
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from sklearn.utils.validation import check_is_fitted

from .._change_points.detector import ChangePointDetector
from .._docstrings import documented
from .._geometry.scaling import as_dense
from .._input.parameters import check, integer
from .._input.times import read_periods
from .._typing import Floats, Indices
from .base import HIGHLIGHT, Display, legend_below_title, short_labels

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_POINTS = 1000


@documented
@dataclass(repr=False, eq=False)
class ChangePointDisplay(Display):
    """The columns that moved, over time, with each change. Use :meth:`from_estimator`.

    Parameters
    ----------
    times : sequence of length n_periods
        The periods' times, in order.
    curves : dict of ndarray of shape (n_periods,)
        By name, a value for each period. Each is drawn on a scale of its own.
    changes : ndarray of shape (n_changes, 3)
        The period of each change, and the two ends of its range.
    trends : sequence of str, default=()
        The curves that have no level within a segment, so that none is drawn.

    Attributes
    ----------
    {display}
    """

    times: Any
    curves: dict[str, Floats]
    changes: Indices
    trends: Sequence[str] = ()

    @classmethod
    @documented
    def from_estimator(
        cls,
        estimator: ChangePointDetector,
        X: Any,
        *,
        time: Any = None,
        max_features: int = 5,
        ax: "Axes | None" = None,
    ) -> Self:
        """Plot each period's mean, or its share of a category or of missing values.

        Parameters
        ----------
        estimator : ChangePointDetector
            A fitted detector.
        X, time : object
            What it was fitted on.
        max_features : int, default=5
            The most columns to show.
        {ax_and_display}
        """
        if not isinstance(estimator, ChangePointDetector):
            kind = type(estimator).__name__
            raise ValueError(f"Expected a fitted ChangePointDetector; got {kind}.")
        check_is_fitted(estimator)
        check("from_estimator", locals(), max_features=integer(1))
        fitted, periods = dict(vars(estimator)), read_periods(X, time)
        table, codes = periods.table, periods.codes
        places = {value: k for k, value in enumerate(periods.values)}
        ends = [fitted["results_"][f"time{end}"] for end in ("", "_low", "_high")]
        changes = np.array([[places.get(t, -1) for t in own] for own in ends], np.intp)
        labels = np.searchsorted(changes[0], codes, "right")
        if table.values.shape[1] != fitted["n_features_in_"] or not np.array_equal(
            labels, fitted["labels_"]
        ):
            raise ValueError(
                "Pass the same X and time that the detector was fitted on."
            )
        curves, trends = {}, []
        for j, aspect, level in _shown(fitted)[:max_features]:
            values = as_dense(table.values[:, [j]], "A plot").ravel()
            name = str(table.labels[j]) if table.labels else f"Column {j}"
            if aspect == "missing":
                name, values = f"{name} missing", np.isnan(values)
            elif table.kind(j).name == "category":
                name, values = (
                    f"{name} = {table.kind(j).levels[level]}",
                    values == level,
                )
            curves[name] = _means(values, codes)
            if j in fitted["_explanation_"]["trends"]:
                trends.append(name)
        return cls(periods.values, curves, changes.T, trends).plot(ax)

    def _draw(self, ax: "Axes") -> None:
        count = len(self.times)
        is_drawable = isinstance(self.times[0], Real | datetime.date)
        times = self.times if is_drawable else range(count)
        step, edges = -(-count // _MOST_POINTS), [0, *self.changes[:, 0], count]
        for k, (name, curve) in enumerate(self.curves.items()):
            points = _means(curve, np.arange(count) // step)
            if np.isnan(points).all():
                continue
            low, high = np.nanmin(points), np.nanmax(points)
            scale = 0.8 / (high - low or 1)
            ax.plot(times[::step], (points - low) * scale - k - 0.4, c="0.55", lw=0.8)
            if name in self.trends:
                continue
            levels = _means(curve, np.repeat(range(len(edges) - 1), np.diff(edges)))
            for (start, stop), level in zip(pairwise(edges), levels, strict=True):
                height = (level - low) * scale - k - 0.4
                ax.plot([times[start], times[stop - 1]], [height] * 2, c="0.1", lw=1.2)
        for k, (at, first, last) in enumerate(self.changes):
            line, span = (None, None) if k else ("change", "its range")
            ax.axvline(times[at], color=HIGHLIGHT, lw=1.2, label=line)
            ax.axvspan(
                times[first], times[last], color=HIGHLIGHT, alpha=0.2, lw=0, label=span
            )
        ax.set_yticks(-np.arange(len(self.curves)), short_labels(list(self.curves)))
        ax.set_xlabel("Time" if is_drawable else "Period")
        if isinstance(times[0], datetime.date):
            from matplotlib.dates import ConciseDateFormatter

            locator: Any = ax.xaxis.get_major_locator()
            ax.xaxis.set_major_formatter(ConciseDateFormatter(locator))
        if len(self.changes):
            legend_below_title(ax, "Changes over time")
        else:
            ax.set_title("No change was found")


def _shown(fitted: dict[str, Any]) -> list[tuple[int, str, int]]:
    """Each change's clearest column first; then trends, seasons, or else any."""
    kept, chosen = fitted["_explanation_"], dict[int, tuple[int, str, int]]()
    ranked = [pair for own in kept["movements"] for pair in enumerate(own)]
    for _, movement in sorted(ranked, key=lambda pair: pair[0]):
        column, aspect, level, *_, of = movement
        chosen.setdefault(column, (column, aspect if of == "mean" else of, level))
    for j in kept["columns"] or range(fitted["n_features_in_"]):
        chosen.setdefault(j, (j, "mean", 0))
    return list(chosen.values())


def _means(values: Any, codes: Indices) -> Floats:
    is_known = np.isfinite(values)
    sums = np.bincount(codes, np.where(is_known, values, 0))
    counts = np.bincount(codes, is_known)
    return sums / np.where(counts > 0, counts, np.nan)
