"""The clusters and tight spots of the pooled rows, found among a few hundred."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import squareform
from scipy.special import ndtri

from .._parallel import spans
from .._typing import Flags, Floats, Indices, Metric
from .distances import MOST_ROWS_KEPT
from .geometry import SUBSAMPLE_ROWS, Geometry
from .ranks import Ranks
from .scaling import multiply
from .scores import orthonormal_powers

_MOST_CLUSTERS, _MOST_SPOTS, _FEWEST_IN_CLUSTER = 8, 8, 10
#: A spot holds so many neighbours of its centre; its surroundings, three times as many.
_SPOT_SIZES, _AROUND = np.array([3, 4, 5, 7, 9, 12, 16, 21, 28]), 3


class Spots(NamedTuple):
    """Balls around landmarks, the most striking first."""

    centres: Indices
    radii: Floats
    outer_radii: Floats
    #: Kulldorff's log likelihood ratio, against an even density in the outer ball.
    evidence: Floats


class Clusters:
    """The landmarks are the geometry's subsample: a few hundred random rows, or all."""

    def __init__(self, geometry: Geometry, metric: Metric) -> None:
        self._geometry, self._metric = geometry, metric
        self._landmarks = rows = geometry.streams.shuffled_rows[:SUBSAMPLE_ROWS]
        between = geometry.subsample(metric)
        # This leaves room in float32 for the usual distances below a far outlier's.
        self._unit = between.max() / 2**60 or 1.0
        # In random order and rounded, so that no label can break a tie.
        if geometry.size <= SUBSAMPLE_ROWS:
            between = between[rows].take(rows, axis=1)
        self._between = self._rounded(between)
        #: Each landmark's distances to them all, ascending, in a unit of their own.
        self.ordered = np.sort(self._between, axis=1)

    def _rounded(self, distances: Floats) -> Floats:
        return np.minimum(distances / self._unit, 1e30).astype(np.float32)

    @cached_property
    def spots(self) -> Spots:
        between, ordered, count = self._between, self.ordered, len(self._between)
        sizes = _SPOT_SIZES[count > _AROUND * _SPOT_SIZES]
        if not len(sizes):
            return Spots(np.zeros(1, np.intp), np.ones(1), np.ones(1), np.zeros(1))
        # Copies of a row are taken to lie a little apart.
        nearest = ordered[np.arange(count), np.argmax(ordered > 0, axis=1)]
        floor = max(np.sort(nearest)[count // 2] / 4, 1e-30)
        inner, outer = (
            np.maximum(ordered[:, k], floor, dtype=np.float64)
            for k in (sizes, _AROUND * sizes)
        )
        # The usual growth of the radius gives the dimension, and so the volumes.
        growth = np.log(outer / inner)
        usual = np.maximum(np.sort(growth, axis=0)[count // 2], growth.mean(axis=0) / 2)
        excess = np.log(_AROUND) * np.maximum(growth / (usual + 1e-9) - 1, 0)
        rest = np.log((_AROUND - np.exp(-excess)) / (_AROUND - 1))
        evidence = sizes * np.maximum(excess - (_AROUND - 1) * rest, 0)
        best = np.arange(count), evidence.argmax(axis=1)
        order = np.argsort(-evidence[best], kind="stable")
        # A ball that holds the centre of a more striking one is the same spot.
        holds = between[order].take(order, axis=1) <= inner[best][order, None]
        centres = order[holds.argmax(axis=1) == np.arange(count)]
        chosen = centres[:_MOST_SPOTS], best[1][centres[:_MOST_SPOTS]]
        return Spots(chosen[0], inner[chosen], outer[chosen], evidence[chosen])

    @cached_property
    def branches(self) -> tuple[Flags, float]:
        """The landmarks of Ward's most lasting clusters, and how far apart they lie."""
        # Here, because it is slow to import.
        from scipy.cluster.hierarchy import linkage

        count = len(self._between)
        if count < 2 * _FEWEST_IN_CLUSTER:
            return np.zeros((count, 0), bool), 0.0
        pairs = squareform(self._between, checks=False)
        tree = linkage(pairs.astype(np.float64), "ward")
        children = tree[:, :2].astype(np.intp)
        sizes, heights, ends = np.ones(2 * count - 1), *np.zeros((2, 2 * count - 1))
        heights[count:], sizes[count:] = tree[:, 2:].T
        ends[children] = tree[:, 2:3]
        # Copies of one row have no spread.
        nodes = np.flatnonzero((sizes >= _FEWEST_IN_CLUSTER) & (heights > 0))[:-1]
        lives = np.log(ends[nodes] / heights[nodes])
        order = np.argsort(-lives * sizes[nodes] ** 0.25, kind="stable")
        nodes, lives = (own[order[:_MOST_CLUSTERS]] for own in (nodes, lives))
        starts = _first_leaves(children, sizes)
        places = starts[:count, None] - starts[nodes]
        members = (places >= 0) & (places < sizes[nodes])
        return members, float(lives[:2].sum() / 2)

    @cached_property
    def spot_scores(self) -> Floats:
        """For each spot, how nearly a row is in it. Centred, with length 1 or less."""
        centres, inner, outer, evidence = self.spots
        distances = np.concatenate([*self._distances_to(self._landmarks[centres])])
        depth = np.log(outer / np.minimum(np.maximum(distances, inner), outer))
        # Lesser spots count for less, or they would only add noise.
        prominence = (evidence / evidence[0]) ** 0.25
        return orthonormal_powers(depth**3, 1)[0] * prominence

    @cached_property
    def radii(self) -> Floats:
        """For each cluster, its rows' normal scores of their mean distance within it.

        A row is in the clusters of its nearest landmark. Centred, with length 1.
        """
        members = self.branches[0].astype(np.float64)
        nearest, totals = [], []
        for distances in self._distances_to(self._landmarks):
            nearest.append(distances.argmin(axis=1))
            totals.append(multiply(distances.astype(np.float64), members))
        is_in = members[np.concatenate(nearest)] > 0
        # A landmark's distance to itself does not count.
        others = np.tile(members.sum(axis=0), (len(is_in), 1))
        others[self._landmarks] -= members
        means = (np.vstack(totals) / others).astype(np.float32).astype(np.float64)
        counts = np.maximum(is_in.sum(axis=0), 1)
        shares = (Ranks(np.where(is_in, means, np.inf)).midranks() - 0.5) / counts
        scores = np.zeros(shares.shape)
        scores[is_in] = ndtri(shares[is_in])
        scores -= is_in * scores.sum(axis=0) / counts
        return orthonormal_powers(scores, 1)[0]

    def _distances_to(self, chosen: Indices) -> Iterator[Floats]:
        """From all the rows, a band at a time."""
        size, count = self._geometry.size, len(chosen)
        distances = self._geometry.distances(self._metric)
        if size <= max(
            SUBSAMPLE_ROWS, min(MOST_ROWS_KEPT, count * distances.tiler.steps)
        ):
            # Looking them up is cheaper than making them again.
            for part in distances.keep().bands():
                yield self._rounded(distances.band(part).take(chosen, axis=1))
            return
        for part in spans(size, 1024):
            rows = np.concatenate([chosen, np.arange(part.start, part.stop)])
            tiler = distances.tiler.among(rows)
            yield self._rounded(tiler(slice(count, len(rows)), slice(0, count)))


def _first_leaves(children: Indices, sizes: Floats) -> Floats:
    """Where each node of a dendrogram starts, in the order of its leaves."""
    starts, counts = [0.0] * len(sizes), sizes.tolist()
    for node, (left, right) in enumerate(children[::-1].tolist()):
        starts[left] = starts[-1 - node]
        starts[right] = starts[left] + counts[left]
    return np.array(starts)
