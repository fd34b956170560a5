"""Whole fits, timed beside their peers in the same run, on one thread.

Needs the "peers" dependency group; R's energy package is used if it is installed.
"""

import os
import shutil
import subprocess
import tempfile
from collections.abc import Callable
from functools import partial
from time import perf_counter
from typing import NamedTuple

import numpy as np
import pandas as pd
from pted import pted
from scipy.linalg.blas import dsyrk
from scipy.spatial.distance import pdist
from scipy.stats import ks_2samp, mannwhitneyu
from threadpoolctl import threadpool_limits
from tqdm import tqdm

import sklearn_twosample as ts
from benchmarks.common import parser, save

PERMUTATIONS = 999
RNG = np.random.default_rng(0)


class Race(NamedTuple):
    size: str
    peer: str
    theirs: Callable
    ours: dict[str, Callable]
    #: The samples, if the slow peers are to be timed on them too.
    samples: tuple | None = None


def samples(rows, *width):
    return RNG.normal(size=(2, rows // 2, *width))


def fits(X, Y, *kinds):
    return {kind.__name__: partial(kind().fit, X, Y) for kind in kinds}


def best_times(calls, budget):
    """The calls take turns, so that a slow spell of the machine meets them all."""
    times, start = [], perf_counter()
    while len(times) < 2 or perf_counter() - start < budget:
        times.append([best_of_a_turn(call, budget / 30) for call in calls])
    return np.min(times, axis=0)


def best_of_a_turn(call, length):
    times = [seconds(call)]
    while sum(times) < length or (len(times) < 3 and sum(times) < 10 * length):
        times.append(seconds(call))
    return min(times)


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


def against_pted(rows, width, *others, shift=0):
    X, Y = samples(rows, width)
    Y += shift
    return Race(
        f"{rows:,} x {width}" + ", shifted" * bool(shift),
        "pted",
        partial(pted, X, Y, PERMUTATIONS),
        fits(X, Y, ts.EnergyTest, *others),
        (X, Y) if rows in (40, 500, 2000) and not shift else None,
    )


def against_dsyrk():
    """The products of all the rows: the least that their distances can cost."""
    X, Y = samples(5000, 768)
    products = partial(dsyrk, 1.0, np.vstack([X, Y]).T, trans=1)
    return Race("5,000 x 768", "BLAS dsyrk", products, fits(X, Y, ts.EnergyTest))


def against_permanova():
    from skbio import DistanceMatrix
    from skbio.stats.distance import permanova

    Z, labels = RNG.normal(size=(4000, 20)), np.arange(4000) % 5
    distances = DistanceMatrix(pdist(Z))
    ours = ts.PermanovaTest(metric="precomputed").fit
    return Race(
        "4,000, 5 samples",
        "scikit-bio permanova",
        partial(permanova, distances, labels, engine="numba"),
        {"PermanovaTest, precomputed": partial(ours, distances.data, labels)},
    )


def against_our_own():
    X, Y = samples(2000, 50)
    kinds = ts.BiswasGhoshTest, ts.AslanZechTest, ts.MMDTest, ts.MarginalCvMTest
    ours, fit = fits(X, Y, *kinds), ts.EnergyTest().fit
    rows = np.arange(2000)
    ours["EnergyTest, 4 strata"] = partial(fit, X, Y, strata=rows % 4)
    ours["EnergyTest, groups of 4"] = partial(fit, X, Y, groups=rows // 4)
    single = partial(ts.EnergyTest(method="permutation").fit, X, Y)
    ours["EnergyTest, single rows"] = single
    yield Race("2,000 x 50", "EnergyTest", partial(fit, X, Y), ours)

    ours = {"EnergyTest, pairs": partial(fit, X, Y, paired=True)}
    yield Race("2,000 x 50", "EnergyTest, single rows", single, ours)

    X, Y = samples(4000, 50)
    yield Race("4,000 x 50", "EnergyTest", partial(fit, X, Y), fits(X, Y, ts.MMDTest))

    Z, omnibus = RNG.normal(size=(9000, 10)), ts.OmnibusTest().fit
    few, many = (partial(omnibus, Z, np.arange(9000) % k) for k in (4, 40))
    yield Race("9,000 x 10", "4 samples", few, {"OmnibusTest, 40 samples": many})

    X, Y = samples(20_000, 50)
    one, two = (partial(ts.EnergyTest(n_jobs=k).fit, X, Y) for k in (1, 2))
    yield Race("20,000 x 50", "n_jobs=1", one, {"EnergyTest, n_jobs=2": two})

    # What the machine itself gains from a second thread.
    one, two = (
        partial(products_on_threads, X[:4000].repeat(10, axis=1), k) for k in (1, 2)
    )
    yield Race("4,000 x 500", "one thread", one, {"BLAS dsyrk, two threads": two})


def products_on_threads(rows, count):
    with threadpool_limits(count):
        dsyrk(1.0, rows.T, trans=1)


def against_numpy_and_scipy():
    x, y = samples(10**6)
    theirs = partial(ks_2samp, x, y)
    yield Race("1,000,000 x 1", "SciPy ks_2samp", theirs, fits(x, y, ts.AugustTest))

    X, Y = samples(200, 2000)
    ours = {
        f"FeaturewiseTest, Mann-Whitney, {method}": partial(
            ts.FeaturewiseTest(ts.RankTest("mann_whitney"), method=method).fit, X, Y
        )
        for method in ("permutation", "asymptotic")
    }
    yield Race("200 x 2,000", "SciPy mannwhitneyu", partial(mannwhitneyu, X, Y), ours)

    X, Y = samples(10_000, 10)
    ours = fits(X, Y, ts.HamiltonianRunTest, ts.FriedmanRafskyTest)
    yield Race("10,000 x 10", "SciPy pdist", partial(pdist, np.vstack([X, Y])), ours)

    labels = np.tile(np.arange(10_000) < 5000, (2000, 1))
    dts = partial(ts.ECDFTest("dts", n_permutations=2000).fit, *samples(10_000))
    ours = {"ECDFTest('dts'), 2000 permutations": dts}
    theirs = partial(RNG.permuted, labels, axis=1)
    yield Race("10,000 x 1", "NumPy permuted", theirs, ours)


def races(quick):
    yield against_pted(40, 500)
    yield against_pted(40, 500, shift=0.3)
    yield against_pted(100, 5, ts.OmnibusTest)
    x, y = samples(100)
    theirs = partial(ks_2samp, x, y)
    yield Race("100 x 1", "SciPy ks_2samp", theirs, fits(x, y, ts.ECDFTest))
    yield against_pted(500, 50, ts.BallDivergenceTest, ts.EdgeCountTest)
    yield against_pted(2000, 50, ts.OmnibusTest)
    if not quick:
        yield against_pted(10_000, 50)
        yield against_dsyrk()
        yield against_permanova()
        yield from against_numpy_and_scipy()
        yield from against_our_own()


def row(name, size, ours, peer, theirs):
    return {
        "test": name,
        "rows x features": size,
        "ours (ms)": f"{1e3 * ours:,.2f}",
        "peer": peer,
        "theirs (ms)": f"{1e3 * theirs:,.2f}",
        "speed-up": f"{theirs / ours:,.2f}",
    }


def main():
    quick, rows = parser(__doc__).parse_args().quick, []
    for race in tqdm(races(quick)):
        theirs, *times = best_times(
            [race.theirs, *race.ours.values()], budget=1 if quick else 10
        )
        for name, time in zip(race.ours, times, strict=True):
            rows.append(row(name, race.size, time, race.peer, theirs))
        if race.samples and not quick:
            for peer, time in slow_peers(*race.samples):
                if time is not None:
                    rows.append(row("EnergyTest", race.size, times[0], peer, time))
    save(pd.DataFrame(rows), "speed", quick)


if __name__ == "__main__":
    os.environ["NUMBA_NUM_THREADS"] = "1"
    with threadpool_limits(1):
        main()
