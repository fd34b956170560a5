"""Names of columns in any container, indexes, and the cures that messages offer."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from estimators import seeded
from scipy import sparse

import sklearn_twosample as ts

LABELS = np.arange(48) % 2


def table(names=("value", "site", "sex")):
    rng = np.random.default_rng(0)
    columns = rng.normal(size=48), np.arange(48) // 16, np.arange(48) // 4 % 2
    return dict(zip(names, columns, strict=True))


def fitted(X, **design):
    return seeded(ts.EnergyTest()).fit(X, LABELS, **design)


@pytest.mark.parametrize("keyword", ["strata", "groups", "covariates"])
@pytest.mark.parametrize(
    "container",
    [tuple, set, pd.Index, pd.Series, pl.Series, pa.array, np.array, dict.fromkeys],
)
def test_names_come_in_any_container(keyword, container):
    frame = pd.DataFrame(table())
    expected = fitted(frame, **{keyword: ["sex", "site"]})
    test = fitted(frame, **{keyword: container(["sex", "site"])})
    assert (test.n_features_in_, test.pvalue_) == (1, expected.pvalue_)
    assert test.score(frame, LABELS) == expected.zscore_


def test_strata_may_be_many_columns():
    flags = {f"flag {k}": np.arange(48) // 24 for k in range(12)}
    frame = pd.DataFrame(table()).assign(**flags)
    test = fitted(frame, strata=list(flags))
    assert (
        test.score(frame, LABELS) == fitted(frame.iloc[:, :4], strata="flag 0").zscore_
    )


@pytest.mark.parametrize("keyword", ["strata", "groups", "covariates"])
def test_a_multiindex_is_a_table(keyword):
    frame = pd.DataFrame(table())
    indexed = frame.set_index(["site", "sex"])
    expected = fitted(frame, **{keyword: ["site", "sex"]}).pvalue_
    assert fitted(indexed, **{keyword: indexed.index}).pvalue_ == expected


@pytest.mark.parametrize("keyword", ["strata", "groups", "covariates"])
@pytest.mark.parametrize("names", [("*", "^s.*$", "s"), ("^.*$", "*", "^x$")])
@pytest.mark.parametrize("kind", [ts.FeaturewiseTest, ts.TwoSampleReport])
def test_polars_takes_no_name_for_a_pattern(keyword, names, kind):
    for count in 1, 2:
        given = {keyword: list(names[1 : 1 + count])}
        first, second = (
            seeded(kind()).fit(library.DataFrame(table(names)), LABELS, **given)
            for library in (pd, pl)
        )
        assert first.summary() == second.summary()
        assert list(second.feature_names_in_) == [names[0], *names[1 + count :]]


def paired(x_index, y_index):
    x, y = np.random.default_rng(0).normal(size=(2, 8))
    return pd.Series(x, x_index), pd.Series(y, y_index)


@pytest.mark.parametrize(
    "indexes",
    [
        (np.delete(np.arange(9), 2), np.delete(np.arange(9), 6)),
        (list("abcdefgh"), list("abcdefgz")),
        (list("abcdefgh"), list("stuvwxyz")),
        (pd.Index(range(8), name="patient"), pd.Index(range(8, 16), name="patient")),
    ],
)
def test_pairs_of_different_subjects_are_warned_of(indexes):
    x, y = paired(*indexes)
    test = seeded(ts.EnergyTest())
    with pytest.warns(
        UserWarning, match="paired by position, but their indexes differ"
    ):
        test.fit(x, y, paired=True)
    test.fit(x.reset_index(drop=True), y.reset_index(drop=True), paired=True)
    if len(shared := x.index.intersection(y.index)):
        test.fit(*x.align(y, join="inner", axis=0), paired=True)
        assert test.n_samples_ == (len(shared),) * 2


def test_the_halves_of_one_long_table_are_pairs():
    index = pd.MultiIndex.from_product([list("abcdefgh"), ["before", "after"]])
    for indexes in (index[::2], index[1::2]), (range(0, 16, 2), range(1, 16, 2)):
        test = seeded(ts.EnergyTest()).fit(*paired(*indexes), paired=True)
        assert test.n_samples_ == (8, 8)


@pytest.mark.parametrize(
    "container",
    [np.array, list, pd.DataFrame, pl.DataFrame, sparse.csr_array],
)
@pytest.mark.parametrize("start", [2**53, 2**60])
def test_integers_that_merge_across_the_samples_are_warned_of(container, start):
    X = start + 1024 * np.arange(12).reshape(6, 2)
    X, Y = (container(Z.tolist() if container is list else Z) for Z in (X, X + 1))
    with pytest.warns(UserWarning, match=r"beyond 2\*\*53|share rows") as caught:
        seeded(ts.EnergyTest()).fit(X, Y)
    assert "beyond 2**53" in str(caught[0].message)


def test_the_report_leaves_out_rows_that_have_no_label():
    labels = pd.Series(["a", "b", None] * 16)
    with pytest.warns(UserWarning, match="16 of the 48 rows have no label"):
        report = seeded(ts.TwoSampleReport()).fit(pd.DataFrame(table()), labels)
    assert report.omnibus_.n_samples_ == (16, 16)
    assert "no label" in report.to_dict()["warnings"][0]


@pytest.mark.parametrize(
    "test",
    [ts.ECDFTest(), ts.ECDFTest(alternative="less"), ts.RankTest("signed_rank")],
    ids=repr,
)
@pytest.mark.parametrize("policy", ["include", "omit"])
def test_a_policy_is_offered_if_and_only_if_it_works(test, policy, rng):
    x, y = rng.normal(size=(2, 30))
    x[3] = np.nan
    with pytest.raises(ValueError, match="contains a missing value") as refusal:
        seeded(test).fit(x, y, paired=True)
    test = seeded(test, nan_policy=policy)
    if f"nan_policy={policy!r}" in str(refusal.value):
        assert 0 < test.fit(x, y, paired=True).pvalue_ <= 1
    else:
        with pytest.raises(ValueError, match="missing value"):
            test.fit(x, y, paired=True)
