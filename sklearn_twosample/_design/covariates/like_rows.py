"""Strata of units with about the same fitted chance of each label.

Rosenbaum and Rubin (1983), "The central role of the propensity score in observational
studies for causal effects".
"""

from math import sqrt

import numpy as np

from ..._typing import Floats, Indices

#: A stratum takes a degree of freedom, so strata of this size cost under 3% of the
#: units. The smallest sample should have a few units in most strata.
_LEAST_SIZE, _LEAST_OF_SMALLEST = 40, 4


def strata_of_like_units(chances: Floats, labels: Indices, blocks: Indices) -> Indices:
    """The blocks, halved along the chances until they are small. One row is a unit.

    Units with the same chances are never parted.
    """
    smallest_share = np.bincount(labels).min() / len(labels)
    # More units get both more strata and larger ones.
    size = max(_LEAST_SIZE, 2 * sqrt(len(labels)), _LEAST_OF_SMALLEST / smallest_share)
    # Equal covariates give chances that are equal only up to rounding.
    chances = chances.round(9)
    order = np.argsort(blocks, kind="stable")
    waiting = np.split(order, np.flatnonzero(np.diff(blocks[order])) + 1)
    strata, count = np.empty(len(blocks), np.intp), 0
    while waiting:
        units = waiting.pop()
        halves = _halves(units, chances[units]) if len(units) >= 1.5 * size else []
        if halves:
            waiting += halves
        else:
            strata[units], count = count, count + 1
    return strata


def _halves(units: Indices, chances: Floats) -> list[Indices]:
    """Cut along the chance that varies most; none if no cut leaves two on each side."""
    values = chances[:, chances.var(axis=0).round(12).argmax()]
    order = np.argsort(values, kind="stable")
    cuts = np.flatnonzero(np.diff(values[order])) + 1
    cuts = cuts[(cuts >= 2) & (cuts <= len(units) - 2)]
    if not len(cuts):
        return []
    return np.split(units[order], [cuts[np.abs(cuts - len(units) / 2).argmin()]])
