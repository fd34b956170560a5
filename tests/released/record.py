"""Record what a release promises: its pickles and its public signatures.

Run ``python tests/released/record.py N`` with the release installed, where N is the
format version that it writes. ``tests/test_released.py`` holds later code to both. A
file that is there already is left as it is.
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

sys.path.insert(0, str(Path(__file__).parents[1]))
from released.study_fits import design_fits, time_fits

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
            continue  # It compares no samples, and is among the studies.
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
    public |= {
        f"base.{name}": getattr(ts.base, name)
        for name in getattr(getattr(ts, "base", None), "__all__", ())
        if name in ("BaseTwoSampleTest", "check_two_sample_test")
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


def public_state(estimator):
    return {
        name: value
        for name, value in vars(estimator).items()
        if name[0] != "_" and name.endswith("_")
    }


def plain_records():
    for test, call in unfitted():
        blank = pickle.dumps(test)
        test.fit(*calls()[call])
        yield {
            "name": f"{type(test).__name__}-{call}",
            "call": call,
            "unfitted": blank,
            "fitted": pickle.dumps(test),
            "arrays": {
                name: value
                for name, value in public_state(test).items()
                if isinstance(value, float | int | str | tuple | np.ndarray)
            },
        }


def study_records():
    """Of the fits that this release can make."""
    fitted = {
        name: clone(test).fit(*arguments, **keywords)
        for name, test, arguments, keywords in design_fits()
        if keywords.keys() <= inspect.signature(test.fit).parameters.keys()
    }
    if hasattr(ts, "DriftMonitor"):
        fitted |= dict(time_fits())
    for name, estimator in fitted.items():
        yield {
            "name": name,
            "fitted": pickle.dumps(estimator),
            "summary": estimator.summary(),
            "state": {
                name: value
                for name, value in public_state(estimator).items()
                if not isinstance(value, BaseEstimator)
            },
        }


def packed(records):
    return gzip.compress(pickle.dumps(list(records)), mtime=0)


def signature_lines():
    lines = (f"{json.dumps(k)}: {json.dumps(v)}" for k, v in signatures().items())
    return ("{\n" + ",\n".join(lines) + "\n}\n").encode()


def main(version):
    makers = {
        f"format{version}.pickle.gz": lambda: packed(plain_records()),
        f"studies{version}.pickle.gz": lambda: packed(study_records()),
        f"signatures{version}.json": signature_lines,
    }
    for name, make in makers.items():
        path = Path(__file__).parent / name
        if not path.exists():
            path.write_bytes(make())


if __name__ == "__main__":
    main(sys.argv[1])
