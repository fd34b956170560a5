"""Missing values are refused, omitted or included."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from estimators import DEFAULTS, assert_same_result, over, seeded
from frames import including, masked, small_integers, with_entry
from numpy.testing import assert_array_equal
from scipy import sparse

import sklearn_twosample as ts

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


@over(DEFAULTS)
def test_being_missing_is_a_value(test, rng):
    x, y = rng.integers(4, size=(2, 80)).astype(float)
    y[:60] = np.nan
    assert including(test).fit(x, y).pvalue_ <= 0.02


def test_nulls_in_an_arrow_dictionary_are_missing():
    holed = pa.table({"a": pa.array(["p", "q", None, "p"]).dictionary_encode()})
    with pytest.raises(ValueError, match=r"missing value.*row 2"):
        ts.ContingencyTest().fit(holed, pa.table({"a": ["p", "q"]}))
