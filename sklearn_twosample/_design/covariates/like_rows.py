"""Strata of units that the covariates make alike.

Rosenbaum and Rubin (1983), "The central role of the propensity score in observational
studies for causal effects".
"""

from math import sqrt

import numpy as np

from ..._typing import Floats, Indices

#: A stratum takes a degree of freedom, so strata of this size cost under 3% of the
#: units. The smallest sample should have a few units in most strata.
_LEAST_SIZE, _LEAST_OF_SMALLEST = 40, 4


def strata_of_like_units(
    traits: Floats, labels: Indices, blocks: Indices, *, parts: int = 1
) -> Indices:
    """The blocks, halved along the traits until they are small. One row is a unit.

    With ``parts``, the strata are so many times smaller. Units with the same traits
    are never parted.
    """
    # More units get both more strata and larger ones.
    size = max(_LEAST_SIZE, 2 * sqrt(len(labels))) / parts
    size = max(size, _LEAST_OF_SMALLEST * len(labels) / np.bincount(labels).min())
    # Equal covariates give traits that are equal only up to rounding.
    traits = traits.round(9)
    order = np.argsort(blocks, kind="stable")
    waiting = np.split(order, np.flatnonzero(np.diff(blocks[order])) + 1)
    strata, count = np.empty(len(blocks), np.intp), 0
    while waiting:
        units = waiting.pop()
        halves = _halves(units, traits[units]) if len(units) >= 1.5 * size else []
        if halves:
            waiting += halves
        else:
            strata[units], count = count, count + 1
    return strata


def _halves(units: Indices, traits: Floats) -> list[Indices]:
    """Cut along the trait that varies most; none if no cut leaves two on each side."""
    values = traits[:, traits.var(axis=0).round(12).argmax()]
    order = np.argsort(values, kind="stable")
    cuts = np.flatnonzero(np.diff(values[order])) + 1
    cuts = cuts[(cuts >= 2) & (cuts <= len(units) - 2)]
    if not len(cuts):
        return []
    return np.split(units[order], [cuts[np.abs(cuts - len(units) / 2).argmin()]])
