"""PERMANOVA within strata, and its check of dispersions in small samples."""

import numpy as np
import pytest
from estimators import close_to, seeded, summary_of
from levels import assert_level
from studies import fitted, in_blocks, power, uneven_strata

import sklearn_twosample as ts


def residual(Z, *factors):
    terms = np.hstack([np.eye(factor.max() + 1)[factor] for factor in factors])
    return np.sum((Z - terms @ np.linalg.lstsq(terms, Z, rcond=None)[0]) ** 2)


@pytest.mark.parametrize("align", [None, True])
@pytest.mark.parametrize("count", [2, 3])
@pytest.mark.parametrize("shift", [0, 1])
def test_r_squared_is_the_partial_one_of_least_squares(shift, count, align, rng):
    mixes = [[*range(count), *rng.integers(count, size=size)] for size in (3, 8, 20)]
    study = Z, labels, design = in_blocks(rng, mixes, "strata", shift, width=3)
    result = fitted(seeded(ts.PermanovaTest()), study, align=align)
    expected = 1 - residual(Z, design["strata"], labels) / residual(Z, design["strata"])
    assert result.r_squared_ == close_to(expected, 1e-6)
    if shift:
        assert f"{expected:.1%} of the variation within strata" in summary_of(result)


def test_an_effect_that_runs_against_the_strata_is_found():
    def sampler(rng):
        Z, labels, design = uneven_strata(rng, 2, 50, shift=-1, width=2, apart=0)
        return Z + 3 * design["strata"][:, None], labels, design | {"align": True}

    assert power(ts.PermanovaTest(), sampler, 10) >= 0.9


@pytest.mark.parametrize("width", [2, 30])
def test_the_dispersion_check_holds_its_level(width, rng):
    labels = np.repeat(range(4), [3, 4, 6, 8])
    test = seeded(ts.PermanovaTest(), n_permutations=39)
    pvalues = [
        test.fit(Z + np.where(labels == 2, 2, 0)[:, None], labels).dispersion_pvalue_
        for Z in rng.normal(size=(100, len(labels), width))
    ]
    assert_level(np.array(pvalues))


def test_the_dispersion_check_has_power(rng):
    labels = np.repeat(range(4), [3, 4, 6, 8])
    Z = rng.normal(size=(21, 30)) * np.where(labels == 2, 2, 1)[:, None]
    assert seeded(ts.PermanovaTest()).fit(Z, labels).dispersion_pvalue_ <= 0.02
