"""What "negligible" needs, and the rare changes that are named instead."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from estimators import seeded, summary_of
from levels import bounds

import sklearn_twosample as ts
from sklearn_twosample._compare.finding import Finding

N = 6000
DESIGNS = {
    "plain": {},
    "pairs": {"paired": True},
    "strata": {"strata": np.arange(2 * N) % 3},
    "groups": {"groups": np.arange(2 * N) // 4},
    "weights": {"weights": 1.0 + np.arange(2 * N) % 3},
}
#: 2% of the rows, each in a group of its own and evenly over strata and weights.
CHANGED = np.arange(N) % 50 == 0


def fit(x, y, min_effect=0.08, **design):
    test = ts.FeaturewiseTest(min_effect=min_effect, nan_policy="include")
    tables = pd.DataFrame({"u": x}), pd.DataFrame({"u": y})
    return seeded(test, n_permutations=39).fit(*tables, **design)


def report_on(X, Y, **design):
    report = ts.TwoSampleReport(0.08, n_permutations=39, random_state=0)
    return report.fit(X, Y, **design)


@pytest.mark.parametrize("design", DESIGNS.values(), ids=DESIGNS)
@pytest.mark.parametrize(
    ("value", "words"),
    [(-1, "exactly -1"), (np.inf, "infinity"), (np.nan, "missing"), ("n/a", "'n/a'")],
)
def test_a_rare_new_value_is_named_and_not_negligible(rng, design, value, words):
    x, y = rng.normal(size=(2, N))
    if isinstance(value, str):
        x, y = rng.choice(["red", "tan"], (2, N))
    assert fit(x, y, **design).results_["verdict"] == ["negligible"]
    test = fit(x, np.where(CHANGED, value, y), **design)
    assert test.results_["verdict"] == ["undecided"]
    text = summary_of(test)
    assert text.count(f"is {words} in 0% of X against 2.0% of Y") == 1
    assert "'u' is undecided" in text
    assert summary_of(pickle.loads(pickle.dumps(test))) == text


def test_a_heavier_tail_is_named_with_its_shares(rng):
    x, y = rng.exponential(size=(2, N))
    y[CHANGED] *= 100
    test = fit(x, y)
    assert test.results_["verdict"] == ["undecided"]
    finding = Finding.restored(test._notes_[0]["findings"][0])
    figures, side, (low, high) = finding.estimate[:2], finding.side, finding.rows[1:3]
    assert (side, high) == (1, np.inf)
    assert figures == pytest.approx([np.mean(x > low), np.mean(y > low)])
    assert "Y is over-represented above" in summary_of(test)


def test_many_new_values_that_never_repeat_are_named(rng):
    x, y = rng.choice(["red", "tan"], (2, N)).astype(object)
    y[CHANGED] = [f"error {k}" for k in range(CHANGED.sum())]
    assert "only once make up 0% of X against 2.0% of Y" in summary_of(fit(x, y))


@pytest.mark.parametrize(
    ("count", "verdict"), [(300, "negligible"), (600, "undecided")]
)
def test_the_share_must_differ_twofold(count, verdict):
    x, y = (np.where(np.arange(20_000) < k, "a", "b") for k in (200, count))
    assert fit(x, y).results_["verdict"] == [verdict]


def test_rows_of_one_group_or_of_no_weight_show_nothing(rng):
    x, y = rng.normal(size=(2, N))
    y[:20] = -99
    assert "-99" in summary_of(fit(x, y))
    assert not fit(x, y, groups=np.arange(2 * N) // 20)._notes_
    assert not fit(x, y, weights=np.where(np.r_[x, y] == -99, 1e-6, 1))._notes_


def test_a_value_that_follows_the_strata_is_no_change(rng):
    strata = np.r_[np.arange(N) < 100, np.arange(N) < 400]
    x, y = np.where(strata, -99, rng.normal(size=2 * N)).reshape(2, N)
    assert fit(x, y, 0.1).results_["verdict"] == ["undecided"]
    assert fit(x, y, 0.1, strata=strata).results_["verdict"] == ["negligible"]


def test_rare_categories_are_not_named_by_chance(rng):
    draws = (rng.zipf(1.5, 1500).clip(max=60).astype(str) for _ in range(200))
    named = sum(bool(fit(own[:150], own[150:])._notes_) for own in draws)
    assert named <= bounds(200, 0.05)[1]


@pytest.mark.parametrize("min_effect", [0, 0.08])
def test_a_column_that_was_not_compared_is_undecided(min_effect):
    codes = [f"order {k}" for k in range(2 * N)]
    test = fit(codes[:N], codes[N:], min_effect)
    assert test.results_["verdict"] == ["undecided"]
    assert test.results_["effect_high"] == [1]
    assert "no value occurs twice" in summary_of(test)
    test = fit(np.full(N, np.nan), np.r_[1, np.full(N - 1, np.nan)], min_effect)
    assert test.results_["verdict"] == ["undecided"]
    assert "too few values" in summary_of(test)


def test_headlines_name_what_the_effect_sizes_hide(rng):
    X, Y = (pd.DataFrame(Z, columns=list("uvw")) for Z in rng.normal(size=(2, N, 3)))
    site = np.arange(N) % 2
    Y["u"] += 0.6 * site - 0.3
    Y["v"] += 1
    Y.loc[CHANGED, ["v", "w"]] = -50, -70
    report = report_on(X, Y, strata=np.r_[site, site])
    text = summary_of(report)
    assert "'u': X is above Y in 1 of the strata and below in 1" in text
    assert "'v': The value is exactly -50" in text
    assert "'w': The value is exactly -70" in text
    content = json.loads(json.dumps(report.to_dict(), allow_nan=False))
    (card,) = (column for column in content["columns"] if column["name"] == "w")
    assert " ".join(card["sentences"]).count("-70") == 1


def test_one_of_several_samples_has_the_sentinel(rng):
    values, labels = rng.normal(size=(3 * N, 1)), np.repeat(list("abc"), N)
    values[2 * N :][CHANGED] = -99
    test = seeded(ts.FeaturewiseTest(min_effect=0.08), n_permutations=39)
    assert "-99 in 2.0% of 'c' against 0%" in summary_of(test.fit(values, labels))


def test_a_sentinel_is_not_also_called_a_shift_or_a_spread(rng):
    x = rng.normal(size=40_000)
    text = summary_of(fit(x, np.where(np.arange(40_000) < 1200, -99, x[::-1])))
    assert "-99" in text
    assert "shifted" not in text
    assert "spread" not in text


def test_far_outliers_in_both_tails_are_named():
    X, Y = np.random.default_rng(0).normal(size=(2, 5000, 3))
    Y[:25, 0] *= 1000
    test = ts.FeaturewiseTest(min_effect=0.05, n_permutations=99, random_state=0).fit(
        X, Y
    )
    assert test.results_["verdict"] == ["undecided", "negligible", "negligible"]
    text = " ".join(test.summary().split())
    assert "Far outliers make up 0% of X against 0.50% of Y" in text
    assert "Even so, a separate search" in text
