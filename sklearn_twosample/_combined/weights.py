"""The weights of the omnibus test's members, as functions of what needs no labels.

A member's log-weight is linear in meta-features. ``benchmarks/omnibus_weights.py``
finds the coefficients, and writes them to ``weights.csv`` beside this file.
"""

import csv
from functools import cache
from importlib.resources import files

import numpy as np

from .._geometry.meta_features import MetaFeatures
from .._typing import Floats

#: Whatever the data, each member has this much, so that strong evidence counts.
_LEAST_WEIGHT = 0.005


@cache
def _coefficients() -> dict[tuple[str, str], Floats]:
    """Read each member's coefficients, by its family and its name."""
    text = files(__package__).joinpath("weights.csv").read_text("utf-8")
    _header, *rows = csv.reader(text.splitlines())
    return {
        (family, name): np.array(numbers, np.float64) for family, name, *numbers in rows
    }


def weights_for(family: str, features: MetaFeatures, names: list[str]) -> Floats:
    """Give the weights of the named members, in the order of the names.

    They add up to 1, or to a little more if some are raised to the least weight.
    """
    if len(names) == 1:
        return np.ones(1)
    coefficients = np.array([_coefficients()[family, name] for name in names])
    weights = np.exp((coefficients * features.scaled()).sum(axis=1))
    return np.maximum(weights / weights.sum(), _LEAST_WEIGHT)
