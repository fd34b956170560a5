"""Each row as a vector whose squared distances stand for a function of distance."""

from typing import Protocol

import numpy as np

from .._parallel import spans
from .._random import RandomStreams
from .._typing import Floats, Indices, Potential
from .scaling import multiply
from .tilers import Tiler


class Features(Protocol):
    width: int
    #: The rows in pieces, each starting at a multiple of 8.
    parts: list[slice]

    def __call__(self, part: slice) -> Floats: ...


class OwnFeatures:
    """The rows themselves, centred: exact for the squared Euclidean distance."""

    def __init__(self, data: Floats) -> None:
        self._data, self._centre = data, data[0] + (data - data[0]).mean(axis=0)
        self.width, self.nbytes = data.shape[1], data.nbytes
        self.parts = spans(len(data), 64 * max(4, 2**14 // self.width))

    def __call__(self, part: slice) -> Floats:
        return self._data[part] - self._centre


class ProductFeatures:
    """The products of two columns: all of them, or ``most`` chosen at random."""

    def __init__(self, scores: Floats, most: int, streams: RandomStreams) -> None:
        columns = scores.shape[1]
        if columns * (columns + 1) // 2 <= most:
            self._first, self._second = np.triu_indices(columns)
        else:
            rng = streams.generator("products")
            self._first, self._second = rng.integers(columns, size=(2, most))
        self._scores, self.width, self.nbytes = scores, len(self._first), scores.nbytes
        self.parts = spans(len(scores), 64 * max(4, 2**11 // self.width))

    def __call__(self, part: slice) -> Floats:
        rows = self._scores[part].astype(np.float64)
        return rows.take(self._first, axis=1) * rows.take(self._second, axis=1)


class LandmarkFeatures:
    """Nyström's approximation, from the distances to a few landmark rows.

    ``sign`` is 1 for a potential that grows with distance. Otherwise it is -1, and the
    squared distances stand for a constant less the potential.
    """

    def __init__(
        self,
        tiler: Tiler,
        size: int,
        landmarks: Indices,
        potential: Potential,
        sign: int,
        most: int | None = None,
    ) -> None:
        self._tiler, self._landmarks, self._potential = tiler, landmarks, potential
        count, every = len(landmarks), slice(0, len(landmarks))
        gram = -sign * potential(tiler.among(landmarks)(every, every))
        if not np.isfinite(gram).all():
            raise ValueError("The kernel must be finite at every distance, even 0.")
        centre = gram.mean(axis=0)
        values, vectors = np.linalg.eigh(gram - centre - centre[:, None] + gram.mean())
        kept = values > 1e-10 * np.abs(gram).max() * count
        kept[: -(most or count)] = False
        basis = np.zeros((count, max(1, kept.sum())))
        basis[:, : kept.sum()] = vectors[:, kept] / np.sqrt(2 * values[kept])
        self._centre, self._basis = -sign * centre, basis - basis.mean(axis=0)
        self.width, self.nbytes = basis.shape[1], 8 * size * tiler.steps
        self.parts = spans(size, 64 * max(4, 2**12 // count))

    def __call__(self, part: slice) -> Floats:
        count, rows = len(self._landmarks), np.arange(part.start, part.stop)
        tiler = self._tiler.among(np.concatenate([self._landmarks, rows]))
        distances = tiler(slice(count, count + len(rows)), slice(0, count))
        return multiply(self._potential(distances) - self._centre, self._basis)
