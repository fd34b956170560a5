"""DriftMonitor's false alarms, delays and speed.

``--data`` is a folder with ``flights_year.csv.gz``: the flights of nycflights13, with
the columns day, dep_delay, arr_delay, air_time, distance, sched_dep_time, carrier and
origin.
"""

import warnings
from copy import copy
from time import perf_counter

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from threadpoolctl import threadpool_limits

from benchmarks.common import parser, save
from sklearn_twosample import DriftMonitor

REFERENCE, QUIET, LONGEST_DELAY = 56, 20, 60
RUN_LENGTH, WATCHED = 100, 200
CASES = (
    "equal sizes",
    "sizes from 5 to 500",
    "a tenth of the rows after the reference",
    "ten times the rows after the reference",
    "heavy-tailed means of periods",
    "100 equally common categories",
    "a weekly cycle",
    "autocorrelation 0.5",
    "autocorrelation 0.9",
)


def fitted(X, time, seed, run_length=1000):
    """The monitor, and whether it warned."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        monitor = DriftMonitor(run_length, random_state=seed).fit(X, time=time)
    return monitor, bool(caught)


def simulated(case, rng):
    size = REFERENCE + WATCHED
    sizes, means = np.full(size, 100), rng.normal(size=(size, 2))
    if case.startswith("sizes"):
        sizes = np.exp(rng.uniform(np.log(5), np.log(500), size)).astype(int)
    elif "after" in case:
        sizes[REFERENCE:] = 10 if "tenth" in case else 1000
    elif case.startswith("heavy"):
        means = rng.standard_t(2, (size, 2))
    elif "weekly" in case:
        means[np.arange(size) % 7 > 4] += 3
    elif case.startswith("auto"):
        rho = float(case.split()[1])
        means = lfilter([np.sqrt(1 - rho**2)], [1, -rho], means, axis=0)
    time = np.repeat(np.arange(size), sizes)
    X = pd.DataFrame(0.2 * means[time] + rng.normal(size=(len(time), 2)))
    X[2] = pd.Categorical(rng.integers(100 if "categ" in case else 4, size=len(time)))
    return X, time


def false_alarms(case, repeats):
    """Each run ends at its first alarm, so periods over alarms estimates the mean."""
    periods = alarms = warned = 0
    for seed in range(repeats):
        X, time = simulated(case, np.random.default_rng(seed))
        old = time < REFERENCE
        monitor, has_warned = fitted(X[old], time[old], seed, RUN_LENGTH)
        quiet = ~monitor.partial_fit(X[~old], time=time[~old]).history_["alarm"]
        periods += quiet.sum() + monitor.alarm_
        alarms, warned = alarms + monitor.alarm_, warned + has_warned
    length = f"{periods / alarms:.0f}" if alarms else f"over {periods}"
    return case, repeats, alarms, length, warned


def recoded(rows, rng):
    is_moved = (rows.carrier == "UA") & (rng.random(len(rows)) < 0.3)
    return rows.assign(carrier=rows.carrier.mask(is_moved, "AA"))


FAULTS = {
    "distances 5% longer": lambda d, _: d.assign(distance=d.distance * 1.05),
    "30% of UA coded AA": recoded,
    "air times 15% longer": lambda d, _: d.assign(air_time=d.air_time * 1.15),
    "air times missing": lambda d, _: d.assign(air_time=np.nan),
}


def on_flights(flights, repeats):
    flights = flights.astype({"carrier": "category", "origin": "category"})
    days = pd.factorize(flights.day, sort=True)[0]
    lengths, delays, start = [], {name: [] for name in FAULTS}, REFERENCE + QUIET
    for seed in range(repeats):
        rng = np.random.default_rng(seed)
        rows = flights.assign(day=rng.permutation(days.max() + 1)[days])
        reference = rows[rows.day < REFERENCE]
        monitor = fitted(reference, "day", seed)[0]
        monitor.partial_fit(rows[rows.day.between(REFERENCE, start - 1)])
        later = rows[rows.day.between(start, start + LONGEST_DELAY - 1)]
        for name, fault in FAULTS.items() if not monitor.alarm_ else ():
            alarm = copy(monitor).partial_fit(fault(later, rng)).history_["alarm"]
            delays[name].append((~alarm[QUIET:]).sum() + 1)
        monitor.partial_fit(rows[rows.day >= start])
        lengths.append(((~monitor.history_["alarm"]).sum(), monitor.alarm_))
    quiet, alarms = np.sum(lengths, axis=0)
    yield "Random order: runs with a false alarm in 309 days", f"{alarms} of {repeats}"
    yield "Random order: days watched without an alarm", str(quiet)
    for name, own in delays.items():
        yield f"Median delay in days, {name} ({len(own)} runs)", f"{np.median(own):g}"
    monitor, has_warned = fitted(flights[days < REFERENCE], "day", 0)
    monitor.partial_fit(flights[days >= REFERENCE])
    yield "True order: fit warns", "yes" if has_warned else "no"
    yield (
        "True order: days watched until the first alarm",
        str((~monitor.history_["alarm"]).sum() + 1),
    )
    yield (
        "True order: columns named by the year's end",
        str(len(monitor.results_["since"])),
    )


def update_time(n_periods, width):
    rng = np.random.default_rng(0)
    time = np.repeat(np.arange(n_periods), 50)
    monitor, seconds = fitted(rng.normal(size=(len(time), width)), time, 0)[0], []
    for k in range(20):
        rows, start = rng.normal(size=(1000, width)), perf_counter()
        monitor.partial_fit(rows, time=np.full(1000, n_periods + k))
        seconds.append(perf_counter() - start)
    name = f"Median of 20 updates in ms: 1,000 rows, {width} columns"
    return f"{name}, after {n_periods:,} periods", f"{1e3 * np.median(seconds):.0f}"


def main():
    options = parser(__doc__, repeats=40).parse_args()
    repeats = 1 if options.quick else options.repeats
    columns = ["periods", "runs", "false alarms", "run length", "fits that warned"]
    rows = [false_alarms(case, repeats) for case in CASES]
    save(pd.DataFrame(rows, columns=columns), "monitor_level", options.quick)
    rows = [update_time(56, 20), update_time(1000, 20)]
    if options.data:
        flights = pd.read_csv(options.data / "flights_year.csv.gz")
        rows = [*on_flights(flights, repeats), *rows]
    save(pd.DataFrame(rows, columns=["measure", "value"]), "monitor", options.quick)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
