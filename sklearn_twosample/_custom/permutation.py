"""A permutation test of any function of two samples."""

from collections.abc import Callable
from dataclasses import MISSING, field
from time import perf_counter
from typing import Any

import numpy as np

from .._base import BaseTwoSampleTest
from .._calibration.statistic import Description, Statistic, unchanged
from .._design.batch import unpack
from .._design.resampler import Restrictions
from .._input.declaration import declares_parameters
from .._input.parameters import ALTERNATIVE, CALLABLE, parameter
from .._parallel import STEPS_PER_PIECE
from .._statistics.pooled import PooledData
from .._typing import Bits, Floats, Indices

#: The calls of the function are cut into pieces of about this time: enough to hide
#: joblib's overhead, and little enough that Ctrl-C is heard between pieces.
_SECONDS_PER_PIECE = 0.02


@declares_parameters()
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

    _had_codes_: bool = field(init=False)

    def prepare(self, pooled: PooledData) -> Statistic:
        order, is_two_sided = (
            _label_independent_order(pooled),
            self.alternative == "two-sided",
        )
        rows = pooled.values[order]
        rows = rows[:, 0] if pooled.samples.width == 1 else rows
        arguments = self.statistic, rows, order, pooled.geometry.is_constant
        draws = pooled.resampler(Restrictions(self.min_sample_size)).numbered(-4, 4)
        bits, start = draws.for_contrast(pooled.contrast).bits, perf_counter()
        # A distance is the same both ways round, so its one tail has no direction.
        is_distance = np.allclose(
            _call(bits, *arguments), _call(~bits, *arguments), atol=0
        )
        seconds_per_call = (perf_counter() - start) / (2 * len(bits))
        steps = int(STEPS_PER_PIECE * seconds_per_call / _SECONDS_PER_PIECE)
        had_codes = {"_had_codes_": bool(pooled.is_categorical.any())}
        return Statistic(
            lambda batch: batch.map(_call, *arguments, steps=steps),
            evidence=np.negative if self.alternative == "less" else unchanged,
            describe=lambda: Description(attributes=had_codes),
            # Values that cancel to about 0 are tied, whatever their rounding.
            scale=lambda values: float(np.median(np.abs(values))),
            two_tailed=is_two_sided,
            direction=None if is_two_sided or is_distance else self.alternative,
        )

    def findings(self, alpha: float) -> list[str]:
        lines = ["It was given categories as arbitrary codes."] * self._had_codes_
        if len(self.n_samples_) == 2:
            usual = np.median(np.asarray(self.null_distribution_))
            way = "above" if self.statistic_ > usual else "below"
            figures = f"{self.statistic_:.4g}, {way} its null median of {usual:.4g}"
            lines.insert(0, f"The statistic is {figures}.")
            if (
                way == "below"
                and self.alternative == "two-sided"
                and self.statistic_ >= 0
            ):
                lines.append(
                    "If it is a distance, that is no difference: use 'greater'."
                )
        return [*lines, "What follows is about the data, and not only that statistic."]


def _label_independent_order(pooled: PooledData) -> Indices:
    """By stratum, and then by group in random order, so that pairs line up."""
    keys, variables = pooled.streams.keys, pooled.samples.variables
    if variables.groups is not None:
        keys = keys[np.unique(variables.groups, return_inverse=True)[1]]
    return np.lexsort((keys,) if variables.strata is None else (keys, variables.strata))


def _call(
    bits: Bits, statistic: Any, rows: Floats, order: Indices, is_constant: bool
) -> Floats:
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
    if is_constant:
        return np.nan_to_num(values, posinf=0, neginf=0)
    if not np.isfinite(values).all():
        cause = "missing values" if np.isnan(rows).any() else "any split of the rows"
        raise ValueError(
            f"statistic(x, y) returned {'NaN' if np.isnan(values).any() else 'inf'} "
            f"for some labelling. It must give a finite number for {cause}."
        )
    return values
