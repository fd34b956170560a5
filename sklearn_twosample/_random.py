"""The random streams of one fit."""

from functools import cached_property

import numpy as np

from ._kernels import kernels
from ._typing import Indices, Keys


def _four_seeds(seed: int) -> list[int]:
    """Return the four 64-bit seeds that NumPy's ``SeedSequence`` derives from ``seed``.

    For a seed that fits in 64 bits, a compiled kernel computes the same values faster.
    """
    if seed < 2**64:
        return kernels.seed_states(seed)
    return np.random.SeedSequence(seed).generate_state(4, np.uint64).tolist()


class RandomStreams:
    """Independent streams from one seed, shared by all the tests of a fit."""

    def __init__(self, seed: int, size: int) -> None:
        """``size`` is the number of pooled rows."""
        self.seed = seed
        self.size = size
        resampling, keys, estimator, others = _four_seeds(seed)
        #: For the labellings or the bootstrap's signs.
        self.resampling_seed = resampling
        #: For a classifier or any other estimator that a test fits.
        self.estimator_seed = estimator
        self._keys_seed = keys
        self._others_seed = others

    @cached_property
    def keys(self) -> Keys:
        """A random number for each row, to break ties and to choose rows."""
        return np.random.PCG64(self._keys_seed).random_raw(self.size)

    @cached_property
    def shuffled_rows(self) -> Indices:
        """The rows' numbers in a random order: that of their keys."""
        return self.keys.argsort()

    def generator(self, purpose: str) -> np.random.Generator:
        """Give a fresh generator, whose draws depend on the seed and the purpose."""
        return np.random.default_rng([self._others_seed, *purpose.encode()])
