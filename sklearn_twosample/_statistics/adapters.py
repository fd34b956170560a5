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


def on_rows(view: PooledData, inner: Statistic) -> Statistic:
    """A statistic of the rows from ``PooledData.within``, under the draws of all.

    Those draws change the sizes of X and Y among these rows. One that leaves either
    too small gets the observed value, which can only raise p.
    """
    observed = Memo(
        lambda batch: inner.function(batch.source.observed.for_contrast(view.contrast))
    )

    def function(batch: Batch) -> Floats:
        own, fallback = batch.for_contrast(view.contrast), observed(batch)
        fits = np.minimum(own.m, own.n) >= inner.restrictions.min_size
        if fits.all() or not view.contrast.sizes_vary:
            return inner.function(own)
        values = np.repeat(fallback, len(batch), axis=0)
        if fits.any():
            values[fits] = inner.function(own.part(np.flatnonzero(fits)))
        return values

    return replace(inner, function=function, moments=None, closed_forms=ClosedForms())


def centred_on_design(
    function: Callable[[Any], Floats], pooled: PooledData, *, rescale: bool
) -> Callable[[Batch], Floats]:
    """For quantities that are about 0 for exchangeable rows, and are then squared."""
    if not pooled.design.keywords:
        return function
    moments = Memo(partial(pilot_moments, function))

    def centred(batch: Batch) -> Floats:
        mean, deviation = moments(batch)
        unit = np.where(deviation > 1e-9, deviation, np.inf) if rescale else 1
        return (function(batch) - mean) / unit

    return centred
