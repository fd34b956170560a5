"""The parts of the adjustment for covariates, each against a literal version."""

from itertools import permutations

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.special import expit
from sklearn.linear_model import LogisticRegression

import sklearn_twosample as ts
from sklearn_twosample._design.covariates.chances import fitted_log_chances
from sklearn_twosample._design.covariates.projection import Projection
from sklearn_twosample._input.covariates import CovariateModel


def least_squares(terms, values):
    return values - terms @ np.linalg.lstsq(terms, values)[0]


@pytest.mark.parametrize("n_factors", [0, 1, 2])
@pytest.mark.parametrize("share_present", [1, 0.8, 0.4])
def test_the_projection_is_least_squares_on_indicators(n_factors, share_present, rng):
    terms, values = rng.normal(size=(2, 300, 3))
    blocks, factors = np.arange(300) // 30, rng.integers(12, size=(300, n_factors))
    model = CovariateModel(terms, 3, factors, np.arange(300), None, blocks, (), ())
    rows = np.flatnonzero(rng.random(300) < share_present)
    indicators = [np.eye(12)[codes] for codes in (blocks, *factors.T)]
    expected = least_squares(np.hstack([terms, *indicators])[rows], values[rows])
    residuals = Projection.of(model, blocks).within(rows).residuals(values[rows])
    assert_allclose(residuals, expected, atol=1e-8)


@pytest.mark.parametrize("n_samples", [2, 3])
def test_the_chances_are_those_of_a_logistic_regression(n_samples, rng):
    terms, blocks = rng.normal(size=(3000, 2)), np.arange(3000) % 3
    index = terms @ [1, -0.5] + blocks / 2 + rng.logistic(size=3000)
    labels = np.digitize(index, [0, 1.5][: n_samples - 1])
    features = np.hstack([terms, np.eye(3)[blocks]])
    peer = LogisticRegression(C=1e6, tol=1e-8, max_iter=1000).fit(features, labels)
    chances = np.exp(fitted_log_chances(labels, terms, 2, blocks, []))
    assert_allclose(chances, peer.predict_proba(features), atol=0.003)


def test_tilted_labels_follow_their_odds(kernels, rng):
    labels, odds = np.array([0, 1, 1, 2, 1, 0], np.uint8), rng.lognormal(size=(6, 3))
    starts = np.array([0, 4, 6])
    drawn = kernels.tilted_labels(5, np.arange(20_000), labels, starts, odds, 10)
    arrangements = sorted(
        {(*a, *b) for a in permutations(labels[:4]) for b in permutations(labels[4:])}
    )
    chances = np.array([odds[np.arange(6), each].prod() for each in arrangements])
    counts = [np.sum((drawn == each).all(axis=1)) for each in arrangements]
    assert stats.chisquare(counts, 20_000 * chances / chances.sum()).pvalue > 0.001


def small_study(rng, size=19):
    """Too few rows for any but the linear terms."""
    Z, labels = rng.normal(size=(size, 2)), np.arange(size) % 2
    return Z @ [1, -1] + labels + rng.normal(size=size), labels, Z


def test_a_rank_sum_ranks_the_partial_correlations_of_every_labelling(rng):
    values, labels, Z = small_study(rng, 10)
    terms = np.column_stack([np.ones(10), Z])
    every = np.array([each for each in np.ndindex(*[2] * 10) if sum(each) == 5])
    ranks = least_squares(terms, stats.rankdata(values))

    def correlation(labellings):
        residuals = least_squares(terms, labellings.T * 1.0)
        return np.abs(ranks @ residuals) / np.linalg.norm(residuals, axis=0)

    expected = np.mean(correlation(every) >= correlation(labels) - 1e-9)
    test = ts.RankTest("mann_whitney", method="exact")
    assert test.fit(values[:, None], labels, covariates=Z).pvalue_ == expected


def test_the_interval_is_that_of_hc2_with_satterthwaite_s_degrees_of_freedom(rng):
    values, labels, Z = small_study(rng)
    terms = np.column_stack([1 - labels, np.ones(19), Z])
    weights, hat = np.linalg.pinv(terms)[0], terms @ np.linalg.pinv(terms)
    scaled = weights / np.sqrt(1 - hat.diagonal())
    error = np.linalg.norm(scaled * least_squares(terms, values))
    spectrum = np.linalg.eigvalsh(np.outer(scaled, scaled) * (np.eye(19) - hat))
    df = spectrum.sum() ** 2 / np.sum(spectrum**2)
    results = ts.FeaturewiseTest().fit(values[:, None], labels, covariates=Z).results_
    ends = results["mean_difference_low"][0], results["mean_difference_high"][0]
    assert ends == pytest.approx(stats.t.interval(0.95, df, weights @ values, error))


@pytest.mark.parametrize(
    "test",
    [
        *map(ts.ECDFTest, ["ks", "kuiper", "cvm", "ad", "wasserstein", "dts"]),
        *(ts.ECDFTest(alternative=side) for side in ("less", "greater")),
        *map(ts.RankTest, ["mann_whitney", "lepage", "cucconi"]),
        *map(ts.ContingencyTest, ["chi2", "g"]),
        ts.EnergyTest(),
    ],
    ids=repr,
)
def test_a_constant_covariate_leaves_the_published_statistic(test, rng):
    """With few values, no cell or component is left out."""
    values, labels = rng.integers(6, size=(18, 1)), np.arange(18) % 3 == 0
    plain = test.fit(values, labels).statistic_
    adjusted = test.fit(values, labels, covariates=np.ones(18)).statistic_
    assert adjusted == pytest.approx(plain)


def test_ranks_are_scored_before_they_are_adjusted(rng):
    values, labels, Z = small_study(rng, 200)
    for test in ts.FeaturewiseTest(), ts.RankTest():
        test.set_params(random_state=0)
        first, second = (
            test.fit(column[:, None], labels, covariates=Z).statistic_
            for column in (values, np.exp(values))
        )
        assert first == pytest.approx(second)


def test_a_user_s_function_and_class_get_the_values_as_they_are(rng):
    values, labels, Z = small_study(rng, 200)
    seen = []

    def function(x, y):
        seen.append(np.r_[x, y])
        return x.mean() - y.mean()

    class MeanTest(ts.base.BaseTwoSampleTest):
        def prepare(self, pooled):
            seen.append(pooled.values[:, 0])
            return ts.base.Statistic(
                lambda batch: np.subtract(*batch.means(pooled.values[:, 0])),
                evidence=np.abs,
            )

    fits = [
        test.set_params(n_permutations=19).fit(values[:, None], labels, covariates=Z)
        for test in (ts.PermutationTest(function), MeanTest(), ts.FeaturewiseTest())
    ]
    assert all(np.array_equal(np.sort(each), np.sort(values)) for each in seen)
    assert fits[1].statistic_ == pytest.approx(fits[2].results_["mean_difference"][0])


def test_a_far_tail_follows_the_chances(rng):
    """The pairs swap independently, so the tail of a count of them is known."""
    risk = rng.normal(size=(2, 120))
    is_first = rng.random(120) < expit(1.5 * (risk[0] - risk[1]))
    risk = np.where(is_first, risk, risk[::-1])
    x = 1.0 * (rng.random(120) < 0.95)
    test = ts.PermutationTest(
        lambda x, y: x.sum(), "greater", n_permutations="auto", random_state=0
    )
    test.fit(x, 1 - x, paired=True, covariates=tuple(risk))
    of_x = test._explanation_["design"]["chances"][:120, 0]
    distribution = np.ones(1)
    for chance in np.where(x, of_x, 1 - of_x):
        distribution = np.convolve(distribution, [1 - chance, chance])
    expected = distribution[int(x.sum()) :].sum()
    assert stats.binom.sf(x.sum() - 1, 120, 0.5) < 1e-6 * expected < 1e-10
    assert expected / 4 < test.pvalue_ < 4 * expected


def test_unequal_chances_are_drawn_and_not_listed(rng):
    values, labels, Z = small_study(rng, 12)
    test = ts.NearestNeighborTest(method="exact")
    with pytest.warns(UserWarning, match="not equally likely"):
        assert test.fit(values[:, None], labels, covariates=Z).method_ == "permutation"


def test_balance_sees_what_was_not_adjusted_for(rng):
    """Too many covariates are cut down, and the diagnostic is not."""
    labels, Z = np.arange(60) % 2, rng.normal(size=(60, 80))
    with pytest.warns(UserWarning, match="too many for these rows|still differs"):
        test = ts.EnergyTest().fit(rng.normal(size=(60, 1)), labels, covariates=Z)
    assert np.abs(test.balance_["after"]).max() > 0.2


def test_balance_sees_every_level(rng):
    """The last of 200 shops is the smallest, and the only uneven one."""
    shop = np.r_[np.arange(199).repeat(12), [199] * 10]
    labels = np.r_[np.arange(199 * 12) % 2, [0] * 9, 1]
    covariates = pd.DataFrame({"shop": pd.Categorical(shop)})
    test = ts.EnergyTest(n_permutations=9)
    balance = test.fit(rng.normal(size=(len(shop), 1)), labels, covariates=covariates)
    x, y = 9 / 1203, 1 / 1195
    expected = (x - y) / np.sqrt((x * (1 - x) + y * (1 - y)) / 2)
    assert balance.balance_["before"][0] == pytest.approx(expected)
    assert balance.balance_["after"][0] == pytest.approx(0, abs=1e-9)


def test_an_identifier_is_not_adjusted_for_and_says_so(rng):
    names = pd.DataFrame({"name": [f"patient {k}" for k in range(40)]})
    with pytest.warns(UserWarning, match="No two rows are alike in covariate 'name'"):
        ts.EnergyTest().fit(
            rng.normal(size=(40, 1)), np.arange(40) % 2, covariates=names
        )


def test_covariates_that_use_up_the_clusters_find_nothing(rng):
    cluster = np.arange(60) // 10
    values = rng.normal(size=(60, 1)) + 5 * (cluster % 2)[:, None]
    design = {"groups": cluster, "covariates": rng.normal(size=(6, 5))[cluster]}
    with pytest.warns(UserWarning, match="too many for these rows or groups"):
        assert ts.OmnibusTest().fit(values, cluster % 2, **design).pvalue_ == 1
