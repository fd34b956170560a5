"""The choice of the categories that get an indicator of their own."""

from typing import NamedTuple

import numpy as np

from .._typing import Indices


class Categories(NamedTuple):
    """The codes that occur in a column. Each part runs from the commonest code."""

    #: Those that get an indicator of their own.
    common: Indices
    #: The rarer ones, which are left once the allowed number of indicators is used.
    others: Indices


def commonest_categories(counts: Indices, at_most: int) -> Categories:
    """Part the codes into the ``at_most`` commonest and the others.

    ``counts`` has the number of rows of each code, as from ``np.bincount``. A code with
    no rows is in neither part. Of two codes with equal counts, the lower comes first.
    """
    by_count = np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)]
    return Categories(by_count[:at_most], by_count[at_most:])
