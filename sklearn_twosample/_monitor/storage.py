"""The monitor's memory as it is pickled.

The names here are part of the format, and those of ``Watch`` are not. To change one,
raise the format and add an upgrade.
"""

from typing import Any, TypedDict

from .._time.calendar import Cycle
from .._typing import Flags, Floats, Indices
from .bins import Bins
from .watch import Watch


class StoredFinding(TypedDict):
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
    #: The periods' "hits", "totals" and "means".
    summaries: dict[str, Any]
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
    findings: list[StoredFinding]


def stored(watch: Watch) -> StoredWatch:
    """The plain values from which ``restored`` makes the same watch."""
    hits, totals, means = watch.arrays
    return StoredWatch(
        run_length=watch.run_length,
        seed=watch.seed,
        labels=watch.labels,
        bins=watch.bins,
        time_name=watch.time_name,
        is_timed=watch.is_timed,
        times=watch.times,
        summaries={"hits": hits, "totals": totals, "means": means},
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
            StoredFinding(
                column=column, onset=onset, period=period, rule=rule, description=text
            )
            for column, onset, period, rule, text in watch.findings
        ],
    )


def restored(state: StoredWatch) -> Watch:
    """A watch that shares its arrays with the state, and never writes into them."""
    summaries = state["summaries"]
    return Watch(
        run_length=state["run_length"],
        seed=state["seed"],
        labels=state["labels"],
        bins=state["bins"],
        time_name=state["time_name"],
        is_timed=state["is_timed"],
        times=state["times"],
        arrays=(summaries["hits"], summaries["totals"], summaries["means"]),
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
        findings=[
            (f["column"], f["onset"], f["period"], f["rule"], f["description"])
            for f in state["findings"]
        ],
    )
