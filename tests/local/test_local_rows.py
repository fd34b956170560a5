"""The rows' p-values: their formula, level and power."""

import numpy as np
import pytest
from estimators import seeded, summary_of
from levels import assert_level
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import cdist
from sklearn.datasets import load_digits

import sklearn_twosample as ts


def test_against_the_literal_formula():
    Z = np.random.default_rng(0).normal(size=(12, 2))
    Z[5:] += 2
    links = np.zeros((12, 12))
    np.put_along_axis(links, cdist(Z, Z).argsort()[:, 1:4], 1, axis=1)
    links += links.T + np.eye(12)
    walk = links / links.sum(axis=1, keepdims=True)
    splits = (np.arange(2**12)[:, None] >> np.arange(12)) & 1
    splits = splits[splits.sum(axis=1) == 5]  # The first is the observed one.
    scores = np.zeros((len(splits), 24))
    for steps in 1, 2, 4, 8:
        excess = (splits - 5 / 12) @ np.linalg.matrix_power(walk, steps).T
        variance = excess.var(axis=0)
        z = excess / np.sqrt(np.maximum(variance, variance.mean() / 4))
        sides = [own / max(1, own.max(axis=1).mean()) for own in (z, -z)]
        scores = np.maximum(scores, np.hstack(sides))
    order, pvalues, pvalue = np.argsort(-scores[0]), np.empty(24), 0
    for place, j in enumerate(order):
        largest = scores[:, order[place:]].max(axis=1)
        pvalues[j] = pvalue = max(pvalue, np.mean(largest >= scores[0, j] - 1e-4))
    test = ts.LocalTest(n_neighbors=3, method="exact").fit(Z[:5], Z[5:])
    assert test.statistic_ == pytest.approx(scores[0].max(), rel=1e-5)
    assert test.pvalue_ == pvalues.min()
    assert_allclose(test.row_pvalues_, np.r_[pvalues[:5], pvalues[17:]])


@pytest.mark.parametrize("design", ["none", "strata", "groups", "three"])
def test_level_of_rows_and_rules(design):
    rows, rules = [], []
    for seed in range(150):
        rng = np.random.default_rng(seed)
        Z, labels, sets = (
            rng.normal(size=(90, 2)),
            np.arange(90) % 2,
            np.arange(90) // 3,
        )
        if design == "strata":
            sets = np.arange(90) // 45
            Z, labels = Z + 3 * sets[:, None], rng.random(90) < 0.25 + 0.5 * sets
        elif design == "groups":
            Z, labels = Z + 2 * rng.normal(size=(30, 2))[sets], sets % 2
        elif design == "three":
            labels = np.arange(90) % 3
        given = {design: sets} if design in ("strata", "groups") else {}
        test = ts.LocalTest(0.2, n_permutations=39, random_state=seed)
        rows.append(test.fit(Z, labels, **given).row_pvalues_.min())
        rules.append(test.regions_["pvalue"].min(initial=1))
    assert_level(np.array(rows))
    assert_level(np.array(rules))


def test_the_missing_digit_is_found():
    images, digits = load_digits(return_X_y=True)
    in_y = np.random.default_rng(0).random(len(digits)) < 0.5
    kept = in_y | (digits != 8)
    flagged = seeded(ts.LocalTest()).fit(images[kept], in_y[kept]).row_pvalues_ <= 0.05
    is_eight = digits[kept] == 8
    assert is_eight[flagged].mean() >= 0.9
    assert flagged[is_eight].mean() >= 0.6


@pytest.mark.parametrize("count", [2, 3])
def test_rows_keep_their_places(count):
    rng = np.random.default_rng(0)
    Z, labels = rng.normal(size=(600, 2)), rng.integers(count, size=600)
    is_odd = (labels == 1) & (rng.random(600) < 0.2)
    Z[is_odd] += 10
    Z[7], is_odd[7] = np.nan, False
    test = seeded(ts.LocalTest(nan_policy="omit"))
    test.fit(Z, labels, groups=rng.permutation(600))
    assert_array_equal(np.flatnonzero(np.isnan(test.row_pvalues_)), [7])
    assert_array_equal((test.row_pvalues_ <= 0.05) & (labels == 1), is_odd)
    assert f"{is_odd.sum()} rows of class 1" in summary_of(test)
    ax = ts.LocalDisplay.from_estimator(test, Z, labels, ax=Figure().subplots()).ax_
    (marked,) = (
        own for own in ax.collections if own.get_label().startswith("class 1,")
    )
    assert_array_equal(marked.get_offsets(), Z[is_odd])


def test_weights_are_refused():
    X, Y = np.random.default_rng(0).normal(size=(2, 20, 2))
    with pytest.raises(ValueError, match="LocalTest does not take weights"):
        ts.LocalTest().fit(X, Y, weights=np.arange(1, 41))
