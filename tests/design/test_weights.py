"""Weighted rows and their bootstrap."""

from functools import partial

import literal
import numpy as np
import pytest
from estimators import DEFAULTS, draw, over, seeded
from levels import assert_level
from samplers import pvalues_of, surveyed
from scipy import stats
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import sklearn_twosample as ts

WEIGHTED = [
    ts.EnergyTest(),
    ts.EnergyTest(n_components=16),
    ts.MMDTest(),
    *map(ts.ECDFTest, ["ks", "ad", "dts"]),
    ts.RankTest("mann_whitney"),
    *map(ts.ContingencyTest, ["chi2", "g"]),
    ts.ClassifierTest(LogisticRegression()),
    ts.FeaturewiseTest(),
    ts.OmnibusTest(),
]


@over(WEIGHTED)
def test_weights_hold_the_level_and_have_power(test):
    assert_level(pvalues_of(test, partial(surveyed, effect=0)), attained=True)
    assert_level(pvalues_of(test, partial(surveyed, effect=0, clusters=True)))
    assert pvalues_of(test, partial(surveyed, effect=0.8), 10).max() <= 0.05


@over(
    [
        test
        for test in WEIGHTED
        if not isinstance(test, ts.ClassifierTest | ts.OmnibusTest | ts.FeaturewiseTest)
    ]
)
@pytest.mark.parametrize("count", [2, 3])
def test_equal_weights_give_the_plain_statistic(test, count):
    Z, labels = np.vstack(draw(test, 100, 110)), np.arange(210) % count
    actual = seeded(test).fit(Z, labels, weights=7.0**labels)
    assert (actual.method_, actual.effective_sizes_) == (
        "bootstrap",
        pytest.approx(actual.n_samples_),
    )
    if count == 2 or (
        getattr(test, "statistic", "") not in ("ks", "dts")
        and not isinstance(test, ts.MMDTest)
    ):
        assert actual.statistic_ == pytest.approx(
            seeded(test).fit(Z, labels).statistic_
        )


@pytest.mark.parametrize("width", [1, 3])
def test_the_bootstrap_equals_its_formula(width, rng):
    (X, Y), w = draw(ts.EnergyTest(), 70, 80, width=width), rng.uniform(1, 3, 150)
    actual = ts.EnergyTest(n_permutations=4000, random_state=0).fit(X, Y, weights=w)
    a = w[:70] / w[:70].sum()
    b = w[70:] / w[70:].sum()
    D = literal.pooled_distances(X, Y)
    factor = 1 / (a @ a + b @ b)
    assert actual.statistic_ == pytest.approx(-factor * np.r_[a, -b] @ D @ np.r_[a, -b])
    assert actual.effective_sizes_ == pytest.approx((1 / (a @ a), 1 / (b @ b)))

    def multiplied(shares):
        signed = rng.choice([-1, 1], (4000, len(shares))) * shares
        return (signed - signed.sum(axis=1, keepdims=True) * shares) / np.sqrt(
            1 - shares @ shares
        )

    c = np.hstack([multiplied(a), -multiplied(b)])
    assert (
        stats.ks_2samp(
            actual.null_distribution_, -factor * np.sum(c @ D * c, axis=1)
        ).pvalue
        > 1e-3
    )
    if width == 1:
        area = stats.wasserstein_distance(X[:, 0], Y[:, 0], a, b)
        assert ts.ECDFTest("wasserstein").fit(
            X, Y, weights=w
        ).statistic_ == pytest.approx(area)
        assert ts.RankTest("mann_whitney").fit(
            X, Y, weights=w
        ).superiority_ == pytest.approx(a @ (X > Y.T) @ b)


@over(DEFAULTS)
def test_weights_are_taken_or_refused_by_name(test):
    X, Y = draw(test, 60, 60)
    if any(
        type(test) is type(other)
        for other in WEIGHTED
        if not isinstance(other, ts.RankTest)
    ) or isinstance(test, ts.TwoSampleSearch):
        zeros = np.r_[0, np.ones(119)]
        assert seeded(test).fit(X, Y, weights=zeros).n_samples_ == (59, 60)
    else:
        with pytest.raises(ValueError, match=r"Test.* does not take weights. These do"):
            seeded(test).fit(X, Y, weights=np.ones(120))


@over([test for test in WEIGHTED if not isinstance(test, ts.ClassifierTest)])
@pytest.mark.parametrize("count", [2, 3])
def test_a_rare_value_that_a_small_sample_lacks_is_no_evidence(test, count):
    # 100 rows at this rate hold none 37% of the time.
    Z = np.r_[np.zeros(100), np.arange(1500) % 100 == 0][:, None]
    labels = np.r_[np.zeros(100), 1 + np.arange(1500) // 750 * (count - 2)]
    assert seeded(test).fit(Z, labels, weights=np.ones(1600)).pvalue_ > 0.1
    Z[100::3] = 1
    assert seeded(test).fit(Z, labels, weights=np.ones(1600)).pvalue_ <= 0.01


@over([ts.ContingencyTest(), ts.EnergyTest(), ts.FeaturewiseTest()])
def test_a_weighted_finding_on_few_rows_says_so(test):
    x, y = np.zeros(300), 1.0 * (np.arange(300) < 12)
    with pytest.warns(UserWarning, match="values are as rare as in column 0"):
        fitted = seeded(test).fit(x + 2, y + 2, weights=np.ones(600))
    assert "can be too small" in " ".join(fitted.summary().split())


def test_weights_do_not_test_a_handful_of_values():
    X, Y = np.full((2, 300, 1), np.nan)
    X[:3, 0], Y[:3, 0] = (1, 2, 3), (4, 5, 6)
    test = ts.FeaturewiseTest(nan_policy="omit", random_state=0)
    with pytest.warns(UserWarning, match="too few values for a test in column 0"):
        assert test.fit(X, Y, weights=np.ones(600)).pvalue_ == 1


def test_a_rare_missing_value_is_no_evidence_in_a_search_or_a_column(rng):
    Z, labels = rng.normal(size=(1600, 2)), np.arange(1600) >= 100
    Z[100::100, 0], Z[:100, 1] = np.nan, Z[:100, 1] + 1
    design = {"weights": np.ones(1600)}
    columns = seeded(ts.FeaturewiseTest(nan_policy="include")).fit(Z, labels, **design)
    assert columns.results_["verdict"] == ["undecided", "differs"]
    assert columns.get_support().tolist() == [False, True]
    search = ts.TwoSampleSearch(make_pipeline(StandardScaler(), ts.EnergyTest()), {})
    assert seeded(search).fit(1.0 * np.isnan(Z[:, :1]), labels, **design).pvalue_ > 0.1


def test_small_effective_sizes_warn(rng):
    with pytest.warns(UserWarning, match="effective size of 20"):
        ts.EnergyTest().fit(*rng.normal(size=(2, 20)), weights=np.ones(40))
