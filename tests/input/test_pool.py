"""Two samples pooled into rows and labels."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from estimators import assert_same_result
from frames import as_polars, including, masked, table
from numpy.testing import assert_array_equal
from scipy import sparse

import sklearn_twosample as ts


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


def test_pool_keeps_polars_frames_and_integer_categories():
    X, Y = as_polars(table()), as_polars(table(70, 1))
    Z, labels = ts.pool(
        X.lazy(),
        Y.with_columns(
            pl.col("town").cast(pl.Categorical), pl.col("seen").dt.cast_time_unit("ns")
        ),
    )
    assert isinstance(Z, pl.DataFrame)
    assert_same_result(
        including(ts.EnergyTest()).fit(Z, labels), including(ts.EnergyTest()).fit(X, Y)
    )
    codes = (
        pd.DataFrame({"code": pd.Categorical(values)}) for values in ([1, 2], [2, 9])
    )
    assert ts.pool(*codes)[0].code.dtype == "category"
