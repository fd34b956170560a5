"""The one place that knows samples, strata, groups, bundles and weights."""

from functools import cached_property

import numpy as np

from .._input.keywords import DesignVariables
from .._typing import Flags, Floats, Indices, Keys
from .contrast import Contrast


class Design:
    """Rows form units, which move as one, and units trade labels within blocks.

    ``labels`` ascend. Rows that share a label and a group or bundle are adjacent.
    """

    def __init__(
        self,
        labels: Indices,
        count: int,
        variables: DesignVariables,
        bundles: Indices | None = None,
        pools_variance: bool = False,
    ) -> None:
        """``bundles`` numbers each row's bundle; negative for rows that stay put."""
        self.labels, self.count, self.variables = labels, count, variables
        self.size, self.bundles = len(labels), bundles
        self._pools_variance = pools_variance
        #: Labellings that leave a sample with fewer rows are not drawn.
        self.min_size = 1
        #: False if some statistic draws labellings of its own.
        self.is_enumerable = True
        #: Each row's unit, or None if each row is one.
        self.units: Indices | None = None
        together = variables.groups if bundles is None else bundles
        if together is not None and variables.weights is not None:
            self.units = np.unique(together, return_inverse=True)[1]
        elif together is not None:
            changes = (np.diff(together) != 0) | (np.diff(labels) != 0)
            self.units = np.append(0, np.cumsum(changes))
        self.n_units = self.size if self.units is None else int(self.units.max()) + 1
        #: The units whose labels stay as they are.
        self.fixed: Flags | None = None
        if bundles is not None:
            self.fixed = self.of_units(bundles) < 0
        self._held_out: Indices | None = None
        self._contrasts: dict[tuple[int, ...], Contrast] = {}

    @property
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

    def of_units(self, values: Indices) -> Indices:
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
        """These samples, taken as X, against the rest."""
        if samples not in self._contrasts:
            is_chosen = np.zeros(self.count, bool)
            is_chosen[list(samples)] = True
            in_x = is_chosen[self.labels]
            self._contrasts[samples] = Contrast(
                samples,
                in_x,
                self._propensities(in_x),
                self._normalised_weights,
                self.units,
                self.n_units,
                self.sizes_vary,
                self._pools_variance,
            )
        return self._contrasts[samples]

    def _propensities(self, in_x: Flags) -> Floats | None:
        """Each row's chance to be labelled X; None if it is the same for all."""
        if self.is_weighted or not self.keywords or not self.blocks.any():
            return None
        share = np.ones(self.size)
        if self.variables.groups is not None and self.units is not None:
            share /= np.bincount(self.units)[self.units]
        propensities = np.bincount(self.blocks, share * in_x) / np.bincount(
            self.blocks, share
        )
        return propensities[self.blocks] if np.ptp(propensities) > 1e-12 else None

    @cached_property
    def _normalised_weights(self) -> Floats | None:
        """Weights, scaled so that each sample's add up to its effective size."""
        if self.variables.weights is None:
            return None
        shares = weight_shares(self.variables.weights, self.labels)
        return shares / np.bincount(self.labels, shares**2)[self.labels]

    def effective_sizes(self) -> tuple[float, ...]:
        """Kish's count of the equally weighted rows or groups that each is worth."""
        weights = self.variables.weights
        shares = weight_shares(
            np.ones(self.size) if weights is None else weights, self.labels
        )
        groups = (
            np.arange(self.size)
            if self.variables.groups is None
            else self.variables.groups
        )
        return tuple(
            1 / float(np.sum(np.bincount(groups[own], shares[own]) ** 2))
            for own in (self.labels == k for k in range(self.count))
        )

    def hold_out(self, keys: Keys) -> Indices:
        """Half of each sample's rows, whole groups at a time, chosen by ``keys``.

        From now on only these rows' labels move.
        """
        if self._held_out is None:
            groups = self.variables.groups
            groups = np.arange(self.size) if groups is None else groups
            _, first, group = np.unique(groups, return_index=True, return_inverse=True)
            # Groups take turns within each stratum and set of labels.
            kinds = np.bincount(group, self.labels + 1.0) / np.bincount(group)
            if self.variables.groups is not None:
                is_mixed = np.bincount(group, self.labels != self.labels[first][group])
                kinds[is_mixed > 0] = 0
            strata = (
                np.zeros(self.size)
                if self.variables.strata is None
                else self.variables.strata
            )
            order = np.lexsort((keys[first], strata[first], kinds))
            is_held = np.zeros(len(first), bool)
            for kind in np.unique(kinds):
                own = order[kinds[order] == kind]
                if self.variables.strata is None:
                    is_held[own[len(own) // 2 :]] = True
                else:
                    is_held[own[::2]] = True
            self._held_out = np.flatnonzero(is_held[group])
            self.fixed = self.of_units(is_held[group].astype(np.intp)) == 0
        return self._held_out

    def check(self) -> None:
        """Refuse a design under which no test is possible."""
        strata, groups = self.variables.strata, self.variables.groups
        if strata is not None and self.is_weighted:
            raise ValueError(
                "weights cannot be combined with strata: the bootstrap that weights "
                "need moves no labels. Pass weights alone, or with groups; sampling "
                "strata are already in the weights."
            )
        if strata is not None and groups is not None:
            stratum_of = np.empty(groups.max() + 1, np.intp)
            stratum_of[groups] = strata
            if (stratum_of[groups] != strata).any():
                raise ValueError(
                    "A group lies across several strata, so it cannot move as one. "
                    "Give each group one stratum; if its name is used again in other "
                    "strata, join the two into one name."
                )
        if strata is not None:
            label_of = np.empty(self.blocks.max() + 1, np.intp)
            label_of[self.blocks] = self.labels
            if (label_of[self.blocks] == self.labels).all():
                raise ValueError(
                    "Every stratum holds one label only, so the strata fix every label "
                    "and there is nothing to compare. Use coarser strata; if these are "
                    "clusters that were assigned whole, pass them as groups."
                )
        if self.is_weighted and min(self.effective_sizes()) < 1.5:
            raise ValueError(
                "Nearly all of one sample's weight is on one row or group, so its "
                "variability cannot be estimated. Trim the weights, or add rows."
            )


def blocks_of(labels: Indices, variables: DesignVariables) -> Indices:
    """Each row's group if that holds several labels, and otherwise its stratum."""
    strata, groups = variables.strata, variables.groups
    blocks = np.zeros(len(labels), np.intp) if strata is None else strata
    if groups is not None and len(labels):
        label_of = np.empty(groups.max() + 1, np.intp)
        label_of[groups] = labels
        is_mixed = np.bincount(groups, labels != label_of[groups])[groups] > 0
        blocks = np.where(is_mixed, blocks.max() + 1 + groups, blocks)
    return np.unique(blocks, return_inverse=True)[1]


def weight_shares(weights: Floats, labels: Indices) -> Floats:
    """Weights that add up to 1 in each sample."""
    largest = np.zeros(labels.max() + 1)
    np.maximum.at(largest, labels, weights)
    scaled = weights / largest[labels]
    return scaled / np.bincount(labels, scaled)[labels]
