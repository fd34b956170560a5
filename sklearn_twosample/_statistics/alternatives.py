"""What the parameter ``alternative`` means for a statistic."""

import numpy as np

from .._typing import Floats


def direction_of(alternative: str) -> str | None:
    """Return ``Statistic.direction``: "less" or "greater", or None if two-sided."""
    return None if alternative == "two-sided" else alternative


def directed_excess(values: Floats, mean: float, alternative: str) -> Floats:
    """Return how far the values lie from their null mean, towards the alternative."""
    if alternative == "two-sided":
        return np.abs(values - mean)
    if alternative == "greater":
        return values - mean
    return mean - values
