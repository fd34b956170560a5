"""Power against time for EnergyTest: exact, with n_components, and on a subsample."""

from functools import partial
from time import perf_counter

import pandas as pd
from threadpoolctl import threadpool_limits
from tqdm import tqdm

import sklearn_twosample as ts
from benchmarks.common import parser, save
from sklearn_twosample.datasets import make_location_scale

ROWS, WIDTH, PERMUTATIONS = 4000, 10, 199
CHANGES = {"shift": {"shift": 0.03}, "scale": {"scale": 1.05}}


def main():
    options = parser(__doc__, repeats=100).parse_args()
    repeats = 1 if options.quick else options.repeats
    ways = [
        ("exact", ROWS, None),
        *(("n_components", ROWS, count) for count in (8, 16, 64, 256)),
        *(("subsample", rows, None) for rows in (250, 500, 1000, 2000)),
    ]
    found = []
    for way, rows, count in tqdm(ways):
        test = ts.EnergyTest(n_components=count, n_permutations=PERMUTATIONS)
        row = {"way": way, "setting": count or rows}
        X, Y, times = *make_location_scale(rows, WIDTH), []
        for _ in range(min(5, repeats)):
            start = perf_counter()
            test.fit(X, Y)
            times.append(perf_counter() - start)
        for name, change in CHANGES.items():
            sampler = partial(make_location_scale, rows, WIDTH, **change)
            row[name] = ts.rejection_rate(
                test, sampler, n_repeats=repeats, n_jobs=options.jobs, random_state=0
            ).rate
        found.append(row | {"seconds": round(min(times), 4)})
    save(pd.DataFrame(found), "landmarks", options.quick)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
