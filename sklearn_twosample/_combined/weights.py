"""The weights of the omnibus test's members, as functions of what needs no labels.

A member's log-weight is linear in meta-features. ``benchmarks/omnibus_weights.py``
finds the coefficients, and writes them to ``weights.csv`` beside this file.
"""

import csv
from collections.abc import Sequence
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
    return {
        (family, member): np.array(rest, np.float64)
        for family, member, *rest in csv.reader(lines[1:])
    }


def weights_for(
    family: str, meta_features: MetaFeatures, names: Sequence[str]
) -> dict[str, float]:
    """Those of the named members, in proportion."""
    if len(names) == 1:
        return {names[0]: 1.0}
    weights = np.exp(
        [
            np.sum(_coefficients()[family, name] * meta_features.scaled())
            for name in names
        ]
    )
    weights = np.maximum(weights / weights.sum(), _LEAST_WEIGHT)
    return dict(zip(names, weights.tolist(), strict=True))
