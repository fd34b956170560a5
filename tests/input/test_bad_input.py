"""Errors for data that cannot be used, and warnings for doubtful data."""

import datetime
import re

import numpy as np
import pandas as pd
import polars as pl
import pytest
from estimators import (
    DEFAULTS,
    OWN_STATISTICS,
    assert_same_result,
    draw,
    over,
    quoted_figures,
    seeded,
    summary_of,
)
from frames import frame, with_entry
from scipy import sparse
from scipy.spatial.distance import cdist

import sklearn_twosample as ts


def test_numeric_labels_beside_one_dimensional_values_warn():
    with pytest.warns(UserWarning, match="second sample") as caught:
        fitted = ts.EnergyTest().fit([0.5, 1.5, 2.5, 3.5], [0, 1, 0, 1])
    assert fitted.n_samples_ == (4, 4)
    assert caught[0].filename == __file__
    assert ts.EnergyTest().fit([1, 1, 0, 1], [0, 1, 0, 1]).n_samples_ == (4, 4)


NUMBER = re.compile(r"-?\d[\d.]*(e[+-]\d+)?")
BAD_Y = [
    (lambda Y: frame(Y).assign(a=np.nan), "Column 'a' of Y is all missing"),
    (lambda Y: frame(Y).assign(a="1,5"), "'a' holds numbers in X but text.*'1,5'"),
    (lambda Y: frame(Y).astype({"a": "category"}), "'a' holds .* or categories in Y"),
    (lambda Y: frame(Y).assign(a=pd.Timestamp(0)), "'a' holds .* timestamps in Y"),
    (
        lambda Y: pl.from_pandas(frame(Y)).with_columns(a=datetime.date.min),
        "'a' holds numbers in X but dates",
    ),
    (lambda Y: Y.astype(str), "Column 0 holds numbers in X but text"),
    (lambda Y: Y + 1j, "Complex data"),
    (lambda Y: Y[:0], "Y is empty"),
    (lambda Y: Y[:1], "Y has 1 row"),
    (lambda Y: np.hstack([Y, Y]), r"shape \(24, \d\) and Y has shape \(31, \d\)"),
    (lambda Y: Y[None], r"Y has shape \(1, 31"),
    (lambda Y: 3.0, r"Y has shape \(\)"),
    (lambda Y: [[1], [2, 3]], "rows of Y differ in length"),
    (lambda Y: np.arange(24), "24 distinct values"),
]


@over(DEFAULTS)
def test_bad_input_names_its_cause(test):
    X, Y = draw(test)
    for spoil, message in BAD_Y:
        with pytest.raises(ValueError, match=message):
            seeded(test).fit(X, spoil(Y))
    with pytest.raises(ValueError, match=r"\(999, 2\).*\(500,\).*fit\(X, Y\).*labels"):
        seeded(test).fit(np.zeros((999, 2)), pd.Series(np.arange(500)))


@over(OWN_STATISTICS)
def test_infinity_has_a_rank_and_no_distance(test):
    X, Y = draw(test, width=1)
    Y[3] = 1e6
    name = getattr(test, "statistic", None)
    if (
        hasattr(test, "metric")
        or name in ("wasserstein", "dts", "auc")
        or isinstance(test, ts.TwoSampleSearch | ts.PostHocTest)
    ):
        with pytest.raises(
            ValueError, match=r"'a' of Y contains infinity.*row 3.*ranks"
        ):
            seeded(test).fit(X, with_entry(Y, np.inf))
    else:
        found = seeded(test).fit(X, with_entry(Y, np.inf))
        assert_same_result(found, seeded(test).fit(X, Y))
        assert "nan" not in found.summary(alpha=0.9)
        assert f"p = {found.pvalue_:.3g}" in summary_of(found, alpha=0.9)


@over([test for test in DEFAULTS if test in OWN_STATISTICS])
@pytest.mark.parametrize("factor", [1e-200, 1e-100, 1e100, 1e200])
def test_extreme_scales_are_right_or_refused(test, factor):
    X, Y = draw(test)
    expected = seeded(test).fit(X, Y)
    if isinstance(test, ts.ClassifierTest):
        pytest.skip("the classifier's own business")
    try:
        outcome = seeded(test).fit(factor * X, factor * Y)
    except ValueError as error:
        outcome = str(error)
    if isinstance(outcome, str):
        assert "Rescale" in outcome
        assert abs(np.log10(factor)) > 100
    else:
        assert outcome.pvalue_ == expected.pvalue_
        text, plain = (summary_of(own, alpha=0.9) for own in (outcome, expected))
        assert NUMBER.sub("", text) == NUMBER.sub("", plain)
        assert f"p = {expected.pvalue_:.3g}" in text
        for name, (_, figures) in quoted_figures(plain).items():
            scaled = np.divide(quoted_figures(text)[name][1], factor)
            assert scaled == pytest.approx(figures)


def test_a_precomputed_matrix_is_checked(rng):
    Z, labels = rng.normal(size=(8, 2)), [0, 1] * 4
    D, test = cdist(Z, Z), ts.EnergyTest(metric="precomputed")
    for matrix, message in [
        (D[:, :5], "square"),
        (np.triu(D), "not symmetric"),
        (np.where(D.max() == D, np.inf, D), "finite"),
        (np.where(D.max() == D, np.nan, D), "finite"),
        (-D, "negative"),
        (np.exp(-D), "diagonal"),
        (sparse.csr_array(D), "sparse"),
    ]:
        with pytest.raises(ValueError, match=message):
            test.fit(matrix, labels)
    with pytest.raises(ValueError, match="1-D labels"):
        test.fit(D, D)


@pytest.mark.parametrize(
    ("X", "Y", "message"),
    [
        (np.arange(8) > 1, np.arange(8) > 4, "both boolean"),
        (
            np.arange(8) % 2,
            np.arange(8) > 4,
            "only 0 and 1, and Y is read as the labels",
        ),
        (
            pd.Series(np.arange(8.0)).to_frame(),
            pd.Series(np.arange(8) % 2)[::-1],
            "another order",
        ),
        (
            np.arange(8)[:, None],
            ["a", "A", "b", "a ", "a", "A", "b", "a "],
            "case or spaces",
        ),
        (list("abcdefgh"), list("xy" * 4), "shares no category"),
        (np.arange(8) / 3, np.tile([1, 2], 4), "only 1 and 2"),
        (np.arange(8) / 3, np.tile([1, -1], 4), "only -1 and 1"),
        (np.arange(9) + 17 * 10**17, np.arange(8.0) * 1e17, r"beyond 2\*\*53"),
        (
            frame(np.arange(9)[:, None] + 2**60),
            np.arange(8.0)[:, None] * 1e17,
            "'a' of X",
        ),
        (np.append(1e20, np.arange(30)), np.arange(30) + 50, "fill value"),
    ],
)
def test_doubtful_input_warns(X, Y, message):
    with pytest.warns(UserWarning, match=message):
        ts.EnergyTest().fit(X, Y)


@pytest.mark.parametrize("container", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize("width", [1, 3])
def test_shared_rows_are_pointed_out(rng, container, width):
    X = rng.normal(size=(100, width))
    for Y in X.copy(), X[:30], np.vstack([X[:4], rng.normal(size=(50, width))]):
        with pytest.warns(UserWarning, match="share rows"):
            seeded(ts.EdgeCountTest()).fit(container(X), container(Y))
    assert seeded(ts.EnergyTest()).fit(X, X.copy(), paired=True).pvalue_ == 1


@pytest.mark.parametrize(
    ("values", "width"), [(2, 2), (3, 5), (10, 3), (1000, 1), (30, 2)]
)
def test_rows_that_are_equal_by_chance_raise_no_alarm(rng, values, width):
    for m in rng.integers(5, 500, 20):
        X, Y = np.split(rng.integers(values, size=(600, width)) / 7, [m])
        assert ts.EnergyTest(n_permutations=1).fit(X, Y).n_samples_ == (m, 600 - m)
