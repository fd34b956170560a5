"""Strata and groups from the combinations of several columns."""

import numpy as np
import pandas as pd
import pytest
from estimators import assert_same_result, close_to, seeded

import sklearn_twosample as ts

NAMES = ["site", "zone"]
LABELS = np.repeat([0, 1], 24)
keywords = pytest.mark.parametrize("keyword", ["strata", "groups"])


@pytest.fixture
def frame(rng):
    row = np.arange(48)
    site, zone = row % 6 // 2, np.array(["north", "south"])[row % 2]
    return pd.DataFrame({"v": rng.normal(row % 6), "site": site, "zone": zone})


def fit(*data, **design):
    return seeded(ts.EnergyTest()).fit(*data, **design)


@keywords
@pytest.mark.parametrize(
    "form", ["names", "names in two frames", "table", "array", "pair of tables"]
)
def test_every_form_is_the_crossed_column(frame, keyword, form):
    X, Y, values = frame[:24], frame[24:], frame[["v"]]
    data, given = {
        "names": ((frame, LABELS), NAMES),
        "names in two frames": ((X, Y), NAMES),
        "table": ((values, LABELS), frame[NAMES]),
        "array": ((values, LABELS), frame[NAMES].to_numpy(str)),
        "pair of tables": ((X[["v"]], Y[["v"]]), (X[NAMES], Y[NAMES])),
    }[form]
    actual = fit(*data, **{keyword: given})
    assert_same_result(actual, fit(values, LABELS, **{keyword: np.arange(48) % 6}))
    assert list(actual.feature_names_in_) == ["v"]


def test_score_uses_the_names_again(frame):
    test = fit(frame, LABELS, strata=NAMES)
    assert test.score(frame, LABELS) == close_to(test.zscore_)


def test_a_table_of_another_length_is_refused(frame):
    with pytest.raises(ValueError, match=r"strata has shape.*length of 48"):
        fit(frame[["v"]], LABELS, strata=frame[NAMES][:40])
