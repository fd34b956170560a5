"""What the statistics of single columns share. Each is made for all columns at once."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .._calibration.statistic import Null, Statistic, Verdict
from .._design.sides import Side
from .._geometry.ranks import Ranks
from .._typing import Attributes, Floats

_LARGE_SAMPLE = 500
_LARGE_OFF_MODE = 100


def single(statistic: Statistic, describe: Callable[[], Attributes]) -> Statistic:
    """The statistic of a table that has one column."""
    limits = statistic.limits

    def limit(observed: float) -> Verdict:
        assert limits is not None
        return Verdict(*(float(values[0]) for values in limits(np.array([observed]))))

    return replace(
        statistic,
        of=lambda batch: statistic.of(batch)[:, 0],
        describe=describe,
        moments=None,
        asymptotic=limit if limits else None,
    )


def each_limit(
    null_of: Callable[[int], Null],
) -> Callable[[Floats], tuple[Floats, Floats]]:
    """``limits``, from the large-sample null of each column."""

    def limits(observed: Floats) -> tuple[Floats, Floats]:
        verdicts = [null_of(j)(value) or (1.0, 0.0) for j, value in enumerate(observed)]
        pvalues, zscores = np.array(verdicts, np.float64).T
        return pvalues, zscores

    return limits


def near_limit(ranks: Ranks, side: Side, times: int = 1) -> bool:
    """Whether a rank statistic of the first column is near its limit.

    The smaller sample must be large, and must be expected to have many values apart
    from the commonest one.
    """
    smaller = min(side.m, side.n) / times
    if smaller < _LARGE_SAMPLE:
        return False
    commonest = np.diff(ranks.block_edges(64)).max() if ranks.has_ties else 0
    return smaller * (1 - commonest / side.size) >= _LARGE_OFF_MODE


def mass_reached(ranks: Ranks, side: Side) -> Floats:
    """The pooled rows, or their weight, up to each place in each column's order."""
    if side.mass is None:
        return np.arange(1.0, side.size + 1)[None]
    return np.cumsum(side.mass[ranks.order], axis=1)
