"""Tables with text, times, ordered categories and missing values."""

import datetime
from functools import partial

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from estimators import MULTIVARIATE, assert_same_result, over, seeded, summary_of
from frames import CHANGES, SIZES, as_polars, including, table
from numpy.testing import assert_array_equal
from scipy import sparse

import sklearn_twosample as ts


@over(MULTIVARIATE)
def test_every_library_gives_the_same_result(test):
    X, Y = table(), table(70, 1)
    expected = including(test).fit(X, Y)
    for convert in (
        as_polars,
        lambda Z: as_polars(Z).lazy(),
        pa.table,
        partial(pd.DataFrame.convert_dtypes),
    ):
        assert_same_result(including(test).fit(convert(X), convert(Y)), expected)
    assert_same_result(including(test).fit(as_polars(X), pa.table(Y)), expected)
    assert list(expected.feature_names_in_) == list(X)


RESPELLINGS = [
    lambda Z: Z.assign(town=pd.Categorical(Z.town, ["Rye", "unused", "Ely", "Ayr"])),
    lambda Z: Z.assign(
        size=Z["size"].cat.set_categories(["tiny", "small", "so-so", "medium", "large"])
    ),
    lambda Z: Z.assign(seen=Z.seen.dt.as_unit("ns")),
    lambda Z: Z.assign(seen=Z.seen.dt.tz_localize("UTC").dt.tz_convert("Asia/Tokyo")),
    lambda Z: Z.assign(seen=Z.seen.astype(object)),
    lambda Z: Z.assign(paid=Z.paid.astype(int))[list(Z)[::-1]],
]


@pytest.mark.parametrize("respell", RESPELLINGS)
@pytest.mark.parametrize("convert", [pd.DataFrame, pa.table])
@pytest.mark.filterwarnings("ignore:Column 'seen' has a time zone in one sample")
def test_orders_units_and_zones_change_nothing(respell, convert):
    X, Y = table(), table(70, 1)
    expected = including(ts.EnergyTest()).fit(X, Y)
    X, Y = convert(X), convert(respell(Y))
    assert_same_result(including(ts.EnergyTest()).fit(X, Y), expected)
    Z, labels = ts.pool(X, Y)
    assert type(Z) is type(X)
    assert_same_result(including(ts.EnergyTest()).fit(Z, labels), expected)


@over(MULTIVARIATE)
@pytest.mark.parametrize("column", CHANGES)
def test_every_test_sees_a_change_in_every_kind(test, column):
    X, Y = table(80), CHANGES[column](table(90, 1))
    assert including(test).fit(X[[column, "paid"]], Y[[column, "paid"]]).pvalue_ <= 0.02


def test_metrics_and_tests_refuse_what_has_no_meaning():
    X, Y = table(), table(70, 1)
    with pytest.raises(ValueError, match=r"'cosine'.*column 'town'.*'gower'"):
        including(ts.EnergyTest(metric="cosine")).fit(X, Y)
    with pytest.raises(ValueError, match=r"'chebyshev'.*missing values"):
        including(ts.EnergyTest(metric="chebyshev")).fit(X.dose, Y.dose)
    with pytest.raises(ValueError, match="ContingencyTest"):
        including(ts.ECDFTest()).fit(X.town, Y.town)
    with pytest.raises(ValueError, match="one-sided"):
        including(ts.ECDFTest(alternative="less")).fit(X.dose, Y.dose)
    with pytest.raises(ValueError, match="do not settle one order"):
        including(ts.EnergyTest()).fit(
            X, Y.assign(size=Y["size"].cat.reorder_categories(SIZES[::-1]))
        )
    with pytest.raises(
        ValueError, match="'town' and 'Town ' differ only by case or spaces"
    ):
        including(ts.EnergyTest()).fit(X, Y.rename(columns={"town": "Town "}))
    with pytest.raises(ValueError, match="repeats a column name"):
        ts.EnergyTest().fit(
            pa.table([[1, 2, 3, 4]] * 2, names=["a", "a"]), [0, 1, 0, 1]
        )


@over([*MULTIVARIATE, ts.ContingencyTest()])
def test_an_identifier_is_no_evidence(test, rng):
    X, Y = (pd.DataFrame({"id": [f"{name}{k}" for k in range(30)]}) for name in "ab")
    assert seeded(test).fit(X, Y).pvalue_ == 1
    if hasattr(test, "metric") and not isinstance(test, ts.OmnibusTest):
        X, Y = (
            Z.assign(u=rng.normal(size=30), v=rng.choice(["p", "q"], 30))
            for Z in (X, Y)
        )
        found = seeded(test).fit(X, Y)
        assert_same_result(found, seeded(test).fit(X[["u", "v"]], Y[["u", "v"]]))
        assert "artefact" not in found.summary(alpha=0.99)


@pytest.mark.parametrize(
    "convert",
    [
        lambda k: np.datetime64("2021-01-01") + k.astype("m8[D]"),
        lambda k: pd.Series(pd.Timestamp("2021-01-01") + pd.to_timedelta(k, unit="ns")),
        lambda k: pl.Series(k.astype("m8[ms]")),
        lambda k: [datetime.time(minute=int(v)) for v in k],
        lambda k: pd.Series(pd.Period("2020-01") + k),
        lambda k: pl.Series(k, dtype=pl.Int128),
        lambda k: sparse.coo_array(k),
    ],
)
def test_any_ordered_kind_has_its_ranks(convert):
    x, y = np.arange(20), np.arange(10, 30)
    assert ts.ECDFTest().fit(convert(x), convert(y)).statistic_ == 0.5


def test_a_cast_to_float32_is_no_difference(rng):
    x = rng.choice([0.1, 0.2, 0.3], 400)
    for convert in np.asarray, pd.Series, pl.Series:
        pair = convert(x), convert(x.astype("float32"))
        assert ts.ECDFTest().fit(*pair).statistic_ == 0
        assert ts.ECDFTest().fit(*ts.pool(*pair)).statistic_ == 0


def test_a_column_of_vectors_keeps_its_name(rng):
    X, Y = rng.normal(size=(2, 40, 3))
    Y[:, 1] += 3
    frames = [pl.DataFrame({"vector": Z[:, :2], "age": Z[:, 2]}) for Z in (X, Y)]
    found = seeded(ts.EnergyTest()).fit(*frames)
    assert_same_result(found, seeded(ts.EnergyTest()).fit(X, Y))
    assert "In column 'vector[1]'" in summary_of(found)
    with pytest.raises(ValueError, match="'vector' holds vectors"):
        ts.FeaturewiseTest().fit(*frames)


def test_pandas_may_repeat_a_column_name(rng):
    X, Y = rng.normal(size=(2, 20, 2))
    frames = [pd.DataFrame(Z, columns=["a", "a"]) for Z in (X, Y)]
    assert_same_result(
        seeded(ts.EnergyTest()).fit(*frames), seeded(ts.EnergyTest()).fit(X, Y)
    )
    assert_array_equal(ts.pool(*frames)[0].columns, ["a", "a"])
