"""What the statistics of single columns share. Each is made for all columns at once."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .._calibration.resampled import Significance
from .._calibration.statistic import Description, Null, Statistic
from .._design.batch import Batch
from .._design.contrast import Contrast
from .._geometry.ranks import Ranks
from .._typing import Floats

_LARGE_SAMPLE = 500
_LARGE_OFF_MODE = 100


def of_single_column(
    statistic: Statistic, describe: Callable[[], Description]
) -> Statistic:
    """The statistic of a table that has one column."""
    columns = statistic.closed_forms.columns

    def asymptotic(observed: float) -> Significance:
        assert columns is not None
        return Significance(*(float(own[0]) for own in columns(np.array([observed]))))

    def function(batch: Batch) -> Floats:
        return statistic.function(batch)[:, 0]

    forms = statistic.closed_forms
    forms = forms._replace(asymptotic=asymptotic) if columns else forms
    return replace(
        statistic,
        function=function,
        describe=describe,
        moments=None,
        closed_forms=forms,
    )


def column_asymptotics(
    null_of: Callable[[int], Null],
) -> Callable[[Floats], tuple[Floats, Floats]]:
    """``ClosedForms.columns``, from the asymptotic null of each column."""

    def asymptotic_columns(observed: Floats) -> tuple[Floats, Floats]:
        verdicts = [null_of(j)(value) or (1.0, 0.0) for j, value in enumerate(observed)]
        pvalues, zscores = np.array(verdicts, np.float64).T
        return pvalues, zscores

    return asymptotic_columns


def is_large_sample(ranks: Ranks, contrast: Contrast, times: int = 1) -> bool:
    """Whether a rank statistic of the first column is near its asymptotic null.

    The smaller sample must be large, and must be expected to have many values apart
    from the commonest one.
    """
    smaller = min(contrast.m, contrast.n) / times
    if smaller < _LARGE_SAMPLE:
        return False
    commonest = np.diff(ranks.run_edges(64)).max() if ranks.has_ties else 0
    return smaller * (1 - commonest / contrast.size) >= _LARGE_OFF_MODE


def cumulative_weights(ranks: Ranks, contrast: Contrast) -> Floats:
    """The pooled rows, or their weight, up to each place in each column's order."""
    if contrast.weights is None:
        return np.arange(1.0, contrast.size + 1)[None]
    return np.cumsum(contrast.weights[ranks.order], axis=1)
