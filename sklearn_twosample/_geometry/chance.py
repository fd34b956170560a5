"""The random choices of one fit."""

from functools import cached_property

import numpy as np

from .._calibration.labellings import Labellings
from .._parallel import Runner
from .._typing import Indices, Keys


class Chance:
    """Independent streams from one seed, shared by all the tests of a fit."""

    def __init__(self, seed: int, m: int, n: int, n_labellings: int) -> None:
        #: About how many labellings the fit will go through.
        self.n_labellings = n_labellings
        self.seed, self._m, self._n = seed, m, n
        self._labellings, self._keys, self.estimator_seed = map(
            int, np.random.SeedSequence(seed).generate_state(3, np.uint64)
        )
        self._held_out: Indices | None = None

    @cached_property
    def keys(self) -> Keys:
        """A random number for each row, to break ties and to choose rows."""
        return np.random.PCG64(self._keys).random_raw(self._m + self._n)

    @cached_property
    def shuffled_rows(self) -> Indices:
        return np.argsort(self.keys)

    def hold_out(self) -> Indices:
        """Half of each sample. From now on, only these rows' labels are permuted."""
        rows = self.shuffled_rows
        halves = [
            part[len(part) // 2 :]
            for part in (rows[rows < self._m], rows[rows >= self._m])
        ]
        self._held_out = np.sort(np.concatenate(halves))
        return self._held_out

    def labellings(self, runner: Runner) -> Labellings:
        return Labellings(self._m, self._n, self._labellings, runner, self._held_out)
