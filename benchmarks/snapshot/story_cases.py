"""Tables and logs with every kind of difference that the library can put into words."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import sklearn_twosample as ts

from .engine_cases import designs

N_ROWS, N_DAYS, CHANGE_DAY, ROWS_A_DAY = 900, 100, 70, 40


def columns(has_changed, rng):
    """By name, columns that each differ in one way in the rows that have changed."""
    size = len(has_changed)

    def normal():
        return rng.normal(size=size)

    def some(share, usual_share=0.0):
        return rng.random(size) < np.where(has_changed, share, usual_share)

    def seconds(values):
        return pd.to_timedelta(np.round(values), unit="s")

    grades = np.digitize(normal() + has_changed, [-0.5, 0.5])
    codes = rng.integers(40, size=size) // 2 * 2 + some(0.8, 0.3)
    return {
        "same": normal(),
        "shift": 50 + 10 * normal() + 8 * has_changed,
        "spread": normal() * (1 + has_changed),
        "mode": np.where(some(0.3), 5 + normal() / 2, normal()),
        "sentinel": np.where(some(0.06), -999, normal()),
        "outliers": normal() * np.where(some(0.05), 200, 1),
        "infinite": np.where(some(0.15), np.inf, normal()),
        "missing": np.where(some(0.3, 0.05), np.nan, normal()),
        "revenue": some(0.35, 0.2) * rng.lognormal(3 + has_changed / 2, 1),
        "count": rng.poisson(2 + has_changed),
        "flag": some(0.4, 0.2),
        "shop": np.where(some(0.2), "new", np.where(some(0.5, 0.5), "east", "west")),
        "code": [f"c{code}" for code in codes],
        "grade": pd.Categorical.from_codes(grades, ["low", "mid", "high"], True),
        "wait": seconds(rng.gamma(9, 600, size) * (1 + has_changed / 2)),
        "born": pd.Timestamp("1990-01-01")
        + seconds(86_400 * np.round(900 * (normal() + has_changed))),
    }


def linked_columns(has_changed, rng):
    """Columns that differ only in how they go together."""
    first, noise = rng.normal(size=(2, len(has_changed)))
    sign, is_east = 1 - 2 * has_changed, rng.random(len(has_changed)) < 0.5
    return {
        "first": first,
        "second": noise + sign * first,
        "side": np.where(is_east, "east", "west"),
        "price": rng.normal(size=len(first)) + sign * (2 * is_east - 1),
    }


def table_cases():
    """Each case's name, test, parameters, arguments and keywords."""
    rng, included = np.random.default_rng(2), {"nan_policy": "include"}
    studies = designs(N_ROWS, rng)
    labels = studies["plain"][0]
    age = pd.DataFrame({"age": rng.normal(size=N_ROWS) + labels})
    studies["covariates"] = labels, {"covariates": age}
    for design, (labels, keywords) in studies.items():
        table = pd.DataFrame(columns(labels == 1, rng))
        linked = pd.DataFrame(linked_columns(labels == 1, rng))
        for name, rows in ("kinds", table), ("links", linked):
            case = "story", design, name
            yield case, ts.TwoSampleReport(), {}, (rows, labels), keywords
        yield case, ts.LocalTest(), {}, (linked, labels), keywords
        yield case, ts.OmnibusTest(), {}, (linked, labels), keywords
        for name in table:
            case, arguments = ("story", design, name), (table[[name]], labels)
            yield case, ts.FeaturewiseTest(), included, arguments, keywords
        for name in "shift", "wait":
            case, arguments = ("story", design, name), (table[[name]], labels)
            yield case, ts.RankTest("mann_whitney"), {}, arguments, keywords
    labels, keywords = studies["strata"]
    table = pd.DataFrame(columns(labels == keywords["strata"], rng))
    table["row"] = np.argsort(np.argsort(labels, kind="stable"))
    yield "story, opposite", ts.TwoSampleReport(), {}, (table, labels), keywords
    labels = np.arange(20_000) % 2
    table = pd.DataFrame(columns((labels == 1) & (rng.random(20_000) < 0.05), rng))
    test = ts.FeaturewiseTest(min_effect=0.05)
    yield "story, rare", test, included, (table, labels), {}
    yield "story, rare", ts.TwoSampleReport(), {}, (table[:9000], labels[:9000]), {}


def logs():
    """Each log's name and its rows, with the time in the column "day"."""
    rng = np.random.default_rng(3)
    days = np.repeat(np.arange(N_DAYS), ROWS_A_DAY)
    dates = np.datetime64("2024-01-01") + days
    table = pd.DataFrame(columns(days >= CHANGE_DAY, rng))
    for name in table:
        yield name, table[[name]].assign(day=dates, other=rng.normal(size=len(days)))
    yield "all kinds", table.assign(day=dates)
    day = np.arange(N_DAYS)
    late = day >= CHANGE_DAY
    levels = {
        "weekly cycle": 2.0 * (day % 7 >= 5) + late,
        "long cycle": 2 * np.sin(day * 2 * np.pi / 17),
        "trend and step": day / 10 + 3 * late,
        "bend": late * (day - CHANGE_DAY) / 3,
        "memory": lfilter([0.5], [1, -0.8], rng.normal(size=N_DAYS)) + 4 * late,
        "last day": 9.0 * (day == N_DAYS - 1),
    }
    for name, level in levels.items():
        values = level[days] + rng.normal(size=len(days))
        rows = pd.DataFrame({"day": dates, "value": values, "flag": values > 1})
        yield name, rows
        yield f"{name}, numbered", rows.assign(day=days)[::ROWS_A_DAY]
        yield f"{name}, working days", rows[np.is_busday(dates)]
