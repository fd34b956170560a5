"""What the two short cuts cost in power: bundles, and the linear-time omnibus test.

Both forms of a test see the same data sets, so their difference is the more precise.
"""

from functools import partial

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from sklearn.base import clone
from tqdm import tqdm

import sklearn_twosample as ts
from benchmarks.common import parser, save
from benchmarks.omnibus_cases import families as f


def many_samples(strength, rng):
    """64 samples of 48 rows, of which the first is shifted."""
    labels = np.arange(64 * 48) % 64
    return rng.normal(size=(len(labels), 5)) + strength * (labels == 0)[:, None], labels


def many_strata(strength, rng):
    """60 strata of about 34 rows, which differ in their means."""
    strata, labels = rng.integers(60, size=2048), np.arange(2048) % 2
    Z = rng.normal(size=(2048, 5)) + rng.normal(size=(60, 5))[strata] / 2
    return Z + strength * labels[:, None], labels, strata


#: The least sizes at which ``method="auto"`` takes bundles: the worst for them.
EVEN, UNEVEN = 512, (192, 832)
BUNDLED = [
    ("shift", ts.EnergyTest(), f.shift(f.independent(EVEN, 5)), 0.085),
    ("shift, 192 + 832", ts.EnergyTest(), f.shift(f.independent(UNEVEN, 5)), 0.11),
    ("shift, 48 + 976", ts.EnergyTest(), f.shift(f.independent((48, 976), 5)), 0.2),
    ("shift, 1 of 64 samples", ts.EnergyTest(), many_samples, 0.45),
    ("shift, 60 strata", ts.EnergyTest(), many_strata, 0.06),
    ("scale", ts.BiswasGhoshTest(), f.scale(f.independent(EVEN, 5)), 0.045),
    ("heavy tails", ts.MMDTest(), f.tails(EVEN, 5), 0.22),
    (
        "small cluster",
        ts.AslanZechTest(),
        f.cluster(EVEN, 3, mean=1, deviation=0.1),
        0.05,
    ),
    ("correlation", ts.OmnibusTest(), f.dependence(EVEN, 8), 0.11),
]
ROWS = 1500
LINEAR = [
    ("shift", f.shift(f.independent(ROWS, 10)), 0.045),
    ("scale", f.scale(f.independent(ROWS, 10)), 0.022),
    ("correlation", f.dependence(ROWS, 10), 0.06),
    ("one feature shifts", f.shift(f.independent(ROWS, 10), 1), 0.135),
    ("small cluster", f.cluster(ROWS, 10, mean=0.5, deviation=0.2), 0.035),
]


def rejections(tests, draw, strength, repeat):
    X, Y, strata, *_ = *draw(strength, np.random.default_rng(repeat)), None
    shared = {"random_state": repeat, "n_permutations": 199}
    return [
        clone(test).set_params(**shared).fit(X, Y, strata=strata).pvalue_ <= 0.05
        for test in tests
    ]


def powers(tests, draw, strength, repeats, jobs):
    run = delayed(partial(rejections, list(tests.values()), draw, strength))
    found = np.array(Parallel(jobs)(map(run, range(repeats))), float)
    error = np.std(found[:, 0] - found[:, 1]) / np.sqrt(repeats)
    return dict(zip(tests, found.mean(axis=0).round(3), strict=True)) | {
        "error of the gap": round(error, 3)
    }


def main():
    options = parser(__doc__, repeats=1000).parse_args()
    repeats, rows = 1 if options.quick else options.repeats, []
    for name, test, *case in tqdm(BUNDLED):
        forms = {
            "single rows": clone(test).set_params(method="permutation"),
            "bundles": test,
        }
        is_slow = isinstance(test, ts.OmnibusTest) or case[0] is many_samples
        count = max(1, repeats // 2) if is_slow else repeats
        rows.append(
            {"test": type(test).__name__, "alternative": name}
            | powers(forms, *case, count, options.jobs)
        )
    save(pd.DataFrame(rows), "bundles", options.quick)
    forms = {
        "exact": ts.OmnibusTest(n_components=None),
        "linear time": ts.OmnibusTest(n_components=96),
    }
    rows = [
        {"alternative": name} | powers(forms, *case, max(1, repeats // 8), options.jobs)
        for name, *case in tqdm(LINEAR)
    ]
    save(pd.DataFrame(rows), "omnibus_linear", options.quick)


if __name__ == "__main__":
    main()
