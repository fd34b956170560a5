"""The random streams of one fit."""

from functools import cached_property

import numpy as np

from ._kernels import kernels
from ._typing import Indices, Keys


def _states(seed: int) -> list[int]:
    if seed < 2**64:
        return kernels.seed_states(seed)
    return np.random.SeedSequence(seed).generate_state(4, np.uint64).tolist()


class RandomStreams:
    """Independent streams from one seed, shared by all the tests of a fit."""

    def __init__(self, seed: int, size: int) -> None:
        self.seed, self.size = seed, size
        states = _states(seed)
        self.resampling_seed, self._keys, self.estimator_seed, self._others = states

    @cached_property
    def keys(self) -> Keys:
        """A random number for each row, to break ties and to choose rows."""
        return np.random.PCG64(self._keys).random_raw(self.size)

    @cached_property
    def shuffled_rows(self) -> Indices:
        return self.keys.argsort()

    def generator(self, purpose: str) -> np.random.Generator:
        return np.random.default_rng([self._others, *purpose.encode()])
