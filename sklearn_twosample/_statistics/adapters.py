"""Ways to fit a statistic to part of the rows, or to a design, from outside."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .._calibration.statistic import Statistic, pilot_moments
from .._design.batch import Batch
from .._typing import Floats
from .pooled import PooledData


def on_rows(view: PooledData, inner: Statistic, min_size: int) -> Statistic:
    """A statistic of the rows from ``Pooled.within``, under the labellings of all.

    Those labellings change the sizes of X and Y among these rows. One that leaves
    either with fewer than ``fewest`` gets the observed value, which can only raise p.
    """
    observed: list[Floats] = []

    def of(batch: Batch) -> Floats:
        own = batch.for_contrast(view.contrast)
        fits = np.minimum(own.m, own.n) >= min_size * (view.contrast.weights is None)
        if not observed:
            first = (
                own
                if batch.first == 0
                else batch.resampler.numbered(0, 1).for_contrast(view.contrast)
            )
            observed.append(inner.of(first.part(slice(0, 1))))
        if fits.all():
            return inner.of(own)
        values = np.repeat(observed[0], len(batch), axis=0)
        if fits.any():
            values[fits] = inner.of(own.part(np.flatnonzero(fits)))
        return values

    statistic = replace(inner, of=of, moments=None)
    statistic.without_closed_forms()
    return statistic


def centred_on_design(
    of: Callable[[Batch], Floats], pooled: PooledData, *, rescale: bool
) -> Callable[[Batch], Floats]:
    """For quantities that are about 0 for free rows, and are then squared."""
    if not pooled.design.keywords:
        return of
    moments: list[Floats] = []

    def centred(batch: Batch) -> Floats:
        if not moments:
            moments.extend(pilot_moments(of, batch))
        mean, deviation = moments
        return (of(batch) - mean) / (
            np.where(deviation > 1e-9, deviation, np.inf) if rescale else 1
        )

    return centred
