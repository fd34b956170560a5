"""What a test is handed: the rows' geometry, and one sample set against the rest."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

from .._design.arrange import MOST_UNITS, arrange
from .._design.contrast import Contrast
from .._design.design import Design
from .._design.resampler import Resampler
from .._geometry.blocks import DenseBlocks
from .._geometry.distances import Distances
from .._geometry.features import LandmarkFeatures, OwnFeatures
from .._geometry.geometry import Geometry
from .._geometry.potentials import Power
from .._input.samples import Samples
from .._input.tables import Table
from .._parallel import Runner
from .._random import RandomStreams
from .._typing import Indices, Matrix, Metric, Potential
from .linear_time_sums import FeatureSums, LineSums
from .pair_sums import PairSums
from .sweep import Sweep, steps_per_pair
from .unit_sweep import STEPS_PER_PAIR, UnitSweep


@dataclass(frozen=True)
class PooledData:
    samples: Samples
    design: Design
    geometry: Geometry
    #: X is the first sample, or with k samples each in turn.
    contrast: Contrast
    #: About how many labellings the fit will go through.
    planned: int
    #: Whether closed forms hold: two samples, and every row as free as any other.
    is_exchangeable: bool = field(default=False, kw_only=True)

    @classmethod
    def of(
        cls,
        samples: Samples,
        seed: int,
        runner: Runner,
        planned: int,
        *,
        bundle: bool = False,
    ) -> "PooledData":
        streams = RandomStreams(seed, len(samples.rows))
        samples, design = arrange(samples, streams, bundle=bundle)
        geometry = _geometry_of(samples, streams, runner)
        is_exchangeable = design.count == 2 and not design.keywords
        return cls(
            samples,
            design,
            geometry,
            design.contrast(0),
            planned,
            is_exchangeable=is_exchangeable,
        )

    @property
    def m(self) -> Any:
        return self.contrast.m

    @property
    def n(self) -> Any:
        return self.contrast.n

    @property
    def size(self) -> int:
        return self.contrast.size

    @property
    def streams(self) -> RandomStreams:
        return self.geometry.streams

    @property
    def runner(self) -> Runner:
        return self.geometry.runner

    @property
    def is_asymptotic(self) -> bool:
        """Whether the fit is by ``method="asymptotic"``."""
        return self.planned == 1

    def resampler(self) -> Resampler:
        """Call it once the statistics are made, since they can narrow the design."""
        return Resampler(
            self.design, self.streams.resampling_seed, self.runner, self.planned
        )

    def require(self, min_size: int, owner: str) -> None:
        """Every sample needs so many rows, under every labelling."""
        self.samples.require(min_size, owner)
        self.design.min_size = max(self.design.min_size, min_size)

    def against_rest(self, *samples: int) -> "PooledData":
        return replace(self, contrast=self.design.contrast(*samples))

    def with_table(self, table: Table) -> "PooledData":
        """The same rows, design and random choices, described by other columns."""
        return self.with_samples(
            replace(self.samples, table=table, precomputed_rows=None)
        )

    def with_samples(self, samples: Samples) -> "PooledData":
        geometry = _geometry_of(samples, self.streams, self.runner)
        return replace(self, samples=samples, geometry=geometry)

    def with_data(self, data: Matrix) -> "PooledData":
        return self.with_table(Table(data))

    def transformed(self, transform: Callable[[Geometry], Matrix]) -> "PooledData":
        """With the data that a function makes of the geometry, which is made once."""
        made = self.geometry.once(
            transform, lambda: self.with_data(transform(self.geometry))
        )
        return replace(made, contrast=self.contrast)

    def within(self, rows: Indices) -> "PooledData":
        """Some of the rows, under the labellings of all."""
        samples = self.samples.among(rows)
        geometry = _geometry_of(
            samples, RandomStreams(self.streams.seed, len(rows)), self.runner
        )
        return PooledData(
            samples, self.design, geometry, self.contrast.within(rows), self.planned
        )

    def pair_sums(self, metric: Metric, potential: Potential) -> PairSums:
        geometry, contrast = self.geometry, self.contrast
        if self.design.bundles is None:
            if potential == Power(1) and (line := geometry.line(metric)):
                return LineSums(line, contrast)
            if (
                potential == Power(2)
                and (rows := self._euclidean_rows(metric)) is not None
            ):
                return FeatureSums(OwnFeatures(rows), 1, contrast, self.runner)
        steps = (
            STEPS_PER_PAIR
            if self.has_few_units
            else steps_per_pair(self.planned * (self.design.count - 1))
        )
        sweep = geometry.from_all_pairs("sweep", metric, self.sweep, steps=steps)
        return sweep.sums(potential, contrast)

    def landmark_sums(
        self, metric: Metric, potential: Potential, sign: int, count: int
    ) -> PairSums:
        """``sign`` is 1 for a potential that grows with distance, else -1."""
        # Centring costs one dimension, so `count` features take one landmark more.
        landmarks = self.streams.shuffled_rows[: int(count) + 1]
        blocks = self.geometry.distances(metric, exact_ties=True).blocks
        steps = blocks.steps + len(landmarks) // 8 + self.planned // 16
        self.runner.expect(
            2 * self.size * len(landmarks) * steps, "Fewer n_components take less."
        )
        features = LandmarkFeatures(blocks, self.size, landmarks, potential, sign)
        return FeatureSums(features, sign, self.contrast, self.runner)

    def sweep(self, distances: Distances) -> Sweep:
        if not self.has_few_units:
            return Sweep(distances)
        strata = None
        if self.design.bundles is not None:
            strata = self.design.blocks
        return UnitSweep(distances, self.samples.labels, strata)

    @property
    def has_few_units(self) -> bool:
        contrast = self.contrast
        is_few = contrast.n_units <= min(MOST_UNITS, contrast.size // 2)
        return contrast.units is not None and contrast.weights is None and is_few

    def _euclidean_rows(self, metric: Metric) -> Any:
        """The rows, if the metric is Euclidean on few enough of their columns."""
        blocks = self.geometry.distances(metric, exact_ties=True).blocks
        if not isinstance(blocks, DenseBlocks) or len(blocks.caps):
            return None
        width = blocks.data.shape[1]
        is_euclidean = blocks.operation == "euclidean" or (
            width == 1 and blocks.operation == "manhattan"
        )
        return blocks.data if is_euclidean and 16 * width <= self.size else None


def _geometry_of(samples: Samples, streams: RandomStreams, runner: Runner) -> Geometry:
    return Geometry(
        samples.table, streams, runner, samples.precomputed_rows, samples.locate
    )
