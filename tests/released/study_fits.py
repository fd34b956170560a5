"""Fits under every design, and the estimators over time, for a release to pickle."""

import numpy as np
import pandas as pd

import sklearn_twosample as ts

QUICK = {"n_permutations": 99, "random_state": 0}


def noise(*shape):
    """About standard normal, and the same on any machine."""
    waves = np.sin(np.arange(3.0 * np.prod(shape)) ** 2).reshape(3, *shape)
    return waves.sum(axis=0) / np.sqrt(1.5)


def study():
    """A table and its labels. Rows 2k and 2k + 1 are one patient's, and the second is
    higher in every pair, by little beside the differences between the patients."""
    row = np.arange(120)
    own, of_patient = noise(120, 3), noise(61, 2)[row // 2]
    pulse = 70 + 5 * of_patient[:, 0] + row % 2 * (3 + own[:, 0] / 2)
    table = pd.DataFrame({"pulse": pulse, "weight": 80 + 9 * own[:, 1]})
    return table, np.tile(["before", "during"], 60), 50 + 10 * of_patient[:, 1]


def designs():
    row, age = np.arange(120), study()[2]
    return {
        "pairs": {"paired": True},
        "strata": {"strata": np.argsort(np.argsort(study()[0].pulse)) // 40},
        "groups": {"groups": row // 6 * 2 + row % 2},
        "weights": {"weights": 1.0 + row // 2 % 2 / 2},
        "covariates": {"covariates": age + noise(120)},
    }


def design_fits():
    """Each fit's name, its unfitted test, and the arguments and keywords of ``fit``."""
    table, labels, _ = study()
    one_column = ts.RankTest("mann_whitney"), ts.ECDFTest()
    any_table = (
        ts.EnergyTest(),
        ts.PermanovaTest(),
        ts.FeaturewiseTest(),
        ts.OmnibusTest(),
        ts.TwoSampleReport(),
    )
    for design, keywords in designs().items():
        for test in one_column + any_table:
            if design == "weights" and isinstance(test, ts.PermanovaTest):
                continue
            rows = table[["pulse"]] if test in one_column else table
            name = f"{type(test).__name__}-{design}"
            yield name, test.set_params(**QUICK), (rows, labels), keywords


def log(first_day, last_day):
    """Twenty rows a day, with a weekly cycle. On day 70 the amounts rise."""
    row = np.arange(20 * 90)
    day = row // 20
    rows = pd.DataFrame(
        {
            "day": np.datetime64("2024-01-01") + day,
            "amount": noise(len(row)) + 2 * (day >= 70),
            "visits": noise(len(row) + 1)[1:] + 2 * (day % 7 >= 5),
            "shop": np.where(noise(len(row) + 2)[2:] > 0, "east", "west"),
        }
    )
    return rows[(first_day <= day) & (day < last_day)]


def time_fits():
    """Each fit's name, and the fitted estimator."""
    detector = ts.ChangePointDetector(random_state=0)
    yield "ChangePointDetector", detector.fit(log(0, 90), time="day")
    for name, last_day in ("quiet", 65), ("alarmed", 80):
        monitor = ts.DriftMonitor(random_state=0).fit(log(0, 56), time="day")
        yield f"DriftMonitor-{name}", monitor.partial_fit(log(56, last_day))
