"""Each row as a few sets of features, none of which looks at the time."""

from typing import Any, NamedTuple

import numpy as np

from .._geometry.ranks import Ranks
from .._geometry.scores import normal_scores
from .._input.categories import commonest_categories
from .._input.tables import Table
from .._parallel import spans
from .._random import RandomStreams
from .._typing import Flags, Floats, Indices

#: The categories of a column that get a score each; the others share one. Every score
#: is one more series that the search scans under each permutation.
_MOST_LEVELS = 24
_MOST_AXES, _MOST_PAIRED, _LANDMARKS = 64, 6, 32
_ROWS_FOR_AXES, _MOST_KURTOSIS = 2000, 3.5


class Source(NamedTuple):
    """What one score stands for."""

    column: int
    #: "mean", "share" or "missing".
    aspect: str
    level: int = -1
    #: From the standardised values back to the column's units, or to a share.
    centre: float = 0.0
    unit: float = 1.0


def column_scores(table: Table) -> tuple[list[Source], Floats, Floats]:
    """Each row's scores, and the values to which trends are fitted."""
    sources, scores, values = [], [], []

    def add_indicator(source: Source, flags: Flags) -> None:
        share = flags.mean()
        # The floor keeps a rare level from ruling the distances.
        unit = np.sqrt(max(share * (1 - share), 0.05))
        sources.append(source._replace(centre=share, unit=unit))
        scores.append(((flags - share) / unit).astype(np.float32))
        values.append(scores[-1])

    for j in range(table.values.shape[1]):
        column = np.ascontiguousarray(table.values[:, j])
        is_missing = np.isnan(column)
        present = column[~is_missing]
        if 0 < len(present) < len(column):
            add_indicator(Source(j, "missing"), is_missing)
        if not len(present) or present.min() == present.max():
            continue
        if table.kind(j).name == "category":
            counts = np.bincount(present.astype(np.intp))
            common, rest = commonest_categories(counts, _MOST_LEVELS)
            if counts[rest].max(initial=0) > 1:
                add_indicator(Source(j, "share", int(rest[0])), np.isin(column, rest))
            for level in common.tolist():
                if counts[level] > 1:
                    add_indicator(Source(j, "share", level), column == level)
            continue
        both = np.zeros((2, len(column)), np.float32)
        both[0, ~is_missing], both[1, ~is_missing], *units = number_scores(present)
        sources.append(Source(j, "mean", -1, *units))
        scores.append(both[0])
        values.append(both[1])
    shape = len(sources), len(table.values)
    matrices: list[Any] = [np.reshape(own, shape).T for own in (scores, values)]
    return sources, matrices[0], matrices[1]


def number_scores(numbers: Floats) -> tuple[Floats, Floats, float, float]:
    """Scores; clipped and standardised values; and the mean and deviation of those.

    Ranks bend a straight trend and shrink a jump, so they serve heavy tails only.
    """
    values, mean, deviation = _standard(_clipped(numbers, np.sort(numbers)))
    scores, squares = values, values * values
    if squares @ squares > _MOST_KURTOSIS * len(values):
        midranks = Ranks(numbers[:, None]).midranks()
        scores = _standard(normal_scores(midranks).ravel())[0]
    return scores, values, mean, deviation


def _standard(values: Floats) -> tuple[Floats, float, float]:
    """With the mean and the deviation that were taken out."""
    largest = np.abs(values).max() or 1
    values = values / largest
    mean = values.mean()
    values -= mean
    deviation = np.sqrt(values @ values / len(values)) or 1
    return values / deviation, float(mean * largest), float(deviation * largest)


def _clipped(values: Floats, ordered: Floats) -> Floats:
    finite = ordered[np.isfinite(ordered)]
    if not len(finite):
        return np.sign(values)
    low, high = finite[len(finite) // 20], finite[-1 - len(finite) // 20]
    if low == high:
        return values.clip(finite[0], finite[-1])
    return values.clip(low - (high - low), high + (high - low))


def _principal_axes(rows: Floats) -> tuple[Floats, Floats]:
    """The variances from the largest, and their axes."""
    if rows.shape[1] > len(rows):
        _, lengths, axes = np.linalg.svd(rows, full_matrices=False)
        return lengths**2 / len(rows), axes.T
    variances, axes = np.linalg.eigh(rows.T @ rows / len(rows))
    return variances[::-1].clip(0), axes[:, ::-1]


class FeatureMap:
    """Three sets: for location, for spread and correlation, and for any shape."""

    def __init__(self, scores: Floats, streams: RandomStreams) -> None:
        self._scores, (size, width) = scores, scores.shape
        rng = streams.generator("landmarks")
        chosen = rng.choice(size, min(size, _ROWS_FOR_AXES), replace=False)
        rows = scores[chosen].astype(np.float64)
        variances, axes = _principal_axes(rows)
        self._axes = axes[:, :_MOST_AXES] if width > _MOST_AXES else None
        # Half whitened: directions of little variance count, but not their noise.
        self._sphere = (axes / np.sqrt(variances + 0.2))[:, :_MOST_AXES]
        self._pairs = np.triu_indices(min(_MOST_PAIRED, self._sphere.shape[1]), 1)
        rows = rows @ self._sphere
        self._landmarks = rows[: min(_LANDMARKS, 6 * width)]
        self._bandwidth = np.mean(np.sum(rows**2, axis=1)) or 1.0

    def reduced(self, rows: Floats) -> Floats:
        return rows if self._axes is None else rows @ self._axes

    def __call__(self, part: slice) -> list[Floats]:
        rows = self._scores[part].astype(np.float64)
        location, sphered = self.reduced(rows), rows @ self._sphere
        # Signed roots have light tails, as the p-values need.
        roots = np.sign(sphered) * np.sqrt(np.abs(sphered))
        products = roots[:, self._pairs[0]] * roots[:, self._pairs[1]]
        squares = np.sum(sphered**2, axis=1)[:, None] - 2 * sphered @ self._landmarks.T
        squares += np.sum(self._landmarks**2, axis=1)
        kernels = np.exp(squares / -self._bandwidth)
        return [location, np.hstack([np.abs(location), products]), kernels]

    def means(self, edges: Indices) -> list[Floats]:
        """Of each set between row edges, without holding every row's features."""
        step = max(1, 2**14 * (len(edges) - 1) // (edges[-1] - edges[0]))
        pieces = []
        for part in spans(len(edges) - 1, step):
            own = edges[part.start : part.stop + 1]
            sets = self(slice(own[0], own[-1]))
            pieces.append([means_between(rows, own - own[0]) for rows in sets])
        return [np.vstack(own) for own in zip(*pieces, strict=True)]


def means_between(rows: Floats, edges: Indices) -> Floats:
    if len(edges) > len(rows):
        return rows.astype(np.float64, copy=False)
    sums = np.add.reduceat(rows, edges[:-1], dtype=np.float64)
    return sums / np.diff(edges)[:, None]
