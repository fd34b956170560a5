"""Time and memory on both sides of each size at which the code takes another path.

Time is the least processor time of a few fits. Memory is the peak that tracemalloc
sees. A ratio is the larger size's figure over the smaller's.
"""

import time
import tracemalloc
import warnings
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.base import clone
from threadpoolctl import threadpool_limits
from tqdm import tqdm

import sklearn_twosample as ts
from benchmarks.common import parser, save


class Size(NamedTuple):
    rows: int
    columns: int = 10
    samples: int = 2
    #: The rows of the first sample; 0 for samples of equal size.
    smallest: int = 0
    categories: int = 0
    strata: int = 0
    groups: int = 0
    n_neighbors: int = 0
    #: Of the second sample.
    shift: int = 0


ENERGY, MMD, OMNIBUS = ts.EnergyTest(), ts.MMDTest(), ts.OmnibusTest()
FEATUREWISE, COUNTS = ts.FeaturewiseTest(), ts.ContingencyTest()
KS, RANKS = ts.ECDFTest("ks"), ts.RankTest()
NEIGHBOURS, TREE = ts.NearestNeighborTest(), ts.FriedmanRafskyTest()
SINGLE_MMD = ts.MMDTest(method="permutation")
PERMANOVA, MANY_DRAWS = ts.PermanovaTest(), ts.EnergyTest(n_permutations=9999)

#: What changes, the tests, the size that steps up by one, and the size before the step.
STEPS: list[tuple[str, list[Any], str, Size]] = [
    ("a contrast for each sample", [ENERGY, OMNIBUS], "samples", Size(4000)),
    ("a contrast for each sample", [FEATUREWISE], "samples", Size(100_000, 1)),
    ("sparse sums", [ENERGY, OMNIBUS], "samples", Size(4000, samples=6)),
    ("bundles of 3", [ENERGY, OMNIBUS], "samples", Size(4000, samples=20)),
    ("bundles of 2", [ENERGY, OMNIBUS], "samples", Size(4000, samples=27)),
    ("bundles end", [ENERGY, OMNIBUS], "samples", Size(1200, samples=25)),
    ("fewer bundles a sample", [OMNIBUS], "samples", Size(4000, samples=32)),
    ("sparse sums", [ENERGY], "rows", Size(255, smallest=30)),
    ("bundles begin", [ENERGY, MMD, OMNIBUS], "rows", Size(1023)),
    ("bundles begin", [OMNIBUS], "rows", Size(1023, samples=4)),
    ("bundles begin", [ENERGY, OMNIBUS], "smallest", Size(7000, smallest=47)),
    ("bundles of 3", [ENERGY, OMNIBUS], "smallest", Size(7000, smallest=143)),
    ("bundles begin", [ENERGY, OMNIBUS], "smallest", Size(4000, 10, 3, smallest=47)),
    ("moments end", [ENERGY, OMNIBUS], "strata", Size(6000, strata=32)),
    ("bundles fit the strata", [ENERGY], "strata", Size(2000, strata=105)),
    ("sums by unit not kept", [ENERGY, OMNIBUS], "groups", Size(6000, groups=512)),
    ("sums by unit not kept", [ENERGY, MANY_DRAWS], "groups", Size(6000, groups=2048)),
    ("sums by unit end", [ENERGY], "groups", Size(2000, groups=1000)),
    ("blocks begin", [FEATUREWISE], "strata", Size(50_000, 1, strata=1)),
    ("median of some rows", [ts.MMDTest(n_components=64)], "rows", Size(1024)),
    ("fewer distances kept", [MMD, OMNIBUS, NEIGHBOURS], "rows", Size(4096)),
    ("fewer distances kept", [TREE], "rows", Size(4096, 400)),
    ("no distances kept", [MMD], "rows", Size(8191)),
    ("median in single precision", [SINGLE_MMD], "rows", Size(1023)),
    ("pairs of columns sought at once", [ENERGY], "columns", Size(64, 512, shift=1)),
    ("no distances of ranks", [OMNIBUS], "rows", Size(1000)),
    ("landmarks for clusters", [OMNIBUS], "rows", Size(256)),
    ("labels are dealt", [FEATUREWISE], "rows", Size(4095, 1, 3)),
    ("more distances kept", [MMD, OMNIBUS], "columns", Size(4000, 15)),
    ("no member on spikes", [OMNIBUS], "rows", Size(4096, 1)),
    ("landmarks", [OMNIBUS], "rows", Size(10_000)),
    ("landmarks", [OMNIBUS], "rows", Size(10_000, 2)),
    ("landmarks", [OMNIBUS], "rows", Size(10_000, samples=10)),
    ("300 neighbours", [OMNIBUS], "rows", Size(749, 2)),
    ("nearby neighbours", [ts.LocalTest(n_permutations=99)], "rows", Size(20_000)),
    ("every split", [ENERGY, OMNIBUS], "rows", Size(12)),
    ("exact null alone", [RANKS], "rows", Size(100, 1)),
    ("asymptotic null", [RANKS, ts.ECDFTest("ad")], "rows", Size(999, 1)),
    ("exact null alone", [KS], "rows", Size(1000, 1)),
    ("several columns", [ENERGY, OMNIBUS], "columns", Size(3000, 1)),
    ("30 neighbours", [OMNIBUS], "columns", Size(3000, 6)),
    ("dot products", [ENERGY, OMNIBUS], "columns", Size(3000, 8)),
    ("bundles begin", [PERMANOVA], "columns", Size(1300, 64)),
    ("sums of own columns", [PERMANOVA], "rows", Size(1399, 300)),
    ("sums of own columns", [ts.EnergyTest(exponent=2)], "columns", Size(1200, 600)),
    ("distances kept", [TREE], "columns", Size(2000, 59)),
    ("more distances kept", [TREE], "columns", Size(2000, 71)),
    ("exact null", [COUNTS], "categories", Size(200, 1, categories=3)),
    ("exact null", [COUNTS], "categories", Size(200, 1, categories=4)),
    ("asymptotic null", [COUNTS], "categories", Size(2000, 1, categories=40)),
    ("few categories", [FEATUREWISE, OMNIBUS], "categories", Size(3000, categories=6)),
    ("indicators", [ts.ClassifierTest()], "categories", Size(1000, 2, categories=32)),
    ("sorted neighbours", [NEIGHBOURS], "n_neighbors", Size(3000, n_neighbors=64)),
]


def fit_at(test, size):
    rng, places = np.random.default_rng(0), np.arange(size.rows)
    Z = rng.normal(size=(size.rows, size.columns))
    if size.categories:
        codes = Z.argsort(axis=0) % size.categories
        Z = pd.DataFrame(codes).astype("category")
    labels, design = places % size.samples, {}
    if size.smallest:
        labels = (places >= size.smallest) * (1 + places % (size.samples - 1))
    if size.shift:
        Z[labels == 1] += size.shift
    if size.strata:
        design["strata"] = places // size.samples % size.strata
    if size.groups:
        design["groups"] = places % size.groups
        labels = design["groups"] % size.samples
    test = clone(test).set_params(random_state=0)
    if size.n_neighbors:
        test.set_params(n_neighbors=size.n_neighbors)
    return lambda: test.fit(Z, labels, **design)


def measure(fits, seconds):
    """The fits take turns, so that a busy machine slows both."""
    times, peaks, stop = [], [], time.process_time() + seconds
    while len(times) < 4 or time.process_time() < stop:
        for fit in fits:
            start = time.process_time()
            fit()
            times.append(time.process_time() - start)
    for fit in fits:
        tracemalloc.start()
        fit()
        peaks.append(tracemalloc.get_traced_memory()[1] / 1e6)
        tracemalloc.stop()
    return np.reshape(times, (-1, 2)).min(axis=0), peaks


def row_of(change, test, name, size, seconds):
    before = getattr(size, name)
    fits = [fit_at(test, size._replace(**{name: before + step})) for step in (0, 1)]
    (early, late), (low, high) = measure(fits, seconds)
    others = {"rows": size.rows, "columns": size.columns} | {
        key: value
        for key, value in size._asdict().items()
        if value != Size._field_defaults.get(key)
    }
    others.pop(name, None)
    return {
        "step": f"{name} {before:,} to {before + 1:,}",
        "what changes": change,
        "test": repr(test),
        "with": ", ".join(f"{key} {value:,}" for key, value in others.items()),
        "seconds": float(f"{early:.2g}"),
        "time ratio": round(late / early, 2),
        "MB": round(low, 1),
        "memory ratio": round(high / low, 2),
    }


def main():
    options = parser(__doc__).parse_args()
    cases = [
        (change, test, name, size)
        for change, tests, name, size in STEPS
        for test in tests
        if not (options.quick and (size.rows > 1024 or name == "categories"))
    ]
    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        rows = [row_of(*case, 0 if options.quick else 0.4) for case in tqdm(cases)]
    save(pd.DataFrame(rows), "thresholds", options.quick)


if __name__ == "__main__":
    main()
