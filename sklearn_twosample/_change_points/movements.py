"""The columns that moved at a change, in their own units."""

from typing import Any, NamedTuple

import numpy as np
from scipy.special import stdtr

from .._explain.wording import Wording, percentages
from .._input.tables import Table
from .._input.text import quoted
from .._typing import Floats
from .features import Source
from .memory import inflation
from .series import within_segments


class Movement(NamedTuple):
    column: int
    #: "mean", "median", "spread", "share" or "missing".
    aspect: str
    #: The code of the category whose share moved.
    level: int
    before: float
    after: float


def moved_sources(
    sources: list[Source], scores: Floats, weights: Floats, split: int, alpha: float
) -> list[Source]:
    """For each column that moved its clearest aspect, from the clearest column.

    ``scores`` has the cells of two segments: each source's mean, then its size.
    """
    size, width = len(scores), len(sources)
    sides = np.array([np.arange(size) < split, np.arange(size) >= split]) * weights
    totals = sides.sum(axis=1)
    means = sides @ scores / totals[:, None]
    noise = np.maximum(weights @ scores**2 - totals @ means**2, 0) / (size - 2)
    t = np.abs(means[0] - means[1]) / np.sqrt((noise + 1e-12) * np.sum(1 / totals))
    # A shift moves the sizes too, so they speak only where the mean is silent.
    t[width:] *= [source.aspect == "mean" for source in sources] & (t[:width] < 4)
    level, found = alpha / (2 * len(t)), dict[int, Source]()
    for k in np.argsort(-t, kind="stable").tolist():
        source = sources[k % width]
        if stdtr(size - 2, -t[k]) > level:
            break
        if source.column in found:
            continue
        residuals = within_segments(scores[:, k], weights, np.array([0, split, size]))
        memory = inflation(residuals, 3)
        if stdtr(max(1, size / memory - 2), -t[k] / memory**0.5) <= level:
            found[source.column] = (
                source._replace(aspect="spread") if k >= width else source
            )
    return list(found.values())


def measured(source: Source, table: Table, before: slice, after: slice) -> Movement:
    column, aspect, level = source
    sides = [table.values[part, column] for part in (before, after)]
    if aspect == "mean" and table.kind(column).name == "ordered":
        aspect = "median"
    return Movement(column, aspect, level, *(_measure(v, aspect, level) for v in sides))


def _measure(values: Floats, aspect: str, level: int) -> float:
    if aspect in ("missing", "share"):
        return float(np.mean(np.isnan(values) if level < 0 else values == level))
    if not len(values := values[np.isfinite(values)]):
        return np.nan
    if aspect == "median":
        return float(np.sort(values)[len(values) // 2])
    unit = np.abs(values).max() or 1
    return float(unit * (np.mean if aspect == "mean" else np.std)(values / unit))


def column_record(table: Table, j: int) -> dict[str, Any]:
    """What ``Wording`` needs; a few hundred values show it the column's scale."""
    kind, values = table.kind(j), table.values[:, j]
    return {
        "name": table.name(j),
        "kind": kind._asdict() | {"levels": list(map(quoted, kind.levels))},
        "is_flag": j in table.flags,
        "values": values[:: 1 + len(values) // 256].copy(),
    }


def sentence(movement: Movement, record: dict[str, Any]) -> str:
    _, aspect, level, before, after = movement
    words, opening = Wording(record), f"In column {record['name']}, the"
    if aspect in ("missing", "share") or (record["is_flag"] and aspect == "mean"):
        what = {"missing": "missing values", "mean": "True"}.get(aspect)
        old, new = percentages(*np.nan_to_num([before, after]).tolist())
        return (
            f"{opening} share of {what or words.text(level)} went from {old} to {new}."
        )
    if aspect == "median" or not abs(after - before) > 0:
        return (
            f"{opening} {aspect} went from {words.text(before)} to {words.text(after)}."
        )
    pair = words.pair(before, after, spans=aspect == "spread")
    name = "standard deviation" if aspect == "spread" else aspect
    return f"{opening} {name} went from {pair.replace(' against ', ' to ')}."
