"""Verdicts on whether a difference is large enough to matter."""

import numpy as np
import pandas as pd
import pytest
from estimators import seeded
from levels import bounds
from scipy import stats

import sklearn_twosample as ts


def test_min_effect_sorts_the_columns_three_ways(rng):
    X, Y = (
        pd.DataFrame(Z, columns=["same", "tiny", "edge", "large"])
        for Z in rng.normal(size=(2, 8000, 4))
    )
    Y += [0, 0.08, 0.2, 0.6]
    fitted = seeded(ts.FeaturewiseTest(min_effect=0.1)).fit(X, Y)
    results = pd.DataFrame(fitted.results_).set_index("feature")
    assert list(results.verdict) == ["negligible", "negligible", "undecided", "differs"]
    assert list(fitted.get_feature_names_out()) == ["large"]
    assert results.adjusted_pvalue["tiny"] <= 0.05
    assert list(results.effect_size) == pytest.approx(stats.ks_2samp(X, Y).statistic)
    assert (
        seeded(ts.FeaturewiseTest()).fit(X, Y).results_["verdict"]
        == ["undecided"] + ["differs"] * 3
    )


@pytest.mark.parametrize("alpha", [0.05, 0.1])
def test_min_effect_holds_its_error_rate_at_the_boundary(alpha, rng):
    effect, false = 2 * stats.norm.cdf(0.25) - 1, 0
    for _ in range(300):
        X, Y = rng.normal(size=(2, 300, 10))
        false += (
            seeded(
                ts.FeaturewiseTest(min_effect=effect, alpha=alpha), n_permutations=19
            )
            .fit(X, Y + 0.5)
            .get_support()
            .any()
        )
    assert false <= bounds(300, alpha)[1]


def test_one_tiny_sample_does_not_hide_the_effect_of_another(rng):
    labels = np.repeat([0, 1, 2], [500, 500, 4])
    Z = rng.normal(size=(1004, 1)) + 5 * (labels == 0)[:, None]
    test = ts.FeaturewiseTest(min_effect=0.5, random_state=0).fit(Z, labels)
    assert test.results_["verdict"] == ["differs"]
    assert 0.8 < test.effect_interval_[0] < 2 * stats.norm.cdf(2.5) - 1
    assert "is shifted" in " ".join(test.summary().split())


def test_a_few_constant_clusters_do_not_show_that_samples_are_alike():
    groups, Z = np.arange(1000) // 100, np.zeros((1000, 1))
    test = ts.FeaturewiseTest(min_effect=0.05, random_state=0)
    assert test.fit(Z, groups // 5).results_["verdict"] == ["negligible"]
    assert test.fit(Z, groups // 5, groups=groups).results_["verdict"] == ["undecided"]
