"""Each row as a vector whose squared distances stand for a function of distance."""

from typing import Protocol

import numpy as np

from .._parallel import spans
from .._random import RandomStreams
from .._typing import Floats, Indices, Potential
from .scaling import multiply
from .tilers import Tiler, distances_to

#: An eigenvalue is taken for rounding error if it is under this share of the Gram
#: matrix's largest entry times its side, which bounds the eigenvalues.
_ROUNDING = 1e-10


class Features(Protocol):
    """Vectors for the pooled rows, made a part at a time so that memory stays small."""

    #: The length of each row's vector.
    width: int
    #: The rows in pieces, each starting at a multiple of 8.
    parts: list[slice]

    def __call__(self, part: slice) -> Floats:
        """Give the vectors of one part's rows, with shape (rows, width)."""


def _parts(size: int, width: int, n_values: int) -> list[slice]:
    """Cut the rows into parts of about ``n_values`` values, and of 256 rows or more.

    The parts start at multiples of 64, and so on whole words of a labelling's bits.
    """
    return spans(size, 64 * max(4, n_values // 64 // width))


class OwnFeatures:
    """The rows themselves, centred: exact for the squared Euclidean distance."""

    def __init__(self, data: Floats) -> None:
        self._data = data
        # Measured from one row, the mean of a constant column is exact.
        self._centre = data[0] + (data - data[0]).mean(axis=0)
        self.width = data.shape[1]
        self.nbytes = data.nbytes
        self.parts = _parts(len(data), self.width, n_values=2**20)

    def __call__(self, part: slice) -> Floats:
        return self._data[part] - self._centre


class ProductFeatures:
    """Features that are the products of two columns of ``scores``, squares included.

    All the products are used if there are at most ``most``. Otherwise that many are
    drawn at random, with replacement.
    """

    def __init__(self, scores: Floats, most: int, streams: RandomStreams) -> None:
        n_columns = scores.shape[1]
        if n_columns * (n_columns + 1) // 2 <= most:
            self._first, self._second = np.triu_indices(n_columns)
        else:
            rng = streams.generator("products")
            self._first, self._second = rng.integers(n_columns, size=(2, most))
        self._scores = scores
        self.width = len(self._first)
        self.nbytes = scores.nbytes
        self.parts = _parts(len(scores), self.width, n_values=2**17)

    def __call__(self, part: slice) -> Floats:
        rows = self._scores[part].astype(np.float64)
        return rows.take(self._first, axis=1) * rows.take(self._second, axis=1)


class LandmarkFeatures:
    """Nyström's approximation, from the distances to a few landmark rows.

    The ``potential`` is a function of distance, and each of the ``size`` rows gets a
    vector such that the squared distance between two vectors approximates it.
    ``landmarks`` has the indices of the rows on which the approximation is built.

    ``sign`` is 1 for a potential that grows with distance. For one that falls, such as
    a Gaussian kernel, it is -1, and the squared distances stand for a constant less the
    potential. The features come in ascending order of their eigenvalues. If ``most`` is
    given, only that many of the largest are kept.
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
        self._tiler = tiler
        self._landmarks = landmarks
        self._potential = potential
        everything = slice(0, len(landmarks))
        gram = -sign * potential(tiler.among(landmarks)(everything, everything))
        if not np.isfinite(gram).all():
            raise ValueError("The kernel must be finite at every distance, even 0.")
        self._mean_potentials = -sign * gram.mean(axis=0)
        self._basis = _nystroem_basis(gram, most)
        self.width = self._basis.shape[1]
        self.nbytes = 8 * size * tiler.steps
        self.parts = _parts(size, len(landmarks), n_values=2**18)

    def __call__(self, part: slice) -> Floats:
        distances = distances_to(self._tiler, part, self._landmarks)
        return multiply(self._potential(distances) - self._mean_potentials, self._basis)


def _nystroem_basis(gram: Floats, most: int | None) -> Floats:
    """Give the matrix that turns potentials into features: (landmarks, features).

    It holds the eigenvectors of the doubly centred Gram matrix, each over the root of
    twice its eigenvalue. If no eigenvalue is positive, it is one column of zeros.
    """
    n_landmarks = len(gram)
    means = gram.mean(axis=0)
    centred = gram - means - means[:, None] + gram.mean()
    eigenvalues, eigenvectors = np.linalg.eigh(centred)
    is_kept = eigenvalues > _ROUNDING * np.abs(gram).max() * n_landmarks
    if most:
        is_kept[:-most] = False
    n_kept = int(np.count_nonzero(is_kept))
    basis = np.zeros((n_landmarks, max(1, n_kept)))
    basis[:, :n_kept] = eigenvectors[:, is_kept] / np.sqrt(2 * eigenvalues[is_kept])
    return basis - basis.mean(axis=0)
