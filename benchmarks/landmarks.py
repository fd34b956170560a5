"""Power against time: exact, from landmarks, on a subsample, and by compression.

The last is goodpoints' Compress Then Test, which is run if it is installed. It has a
Gaussian kernel, so the test of ours is MMDTest, with the same bandwidth.
"""

from functools import partial
from importlib.util import find_spec
from time import perf_counter

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits
from tqdm import tqdm

import sklearn_twosample as ts
from benchmarks.common import parser, save
from sklearn_twosample.datasets import make_location_scale

ROWS, WIDTH, PERMUTATIONS, ALPHA = 4096, 10, 199, 0.05
#: About the median distance.
BANDWIDTH = np.sqrt(2 * WIDTH)
CHANGES = {"shift": {"shift": 0.03}, "scale": {"scale": 1.04}}


def ours(X, Y, seed, rows=ROWS, **settings):
    test = ts.MMDTest(
        bandwidth=BANDWIDTH, n_permutations=PERMUTATIONS, random_state=seed, **settings
    )
    return test.fit(X[:rows], Y[:rows]).pvalue_ <= ALPHA


def compressed(X, Y, seed, level):
    from goodpoints.ctt import ctt

    seeds = {"null_seed": seed, "statistic_seed": seed + 1}
    length = np.sqrt(2) * BANDWIDTH  # Its exponent has no half.
    return ctt(X, Y, level, PERMUTATIONS, lam=length, alpha=ALPHA, **seeds).rejects


def ways():
    yield "exact", ROWS, ours
    for count in 8, 16, 64, 256:
        yield "n_components", count, partial(ours, n_components=count)
    for rows in 256, 512, 1024, 2048:
        yield "subsample", rows, partial(ours, rows=rows)
    if find_spec("goodpoints"):
        for level in range(4):
            yield "goodpoints ctt", level, partial(compressed, level=level)


def main():
    options = parser(__doc__, repeats=100).parse_args()
    found = []
    for way, setting, rejects in tqdm(list(ways())):
        row, times = {"way": way, "setting": setting}, []
        for name, change in CHANGES.items():
            outcomes = []
            for seed in range(1 if options.quick else options.repeats):
                X, Y = make_location_scale(ROWS, WIDTH, random_state=seed, **change)
                start = perf_counter()
                outcomes.append(rejects(X, Y, seed))
                times.append(perf_counter() - start)
            row[name] = np.mean(outcomes)
        found.append(row | {"seconds": round(min(times), 4)})
    save(pd.DataFrame(found), "landmarks", options.quick)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
