"""Names and values in pictures, pages and JSON."""

import json

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import sklearn_twosample as ts

LABELS = np.arange(80) // 40
LONG = [f"{'warehouse/' * 8}{word}{'/shelf' * 8}" for word in ("north", "south")]


def report(*arguments):
    return ts.TwoSampleReport(n_permutations=99, random_state=0).fit(*arguments)


def axes(display, Z):
    test = ts.FeaturewiseTest(random_state=0).fit(Z, LABELS)
    return display.from_estimator(test, ax=Figure().subplots()).ax_


@pytest.mark.parametrize("name", ['size 12"', "'tis", "C:\\data", "2020"])
def test_an_axis_has_its_columns_name(name):
    assert axes(ts.SymmetryDisplay, pd.DataFrame({name: LABELS})).get_xlabel() == name


def test_long_names_stay_apart():
    Z = pd.DataFrame({"c": np.take(LONG, LABELS)})
    north, south = sorted(
        t.get_text() for t in axes(ts.SymmetryDisplay, Z).get_xticklabels()
    )
    assert "north" in north
    assert "south" in south
    ticks = axes(ts.FeaturewiseDisplay, pd.DataFrame(dict.fromkeys(LONG, LABELS)))
    assert len({tick.get_text() for tick in ticks.get_yticklabels()}) == 2
    samples = report(LABELS[:, None], Z.c).to_dict()["samples"]
    assert "north" in samples[0]["name"]
    assert len(samples[0]["name"]) <= 60


def test_any_name_and_value_can_be_written(tmp_path, rng):
    values = (rng.normal(size=(80, 2)) + 3 * LABELS[:, None]) * [1e-320, 1]
    Z = pd.DataFrame(values, columns=pd.Index(["\udcff", "a\0"], dtype=object))
    found = report(Z, LABELS)
    found.write_html(tmp_path / "page.html")
    assert "\\udcff" in (tmp_path / "page.html").read_text("utf-8")
    json.dumps(found.to_dict(), allow_nan=False, ensure_ascii=False).encode()
    found.summary().encode()


def test_typical_rows_keep_columns_of_one_name(rng):
    Z = pd.DataFrame(rng.normal(size=(80, 2)) + 3 * LABELS[:, None], columns=["x", "x"])
    values = report(Z, LABELS).to_dict()["typical_rows"][0]["values"]
    assert sorted(values) == ["x (column 0)", "x (column 1)"]


def test_the_last_second_of_the_calendar_is_a_date(rng):
    times = rng.integers(10**8, size=80).astype("M8[s]")
    times[:30] = "9999-12-31T23:59:59"
    assert "9999-12-31 23:59:59" in report(times[:40], times[40:])._repr_html_()


def test_only_a_spike_beside_a_histogram_is_named_with_an_equals_sign(rng):
    def tick_texts(values):
        ax = axes(ts.SymmetryDisplay, pd.DataFrame({"c": values}))
        return [tick.get_text() for tick in ax.get_xticklabels()]

    assert "= -999" in tick_texts(np.where(LABELS, -999, rng.normal(size=80)))
    assert "'exactly one'" in tick_texts(np.where(LABELS, "exactly one", "more"))
