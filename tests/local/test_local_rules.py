"""Rules, and what the report makes of them and of copies."""

import json

import numpy as np
import pandas as pd
import pytest
from estimators import seeded, summary_of
from scipy import sparse
from scipy.spatial.distance import cdist

import sklearn_twosample as ts
from sklearn_twosample._compare.copies import _twins
from sklearn_twosample._input.keywords import Keywords
from sklearn_twosample._input.reader import Reader
from sklearn_twosample._random import RandomStreams


def rides(seed, size=1000):
    rng = np.random.default_rng(seed)
    by_card = rng.random(size) < 0.7
    columns = {
        "payment": np.where(by_card, "card", "cash"),
        "tip": by_card * rng.gamma(4, 1, size),
        "seats": rng.choice([1, 2, 3, 4, np.nan], size),
        "night": rng.random(size) < 0.5,
        "day": pd.Timestamp("2024-01-01")
        + pd.to_timedelta(rng.integers(9, size=size), "D"),
        "<z>": rng.normal(size=size),
    }
    return pd.DataFrame(columns)


def local(X, Y, **design):
    return seeded(ts.LocalTest(nan_policy="include")).fit(X, Y, **design)


def report(X, Y, **design):
    return seeded(ts.TwoSampleReport()).fit(X, Y, **design)


@pytest.mark.parametrize(
    ("query", "rule"),
    [
        ("payment == 'cash' and seats > 2", "payment = 'cash' and seats > 2"),
        ("night and seats != seats", "seats is missing and night = True"),
        ("night and day > '2024-01-06'", "night = True and day > 2024-01-06"),
        ("seats > 1 and seats <= 2", "seats > 1 and seats <= 2"),
    ],
)
def test_a_region_that_is_cut_out_comes_back(query, rule):
    X, Y = rides(0), rides(1).query(f"not ({query})")
    found = local(X, Y).regions_
    assert (found["rule"], found["sample"]) == ([rule], [0])
    assert found["share"] == pytest.approx([X.eval(query).mean()])
    assert found["other_share"] == [0]


def test_shares_give_each_sample_one_mix_of_strata():
    rng = np.random.default_rng(0)
    strata = rng.integers(2, size=2000)
    labels = rng.random(2000) < 0.2 + 0.6 * strata
    Z = np.column_stack([strata, rng.random(2000) < 0.1 + 0.3 * labels + 0.4 * strata])
    found = local(Z[:, 1:], labels, strata=strata).regions_
    assert found["share"][0] - found["other_share"][0] == pytest.approx(0.3, abs=0.06)


def test_wide_sparse_tables():
    X, Y = np.random.default_rng(0).random((2, 200, 300)) < 0.05
    Y[:80, 270] = True
    found = local(sparse.csr_array(X), sparse.csr_array(Y)).regions_
    assert found["rule"] == ["column 270 > 0"]


def test_the_report_names_a_broken_link():
    X, Y = rides(0), rides(1).assign(payment=rides(2).payment)
    fitted = report(X, Y)
    assert "link between 'payment' and 'tip'" in summary_of(fitted)
    assert "Where they differ" in fitted._repr_html_()
    regions = json.loads(json.dumps(fitted.to_dict(), allow_nan=False))["regions"]
    for region in regions:
        share = Y.eval(region["rule"].replace(" = ", " == ")).mean()
        assert share == pytest.approx(
            region["share" if region["sample"] == "Y" else "other_share"]
        )


def test_a_shift_is_no_broken_link_and_rules_are_escaped():
    Y = rides(1)
    Y.loc[Y.payment == "cash", "<z>"] += 3
    fitted = report(rides(0), Y, weights=np.linspace(1, 2, 2000))
    assert "<z>" in fitted.to_dict()["regions"][0]["rule"]
    assert "<z>" not in fitted._repr_html_()
    assert not fitted.to_dict()["links"]


@pytest.mark.parametrize("copied", [1000, 60])
def test_near_copies_are_flagged(copied):
    X = rides(0)
    Y = X[:copied].assign(**{"<z>": X["<z>"][:copied] * 1.001})
    with pytest.warns(UserWarning, match="Rows of Y are near copies of rows of X"):
        assert report(X, Y).to_dict()["warnings"]


def test_pairs_ties_and_independent_rows_are_no_copies():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(200, 3))
    fitted = [
        report(X, X + rng.normal(0, 1e-3, X.shape), paired=True),
        report(*rng.integers(6, size=(2, 200, 3))),
        report(rng.normal(size=30), rng.normal(size=600)),
    ]
    assert not any(own.to_dict()["warnings"] for own in fitted)


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize("width", [2, 12])
def test_twins_against_all_the_distances(form, width):
    Z = np.random.default_rng(0).normal(size=(2101, width))
    Z[-20:] = Z[:20] + 1e-3
    checked = np.r_[:30, 2070:2101]
    distances = cdist(Z[checked], Z, "seuclidean", V=Z.var(axis=0))
    nearest, lengths = distances.argsort()[:, 1], np.sort(distances)
    expected = np.where(3 * lengths[:, 1] < lengths[:, 2], nearest, -1)
    samples = Reader("include").read(form(Z[:1000]), form(Z[1000:]), Keywords())
    assert (_twins(samples, checked, RandomStreams(0, len(Z))) == expected).all()
