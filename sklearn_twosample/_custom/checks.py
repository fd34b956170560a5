"""Checks that anyone can run on a test of their own."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import bdtrc
from sklearn.base import clone

from .._base import BaseTwoSampleTest
from .._typing import Floats, Indices

#: The number of rows in each simulated data set. It divides evenly into pairs, three
#: samples and four strata.
_ROWS = 144
#: With 19 permutations a p-value is a multiple of 0.05, so it can equal the level.
_PERMUTATIONS, _LEVEL = 19, 0.1
#: The most chance, for each design, that a valid test is said to exceed its level.
_CHANCE_OF_FALSE_FAILURE = 1e-4
#: The change that any test must find. It is large beside the noise, which is 1.
_LARGE_SCALE, _LARGE_SHIFT = 4, 8


@dataclass(frozen=True)
class _Study:
    """A design to simulate. Each array has one value for each of the ``_ROWS``."""

    name: str
    labels: Indices
    strata: Indices | None = None
    groups: Indices | None = None
    weights: Floats | None = None

    @property
    def keywords(self) -> dict[str, Any]:
        """The keywords of ``fit`` that describe it."""
        given = {"strata": self.strata, "groups": self.groups, "weights": self.weights}
        return {name: value for name, value in given.items() if value is not None}

    def draw_null(self, rng: np.random.Generator, n_features: int) -> Floats:
        """Draw a data set under the null hypothesis, of shape (rows, features).

        The values are normal, and are rounded to one decimal so that they have ties.
        Each stratum and each group has a mean of its own, but the labels have no
        effect.
        """
        rows = rng.normal(size=(_ROWS, n_features))
        if self.strata is not None:
            rows += self.strata[:, None]
        if self.groups is not None:
            group_means = rng.normal(size=_ROWS)
            rows += group_means[self.groups, None]
        rows = rows.round(1)
        if self.keywords:
            return rows
        # Sorting each sample exposes a statistic that uses the order of the rows.
        return rows[np.lexsort((rows[:, 0], self.labels))]


def check_two_sample_test(
    test: BaseTwoSampleTest, *, n_features: int = 1, n_repeats: int = 200
) -> None:
    """Simulate each design, to check that a test holds its level and has power.

    It raises an ``AssertionError`` that names the design. The data are tied, and
    sorted within each sample, to expose a statistic that uses the order of the rows.

    Parameters
    ----------
    test : two-sample test
        An instance. Weights are tried if it sets ``supports_weights``.
    n_features : int, default=1
        The number of columns that it is given.
    n_repeats : int, default=200
        The data sets for each design, each fitted with 19 permutations.
    """
    test = clone(test)
    test.n_permutations = _PERMUTATIONS
    rng = np.random.default_rng(0)
    for study in _studies(test, rng):
        pvalues = []
        for seed in range(n_repeats):
            rows = study.draw_null(rng, n_features)
            pvalues.append(_pvalue(test, study, rows, seed))
        # The last data set serves the checks that need only one.
        if _pvalue(test, study, rows, seed) != pvalues[-1]:
            raise AssertionError(
                f"With {study.name}, one random_state gives two p-values."
            )
        _check_level(study, pvalues)
        _check_power(test, study, rows)


def _pvalue(test: BaseTwoSampleTest, study: _Study, rows: Floats, seed: int) -> float:
    test.random_state = seed
    return test.fit(rows, study.labels, **study.keywords).pvalue_


def _check_level(study: _Study, null_pvalues: list[float]) -> None:
    """Raise if a binomial test finds too many rejections among true nulls."""
    n_repeats = len(null_pvalues)
    n_rejected = sum(pvalue <= _LEVEL for pvalue in null_pvalues)
    if bdtrc(n_rejected - 1, n_repeats, _LEVEL) < _CHANCE_OF_FALSE_FAILURE:
        raise AssertionError(
            f"With {study.name}, {n_rejected} of {n_repeats} true nulls are rejected "
            f"at level {_LEVEL}. The statistic must not use the order of the rows."
        )


def _check_power(test: BaseTwoSampleTest, study: _Study, null_rows: Floats) -> None:
    """Raise unless the test finds a large change in the first or the second sample."""
    changed_rows = _LARGE_SCALE * null_rows + _LARGE_SHIFT
    pvalues = []
    for sample in 0, 1:
        rows = np.where(study.labels[:, None] == sample, changed_rows, null_rows)
        pvalues.append(_pvalue(test, study, rows, seed=0))
    # A one-sided test need only see one of the two.
    if min(pvalues) > _LEVEL:
        raise AssertionError(
            f"With {study.name}, a large change of location and scale is not found. "
            "The statistic must follow the batch, and larger must mean more different."
        )


def _studies(test: BaseTwoSampleTest, rng: np.random.Generator) -> Iterator[_Study]:
    """Yield a study of each design that the test takes."""
    row = np.arange(_ROWS)
    # The sizes are unequal: 81 and 63.
    yield _Study("independent rows", labels=row // 81)
    # Stratum k has k quarters of its rows in the second sample, and a mean of k, so a
    # test that ignores the strata finds a difference.
    strata = row // (_ROWS // 4)
    yield _Study("strata", labels=np.where(row % 4 < strata, 1, 0), strata=strata)
    yield _Study("pairs", labels=row % 2, groups=row // 2)
    # The clusters grow from 1 row to about 12.
    clusters = np.sqrt(4 * row).astype(int)
    yield _Study("clusters", labels=clusters % 2, groups=clusters)
    # Both attributes are optional in a test of one's own.
    if getattr(test, "alternative", "two-sided") == "two-sided":
        yield _Study("three samples", labels=row // (_ROWS // 3))
    if test.supports_weights:
        yield _Study("weights", labels=row % 2, weights=rng.uniform(1, 3, _ROWS))
