"""The periods that count as normal at the start, and what is wrong with them."""

import numpy as np

from .._input.text import quoted
from .._input.times import Periods
from .._warnings import warn
from .dependence import dependence_notes
from .summaries import event_bounds
from .watch import MOST_PERIODS, Watch

FEWEST_PERIODS, _SHORT_REFERENCE = 10, 20


def latest(reference: Periods) -> Periods:
    """The periods of the reference that will be used."""
    size = len(reference.values)
    if size < FEWEST_PERIODS:
        raise ValueError(
            f"The reference needs at least {FEWEST_PERIODS} periods, to show how they "
            f"vary; got {size}. Pass a longer reference, or use shorter periods."
        )
    if (first := size - MOST_PERIODS) <= 0:
        return reference
    warn(
        f"The reference has {size:,} periods, of which the last {MOST_PERIODS:,} are "
        "used. If rows belong together, give them one time, such as their day."
    )
    kept = reference.codes >= first
    table, codes = reference.table.rows(kept), reference.codes[kept] - first
    return Periods(table, codes, reference.values[first:], reference.is_timed)


def take_as_reference(watch: Watch) -> None:
    watch.restart()
    reference, names = watch.summaries.take(watch.normal), [*map(quoted, watch.names)]
    watch.usual_size, bounds = reference.median_size, event_bounds(watch.bins)
    watch.notes = dependence_notes(reference, bounds, names, watch.seed)
    for note in watch.notes:
        warn(note)
    if len(watch.normal) < _SHORT_REFERENCE and len(watch.normal) == len(watch.times):
        warn(
            f"After a reference of only {len(watch.normal)} periods, even a large "
            "change can be missed, and then counts as normal. Use about 50, or "
            "compare the rows with TwoSampleReport as well."
        )
    missing, sizes = (own[:, bounds[1:] - 1] for own in reference[:2])
    is_out = (
        (missing == sizes) & (sizes >= 20) & (np.median(missing / sizes, axis=0) < 0.5)
    )
    for j in np.flatnonzero(is_out.any(axis=0)).tolist():
        when = watch.times[watch.normal[is_out[:, j].argmax()]]
        warn(
            f"Column {names[j]} has no values at {when}, so a later outage will look "
            "normal for a while. Drop such periods from the reference."
        )
