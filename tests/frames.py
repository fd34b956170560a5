"""Tables that several files use."""

import numpy as np
import pandas as pd
import polars as pl
from estimators import draw, seeded


def frame(Z):
    return pd.DataFrame(Z, columns=list("abc")[: Z.shape[1]])


def small_integers(test, **options):
    return [np.clip(25 * Z + 60, 0, 127).round() for Z in draw(test, **options)]


def with_entry(Z, value, dtype=None):
    table = frame(Z).astype({"a": dtype} if dtype else {})
    table.loc[3, "a"] = value
    return table


def masked(Z):
    mask = np.zeros(Z.shape, bool)
    mask[3, 0] = True
    return np.ma.array(Z.astype(int), mask=mask)


SIZES = ["small", "medium", "large"]


def table(size=60, seed=0):
    rng = np.random.default_rng(seed)
    return pd.DataFrame(
        {
            "dose": np.where(rng.random(size) < 0.15, np.nan, rng.normal(size=size)),
            "seen": pd.Timestamp("2021-03-01")
            + pd.to_timedelta(rng.integers(10**9, size=size), unit="ms"),
            "size": pd.Categorical(rng.choice(SIZES, size), SIZES, ordered=True),
            "town": rng.choice(["Ayr", "Ely", "Rye", None], size),
            "paid": rng.random(size) < 0.5,
        }
    )


def as_polars(frame):
    return pl.from_pandas(frame.astype({"size": object})).cast({"size": pl.Enum(SIZES)})


def including(test, **params):
    return seeded(test, nan_policy="include", **params)


CHANGES = {
    "dose": lambda Z: Z.assign(dose=np.nan),
    "seen": lambda Z: Z.assign(seen=Z.seen + pd.Timedelta(days=9)),
    "size": lambda Z: Z.assign(size=Z["size"].where(Z["size"] == "large", "large")),
    "town": lambda Z: Z.assign(town=Z.town.where(np.arange(len(Z)) < 5, "Hay")),
}


def documents(rng, words):
    return [" ".join(rng.choice(words.split(), 6)) for _ in range(30)]
