"""Time, and memory above the input, against size. One process a fit; Linux only."""

import multiprocessing
import re
import warnings
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from pathlib import Path
from time import perf_counter

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits
from tqdm import tqdm

import sklearn_twosample as ts
from benchmarks.common import parser, save

QUADRATIC = [
    ts.EnergyTest(),
    ts.BiswasGhoshTest(),
    ts.AslanZechTest(),
    ts.MMDTest(),
    ts.MarginalCvMTest(),
    ts.HamiltonianRunTest(),
    ts.FriedmanRafskyTest(),
    ts.EdgeCountTest(),
    ts.OmnibusTest(n_components=None),
]
INPUTS = {
    "normal": lambda Z: Z,
    "repeated": lambda Z: Z[np.arange(len(Z)) % 20],
    "sorted": lambda Z: np.sort(Z, axis=0),
}


def megabytes(field):
    status = Path("/proc/self/status").read_text()
    return int(re.search(rf"{field}:\s+(\d+)", status)[1]) * 1024 / 1e6


def measure(test, rows, width, kind):
    Z = INPUTS[kind](np.random.default_rng(0).normal(size=(rows, width)))
    Path("/proc/self/clear_refs").write_text("5")  # Resets the peak.
    before, start = megabytes("VmRSS"), perf_counter()
    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        test.fit(Z[: rows // 2], Z[rows // 2 :])
    return {
        "test": repr(test),
        "input": kind,
        "rows": rows,
        "features": width,
        "seconds": round(perf_counter() - start, 2),
        "MB": round(megabytes("VmHWM") - before),
    }


def fits():
    for test, rows in product(QUADRATIC, [3000, 10_000, 30_000]):
        yield test, rows, 10, "normal"
    sensitive = ts.MMDTest(), ts.HamiltonianRunTest(), ts.FriedmanRafskyTest()
    for test, kind, rows in product(sensitive, ["repeated", "sorted"], [3000, 30_000]):
        yield test, rows, 10, kind
    yield ts.EnergyTest(), 100_000, 10, "normal"
    yield ts.EnergyTest(n_permutations=99_999), 3000, 10, "normal"
    for kind, rows in product([ts.EnergyTest, ts.MMDTest], [10**5, 10**6]):
        yield kind(n_components=64), rows, 20, "normal"
    for rows in 30_000, 10**5, 10**6:
        yield ts.OmnibusTest(), rows, 20, "normal"


def main():
    quick = parser(__doc__).parse_args().quick
    chosen = [fit for fit in fits() if not quick or fit[1] <= 3000]
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, context, max_tasks_per_child=1) as pool:
        found = [pool.submit(measure, *fit).result() for fit in tqdm(chosen)]
    save(pd.DataFrame(found), "scale", quick)


if __name__ == "__main__":
    main()
