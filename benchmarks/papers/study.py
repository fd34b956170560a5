"""Run the cells of a power study, and set them beside the printed values."""

from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import NamedTuple
from zlib import crc32

import numpy as np
import pandas as pd
from sklearn.base import clone
from tqdm import tqdm

import sklearn_twosample as ts
from benchmarks.common import parser, save
from sklearn_twosample.datasets import make_subsamples

PERMUTATIONS = 199


class Row(NamedTuple):
    table: str
    name: str
    #: None for real data that were not given.
    sampler: Callable | None
    tests: dict
    #: The place on the horizontal axis, for a power curve.
    x: float | None = None


class Randomised:
    """Breaks ties with the observed count at random, for a size of exactly alpha.

    Users get the plain p-value; some of the papers seem to have randomised.
    """

    sign = -1

    def fit(self, X, Y):
        super().fit(X, Y)
        gaps = self.sign * (self.null_distribution_ - self.statistic_)
        share = np.random.default_rng(self.random_state).random()
        tied = 1 + np.sum(gaps == 0)
        self.pvalue_ = (np.sum(gaps > 0) + np.ceil(share * tied)) / (len(gaps) + 1)
        return self


class RandomisedRuns(Randomised, ts.HamiltonianRunTest):
    pass


class RandomisedTree(Randomised, ts.FriedmanRafskyTest):
    pass


class RandomisedMatch(Randomised, ts.CrossMatchTest):
    pass


class RandomisedNeighbours(Randomised, ts.NearestNeighborTest):
    sign = 1


RANDOMISED = {
    "Friedman-Rafsky": RandomisedTree(method="permutation"),
    "cross-match": RandomisedMatch(method="permutation"),
    "neighbours": RandomisedNeighbours(method="permutation"),
}


def subsampler(samples, sizes):
    return samples and partial(make_subsamples, *samples, sizes)


def run(name: str, description: str, rows: Callable[[Path | None], Iterable[Row]]):
    options = parser(description, repeats=400).parse_args()
    repeats = 1 if options.quick else options.repeats
    cells = [
        (row, label, test)
        for row in rows(options.data)
        if row.sampler
        for label, test in row.tests.items()
    ]
    records = []
    for row, label, test in tqdm(cells, name, mininterval=1):
        power = ts.rejection_rate(
            clone(test).set_params(n_permutations=PERMUTATIONS),
            row.sampler,
            n_repeats=repeats,
            n_jobs=options.jobs,
            random_state=crc32(f"{row.table} {row.name} {row.x}".encode()),
        )
        records.append((row.table, row.name, row.x, label, power.rate, repeats))
    found = pd.DataFrame(
        records, columns=["table", "row", "x", "test", "obtained", "repeats"]
    )
    printed = pd.read_csv(Path(__file__).with_name("printed.csv"))
    table = found.merge(printed.rename(columns={"power": "printed"}), how="left")
    unmatched = table.x.isna() & table.printed.isna()
    if unmatched.any():
        raise SystemExit(f"No printed value for:\n{table[unmatched]}")
    save(table, name, options.quick)
