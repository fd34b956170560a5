"""Columns that were probably read wrongly."""

import io

import numpy as np
import pandas as pd
import polars as pl
import pytest

import sklearn_twosample as ts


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
    "convert", [lambda Z: Z, pl.from_pandas, lambda Z: Z.astype(object)]
)
def test_a_zone_in_one_sample_alone_warns(convert):
    hours = pd.date_range("2024-01-01 22:00", periods=40, freq="min", tz="US/Eastern")
    X, Y = (convert(pd.DataFrame({"at": t})) for t in (hours, hours.tz_localize(None)))
    with pytest.warns(UserWarning, match="'at' has a time zone in one sample"):
        test = ts.RankTest("mann_whitney").fit(X, Y)
    assert "2024-01-02 03:20 UTC" in " ".join(test.summary().split())
