"""FeaturewiseTest as a transformer, against SelectKBest."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_array_equal
from sklearn.feature_selection import SelectKBest

import sklearn_twosample as ts

LABELS = np.arange(40) % 2
TABLE = pd.DataFrame({"a": 9 * LABELS + np.arange(40) % 5, "b": np.arange(40) // 4})
CONVERSIONS = [pd.DataFrame, pl.from_pandas, pa.table]


@pytest.mark.parametrize("output", ["default", "pandas", "polars"])
@pytest.mark.parametrize(
    "convert",
    [
        *CONVERSIONS,
        np.float32,
        pd.DataFrame.convert_dtypes,
        lambda Z: Z.astype({"b": bool}),
    ],
)
def test_output_is_that_of_select_k_best(convert, output):
    found, expected = (
        selector.set_output(transform=output).fit_transform(convert(TABLE), LABELS)
        for selector in (ts.FeaturewiseTest(random_state=0), SelectKBest(k=1))
    )
    assert type(found) is type(expected)
    assert_array_equal(found, expected)
    assert np.asarray(found).dtype == np.asarray(expected).dtype


@pytest.mark.parametrize("library", [pd, pl])
@pytest.mark.parametrize("convert", CONVERSIONS)
def test_text_and_a_named_design_pass_through(convert, library):
    Z = convert(TABLE.assign(town=np.take(["Ayr", "Ely"], LABELS)))
    test = ts.FeaturewiseTest(random_state=0).set_output(transform=library.__name__)
    found = test.fit_transform(Z, LABELS, strata="b")
    assert isinstance(found, library.DataFrame)
    assert list(found.columns) == ["a", "town"]
    assert list(test.get_feature_names_out(["a", "b", "town"])) == ["a", "town"]
