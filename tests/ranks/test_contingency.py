"""The test of categories."""

import numpy as np
import pandas as pd
import pytest
from literal import under_every_split
from scipy import stats

import sklearn_twosample as ts


@pytest.mark.parametrize("name", ["chi2", "g"])
def test_contingency_equals_scipy_and_enumeration(name):
    x, y = np.array(list("aaabc")), np.array(list("bbccdda"))

    def scipy_test(*samples):
        counts = [
            [np.sum(sample == value) for value in np.unique(np.concatenate(samples))]
            for sample in samples
        ]
        return stats.chi2_contingency(
            counts, False, None if name == "chi2" else "log-likelihood"
        )

    values = under_every_split(
        lambda a, b: scipy_test(a[:, 0], b[:, 0])[0], x[:, None], y[:, None]
    )
    fitted = ts.ContingencyTest(name).fit(x, y)
    assert (fitted.statistic_, fitted.method_) == (pytest.approx(values[0]), "exact")
    assert fitted.pvalue_ == pytest.approx(np.mean(values >= values[0] - 1e-9))
    assert dict(zip(fitted.categories_, fitted.counts_[0], strict=True)) == {
        "a": 3,
        "b": 1,
        "c": 1,
        "d": 0,
    }
    x, y = np.repeat(x, 30), np.repeat(y, 20)
    assert ts.ContingencyTest(name, method="asymptotic").fit(
        x, y
    ).pvalue_ == pytest.approx(scipy_test(x, y)[1], 1e-9, 0)
    three = (
        np.concatenate([x, y, y[:50]])[:, None],
        np.repeat([0, 1, 2], [150, 140, 50]),
    )
    assert ts.ContingencyTest(name).fit(*three).statistic_ == pytest.approx(
        scipy_test(x, y, y[:50])[0]
    )
    if name == "chi2":
        z = (
            ts.FeaturewiseTest(ts.ContingencyTest())
            .fit(x[::30, None], y[::20, None])
            .zscores_
        )
        assert z == pytest.approx(stats.zscore(values)[0])


@pytest.mark.parametrize("method", ["auto", "asymptotic"])
def test_contingency_holds_its_level_with_rare_categories(method):
    def sampler(rng):
        return (pd.Categorical(rng.zipf(1.3, size)) for size in (60, 400))

    test = ts.ContingencyTest(method=method, n_permutations=39)
    assert (
        23
        <= 200
        * ts.rejection_rate(
            test, sampler, n_repeats=200, alpha=0.2, random_state=0
        ).rate
        <= 58
    )
