"""Strata of units that the covariates make alike.

Rosenbaum and Rubin (1983), "The central role of the propensity score in observational
studies for causal effects".
"""

from math import sqrt

import numpy as np

from ..._typing import Floats, Indices
from .chances import DECIMALS_OF_CHANCES

#: The least number of units that is aimed at for a stratum. Each stratum takes a degree
#: of freedom, so those of this size cost under 3% of the units.
_LEAST_SIZE = 40
#: A stratum that lacks a sample says nothing of it, so strata are large enough to hold
#: this many units of the smallest sample on average.
_LEAST_OF_SMALLEST = 4
#: A stratum is halved from this multiple of the size that is aimed at. The sizes then
#: lie on both sides of it, from 0.75 to 1.5 times as large.
_HALVED_FROM = 1.5
#: The two chances of two samples have one variance but for rounding, which must not
#: choose between them.
_DECIMALS_OF_VARIANCES = 12


def strata_of_like_units(
    traits: Floats, labels: Indices, blocks: Indices, *, parts: int = 1
) -> Indices:
    """Cut the blocks into strata of similar units, and give each unit's, from 0.

    Each block is halved at the median of its most varied trait, and so are its halves,
    until they are small. Every array has one row a unit. ``traits``, of shape (units,
    traits), are what makes units alike, such as their fitted chances of each label.
    Units of a block with the same traits are never parted.

    The size that is aimed at is divided by ``parts``. The labels serve only to keep it
    large enough for the smallest sample.
    """
    n_units = len(labels)
    # More units get both more strata and larger ones.
    size = max(_LEAST_SIZE, 2 * sqrt(n_units)) / parts
    size = max(size, _LEAST_OF_SMALLEST * n_units / np.bincount(labels).min())
    traits = traits.round(DECIMALS_OF_CHANCES)

    by_block = np.argsort(blocks, kind="stable")
    waiting = np.split(by_block, np.flatnonzero(np.diff(blocks[by_block])) + 1)
    strata = np.empty(n_units, np.intp)
    n_strata = 0
    while waiting:
        units = waiting.pop()
        halves = None
        if len(units) >= _HALVED_FROM * size:
            halves = _halves(units, traits[units])
        if halves is None:
            strata[units] = n_strata
            n_strata += 1
        else:
            waiting.extend(halves)
    return strata


def _halves(units: Indices, traits: Floats) -> tuple[Indices, Indices] | None:
    """Cut the units in two, as near the median of the most varied trait as ties allow.

    The result is None if no cut leaves two units on each side.
    """
    most_varied = traits.var(axis=0).round(_DECIMALS_OF_VARIANCES).argmax()
    values = traits[:, most_varied]
    order = np.argsort(values, kind="stable")
    cuts = np.flatnonzero(np.diff(values[order])) + 1
    cuts = cuts[(cuts >= 2) & (cuts <= len(units) - 2)]
    if not len(cuts):
        return None
    cut = cuts[np.abs(cuts - len(units) / 2).argmin()]
    return units[order[:cut]], units[order[cut:]]
