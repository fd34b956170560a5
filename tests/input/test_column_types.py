"""Every type that a frame library hands over is read, pooled unchanged, or refused."""

import datetime
import uuid
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_array_equal

import sklearn_twosample as ts

CODES = [0, 0, 0, None, 1, 2, 0, 1, 1, None, 2, 2]
LABELS = np.arange(12) // 6
TEXT, NUMBERS = ["a", "b", "c"], [1, 2, 3]
DAYS = [datetime.date(2020, 1, k) for k in NUMBERS]
INSTANTS = [datetime.datetime(2020, 1, k) for k in NUMBERS]
SPANS = [datetime.timedelta(k) for k in NUMBERS]
CLOCKS = [datetime.time(k) for k in NUMBERS]
DECIMALS = [Decimal(f"0.{k}") for k in NUMBERS]
BYTES = [text.encode() for text in TEXT]


def rows(values):
    return [None if k is None else values[k] for k in CODES]


def arrow(values, dtype=None):
    return pa.array(rows(values), dtype)


def dictionary(values, dtype=None, ordered=False):
    levels = pa.array(values, dtype)
    return pa.DictionaryArray.from_arrays(pa.array(CODES), levels, ordered=ordered)


ARROW = [
    *(("category", arrow(TEXT, t)) for t in (pa.large_string(), pa.string_view())),
    *(("category", arrow(BYTES, t)) for t in (None, pa.binary(1), pa.binary_view())),
    *(("category", dictionary(values)) for values in (TEXT, NUMBERS, DAYS, DECIMALS)),
    ("category", dictionary(TEXT, pa.string_view())),
    ("category", arrow(TEXT).dictionary_encode("encode")),
    ("category", pa.RunEndEncodedArray.from_arrays(np.arange(1, 13), arrow(TEXT))),
    ("ordered", dictionary(TEXT[::-1], ordered=True)),
    ("ordered", dictionary(INSTANTS, pa.timestamp("ns", "Asia/Tokyo"), ordered=True)),
    ("number", arrow(np.float16(NUMBERS), pa.float16())),
    *(("number", arrow(DECIMALS, t)) for t in (None, pa.decimal256(40, 2))),
    ("number", arrow(NUMBERS, pa.uint64())),
    *(("time", arrow(DAYS, t)) for t in (pa.date32(), pa.date64())),
    *(
        ("time", arrow([1000, 2000, 3000], t))
        for t in (pa.time32("s"), pa.time64("ns"))
    ),
    ("time", arrow(NUMBERS, pa.timestamp("ns", "+05:30"))),
    ("time", arrow(NUMBERS, pa.duration("ns"))),
]
if hasattr(pa, "uuid"):
    IDS = [uuid.UUID(int=k).bytes for k in NUMBERS]
    ARROW += [("category", arrow(IDS, pa.uuid()))]
POLARS = [
    *(
        ("category", pl.Series(rows(TEXT), dtype=t))
        for t in (pl.Categorical, pl.Object)
    ),
    ("category", pl.Series(rows(BYTES))),
    ("ordered", pl.Series(rows(TEXT), dtype=pl.Enum(TEXT))),
    *(("number", pl.Series(rows(NUMBERS), dtype=t)) for t in (pl.Int128, pl.UInt8)),
    ("number", pl.Series(rows(DECIMALS))),
    *(("time", pl.Series(rows(values))) for values in (DAYS, SPANS, CLOCKS)),
]
PANDAS = [
    *(
        ("number", pd.Series(rows(NUMBERS), dtype=t))
        for t in ("UInt8", "Sparse[float]")
    ),
    ("category", pd.Categorical(rows(pd.interval_range(0, 3)))),
    ("category", pd.Categorical(rows(pd.date_range("2020", periods=3, tz="UTC")))),
    ("ordered", pd.cut(pd.Series(rows(NUMBERS)), 3)),
    ("time", pd.Series(rows(pd.period_range("2020", periods=3, freq="M")))),
]
FRAMES = [
    *((kind, pa.table({"c": column})) for kind, column in ARROW),
    *((k, pd.DataFrame({"c": pd.arrays.ArrowExtensionArray(c)})) for k, c in ARROW),
    *((kind, pl.DataFrame({"c": column})) for kind, column in POLARS),
    *((kind, pd.DataFrame({"c": column})) for kind, column in PANDAS),
]


def fitted(*arguments, **keywords):
    test = ts.FeaturewiseTest(nan_policy="include", random_state=0)
    return test.fit(*arguments, **keywords)


@pytest.mark.parametrize(("kind", "frame"), FRAMES)
def test_every_type_is_read_and_pooled(kind, frame):
    as_codes = pd.Series(CODES, dtype="category" if kind == "category" else float)
    expected = fitted(as_codes.to_frame(), LABELS).statistics_
    X, Y = frame[:6], frame[6:]
    nothing = pd.DataFrame({"c": [np.nan] * 6})
    for arguments in (frame, LABELS), (X, Y), ts.pool(X, Y):
        found = fitted(*arguments)
        assert found.results_["kind"] == [kind]
        if kind != "ordered":
            assert found.statistics_ == pytest.approx(expected)
    for pair in (X, nothing), (nothing, X), (pl.DataFrame({"c": [None] * 6}), X):
        found = fitted(*ts.pool(*pair))
        assert found.results_["kind"] == [kind]
        assert found.pvalue_ == fitted(*pair).pvalue_


@pytest.mark.parametrize(
    ("column", "name"),
    [
        (pa.array([[1], [2]] * 6), "list"),
        (pa.array([{"a": 1}] * 12), "struct"),
        (pa.array([[("a", 1)]] * 12, pa.map_(pa.string(), pa.int8())), "map"),
        (pa.array([(1, 2, 3)] * 12, pa.month_day_nano_interval()), "month_day_nano"),
        (pl.Series([[1], [2]] * 6), "List"),
        (pl.Series([{"a": 1}] * 12), "Struct"),
        (pd.Series(pd.interval_range(0, 12)), "Interval"),
    ],
)
def test_other_types_are_refused_by_column_and_type(column, name):
    make = {pl.Series: pl.DataFrame, pd.Series: pd.DataFrame}.get(
        type(column), pa.table
    )
    with pytest.raises(ValueError, match=f"Column 'c' of X holds .* type {name}"):
        fitted(make({"c": column}), LABELS)


def test_chunks_of_an_ordered_dictionary_settle_one_order():
    def chunk(*levels):
        return pa.DictionaryArray.from_arrays([0, 1] * 3, levels, ordered=True)

    column = pa.chunked_array([chunk("warm", "hot"), chunk("cold", "warm")])
    test = ts.RankTest("mann_whitney").fit(pa.table({"c": column}), LABELS)
    assert test.superiority_ == 0.875
    column = pa.chunked_array([chunk("warm", "hot"), chunk("hot", "warm")])
    with pytest.raises(ValueError, match="do not settle one order"):
        fitted(pa.table({"c": column}), LABELS)


@pytest.mark.parametrize("name", ["*", "^a.*$", "", "values"])
@pytest.mark.parametrize("make", [pl.DataFrame, pd.DataFrame, pa.table])
def test_a_name_is_never_a_pattern(name, make):
    columns = {name: ["u"] * 10 + ["v"] * 9 + [None], "a": [1.5, 2.5] * 10}
    X = make({key: values[:10] for key, values in columns.items()})
    Y = make({key: values[10:] for key, values in reversed(columns.items())})
    Z, labels = ts.pool(X, Y)
    for test in fitted(X, Y), fitted(Z, labels):
        assert list(test.get_feature_names_out()) == [name]
        assert test.transform(Z).shape == (20, 1)
    Z = make({name: ["u", "v"] * 10, "a": np.arange(20.0)})
    assert fitted(Z, np.arange(20) // 10, strata=name).n_features_in_ == 1
    Z = make({name: np.arange(20) / 7, "a": np.arange(20.0)})
    assert fitted(Z, np.arange(20) // 10).transform(Z).shape == (20, 2)


def test_masked_times_stay_times():
    times = np.ma.array(np.arange(12).astype("M8[ns]"), mask=np.arange(12) == 2)
    assert fitted(times[:, None], LABELS).results_["kind"] == ["time"]
    assert not np.isnat(times.data).any()


def values_of(Z):
    column = Z if isinstance(Z, np.ndarray) else Z["c"]
    if isinstance(column, pd.Series):
        return [None if v is pd.NA or v != v else v for v in column.tolist()]
    return column.to_pylist() if isinstance(Z, pa.Table) else list(column)


FAR = datetime.datetime(9999, 1, 1)


@pytest.mark.parametrize("convert", [pa.table, pl.from_arrow, pa.Table.to_pandas])
@pytest.mark.parametrize(
    ("x", "y"),
    [
        (pa.array([2**63 + 1], pa.uint64()), pa.array([1], pa.int8())),
        (pa.array([2**63 + 1], pa.uint64()), pa.array([-1])),
        (pa.array([2**53 + 1]), pa.array([0.5])),
        (pa.array([0.5], pa.float32()), pa.array([0.1])),
        (pa.array([Decimal("0.25")]), pa.array([Decimal("10.125")])),
        (pa.array([np.nan]), pa.array([False])),
        (pa.array([np.nan]), pa.array(["a"])),
        (pa.array([np.nan]), pa.array([2**53 + 1])),
        (pa.array(["a"]), pa.array(["b"], pa.large_string())),
        (pa.array([FAR]), pa.array(INSTANTS[:1], pa.timestamp("ns"))),
        (
            pa.array([0], pa.timestamp("s", "UTC")),
            pa.array([0], pa.timestamp("us", "CET")),
        ),
    ],
)
def test_pool_changes_no_value(convert, x, y):
    Z, _ = ts.pool(*(convert(pa.table({"c": own})) for own in (x, y)))
    expected = [v if v == v else None for v in x.to_pylist() + y.to_pylist()]
    assert values_of(Z) == expected


def test_pool_changes_no_value_of_an_array():
    for x, y in (
        (np.uint64([2**63 + 1]), np.int64([-1])),
        (np.int64([2**53 + 1]), np.float64([0.5])),
        (np.float32([0.5]), np.float64([0.1])),
        (np.array(["9999"], "M8[s]"), np.array(["2020"], "M8[ns]")),
    ):
        assert_array_equal(ts.pool(x, y)[0].ravel()[:1], x)
        assert_array_equal(ts.pool(x, y)[0].ravel()[1:], y)
    assert ts.pool(np.int64([2**53 + 1]), [0.5])[0].tolist() == [[2**53 + 1], [0.5]]


def test_pool_refuses_what_no_type_holds():
    X, Y = pl.DataFrame({"c": [2**53 + 1]}), pl.DataFrame({"c": [1e300]})
    with pytest.raises(ValueError, match=r"Column 'c'.*no one type"):
        ts.pool(X, Y)


def test_pool_of_a_frame_and_an_array_keeps_the_kinds():
    X = pl.DataFrame({"x": [1.5, None], "at": INSTANTS[:2], "town": ["a", "b"]})
    Z, labels = ts.pool(X, np.array(X.rows(), object))
    assert fitted(Z, labels).results_["kind"] == ["number", "time", "category"]
