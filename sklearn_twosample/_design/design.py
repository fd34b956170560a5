"""The one place that knows samples, strata, groups, bundles and weights."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._input.keywords import DesignVariables, holds_several
from .._sets import is_constant_within, set_means
from .._typing import Flags, Floats, Indices, Keys
from .blocks import are_matched_sets, blocks_of, sizes_differ
from .contrast import Contrast
from .covariates.contrast import AdjustedContrast
from .covariates.projection import Projection
from .weights import WeightedContrast, normalised_weights, weight_shares

#: In units.
_LARGE_BLOCK = 8
#: With counts of clusters in this ratio, unlike variances raise a size of 0.05 to at
#: most 0.074.
_EVEN_COUNTS = 1.2
#: Chances that explain less of the labels' variance within blocks are not worth the
#: time that drawing by them takes.
_NEGLIGIBLE_CHANCES = 0.01


@dataclass(frozen=True, eq=False)
class Design:
    """Rows form units, which move as one, and units trade labels within blocks.

    ``labels`` ascend. Rows that share a label and a group or bundle are adjacent.
    """

    labels: Indices
    #: The number of samples.
    count: int
    variables: DesignVariables
    #: Each row's bundle; negative for the rows left over, which keep their labels.
    bundles: Indices | None = None
    #: Under weights, which of the two bootstraps this is.
    pools_variance: bool = False
    #: Under covariates: least squares on them, and whether scores are adjusted by it.
    projection: Projection | None = None
    adjusts_scores: bool = False
    #: Whether the rows of a group that holds several labels trade them one by one.
    splits_mixed_groups: bool = False
    _contrasts: dict[tuple[int, ...], Contrast] = field(
        default_factory=dict, init=False
    )

    @property
    def size(self) -> int:
        return len(self.labels)

    @property
    def n_contrasts(self) -> int:
        """One for each sample against the rest; those of two samples are the same."""
        return 1 if self.count == 2 else self.count

    @cached_property
    def units(self) -> Indices | None:
        """Each row's unit, or None if each row is one."""
        together = self.variables.groups if self.bundles is None else self.bundles
        if together is None:
            return None
        if self.is_weighted:
            return np.unique(together, return_inverse=True)[1]
        changes = (np.diff(together) != 0) | (np.diff(self.labels) != 0)
        changes |= are_matched_sets(self.labels, self.variables)[1:]
        if self.splits_mixed_groups:
            changes |= self.variables.is_mixed(self.labels)[1:]
        return np.append(0, np.cumsum(changes))

    @cached_property
    def has_unequal_units(self) -> bool:
        """Whether one sample's clusters are larger. Only studentising is then valid."""
        if not self.sizes_vary or self.units is None:
            return False
        if self.adjusts_scores and self.variables.is_mixed(self.labels).any():
            # A swap within a group turns the sign of its sum, whatever the sizes.
            return False
        return sizes_differ(np.bincount(self.units), self.of_units(self.labels))

    @cached_property
    def has_clusters(self) -> bool:
        """Whether some of a group's rows take their label together."""
        return self.sizes_vary and self.n_units < self.size

    @cached_property
    def has_arms(self) -> bool:
        """Whether several rows of a group move as one against its other rows."""
        if self.units is None or not self.has_clusters:
            return False
        is_mixed = self.variables.is_mixed(self.labels)
        return bool(np.bincount(self.units, is_mixed).max() > 1)

    @cached_property
    def needs_studentising(self) -> bool:
        """Whether the level rests on the samples' clusters varying alike.

        They need not: one sample's may be larger, or their rows more dependent. That
        does no harm only if the samples have about as many, of like sizes.
        """
        if self.has_unequal_units or not self.has_clusters or self.has_arms:
            return self.has_unequal_units
        counts = np.bincount(self.of_units(self.labels))
        return bool(counts.max() > _EVEN_COUNTS * counts.min())

    @cached_property
    def has_blocks(self) -> bool:
        return bool(self.keywords and self.blocks.any())

    @cached_property
    def has_large_blocks(self) -> bool:
        """Whether taking out the blocks' means leaves the shapes much as they were."""
        return bool(self.n_units >= _LARGE_BLOCK * (self.blocks.max() + 1))

    @cached_property
    def _variance_kept(self) -> float:
        """The share of the variance that aligning within strata leaves."""
        strata = self.variables.strata
        if strata is None or self.variables.is_mixed(self.labels).any():
            return 1.0
        return 1 - (len(np.unique(strata)) - 1) / self.n_units

    @cached_property
    def n_units(self) -> int:
        return self.size if self.units is None else int(self.units.max()) + 1

    @property
    def is_exchangeable(self) -> bool:
        """Whether there are two samples, and any row may take either label."""
        return self.count == 2 and not self.keywords

    @cached_property
    def keywords(self) -> list[str]:
        return [
            name for name, value in vars(self.variables).items() if value is not None
        ]

    @property
    def is_weighted(self) -> bool:
        return self.variables.weights is not None

    @property
    def sizes_vary(self) -> bool:
        """Whether the samples' sizes can change from one labelling to the next."""
        return self.variables.groups is not None and not self.is_weighted

    @cached_property
    def least_sample_size(self) -> int:
        """No labelling leaves a sample with fewer rows than this."""
        if not self.sizes_vary:
            return int(np.bincount(self.labels, minlength=self.count).min())
        return int(np.bincount(self.of_units(self.labels), minlength=self.count).min())

    def of_units(self, values: NDArray[Any]) -> NDArray[Any]:
        """One value a unit, from values that are the same throughout each."""
        if self.units is None:
            return values
        result = np.empty(self.n_units, values.dtype)
        result[self.units] = values
        return result

    @cached_property
    def blocks(self) -> Indices:
        if not self.keywords:
            return np.zeros(self.size, np.intp)
        return blocks_of(self.labels, self.variables)

    def contrast(self, *samples: int) -> Contrast:
        """These samples against the rest. Each is made once, so it can be a key."""
        if samples not in self._contrasts:
            self._contrasts[samples] = self._new_contrast(samples)
        return self._contrasts[samples]

    def _new_contrast(self, samples: tuple[int, ...]) -> Contrast:
        in_x = self.labels == samples[0]
        for other in samples[1:]:
            in_x |= self.labels == other
        shared = samples, in_x, self.units, self.n_units
        if (weights := self.variables.weights) is not None:
            return WeightedContrast(
                *shared,
                weights=normalised_weights(weights, self.labels),
                pools_variance=self.pools_variance,
                variance_kept=self._variance_kept,
            )
        if (chances := self.variables.chances) is None:
            return Contrast(*shared, self._propensities(in_x), self.sizes_vary)
        propensities = chances[:, samples].sum(axis=1)
        if not self.adjusts_scores:
            return Contrast(*shared, propensities, self.sizes_vary)
        assert self.projection is not None
        return AdjustedContrast(
            *shared, propensities, self.sizes_vary, projection=self.projection
        )

    def _propensities(self, in_x: Flags) -> Floats | None:
        """Each row's chance to be labelled X; None if it is the same for all."""
        if not self.keywords or not self.blocks.any():
            return None
        share = np.ones(self.size)
        if self.variables.groups is not None and self.units is not None:
            share /= np.bincount(self.units)[self.units]
        propensities = np.bincount(self.blocks, share * in_x) / np.bincount(
            self.blocks, share
        )
        return propensities[self.blocks] if np.ptp(propensities) > 1e-12 else None

    @cached_property
    def effective_sizes(self) -> tuple[float, ...]:
        """Kish's count of the equally weighted rows or groups that each is worth."""
        if not self.keywords:
            return tuple(map(float, np.bincount(self.labels).tolist()))
        weights, groups = self.variables.weights, self.variables.groups
        weights = np.ones(self.size) if weights is None else weights
        groups = np.arange(self.size) if groups is None else groups
        shares = weight_shares(weights, self.labels)
        return tuple(
            1 / float(np.sum(np.bincount(groups[own], shares[own]) ** 2))
            for own in (self.labels == k for k in range(self.count))
        )

    def held_out(self, keys: Keys) -> Indices:
        """Half of each sample's rows, whole groups at a time, chosen by ``keys``."""
        strata, groups = self.variables.strata, self.variables.groups
        groups = np.arange(self.size) if groups is None else groups
        _, first, group = np.unique(groups, return_index=True, return_inverse=True)
        # The groups of each label are halved apart, and so are those of several.
        is_mixed = np.bincount(group, self.labels != self.labels[first][group]) > 0
        kinds = np.where(is_mixed, -1, self.labels[first])
        within = () if strata is None else (strata[first],)
        order = np.lexsort((keys[first], *within, kinds))
        is_held = np.zeros(len(first), bool)
        for kind in np.unique(kinds):
            own = order[kinds[order] == kind]
            is_held[own[len(own) // 2 :] if strata is None else own[::2]] = True
        return np.flatnonzero(is_held[group])

    def one_row_of_each_unit(self, keys: Keys) -> Indices:
        """In ascending order, chosen at random by ``keys``."""
        assert self.units is not None
        order = np.lexsort((keys, self.units))
        return np.sort(order[np.unique(self.units[order], return_index=True)[1]])

    def require_support(self, test: object) -> None:
        """Refuse weights for a test that has not opted in to them."""
        if self.is_weighted and not getattr(test, "supports_weights", False):
            statistic = getattr(test, "statistic", None)
            name = type(test).__name__ + f"({statistic!r})" * isinstance(statistic, str)
            raise ValueError(
                f"{name} does not take weights. These do: EnergyTest, MMDTest, "
                "ECDFTest, RankTest('mann_whitney'), ContingencyTest, ClassifierTest, "
                "and the default OmnibusTest and FeaturewiseTest."
            )

    @property
    def needs_pooled_variance(self) -> bool:
        """Whether a weighted fit needs a second bootstrap, with pooled variances.

        The first takes each sample's variance from its own rows, which allows for
        weights that go with the values. But a small sample that lacks a rare value
        then seems certain never to have it. With equal sizes the two agree.
        """
        if not self.is_weighted:
            return False
        return max(self.effective_sizes) > 1.05 * min(self.effective_sizes)

    @property
    def has_unlike_rows_in_units(self) -> bool:
        """Whether some rows that move together have different chances of a label."""
        if self.variables.chances is None or self.units is None:
            return False
        return not is_constant_within(self.variables.chances.round(9), self.units).all()

    @cached_property
    def chances_set_variances(self) -> bool:
        """Whether even sums of adjusted scores need labels drawn by their chances.

        Their means are right under any draws. Their variances are not, if the rows
        whose labels are least sure are also the noisiest in their blocks. Swapping
        whole groups allows for that; and a few units cannot tell it from chance.
        """
        chances, projection = self.variables.chances, self.projection
        if chances is None or projection is None or not projection.has_room:
            return False
        if self.has_unlike_rows_in_units:
            return False
        within = np.sum((chances - set_means(chances, self.blocks)[self.blocks]) ** 2)
        return bool(within > _NEGLIGIBLE_CHANCES * np.sum(chances * (1 - chances)))

    def check(self) -> None:
        """Refuse a design under which no test is possible."""
        strata, groups = self.variables.strata, self.variables.groups
        if strata is not None and groups is not None:
            stratum_of = np.empty(groups.max() + 1, np.intp)
            stratum_of[groups] = strata
            if (stratum_of[groups] != strata).any():
                raise ValueError(
                    "A group lies across several strata, so it cannot move as one. "
                    "Give each group one stratum; if its name is used again in other "
                    "strata, join the two into one name."
                )
        if strata is not None and not holds_several(self.labels, self.blocks).any():
            raise ValueError(
                "Every stratum holds one label only, so the strata fix every label "
                "and there is nothing to compare. Use coarser strata; if these are "
                "clusters that were assigned whole, pass them as groups."
            )
        if self.is_weighted and min(self.effective_sizes) < 1.5:
            raise ValueError(
                "Nearly all of one sample's weight is on one row or group, so its "
                "variability cannot be estimated. Trim the weights, or add rows."
            )
