"""An analysis as fitted attributes: plain values, under the user's names and times."""

from typing import Any

import numpy as np

from .._input.tables import Table
from .._input.times import Periods
from .._typing import Attributes, Indices
from .analysis import Analysis
from .movements import Movement, column_record


def _kind(movements: list[Movement]) -> str:
    is_bend = movements and movements[0].aspect == "slope"
    return "break in trend" if is_bend else "step"


def attributes(
    found: Analysis, table: Table, periods: Periods, edges: Indices
) -> Attributes:
    names = table.labels or range(table.values.shape[1])
    places = np.array([own[:3] for own in found.places], np.intp).reshape(-1, 3).T
    time, low, high = ([periods.values[k] for k in own] for own in places)
    moved = [(k, one) for k, own in enumerate(found.movements) for one in own]
    named = {one.column for _, one in moved} | {*found.trends, *found.late}
    named = named.union(*(columns for _, columns in found.seasons))

    def value(movement: Movement, number: float) -> Any:
        is_own = movement.aspect in ("mean", "median")
        is_own |= movement.aspect == "level" and not table.kind(movement.column).levels
        is_own &= movement.of == "mean"
        return table.kind(movement.column).value_of(number) if is_own else number

    return {
        "change_points_": edges[places[0]],
        "change_times_": list(time),
        "labels_": np.searchsorted(places[0], periods.codes, "right"),
        "pvalue_": float(found.pvalue),
        "n_periods_": len(periods.values),
        "results_": {
            "time": time,
            "time_low": low,
            "time_high": high,
            "pvalue": np.array([own.pvalue for own in found.places]),
            "kind": list(map(_kind, found.movements)),
            "features": [[names[one.column] for one in own] for own in found.movements],
        },
        "movements_": {
            "change": [k for k, _ in moved],
            "feature": [names[one.column] for _, one in moved],
            "aspect": [one.aspect for _, one in moved],
            "level": [
                table.kind(one.column).levels[one.level] if one.level >= 0 else None
                for _, one in moved
            ],
            "before": [value(one, one.before) for _, one in moved],
            "after": [value(one, one.after) for _, one in moved],
        },
        "trends_": [names[j] for j in found.trends],
        "seasons_": {
            "length": [length for length, _ in found.seasons],
            "features": [[names[j] for j in own] for _, own in found.seasons],
        },
        "_explanation_": {
            "is_timed": periods.is_timed,
            "columns": {j: column_record(table, j) for j in sorted(named)},
            "movements": [list(map(tuple, own)) for own in found.movements],
            "leads": [own.lead for own in found.places],
            "is_ordered": found.is_ordered,
            "late": found.late,
            "trends": found.trends,
            "seasons": found.seasons,
        },
    }
