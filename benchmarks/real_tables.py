"""The jobs on public tables: their times, and the family-wise error on a real one.

``--data`` is a folder with ``flights.csv.gz``: the January and July rows of
nycflights13.
"""

import tempfile
import warnings
from pathlib import Path
from time import perf_counter

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits
from tqdm import tqdm

import sklearn_twosample as ts
from benchmarks.common import parser, save

ROWS_HALVED = 8000


def main():
    options = parser(__doc__, repeats=400).parse_args()
    flights = pd.read_csv(options.data / "flights.csv.gz")
    january, july = (flights[flights.month == month] for month in (1, 7))
    rows = []
    for test in (
        ts.FeaturewiseTest(nan_policy="include"),
        ts.OmnibusTest(nan_policy="include"),
        ts.TwoSampleReport(),
    ):
        start = perf_counter()
        test.fit(january, july)
        rows.append(
            (f"{type(test).__name__}, seconds", f"{perf_counter() - start:.1f}")
        )
    with tempfile.TemporaryDirectory() as folder:
        test.write_html(page := Path(folder) / "report.html")
        rows.append(("The report's page, kB", f"{page.stat().st_size / 1e3:.0f}"))
    alarms = [
        ts.FeaturewiseTest(nan_policy="include", n_permutations=39, random_state=k)
        .fit(january.sample(ROWS_HALVED, random_state=k), np.arange(ROWS_HALVED) % 2)
        .get_support()
        .any()
        for k in tqdm(range(2 if options.quick else options.repeats))
    ]
    rows.append(
        ("Random halves of January: any column selected", f"{np.mean(alarms):.3f}")
    )
    save(pd.DataFrame(rows, columns=["measure", "value"]), "flights", options.quick)


if __name__ == "__main__":
    warnings.filterwarnings("ignore", "Column 'time_hour' is text")
    with threadpool_limits(1):
        main()
