"""DriftMonitor's false alarms, delays and speed.

``--data`` is a folder with ``flights_year.csv.gz``: the flights of nycflights13, with
the columns day, dep_delay, arr_delay, air_time, distance, sched_dep_time, carrier and
origin.
"""

import warnings
from copy import copy
from time import process_time

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from scipy.stats import gamma
from threadpoolctl import threadpool_limits

from benchmarks.common import parser, save
from sklearn_twosample import DriftMonitor

REFERENCE, QUIET, LONGEST_DELAY = 56, 20, 60
WATCHED = 200
CASES = (
    "equal sizes",
    "sizes from 5 to 500",
    "a tenth of the rows after the reference",
    "ten times the rows after the reference",
    "heavy-tailed means of periods",
    "100 equally common categories",
    "a weekly cycle",
    "a weekly cycle, with a tenth of the days skipped",
    "a yearly cycle in 36 months",
    "a yearly cycle in 20 months",
    "a cycle of 30 days",
    "three unusual days at each month's end",
    "autocorrelation 0.5",
    "autocorrelation 0.9",
    "autocorrelation 0.9, with a reference of 200 days",
)


def fitted(X, time, seed, length=1000):
    """The monitor, and whether it warned."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        monitor = DriftMonitor(length, random_state=seed).fit(X, time=time)
    return monitor, bool(caught)


def simulated(case, rng):
    """The rows, their dates, and which are the reference."""
    is_given = "months" in case or "reference of" in case
    reference = int(case.split()[-2]) if is_given else REFERENCE
    size = reference + WATCHED
    steps, means = np.arange(size), rng.normal(size=(size, 2))
    sizes = np.full(size, 100)
    if case.startswith("sizes"):
        sizes = np.exp(rng.uniform(np.log(5), np.log(500), size)).astype(int)
    elif "after" in case:
        sizes[REFERENCE:] = 10 if "tenth" in case else 1000
    elif case.startswith("heavy"):
        means = rng.standard_t(2, (size, 2))
    elif "weekly" in case:
        if "skipped" in case:
            steps = np.sort(rng.choice(int(size / 0.9), size, replace=False))
        means[steps % 7 > 4] += 3
    elif "end" in case:
        means[pd.date_range("2000-01-01", periods=size).day > 28] += 5
    elif "cycle" in case:
        angles = 2 * np.pi * (steps / (12 if "months" in case else 30) + rng.random())
        means += 3 * np.sin(angles)[:, None]
    elif case.startswith("auto"):
        rho = float(case.split()[1].rstrip(","))
        means = lfilter([np.sqrt(1 - rho**2)], [1, -rho], means, axis=0)
    time = np.repeat(np.arange(size), sizes)
    X = pd.DataFrame(0.2 * means[time] + rng.normal(size=(len(time), 2)))
    X[2] = pd.Categorical(rng.integers(100 if "categ" in case else 4, size=len(time)))
    dates = np.datetime64("2000-01" if "months" in case else "2000-01-01") + steps
    return X, dates.astype("M8[D]")[time], time < reference


def false_alarms(case, repeats, promised):
    """Each run ends at its first alarm, so periods over alarms estimates the mean."""
    runs = []
    for seed in range(repeats):
        X, time, old = simulated(case, np.random.default_rng(seed))
        monitor, has_warned = fitted(X[old], time[old], seed, promised)
        quiet = ~monitor.partial_fit(X[~old], time=time[~old]).history_["alarm"]
        runs.append((quiet.sum() + monitor.alarm_, monitor.alarm_, has_warned))
    runs = np.array(runs)
    _, alarms, warned = runs.sum(axis=0)
    return case, alarms, run_length(runs), warned, run_length(runs[runs[:, 2] == 0])


def run_length(runs):
    """With a 95% interval, from the Poisson one for the number of alarms."""
    periods, alarms = runs[:, :2].sum(axis=0)
    if not periods:
        return "none"
    low = periods / gamma.ppf(0.975, alarms + 1)
    if not alarms:
        return f"over {low:.0f}"
    high = periods / gamma.ppf(0.025, alarms)
    return f"{periods / alarms:.0f} ({low:.0f} to {high:.0f})"


def recoded(rows, rng):
    is_moved = (rows.carrier == "UA") & (rng.random(len(rows)) < 0.3)
    return rows.carrier.mask(is_moved, "AA")


FAULTS = {
    "distances 5% longer": ("distance", lambda rows, _: rows.distance * 1.05),
    "30% of UA coded AA": ("carrier", recoded),
    "air times 15% longer": ("air_time", lambda rows, _: rows.air_time * 1.15),
    "air times missing": ("air_time", lambda rows, _: np.nan),
}


def delay(monitor, rows, column):
    """Days until the column is named, or infinity."""
    results = copy(monitor).partial_fit(rows).results_
    days = sorted(set(pd.to_datetime(rows.day).dt.date))
    named = results["alarm_time"][results["feature"] == column]
    return days.index(named[0]) + 1 if len(named) else np.inf


def on_flights(flights, repeats, order):
    """In true order, runs differ in the day on which the fault begins."""
    flights = flights.astype({"carrier": "category", "origin": "category"})
    codes, dates = pd.factorize(pd.to_datetime(flights.day), sort=True)
    runs, delays = [], {name: [] for name in FAULTS}
    for seed in range(repeats):
        rng, days, start = np.random.default_rng(seed), codes, REFERENCE + 1 + seed
        if order == "Random":
            days, start = rng.permutation(len(dates))[codes], REFERENCE + QUIET
        rows = flights.assign(day=dates[days])
        monitor, has_warned = fitted(rows[days < REFERENCE], "day", seed)
        monitor.partial_fit(rows[(days >= REFERENCE) & (days < start)])
        later = rows[(days >= start) & (days < start + LONGEST_DELAY)]
        for name, (column, fault) in FAULTS.items() if not monitor.alarm_ else ():
            faulty = later.assign(**{column: fault(later, rng)})
            delays[name].append(delay(monitor, faulty, column))
        quiet = ~monitor.partial_fit(rows[days >= start]).history_["alarm"]
        runs.append((quiet.sum() + monitor.alarm_, monitor.alarm_, has_warned))
    runs = np.array(runs)
    yield f"{order} order: fits that warned", f"{runs[:, 2].sum()} of {repeats}"
    yield (
        f"{order} order: runs with an alarm, no fault added",
        (f"{runs[:, 1].sum()} of {repeats}"),
    )
    if order == "Random":
        yield "Random order: run length", run_length(runs)
    else:
        yield "True order: median days to that alarm", f"{np.median(runs[:, 0]):g}"
    for name, own in delays.items():
        found = f"found in {np.isfinite(own).sum()} of {len(own)}"
        median = f"{np.median(own):g}".replace("inf", f"over {LONGEST_DELAY}")
        yield f"{order} order: median delay, {name}", f"{median} ({found})"


def update_time(n_periods, is_dependent):
    rng, size = np.random.default_rng(0), n_periods + 50
    means = lfilter([0.3], [1, -0.5], rng.normal(size=(size, 20)), axis=0)
    means = (means + (np.arange(size) % 7 > 4)[:, None]) * is_dependent
    time, seconds = np.repeat(np.arange(n_periods), 200), []
    monitor = fitted(means[time] + rng.normal(size=(len(time), 20)), time, 0)[0]
    for k in range(n_periods, size):
        rows, start = means[k] + rng.normal(size=(1000, 20)), process_time()
        monitor.partial_fit(rows, time=np.full(1000, k))
        seconds.append(process_time() - start)
    name = f"Update in ms after {n_periods:,} periods"
    name += ", with a cycle and autocorrelation" * is_dependent
    return name, f"{1e3 * np.median(seconds):.0f} (at most {1e3 * max(seconds):.0f})"


def main():
    options = parser(__doc__, repeats=150).parse_args()
    repeats = 1 if options.quick else options.repeats
    columns = ["periods", f"alarms in {repeats} runs", "run length"]
    columns += ["fits that warned", "run length of the others"]
    rows = [false_alarms(case, repeats, 100) for case in CASES]
    save(pd.DataFrame(rows, columns=columns), "monitor_level", options.quick)
    # Dependence does more harm the longer the promise.
    cases = [case for case in CASES if "auto" in case or "30" in case]
    rows = [false_alarms(case, repeats, 1000) for case in cases]
    save(pd.DataFrame(rows, columns=columns), "monitor_level_1000", options.quick)
    rows = [update_time(56, False), update_time(1000, False), update_time(1000, True)]
    if options.data:
        flights = pd.read_csv(options.data / "flights_year.csv.gz")
        shuffled = on_flights(flights, repeats, "Random")
        rows = [*shuffled, *on_flights(flights, min(repeats, QUIET), "True"), *rows]
    save(pd.DataFrame(rows, columns=["measure", "value"]), "monitor", options.quick)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
