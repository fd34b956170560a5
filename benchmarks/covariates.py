"""Size and power with covariates, beside least squares."""

import warnings
from itertools import product

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy import special, stats

import sklearn_twosample as ts
from benchmarks.common import parser, save

SHIFT = 0.3
SETTINGS = (
    "one, linear",
    "five, linear",
    "five, a square and a product",
    "five, spread depends on one",
)


def drawn(setting, size, seed, shift):
    """The outcome, the label and the covariates, which drive both."""
    rng = np.random.default_rng([SETTINGS.index(setting), size, seed])
    Z = rng.normal(size=(size, 1 if setting.startswith("one") else 5))
    logit, mean, spread = 0.8 * Z[:, 0], Z[:, 0], 1
    if setting == SETTINGS[1]:
        logit, mean = Z @ [0.5, 0.4, -0.3, 0.2, 0], Z @ [1, 1, -1, 2, 2]
    elif setting == SETTINGS[2]:
        curved = Z[:, 0] ** 2 - 1 + Z[:, 1] * Z[:, 2]
        logit, mean = 0.5 * curved, curved + Z[:, 3]
    elif setting == SETTINGS[3]:
        mean, spread = Z[:, 1], np.exp(0.5 * Z[:, 0])
    is_treated = rng.random(size) < special.expit(logit)
    values = mean + spread * rng.normal(size=size) + shift * is_treated
    return values[:, None], is_treated, Z


def least_squares(values, labels, Z):
    terms = np.column_stack([labels, np.ones(len(Z)), Z])
    slopes, squares, *_ = np.linalg.lstsq(terms, values[:, 0])
    df = len(Z) - terms.shape[1]
    error = np.sqrt(squares[0] / df * np.linalg.inv(terms.T @ terms)[0, 0])
    return 2 * stats.t.sf(abs(slopes[0]) / error, df)


def rates(setting, size, shift, repeats):
    warnings.simplefilter("ignore")
    pvalues = []
    for seed in range(repeats):
        values, labels, Z = drawn(setting, size, seed, shift)
        tests = (
            kind(n_permutations=199, random_state=seed)
            for kind in (ts.EnergyTest, ts.OmnibusTest, ts.FeaturewiseTest)
        )
        found = [test.fit(values, labels, covariates=Z).pvalue_ for test in tests]
        pvalues.append([*found, least_squares(values, labels, Z)])
    names = "energy", "omnibus", "featurewise", "least squares"
    found = np.mean(np.array(pvalues) <= 0.05, axis=0).round(3).tolist()
    row = {"covariates": setting, "rows": size, "shift": shift}
    return row | dict(zip(names, found, strict=True))


def main():
    options = parser(__doc__, repeats=400).parse_args()
    repeats = 1 if options.quick else options.repeats
    cells = product([(600, 0), (600, SHIFT), (3000, 0)], SETTINGS)
    rows = Parallel(options.jobs)(
        delayed(rates)(setting, size, shift, repeats)
        for (size, shift), setting in cells
    )
    save(pd.DataFrame(rows), "covariates", options.quick)


if __name__ == "__main__":
    main()
