"""Record what a release promises: its pickles and its public signatures.

Run ``python tests/released/record.py N`` with the release installed, where N is the
format version that it writes. ``tests/test_released.py`` holds later code to both.
"""

import gzip
import inspect
import json
import pickle
import sys
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats
from sklearn.base import BaseEstimator, clone
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import sklearn_twosample as ts

NEEDS = {
    "TwoSampleSearch": (ts.EnergyTest(), {"exponent": [0.5, 1]}),
    "PermutationTest": (stats.wasserstein_distance, "greater"),
}
ONE_COLUMN = "ECDFTest", "RankTest", "ContingencyTest", "PermutationTest"


def calls():
    """The arguments of ``fit`` by name, the same on any machine."""
    Z = np.sin(np.arange(108.0) ** 2).reshape(36, 3)
    Z[16:, 1] += 2
    labels = np.repeat(["control", "treated"], [16, 20])
    holed = pd.DataFrame(Z.copy(), columns=["age", "pulse", "weight"])
    holed.loc[3, "pulse"] = np.nan
    days = np.datetime64("2024-01-01") + np.arange(36) * 7 % 36
    mixed = holed.assign(ward=np.tile(["east", "west"], 18), seen=days)
    return {
        "samples": (Z[:16], Z[16:]),
        "frame": (holed, labels),
        "column": (Z[:16, 1], Z[16:, 1]),
        "named column": (holed[["pulse"]], labels),
        "log": (mixed.assign(age=np.arange(36) // 18 * 5 + Z[:, 0]),),
        "mixed": (mixed, np.arange(36) // 12),
    }


def unfitted():
    for name in ts.__all__:
        kind = getattr(ts, name)
        if name == "DriftMonitor":
            continue  # It compares no samples; tests/monitor pickles it.
        if isinstance(kind, type) and issubclass(kind, BaseEstimator):
            if name == "ChangePointDetector":
                yield kind(random_state=0), "log"
                continue
            test = kind(*NEEDS.get(name, ()), n_permutations=39, random_state=0)
            one = name in ONE_COLUMN
            yield test, "column" if one else "samples"
            if name == "TwoSampleReport":
                yield clone(test), "mixed"
                continue
            omitting = clone(test).set_params(nan_policy="omit")
            yield omitting, "named column" if one else "frame"
    options = {"n_permutations": 39, "random_state": 0}
    yield ts.AugustTest(**options), "column"
    yield ts.OmnibusTest([ts.MMDTest(), ts.FeaturewiseTest()], **options), "samples"
    yield ts.FeaturewiseTest(nan_policy="include", **options), "mixed"
    pipeline = make_pipeline(StandardScaler(), ts.EnergyTest())
    yield ts.TwoSampleSearch(pipeline, {}, **options), "samples"


def signatures():
    """For each public callable, its parameters as (name, kind, default)."""
    public = {
        name: getattr(ts, name)
        for name in ts.__all__
        if name not in ("base", "datasets", "RejectionRate")
    }
    public |= {
        f"datasets.{name}": maker
        for name, maker in vars(ts.datasets).items()
        if name.startswith("make_")
    }
    for name, kind in list(public.items()):
        if isinstance(kind, type):
            for method, member in inspect.getmembers(kind, inspect.isroutine):
                if method[0] != "_" and not method.endswith("_request"):
                    public[f"{name}.{method}"] = member
    return {
        name: [
            f"{p.name} {p.kind.name} {p.default!r}"
            for p in inspect.signature(member).parameters.values()
        ]
        for name, member in public.items()
        # What scikit-learn's base classes supply is theirs to change.
        if member.__module__.startswith("sklearn_twosample")
        or name.endswith("Test.transform")
    }


def main(version):
    records = []
    for test, call in unfitted():
        blank = pickle.dumps(test)
        test.fit(*calls()[call])
        records.append(
            {
                "name": f"{type(test).__name__}-{call}",
                "call": call,
                "unfitted": blank,
                "fitted": pickle.dumps(test),
                "arrays": {
                    name: value
                    for name, value in vars(test).items()
                    if name[0] != "_"
                    and name.endswith("_")
                    and isinstance(value, float | int | str | tuple | np.ndarray)
                },
            }
        )
    folder = Path(__file__).parent
    packed = gzip.compress(pickle.dumps(records), mtime=0)
    (folder / f"format{version}.pickle.gz").write_bytes(packed)
    lines = (f"{json.dumps(k)}: {json.dumps(v)}" for k, v in signatures().items())
    (folder / f"signatures{version}.json").write_text(
        "{\n" + ",\n".join(lines) + "\n}\n"
    )


if __name__ == "__main__":
    main(sys.argv[1])
