"""The time of a report with twenty covariates, over that of the plain report."""

from itertools import product
from timeit import repeat

import numpy as np
import pandas as pd
from scipy.special import expit
from threadpoolctl import threadpool_limits

import sklearn_twosample as ts
from benchmarks.common import parser, save


def seconds(table, labels, n_runs, **design):
    report = ts.TwoSampleReport(random_state=0)
    return min(
        repeat(lambda: report.fit(table, labels, **design), number=1, repeat=n_runs)
    )


def row(size, shift, share_missing, n_runs):
    rng = np.random.default_rng(0)
    covariates = rng.normal(size=(size, 20))
    labels = rng.random(size) < expit(0.3 * covariates[:, :5].sum(axis=1))
    table = rng.normal(size=(size, 10)) + covariates[:, :10] + shift * labels[:, None]
    for values in table, covariates:
        values[rng.random(values.shape) < share_missing] = np.nan
    plain = seconds(table, labels, n_runs)
    adjusted = seconds(table, labels, n_runs, covariates=covariates)
    return {
        "shift": shift,
        "missing": f"{share_missing:.0%}",
        "plain, s": round(plain, 2),
        "with covariates, s": round(adjusted, 2),
        "ratio": round(adjusted / plain, 1),
    }


def main():
    quick = parser(__doc__).parse_args().quick
    size, n_runs = (500, 1) if quick else (20_000, 3)
    with threadpool_limits(1):
        rows = [row(size, *cell, n_runs) for cell in product([0, 0.2], [0, 0.05])]
    save(pd.DataFrame(rows), "covariates_cost", quick)


if __name__ == "__main__":
    main()
