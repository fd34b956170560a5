"""Functions of distance. Equal ones compare equal, so tests can share their sums."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._kernels import kernels
from .._typing import Floats


@dataclass(frozen=True)
class Power:
    """The function ``max(r, floor) ** exponent`` of a distance r."""

    exponent: float
    floor: float = 0.0

    def __call__(self, tile: Floats) -> Floats:
        if self.floor:
            tile = np.maximum(tile, self.floor)
        if self.exponent == 1:
            return tile
        with np.errstate(over="ignore"):
            return tile**self.exponent


@dataclass(frozen=True)
class Compiled:
    """A function of a distance r that a kernel computes, by its ``name``.

    "gaussian" is exp(-r^2 / (2 length^2)), "laplacian" is exp(-r / length), and "log"
    is -log(max(r, length)).
    """

    name: str
    length: float

    def __call__(self, tile: Floats) -> Floats:
        return kernels.apply_potential(tile, self.name, self.length)


@dataclass(frozen=True, eq=False)
class Custom:
    """The user's function of ``max(r, floor) / unit``, for a distance r."""

    function: Callable[[Floats], Floats]
    floor: float = 0.0
    unit: float = 1.0

    def __call__(self, tile: Floats) -> Floats:
        with np.errstate(all="ignore"):
            values = self.function(np.maximum(tile, self.floor) / self.unit)
        if np.shape(values) != tile.shape:
            raise ValueError(
                "A callable kernel or potential must map an array of distances to an "
                f"array of the same shape; it turned {tile.shape} into "
                f"{np.shape(values)}."
            )
        return np.ascontiguousarray(values, np.float64)
