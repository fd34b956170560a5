"""Columns over time, with the changes that were found."""

import datetime
import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from numbers import Real
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from sklearn.utils.validation import check_is_fitted

from .._change_points.detector import ChangePointDetector, findings_of, named_columns
from .._compare.aspects import TRAITS, Aspect
from .._compare.finding import Finding
from .._compare.sets import MISSING
from .._docstrings import documented
from .._geometry.scaling import as_dense
from .._input.parameters import check, integer
from .._input.tables import Table
from .._input.times import Periods, read_periods
from .._palette import HIGHLIGHT
from .._typing import Floats, Indices
from .._words.findings import TRAIT_WORDS
from .base import Display, legend_below_title, short_labels

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: A curve of more periods is drawn as the means of neighbouring ones.
_MOST_POINTS = 1000
#: Curves lie 1 apart, so this leaves a gap between them.
_CURVE_HEIGHT = 0.8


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
        detector: Any = estimator  # Its fitted attributes are not declared.
        periods = read_periods(X, time)
        changes = _periods_of_changes(detector, periods)
        _check_same_log(detector, periods, changes)

        table = periods.table
        curves, trends = {}, []
        for quantity in _ranked_quantities(detector)[:max_features]:
            name, values = _name_and_values(quantity, table)
            curves[name] = _means_by_code(values, periods.codes)
            label = table.labels[quantity.column] if table.labels else quantity.column
            if label in detector.trends_:
                trends.append(name)
        return cls(periods.values, curves, changes, trends).plot(ax)

    def _draw(self, ax: "Axes") -> None:
        """Draw the curves one below another, and the changes across them all."""
        has_time_axis = isinstance(self.times[0], Real | datetime.date)
        x = self.times if has_time_axis else range(len(self.times))
        for row, name in enumerate(self.curves):
            self._draw_curve(ax, x, name, row)
        self._draw_changes(ax, x)
        ax.set_yticks(-np.arange(len(self.curves)), short_labels(self.curves))
        ax.set_xlabel("Time" if has_time_axis else "Period")
        if isinstance(x[0], datetime.date):
            from matplotlib.dates import ConciseDateFormatter

            locator: Any = ax.xaxis.get_major_locator()
            ax.xaxis.set_major_formatter(ConciseDateFormatter(locator))
        if len(self.changes):
            legend_below_title(ax, "Changes over time")
        else:
            ax.set_title("No change was found")

    def _draw_curve(self, ax: "Axes", x: Sequence[Any], name: str, row: int) -> None:
        """Draw a curve about y = -row, with its mean in each segment unless it trends.

        ``x`` has the position of each period.
        """
        curve = self.curves[name]
        periods = np.arange(len(x))
        periods_per_point = math.ceil(len(x) / _MOST_POINTS)
        points = _means_by_code(curve, periods // periods_per_point)
        if np.isnan(points).all():
            return
        lowest, highest = np.nanmin(points), np.nanmax(points)
        extent = highest - lowest if highest > lowest else 1

        def y_of(values: Floats) -> Floats:
            return (
                (values - lowest) * (_CURVE_HEIGHT / extent) - row - _CURVE_HEIGHT / 2
            )

        ax.plot(x[::periods_per_point], y_of(points), color="0.55", lw=0.8)
        if name in self.trends:
            return
        edges = [0, *self.changes[:, 0], len(x)]
        segments = np.repeat(range(len(edges) - 1), np.diff(edges))
        heights = y_of(_means_by_code(curve, segments))
        for (start, stop), y in zip(pairwise(edges), heights, strict=True):
            ax.plot([x[start], x[stop - 1]], [y, y], color="0.1", lw=1.2)

    def _draw_changes(self, ax: "Axes", x: Sequence[Any]) -> None:
        """Draw a line at each change, and shade the range in which it may lie."""
        for index, (period, first, last) in enumerate(self.changes):
            line = ax.axvline(x[period], color=HIGHLIGHT, lw=1.2)
            span = ax.axvspan(x[first], x[last], color=HIGHLIGHT, alpha=0.2, lw=0)
            if index == 0:
                line.set_label("change")
                span.set_label("its range")


class _Quantity(NamedTuple):
    """What one curve follows."""

    column: int
    #: Whether it is the share of missing values.
    is_missingness: bool = False
    #: In a column of categories, the code of the one whose share it is.
    category: int = 0
    #: The trait whose share it is, if any.
    trait: Aspect | None = None


def _periods_of_changes(detector: Any, periods: Periods) -> Indices:
    """Return the period of each change and of its range's ends, as (changes, 3).

    A time that is not among the periods gets -1.
    """
    period_of = {time: period for period, time in enumerate(periods.values)}
    columns = []
    for key in "time", "time_low", "time_high":
        columns.append([period_of.get(time, -1) for time in detector.results_[key]])
    return np.array(columns, np.intp).T


def _check_same_log(detector: Any, periods: Periods, changes: Indices) -> None:
    """Raise a ValueError unless the log has the fitted width and segments."""
    segments = np.searchsorted(changes[:, 0], periods.codes, "right")
    has_same_width = periods.table.values.shape[1] == detector.n_features_in_
    if not has_same_width or not np.array_equal(segments, detector.labels_):
        raise ValueError("Pass the same X and time that the detector was fitted on.")


def _ranked_quantities(detector: Any) -> list[_Quantity]:
    """Return at most one quantity for each column, from the most worth drawing.

    Every change's clearest column comes first, then every change's second, and so on.
    The other columns that the summary names follow; if it names none, all the columns.
    """
    ranked_findings: list[tuple[int, Finding]] = []
    for findings in findings_of(detector):
        ranked_findings.extend(enumerate(findings))
    ranked_findings.sort(key=lambda rank_and_finding: rank_and_finding[0])

    by_column: dict[int, _Quantity] = {}
    for _, finding in ranked_findings:
        category = 0 if finding.value is None else int(finding.value)
        trait = finding.aspect if finding.is_trait else None
        quantity = _Quantity(finding.column, finding.rows == MISSING, category, trait)
        by_column.setdefault(finding.column, quantity)
    other_columns = named_columns(detector)
    if not other_columns:
        other_columns = list(range(detector.n_features_in_))
    for column in other_columns:
        by_column.setdefault(column, _Quantity(column))
    return list(by_column.values())


def _name_and_values(quantity: _Quantity, table: Table) -> tuple[str, NDArray[Any]]:
    """Return a curve's name, and the value of each row that the curve averages."""
    column = quantity.column
    name = str(table.labels[column]) if table.labels else f"Column {column}"
    values = as_dense(table.values[:, [column]], "A plot").ravel()
    if quantity.is_missingness:
        return f"{name} missing", np.isnan(values)
    if quantity.trait:
        has_trait = np.full(len(values), np.nan)
        is_present = ~np.isnan(values)
        has_trait[is_present] = TRAITS[quantity.trait](values[is_present])
        return f"{name} is {TRAIT_WORDS[quantity.trait]}", has_trait
    kind = table.kind(column)
    if kind.name == "category":
        return f"{name} = {kind.levels[quantity.category]}", values == quantity.category
    return name, values


def _means_by_code(values: NDArray[Any], codes: Indices) -> Floats:
    """Return the mean of the finite values for each code, or NaN if there are none.

    ``codes`` numbers each value's period or segment from 0, and indexes the result.
    """
    is_finite = np.isfinite(values)
    sums = np.bincount(codes, np.where(is_finite, values, 0))
    counts = np.bincount(codes, is_finite)
    return sums / np.where(counts > 0, counts, np.nan)
