"""The omnibus test's members that know of no design, named for what they look at."""

from functools import cached_property, partial
from typing import Literal

import numpy as np

from .._calibration.statistic import Statistic
from .._design.contrast import Contrast
from .._geometry.clusters import Clusters
from .._geometry.coordinates import category_columns
from .._geometry.distances import MOST_ROWS_KEPT, Distances
from .._geometry.features import ProductFeatures
from .._geometry.geometry import Geometry
from .._geometry.meta_features import MetaFeatures, meta_features_of
from .._geometry.metrics import is_named
from .._geometry.potentials import Compiled, Custom, Power
from .._geometry.ranks import Ranks
from .._geometry.scores import RankScores, orthonormal_powers, quartiles, student_scores
from .._geometry.tilers import DenseTiler
from .._ranks.august import AugustTest
from .._ranks.ecdf import ECDFTest
from .._statistics.linear_time_sums import FeatureSums
from .._statistics.many_samples import Prepare
from .._statistics.neighbor_sums import NeighborSums
from .._statistics.pair_statistics import discrepancy, energy
from .._statistics.pair_sums import PairSums
from .._statistics.pooled import PooledData
from .._statistics.sweep import Sweep
from .._statistics.symmetry import depth_allowed
from .._typing import Floats, Indices, Metric, Potential
from .components import categories, remoteness, smooth, unlike_distances

#: What the first, second and third nearest neighbours count for.
_WEIGHTS_OF_CLOSEST = np.array([3.0, 2, 1])
#: The numbers of neighbours at the larger scales.
_LARGE_KS = 30, 100, 300
#: In more dimensions than this, thirty neighbours are no longer local.
_MOST_DIMENSIONS_FOR_LARGE_K = 6
#: Nor are they if there are fewer than so many rows for each neighbour.
_FEWEST_ROWS_PER_NEIGHBOR = 2.5
#: The most neighbours that are kept, for all the rows together.
_MOST_EDGES = 2**22
#: The rank polynomials of one feature. Degrees 1 and 2 are left to other members.
_HIGHEST_DEGREE = 10
#: With fewer rows, eight polynomials fit almost any labelling, and hide a shift.
_FEWEST_ROWS_FOR_SHAPES = 20
#: AUGUST's depth, if the samples allow it: it then reads 16 cells.
_DEPTH_OF_FINE_STRUCTURE = 4
#: With more, a second matrix of distances adds much time and little power.
_MOST_ROWS_FOR_RANK_DISTANCES = 1000
#: The members for a tight spot and for clusters are used only above these values of
#: ``MetaFeatures.spots``, a log likelihood ratio, and of ``MetaFeatures.clusters``,
#: which is about 1.3 for rows without clusters.
_LEAST_SPOT = 4.0
_LEAST_SEPARATION = 1.7
#: The narrow kernel's bandwidth, as a share of the median distance.
_NARROW_BANDWIDTH = 1 / 4
#: Below this quantile of the distances, the softened logarithm levels off.
_QUANTILE_OF_SOFTENING = 0.02
#: In the linear form, the products of columns that are kept for each landmark.
_PRODUCTS_PER_LANDMARK = 4

#: The kinds of data that have their own members, as ``weights.csv`` names them.
Family = Literal["one feature", "many features", "distances"]


class Candidates:
    """Every member that suits the data. What they share is made once, on demand.

    ``n_landmarks`` is None for the exact members, and a number for those in linear
    time. A ``view`` below is the pooled data with one sample set against the rest.
    """

    def __init__(
        self, pooled: PooledData, metric: Metric, n_landmarks: int | None
    ) -> None:
        self._pooled = pooled
        self._metric = metric
        self._n_landmarks = n_landmarks
        self._sums: dict[tuple[Geometry, Contrast, Potential], PairSums] = {}
        self._neighbors: Indices | None = None
        self.family = _family_of(pooled, metric)

    def makers(self) -> dict[str, Prepare]:
        """Give, by each member's name, the function that makes its statistic."""
        if self.family == "one feature":
            return self._on_one_feature()
        if self.family == "many features":
            return self._on_distances() | self._on_ranks()
        return self._on_distances() | self._on_kernels()

    @cached_property
    def meta_features(self) -> MetaFeatures:
        """What the members' weights depend on. None of it looks at a label."""
        has_columns = self.family != "distances"
        return meta_features_of(self._pooled.geometry, has_columns, self._clusters)

    def _on_one_feature(self) -> dict[str, Prepare]:
        """Give all the members for a single column."""
        pooled, geometry = self._pooled, self._pooled.geometry
        if category_columns(geometry.table):
            return {"the shares of categories": partial(categories, columns=[0])}
        geometry.require_finite()
        _, quadratic, *higher = orthonormal_powers(
            geometry.ranks.midranks(), _HIGHEST_DEGREE
        )
        if geometry.is_plain:
            student = student_scores(geometry.dense, quartiles(geometry.ranks))
        else:
            filled = geometry.numeric
            student = student_scores(filled, quartiles(Ranks(filled)))
        makers: dict[str, Prepare] = {
            "shift and tails": ECDFTest("dts").prepare,
            "shift under heavy tails": partial(smooth, scores=[student]),
        }
        if pooled.size >= _FEWEST_ROWS_FOR_SHAPES:
            makers["skew and modes"] = partial(smooth, scores=higher)
        if pooled.design.is_weighted:
            # The bootstrap is for smooth sums over the rows, which the others are not.
            makers["scale or a large shift"] = partial(smooth, scores=[quadratic])
            return makers
        makers["scale or a large shift"] = lambda view: unlike_distances(
            view.pair_sums("euclidean", Power(1))
        )
        # The only member that takes quadratic time.
        if pooled.size <= MOST_ROWS_KEPT:
            makers["spikes"] = partial(self._log_energy, metric="euclidean")
        depth = depth_allowed(pooled.design.least_sample_size, _DEPTH_OF_FINE_STRUCTURE)
        if depth > 0:
            makers["fine structure"] = AugustTest(depth).prepare
        return makers | self._on_clusters()

    def _on_distances(self) -> dict[str, Prepare]:
        """Give the members that need only distances, for rows of several features."""

        def distances(view: PooledData) -> PairSums:
            return self._pair_sums(view, self._metric, Power(1), sign=1)

        def shift(view: PooledData) -> Statistic:
            return energy(distances(view))

        def scale(view: PooledData) -> Statistic:
            return unlike_distances(distances(view))

        def remote_rows(view: PooledData, degree: int) -> Statistic:
            return remoteness(view, distances(view), degree)

        makers: dict[str, Prepare] = {"overall shift": shift}
        if self._pooled.design.is_weighted:
            # The bootstrap is for smooth sums over the rows, which the others are not.
            return makers
        makers["close neighbours"] = partial(
            self._neighbours, weights=_WEIGHTS_OF_CLOSEST
        )
        if self._large_ks:
            makers["local clusters"] = self._multiscale_neighbours
        makers["how tight the samples are"] = self._hubs
        makers["scale, outliers or a large shift"] = scale
        makers["spread under heavy tails"] = partial(remote_rows, degree=1)
        makers["heavy tails and rings"] = partial(remote_rows, degree=2)
        return makers | self._on_clusters()

    def _on_clusters(self) -> dict[str, Prepare]:
        """Give the members for tight spots and for clusters, if the rows have any."""

        def spots(view: PooledData) -> Statistic:
            return smooth(view, [self._clusters.spot_scores], few=True)

        def radii(view: PooledData) -> Statistic:
            return smooth(view, [self._clusters.radii], few=True)

        makers: dict[str, Prepare] = {}
        if self.meta_features.spots > _LEAST_SPOT:
            makers["a tight spot"] = spots
        if self.meta_features.clusters > _LEAST_SEPARATION:
            makers["one cluster among several"] = radii
        return makers

    def _on_kernels(self) -> dict[str, Prepare]:
        """Give the members that replace those on ranks when only distances can be used.

        They are a narrow Gaussian kernel, and Aslan and Zech's logarithmic potential.
        """

        def narrow_kernel(view: PooledData) -> Statistic:
            median = view.geometry.bandwidth(self._metric, "median", all_rows=False)
            kernel = Compiled("gaussian", _NARROW_BANDWIDTH * median)
            return discrepancy(self._pair_sums(view, self._metric, kernel, sign=-1))

        log_energy = partial(self._log_energy, metric=self._metric)
        return {"dense spots": narrow_kernel, "shift and shape": log_energy}

    def _on_ranks(self) -> dict[str, Prepare]:
        """Give the members on the columns' ranks, in which no unit counts."""
        scores = RankScores(self._pooled.geometry)
        makers: dict[str, Prepare] = {}
        if self._pooled.size <= _MOST_ROWS_FOR_RANK_DISTANCES:
            makers["shift and shape"] = lambda view: self._log_energy(
                view.transformed(scores.uniform), "euclidean"
            )
        makers |= {
            "dependence between columns": partial(self._products, scores),
            "a few shifted columns": partial(smooth, scores=[scores.normal], few=True),
            "shift under heavy tails": lambda view: smooth(view, [scores.student]),
            "spread in any units": lambda view: smooth(view, [scores.radius]),
            "the shapes of the columns": partial(smooth, scores=scores.shapes),
            "a few reshaped columns": partial(
                smooth, scores=[scores.spreads, *scores.shapes[1:]], few=True
            ),
        }
        if columns := category_columns(self._pooled.geometry.table):
            makers["the shares of categories"] = partial(categories, columns=columns)
        return makers

    def _neighbours(self, view: PooledData, weights: Floats) -> Statistic:
        """Make the statistic of how often neighbours are of the same sample.

        A row's neighbour of rank r, from 0, counts ``weights[r]``.
        """
        return discrepancy(NeighborSums(view, self._nearest(), weights))

    def _multiscale_neighbours(self, view: PooledData) -> Statistic:
        """Make the statistic of ``_neighbours`` for several large neighbourhoods.

        For each number k in ``_large_ks``, the weights of a row's k nearest neighbours
        fall evenly towards 0, and these weights are added up. Their squares have about
        the same sum for any k, so each size adds about the same variance.
        """
        weights = np.zeros(self._large_ks[-1])
        for k in self._large_ks:
            weights[:k] += np.arange(k, 0, -1) / k**1.5
        return self._neighbours(view, weights)

    def _hubs(self, view: PooledData) -> Statistic:
        """Make the statistic of how often a sample's rows are others' close neighbours.

        Each row is scored by how many rows have it among their three nearest, and the
        statistic is the squared z-score of that score's sum over X. Rows of the more
        concentrated sample tend to score higher.
        """
        closest = self._nearest()[:, : len(_WEIGHTS_OF_CLOSEST)]
        counts = np.bincount(closest.ravel(), minlength=view.size)
        return smooth(view, orthonormal_powers(counts.astype(np.float64)[:, None], 1))

    def _pair_sums(
        self, view: PooledData, metric: Metric, potential: Potential, sign: int
    ) -> PairSums:
        """Give ``PooledData.landmark_sums``, made once for all who ask for them."""
        key = view.geometry, view.contrast, potential
        if key not in self._sums:
            count = self._n_landmarks
            self._sums[key] = view.landmark_sums(metric, potential, sign, count)
        return self._sums[key]

    def _log_energy(self, view: PooledData, metric: Metric) -> Statistic:
        """Make Aslan and Zech's statistic, with a logarithm that is finite at 0.

        Where the logarithm levels off is read from a subsample of the distances.
        """
        subsample = view.geometry.subsample(metric)
        positive = subsample[subsample > 0]
        if not len(positive):
            positive = np.ones(1)
        if self._n_landmarks is None or self.family == "one feature":
            cut_log = Compiled("log", positive.min() / 2)
            return discrepancy(view.pair_sums(metric, cut_log))
        # Landmarks need a potential that is smooth at 0.
        soft_log = Custom(_soft_log, unit=np.quantile(positive, _QUANTILE_OF_SOFTENING))
        return discrepancy(self._pair_sums(view, metric, soft_log, sign=-1))

    def _products(self, rank_scores: RankScores, view: PooledData) -> Statistic:
        """Make the unbiased squared distance between the samples' mean products.

        The products are those of the normal scores of every two columns. The exact form
        gets it from the squared dot products of the rows, without making them.
        """
        scores = rank_scores.normal
        if self._n_landmarks is not None:
            n_products = _PRODUCTS_PER_LANDMARK * self._n_landmarks
            features = ProductFeatures(scores, n_products, view.streams)
            return discrepancy(FeatureSums(features, -1, view.contrast, view.runner))

        def sweep_of_dot_products() -> Sweep:
            tiler = DenseTiler(scores.astype(np.float64), np.empty(0), "dot")
            return view.sweep(Distances(tiler, view.size))

        sweep = view.geometry.once("products", sweep_of_dot_products)
        return discrepancy(sweep.sums(Power(2), view.contrast))

    @cached_property
    def _clusters(self) -> Clusters:
        return Clusters(self._pooled.geometry, self._metric)

    @cached_property
    def _large_ks(self) -> list[int]:
        """The larger numbers of neighbours that are still local, and fit in memory."""
        size = self._pooled.size
        if self.meta_features.dimensions > _MOST_DIMENSIONS_FOR_LARGE_K:
            return []
        # The search in linear time looks only at the rows nearby.
        ks = _LARGE_KS if self._n_landmarks is None else _LARGE_KS[:1]
        largest = min(size / _FEWEST_ROWS_PER_NEIGHBOR, _MOST_EDGES / size)
        return [k for k in ks if k <= largest]

    def _nearest(self) -> Indices:
        """Give each row's k nearest neighbours, enough for any member: shape (N, k).

        This is not a ``cached_property``, whose one lock on Python 3.11 would make fits
        in other threads wait for this long search.
        """
        if self._neighbors is None:
            geometry = self._pooled.geometry
            k = max(self._large_ks, default=len(_WEIGHTS_OF_CLOSEST))
            k = min(k, geometry.size - 1)
            if self._n_landmarks is None:
                self._neighbors = geometry.neighbors(self._metric, k)
            else:
                self._neighbors = geometry.nearby_neighbors(self._metric, k)
        return self._neighbors


def _family_of(pooled: PooledData, metric: Metric) -> Family:
    """Say which set of members suits the data.

    Another metric than the Euclidean, or several sparse columns, leave only distances.
    """
    if not is_named(metric, "euclidean"):
        return "distances"
    if pooled.samples.width == 1:
        return "one feature"
    return "distances" if pooled.geometry.table.is_sparse else "many features"


def _soft_log(distances: Floats) -> Floats:
    return -np.log1p(distances * distances)
