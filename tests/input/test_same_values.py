"""The same values in other types and spellings, and tables as people save them."""

import datetime
import io
import pickle
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pytest
from pyarrow import csv
from scipy import stats

import sklearn_twosample as ts
from sklearn_twosample._input.equality import plain

CODES = np.arange(60) % 3
DAYS = pd.date_range("2021-05-01", periods=3)
#: Three values, and the same in another form.
SAME = [
    (["Cr\u00e9teil", "a", "b"], ["Cre\u0301teil", "a", "b"]),
    ([1, 2, 10], ["1", "2", "10"]),
    ([1.0, 2.0, 2.5], ["1", "2.0", "2.5"]),
    (np.float32([0.1, 0.2, 0.3]), [Decimal("0.1"), Decimal("0.2"), Decimal("0.3")]),
    ([2**63 + 1, 2**63 + 2, 1], [str(2**63 + 1), str(2**63 + 2), "1"]),
    (["a", "b", "c"], [b"a", b"b", b"c"]),
    (DAYS.as_unit("ns"), DAYS.date),
    (DAYS.as_unit("ns"), DAYS.astype(str)),
    (DAYS.tz_localize("UTC"), DAYS.tz_localize("UTC").tz_convert("Asia/Tokyo")),
]


def fitted(*arguments, **keywords):
    test = ts.FeaturewiseTest(nan_policy="include", random_state=0)
    return test.fit(*arguments, **keywords)


def spread(values, codes=CODES):
    return pd.Series(values).iloc[codes].reset_index(drop=True)


@pytest.mark.parametrize("ordered", [False, True])
@pytest.mark.parametrize("forms", SAME)
def test_categories_match(forms, ordered):
    X, Y = (
        pd.DataFrame({"c": pd.Categorical.from_codes(codes, own, ordered)})
        for own, codes in zip(forms, (CODES, CODES % 2), strict=True)
    )
    expected = fitted(X, X.iloc[CODES % 2]).statistics_
    assert fitted(X, Y).statistics_ == pytest.approx(expected)
    assert fitted(*ts.pool(X, Y)).statistics_ == pytest.approx(expected)


@pytest.mark.parametrize("keyword", ["strata", "groups"])
@pytest.mark.parametrize("forms", SAME)
def test_strata_and_groups_match(forms, keyword, rng):
    X, Y = rng.normal(size=(2, 60)) + 5 * CODES
    first, second = map(spread, forms)
    found = fitted(X, Y, **{keyword: (first, second)})
    assert found.pvalue_ == fitted(X, Y, **{keyword: (first, first)}).pvalue_


@pytest.mark.parametrize("forms", [*SAME, [pd.interval_range(0, 3)] * 2])
def test_a_reference_matches(forms, rng):
    labels = spread(forms[0]).astype("category")
    test = ts.PostHocTest(ts.EnergyTest(), forms[1][1], n_permutations=9)
    found = test.fit(rng.normal(size=(60, 1)), labels).results_
    assert (
        found["second"]
        == [
            test.set_params(reference=forms[0][1])
            .fit(rng.normal(size=(60, 1)), labels)
            .results_["second"][0]
        ]
        * 2
    )
    assert found["second"][0] not in found["first"]


def test_dates_label_the_pairs(rng):
    test = ts.PostHocTest(ts.EnergyTest(), "2021-05-02", n_permutations=9)
    test.fit(rng.normal(size=(60, 1)), spread(DAYS.as_unit("ns")))
    assert test.results_["second"] == [datetime.datetime(2021, 5, 2)] * 2


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ([1, 2, 3], ["1", "01", "3"]),
        (DAYS, ["01/05/2021"] * 3),
    ],
)
def test_doubtful_spellings_are_warned_of(first, second):
    with pytest.warns(UserWarning, match=r"groups holds .* cast both to one type"):
        fitted(CODES, CODES, groups=(spread(first), spread(second)))


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ([0, 1, 2], [0, 1, "other"]),
        ([0.0, 1.0, 2.0], [0, 1, "other"]),
        ([0.0, 1.0, "none"], [0, 1, "other"]),
        ([0, 1, 2], ["0", "1", "other"]),
        (
            pd.date_range("2021", periods=3),
            [*pd.date_range("2021", periods=2), "never"],
        ),
    ],
)
def test_codes_are_matched_beside_a_new_word(first, second):
    X, Y = (
        pd.DataFrame({"c": pd.Categorical(np.array(list(levels) * 8, object))})
        for levels in (first, second)
    )
    expected = stats.chi2_contingency([[8, 8, 8, 0], [8, 8, 0, 8]]).statistic
    for arguments in (X, Y), ts.pool(X, Y):
        assert ts.ContingencyTest().fit(*arguments).statistic_ == pytest.approx(
            expected
        )


def test_an_order_may_hold_a_word_that_no_row_has():
    order = [0, 1, 2, "unknown"]
    X, Y = (
        pd.Series(pd.Categorical(rows * 8, order, ordered=True), name="grade")
        for rows in ([0, 1, 2], [1, 2, "unknown"])
    )
    assert ts.ECDFTest().fit(X.to_frame(), Y.to_frame()).statistic_ == pytest.approx(
        1 / 3
    )


@pytest.mark.parametrize(
    "levels",
    [
        *(np.arange(3).astype(unit) for unit in ("M8[M]", "M8[D]", "M8[us]", "M8[ns]")),
        np.arange(3).astype("m8[s]"),
        pd.date_range("2021", periods=3, tz="Europe/Paris"),
        pd.Categorical([0, 1, "other"]),
        pd.Categorical([*pd.date_range("2021", periods=2), "never"]),
    ],
    ids=lambda levels: str(levels.dtype),
)
def test_a_reference_may_be_any_form_of_a_label(levels, rng):
    Z, labels = rng.normal(size=(30, 2)), levels[np.arange(30) % 3]
    test = ts.PostHocTest(ts.EnergyTest(), n_permutations=9, random_state=0)
    classes = test.fit(Z, labels).classes_
    for reference in classes[1], classes.tolist()[1], test.results_["second"][0]:
        results = test.set_params(reference=reference).fit(Z, labels).results_
        assert results["second"] == [plain(classes[1])] * 2
    expected = ts.EnergyTest().fit(Z[1::3], Z[::3]).statistic_
    results = test.set_params(reference=levels[1]).fit(Z, labels).results_
    assert pytest.approx(expected) in results["statistic"].tolist()


def test_decimals_meet_float32():
    X, Y = (pl.DataFrame({"c": list(own) * 20}) for own in SAME[3])
    X = X.cast(pl.Float32)
    assert fitted(X, Y).effect_size_ == fitted(*ts.pool(X, Y)).effect_size_ == 0


def shop(size, seed):
    rng = np.random.default_rng(seed)
    towns = rng.choice(["Ayr", "Ely", None], size)
    return pd.DataFrame({"part": rng.integers(1, 4, size) / 7, "town": towns})


def by_arrow(file, **options):
    return csv.read_csv(file, convert_options=csv.ConvertOptions(**options))


def loaded(text, read=pd.read_csv, **options):
    return read(io.BytesIO(text.encode()), **options)


@pytest.mark.parametrize("digits", [6, 15])
def test_lost_digits_are_named(digits):
    X, Y = shop(200, 0), shop(150, 1)
    Y = loaded(Y.to_csv(index=False, float_format=f"%.{digits}g"))
    for arguments in (X, Y), ts.pool(X, Y), (X.part.to_numpy(), Y.part.to_numpy()):
        with pytest.warns(UserWarning, match="only in their last digits.*round"):
            fitted(*arguments)
    assert fitted(X.round(5), Y.round(5)).pvalue_ > 0.05


def test_empty_text_beside_missing_values_is_named():
    X, text = shop(200, 0), shop(150, 1).to_csv(index=False)
    with pytest.warns(UserWarning, match="'town' has the text '' in Y and missing"):
        fitted(X, loaded(text, by_arrow))
    assert fitted(X, loaded(text, by_arrow, strings_can_be_null=True)).pvalue_ > 0.05


@pytest.mark.parametrize("read", [pd.read_csv, pl.read_csv, by_arrow])
def test_an_index_and_empty_rows_are_named(read):
    X, Y = shop(200, 0).round(3), shop(150, 1).round(3)
    with pytest.warns(UserWarning, match="looks like row numbers"):
        fitted(loaded(X.to_csv(), read), loaded(Y.to_csv(), read))
    x, y = (Z.fillna("Rye").to_csv(index=False) for Z in (X, Y))
    with pytest.raises(ValueError, match="saved index"):
        fitted(loaded(x, read), loaded(Y.to_csv(), read))
    with pytest.warns(UserWarning, match="30 rows of Y are empty in every column"):
        fitted(loaded(x, read), loaded(y + ",\n" * 30, read))
    with pytest.raises(ValueError, match=r"Y was read as one column.*';'"):
        fitted(loaded(x, read), loaded(y.replace(",", ";"), read))


def test_whole_lines_are_named():
    X, Y = (loaded(shop(50, k).to_csv(index=False, sep=";")) for k in (0, 1))
    with pytest.warns(UserWarning, match="read as one value.*separator ';'"):
        fitted(X, Y)


def test_a_point_may_mark_thousands():
    with pytest.raises(ValueError, match="may mark thousands"):
        fitted(pd.DataFrame({"c": [900, 1200]}), pd.DataFrame({"c": ["900", "1.200"]}))


@pytest.mark.parametrize("test", [ts.FeaturewiseTest(), ts.TwoSampleReport()])
@pytest.mark.parametrize("copies", [1, 2])
def test_a_pickle_holds_no_identifiers(test, copies):
    Z = pd.DataFrame({"who": [f"patient-{k}" for k in range(60)] * copies})
    test = test.set_params(random_state=0).fit(Z, np.arange(len(Z)) // 7 % 2)
    assert b"patient-" not in pickle.dumps(test)


def test_a_telling_category_keeps_its_name_among_many(rng):
    X, Y = np.char.add("shop ", rng.integers(150, size=(2, 6000)).astype(str))
    Y[:25] = "new"
    names = fitted(X, Y)._explanation_["column"]["kind"]["levels"]
    assert "'new'" in names
    assert len(set(names)) <= 81


@pytest.mark.parametrize(
    "values",
    [
        pd.interval_range(0, 3),
        DAYS.tz_localize("UTC"),
        DAYS.to_period("D"),
        pd.to_timedelta([1, 2, 3]),
    ],
)
@pytest.mark.parametrize(
    "test",
    [ts.FeaturewiseTest(), ts.PostHocTest(ts.EnergyTest()), ts.TwoSampleReport()],
)
def test_a_pickle_needs_no_pandas(values, test, rng):
    labels = spread(values).astype("category")
    Z = pd.DataFrame(rng.normal(size=(60, 3)), columns=values)
    assert b"pandas" not in pickle.dumps(test.fit(Z, labels))
    assert b"pandas" not in pickle.dumps(ts.ContingencyTest().fit(labels, labels[:30]))
