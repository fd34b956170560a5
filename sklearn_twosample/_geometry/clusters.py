"""The clusters and tight spots of the pooled rows, found among a few hundred.

Those few hundred rows are the *landmarks*. A *spot* is a ball around one of them that
holds more rows than its surroundings would suggest. No label is used, so the choices
made here can change a test's power, but not its level.
"""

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
from .tilers import distances_to

#: Each cluster or spot is one more score to test. More can find a fainter one, and add
#: noise to the test of the rest.
_MOST_CLUSTERS = 8
_MOST_SPOTS = 8
#: The fewest landmarks that a cluster may have. Fewer say too little of its spread.
_FEWEST_IN_CLUSTER = 10
#: The sizes that are tried for a spot, each about a third larger than the last. A spot
#: of size k is the ball around a landmark that reaches its k-th nearest landmark.
_SPOT_SIZES = np.array([3, 4, 5, 7, 9, 12, 16, 21, 28])
#: A spot of size k is compared with its *outer ball*, which has the same centre and
#: reaches this many times k landmarks.
_OUTER_FACTOR = 3
#: Distances are rescaled so that the largest between landmarks is this number. That
#: leaves room in float32 for usual distances that are tiny beside a far outlier's. Rows
#: that are not landmarks can be farther still.
_LARGEST_STORED = 2**60
#: The least radius of a spot and the greatest rescaled distance, both of which float32
#: can hold.
_FLOOR, _CEILING = 1e-30, 1e30
#: Rows whose distances to the landmarks are in memory at once.
_ROWS_AT_ONCE = 1024


class Spots(NamedTuple):
    """Balls around landmarks that are denser than their surroundings.

    Each array has shape (spots,), in descending order of ``evidence``.
    """

    #: The places of their centres among the landmarks.
    centres: Indices
    radii: Floats
    outer_radii: Floats
    #: Kulldorff's log likelihood ratio, against an even density in the outer ball.
    evidence: Floats


class Branches(NamedTuple):
    """The most lasting clusters of Ward's dendrogram. One may lie inside another."""

    #: Shape (landmarks, clusters): whether each landmark is in each.
    members: Flags
    #: Half the sum of the first two clusters' lifetimes; see ``Clusters.branches``.
    separation: float


class Clusters:
    """Finds the spots and clusters of the pooled rows, and scores each row on them.

    The search is among the *landmarks*: ``SUBSAMPLE_ROWS`` random rows, or all the rows
    if there are no more. Each result is computed when it is first asked for.
    """

    def __init__(self, geometry: Geometry, metric: Metric) -> None:
        self._geometry = geometry
        self._metric = metric
        self._landmarks = geometry.streams.shuffled_rows[:SUBSAMPLE_ROWS]
        between = geometry.subsample(metric)
        self._unit = between.max() / _LARGEST_STORED
        if self._unit == 0:
            self._unit = 1.0
        # In random order and rounded, so that no label can break a tie. A subsample of
        # fewer than all the rows is in that order already.
        if geometry.size <= SUBSAMPLE_ROWS:
            between = between[self._landmarks].take(self._landmarks, axis=1)
        self._between = self._rounded(between)
        #: Shape (landmarks, landmarks): each row has one landmark's distances to them
        #: all, rescaled and ascending. So column k is the distance to its k-th
        #: neighbour.
        self.ordered = np.sort(self._between, axis=1)

    def _rounded(self, distances: Floats) -> Floats:
        """Give distances as they are stored: in ``_unit``, and in single precision."""
        return np.minimum(distances / self._unit, _CEILING).astype(np.float32)

    @cached_property
    def spots(self) -> Spots:
        """The balls around landmarks that are the densest for their surroundings.

        This is a spatial scan. Every landmark is tried as a centre with each of the
        ``_SPOT_SIZES``, and up to ``_MOST_SPOTS`` distinct balls with the most evidence
        are kept. With too few landmarks, the result is one placeholder of evidence 0.
        """
        n_landmarks = len(self._between)
        sizes = _SPOT_SIZES[n_landmarks > _OUTER_FACTOR * _SPOT_SIZES]
        if not len(sizes):
            return Spots(np.zeros(1, np.intp), np.ones(1), np.ones(1), np.zeros(1))
        floor = self._least_radius()
        # These have shape (landmarks, sizes).
        inner = np.maximum(self.ordered[:, sizes], floor, dtype=np.float64)
        outer = np.maximum(
            self.ordered[:, _OUTER_FACTOR * sizes], floor, dtype=np.float64
        )
        evidence = _scan_evidence(inner, outer, sizes)

        # Each landmark keeps the size that is the most striking for it.
        best = np.arange(n_landmarks), evidence.argmax(axis=1)
        inner, outer, evidence = inner[best], outer[best], evidence[best]
        order = np.argsort(-evidence, kind="stable")
        # A ball that holds the centre of a more striking one is the same spot.
        holds = self._between[order].take(order, axis=1) <= inner[order, None]
        is_distinct = holds.argmax(axis=1) == np.arange(n_landmarks)
        centres = order[is_distinct][:_MOST_SPOTS]
        return Spots(centres, inner[centres], outer[centres], evidence[centres])

    def _least_radius(self) -> float:
        """Give the least radius that a spot is taken to have.

        A ball of copies of one row would have the radius 0, and an infinite density. So
        no radius is less than a quarter of the landmarks' median distance to the
        nearest landmark that differs from them.
        """
        ordered, n_landmarks = self.ordered, len(self.ordered)
        nearest = ordered[np.arange(n_landmarks), np.argmax(ordered > 0, axis=1)]
        return max(np.sort(nearest)[n_landmarks // 2] / 4, _FLOOR)

    @cached_property
    def branches(self) -> Branches:
        """The most distinct clusters of the landmarks, from Ward's dendrogram.

        Each node of the dendrogram is a candidate. Its *lifetime* is the log of the
        height at which it joins another node over the height at which it formed, so it
        is long for a tight cluster that lies far from the rest. Up to
        ``_MOST_CLUSTERS`` are kept, by their lifetimes and, less so, by their sizes.
        """
        # Here, because it is slow to import.
        from scipy.cluster.hierarchy import linkage

        n_landmarks = len(self._between)
        if n_landmarks < 2 * _FEWEST_IN_CLUSTER:
            return Branches(np.zeros((n_landmarks, 0), bool), 0.0)
        pairs = squareform(self._between, checks=False)
        merges = linkage(pairs.astype(np.float64), "ward")
        # As in SciPy, the nodes are the landmarks and then the merges, up to the root.
        children = merges[:, :2].astype(np.intp)
        sizes = np.concatenate([np.ones(n_landmarks), merges[:, 3]])
        formed_at = np.concatenate([np.zeros(n_landmarks), merges[:, 2]])
        joined_at = np.zeros(len(sizes))
        joined_at[children] = merges[:, 2:3]

        # Copies of one row have no spread, and the last node, the root, joins nothing.
        nodes = np.flatnonzero((sizes >= _FEWEST_IN_CLUSTER) & (formed_at > 0))[:-1]
        lifetimes = np.log(joined_at[nodes] / formed_at[nodes])
        # Of two that last about as long, the larger comes first.
        merits = lifetimes * sizes[nodes] ** 0.25
        best = np.argsort(-merits, kind="stable")[:_MOST_CLUSTERS]
        nodes, lifetimes = nodes[best], lifetimes[best]

        starts = _first_leaves(children, sizes)
        places_in_node = starts[:n_landmarks, None] - starts[nodes]
        members = (places_in_node >= 0) & (places_in_node < sizes[nodes])
        return Branches(members, float(lifetimes[:2].sum() / 2))

    @cached_property
    def spot_scores(self) -> Floats:
        """How nearly each row is in each spot, with shape (N, spots).

        The score is greatest inside the spot and falls to 0 at its outer radius. Each
        column is then centred, and has length 1 or less.
        """
        centres, inner, outer, evidence = self.spots
        distances = np.concatenate(list(self._distances_to(self._landmarks[centres])))
        depth = np.log(outer / np.minimum(np.maximum(distances, inner), outer))
        # Lesser spots count for less, or they would only add noise.
        prominence = (evidence / evidence[0]) ** 0.25
        return orthonormal_powers(depth**3, 1)[0] * prominence

    @cached_property
    def radii(self) -> Floats:
        """How far out each row lies in each cluster, with shape (N, clusters).

        A row is in the clusters of its nearest landmark. Its score there is the normal
        score of its mean distance to the cluster's landmarks, and elsewhere it is 0.
        Each column is centred, with length 1.
        """
        members = self.branches.members.astype(np.float64)
        nearest_landmarks, total_distances = [], []
        for distances in self._distances_to(self._landmarks):
            nearest_landmarks.append(distances.argmin(axis=1))
            total_distances.append(multiply(distances.astype(np.float64), members))
        is_in = members[np.concatenate(nearest_landmarks)] > 0
        # A landmark's distance to itself does not count.
        n_others = np.tile(members.sum(axis=0), (len(is_in), 1))
        n_others[self._landmarks] -= members
        mean_distances = np.vstack(total_distances) / n_others
        # They have the precision of the distances, and more digits would break ties.
        mean_distances = mean_distances.astype(np.float32).astype(np.float64)

        cluster_sizes = np.maximum(is_in.sum(axis=0), 1)
        ranks = Ranks(np.where(is_in, mean_distances, np.inf)).midranks()
        levels = (ranks - 0.5) / cluster_sizes
        scores = np.zeros(levels.shape)
        scores[is_in] = ndtri(levels[is_in])
        scores -= np.where(is_in, scores.sum(axis=0) / cluster_sizes, 0)
        return orthonormal_powers(scores, 1)[0]

    def _distances_to(self, targets: Indices) -> Iterator[Floats]:
        """Yield the distances from all the rows to the rows ``targets``, in pieces.

        Each piece is for the next few rows, and has shape (rows, targets). The
        distances are rescaled and rounded as the landmarks' are.
        """
        size, n_targets = self._geometry.size, len(targets)
        distances = self._geometry.distances(self._metric)
        steps_per_row = n_targets * distances.tiler.steps
        if size <= SUBSAMPLE_ROWS or size <= min(MOST_ROWS_KEPT, steps_per_row):
            # Looking them up is cheaper than making them again.
            for band in distances.keep().bands():
                yield self._rounded(distances.band(band).take(targets, axis=1))
            return
        for part in spans(size, _ROWS_AT_ONCE):
            yield self._rounded(distances_to(distances.tiler, part, targets))


def _scan_evidence(inner: Floats, outer: Floats, sizes: Indices) -> Floats:
    """Measure how much denser each ball is than the larger ball around it.

    Entry (i, j) of ``inner`` is the radius around landmark i that holds ``sizes[j]``
    neighbours. That of ``outer`` is the radius that holds ``_OUTER_FACTOR`` times that
    number. Both arrays and the result have shape (landmarks, sizes).

    The measure is the log likelihood ratio of Kulldorff's scan statistic. It sets one
    density in the inner ball and another in the ring around it against an even density
    in the whole outer ball. That is the sum, over the inner ball and the ring, of the
    count times the log of the count over its expected value. A ball that is no denser
    than its ring gets 0.
    """
    # The expected counts need the balls' volumes, and those need the dimension, which
    # is not known. But around a usual landmark the density is even, so the outer ball
    # has _OUTER_FACTOR times the inner one's volume. Around any landmark, the ratio of
    # the volumes is then _OUTER_FACTOR ** (growth / usual_growth).
    growth = np.log(outer / inner)
    median_growth = np.sort(growth, axis=0)[len(growth) // 2]
    # Under heavy ties the median is 0, so half the mean is a floor. The last term keeps
    # the divisor above 0 if even the mean is 0.
    usual_growth = np.maximum(median_growth, growth.mean(axis=0) / 2) + 1e-9
    # The log of the inner ball's density over that of the whole outer ball.
    log_excess = np.log(_OUTER_FACTOR) * np.maximum(growth / usual_growth - 1, 0)
    # The log of the whole outer ball's density over that of the ring between the two.
    log_deficit = np.log((_OUTER_FACTOR - np.exp(-log_excess)) / (_OUTER_FACTOR - 1))
    return sizes * np.maximum(log_excess - (_OUTER_FACTOR - 1) * log_deficit, 0)


def _first_leaves(children: Indices, sizes: Floats) -> Floats:
    """Give where each node's leaves begin, with the leaves in the dendrogram's order.

    In that order the leaves of any node are consecutive, so a start and a size say
    which they are. ``children``, of shape (merges, 2), has the two nodes that each
    merge joins. ``sizes`` has each node's number of leaves. It and the result have
    shape (nodes,), with the leaves first and then the merges.
    """
    n_nodes = len(sizes)
    n_leaves = sizes.tolist()
    starts = [0.0] * n_nodes
    # From the root down, so that a node's start is known before its children's.
    for from_root, (left, right) in enumerate(children[::-1].tolist()):
        starts[left] = starts[n_nodes - 1 - from_root]
        starts[right] = starts[left] + n_leaves[left]
    return np.array(starts)
