"""Pair sums of a graph that joins each row to its nearest neighbours."""

from functools import cached_property

import numpy as np

from .._design.batch import Batch, Labellings
from .._kernels import kernels
from .._typing import Floats, Indices
from .pair_sums import PairSums, margin_vectors, margins_from
from .pooled import PooledData
from .sweep import ContrastSpan, add_within, is_sparse
from .unit_sweep import FEW_UNITS

#: In choosing the quicker way, following one edge counts as much as reading so many
#: entries of a matrix.
_ENTRIES_PER_EDGE_IN_TIME = 16
#: A matrix of more than ``FEW_UNITS`` may have so many entries for each edge, which
#: keeps its memory in proportion to the graph's.
_ENTRIES_PER_EDGE_IN_MEMORY = 4


class NeighborSums(PairSums):
    """Sums of a K that gains ``weights[r]`` between each row and its r-th neighbour.

    ``nearest`` has shape (N, neighbours). Columns beyond the weights are not used.
    """

    def __init__(self, pooled: PooledData, nearest: Indices, weights: Floats) -> None:
        contrast = pooled.contrast
        super().__init__(contrast)
        # The graph holds on to ``nearest``, so no other array can get its id.
        self._graph = pooled.geometry.once(
            ("neighbour graph", id(nearest), weights.tobytes()),
            lambda: _Graph(nearest, weights, contrast.units, contrast.n_units),
        )
        self._uses_unit_matrix = _prefers_unit_matrix(pooled, self._graph.nearest.size)
        self._shares_pass = _can_share_pass(pooled)
        vectors = margin_vectors(contrast)
        products = kernels.graph_products(self._graph.nearest, weights, vectors)
        self.margins = margins_from(products, pooled.size * sum(weights.tolist()))

    def within(self, batch: Batch) -> Floats:
        if self._uses_unit_matrix:
            return self._within_by_unit(batch)
        if self._shares_pass:
            assert isinstance(batch, Labellings)
            return self._within_each_sample(batch)[:, self.contrast.samples[0]]
        graph = self._graph
        sums = batch.map(
            "edge_weights_within",
            graph.nearest,
            graph.weights,
            steps=graph.steps,
            of_y=self.of_y,
        )
        return sums[:, 0]

    def _within_by_unit(self, batch: Batch) -> Floats:
        """Return s'Ks / 2, of shape (draws,), from K added up by unit."""
        matrix = self._graph.by_unit
        # The kernel skips the diagonal, which holds the edges inside each unit twice.
        inside_units = matrix.diagonal()[:, None] / 2
        within = batch.unit_sums(inside_units, of_y=self.of_y).T.copy()
        marks = ~batch.unit_bits if self.of_y else batch.unit_bits
        spans = [ContrastSpan(slice(None), is_sparse(self.contrast))]
        add_within(marks[None], spans, matrix, 0, 0, within)
        return within[0]

    def _within_each_sample(self, batch: Labellings) -> Floats:
        """Return the edges' weight within each sample, of shape (labellings, samples).

        One pass over the edges serves the contrasts of all the samples.
        """
        graph = self._graph
        if graph not in batch.shared:
            batch.shared[graph] = batch.map_samples(
                "edge_weights_by_sample",
                graph.units,
                graph.nearest,
                graph.weights,
                steps=1 + graph.steps,
            )
        return batch.shared[graph]


def _prefers_unit_matrix(pooled: PooledData, n_edges: int) -> bool:
    """Return whether a matrix by unit is quicker than the edges, and small enough."""
    n_entries = pooled.contrast.n_units**2
    entries_read = pooled.design.n_contrasts * n_entries
    is_quicker = entries_read < _ENTRIES_PER_EDGE_IN_TIME * n_edges
    is_small = n_entries <= max(FEW_UNITS**2, _ENTRIES_PER_EDGE_IN_MEMORY * n_edges)
    return pooled.has_few_units and is_quicker and is_small


def _can_share_pass(pooled: PooledData) -> bool:
    """Return whether ``_within_each_sample`` can give this contrast's sums.

    That one pass adds up the edges within each single sample, for three samples or more
    and without weights. So the contrast must be one sample against the rest, on all the
    rows, and its sums must be taken over that sample and not over the rest.
    """
    design, contrast = pooled.design, pooled.contrast
    if design.count == 2 or design.is_weighted or contrast.marks_y:
        return False
    return contrast is design.contrast(contrast.samples[0])


class _Graph:
    """The weighted edges, which the contrasts of k samples share."""

    def __init__(
        self, nearest: Indices, weights: Floats, units: Indices | None, n_units: int
    ) -> None:
        self._all_nearest = nearest
        self._n_units = n_units
        self.nearest = nearest[:, : len(weights)]
        self.weights = weights
        self.units = np.arange(len(nearest)) if units is None else units
        #: About how many steps the edges take for one labelling.
        self.steps = self.nearest.size // 4

    @cached_property
    def by_unit(self) -> Floats:
        """K added up by unit: a symmetric matrix of shape (units, units)."""
        units, n_units = self.units, self._n_units
        entries = (n_units * units[:, None] + units[self.nearest]).ravel()
        weights = np.tile(self.weights, len(units))
        directed = np.bincount(entries, weights, n_units**2).reshape(n_units, n_units)
        return np.add(directed, directed.T, dtype=np.float64)
