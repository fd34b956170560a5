"""The design of a study: its samples, strata, groups, bundles and weights."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._input.keywords import DesignVariables, holds_several
from .._sets import first_rows, is_constant_within, renumbered, set_means
from .._typing import Flags, Floats, Indices, Keys
from .blocks import are_matched_sets, blocks_of, sizes_differ
from .contrast import Contrast
from .covariates.chances import DECIMALS_OF_CHANCES
from .covariates.contrast import AdjustedContrast
from .covariates.projection import Projection
from .weights import WeightedContrast, normalised_weights, weight_shares

#: Blocks count as large from this many units on average. Subtracting the mean of such a
#: block removes an eighth of its units' variance. In a pair it removes half, and with
#: it every trace of the distribution's shape.
_UNITS_IN_LARGE_BLOCK = 8
#: Samples whose numbers of clusters are within this ratio need no studentising. At this
#: ratio, unlike variances raise a false alarm rate of 0.05 to at most 0.074.
_EVEN_COUNTS = 1.2
#: If the samples' effective sizes are within this ratio, the bootstraps with separate
#: and with pooled variances nearly agree. The second, which doubles the time, is then
#: left out.
_EVEN_EFFECTIVE_SIZES = 1.05
#: A weighted sample with a smaller effective size is refused. Two equal weights have
#: the effective size 2, and one alone has 1 and gives no variance.
_LEAST_EFFECTIVE_SIZE = 1.5
#: The labels' variance that the fitted chances explain within blocks, over what they
#: leave. Below this ratio, drawing labels by those chances is not worth its time.
_NEGLIGIBLE_CHANCES = 0.01
#: Propensities that differ by less differ by rounding.
_EQUAL_PROPENSITIES = 1e-12


@dataclass(frozen=True, eq=False)
class Design:
    """How the rows of a study got their labels, and so how they may be relabelled.

    A *unit* is a set of rows that change their label together: one row, a group's rows
    of one label, or a bundle. A *bundle* is a set of random rows of one sample, which
    are tied together only to make a large test faster. A *block* is a set of rows
    within which the units exchange labels, such as a stratum or a pair.

    A group is *mixed* if it holds several labels. A *cluster* is a unit of several rows
    that a group makes, and an *arm* is a cluster within a mixed group.

    ``labels`` has each pooled row's sample, numbered from 0, in ascending order. Rows
    that share a label and a group or bundle are adjacent.
    """

    labels: Indices
    #: The number of samples.
    count: int
    variables: DesignVariables
    #: Each row's bundle; negative for the rows left over, which keep their labels.
    bundles: Indices | None = None
    #: Under weights: whether the bootstrap pools the samples' variances. See
    #: ``needs_pooled_variance``.
    pools_variance: bool = False
    #: Under covariates: least squares on them, and whether scores are adjusted by it.
    projection: Projection | None = None
    adjusts_scores: bool = False
    #: Whether the rows of a mixed group trade their labels one by one.
    splits_mixed_groups: bool = False
    _contrasts: dict[tuple[int, ...], Contrast] = field(
        default_factory=dict, init=False
    )

    @property
    def size(self) -> int:
        """N, the number of pooled rows."""
        return len(self.labels)

    @property
    def n_contrasts(self) -> int:
        """One for each sample against the rest; those of two samples are the same."""
        return 1 if self.count == 2 else self.count

    @cached_property
    def keywords(self) -> list[str]:
        """The names of the ``variables`` that are present; none for a plain study."""
        variables = vars(self.variables)
        return [name for name, values in variables.items() if values is not None]

    @property
    def is_exchangeable(self) -> bool:
        """Whether there are two samples, and any row may take either label."""
        return self.count == 2 and not self.keywords

    @property
    def is_weighted(self) -> bool:
        return self.variables.weights is not None

    # Units

    @cached_property
    def units(self) -> Indices | None:
        """Each row's unit, numbered from 0, or None if each row is a unit."""
        together = self.variables.groups if self.bundles is None else self.bundles
        if together is None:
            return None
        if self.is_weighted:
            # The bootstrap gives a whole group one sign, whatever its labels.
            return renumbered(together)
        starts_unit = (np.diff(together) != 0) | (np.diff(self.labels) != 0)
        starts_unit |= are_matched_sets(self.labels, self.variables)[1:]
        if self.splits_mixed_groups:
            starts_unit |= self._is_in_mixed_group[1:]
        return np.append(0, np.cumsum(starts_unit))

    @cached_property
    def _is_in_mixed_group(self) -> Flags:
        return self.variables.is_mixed(self.labels)

    @cached_property
    def n_units(self) -> int:
        return self.size if self.units is None else int(self.units.max()) + 1

    def of_units(self, values: NDArray[Any]) -> NDArray[Any]:
        """Turn an array with a value for each row into one with a value a unit.

        A unit gets the value of its last row, so this suits values that its rows share.
        """
        if self.units is None:
            return values
        unit_values = np.empty(self.n_units, values.dtype)
        unit_values[self.units] = values
        return unit_values

    def one_row_of_each_unit(self, keys: Keys) -> Indices:
        """Choose one row of each unit at random, and give their indices, ascending.

        ``keys`` has a random number for each row, and the least in a unit is chosen.
        """
        assert self.units is not None
        order = np.lexsort((keys, self.units))
        return np.sort(order[first_rows(self.units[order])])

    @property
    def sizes_vary(self) -> bool:
        """Whether the samples' sizes can change from one labelling to the next."""
        return self.variables.groups is not None and not self.is_weighted

    @cached_property
    def least_sample_size(self) -> int:
        """A number of rows that every sample has under every labelling."""
        # A sample keeps its number of units, and each of them has a row at least.
        labels = self.of_units(self.labels) if self.sizes_vary else self.labels
        return int(np.bincount(labels, minlength=self.count).min())

    # Clusters

    @cached_property
    def has_clusters(self) -> bool:
        """Whether some of a group's rows take their label together."""
        return self.sizes_vary and self.n_units < self.size

    @cached_property
    def has_arms(self) -> bool:
        """Whether some mixed group has several rows of one label that move together."""
        if self.units is None or not self.has_clusters:
            return False
        n_rows_in_mixed_group = np.bincount(self.units, self._is_in_mixed_group)
        return bool(n_rows_in_mixed_group.max() > 1)

    @cached_property
    def has_unequal_units(self) -> bool:
        """Whether the clusters of one sample tend to have more rows than another's.

        The clusters are then not exchangeable, and only a studentised statistic, which
        is divided by its own standard error, holds its level.
        """
        if not self.sizes_vary or self.units is None:
            return False
        if self.adjusts_scores and self._is_in_mixed_group.any():
            # A swap within a group turns the sign of its sum, whatever the sizes.
            return False
        return sizes_differ(np.bincount(self.units), self.of_units(self.labels))

    @cached_property
    def needs_studentising(self) -> bool:
        """Whether statistics must be divided by a standard error to hold their level.

        Permuting clusters assumes that they vary alike in every sample. They need not:
        one sample's clusters may be larger, or their rows more dependent. That does no
        harm only if the samples have about as many clusters, of like sizes.

        So it is true if one sample's clusters tend to be larger, or if some sample has
        over ``_EVEN_COUNTS`` times as many units as another. The counts are not looked
        at in a design with arms, which trade labels within their own group.
        """
        if self.has_unequal_units:
            return True
        if not self.has_clusters or self.has_arms:
            return False
        n_clusters = np.bincount(self.of_units(self.labels))
        return bool(n_clusters.max() > _EVEN_COUNTS * n_clusters.min())

    # Blocks

    @cached_property
    def blocks(self) -> Indices:
        """Each row's block, numbered from 0 with no gaps."""
        if not self.keywords:
            return np.zeros(self.size, np.intp)
        return blocks_of(self.labels, self.variables)

    @cached_property
    def has_blocks(self) -> bool:
        """Whether there are two blocks or more."""
        return bool(self.keywords and self.blocks.any())

    @cached_property
    def has_large_blocks(self) -> bool:
        """Whether the blocks hold at least ``_UNITS_IN_LARGE_BLOCK`` units on average.

        Subtracting the blocks' means then leaves the shapes of the distributions much
        as they were.
        """
        n_blocks = self.blocks.max() + 1
        return bool(self.n_units >= _UNITS_IN_LARGE_BLOCK * n_blocks)

    # Contrasts

    def contrast(self, *samples: int) -> Contrast:
        """Give the contrast of the samples with these labels against the rest.

        Each is made once, so it can be the key of a cache.
        """
        if samples not in self._contrasts:
            self._contrasts[samples] = self._new_contrast(samples)
        return self._contrasts[samples]

    def _new_contrast(self, samples: tuple[int, ...]) -> Contrast:
        """Make a weighted, an adjusted or a plain contrast, as the design calls for."""
        in_x = self.labels == samples[0]
        for label in samples[1:]:
            in_x |= self.labels == label
        weights, chances = self.variables.weights, self.variables.chances
        if weights is not None:
            return WeightedContrast(
                samples,
                in_x,
                self.units,
                self.n_units,
                weights=normalised_weights(weights, self.labels),
                pools_variance=self.pools_variance,
                variance_kept=self._variance_kept,
            )
        if chances is None:
            propensities = self._propensities_in_blocks(in_x)
        else:
            propensities = chances[:, samples].sum(axis=1)
        fields = samples, in_x, self.units, self.n_units, propensities, self.sizes_vary
        if chances is None or not self.adjusts_scores:
            return Contrast(*fields)
        assert self.projection is not None
        return AdjustedContrast(*fields, projection=self.projection)

    def _propensities_in_blocks(self, in_x: Flags) -> Floats | None:
        """Give each row's chance to be labelled X; None if it is the same for all.

        That is the share of X among the units of the row's block.
        """
        if not self.has_blocks:
            return None
        share_of_unit = np.ones(self.size)
        if self.variables.groups is not None and self.units is not None:
            share_of_unit /= np.bincount(self.units)[self.units]
        n_units_in_x = np.bincount(self.blocks, share_of_unit * in_x)
        propensities = n_units_in_x / np.bincount(self.blocks, share_of_unit)
        if np.ptp(propensities) > _EQUAL_PROPENSITIES:
            return propensities[self.blocks]
        return None

    # Weights

    @cached_property
    def effective_sizes(self) -> tuple[float, ...]:
        """How many equally weighted rows or groups each sample is worth.

        This is Kish's effective size: 1 over the sum of the squared shares that the
        sample's groups, or else its rows, have of its weight.
        """
        if not self.keywords:
            return tuple(map(float, np.bincount(self.labels).tolist()))
        weights, groups = self.variables.weights, self.variables.groups
        if weights is None:
            weights = np.ones(self.size)
        if groups is None:
            groups = np.arange(self.size)
        shares = weight_shares(weights, self.labels)
        sizes = []
        for label in range(self.count):
            in_sample = self.labels == label
            group_shares = np.bincount(groups[in_sample], shares[in_sample])
            sizes.append(1 / float(np.sum(group_shares**2)))
        return tuple(sizes)

    @property
    def needs_pooled_variance(self) -> bool:
        """Whether a weighted fit needs a second bootstrap, with pooled variances.

        The first takes each sample's variance from its own rows, which allows for
        weights that go with the values. But a small sample that lacks a rare value
        then seems certain never to have it. With equal sizes the two agree.
        """
        if not self.is_weighted:
            return False
        sizes = self.effective_sizes
        return max(sizes) > _EVEN_EFFECTIVE_SIZES * min(sizes)

    @cached_property
    def _variance_kept(self) -> float:
        """The share of the rows' variance that is left once strata's means are out.

        Each stratum after the first takes one of the units' degrees of freedom. The
        bootstrap scales its draws up to make good that loss. Without strata, or with
        mixed groups, the share is taken to be 1.
        """
        strata = self.variables.strata
        if strata is None or self._is_in_mixed_group.any():
            return 1.0
        return 1 - (len(np.unique(strata)) - 1) / self.n_units

    # Covariates

    @property
    def has_unlike_rows_in_units(self) -> bool:
        """Whether some rows that move together have different chances of a label."""
        if self.variables.chances is None or self.units is None:
            return False
        chances = self.variables.chances.round(DECIMALS_OF_CHANCES)
        return not is_constant_within(chances, self.units).all()

    @cached_property
    def chances_set_variances(self) -> bool:
        """Whether labels must be drawn by their chances even for adjusted statistics.

        The chances are each row's fitted probabilities of the labels, given its
        covariates. A sum of scores that are adjusted for the covariates has the right
        mean under uniform shuffles too. But its variance is wrong if the rows whose
        labels are least predictable are also the noisiest in their blocks.

        The result is True if the chances vary enough within blocks for that to matter.
        It is False if whole groups of unlike rows are swapped, which takes care of it,
        or if the units are too few to tell that variation from noise.
        """
        chances, projection = self.variables.chances, self.projection
        if chances is None or projection is None or not projection.has_room:
            return False
        if self.has_unlike_rows_in_units:
            return False
        from_block_mean = chances - set_means(chances, self.blocks)[self.blocks]
        explained = np.sum(from_block_mean**2)
        unexplained = np.sum(chances * (1 - chances))
        return bool(explained > _NEGLIGIBLE_CHANCES * unexplained)

    # Splits and checks

    def held_out(self, keys: Keys) -> Indices:
        """Choose about half of each sample's rows for testing, and give their indices.

        The indices ascend, and the other rows are left for training or searching.
        ``keys`` has a random number for each row, which decides the choice. A group is
        held out whole or not at all, and each stratum gives about half.
        """
        strata, groups = self.variables.strata, self.variables.groups
        if groups is None:
            groups = np.arange(self.size)
        _, first, groups = np.unique(groups, return_index=True, return_inverse=True)
        # The groups of each label are halved apart, and so are the mixed groups.
        kinds = np.where(self._is_in_mixed_group[first], -1, self.labels[first])
        if strata is None:
            order = np.lexsort((keys[first], kinds))
        else:
            order = np.lexsort((keys[first], strata[first], kinds))
        is_held_out = np.zeros(len(first), bool)
        for kind in np.unique(kinds):
            shuffled = order[kinds[order] == kind]
            if strata is None:
                is_held_out[shuffled[len(shuffled) // 2 :]] = True
            else:
                # They are sorted by stratum, so taking every other halves each one.
                is_held_out[shuffled[::2]] = True
        return np.flatnonzero(is_held_out[groups])

    def check(self) -> None:
        """Refuse a design under which no test is possible."""
        strata, groups = self.variables.strata, self.variables.groups
        if strata is not None:
            if groups is not None and not is_constant_within(strata, groups):
                raise ValueError(
                    "A group lies across several strata, so it cannot move as one. "
                    "Give each group one stratum; if its name is used again in other "
                    "strata, join the two into one name."
                )
            if not holds_several(self.labels, self.blocks).any():
                raise ValueError(
                    "Every stratum holds one label only, so the strata fix every label "
                    "and there is nothing to compare. Use coarser strata; if these are "
                    "clusters that were assigned whole, pass them as groups."
                )
        if self.is_weighted and min(self.effective_sizes) < _LEAST_EFFECTIVE_SIZE:
            raise ValueError(
                "Nearly all of one sample's weight is on one row or group, so its "
                "variability cannot be estimated. Trim the weights, or add rows."
            )
