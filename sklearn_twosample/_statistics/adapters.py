"""Ways to fit a statistic to part of the rows, or to a design, from outside."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .._calibration.statistic import ClosedForms, Memo, Statistic, pilot_moments
from .._design.batch import Batch
from .._typing import Floats
from .pooled import PooledData

#: Quantities to be centred are counts or z-scores. A deviation below this is rounding.
_LEAST_DEVIATION = 1e-9


def on_rows(view: PooledData, inner: Statistic) -> Statistic:
    """Return a statistic of some of the rows, under labellings of all the rows.

    ``view`` holds those rows, as ``PooledData.within`` gives them, and ``inner`` is the
    statistic that was prepared on it. The sizes of X and Y among these rows change from
    draw to draw, so the known moments and closed forms are dropped. A draw that leaves
    either sample too small for ``inner`` gets the observed value, which can only raise
    the p-value.
    """
    observed_value = Memo(
        lambda batch: inner.function(batch.source.observed.for_contrast(view.contrast))
    )

    def function(batch: Batch) -> Floats:
        draws = batch.for_contrast(view.contrast)
        observed = observed_value(batch)
        is_large_enough = np.minimum(draws.m, draws.n) >= inner.restrictions.min_size
        if is_large_enough.all() or not view.contrast.sizes_vary:
            return inner.function(draws)
        values = np.repeat(observed, len(batch), axis=0)
        usable = np.flatnonzero(is_large_enough)
        if len(usable):
            values[usable] = inner.function(draws.part(usable))
        return values

    return replace(inner, function=function, moments=None, closed_forms=ClosedForms())


def centred_on_design(
    function: Callable[[Any], Floats], pooled: PooledData, *, rescale: bool
) -> Callable[[Batch], Floats]:
    """Return the function less its null mean under the design.

    The mean is estimated from the resampler's pilot draws. This is for quantities that
    have mean 0 for exchangeable rows, and are then squared: under strata their squares
    would mostly measure the strata. With ``rescale`` they are also divided by their
    standard deviation, and are 0 if they have none. If the fit has no design, the
    function is returned as it is.
    """
    if not pooled.design.keywords:
        return function
    null_moments = Memo(partial(pilot_moments, function))

    def centred(batch: Batch) -> Floats:
        mean, deviation = null_moments(batch)
        excess = function(batch) - mean
        if not rescale:
            return excess
        return excess / np.where(deviation > _LEAST_DEVIATION, deviation, np.inf)

    return centred
