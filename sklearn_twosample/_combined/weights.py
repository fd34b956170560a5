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
    lines = files(__package__).joinpath("weights.csv").read_text("utf-8").splitlines()
    rows = csv.reader(lines[1:])
    return {(family, name): np.array(rest, np.float64) for family, name, *rest in rows}


def weights_for(family: str, features: MetaFeatures, names: list[str]) -> Floats:
    """Those of the named members, in proportion."""
    if len(names) == 1:
        return np.ones(1)
    table, scaled = _coefficients(), features.scaled()
    weights = np.exp(
        (np.array([table[family, name] for name in names]) * scaled).sum(1)
    )
    return np.maximum(weights / weights.sum(), _LEAST_WEIGHT)
