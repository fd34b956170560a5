"""Data as people hold it, and the errors for data that cannot be used."""

import datetime
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from estimators import (
    DEFAULTS,
    EVERY,
    assert_same_result,
    draw,
    is_univariate,
    over,
    seeded,
)
from numpy.testing import assert_array_equal
from scipy import sparse
from scipy.spatial.distance import cdist

import sklearn_twosample as ts

MULTIVARIATE = [test for test in DEFAULTS if not is_univariate(test)]
INTEGERS = [f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)]


def read_only(Z):
    Z = Z.copy()
    Z.flags.writeable = False
    return Z


def frame(Z):
    return pd.DataFrame(Z, columns=list("abc")[: Z.shape[1]])


TABLES = [
    np.ndarray.tolist,
    read_only,
    np.asfortranarray,
    np.ma.masked_invalid,
    sparse.csr_matrix,
    sparse.coo_array,
    lambda Z: np.repeat(Z, 2, axis=0)[::2],
    *(
        lambda Z, dtype=dtype: Z.astype(dtype)
        for dtype in [*INTEGERS, "f2", "f4", ">f8", object]
    ),
    frame,
    *(
        lambda Z, dtype=dtype: frame(Z).astype(dtype)
        for dtype in ["Int8", "Float32", "int64[pyarrow]"]
    ),
    lambda Z: frame(Z).map(Decimal),
    lambda Z: pl.from_pandas(frame(Z)).cast(pl.UInt8),
    lambda Z: pa.table(frame(Z)),
]
COLUMNS = [
    list,
    tuple,
    pd.Series,
    pl.Series,
    lambda x: pd.Series(x, dtype="Int64"),
    pd.Index,
]


def small_integers(test, **options):
    return [np.clip(25 * Z + 60, 0, 127).round() for Z in draw(test, **options)]


@over(DEFAULTS)
def test_containers_agree_with_float64(test, tmp_path):
    X, Y = small_integers(test)
    expected = seeded(test).fit(X, Y)
    np.save(tmp_path / "X.npy", X)
    assert_same_result(
        seeded(test).fit(np.load(tmp_path / "X.npy", mmap_mode="r"), Y), expected
    )
    for convert in TABLES:
        found = seeded(test).fit(convert(X), convert(Y))
        if not sparse.issparse(convert(X)):
            assert_same_result(found, expected)
        elif not isinstance(test, ts.OmnibusTest):
            assert found.statistic_ == pytest.approx(expected.statistic_)
    flags = X > 60, Y > 60
    as_floats = (Z.astype(float) for Z in flags)
    assert_same_result(seeded(test).fit(*flags), seeded(test).fit(*as_floats))


@over(DEFAULTS)
def test_one_dimensional_containers(test):
    X, Y = small_integers(test, width=1)
    expected = seeded(test).fit(X, Y)
    for convert in COLUMNS:
        assert_same_result(
            seeded(test).fit(convert(X[:, 0]), convert(Y[:, 0])), expected
        )
    ranges = range(20), range(5, 50, 2)
    assert_same_result(
        seeded(test).fit(*ranges), seeded(test).fit(*map(np.float64, ranges))
    )


@over(DEFAULTS)
def test_float32_near_ten_thousand_does_not_cancel(test):
    X, Y = (Z.round() for Z in draw(test))
    near = seeded(test).fit(X, Y)
    far = seeded(test).fit(*(np.float32(Z + 10_000) for Z in (X, Y)))
    assert far.statistic_ == pytest.approx(near.statistic_, rel=1e-9)
    assert far.pvalue_ == near.pvalue_


def test_energy_of_integers_and_their_squares():
    x = np.arange(100, dtype=np.int16)
    assert ts.EnergyTest().fit(x, x**2).statistic_ == pytest.approx(
        50 * 3146.5236, rel=1e-12
    )


LABELS = [
    lambda y: np.array(["a", "b"])[y],
    lambda y: np.array(["a", "b"])[y].tolist(),
    lambda y: y.astype(bool),
    lambda y: pd.Series(y, dtype="boolean"),
    lambda y: pd.Series(np.array(["a", "b"])[y], dtype="string[pyarrow]"),
    lambda y: pd.Categorical(y + 5, categories=[1, 5, 6, 9]),
    lambda y: pd.Series(pd.Categorical.from_codes(y, ["a", "b", "unused"])),
    lambda y: pl.Series(np.array(["a", "b"])[y], dtype=pl.Enum(["a", "unused", "b"])),
    lambda y: pl.Series(np.array(["a", "b"])[y]).cast(pl.Categorical),
]


@over(DEFAULTS)
def test_kinds_of_labels(test):
    X, Y = draw(test, width=1)
    Z, labels = ts.pool(X, Y)
    expected = seeded(test).fit(X, Y)
    for convert in LABELS:
        for values in Z, Z[:, 0]:
            assert_same_result(seeded(test).fit(values, convert(labels)), expected)


def test_the_first_class_plays_x():
    fitted = ts.EnergyTest().fit([[1], [2], [3], [4], [5]], ["z", "z", "z", "a", "a"])
    assert (list(fitted.classes_), fitted.n_samples_) == (["a", "z"], (2, 3))


def test_numeric_labels_beside_one_dimensional_values_warn():
    with pytest.warns(UserWarning, match="second sample") as caught:
        fitted = ts.EnergyTest().fit([0.5, 1.5, 2.5, 3.5], [0, 1, 0, 1])
    assert fitted.n_samples_ == (4, 4)
    assert caught[0].filename == __file__
    assert ts.EnergyTest().fit([1, 1, 0, 1], [0, 1, 0, 1]).n_samples_ == (4, 4)


@over(MULTIVARIATE)
@pytest.mark.parametrize("convert", [frame, lambda Z: pl.from_pandas(frame(Z))])
def test_frames_are_matched_by_name(test, convert):
    X, Y = draw(test)
    found = seeded(test).fit(convert(X), convert(Y)[["c", "a", "b"]])
    assert_same_result(found, seeded(test).fit(X, Y))
    assert list(found.feature_names_in_) == ["a", "b", "c"]
    with pytest.raises(
        ValueError, match=r"Only in X: \['c'\]. Only in Y: \['d', 'e'\]"
    ):
        seeded(test).fit(convert(X), frame(Y).rename(columns={"c": "d"}).assign(e=1))


def with_entry(Z, value, dtype=None):
    table = frame(Z).astype({"a": dtype} if dtype else {})
    table.loc[3, "a"] = value
    return table


def masked(Z):
    mask = np.zeros(Z.shape, bool)
    mask[3, 0] = True
    return np.ma.array(Z.astype(int), mask=mask)


MISSING = [
    lambda Z: with_entry(Z, np.nan),
    lambda Z: with_entry(Z, pd.NA, "Int64"),
    lambda Z: with_entry(Z, pd.NA, "double[pyarrow]"),
    lambda Z: with_entry(Z, None, object),
    lambda Z: pl.from_pandas(with_entry(Z, np.nan)),
    masked,
]


@over(DEFAULTS)
def test_missing_values(test):
    X, Y = small_integers(test)
    expected = seeded(test).fit(X, np.delete(Y, 3, axis=0))
    for spoil in MISSING:
        with pytest.raises(
            ValueError, match=r"Column ('a'|0) of Y .*missing.* row 3.*omit"
        ):
            seeded(test).fit(X, spoil(Y))
        if isinstance(test, ts.FeaturewiseTest):
            continue  # It omits column by column.
        found = seeded(test, nan_policy="omit").fit(X, spoil(Y))
        assert_same_result(found, expected)
        assert found.n_samples_ == (24, 30)
        assert np.flatnonzero(np.isnan(found.sample_scores_)).tolist() == [27]


def test_missing_labels_and_sparse_entries():
    Z, labels = np.arange(12.0).reshape(6, 2), ["a", "a", None, "b", "b", "b"]
    with pytest.raises(ValueError, match="label of row 2"):
        ts.EnergyTest().fit(Z, labels)
    Z[5, 1] = np.nan
    with pytest.warns(UserWarning, match="drops 1 of the 3 rows of 'b'"):
        fitted = ts.HamiltonianRunTest(nan_policy="omit").fit(
            sparse.csr_array(Z), labels
        )
    assert_array_equal(fitted.sample_labels_, [0, 0, -1, 1, 1, -1])
    assert sorted(fitted.path_) == [0, 1, 3, 4]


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


@over(EVERY)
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


@over(DEFAULTS)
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
        assert outcome.summary(alpha=0.9)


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


@pytest.mark.parametrize(("m", "n"), [(10, 10), (7, 60), (45, 6)])
def test_pool_gives_every_fold_both_samples(m, n):
    Z, labels = ts.pool(np.arange(m), -1 - np.arange(n))
    assert all(set(fold) == {0, 1} for fold in np.array_split(labels, 5))
    assert_array_equal(Z[labels == 0], np.arange(m)[:, None])
    assert_array_equal(Z[:, 0] < 0, labels)


@pytest.mark.parametrize("library", [pd, pl])
def test_pool_keeps_frames_and_text(library):
    X = library.DataFrame({"size": [1, 2], "name": ["a", "b"]})
    Y = library.DataFrame({"name": ["c", "d"], "size": [3.5, 4.5]})
    Z, _ = ts.pool(X, Y)
    assert Z.equals(
        library.DataFrame({"size": [1.0, 3.5, 2.0, 4.5], "name": list("acbd")})
    )
    assert list(ts.pool(X["name"], Y["name"])[0]) == list("acbd")
    assert list(ts.pool(X["size"], Y["size"])[0].columns) == ["size"]


def test_pool_keeps_sparsity_and_masks_and_checks_shapes():
    assert sparse.issparse(ts.pool(sparse.eye(3), np.eye(3))[0])
    with pytest.raises(ValueError, match="missing"):
        ts.EnergyTest().fit(*ts.pool(masked(np.eye(5)), np.eye(5)))
    with pytest.raises(ValueError, match=r"\(3, 3\).*\(2,\)"):
        ts.pool(np.eye(3), [1, 2])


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
