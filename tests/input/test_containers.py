"""Arrays, frames and labels as people hold them."""

from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from estimators import DEFAULTS, MULTIVARIATE, assert_same_result, draw, over, seeded
from frames import frame, small_integers
from scipy import sparse

import sklearn_twosample as ts

INTEGERS = [f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)]


def read_only(Z):
    Z = Z.copy()
    Z.flags.writeable = False
    return Z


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
