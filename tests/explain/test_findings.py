"""summary() says what was planted."""

import pickle
import re

import numpy as np
import pandas as pd
import pytest
from estimators import EXPLAINED, over, quoted_figures, said, seeded, summary_of
from frames import including, table
from levels import bounds
from scipy import stats

import sklearn_twosample as ts
from sklearn_twosample._base import outcome_of
from sklearn_twosample._compare.comparison import Comparison
from sklearn_twosample._input.keywords import DesignVariables
from sklearn_twosample.datasets import make_bimodal, make_contaminated


@over(EXPLAINED)
@pytest.mark.parametrize(("shift", "way"), [(0.5, "down"), (-0.5, "up"), (9, "down")])
def test_shift(test, rng, shift, way):
    x, y = rng.normal(size=(2, 400))
    text = said(test, x, y + shift)
    assert f"X is shifted {way} relative to Y" in text
    medians = [np.median(x), np.median(y) + shift]
    assert quoted_figures(text)["median"][1] == pytest.approx(medians, abs=0.05)
    assert "spread" not in text
    assert "mode" not in text


@over(EXPLAINED)
@pytest.mark.parametrize(("scale", "way"), [(2, "less"), (0.5, "more")])
def test_spread(test, rng, scale, way):
    x, y = rng.normal(size=(2, 400))
    text = said(test, x, scale * y)
    assert f"X is {way} spread than Y" in text
    ranges = [stats.iqr(x), scale * stats.iqr(y)]
    assert quoted_figures(text)["interquartile range"][1] == pytest.approx(
        ranges, abs=0.01
    )
    assert "shifted" not in text


@over(EXPLAINED)
def test_second_mode(test):
    X, Y = make_contaminated(500, fraction=0.25, mean=5, deviation=0.5, random_state=0)
    for text, name in (said(test, X, Y), "Y"), (said(test, Y, X), "X"):
        place = re.search(rf"{name} has a second mode near (\S+),", text)[1]
        assert float(place) == pytest.approx(5, abs=0.5)
        assert f"{name} is over-represented above" in text
    text = said(test, *make_bimodal(800, separation=3, random_state=0))
    assert "Y has a second mode" in text
    assert "spread" not in text  # The variances are equal.


def test_no_difference_is_not_explained(rng):
    text = said(ts.EnergyTest(), *rng.normal(size=(2, 50)))
    assert "no evidence" in text
    assert "Monte Carlo error" in text
    assert "shifted" not in text


def test_a_heavy_tailed_column_is_not_taken_for_the_changed_one():
    for seed in range(10):
        X, Y = np.random.default_rng(seed).normal(size=(2, 200, 5))
        X[:, 0], Y[:, 0] = np.exp(2 * X[:, 0]), np.exp(2 * Y[:, 0])
        Y[:, 3] += 0.7
        text = said(ts.EnergyTest(metric="seuclidean"), X, Y)
        assert "In column 3, the mean is" in text
        assert "X is shifted down" in text


@over(EXPLAINED)
def test_a_change_of_correlation_names_the_pair_and_no_margin(test, rng):
    frames = [
        pd.DataFrame(
            rng.multivariate_normal([0, 0], [[1, r], [r, 1]], 400), columns=["u", "v"]
        )
        for r in (0.7, -0.7)
    ]
    text = said(test, *frames)
    assert "In column" not in text
    if not isinstance(test, ts.FeaturewiseTest):
        x, y = (frame.corr("spearman").u.v for frame in frames)
        assert (
            f"'u' and 'v' move together differently: their rank correlation is {x:.2f} "
            f"in X against {y:.2f} in Y" in text
        )


@pytest.mark.parametrize("size", [400, 4000])
def test_a_pickle_names_the_pair_too_and_holds_no_other_column(size, rng):
    Z, labels = rng.normal(size=(size, 20)), np.arange(size) % 2
    Z[:, 7] += 3 * Z[:, 3] * (2 * labels - 1)
    Z[:, 0] += labels
    fitted, last = ts.EnergyTest(random_state=0).fit(Z, labels), Z[-1].copy()
    Z[:] = 0
    stored = pickle.dumps(fitted)
    assert "Columns 3 and 7 move together differently" in fitted.summary()
    assert pickle.loads(stored).summary() == fitted.summary()
    assert [j for j in range(20) if last[j].tobytes() in stored] == [0, 3, 7]


def test_a_spike_is_called_one(rng):
    x, y = (rng.gamma(4, size=900) * (np.arange(900) >= zeros) for zeros in (300, 540))
    text = said(ts.EnergyTest(), x, y)
    assert "rows above 0 differs (67% of X against 40% of Y)" in text
    text = said(ts.EnergyTest(), x + 5, y + 5)
    assert "is exactly 5 in 33% of X against 60% of Y" in text
    assert "mode" not in text


def test_clusters_are_not_taken_for_a_finding():
    claims = 0
    for seed in range(250):
        rng, patients = np.random.default_rng(seed), np.repeat(np.arange(30), 20)
        Z = (rng.normal(size=30)[patients] + 0.3 * rng.normal(size=600))[:, None]
        test = seeded(ts.EnergyTest()).fit(Z, patients % 2, groups=patients)
        outcome = outcome_of(test)
        column = outcome.comparison.column(outcome.explanation.column, 0.05)
        claims += bool(outcome.comparison.findings(column))
    assert claims <= bounds(250, 0.05)[1]


@over([ts.OmnibusTest(), ts.FeaturewiseTest(), ts.EnergyTest()])
def test_a_column_that_splits_the_samples_is_pointed_out(test):
    X, Y = table(), table(70, 1)
    Y = Y.assign(seen=Y.seen + pd.Timedelta(days=90), batch=np.tile(["c", "d"], 35))
    text = summary_of(including(test).fit(X.assign(batch=np.tile(["a", "b"], 30)), Y))
    assert "Columns 'seen', 'batch' each split the samples completely" in text


@pytest.mark.filterwarnings("ignore:nan_policy='omit' drops")
def test_rows_without_their_partner_do_not_turn_the_description(rng):
    x = rng.normal(0, 10, 300)
    y = x - 1 + rng.normal(0, 0.3, 300)
    x[x > 3] = np.nan
    test = seeded(ts.RankTest("mann_whitney", nan_policy="omit")).fit(x, y, paired=True)
    assert test.shift_ == pytest.approx(1, abs=0.2)
    assert "shifted down" not in test.summary()
    assert "no counterpart" in " ".join(test.summary().split())


def test_a_marker_is_described_and_a_row_number_is_an_artefact(rng):
    X, Y = (pd.DataFrame(Z, columns=["u", "v"]) for Z in rng.normal(size=(2, 40, 2)))
    Y["u"] += 12
    text = said(ts.FeaturewiseTest(), X, Y)
    assert "artefact" not in text
    assert (
        f"In column 'u', the mean is {Y.u.mean() - X.u.mean():.2f} higher in Y" in text
    )
    assert "100% of it against 0%" in text
    for order in np.arange(40), rng.permutation(40):
        text = said(ts.FeaturewiseTest(), X.assign(v=order), Y.assign(v=order + 40))
        assert "Column 'v' splits the samples" in text


@pytest.mark.parametrize(("count", "is_said"), [(1, False), (3, False), (40, True)])
def test_a_correlation_needs_more_than_a_few_rows(count, is_said):
    pair = np.zeros((2, 500, 2))
    pair[0, :count] = pair[1, :count, 0] = pair[1, -count:, 1] = 1
    comparison = Comparison(np.repeat([0, 1], 500), 2, DesignVariables())
    found = comparison.correlation({"values": np.vstack(pair), "among": 1}, 0.05)
    assert (found is not None) == is_said


def test_a_small_spike_is_not_called_a_mode(rng):
    x, y = rng.gamma(3, size=(2, 20_000))
    y[:300] = 11
    text = said(ts.ECDFTest("ad"), x, y)
    assert "is exactly 11 in 0% of X against 1.5% of Y" in text
    assert "mode" not in text


def yes_or_no(rng, shares, size=300):
    labels = np.arange(len(shares)).repeat(size)
    return 1.0 * (
        rng.random((len(labels), 2)) < np.take(shares, labels)[:, None]
    ), labels


@pytest.mark.parametrize(
    "shares", [(0.1, 0.1, 0.2), (0.1, 0.3, 0.5), (0, 0.2, 0.2, 0.6)]
)
def test_unlike_shares_of_three_samples_are_no_change_of_correlation(shares, rng):
    test = ts.EnergyTest(n_permutations=99, random_state=0)
    texts = [test.fit(*yes_or_no(rng, shares)).summary() for _ in range(30)]
    assert sum("correlation" in text for text in texts) <= 4


def test_the_correlation_of_several_samples_is_the_mean_of_those_that_have_one(rng):
    Z, labels = yes_or_no(rng, (0.8, 0.1, 0.2, 0))
    Z[:200, 1] = Z[:200, 0]
    x, *others = (stats.spearmanr(Z[labels == k]).statistic for k in range(3))
    text = " ".join(ts.EnergyTest(random_state=0).fit(Z, labels).summary().split())
    assert f"{x:.2f} in class 0 against {np.mean(others):.2f} in the others" in text
