"""Every statistic against its literal formula, and its exact p against enumeration."""

from functools import partial
from typing import NamedTuple

import literal
import numpy as np
import pytest
from numpy.testing import assert_allclose
from samplers import normal_samples
from scipy import stats
from sklearn.base import clone

import sklearn_twosample as ts


class Case(NamedTuple):
    test: object
    formula: object
    widths: tuple = (1, 3)
    #: Graphs break ties at random, so no formula gives their value on tied data.
    ties: bool = True
    evidence: object = np.positive
    #: The formula itself goes through every split or matching.
    slow: bool = False


def gaussian(t):
    return np.exp(-(t**2) / 2)


def negative_log(r):
    return -np.log(r)


def reciprocal_shifted(r):
    return 1 / (1 + r)


def standardized_log_energy(X, Y):
    deviation = np.vstack([X, Y]).std(axis=0)
    return literal.aslan_zech(X / deviation, Y / deviation, negative_log)


def aslan_zech(potential, **options):
    return partial(literal.aslan_zech, potential=potential, **options)


def graph(test, formula, **options):
    return Case(test, formula, ties=False, **options)


CASES = [
    Case(ts.EnergyTest(), literal.energy),
    Case(ts.EnergyTest(0.5), partial(literal.energy, exponent=0.5)),
    Case(ts.EnergyTest(2), partial(literal.energy, exponent=2)),
    Case(ts.BiswasGhoshTest(), literal.biswas_ghosh),
    Case(ts.AslanZechTest(), aslan_zech(negative_log)),
    Case(ts.AslanZechTest(standardize=True), standardized_log_energy),
    Case(ts.AslanZechTest(negative_log), aslan_zech(negative_log)),
    Case(
        ts.AslanZechTest(reciprocal_shifted),
        aslan_zech(reciprocal_shifted, floored=False),
    ),
    Case(
        ts.AslanZechTest("gaussian", bandwidth=1), aslan_zech(gaussian, floored=False)
    ),
    Case(
        ts.AslanZechTest("inverse_power", exponent=0.5), aslan_zech(lambda r: r**-0.5)
    ),
    Case(ts.MMDTest(), partial(literal.mmd, kernel=gaussian)),
    Case(
        ts.MMDTest("laplacian", 2),
        partial(literal.mmd, kernel=lambda t: np.exp(-t), bandwidth=2),
    ),
    Case(
        ts.MMDTest(reciprocal_shifted), partial(literal.mmd, kernel=reciprocal_shifted)
    ),
    Case(ts.MarginalCvMTest(), literal.marginal_cvm),
    Case(ts.BallDivergenceTest(), literal.ball_divergence),
    Case(ts.HallTajvidiTest(), literal.hall_tajvidi, widths=(3,)),
    Case(ts.AugustTest(1), partial(literal.august, depth=1), widths=(1, 2)),
    graph(
        ts.HamiltonianRunTest(),
        partial(literal.runs, most_degree=2),
        evidence=np.negative,
    ),
    graph(
        ts.FriedmanRafskyTest(),
        partial(literal.runs, most_degree=np.inf),
        evidence=np.negative,
    ),
    graph(ts.CrossMatchTest(), literal.cross_match, widths=(3,), slow=True),
    *(
        graph(
            ts.EdgeCountTest(name, 2),
            partial(literal.edge_count, n_trees=2, statistic=name),
            slow=True,
        )
        for name in ("generalized", "weighted", "max")
    ),
    *(
        graph(
            ts.NearestNeighborTest(2, name),
            partial(literal.nearest_neighbor, k=2, statistic=name),
        )
        for name in ("schilling", "mondal")
    ),
    *(
        Case(ts.ECDFTest(name), partial(literal.ecdf, statistic=name), widths=(1,))
        for name in ("ks", "weighted_ks", "kuiper", "cvm", "ad", "wasserstein", "dts")
    ),
    *(
        Case(
            ts.RankTest(name, n_bins=3),
            partial(literal.rank, statistic=name),
            widths=(1,),
        )
        for name in ("lepage", "cucconi", "chi2")
    ),
    Case(
        ts.RankTest("mann_whitney"),
        partial(literal.rank, statistic="mann_whitney"),
        widths=(1,),
        evidence=lambda u: np.abs(u - u.mean()),
    ),
]


def over(cases):
    return pytest.mark.parametrize(
        ("case", "width", "tied"),
        [
            pytest.param(
                case, width, tied, id=f"{type(case.test).__name__}-{k}-{width}-{tied}"
            )
            for k, case in enumerate(cases)
            for width in case.widths
            for tied in {False, case.ties}
        ],
    )


@over(CASES)
def test_statistic_equals_formula(case, width, tied):
    for m, n in [(4, 7), (6, 4)] if case.slow else [(9, 14), (17, 8)]:
        X, Y = normal_samples(m, n, width, tied)
        fitted = clone(case.test).set_params(n_permutations=9).fit(X, Y)
        assert fitted.statistic_ == pytest.approx(
            case.formula(X, Y), rel=1e-9, abs=1e-13
        )


@over([case for case in CASES if not case.slow])
@pytest.mark.parametrize("sizes", [(4, 6), (5, 4)])
def test_exact_pvalue_equals_enumeration(case, width, tied, sizes):
    if isinstance(case.test, ts.AugustTest) and width > 1 and tied:
        sizes = sizes[0] + 1, sizes[1] + 1  # No split may have a singular covariance.
    X, Y = normal_samples(*sizes, width, tied)
    values = literal.under_every_split(case.formula, X, Y)
    evidence = case.evidence(values)
    fitted = clone(case.test).set_params(method="exact").fit(X, Y)
    assert fitted.pvalue_ == pytest.approx(np.mean(evidence >= evidence[0] - 1e-10))
    if fitted.null_distribution_ is not None:
        assert_allclose(fitted.null_distribution_, values, atol=1e-11)
        assert fitted.zscore_ == pytest.approx(stats.zscore(evidence)[0])


@pytest.mark.parametrize("sizes", [(300, 290), (513, 40), (3, 700)])
@pytest.mark.parametrize("width", [1, 5])
def test_statistics_across_several_tiles(sizes, width):
    X, Y = normal_samples(*sizes, width, tied=True)
    for case in CASES[:11]:
        fitted = clone(case.test).set_params(n_permutations=3).fit(X, Y)
        assert fitted.statistic_ == pytest.approx(case.formula(X, Y), rel=1e-9)


@pytest.mark.parametrize("width", [1, 3])
def test_witness_leaves_the_row_out(width):
    X, Y = normal_samples(9, 14, width, tied=True)
    D = literal.pooled_distances(X, Y)
    np.fill_diagonal(D, np.nan)
    witness = np.nanmean(D[:, 9:], axis=1) - np.nanmean(D[:, :9], axis=1)
    fitted = ts.EnergyTest().fit(X, Y)
    assert_allclose(fitted.sample_scores_, witness, atol=1e-12)
    assert_allclose(
        ts.BiswasGhoshTest().fit(X, Y).sample_scores_, np.nanmean(D, axis=1)
    )
    expected = literal.august_symmetry(*np.split(fitted.sample_scores_, [9]), depth=2)
    assert_allclose(fitted.symmetry_stats_, expected, atol=1e-12)
