"""Checks that anyone can run on a test of their own."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.special import bdtrc
from sklearn.base import clone

from .._base import BaseTwoSampleTest

_ROWS, _LEVEL, _CHANCE_OF_FALSE_FAILURE = 144, 0.1, 1e-4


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
    test, rng = clone(test), np.random.default_rng(0)
    test.n_permutations = 19

    def pvalue(Z: Any, labels: Any, design: dict[str, Any], seed: int) -> float:
        test.random_state = seed
        return test.fit(Z, labels, **design).pvalue_

    for name, labels, design, means in _designs(test, rng):
        rejections = 0
        for seed in range(n_repeats):
            Z = (rng.normal(size=(_ROWS, n_features)) + means()[:, None]).round(1)
            Z = Z if design else Z[np.lexsort((Z[:, 0], labels))]
            rejections += (last := pvalue(Z, labels, design, seed)) <= _LEVEL
        if pvalue(Z, labels, design, seed) != last:
            raise AssertionError(f"With {name}, one random_state gives two p-values.")
        if bdtrc(rejections - 1, n_repeats, _LEVEL) < _CHANCE_OF_FALSE_FAILURE:
            raise AssertionError(
                f"With {name}, {rejections} of {n_repeats} true nulls are rejected at "
                f"level {_LEVEL}. The statistic must not use the order of the rows."
            )
        # A one-sided test need only see one of the two.
        changed = (np.where(labels[:, None] == k, 4 * Z + 8, Z) for k in (0, 1))
        if min(pvalue(own, labels, design, 0) for own in changed) > _LEVEL:
            raise AssertionError(
                f"With {name}, a large change of location and scale is not found. The "
                "statistic must follow the batch, and larger must mean more different."
            )


def _designs(test: Any, rng: np.random.Generator) -> Iterator[tuple[Any, ...]]:
    """A name, labels, the keywords of ``fit``, and what draws the rows' means."""
    row, zeros = np.arange(_ROWS), lambda: np.zeros(_ROWS)
    yield "independent rows", row // 81, {}, zeros
    yield "strata", 1 * (row % 4 < row // 36), {"strata": row // 36}, lambda: row // 36
    pairs, clusters = row // 2, np.sqrt(4 * row).astype(int)
    for name, labels, groups in (
        ("pairs", row % 2, pairs),
        ("clusters", clusters % 2, clusters),
    ):
        yield (
            name,
            labels,
            {"groups": groups},
            lambda g=groups: rng.normal(size=_ROWS)[g],
        )
    if getattr(test, "alternative", "two-sided") == "two-sided":
        yield "three samples", row // 48, {}, zeros
    if getattr(test, "supports_weights", False):
        yield "weights", row % 2, {"weights": rng.uniform(1, 3, _ROWS)}, zeros
