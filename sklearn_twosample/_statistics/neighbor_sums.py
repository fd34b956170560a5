"""Pair sums of a graph that joins each row to its nearest neighbours."""

from functools import cached_property

import numpy as np

from .._design.batch import Batch
from .._kernels import kernels
from .._typing import Floats, Indices
from .pair_sums import PairSums, margin_vectors, margins_from
from .pooled import PooledData


class NeighborSums(PairSums):
    """K gains ``weights[r]`` between each row and its neighbour number r."""

    def __init__(self, pooled: PooledData, nearest: Indices, weights: Floats) -> None:
        super().__init__(pooled.contrast)
        self._nearest, self._weights = nearest[:, : len(weights)], weights
        is_cheaper = pooled.contrast.n_units**2 < 16 * self._nearest.size
        self._is_by_unit = pooled.has_few_units and is_cheaper
        others = self._nearest.ravel()
        products = [
            np.einsum("ir,r->i", vector[self._nearest], weights)
            + np.bincount(others, np.outer(vector, weights).ravel(), pooled.size)
            for vector in margin_vectors(pooled.contrast)
        ]
        self.margins = margins_from(np.array(products), pooled.size * weights.sum())

    def within(self, batch: Batch) -> Floats:
        if self._is_by_unit:
            bits = ~batch.unit_bits if self.of_y else batch.unit_bits
            halves = self._by_unit.diagonal()[:, None] / 2
            within = batch.unit_sums(halves, of_y=self.of_y)[:, 0].copy()
            kernels.add_within_sums(bits, self._by_unit, 0, 0, within)
            return within
        graph, steps = (self._nearest, self._weights), self._nearest.size // 4
        sums = batch.map("edge_weights_within", *graph, steps=steps, of_y=self.of_y)
        return sums[:, 0]

    @cached_property
    def _by_unit(self) -> Floats:
        units, count = np.asarray(self.contrast.units), self.contrast.n_units
        pairs = (count * units[:, None] + units[self._nearest]).ravel()
        weights = np.tile(self._weights, len(units))
        sums = np.bincount(pairs, weights, count**2).reshape(count, count)
        return np.add(sums, sums.T, dtype=np.float64)
