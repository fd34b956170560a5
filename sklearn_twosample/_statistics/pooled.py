"""What a test is handed: the rows' geometry, and one sample set against the rest."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from .._design.arrange import arrange
from .._design.contrast import Contrast
from .._design.covariates.contrast import AdjustedContrast
from .._design.covariates.overlap import overlap
from .._design.covariates.projection import Projection
from .._design.design import Design
from .._design.permutations import Permutations
from .._design.resampler import Bootstrap, Resampler, Restrictions
from .._design.sets import is_constant_within
from .._geometry.alignment import AlignedGeometry, ResidualGeometry
from .._geometry.coordinates import category_columns
from .._geometry.distances import Distances
from .._geometry.features import LandmarkFeatures, OwnFeatures
from .._geometry.geometry import Geometry
from .._geometry.potentials import Power
from .._geometry.tilers import DenseTiler
from .._input.keywords import holds_several
from .._input.samples import Samples
from .._input.slips import row_fingerprints
from .._input.tables import Table
from .._parallel import Runner
from .._random import RandomStreams
from .._typing import Flags, Floats, Indices, Matrix, Metric, Potential
from .linear_time_sums import FeatureSums, LineSums
from .pair_sums import PairSums
from .sweep import Sweep
from .unit_sweep import UnitSweep

#: The moments of single rows take each row's sum over each sample and stratum.
_MOST_STRATA_FOR_MOMENTS = 32
_LINEAR, _SQUARED = Power(1), Power(2)


@dataclass(frozen=True)
class PooledData:
    """The pooled rows, from which a test prepares its statistic.

    They stand sample by sample, so a statistic must not use their order. ``m`` and
    ``n`` are the observed sizes of X and Y, and ``size`` is the number of rows.
    """

    samples: Samples
    design: Design
    geometry: Geometry
    #: X is the first sample, or with k samples each in turn.
    contrast: Contrast
    #: About how many draws the fit will go through; 1 for an asymptotic null.
    planned: int
    #: If these rows are aligned, the data that they were made from.
    unaligned: "PooledData | None" = None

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
        return cls(samples, design, geometry, design.contrast(0), planned)

    @property
    def values(self) -> Floats:
        """The rows, read-only, of shape (n_rows, n_features).

        Categories are codes from 0, times are seconds, and NaN is missing.
        """
        values = self.geometry.dense.view()
        values.flags.writeable = False
        return values

    @property
    def is_categorical(self) -> Flags:
        """For each column, whether it holds codes that have no order."""
        columns = np.arange(self.samples.width)
        return np.isin(columns, category_columns(self.geometry.table))

    @property
    def is_exchangeable(self) -> bool:
        """Whether closed forms hold."""
        return self.design.is_exchangeable and not self.contrast.sizes_vary

    @property
    def is_unchanged_by_labels(self) -> bool:
        """Whether every labelling gives each sample the same rows.

        Only a random tie-break could then tell one from another.
        """
        design = self.design
        if self.geometry.is_constant:
            return True
        if not design.keywords or design.is_weighted or self.size < design.size:
            return False
        return self.geometry.once("units are alike", self._units_are_alike_in_blocks)

    def _units_are_alike_in_blocks(self) -> bool:
        design, samples = self.design, self.samples
        hashes = row_fingerprints(samples.table.values)
        if samples.precomputed_rows is not None:
            hashes = hashes[samples.precomputed_rows]
        units = np.arange(self.size) if design.units is None else design.units
        of_units = np.zeros(design.n_units, hashes.dtype)
        np.add.at(of_units, units, hashes)
        can_move = design.of_units(holds_several(design.labels, design.blocks))
        blocks = design.of_units(design.blocks)
        return not can_move.any() or bool(
            is_constant_within(of_units[can_move], blocks[can_move])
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

    @property
    def raw(self) -> "PooledData":
        return self.unaligned or self

    def aligned(self) -> "PooledData":
        """With each block's mean taken out, if there are blocks."""
        if self.unaligned or not self.design.has_blocks:
            return self
        return self._on(
            "aligned", lambda: AlignedGeometry(self.geometry, self.design.blocks)
        )

    def less_covariates(self) -> "PooledData":
        """With what the blocks and the covariates predict taken out of the rows."""
        if self.unaligned:
            return self
        residuals = partial(self.projection.on_finite, Projection.residuals)
        return self._on("residuals", lambda: ResidualGeometry(self.geometry, residuals))

    def _on(self, name: str, make: Callable[[], Geometry]) -> "PooledData":
        geometry, samples = self.geometry.once(name, make), self.samples
        if not samples.precomputed:
            samples = replace(samples, table=geometry.table)
        return replace(self, samples=samples, geometry=geometry, unaligned=self)

    @property
    def adjusted_contrast(self) -> AdjustedContrast:
        """The contrast, where the design adjusts scores for covariates."""
        assert isinstance(self.contrast, AdjustedContrast)
        return self.contrast

    @property
    def projection(self) -> Projection:
        """There, that of these rows on the covariates."""
        return self.adjusted_contrast.projection

    @property
    def overlap(self) -> float:
        """Under covariates: the share of the labels' variance that they leave."""
        projection = self.design.projection
        assert projection is not None
        return self.geometry.once("overlap", lambda: overlap(self.samples, projection))

    def resampler(self, restrictions: Restrictions) -> Resampler:
        kind = Bootstrap if self.design.is_weighted else Permutations
        seed = self.streams.resampling_seed
        return kind(self.design, seed, self.runner, self.planned, restrictions)

    def under_each_null(self) -> Iterator["PooledData"]:
        """A weighted fit may run two bootstraps; the larger p-value then counts."""
        yield self
        if self.design.needs_pooled_variance:
            yield self.with_design(pools_variance=True)

    def with_design(self, **changes: Any) -> "PooledData":
        design = replace(self.design, **changes)
        fresh = self.with_samples(self.samples)
        return replace(fresh, design=design, contrast=design.contrast(0))

    def subset(self, samples: Samples, seed: int) -> "PooledData":
        """Some of the rows, with draws of their own."""
        part = PooledData.of(samples, seed, self.runner, self.planned)
        if self.design.pools_variance:
            return part.with_design(pools_variance=True)
        if self.design.splits_mixed_groups:
            return part.with_design(splits_mixed_groups=True)
        return part

    def against_rest(self, *samples: int) -> "PooledData":
        return replace(self, contrast=self.design.contrast(*samples))

    def with_table(self, table: Table) -> "PooledData":
        """The same rows, design and random choices, described by other columns."""
        samples = replace(self.samples, table=table, precomputed_rows=None)
        return self.with_samples(samples)

    def with_samples(self, samples: Samples) -> "PooledData":
        geometry = _geometry_of(samples, self.streams, self.runner)
        return replace(self, samples=samples, geometry=geometry, unaligned=None)

    def columns(self, chosen: Any) -> "PooledData":
        if len(chosen) == self.samples.width:
            return self
        dense = replace(self.geometry.table, values=self.geometry.dense)
        return self.with_table(dense.columns(chosen))

    def with_data(self, data: Matrix) -> "PooledData":
        return self.with_table(Table(data))

    def transformed(self, transform: Callable[[Geometry], Matrix]) -> "PooledData":
        """With the rows that a function derives from the geometry, computed once."""
        geometry = self.geometry
        made = geometry.once(transform, lambda: self.with_data(transform(geometry)))
        return replace(made, contrast=self.contrast)

    def within(self, rows: Indices) -> "PooledData":
        """Some of the rows, under the labellings of all."""
        samples, contrast = self.samples.among(rows), self.contrast.within(rows)
        streams = RandomStreams(self.streams.seed, len(rows))
        geometry = _geometry_of(samples, streams, self.runner)
        return PooledData(samples, self.design, geometry, contrast, self.planned)

    def pair_sums(self, metric: Metric, potential: Potential) -> PairSums:
        geometry, contrast = self.geometry, self.contrast
        if self.design.bundles is None:
            if potential == _LINEAR and (line := geometry.line(metric)):
                return LineSums(line, contrast)
            rows = self._euclidean_rows(metric) if potential == _SQUARED else None
            if rows is not None:
                return FeatureSums(OwnFeatures(rows), 1, contrast, self.runner)
        sweep = geometry.from_all_pairs("sweep", metric, self.sweep)
        return sweep.sums(potential, contrast)

    def landmark_sums(
        self, metric: Metric, potential: Potential, sign: int, count: int | None
    ) -> PairSums:
        """Sums from ``count`` features, or the exact ones if that is None.

        ``sign`` is 1 for a potential that grows with distance, else -1.
        """
        if count is None:
            return self.pair_sums(metric, potential)
        # Centring costs one dimension, so `count` features take one landmark more.
        landmarks = self.streams.shuffled_rows[: int(count) + 1]
        tiler = self.geometry.distances(metric, exact_ties=True).tiler
        features = LandmarkFeatures(tiler, self.size, landmarks, potential, sign)
        return FeatureSums(features, sign, self.contrast, self.runner)

    def sweep(self, distances: Distances) -> Sweep:
        if not self.has_few_units:
            return Sweep(distances)
        strata = None if self.design.bundles is None else self.design.blocks
        if strata is not None and len(np.unique(strata)) > _MOST_STRATA_FOR_MOMENTS:
            strata = None
        return UnitSweep(distances, self.samples.labels, strata)

    @property
    def has_few_units(self) -> bool:
        contrast = self.contrast
        if self.design.bundles is not None and contrast.size == self.design.size:
            return True
        is_few = contrast.n_units <= contrast.size // 2
        return contrast.units is not None and contrast.weights is None and is_few

    def _euclidean_rows(self, metric: Metric) -> Any:
        """The rows, if the metric is Euclidean on few enough of their columns."""
        tiler = self.geometry.distances(metric, exact_ties=True).tiler
        if not isinstance(tiler, DenseTiler) or len(tiler.caps):
            return None
        width, name = tiler.data.shape[1], tiler.operation
        is_euclidean = name == "euclidean" or (width == 1 and name == "manhattan")
        most = self.size / (16 if self.size < 512 else 2)
        is_cheaper = width <= most or has_many_rows(self.samples)
        return tiler.data if is_euclidean and is_cheaper else None


def has_many_rows(samples: Samples) -> bool:
    """Whether sums of the columns beat squared distances, however many they are."""
    count = len(samples.sizes)
    return len(samples.rows) >= 1400 * (1 if count == 2 else count)


def _geometry_of(samples: Samples, streams: RandomStreams, runner: Runner) -> Geometry:
    rows = samples.precomputed_rows
    return Geometry(samples.table, streams, runner, rows, samples.locate)
