"""What the statistics of single columns share. Each is made for all columns at once."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from .._calibration.resampled import NO_DIFFERENCE, Significance
from .._calibration.statistic import Description, Null, Statistic
from .._design.batch import Batch
from .._design.contrast import Contrast
from .._geometry.ranks import Ranks
from .._typing import Flags, Floats, Indices

#: Maps the columns' observed statistics to their p-values and z-scores.
ColumnNulls = Callable[[Floats], tuple[Floats, Floats]]

#: ``method="auto"`` takes a rank statistic's asymptotic null if the smaller sample has
#: at least the first number of rows, and is expected to have at least the second number
#: of rows that differ from the commonest value. The manual's page on p-values gives the
#: tests' rates of false rejection at these bounds.
_LARGE_SAMPLE = 500
_LARGE_OFF_MODE = 100
#: The commonest value's count is read on a grid of so many points. A run of ties that
#: the grid misses is too short to matter for the bounds above.
_GRID_FOR_MODE = 64


def of_single_column(
    statistic: Statistic, describe: Callable[[], Description]
) -> Statistic:
    """Return the statistic of a table's only column, with one number for each draw.

    The ``statistic`` that is given has values of shape (draws, 1).
    """
    forms = statistic.closed_forms
    if forms.columns is not None:
        forms = forms._replace(asymptotic=partial(_of_first_column, forms.columns))

    def function(batch: Batch) -> Floats:
        return statistic.function(batch)[:, 0]

    return replace(
        statistic,
        function=function,
        describe=describe,
        moments=None,
        closed_forms=forms,
    )


def _of_first_column(nulls: ColumnNulls, observed: float) -> Significance:
    pvalues, zscores = nulls(np.array([observed]))
    return Significance(float(pvalues[0]), float(zscores[0]))


def column_asymptotics(null_of: Callable[[int], Null]) -> ColumnNulls:
    """Return a function from the columns' statistics to their p-values and z-scores.

    That function serves as ``ClosedForms.columns``. ``null_of`` gives the asymptotic
    null of the column with a given index. A column whose null cannot be estimated shows
    no difference.
    """

    def nulls(observed: Floats) -> tuple[Floats, Floats]:
        results = []
        for column, value in enumerate(observed):
            significance = null_of(column)(value)
            results.append(NO_DIFFERENCE if significance is None else significance)
        pvalues, zscores = np.array(results, np.float64).T
        return pvalues, zscores

    return nulls


def is_large_sample(ranks: Ranks, contrast: Contrast, times: int = 1) -> bool:
    """Return whether a rank statistic of the first column is near its asymptotic null.

    The smaller sample must be large, and must be expected to have many values that
    differ from the commonest one. ``times`` multiplies both bounds, for a statistic
    that cuts the values into more bins than usual.
    """
    smaller_size = min(contrast.m, contrast.n) / times
    if smaller_size < _LARGE_SAMPLE:
        return False
    if not ranks.has_ties:
        return True
    commonest_count = np.diff(ranks.run_edges(_GRID_FOR_MODE)).max()
    return smaller_size * (1 - commonest_count / contrast.size) >= _LARGE_OFF_MODE


def run_numbers(is_last: Flags) -> Indices:
    """Return the run of ties that each sorted value is in, numbered from 0.

    ``is_last`` has shape (N,), and marks the last value of each run.
    """
    return np.append(0, np.cumsum(is_last[:-1]))


def cumulative_weights(ranks: Ranks, contrast: Contrast) -> Floats:
    """Return the pooled weight up to and including each place in each column's order.

    The shape is (columns, N). Without weights it counts rows, and has shape (1, N).
    """
    if contrast.weights is None:
        return np.arange(1.0, contrast.size + 1)[None]
    return np.cumsum(contrast.weights[ranks.order], axis=1)
