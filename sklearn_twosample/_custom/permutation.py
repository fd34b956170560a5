"""A permutation test of any function of two samples."""

from collections.abc import Callable
from dataclasses import MISSING, dataclass
from typing import Any

import numpy as np

from .._base import BaseTwoSampleTest
from .._calibration.statistic import Statistic, unchanged
from .._design.batch import Batch, unpack
from .._design.resampler import Restrictions
from .._input.parameters import ALTERNATIVE, CALLABLE, parameter
from .._statistics.pooled import PooledData
from .._typing import Bits, Floats, Indices

#: A guess at the cost of a call into Python.
_STEPS_PER_CALL = 20_000


@dataclass(repr=False, eq=False)
class PermutationTest(BaseTwoSampleTest):
    """Your own statistic, under any design that permutes labels.

    It gives the p-values of SciPy's ``permutation_test``. See :ref:`extending`.

    Parameters
    ----------
    statistic : callable
        ``statistic(x, y)`` returns a number. The samples are float arrays, 1-D for one
        feature; categories are codes from 0. Pairs stand in the same places of x and y.
    alternative : {"two-sided", "less", "greater"}, default="two-sided"
        Which values of the statistic are evidence. Two-sided is twice the smaller
        one-sided p-value, so use ``"greater"`` for a distance.
    {resampling_method}
    {shared_parameters}

    Attributes
    ----------
    statistic_ : float
        The statistic. For k samples, the sum of its z-scores for each against the rest.
    sample_scores_ : ndarray of shape (n_rows,)
        The values of the column that differs most.
    {shared_attributes}

    Examples
    --------
    >>> from sklearn_twosample import PermutationTest
    >>> test = PermutationTest(lambda x, y: (x - y).mean())
    >>> test.fit([3, 5, 8, 9, 7, 4], [1, 4, 6, 5, 6, 2], paired=True).pvalue_
    0.03125
    """

    statistic: Callable[[Floats, Floats], Any] = parameter(MISSING, CALLABLE)
    alternative: str = parameter("two-sided", ALTERNATIVE)

    def prepare(self, pooled: PooledData) -> Statistic:
        order = _label_independent_order(pooled)
        rows = (
            pooled.values[order, 0]
            if pooled.samples.width == 1
            else pooled.values[order]
        )
        steps, is_two_sided = (
            _STEPS_PER_CALL + 20 * rows.size,
            self.alternative == "two-sided",
        )

        def function(batch: Batch) -> Floats:
            return batch.map(_call, self.statistic, rows, order, steps=steps)

        # A distance is the same both ways round, so its one tail has no direction.
        draws = pooled.resampler(Restrictions(self.min_sample_size)).numbered(-4, 4)
        bits = draws.for_contrast(pooled.contrast).bits
        forth, back = (_call(b, self.statistic, rows, order) for b in (bits, ~bits))
        has_direction = not is_two_sided and not np.allclose(forth, back, atol=0)
        return Statistic(
            function,
            evidence=np.negative if self.alternative == "less" else unchanged,
            # Values that cancel to about 0 are tied, whatever their rounding.
            scale=lambda values: float(np.median(np.abs(values))),
            two_tailed=is_two_sided,
            direction=self.alternative if has_direction else None,
        )


def _label_independent_order(pooled: PooledData) -> Indices:
    """By stratum, and then by group in random order, so that pairs line up."""
    keys, variables = pooled.streams.keys, pooled.samples.variables
    if variables.groups is not None:
        keys = keys[np.unique(variables.groups, return_inverse=True)[1]]
    return np.lexsort((keys,) if variables.strata is None else (keys, variables.strata))


def _call(bits: Bits, statistic: Any, rows: Floats, order: Indices) -> Floats:
    values = np.empty(len(bits))
    for k, own in enumerate(bits):
        in_x = unpack(own, len(rows)).view(bool)[order]
        value = np.asarray(returned := statistic(rows[in_x], rows[~in_x]))
        if value.size != 1 or value.dtype.kind not in "biuf":
            raise ValueError(
                f"statistic(x, y) must return one number; got {returned!r:.80}. "
                "Of a SciPy result, return its .statistic; to test each column, use "
                "FeaturewiseTest(PermutationTest(statistic))."
            )
        values[k] = value.item()
    if not np.isfinite(values).all():
        cause = "missing values" if np.isnan(rows).any() else "any split of the rows"
        raise ValueError(
            f"statistic(x, y) returned {'NaN' if np.isnan(values).any() else 'inf'} "
            f"for some labelling. It must give a finite number for {cause}."
        )
    return values
