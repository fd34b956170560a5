"""Tables with text, times, ordered categories and gaps."""

import datetime
import io
from functools import partial

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from estimators import (
    DEFAULTS,
    ON_DISTANCES,
    assert_same_result,
    is_univariate,
    over,
    peak_megabytes,
    seeded,
)
from literal import under_every_split
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse, stats
from scipy.spatial.distance import cdist
from sklearn.compose import make_column_transformer
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder

import sklearn_twosample as ts

MULTIVARIATE = [test for test in DEFAULTS if not is_univariate(test)]
SIZES = ["small", "medium", "large"]


def table(size=60, seed=0):
    rng = np.random.default_rng(seed)
    return pd.DataFrame(
        {
            "dose": np.where(rng.random(size) < 0.15, np.nan, rng.normal(size=size)),
            "seen": pd.Timestamp("2021-03-01")
            + pd.to_timedelta(rng.integers(10**9, size=size), unit="ms"),
            "size": pd.Categorical(rng.choice(SIZES, size), SIZES, ordered=True),
            "town": rng.choice(["Ayr", "Ely", "Rye", None], size),
            "paid": rng.random(size) < 0.5,
        }
    )


def as_polars(frame):
    return pl.from_pandas(frame.astype({"size": object})).cast({"size": pl.Enum(SIZES)})


def including(test, **params):
    return seeded(test, nan_policy="include", **params)


def said(test):
    return " ".join(test.summary().split())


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


CHANGES = {
    "dose": lambda Z: Z.assign(dose=np.nan),
    "seen": lambda Z: Z.assign(seen=Z.seen + pd.Timedelta(days=9)),
    "size": lambda Z: Z.assign(size=Z["size"].where(Z["size"] == "large", "large")),
    "town": lambda Z: Z.assign(town=Z.town.where(np.arange(len(Z)) < 5, "Hay")),
}


@over(MULTIVARIATE)
@pytest.mark.parametrize("column", CHANGES)
def test_every_test_sees_a_change_in_every_kind(test, column):
    X, Y = table(80), CHANGES[column](table(90, 1))
    assert including(test).fit(X[[column, "paid"]], Y[[column, "paid"]]).pvalue_ <= 0.02


@pytest.mark.parametrize("column", CHANGES)
@pytest.mark.parametrize("convert", [pd.DataFrame, as_polars, pa.table])
def test_one_verdict_for_each_of_the_user_s_columns(column, convert):
    X, Y = convert(table(80)), convert(CHANGES[column](table(90, 1)))
    fitted = including(ts.FeaturewiseTest()).fit(X, Y)
    assert list(fitted.get_feature_names_out()) == [column]
    assert fitted.results_["kind"] == [
        "number",
        "time",
        "ordered",
        "category",
        "number",
    ]
    assert fitted.transform(X).equals(
        X.select([column]) if hasattr(X, "select") else X[[column]]
    )


@pytest.mark.parametrize("column", CHANGES)
def test_the_default_learner_takes_every_kind(column):
    assert (
        including(ts.ClassifierTest())
        .fit(table(80), CHANGES[column](table(90, 1)))
        .pvalue_
        == 0.01
    )


def test_a_pipeline_with_an_encoder_gets_the_frame():
    model = make_pipeline(
        make_column_transformer((OneHotEncoder(handle_unknown="ignore"), ["town"])),
        LogisticRegression(),
    )
    assert (
        including(ts.ClassifierTest(model))
        .fit(table(), CHANGES["town"](table(70, 1)))
        .pvalue_
        == 0.01
    )


def against_matrix(test, Z, D):
    labels = np.arange(len(Z)) % 2
    expected = seeded(test, metric="precomputed").fit(D, labels)
    found = including(test).fit(Z, labels)
    assert_allclose(found.null_distribution_, expected.null_distribution_, rtol=1e-9)
    return found


def as_numbers(Z):
    seconds = (Z.seen - Z.seen.min()).dt.total_seconds()
    return np.column_stack(
        [Z.dose, seconds, Z["size"].cat.codes, Z.paid]
    ), pd.factorize(Z.town)[0]


def test_gower_is_the_mean_of_the_columns_shares_of_their_ranges():
    Z = table(300)
    numbers, towns = as_numbers(Z)
    gaps = np.abs(numbers[:, None] - numbers) / (
        np.nanmax(numbers, 0) - np.nanmin(numbers, 0)
    )
    gaps = np.where(
        np.isnan(gaps), np.isnan(numbers[:, None]) != np.isnan(numbers), gaps
    )
    against_matrix(
        ts.EnergyTest(metric="gower"),
        Z,
        (gaps.sum(axis=2) + (towns[:, None] != towns)) / 5,
    )


def test_a_mixed_table_is_put_on_one_scale_and_says_so():
    Z = table(300).fillna({"dose": 0})
    numbers, towns = as_numbers(Z)
    unlike = towns[:, None] != towns
    squares = (
        cdist(*[stats.zscore(numbers)] * 2, "sqeuclidean") + 2 * unlike / unlike.mean()
    )
    assert "one scale" in said(against_matrix(ts.EnergyTest(), Z, np.sqrt(squares)))


def test_numbers_with_gaps_keep_their_units(rng):
    Z = rng.normal(size=(40, 2)) * [1, 50]
    Z[::5, 0] = np.nan
    filled = np.column_stack(
        [
            np.nan_to_num(Z, nan=np.nanmean(Z[:, 0])),
            2 * np.nanstd(Z[:, 0]) * np.isnan(Z[:, 0]),
        ]
    )
    assert "one scale" not in said(
        against_matrix(ts.EnergyTest(), Z, cdist(filled, filled))
    )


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


@over(DEFAULTS)
def test_being_missing_is_a_value(test, rng):
    x, y = rng.integers(4, size=(2, 80)).astype(float)
    y[:60] = np.nan
    assert including(test).fit(x, y).pvalue_ <= 0.02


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


@over([ts.OmnibusTest(), ts.FeaturewiseTest(), ts.EnergyTest()])
def test_a_column_that_splits_the_samples_is_pointed_out(test):
    X, Y = table(), table(70, 1)
    Y = Y.assign(seen=Y.seen + pd.Timedelta(days=90), batch=np.tile(["c", "d"], 35))
    text = said(including(test).fit(X.assign(batch=np.tile(["a", "b"], 30)), Y))
    assert "Columns 'seen', 'batch' each split the samples completely" in text


@over([*ON_DISTANCES[:2], ts.FeaturewiseTest(), ts.OmnibusTest(), ts.MarginalCvMTest()])
def test_many_categories_take_no_more_memory_than_few(test, rng):
    def peak(levels):
        Z = pd.DataFrame(
            {
                "c": pd.Categorical(rng.integers(levels, size=1000)),
                "u": rng.random(1000),
            }
        )
        return peak_megabytes(lambda: seeded(test).fit(Z, np.arange(1000) % 2))

    # Indicators for them all would take 5 MB.
    assert peak(1000) < peak(5) + 2


def test_omitting_by_column_gives_each_column_its_own_rows(rng):
    X, Y = np.where(rng.random((2, 60, 30)) < 0.1, np.nan, rng.normal(size=(2, 60, 30)))
    fitted = seeded(ts.FeaturewiseTest(), nan_policy="omit").fit(X, Y)
    alone = [
        ts.ECDFTest("ad").fit(x[x == x], y[y == y])
        for x, y in zip(X.T, Y.T, strict=True)
    ]
    assert_allclose(fitted.statistics_, [test.statistic_ for test in alone])
    assert_allclose(
        fitted.results_["effect_size"], [test.effect_size_ for test in alone]
    )
    with pytest.warns(
        UserWarning, match=r"drops \d+ of the 60 rows of X.*FeaturewiseTest"
    ):
        seeded(ts.EnergyTest(), nan_policy="omit").fit(X[:, :5], Y[:, :5])
    Y[:, 3] = np.nan
    with pytest.warns(UserWarning, match="too few values for a test in column 3"):
        assert fitted.fit(X, Y).pvalues_[3] == 1


@pytest.mark.parametrize(
    ("policy", "low", "high"), [("omit", 23, 58), ("include", 200, 200)]
)
def test_a_change_in_the_share_missing_alone(policy, low, high):
    def sampler(rng):
        X, Y = rng.poisson(1, (2, 60, 2)).astype(float)
        Y[5:, 0] = np.nan
        return X, Y

    test = ts.FeaturewiseTest(nan_policy=policy, n_permutations=39)
    assert (
        low
        <= 200
        * ts.rejection_rate(
            test, sampler, n_repeats=200, alpha=0.2, random_state=0
        ).rate
        <= high
    )


@pytest.mark.parametrize("name", ["chi2", "g"])
def test_contingency_equals_scipy_and_enumeration(name):
    x, y = np.array(list("aaabc")), np.array(list("bbccdda"))

    def scipy_test(*samples):
        counts = [
            [np.sum(own == value) for value in np.unique(np.concatenate(samples))]
            for own in samples
        ]
        return stats.chi2_contingency(
            counts, False, None if name == "chi2" else "log-likelihood"
        )

    values = under_every_split(
        lambda a, b: scipy_test(a[:, 0], b[:, 0])[0], x[:, None], y[:, None]
    )
    fitted = ts.ContingencyTest(name).fit(x, y)
    assert (fitted.statistic_, fitted.method_) == (pytest.approx(values[0]), "exact")
    assert fitted.pvalue_ == pytest.approx(np.mean(values >= values[0] - 1e-9))
    assert dict(zip(fitted.categories_, fitted.counts_[0], strict=True)) == {
        "a": 3,
        "b": 1,
        "c": 1,
        "d": 0,
    }
    x, y = np.repeat(x, 30), np.repeat(y, 20)
    assert ts.ContingencyTest(name, method="asymptotic").fit(
        x, y
    ).pvalue_ == pytest.approx(scipy_test(x, y)[1], 1e-9, 0)
    three = (
        np.concatenate([x, y, y[:50]])[:, None],
        np.repeat([0, 1, 2], [150, 140, 50]),
    )
    assert ts.ContingencyTest(name).fit(*three).statistic_ == pytest.approx(
        scipy_test(x, y, y[:50])[0]
    )
    if name == "chi2":
        z = (
            ts.FeaturewiseTest(ts.ContingencyTest())
            .fit(x[::30, None], y[::20, None])
            .zscores_
        )
        assert z == pytest.approx(stats.zscore(values)[0])


@pytest.mark.parametrize("method", ["auto", "asymptotic"])
def test_contingency_holds_its_level_with_rare_categories(method):
    def sampler(rng):
        return (pd.Categorical(rng.zipf(1.3, size)) for size in (60, 400))

    test = ts.ContingencyTest(method=method, n_permutations=39)
    assert (
        23
        <= 200
        * ts.rejection_rate(
            test, sampler, n_repeats=200, alpha=0.2, random_state=0
        ).rate
        <= 58
    )


@pytest.mark.parametrize("read", [pd.read_csv, pl.read_csv])
@pytest.mark.parametrize(
    ("cell", "odd", "message"),
    [
        ('"{},5"', '"1,5"', "'0,5' is in the way.*decimal"),
        ("{}", "unknown", "'unknown' is in the way.*na_values"),
        ("{}", "?", r"'\?' is in the way"),
        ("2021-03-1{}", "soon", "look like dates.*'soon' is in the way.*parse_dates"),
        ("town {}", "Town 1", "case or spaces, such as 'Town 1' and 'town 1'"),
    ],
)
def test_text_that_read_csv_left_warns(read, cell, odd, message):
    text = "\n".join(["price", *(cell.format(k % 10) for k in range(19)), odd])
    with pytest.warns(UserWarning, match=f"Column 'price'.*{message}"):
        ts.EnergyTest().fit(read(io.StringIO(text)), np.arange(20) % 2)


def test_spaces_around_numbers_warn():
    with pytest.warns(UserWarning, match="' 12' is in the way. Strip"):
        ts.ContingencyTest().fit([" 12", "3", "4"], ["3", "4", "4", "5"])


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
    assert "In column 'vector[1]'" in said(found)
    with pytest.raises(ValueError, match="'vector' holds vectors"):
        ts.FeaturewiseTest().fit(*frames)


def test_nulls_in_an_arrow_dictionary_are_missing():
    holed = pa.table({"a": pa.array(["p", "q", None, "p"]).dictionary_encode()})
    with pytest.raises(ValueError, match=r"missing value.*row 2"):
        ts.ContingencyTest().fit(holed, pa.table({"a": ["p", "q"]}))


def test_pandas_may_repeat_a_column_name(rng):
    X, Y = rng.normal(size=(2, 20, 2))
    frames = [pd.DataFrame(Z, columns=["a", "a"]) for Z in (X, Y)]
    assert_same_result(
        seeded(ts.EnergyTest()).fit(*frames), seeded(ts.EnergyTest()).fit(X, Y)
    )
    assert_array_equal(ts.pool(*frames)[0].columns, ["a", "a"])


@pytest.mark.parametrize(
    "convert", [lambda Z: Z, pl.from_pandas, lambda Z: Z.astype(object)]
)
def test_a_zone_in_one_sample_alone_warns(convert):
    hours = pd.date_range("2024-01-01 22:00", periods=40, freq="min", tz="US/Eastern")
    X, Y = (convert(pd.DataFrame({"at": t})) for t in (hours, hours.tz_localize(None)))
    with pytest.warns(UserWarning, match="'at' has a time zone in one sample"):
        test = ts.RankTest("mann_whitney").fit(X, Y)
    assert "2024-01-02 03:20 UTC" in " ".join(test.summary().split())
