"""Serial dependence: how far a period resembles the one before it."""

from .._typing import Floats


def autocorrelations(centred: Floats) -> Floats:
    """Return each column's autocorrelation at lag 1, or 0 if it is constant.

    ``centred`` has a row for each period, in time order, and columns with mean 0. Their
    sums of squares must be well above the 1e-9 that is added to avoid 0 / 0.
    """
    products = (centred[1:] * centred[:-1]).sum(axis=0)
    return products / ((centred**2).sum(axis=0) + 1e-9)
