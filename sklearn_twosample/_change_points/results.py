"""An analysis as fitted attributes: plain values, under the user's names and times."""

from collections.abc import Sequence
from typing import Any, TypedDict

import numpy as np

from .._compare.aspects import Aspect
from .._compare.finding import Finding, StoredFinding
from .._compare.sets import SetKind
from .._input.records import ColumnRecord, kind_record
from .._input.tables import Table
from .._input.text import quoted
from .._input.times import Periods
from .._typing import Attributes, Indices
from .analysis import Analysis

#: At most this many of a column's values are kept, which is enough to show its scale.
_VALUES_KEPT = 256


class StoredAnalysis(TypedDict):
    """The attribute ``_explanation_``. ``Analysis`` says what the values mean."""

    is_timed: bool
    #: The columns that the summary names, by their positions, each with a few values.
    columns: dict[int, ColumnRecord]
    #: For each change: what moved, and by how much its log-likelihood exceeds that of a
    #: smooth curve.
    movements: list[list[StoredFinding]]
    leads: list[float]
    is_ordered: bool
    late: list[int]
    trends: list[int]
    seasons: list[tuple[float, list[int]]]


def attributes(
    analysis: Analysis, table: Table, periods: Periods, edges: Indices
) -> Attributes:
    """The detector's fitted attributes. ``edges`` are those of the periods, in rows."""
    names = table.labels or range(table.values.shape[1])
    places, times = analysis.places, periods.values
    change_periods = np.array([place.period for place in places], np.intp)
    return {
        "change_points_": edges[change_periods],
        "change_times_": [times[place.period] for place in places],
        "labels_": np.searchsorted(change_periods, periods.codes, "right"),
        "pvalue_": float(analysis.pvalue),
        "n_periods_": len(times),
        "results_": {
            "time": [times[place.period] for place in places],
            "time_low": [times[place.low] for place in places],
            "time_high": [times[place.high] for place in places],
            "pvalue": np.array([place.pvalue for place in places]),
            "kind": [_kind_of_change(findings) for findings in analysis.movements],
            "features": [
                [names[j] for j in dict.fromkeys(f.column for f in findings)]
                for findings in analysis.movements
            ],
        },
        "movements_": _movements_table(analysis.movements, table, names),
        "trends_": [names[j] for j in analysis.trends],
        "seasons_": {
            "length": [length for length, _ in analysis.seasons],
            "features": [
                [names[j] for j in columns] for _, columns in analysis.seasons
            ],
        },
        "_explanation_": _stored(analysis, table, periods.is_timed),
    }


def _kind_of_change(findings: list[Finding]) -> str:
    is_bend = bool(findings) and findings[0].aspect is Aspect.SLOPE
    return "break in trend" if is_bend else "step"


def _movements_table(
    movements: list[list[Finding]], table: Table, names: Sequence[Any]
) -> dict[str, list[Any]]:
    """The attribute ``movements_``, with a line for each finding."""
    findings = [finding for of_change in movements for finding in of_change]
    return {
        "change": [k for k, of_change in enumerate(movements) for _ in of_change],
        "feature": [names[f.column] for f in findings],
        "aspect": [_public_aspect(f) for f in findings],
        "level": [_category(f, table) for f in findings],
        "before": [_public_figure(f, f.estimate.x, table) for f in findings],
        "after": [_public_figure(f, f.estimate.y, table) for f in findings],
    }


def _public_aspect(finding: Finding) -> str:
    if finding.is_share_of(SetKind.MISSING):
        return "missing"
    return "median" if finding.aspect is Aspect.SHIFT else finding.aspect.value


def _category(finding: Finding, table: Table) -> Any:
    """Return the category whose share a finding quotes, or None if there is none."""
    kind = table.kind(finding.column)
    if finding.value is None or not kind.levels:
        return None
    return kind.value_of(finding.value)


def _public_figure(finding: Finding, figure: float, table: Table) -> Any:
    """Return one of a finding's two figures as ``movements_`` shows it.

    A mean, a median or a trend's level becomes a value of the column's own type, such
    as a date. A share, a spread or a slope stays a float.
    """
    kind = table.kind(finding.column)
    is_share = finding.rows is not None and finding.column not in table.flags
    is_a_value = finding.aspect in (Aspect.MEAN, Aspect.SHIFT) or (
        finding.aspect is Aspect.LEVEL and not kind.levels
    )
    return kind.value_of(figure) if is_a_value and not is_share else float(figure)


def _stored(analysis: Analysis, table: Table, is_timed: bool) -> StoredAnalysis:
    """Return what ``summary`` will need of the analysis, as plain values."""
    named = {finding.column for findings in analysis.movements for finding in findings}
    named.update(analysis.trends, analysis.late)
    for _, columns in analysis.seasons:
        named.update(columns)
    return StoredAnalysis(
        is_timed=is_timed,
        columns={j: _thinned_record(table, j) for j in sorted(named)},
        movements=[[f.stored() for f in findings] for findings in analysis.movements],
        leads=[place.lead for place in analysis.places],
        is_ordered=analysis.is_ordered,
        late=analysis.late,
        trends=analysis.trends,
        seasons=analysis.seasons,
    )


def _thinned_record(table: Table, j: int) -> ColumnRecord:
    """Return a record of column j that keeps only evenly spaced values.

    They are enough for its ``Scale``, which decides how figures are rounded.
    """
    kind, values = table.kind(j), table.values[:, j]
    return ColumnRecord(
        name=table.name(j),
        values=values[:: 1 + len(values) // _VALUES_KEPT].copy(),
        among=table.values.shape[1],
        kind=kind_record(kind, list(map(quoted, kind.levels))),
        is_flag=j in table.flags,
        omits=False,
    )
