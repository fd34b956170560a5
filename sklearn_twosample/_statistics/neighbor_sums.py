"""Pair sums of a graph that joins each row to its nearest neighbours."""

from functools import cached_property

import numpy as np

from .._design.batch import Batch, Labellings
from .._kernels import kernels
from .._typing import Floats, Indices
from .pair_sums import PairSums, margin_vectors, margins_from
from .pooled import PooledData
from .sweep import add_within, is_sparse
from .unit_sweep import FEW_UNITS


class NeighborSums(PairSums):
    """K gains ``weights[r]`` between each row and its neighbour number r."""

    def __init__(self, pooled: PooledData, nearest: Indices, weights: Floats) -> None:
        super().__init__(contrast := pooled.contrast)
        design = pooled.design
        # The graph holds on to ``nearest``, so no other array can get its id.
        self._graph = graph = pooled.geometry.once(
            ("neighbour graph", id(nearest), weights.tobytes()),
            lambda: _Graph(nearest, weights, contrast.units, contrast.n_units),
        )
        entries, edges = contrast.n_units**2, graph.nearest.size
        is_cheaper = design.n_contrasts * entries < 16 * edges
        is_small = entries <= max(FEW_UNITS**2, 4 * edges)
        self._is_by_unit = pooled.has_few_units and is_cheaper and is_small
        is_one_of_many = design.count > 2 and contrast is design.contrast(
            contrast.samples[0]
        )
        self._is_by_sample = is_one_of_many and not (self.of_y or design.is_weighted)
        vectors = margin_vectors(contrast)
        products = kernels.graph_products(graph.nearest, weights, vectors)
        self.margins = margins_from(products, pooled.size * sum(weights.tolist()))

    def within(self, batch: Batch) -> Floats:
        graph = self._graph
        edges = graph.nearest, graph.weights
        if self._is_by_unit:
            bits = ~batch.unit_bits if self.of_y else batch.unit_bits
            halves = graph.by_unit.diagonal()[:, None] / 2
            within = batch.unit_sums(halves, of_y=self.of_y).T.copy()
            runs = [(slice(None), is_sparse(self.contrast))]
            add_within(bits[None], runs, graph.by_unit, 0, 0, within)
            return within[0]
        steps = graph.nearest.size // 4
        if not self._is_by_sample:
            sums = batch.map("edge_weights_within", *edges, steps=steps, of_y=self.of_y)
            return sums[:, 0]
        assert isinstance(batch, Labellings)
        if graph not in batch.shared:
            batch.shared[graph] = batch.map_samples(
                "edge_weights_by_sample", graph.units, *edges, steps=1 + steps
            )
        return batch.shared[graph][:, self.contrast.samples[0]]


class _Graph:
    """What the contrasts of k samples share."""

    def __init__(
        self, nearest: Indices, weights: Floats, units: Indices | None, n_units: int
    ) -> None:
        self._whole, self._n_units = nearest, n_units
        self.nearest, self.weights = nearest[:, : len(weights)], weights
        self.units = np.arange(len(nearest)) if units is None else units

    @cached_property
    def by_unit(self) -> Floats:
        units, count = self.units, self._n_units
        pairs = (count * units[:, None] + units[self.nearest]).ravel()
        weights = np.tile(self.weights, len(units))
        sums = np.bincount(pairs, weights, count**2).reshape(count, count)
        return np.add(sums, sums.T, dtype=np.float64)
