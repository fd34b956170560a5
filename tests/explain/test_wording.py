"""The names, numbers and caveats of summary()."""

import re

import numpy as np
import pandas as pd
import pytest
from estimators import EXPLAINED, over, quoted_figures, said, seeded, summary_of
from numpy.testing import assert_allclose
from samplers import ones
from scipy import stats
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import sklearn_twosample as ts

SPREAD = "less spread than", "more spread than"
#: What each figure measures, and the words for when X has less of it, and more.
MEASURES = {
    "median": (np.median, ("shifted down relative to", "shifted up relative to")),
    "interquartile range": (stats.iqr, SPREAD),
    "mean distance from the median": (lambda v: np.mean(abs(v - np.median(v))), SPREAD),
}


@pytest.mark.parametrize("seed", range(12))
def test_every_quoted_number_is_true(seed):
    rng = np.random.default_rng(seed)
    x = rng.gamma(2, 10.0 ** (seed - 5), 300)
    y = (
        rng.permutation(x) ** rng.uniform(0.7, 1)
        * x.mean() ** 0.2
        * rng.uniform(0.3, 0.6)
    )
    x, y = (rng.poisson(2, 300), rng.poisson(3, 200)) if seed % 3 == 0 else (x, y)
    text, samples = said(ts.AugustTest(), x, y), {"X": (x, y), "Y": (y, x)}
    claims = re.findall(r"([XY]) is over-represented (.*?\))\.(?: |$)", text)
    # Seed 6 has too little excess in any range; seed 8 differs in spread alone.
    assert bool(claims) == (seed not in (6, 8))
    for name, ranges in claims:
        pattern = r"(?:above (\S+) )?(?:up to (\S+) )?\((\S+)% of it against (\S+)%"
        assert len(re.findall(pattern, ranges)) == ranges.count("% of it") > 0
        for low, high, *shares in re.findall(pattern, ranges):
            low, high = float(low or "-inf"), float(high or "inf")
            true = [100 * np.mean((low < v) & (v <= high)) for v in samples[name]]
            assert_allclose(np.array(shares, float), true, atol=0.5001)
            assert true[0] > true[1]
    quoted, unit = quoted_figures(text), stats.iqr(np.append(x, y))
    assert ("median" in quoted) == (seed != 8)
    assert "interquartile range" in quoted or seed % 3 == 0
    for name, (way, figures) in quoted.items():
        measure, ways = MEASURES[name]
        assert_allclose(figures, [measure(x), measure(y)], atol=unit / 100)
        assert way == ways[int(measure(x) > measure(y))]


@over(EXPLAINED)
def test_units_and_names(test, rng):
    table = pd.DataFrame(
        rng.normal(70, 10, (400, 3)), columns=["age", "pulse", "weight"]
    )
    arm = np.tile(["control", "treated"], 200)
    table.loc[arm == "treated", "pulse"] -= 15
    text = said(test, table, arm)
    gap = -np.diff(table.pulse.groupby(arm).mean())[0]
    assert f"In column 'pulse', the mean is {gap:.1f} higher in 'control'" in text
    assert "'control' is shifted up relative to 'treated'" in text
    assert (
        "median {:.3g} against {:.3g}".format(*table.pulse.groupby(arm).median())
        in text
    )


@pytest.mark.parametrize(
    ("x", "y", "expected"),
    [
        (ones(10, 20_000), ones(80, 20_000), "is 1 in 0.05% of X against 0.40% of Y"),
        (ones(10, 5000), ones(45, 5000), "is 1 in 0.20% of X against 0.90% of Y"),
        (
            ones(51_300, 10**5),
            ones(50_500, 10**5),
            "is 1 in 51.3% of X against 50.5% of Y",
        ),
        (
            np.arange(99) + 1.7e12,
            np.arange(50, 149) + 1.7e12,
            "median 1700000000049 against",
        ),
        (np.arange(3), np.arange(200) + 50, "too few rows to say"),
    ],
)
def test_numbers_keep_the_digits_that_differ(x, y, expected):
    assert expected in said(ts.RankTest(), x, y)


def test_columns_go_by_their_labels_even_if_those_are_numbers(rng):
    X, Y = (pd.DataFrame(Z, columns=[2, 0, 1]) for Z in rng.normal(size=(2, 80, 3)))
    Y[0] += 2
    assert re.search(r"1 differs: 0\..* In column 0,", said(ts.FeaturewiseTest(), X, Y))
    search = ts.TwoSampleSearch(make_pipeline(StandardScaler(), ts.EnergyTest()), {})
    text = said(search, X.add_prefix("c"), Y.add_prefix("c"))
    assert "transformers put out. In column 'c0'," in text


def test_verdicts_say_what_the_test_could_not_see():
    x = np.arange(30)
    assert "one-sided" in said(
        ts.RankTest("mann_whitney", alternative="less"), x + 99, x
    )
    assert "so few rows" in said(ts.EnergyTest(), x[:3], x[:3] + 99)


def test_times_categories_and_missing_values_are_spoken_of_as_such():
    days = pd.Series(pd.date_range("2021-03-01", periods=61), name="spring")
    later = (days + pd.Timedelta(days=30)).rename("summer")
    assert (
        "'spring' is earlier than 'summer' (median 2021-03-31 against 2021-04-30)"
        in said(ts.ECDFTest(), days, later)
    )
    x, y = list("aab" * 50), list("abc" * 50)
    assert "is 'c' in 0% of X against 33% of Y" in said(ts.ContingencyTest(), x, y)
    x = np.arange(200.0) % 50
    text = said(
        ts.EnergyTest(nan_policy="include"),
        x,
        np.where(np.arange(200) < 100, np.nan, x),
    )
    assert "is missing in 0% of X against 50% of Y" in text
    assert "shifted" not in text


@over([ts.EnergyTest(), ts.ECDFTest(), ts.OmnibusTest()])
def test_a_level_that_cannot_be_reached_is_said(test, rng):
    x, y = rng.normal(size=(2, 40)) + np.array([[0], [9]])
    for fitted, least in (
        (seeded(test).fit(x[:3], y[:3]), 0.1),
        (seeded(test).fit(x, y, groups=np.arange(80) // 20), 1 / 3),
    ):
        assert fitted.pvalue_ == pytest.approx(least)
        assert f"p cannot be below {least:.3g}" in " ".join(fitted.summary().split())


def test_infinity_is_called_infinity(rng):
    x, y = rng.normal(size=(2, 300))
    y[:180], y[180:] = -np.inf, y[180:] + 2
    report = ts.TwoSampleReport(n_permutations=39, random_state=0).fit(x, y)
    for text in map(summary_of, (report, report.featurewise_, report.omnibus_)):
        assert "is minus infinity in 0% of X against 60% of Y" in text
        assert "exactly" not in text
    assert "infinite values aside" in summary_of(report.featurewise_)


def test_a_yes_no_column_that_barely_differs_gets_its_shares():
    test = ts.ContingencyTest(method="asymptotic").fit(ones(80, 200), ones(102, 200))
    assert 0.02 < test.pvalue_ < 0.05
    assert "is 1 in 40% of X against 51% of Y" in summary_of(test)


@pytest.mark.parametrize("reference", [None, 0])
def test_no_advice_to_pass_what_was_passed(rng, reference):
    test = ts.PostHocTest(ts.EnergyTest(), reference, n_permutations=19)
    text = summary_of(test.fit(rng.normal(size=(60, 1)), np.arange(60) % 4))
    assert "n_permutations='auto'" in text
    assert ("a reference" in text) == (reference is None)
