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
from .._sets import is_constant_within
from .._typing import Flags, Floats, Indices, Matrix, Metric, Potential
from .linear_time_sums import FeatureSums, LineSums
from .pair_sums import PairSums
from .sweep import Sweep
from .unit_sweep import UnitSweep

#: The moments of single rows take each row's sum over each sample and stratum. With
#: more strata than this they are left out, to bound the memory for those sums.
_MOST_STRATA_FOR_MOMENTS = 32
#: Squared Euclidean distances are added up from the columns' sums if there are at least
#: so many rows for each column. A table with few rows needs more, since its one pass
#: over the pairs is quick.
_ROWS_PER_COLUMN = 2
_ROWS_PER_COLUMN_IF_FEW = 16
_FEW_ROWS = 512
#: From so many rows for each contrast on, the columns' sums are taken however wide the
#: table is. Their time grows with the rows, and that of the pairs with their square.
_MANY_ROWS = 1400
_LINEAR = Power(1)
_SQUARED = Power(2)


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
        """Return the pooled data of checked samples, with the first sample as X.

        The rows are first arranged for their design. With ``bundle``, the rows of a
        large table may be put in small sets, or bundles, whose labels are permuted as
        one. That makes sums over pairs of rows cheaper.
        """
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
        """Whether any m of these rows may be X, as the closed forms assume."""
        return self.design.is_exchangeable and not self.contrast.sizes_vary

    @property
    def is_unchanged_by_labels(self) -> bool:
        """Whether every labelling gives each sample the same values.

        That is so if all the rows are equal, or if the units that can trade labels hold
        equal rows. Only a random tie-break could then tell one labelling from another.
        """
        design = self.design
        if self.geometry.is_constant:
            return True
        # With no design any rows can trade labels, so all would have to be equal. Under
        # weights the draws are no labellings. A subset of the rows trades labels with
        # rows that are not here, and so cannot be checked.
        lacks_some_rows = self.size < design.size
        if not design.keywords or design.is_weighted or lacks_some_rows:
            return False
        return self.geometry.once("units are alike", self._units_are_alike_in_blocks)

    def _units_are_alike_in_blocks(self) -> bool:
        """Return whether all the units that can trade labels hold the same rows."""
        design, samples = self.design, self.samples
        row_hashes = row_fingerprints(samples.table.values)
        if samples.precomputed_rows is not None:
            row_hashes = row_hashes[samples.precomputed_rows]
        # A sum of hashes does not depend on the order of a unit's rows.
        units = np.arange(self.size) if design.units is None else design.units
        unit_hashes = np.zeros(design.n_units, row_hashes.dtype)
        np.add.at(unit_hashes, units, row_hashes)
        can_move = design.of_units(holds_several(design.labels, design.blocks))
        if not can_move.any():
            return True
        blocks = design.of_units(design.blocks)
        return bool(is_constant_within(unit_hashes[can_move], blocks[can_move]))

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
        """The rows before any alignment or adjustment."""
        return self if self.unaligned is None else self.unaligned

    def aligned(self) -> "PooledData":
        """Return the rows with each block's mean taken out, if there are blocks."""
        if self.unaligned is not None or not self.design.has_blocks:
            return self
        return self._with_derived_geometry(
            "aligned", lambda: AlignedGeometry(self.geometry, self.design.blocks)
        )

    def less_covariates(self) -> "PooledData":
        """Return the rows less what the blocks and the covariates predict of them."""
        if self.unaligned is not None:
            return self
        residuals = partial(self.projection.on_finite, Projection.residuals)
        return self._with_derived_geometry(
            "residuals", lambda: ResidualGeometry(self.geometry, residuals)
        )

    def _with_derived_geometry(
        self, name: str, make: Callable[[], Geometry]
    ) -> "PooledData":
        """Return the data under another geometry, with these data as their ``raw``.

        ``make`` builds that geometry on the first call. It is then kept under ``name``,
        so that all the contrasts share it.
        """
        geometry = self.geometry.once(name, make)
        samples = self.samples
        if not samples.precomputed:
            samples = replace(samples, table=geometry.table)
        return replace(self, samples=samples, geometry=geometry, unaligned=self)

    @property
    def adjusted_contrast(self) -> AdjustedContrast:
        """The contrast, in a design that adjusts scores for covariates."""
        assert isinstance(self.contrast, AdjustedContrast)
        return self.contrast

    @property
    def projection(self) -> Projection:
        """Least squares on the covariates, in a design that adjusts scores."""
        return self.adjusted_contrast.projection

    @property
    def overlap(self) -> float:
        """The share of the labels' variance that the covariates leave unexplained."""
        projection = self.design.projection
        assert projection is not None
        return self.geometry.once("overlap", lambda: overlap(self.samples, projection))

    def resampler(self, restrictions: Restrictions) -> Resampler:
        """Return the source of draws: a bootstrap under weights, else permutations."""
        kind = Bootstrap if self.design.is_weighted else Permutations
        seed = self.streams.resampling_seed
        return kind(self.design, seed, self.runner, self.planned, restrictions)

    def under_each_null(self) -> Iterator["PooledData"]:
        """Yield these data, and a copy if a weighted fit needs a second bootstrap.

        The first bootstrap takes each sample's variance from its own rows. The copy's
        pools the variances, which is needed if the effective sizes are unequal. The
        test is run on each, and the larger p-value counts.
        """
        yield self
        if self.design.needs_pooled_variance:
            yield self.with_design(pools_variance=True)

    def with_design(self, **changes: Any) -> "PooledData":
        """Return the rows under a design with these fields changed.

        The geometry starts afresh, since what it keeps may depend on the design.
        """
        design = replace(self.design, **changes)
        fresh = self.with_samples(self.samples)
        return replace(fresh, design=design, contrast=design.contrast(0))

    def subset(self, samples: Samples, seed: int) -> "PooledData":
        """Return some of the rows as pooled data whose labels are permuted among them.

        ``samples`` holds those rows. They get a design and draws of their own, unlike
        the rows from ``within``. This design's choice to pool the variances, or to
        split mixed groups, is carried over.
        """
        part = PooledData.of(samples, seed, self.runner, self.planned)
        if self.design.pools_variance:
            return part.with_design(pools_variance=True)
        if self.design.splits_mixed_groups:
            return part.with_design(splits_mixed_groups=True)
        return part

    def against_rest(self, *samples: int) -> "PooledData":
        """Return the same rows, with these samples as X and all the others as Y."""
        return replace(self, contrast=self.design.contrast(*samples))

    def with_table(self, table: Table) -> "PooledData":
        """Return the same rows, design and random choices, with other columns."""
        samples = replace(self.samples, table=table, precomputed_rows=None)
        return self.with_samples(samples)

    def with_samples(self, samples: Samples) -> "PooledData":
        """Return the same design and random choices, with a new geometry."""
        geometry = _geometry_of(samples, self.streams, self.runner)
        return replace(self, samples=samples, geometry=geometry, unaligned=None)

    def columns(self, chosen: Any) -> "PooledData":
        """Return the data of some columns, which are given by ascending positions."""
        if len(chosen) == self.samples.width:
            return self
        dense = replace(self.geometry.table, values=self.geometry.dense)
        return self.with_table(dense.columns(chosen))

    def with_data(self, data: Matrix) -> "PooledData":
        """Return the same design and random choices, with this matrix as the table."""
        return self.with_table(Table(data))

    def transformed(self, transform: Callable[[Geometry], Matrix]) -> "PooledData":
        """Return the data with the rows that a function derives from the geometry.

        They are computed once for all the contrasts.
        """
        geometry = self.geometry
        derived = geometry.once(transform, lambda: self.with_data(transform(geometry)))
        return replace(derived, contrast=self.contrast)

    def within(self, rows: Indices) -> "PooledData":
        """Return the data of the pooled rows at these positions, under the same draws.

        The labels are still permuted among all the rows, and these rows read theirs
        from that. So the sizes of X and Y among them vary from draw to draw.
        """
        samples = self.samples.among(rows)
        contrast = self.contrast.within(rows)
        streams = RandomStreams(self.streams.seed, len(rows))
        geometry = _geometry_of(samples, streams, self.runner)
        return PooledData(samples, self.design, geometry, contrast, self.planned)

    def pair_sums(self, metric: Metric, potential: Potential) -> PairSums:
        """Return exact sums of a potential of the distances, by the quickest way.

        A potential is a function of distance, such as a power or a kernel. The result
        gives its sums within and between the samples under any labelling.
        """
        if self.design.bundles is None:
            sums = self._linear_time_sums(metric, potential)
            if sums is not None:
                return sums
        sweep = self.geometry.from_all_pairs("sweep", metric, self.sweep)
        return sweep.sums(potential, self.contrast)

    def _linear_time_sums(
        self, metric: Metric, potential: Potential
    ) -> PairSums | None:
        """Return exact sums that need no pass over the pairs, or None.

        Distances on a line are added up from the sorted values. Squared Euclidean
        distances are added up from the columns' sums, where that is quicker.
        """
        if potential == _LINEAR:
            line = self.geometry.line(metric)
            if line is not None:
                return LineSums(line, self.contrast)
        if potential == _SQUARED:
            rows = self._euclidean_rows(metric)
            if rows is not None and self._prefers_sums_of_columns(rows.shape[1]):
                return FeatureSums(OwnFeatures(rows), 1, self.contrast, self.runner)
        return None

    def _euclidean_rows(self, metric: Metric) -> Floats | None:
        """Return dense rows whose Euclidean distances are the metric's, or None.

        There are none if the metric puts an upper limit on some columns' differences,
        as it does for categories.
        """
        tiler = self.geometry.distances(metric, exact_ties=True).tiler
        if not isinstance(tiler, DenseTiler) or len(tiler.caps):
            return None
        is_on_line = tiler.data.shape[1] == 1 and tiler.operation == "manhattan"
        if tiler.operation == "euclidean" or is_on_line:
            return tiler.data
        return None

    def _prefers_sums_of_columns(self, width: int) -> bool:
        """Return whether adding up so many columns beats a pass over the pairs."""
        is_few = self.size < _FEW_ROWS
        rows_per_column = _ROWS_PER_COLUMN_IF_FEW if is_few else _ROWS_PER_COLUMN
        return self.size >= rows_per_column * width or has_many_rows(self.samples)

    def landmark_sums(
        self, metric: Metric, potential: Potential, sign: int, count: int | None
    ) -> PairSums:
        """Return the pair sums of a potential, approximated in time linear in the rows.

        The approximation is Nyström's, with up to ``count`` features made from random
        landmark rows. If ``count`` is None, the sums are exact instead. ``sign`` is 1
        for a potential that grows with distance, and -1 for one that falls.
        """
        if count is None:
            return self.pair_sums(metric, potential)
        features = landmark_features(self.geometry, metric, potential, sign, count)
        return FeatureSums(features, sign, self.contrast, self.runner)

    def sweep(self, distances: Distances) -> Sweep:
        """Return a new pass over the distances, by unit if the units are few."""
        if not self.has_few_units:
            return Sweep(distances)
        return UnitSweep(distances, self.samples.labels, self._strata_for_moments())

    def _strata_for_moments(self) -> Indices | None:
        """Return each row's block if a sweep should work out null moments, or None.

        When rows move in bundles, the z-score is still to be that of permuting single
        rows, and its moments need sums by block. Without bundles they are not needed,
        and with too many blocks they would take too much memory.
        """
        if self.design.bundles is None:
            return None
        blocks = self.design.blocks
        return blocks if len(np.unique(blocks)) <= _MOST_STRATA_FOR_MOMENTS else None

    @property
    def has_few_units(self) -> bool:
        """Whether sums over pairs are best added up by unit first.

        That is so for bundles, and for unweighted units of two rows or more on average.
        """
        contrast = self.contrast
        if self.design.bundles is not None and contrast.size == self.design.size:
            return True
        if contrast.units is None or contrast.weights is not None:
            return False
        return contrast.n_units <= contrast.size // 2


def has_many_rows(samples: Samples) -> bool:
    """Return whether there are enough rows to avoid a pass over the pairs.

    With so many, squared Euclidean distances are added up more quickly from the
    columns' sums, however many columns there are.
    """
    n_samples = len(samples.sizes)
    n_contrasts = 1 if n_samples == 2 else n_samples
    return len(samples.rows) >= _MANY_ROWS * n_contrasts


def landmark_features(
    geometry: Geometry, metric: Metric, potential: Potential, sign: int, count: int
) -> LandmarkFeatures:
    """Return up to ``count`` of Nyström's features, from random landmark rows.

    ``sign`` is 1 for a potential that grows with distance, else -1.
    """
    # Centring costs one dimension, so `count` features take one landmark more.
    landmarks = geometry.streams.shuffled_rows[: int(count) + 1]
    tiler = geometry.distances(metric, exact_ties=True).tiler
    return LandmarkFeatures(tiler, geometry.size, landmarks, potential, sign)


def _geometry_of(samples: Samples, streams: RandomStreams, runner: Runner) -> Geometry:
    rows = samples.precomputed_rows
    return Geometry(samples.table, streams, runner, rows, samples.locate)
