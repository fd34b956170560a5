"""ChangePointDetector beside changeforest and ruptures, where they are installed.

``--data`` is a folder with ``classes/`` and ``series/``; see the manual.
"""

import json
import resource
import time
import warnings
from importlib.util import find_spec

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from sklearn.datasets import load_iris
from sklearn.metrics import adjusted_rand_score

from sklearn_twosample import ChangePointDetector

from .common import parser, save

#: Past this many rows, ruptures' exact search takes minutes.
MOST_FOR_RUPTURES = 7000


def ours(X, time=None):
    return ChangePointDetector(random_state=0).fit(X, time=time).change_points_


def forest(X, time=None):
    from changeforest import Control, changeforest

    control = Control(random_forest_n_jobs=1)
    return changeforest(X, "random_forest", "bs", control).split_points()


def kernel(X, time=None):
    """On standardised columns. It has no default penalty; this one is of BIC's form."""
    from ruptures import KernelCPD

    X = (X - X.mean(axis=0)) / np.where(X.std(axis=0) > 0, X.std(axis=0), 1)
    return KernelCPD("rbf").fit(X).predict(pen=np.log(len(X)))[:-1]


PEERS = {"changeforest": forest, "ruptures": kernel}
METHODS = {"ours": ours} | {k: v for k, v in PEERS.items() if find_spec(k)}


def autoregressive(rng, rho, size=600, width=3):
    noise = rng.normal(size=(size + 200, width)) * np.sqrt(1 - rho**2)
    return lfilter([1], [1, -rho], noise, axis=0)[200:]


def days(rng, sizes, spread=0.5):
    day = np.repeat(np.arange(len(sizes)), sizes)
    means = spread * rng.normal(size=(len(sizes), 3))
    return rng.normal(size=(len(day), 3)) + means[day], day


def around(curve):
    return lambda rng: (rng.normal(size=(600, 3)) + curve[:, None], None)


T = np.linspace(0, 1, 600)
QUIET = {
    "independent": lambda rng: (rng.normal(size=(600, 3)), None),
    "independent, 40 x 1": lambda rng: (rng.normal(size=(40, 1)), None),
    "lognormal, 300 x 20": lambda rng: (rng.lognormal(size=(300, 20)), None),
    "flags that are 2% true": lambda rng: (1.0 * (rng.random((600, 3)) < 0.02), None),
    "autocorrelation 0.5": lambda rng: (autoregressive(rng, 0.5), None),
    "autocorrelation 0.9": lambda rng: (autoregressive(rng, 0.9), None),
    "autocorrelation 0.9, 100 x 1": lambda r: (autoregressive(r, 0.9, 100, 1), None),
    "autocorrelation 0.9 under noise": lambda rng: (
        autoregressive(rng, 0.9) + rng.normal(size=(600, 3)),
        None,
    ),
    "random walk": lambda rng: (rng.normal(size=(600, 3)).cumsum(axis=0), None),
    "30 days, each with a mean": lambda rng: days(rng, [20] * 30),
    "the same, without time": lambda rng: (days(rng, [20] * 30)[0], None),
    "60 days that grow": lambda rng: days(rng, 1 + np.arange(60) ** 2 // 100, 0.2),
    "straight trend": around(3 * T),
    "curved trend": around(np.exp(3 * T)),
    "season": around(2 * np.sin(2 * np.pi * 12 * T)),
    "weak trend": around(0.5 * T),
    "S-shaped trend": around(20 / (1 + np.exp(6 - 12 * T))),
    "counts with a trend": lambda rng: (1.0 * rng.poisson(1 + 10 * T)[:, None], None),
    "random walk with heavy tails": lambda r: (
        r.standard_t(3, (600, 1)).cumsum(0),
        None,
    ),
    "lognormal, autocorrelation 0.8": lambda r: (np.exp(autoregressive(r, 0.8)), None),
}


def first_column(curve=0, scale=1, rho=0):
    def make(rng):
        X = autoregressive(rng, rho)
        X[:, 0] = X[:, 0] * scale + curve
        return X

    return make


LATE = np.arange(600) >= 240
#: Each has one change, at row 240.
CHANGED = {
    "step of 0.5": first_column(0.5 * LATE),
    "step of 1, autocorrelation 0.5": first_column(LATE, rho=0.5),
    "step of 3, autocorrelation 0.9": first_column(3 * LATE, rho=0.9),
    "spread doubles, autocorrelation 0.9": first_column(scale=1 + LATE, rho=0.9),
    "step of 2 on a trend": first_column(10 * T + 2 * LATE),
    "spread triples on a trend": first_column(20 * T, 1 + 2 * LATE),
    "flat, then rising by 20": first_column(33 * (T - 0.4) * LATE),
}


def false_alarms(repeats, peer_repeats):
    for name, make in QUIET.items():
        row = {"series": name}
        for method, find in METHODS.items():
            seeds = range(repeats if method == "ours" else peer_repeats)
            found = [len(find(*make(np.random.default_rng([4, k])))) for k in seeds]
            row[method] = round(np.mean(np.array(found) > 0), 3)
        yield row


def power(repeats):
    for name, make in CHANGED.items():
        series = (make(np.random.default_rng([6, k])) for k in range(repeats))
        fits = [ChangePointDetector(random_state=0).fit(X).results_ for X in series]
        single = [own for own in fits if len(own["time"]) == 1]
        covers = [own["time_low"][0] <= 240 <= own["time_high"][0] for own in single]
        yield {
            "series": name,
            "none": round(np.mean([not own["time"] for own in fits]), 2),
            "one": round(len(single) / repeats, 2),
            "its range holds it": round(sum(covers) / max(1, len(single)), 2),
        }


def middle_third(rng, shift=0.0, correlation=0.0):
    X = rng.normal(size=(600, 5))
    shared = np.sqrt(correlation) * rng.normal(size=(200, 1))
    X[200:400] = np.sqrt(1 - correlation) * X[200:400] + shared + shift
    return X, [200, 400]


def dirichlet(rng):
    changes = [100, 130, 220, 320, 370, 520, 620, 740, 790, 870]
    sizes = np.diff([0, *changes, 1000])
    return np.vstack(
        [rng.dirichlet(rng.uniform(0, 0.2, 20), n) for n in sizes]
    ), changes


def end_to_end(frame):
    """The classes with over 1% of the rows, in random order."""
    parts = [part.drop(columns="class") for _, part in frame.groupby("class")]
    parts = [part.to_numpy(float) for part in parts if len(part) > len(frame) / 100]

    def make(rng):
        own = [rng.permutation(parts[k]) for k in rng.permutation(len(parts))]
        return np.vstack(own), np.cumsum(list(map(len, own)))[:-1]

    return make


def tasks(folder):
    yield "mean", lambda rng: middle_third(rng, shift=2), 1
    yield "covariance", lambda rng: middle_third(rng, correlation=0.7), 1
    yield "Dirichlet", dirichlet, 0.2
    iris = load_iris(as_frame=True).frame
    yield "iris", end_to_end(iris.rename(columns={"target": "class"})), 1
    if folder is None:
        return

    def read(name):
        return pd.read_csv(folder / "classes" / f"{name}.csv.gz")

    wines = [read(f"winequality-{c}").assign(red=c == "red") for c in ("red", "white")]
    yield "glass", end_to_end(read("glass")), 2
    yield "breast cancer", end_to_end(read("breast-cancer").fillna(0)), 1
    yield "abalone", end_to_end(read("abalone")), 0.5
    yield "wine", end_to_end(pd.concat(wines)), 0.1
    yield "dry beans", end_to_end(read("dry-beans")), 0.03


def accuracy(folder, repeats):
    for name, make, share in tasks(folder):
        count = max(1, round(share * repeats))
        series = [make(np.random.default_rng([5, k])) for k in range(count)]
        row = {"task": name, "repeats": count}
        for method, find in METHODS.items():
            if method == "ruptures" and len(series[0][0]) > MOST_FOR_RUPTURES:
                continue
            scores, times = [], []
            for X, truth in series:
                start = time.process_time()
                found = find(X)
                times.append(time.process_time() - start)
                labels = (
                    np.searchsorted(c, range(len(X)), "right") for c in (truth, found)
                )
                scores.append(adjusted_rand_score(*labels))
            row[method] = round(np.mean(scores), 3)
            row[f"{method}, ms"] = round(1000 * np.median(times), 1)
        yield row


def f1_score(found, marks, margin=5):
    """That of van den Burg and Williams (2020), in which row 0 is a change."""
    found, marks = {0, *found}, [{0, *own} for own in marks]

    def hits(truth):
        free = set(found)
        for mark in sorted(truth):
            if near := [(abs(c - mark), c) for c in free if abs(c - mark) <= margin]:
                free.remove(min(near)[1])
        return len(found) - len(free)

    precision = hits(set().union(*marks)) / len(found)
    recall = np.mean([hits(own) / len(own) for own in marks])
    return 2 * precision * recall / (precision + recall)


def marked_series(folder):
    methods = METHODS | {"no change": lambda X: []}
    for name, marks in json.loads((folder / "series/marks.json").read_text()).items():
        frame = pd.read_csv(folder / "series" / f"{name}.csv").drop(columns="time")
        X = frame.interpolate(limit_direction="both").to_numpy(float)
        yield {"series": name} | {k: f1_score(f(X), marks) for k, f in methods.items()}


def growth(sizes):
    for size in sizes:
        X = np.random.default_rng(3).normal(size=(size, 20))
        X[size // 3 :, 0] += 0.5
        start = time.process_time()
        found = ours(X)
        yield {
            "rows": size,
            "seconds": round(time.process_time() - start, 2),
            "peak GB": round(resource.getrusage(0).ru_maxrss / 2**20, 2),
            "changes found": len(found),
            "rows off": min(abs(found - size // 3), default=None),
        }


def main():
    warnings.simplefilter("ignore", UserWarning)
    options = parser(__doc__, repeats=400).parse_args()
    quick, folder = options.quick, options.data
    repeats = 2 if quick else options.repeats
    sizes = [5000] if quick else [10**4, 10**5, 10**6]
    save(pd.DataFrame(growth(sizes)), "change_points_growth", quick)
    level = false_alarms(repeats, max(1, repeats // 40))
    save(pd.DataFrame(level), "change_points_level", quick)
    save(pd.DataFrame(power(repeats // 2)), "change_points_power", quick)
    save(pd.DataFrame(accuracy(folder, max(1, repeats // 4))), "change_points", quick)
    if folder:
        table = pd.DataFrame(marked_series(folder)).set_index("series")
        table.loc["mean"] = table.mean()
        save(table.round(3).reset_index(), "change_points_series", quick)


if __name__ == "__main__":
    main()
