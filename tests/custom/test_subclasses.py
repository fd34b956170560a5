"""Tests that are built on the public base class, rightly and wrongly."""

import pickle

import numpy as np
import pytest
from estimators import seeded
from numpy.testing import assert_allclose
from sklearn.base import clone

import sklearn_twosample as ts
from sklearn_twosample.base import (
    BaseTwoSampleTest,
    Description,
    Statistic,
    check_two_sample_test,
)


class MeanTest(BaseTwoSampleTest):
    supports_weights = True

    def prepare(self, pooled):
        values = pooled.values[:, 0]
        return Statistic(
            lambda batch: np.subtract(*batch.means(values)), evidence=np.abs
        )


class PlainConstructor(MeanTest):
    def __init__(self, unused=1, random_state=None):
        self.unused, self.random_state = unused, random_state


def made_of(prepare, **hooks):
    return type(
        "Own", (BaseTwoSampleTest,), {"prepare": staticmethod(prepare), **hooks}
    )()


def by_labels(pooled):
    values = pooled.values[:, 0]
    return Statistic(lambda batch: batch.in_x @ (values - values.mean()), evidence=abs)


def test_one_method_makes_a_whole_test(rng):
    x, y = rng.normal(size=(2, 80)) + np.array([[1], [0]])
    test = seeded(MeanTest()).fit(x, y)
    assert (test.statistic_, test.pvalue_) == pytest.approx((x.mean() - y.mean(), 0.01))
    assert test.effect_size_ == pytest.approx(ts.ECDFTest().fit(x, y).statistic_)
    assert "X is shifted up" in pickle.loads(pickle.dumps(test)).summary()
    check_two_sample_test(MeanTest())


def test_means_follow_the_weights(rng):
    (x, y), w = rng.normal(size=(2, 200)) + np.array([[3], [0]]), rng.uniform(1, 3, 400)
    test = seeded(MeanTest()).fit(x, y, weights=w)
    expected = np.average(x, weights=w[:200]) - np.average(y, weights=w[200:])
    assert (test.statistic_, test.pvalue_) == pytest.approx((expected, 0.01))


def test_means_and_labels_agree(rng):
    x, y = rng.normal(size=(2, 30))
    first, second = (seeded(t).fit(x, y) for t in (MeanTest(), made_of(by_labels)))
    assert_allclose(15 * first.null_distribution_, second.null_distribution_)


def test_a_constructor_in_the_usual_style_works(rng):
    Z, labels = rng.normal(size=(60, 1)), np.arange(60) % 3
    test = clone(PlainConstructor(random_state=0))
    for kind in ts.PostHocTest, ts.FeaturewiseTest:
        found = (seeded(kind(own)).fit(Z, labels).pvalue_ for own in (test, MeanTest()))
        assert len(set(found)) == 1


@pytest.mark.parametrize(
    "wrap", [clone, ts.FeaturewiseTest, ts.PostHocTest, lambda t: ts.OmnibusTest([t])]
)
def test_weights_are_refused_unless_the_statistic_can_take_them(wrap, rng):
    data, weights = rng.normal(size=(2, 70)), np.ones(140)
    with pytest.raises(ValueError, match="Own does not take weights"):
        wrap(made_of(by_labels)).fit(*data, weights=weights)
    with pytest.raises(ValueError, match="no labels are permuted"):
        wrap(made_of(by_labels, supports_weights=True)).fit(*data, weights=weights)


@pytest.mark.parametrize(
    ("prepare", "message"),
    [
        (lambda _: Statistic(lambda b: np.full(len(b), np.nan)), "returned NaN"),
        (lambda _: Statistic(lambda b: None), "returned NoneType"),
        (lambda _: Statistic(lambda b: 0.5), "a number for each"),
        (lambda _: Statistic(lambda b: b.in_x), "18 numbers for each draw"),
        (lambda _: Statistic(lambda b: b.means([1, 2])), "each of the 18 pooled rows"),
        (lambda _: len, r"must return Statistic\(function\)"),
        (
            lambda _: Statistic(lambda b: b.m, describe=lambda: Description([1])),
            "each of the 18",
        ),
        (lambda pooled: pooled.values.sort(axis=0), "read-only"),
    ],
)
def test_slips_are_named(prepare, message, rng):
    with pytest.raises(ValueError, match=message):
        made_of(prepare).fit(*rng.normal(size=(2, 9)))


def test_the_checks_catch_a_wrong_level_and_a_lack_of_power():
    def by_row_order(pooled):
        places = np.arange(pooled.size)
        return Statistic(lambda batch: np.subtract(*batch.means(places)), evidence=abs)

    with pytest.raises(AssertionError, match="independent rows, 200 of 200 true nulls"):
        check_two_sample_test(made_of(by_row_order))
    with pytest.raises(AssertionError, match="is not found"):
        check_two_sample_test(made_of(lambda _: Statistic(lambda batch: batch.m)))
