"""Whole fits, timed beside their peers in the same run, on one thread.

Needs the "peers" dependency group; R's energy package is used if it is installed.
"""

import os
import shutil
import subprocess
import tempfile
from functools import partial
from time import perf_counter

import numpy as np
import pandas as pd
from pted import pted
from scipy.spatial.distance import pdist
from scipy.stats import ks_2samp
from threadpoolctl import threadpool_limits
from tqdm import tqdm

import sklearn_twosample as ts
from benchmarks.common import parser, save

PERMUTATIONS = 999
RNG = np.random.default_rng(0)


def samples(rows, *width):
    return RNG.normal(size=(2, rows // 2, *width))


def best_times(calls, budget):
    """The calls take turns, so that a slow spell of the machine meets them all."""
    times, start = [], perf_counter()
    while len(times) < 2 or perf_counter() - start < budget:
        times.append([seconds(call) for call in calls])
    return np.min(times, axis=0)


def seconds(call):
    start = perf_counter()
    call()
    return perf_counter() - start


def r_energy_seconds(X, Y):
    if shutil.which("Rscript") is None:
        return None
    with tempfile.NamedTemporaryFile(suffix=".txt") as file:
        np.savetxt(file.name, np.vstack([X, Y]))
        call = f"eqdist.etest(Z, c({len(X)}, {len(Y)}), R={PERMUTATIONS})"
        loops = max(1, 4000 // len(X) ** 2 * 10)
        script = (
            f"library(energy); Z <- as.matrix(read.table('{file.name}'));"
            f"cat(system.time(for (k in 1:{loops}) {call})[['elapsed']] / {loops})"
        )
        run = subprocess.run(["Rscript", "-e", script], capture_output=True, text=True)
    return float(run.stdout) if run.returncode == 0 else None


def slow_peers(X, Y):
    """The seconds that each takes, run once after its compiler has warmed up."""
    os.environ["NUMBA_NUM_THREADS"] = "1"
    from dcor.homogeneity import energy_test
    from hyppo.ksample import Energy

    yield "R energy", r_energy_seconds(X, Y)
    if len(X) <= 250:
        for name, run in {
            "dcor": lambda count: energy_test(X, Y, num_resamples=count),
            "hyppo": lambda count: Energy().test(X, Y, reps=count, auto=False),
        }.items():
            run(2)
            yield name, seconds(partial(run, PERMUTATIONS))


def races(quick):
    """Each is (peer's name, peer, size, {our name: (call, target speed-up)}, data)."""

    def with_pted(rows, width, **targets):
        X, Y = samples(rows, width)
        ours = {
            name: (partial(getattr(ts, name)().fit, X, Y), t)
            for name, t in targets.items()
        }
        return (
            "pted",
            partial(pted, X, Y, PERMUTATIONS),
            f"{rows:,} x {width}",
            ours,
            (X, Y),
        )

    yield with_pted(40, 500, EnergyTest=2)
    yield with_pted(500, 50, EnergyTest=5, BallDivergenceTest=1 / 6, EdgeCountTest=1)
    yield with_pted(2000, 50, EnergyTest=6)
    if quick:
        return
    yield with_pted(10_000, 50, EnergyTest=15)

    X, Y = samples(2000, 50)
    kinds = ts.BiswasGhoshTest, ts.AslanZechTest, ts.MMDTest, ts.MarginalCvMTest
    ours = {kind.__name__: (partial(kind().fit, X, Y), 1 / 1.5) for kind in kinds}
    ours["OmnibusTest"] = partial(ts.OmnibusTest().fit, X, Y), 1 / 8
    yield "EnergyTest", partial(ts.EnergyTest().fit, X, Y), "2,000 x 50", ours, None

    x, y = samples(10**6)
    ours = {"AugustTest": (partial(ts.AugustTest().fit, x, y), 1)}
    yield "SciPy ks_2samp", partial(ks_2samp, x, y), "1,000,000 x 1", ours, None

    X, Y = samples(10_000, 10)
    kinds = ts.HamiltonianRunTest, ts.FriedmanRafskyTest
    ours = {kind.__name__: (partial(kind().fit, X, Y), 1 / 3) for kind in kinds}
    yield "SciPy pdist", partial(pdist, np.vstack([X, Y])), "10,000 x 10", ours, None

    labels = np.tile(np.arange(10_000) < 5000, (2000, 1))
    dts = partial(ts.ECDFTest("dts", n_permutations=2000).fit, *samples(10_000))
    ours = {"ECDFTest('dts'), 2000 permutations": (dts, 1)}
    yield (
        "NumPy permuted",
        partial(RNG.permuted, labels, axis=1),
        "10,000 x 1",
        ours,
        None,
    )

    X, Y = samples(6000, 50)
    one, two = (partial(ts.EnergyTest(n_jobs=k).fit, X, Y) for k in (1, 2))
    yield "n_jobs=1", one, "6,000 x 50", {"EnergyTest, n_jobs=2": (two, 1.7)}, None


def main():
    quick = parser(__doc__).parse_args().quick
    rows = []

    def record(name, size, ours, peer, theirs, target=None):
        rows.append(
            {
                "test": name,
                "rows x features": size,
                "ours (ms)": f"{1e3 * ours:,.1f}",
                "peer": peer,
                "theirs (ms)": f"{1e3 * theirs:,.1f}",
                "speed-up": f"{theirs / ours:,.2f}",
                "target": f"{target:.3g}" if target else "",
            }
        )

    for peer, peer_call, size, ours, data in tqdm(
        races(quick), total=3 if quick else 9
    ):
        calls = [peer_call, *(call for call, _ in ours.values())]
        theirs, *times = best_times(calls, budget=1 if quick else 15)
        for (name, (_, target)), time in zip(ours.items(), times, strict=True):
            record(name, size, time, peer, theirs, target)
        if data and len(data[0]) <= 1000 and not quick:
            for other, time in slow_peers(*data):
                if time is not None:
                    record("EnergyTest", size, times[0], other, time)
    save(pd.DataFrame(rows), "speed", quick)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
