"""The monitor's memory as it is pickled.

The names here are part of the format, and those of ``Watch`` are not. To change one,
raise the format and add an upgrade.
"""

from typing import Any, TypedDict

import numpy as np
from numpy.typing import NDArray

from .._compare.aspects import TRAITS
from .._time.calendar import Cycle
from .._typing import Flags, Floats, Indices
from .bins import Bins
from .summaries import Summaries
from .watch import ColumnAlarm, Watch


class StoredSummaries(TypedDict):
    """``Summaries`` says what each value means."""

    hits: NDArray[np.int32]
    totals: NDArray[np.int32]
    means: Floats


class StoredAlarm(TypedDict):
    """``ColumnAlarm`` says what each value means."""

    column: int
    onset: int
    period: int
    rule: str
    description: str


class StoredWatch(TypedDict):
    """``Watch`` says what each value means."""

    run_length: float
    seed: int
    labels: list[Any] | None
    bins: list[Bins]
    time_name: Any
    is_timed: bool
    times: list[Any]
    summaries: StoredSummaries
    #: By the value of each trait's ``Aspect``.
    trait_counts: dict[str, NDArray[np.float32]]
    normal: list[int]
    usual_size: float
    cycle: Cycle | None
    phases: Indices
    is_cyclic: Flags
    autocorrelations: Floats
    notes: list[str]
    detectors: Floats
    cusums: Floats
    onsets: Indices
    #: The watch's ``alarms``.
    findings: list[StoredAlarm]


def stored(watch: Watch) -> StoredWatch:
    """Return the plain values from which ``restored`` makes the same watch."""
    hits, totals, means = watch.summaries
    return StoredWatch(
        run_length=watch.run_length,
        seed=watch.seed,
        labels=watch.labels,
        bins=watch.bins,
        time_name=watch.time_name,
        is_timed=watch.is_timed,
        times=watch.times,
        summaries=StoredSummaries(hits=hits, totals=totals, means=means),
        trait_counts={
            aspect.value: counts for aspect, counts in watch.trait_counts.items()
        },
        normal=watch.normal,
        usual_size=watch.usual_size,
        cycle=watch.cycle,
        phases=watch.phases,
        is_cyclic=watch.is_cyclic,
        autocorrelations=watch.autocorrelations,
        notes=watch.notes,
        detectors=watch.detectors,
        cusums=watch.cusums,
        onsets=watch.onsets,
        findings=[
            StoredAlarm(
                column=column, onset=onset, period=period, rule=rule, description=text
            )
            for column, onset, period, rule, text in watch.alarms
        ],
    )


def restored(state: StoredWatch) -> Watch:
    """Return a watch that shares the state's arrays, and never writes into them."""
    summaries = state["summaries"]
    unknown = np.broadcast_to(np.float32(np.nan), summaries["means"].shape)
    return Watch(
        run_length=state["run_length"],
        seed=state["seed"],
        labels=state["labels"],
        bins=state["bins"],
        time_name=state["time_name"],
        is_timed=state["is_timed"],
        times=state["times"],
        summaries=Summaries(summaries["hits"], summaries["totals"], summaries["means"]),
        trait_counts={
            aspect: state["trait_counts"].get(aspect.value, unknown)
            for aspect in TRAITS
        },
        normal=state["normal"],
        usual_size=state["usual_size"],
        cycle=state["cycle"],
        phases=state["phases"],
        is_cyclic=state["is_cyclic"],
        autocorrelations=state["autocorrelations"],
        notes=state["notes"],
        detectors=state["detectors"],
        cusums=state["cusums"],
        onsets=state["onsets"],
        alarms=[ColumnAlarm(**finding) for finding in state["findings"]],
    )
