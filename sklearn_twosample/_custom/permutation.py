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
from .._words import remarks

#: The calls of the function are cut into pieces of about this time: enough to hide
#: joblib's overhead, and little enough that Ctrl-C is heard between pieces.
_SECONDS_PER_PIECE = 0.02
#: The function is first tried on this many labellings, each both ways round, to time it
#: and to see whether it is symmetric. More would cost more calls in every fit.
_TRIAL_LABELLINGS = 4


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
        """Return the statistic that calls the user's function on each labelling."""
        order = _label_independent_order(pooled)
        rows = pooled.values[order]
        if pooled.samples.width == 1:
            rows = rows[:, 0]
        arguments = self.statistic, rows, order, pooled.geometry.is_constant

        # Negative numbers keep the trial apart from the draws that make the p-value.
        resampler = pooled.resampler(Restrictions(self.min_sample_size))
        trial = resampler.numbered(-_TRIAL_LABELLINGS, _TRIAL_LABELLINGS)
        bits = trial.for_contrast(pooled.contrast).bits
        start = perf_counter()
        values = _evaluate(bits, *arguments)
        swapped_values = _evaluate(~bits, *arguments)
        seconds_per_call = (perf_counter() - start) / (2 * len(bits))
        # The work is cut into pieces by steps, so a call's time is put in that unit.
        steps = int(STEPS_PER_PIECE * seconds_per_call / _SECONDS_PER_PIECE)

        # A distance is the same both ways round, so its one tail has no direction.
        is_distance = np.allclose(values, swapped_values, atol=0)
        is_two_sided = self.alternative == "two-sided"
        attributes = {"_had_codes_": bool(pooled.is_categorical.any())}
        return Statistic(
            lambda batch: batch.map(_evaluate, *arguments, steps=steps),
            evidence=np.negative if self.alternative == "less" else unchanged,
            describe=lambda: Description(attributes=attributes),
            # Values that cancel to about 0 are tied, whatever their rounding.
            scale=lambda draws: float(np.median(np.abs(draws))),
            two_tailed=is_two_sided,
            direction=None if is_two_sided or is_distance else self.alternative,
        )

    def findings(self, alpha: float) -> list[str]:
        """Return sentences that set the statistic against its null distribution."""
        sentences = []
        may_be_small_distance = False
        if len(self.n_samples_) == 2:
            median = np.median(np.asarray(self.null_distribution_))
            sentences.append(remarks.against_null_median(self.statistic_, median))
            may_be_small_distance = 0 <= self.statistic_ <= median
        if self._had_codes_:
            sentences.append(remarks.CATEGORIES_AS_CODES)
        if may_be_small_distance and self.alternative == "two-sided":
            sentences.append(remarks.MAY_BE_SMALL_DISTANCE)
        sentences.append(remarks.ABOUT_THE_DATA)
        return sentences


def _label_independent_order(pooled: PooledData) -> Indices:
    """Return a random permutation of the pooled rows' positions, of shape (rows,).

    The pooled rows are stored sample by sample. A statistic that depends on the order
    of its rows could therefore tell the observed labelling from the permuted ones. This
    order is made without the labels.

    The rows are sorted by stratum, and within it at random, with the rows of a group
    kept together. The two rows of a pair thus get the same position in x and in y.
    """
    variables = pooled.samples.variables
    keys = pooled.streams.keys
    if variables.groups is not None:
        _, group_numbers = np.unique(variables.groups, return_inverse=True)
        keys = keys[group_numbers]
    if variables.strata is None:
        return np.argsort(keys, kind="stable")
    return np.lexsort((keys, variables.strata))


def _evaluate(
    bits: Bits, statistic: Any, rows: Floats, order: Indices, is_constant: bool
) -> Floats:
    """Call the user's ``statistic(x, y)`` for each labelling; shape (labellings,).

    Each row of ``bits`` is one labelling: packed flags that mark which pooled rows go
    to X, in the pooled rows' stored order. ``order`` is the random permutation from
    ``_label_independent_order``, which hides the observed labels from the statistic.
    ``rows`` are the pooled values with that permutation already applied, so it is
    applied to the flags here too.

    ``is_constant`` says that all the rows are alike. A statistic such as Student's t is
    then 0 / 0, so a result that is not finite counts as 0. Otherwise such a result
    raises a ``ValueError``, as does anything but a single number.
    """
    values = np.empty(len(bits))
    for k, labelling in enumerate(bits):
        in_x = unpack(labelling, len(rows)).view(bool)[order]
        returned = statistic(rows[in_x], rows[~in_x])
        value = np.asarray(returned)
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
