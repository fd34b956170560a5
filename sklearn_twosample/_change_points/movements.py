"""The columns that moved at a change, in their own units."""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from scipy.special import stdtr

from .._compare.estimate import estimate_over_time
from .._compare.scale import Scale
from .._input.tables import Table
from .._input.text import quoted
from .._typing import Floats
from .._words.values import Wording, percentages
from .log import Log
from .models import IS_STATIONARY
from .placing import Place


class Movement(NamedTuple):
    column: int
    #: "mean", "median", "spread", "share" or "missing"; and in a column that wanders,
    #: "level", "slope" or "noise".
    aspect: str
    #: The code of the category whose share moved.
    level: int
    before: float
    after: float
    #: What the level or the slope is of: "mean", "share" or "missing".
    of: str = "mean"


class Movements:
    """``wandering`` has the edges of the sources that were searched alone."""

    def __init__(
        self,
        log: Log,
        scores: Floats,
        wandering: dict[int, list[int]],
        places: list[Place],
        alpha: float,
    ) -> None:
        self._log, self._wandering, self._places = log, wandering, places
        self._edges = [0, *(place.cell for place in places), len(log.weights)]
        self._cuts = log.rows[[0, *(place.period for place in places), -1]]
        self._level = alpha / (2 * len(log.sources))
        if places:
            ends = scores.min(axis=0), scores.max(axis=0)
            self._has_spread = ((scores > ends[0]) & (scores < ends[1])).any(axis=0)
            self._has_spread &= [
                own.aspect == "mean" and own.column not in log.table.flags
                for own in log.sources
            ]
            self._aspects = np.hstack(
                [log.cell_means(scores), log.cell_means(np.abs(scores))]
            )

    def at(self, k: int) -> list[Movement]:
        """For each column that moved its clearest aspect, from the clearest column."""
        found: dict[int, Movement] = {}
        for movement in [*self._of_wandering(k), *self._of_scores(k)]:
            found.setdefault(movement.column, movement)
        return list(found.values())

    def _of_wandering(self, k: int) -> list[Movement]:
        place, found = self._places[k], []
        for j, own in self._wandering.items():
            column, source = self._log.column(j), self._log.sources[j]
            inner = np.array(own[1:-1], np.intp)
            if j in place.sources:
                nearest = inner[np.abs(inner - place.cell).argmin()]
            else:
                nearest = place.cell
            edges = sorted({*own, int(nearest)})
            if not (test := column.at_change(edges, edges.index(nearest))):
                continue
            p, model, (levels, slopes) = test
            if p > self._level and j not in place.sources:
                continue
            if IS_STATIONARY[model]:
                found.append((p, self._measured(j, source.aspect, k)))
                continue
            slopes /= self._log.step
            # A bend that is placed a little off looks like a jump.
            slack = 2 * self._log.step + (place.high - place.low) / 2
            if np.ptp(levels) > slack * np.ptp(slopes):
                aspect, pair = "level", source.centre + levels * source.unit
            else:
                aspect, pair = "slope", slopes * source.unit
            movement = Movement(source.column, aspect, source.level, *pair.tolist())
            found.append((p, movement._replace(of=source.aspect)))
        return [movement for _, movement in sorted(found)]

    def _of_scores(self, k: int) -> list[Movement]:
        log, (start, split, stop) = self._log, self._edges[k : k + 3]
        sources, scores = log.sources, self._aspects[start:stop]
        size, width = len(scores), len(sources)
        gaps = estimate_over_time(scores, log.weights[start:stop], split - start)
        t = np.abs(gaps.difference) / gaps.error
        t[list(self._wandering)] = 0
        # A shift moves the sizes too, so they speak only where the mean is silent.
        t[width:] *= self._has_spread & (t[:width] < 4)
        found = []
        for j in np.argsort(-t, kind="stable").tolist():
            if 2 * stdtr(size - 2, -t[j]) > self._level:
                break
            aspect = sources[j % width].aspect
            if j >= width:
                aspect = "noise" if j - width in self._wandering else "spread"
            found.append(self._measured(j % width, aspect, k))
        return found

    def _measured(self, j: int, aspect: str, k: int) -> Movement:
        log, source = self._log, self._log.sources[j]
        table, column, level = log.table, source.column, source.level
        sides = [table.values[a:b, column] for a, b in pairwise(self._cuts[k : k + 3])]
        cells = [log.means[a:b, j] for a, b in pairwise(self._edges[k : k + 3])]
        if aspect == "share":
            level = _most_moved_level(*sides)
        if aspect == "noise" and log.seasons and len(table.values) == len(log.means):
            known = [
                own[~np.isnan(side)] for own, side in zip(cells, sides, strict=True)
            ]
            sides = [own * source.unit for own in known]
        if aspect == "mean":
            # The search saw clipped values, whose change a far outlier must not hide.
            seen = (cells[1].mean() - cells[0].mean()) * source.unit
            means = [_measure(side, "mean", level) for side in sides]
            medians = [_measure(side, "median", level) for side in sides]
            is_swayed = not 0.5 < (means[1] - means[0]) / (seen or 1) < 2
            is_swayed &= (medians[1] - medians[0]) * np.sign(seen) > 0
            if is_swayed or table.kind(column).name == "ordered":
                aspect = "median"
        before, after = (_measure(side, aspect, level) for side in sides)
        return Movement(column, aspect, level, before, after)


def _most_moved_level(before: Floats, after: Floats) -> int:
    """Of all the categories, also those that are too rare to be watched alone."""
    codes = [side[~np.isnan(side)].astype(np.intp) for side in (before, after)]
    count = 1 + max(own.max(initial=0) for own in codes)
    old, new = (
        np.bincount(own, minlength=count) / len(side)
        for own, side in zip(codes, (before, after), strict=True)
    )
    return int(np.abs(np.arcsin(np.sqrt(new)) - np.arcsin(np.sqrt(old))).argmax())


def _measure(values: Floats, aspect: str, level: int) -> float:
    if aspect in ("missing", "share"):
        return float(np.mean(np.isnan(values) if level < 0 else values == level))
    if not len(values := values[np.isfinite(values)]):
        return np.nan
    if aspect == "median":
        return float(np.sort(values)[len(values) // 2])
    unit = np.abs(values).max() or 1
    if aspect == "noise" and len(values) > 1:
        return float(unit * np.diff(values / unit).std() / np.sqrt(2))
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


def sentence(movement: Movement, record: dict[str, Any], unit: str) -> str:
    _, aspect, level, before, after, of = movement
    words, opening = Wording(Scale.of(record)), f"In column {record['name']}, the"
    what = of if aspect in ("level", "slope") else aspect
    if what in ("missing", "share") or (record["is_flag"] and what == "mean"):
        name = {"missing": "missing values", "mean": "True"}.get(what)
        opening += f" share of {name or words.value(level)}"
        if aspect == "slope":
            return (
                f"{opening} moved by {100 * before:+.2g} points a {unit} before, and "
                f"by {100 * after:+.2g} after."
            )
        old, new = percentages(*np.nan_to_num([before, after]).clip(0, 1).tolist())
        about = "about " * (aspect == "level")
        return f"{opening} went from {about}{old} to {new}."
    if words.scale.kind.levels and aspect != "median":
        # Positions among ordered levels mean nothing to a reader.
        return f"{opening} {aspect} {'rose' if after > before else 'fell'}."
    if aspect == "slope":
        old, new = words.difference(before), words.difference(after)
        return f"{opening} slope went from {old} to {new} a {unit}."
    if aspect == "median" or not abs(after - before) > 0:
        return f"{opening} {aspect} went from {words.value(before)} to " + (
            f"{words.value(after)}."
        )
    pair = words.two(before, after, are_widths=aspect in ("spread", "noise"))
    verb = {
        "mean": "mean went from",
        "level": "level jumped from about",
        "spread": "standard deviation went from",
        "noise": "standard deviation about its trend went from",
    }[aspect]
    return f"{opening} {verb} {' to '.join(pair)}."
