"""The omnibus test's default members, each named for what it looks at."""

from functools import cached_property, partial

import numpy as np

from .._calibration.statistic import Statistic
from .._geometry.clusters import Clusters
from .._geometry.coordinates import category_columns
from .._geometry.distances import MOST_ROWS_KEPT, Distances
from .._geometry.features import ProductFeatures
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
from .._statistics.symmetry import depth_allowed
from .._typing import Floats, Indices, Metric, Potential
from .components import categories, remoteness, smooth, unlike_distances

#: What the nearest neighbours count for; and the larger scales.
_CLOSENESS, _KS = np.array([3.0, 2, 1]), (30, 100, 300)
#: In more dimensions than this, thirty neighbours are no longer local.
_MOST_DIMENSIONS_FOR_LARGE_K = 6
#: The most neighbours that are kept, for all the rows together.
_MOST_EDGES = 2**22
#: With fewer rows, eight polynomials fit almost any labelling, and hide a shift.
_FEWEST_ROWS_FOR_SHAPES = 20
#: With more, a second matrix of distances adds much time and little power.
_MOST_ROWS_FOR_RANK_DISTANCES = 1000
#: Spots and clusters that are fainter than this are not worth a member.
_LEAST_SPOT, _LEAST_SEPARATION = 4.0, 1.7


class Candidates:
    """Every member that suits the data. What they share is made once, on demand."""

    def __init__(
        self, pooled: PooledData, metric: Metric, n_landmarks: int | None
    ) -> None:
        self._pooled, self._metric, self._n_landmarks = pooled, metric, n_landmarks
        self._sums: dict[tuple[object, ...], PairSums] = {}
        geometry = pooled.geometry
        self.family = "distances"
        if is_named(metric, "euclidean") and pooled.samples.width == 1:
            self.family = "one feature"
        elif is_named(metric, "euclidean") and not geometry.table.is_sparse:
            self.family = "many features"

    def makers(self) -> dict[str, Prepare]:
        if self.family == "one feature":
            return self._on_one_feature()
        others = self._on_kernels if self.family == "distances" else self._on_ranks
        return self._on_distances() | others()

    @cached_property
    def meta_features(self) -> MetaFeatures:
        has_columns = self.family != "distances"
        return meta_features_of(self._pooled.geometry, has_columns, self._clusters)

    def _on_one_feature(self) -> dict[str, Prepare]:
        pooled, geometry = self._pooled, self._pooled.geometry
        if category_columns(geometry.table):
            return {"the shares of categories": partial(categories, columns=[0])}
        geometry.require_finite()
        powers = orthonormal_powers(geometry.ranks.midranks(), 10)
        makers: dict[str, Prepare] = {"shift and tails": ECDFTest("dts").prepare}
        values = geometry.dense if geometry.is_plain else geometry.numeric
        ranks = geometry.ranks if geometry.is_plain else Ranks(values)
        student = student_scores(values, quartiles(ranks))
        makers["shift under heavy tails"] = partial(smooth, blocks=[student])
        if pooled.size >= _FEWEST_ROWS_FOR_SHAPES:
            makers["skew and modes"] = partial(smooth, blocks=powers[2:])
        if pooled.design.is_weighted:
            makers["scale or a large shift"] = partial(smooth, blocks=powers[1:2])
            return makers
        makers["scale or a large shift"] = lambda view: unlike_distances(
            view.pair_sums("euclidean", Power(1))
        )
        # The only member that takes quadratic time.
        if pooled.size <= MOST_ROWS_KEPT:
            makers["spikes"] = lambda view: self._log_energy(view, "euclidean")
        if depth := depth_allowed(pooled.design.least_sample_size, 4):
            makers["fine structure"] = AugustTest(depth).prepare
        return makers | self._on_clusters()

    def _on_distances(self) -> dict[str, Prepare]:
        def distances(view: PooledData) -> PairSums:
            return self._pair_sums(view, self._metric, Power(1), 1)

        def shift(view: PooledData) -> Statistic:
            return energy(distances(view))

        def scale(view: PooledData) -> Statistic:
            return unlike_distances(distances(view))

        # The bootstrap is for smooth sums over the rows, which the others are not.
        if self._pooled.design.is_weighted:
            return {"overall shift": shift}
        return {
            "overall shift": shift,
            "close neighbours": partial(self._neighbours, weights=_CLOSENESS),
            **({"local clusters": self._multiscale_neighbours} if self._ks else {}),
            "how tight the samples are": self._hubs,
            "scale, outliers or a large shift": scale,
            "spread under heavy tails": lambda v: remoteness(v, distances(v), 1),
            "heavy tails and rings": lambda v: remoteness(v, distances(v), 2),
            **self._on_clusters(),
        }

    def _on_clusters(self) -> dict[str, Prepare]:
        clusters, few = self._clusters, partial(smooth, few=True)
        makers: dict[str, Prepare] = {}
        if self.meta_features.spots > _LEAST_SPOT:
            makers["a tight spot"] = lambda view: few(view, [clusters.spot_scores])
        if self.meta_features.clusters > _LEAST_SEPARATION:
            makers["one cluster among several"] = lambda v: few(v, [clusters.radii])
        return makers

    def _on_kernels(self) -> dict[str, Prepare]:
        def narrow(view: PooledData) -> Statistic:
            median = view.geometry.bandwidth(self._metric, "median", all_rows=False)
            kernel = Compiled("gaussian", median / 4)
            return discrepancy(self._pair_sums(view, self._metric, kernel, -1))

        log_energy = partial(self._log_energy, metric=self._metric)
        return {"dense spots": narrow, "shift and shape": log_energy}

    def _on_ranks(self) -> dict[str, Prepare]:
        scores, few = RankScores(self._pooled.geometry), partial(smooth, few=True)
        makers: dict[str, Prepare] = {}
        if self._pooled.size <= _MOST_ROWS_FOR_RANK_DISTANCES:
            makers["shift and shape"] = lambda view: self._log_energy(
                view.transformed(scores.uniform), "euclidean"
            )
        makers |= {
            "dependence between columns": partial(self._products, scores),
            "a few shifted columns": lambda view: few(view, [scores.normal]),
            "shift under heavy tails": lambda view: smooth(view, [scores.student]),
            "spread in any units": lambda view: smooth(view, [scores.radius]),
            "the shapes of the columns": lambda view: smooth(view, scores.shapes),
            "a few reshaped columns": lambda view: few(
                view, [scores.spreads, *scores.shapes[1:]]
            ),
        }
        if columns := category_columns(self._pooled.geometry.table):
            makers["the shares of categories"] = partial(categories, columns=columns)
        return makers

    def _neighbours(self, view: PooledData, weights: Floats) -> Statistic:
        """Do too many neighbours share a sample? Neighbour r counts ``weights[r]``."""
        return discrepancy(NeighborSums(view, self._nearest, weights))

    def _multiscale_neighbours(self, view: PooledData) -> Statistic:
        """The same at several larger scales, each with about the same variance."""
        weights = np.zeros(self._ks[-1])
        for k in self._ks:
            weights[:k] += np.arange(k, 0, -1) / k**1.5
        return self._neighbours(view, weights)

    def _hubs(self, view: PooledData) -> Statistic:
        """Are one sample's rows more often neighbours of others? Then it is tighter."""
        chosen = np.bincount(self._nearest[:, :3].ravel(), minlength=view.size)
        return smooth(view, orthonormal_powers(chosen.astype(np.float64)[:, None], 1))

    def _pair_sums(
        self, view: PooledData, metric: Metric, potential: Potential, sign: int
    ) -> PairSums:
        key, count = (view.geometry, view.contrast, potential), self._n_landmarks
        if key not in self._sums:
            self._sums[key] = view.landmark_sums(metric, potential, sign, count)
        return self._sums[key]

    def _log_energy(self, view: PooledData, metric: Metric) -> Statistic:
        subsample = view.geometry.subsample(metric)
        least = subsample[subsample > 0].min() if subsample.any() else 1.0
        if self._n_landmarks is None or self.family == "one feature":
            return discrepancy(view.pair_sums(metric, Compiled("log", least / 2)))
        # Landmarks need a potential that is smooth at 0.
        unit = np.quantile(subsample[subsample > 0], 0.02) if subsample.any() else 1.0
        soft_log = Custom(_soft_log, unit=unit)
        return discrepancy(self._pair_sums(view, metric, soft_log, -1))

    def _products(self, rank_scores: RankScores, view: PooledData) -> Statistic:
        """The unbiased squared distance between the samples' matrices of products."""
        scores = rank_scores.normal
        if self._n_landmarks is not None:
            features = ProductFeatures(scores, 4 * self._n_landmarks, view.streams)
            return discrepancy(FeatureSums(features, -1, view.contrast, view.runner))

        def products() -> Distances:
            tiler = DenseTiler(scores.astype(np.float64), np.empty(0), "dot")
            return Distances(tiler, view.size)

        sweep = view.geometry.once("products", lambda: view.sweep(products()))
        return discrepancy(sweep.sums(Power(2), view.contrast))

    @cached_property
    def _clusters(self) -> Clusters:
        return Clusters(self._pooled.geometry, self._metric)

    @cached_property
    def _ks(self) -> list[int]:
        size = self._pooled.size
        if self.meta_features.dimensions > _MOST_DIMENSIONS_FOR_LARGE_K:
            return []
        largest = _KS[0] if self._n_landmarks else _KS[-1]
        most = min(size / 2.5, _MOST_EDGES / size, largest)
        return [k for k in _KS if k <= most]

    @cached_property
    def _nearest(self) -> Indices:
        geometry = self._pooled.geometry
        k = min(max([len(_CLOSENESS), *self._ks]), geometry.size - 1)
        if self._n_landmarks is None:
            return geometry.neighbors(self._metric, k)
        return geometry.nearby_neighbors(self._metric, k)


def _soft_log(distances: Floats) -> Floats:
    return -np.log1p(distances * distances)
