"""Estimators under Dask, in threads, and under scikit-learn's global settings."""

import dataclasses
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import dask
import numpy as np
import pandas as pd
import pytest
from dask.base import tokenize
from estimators import DEFAULTS, draw, over, seeded
from released.study_fits import log
from sklearn import config_context
from sklearn.base import clone
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import sklearn_twosample as ts


@dataclasses.dataclass(repr=False, eq=False)
class LabelledEnergyTest(ts.EnergyTest):
    label: str = ""


def two_fits(estimator):
    if isinstance(estimator, ts.ChangePointDetector | ts.DriftMonitor):
        return [clone(estimator).fit(log(0, stop), time="day") for stop in (56, 63)]
    return [seeded(estimator).fit(*draw(estimator, shift=shift)) for shift in (0, 3)]


ESTIMATORS = [
    *DEFAULTS,
    ts.TwoSampleReport(),
    ts.ChangePointDetector(random_state=0),
    ts.DriftMonitor(random_state=0),
]


@over([*ESTIMATORS, LabelledEnergyTest()])
def test_dask_tells_two_fits_apart(test):
    fits = two_fits(test)
    assert tokenize(fits[0]) == tokenize(fits[0]) != tokenize(fits[1])
    summary = dask.delayed(lambda fit: fit.summary(), pure=True)
    texts = dask.compute(*map(summary, fits), scheduler="sync")
    assert list(texts) == [fit.summary() for fit in fits]


@over(ESTIMATORS)
def test_dask_hands_a_fit_back_whole(test):
    fit = two_fits(test)[0]
    assert dask.compute(fit, dask.delayed(1), scheduler="sync")[0] is fit


def test_a_dataclass_inherits_the_parameters_and_their_checks():
    test = LabelledEnergyTest(0.5, "old", n_permutations=9)
    expected = ts.EnergyTest(0.5, n_permutations=9).get_params() | {"label": "old"}
    assert test.get_params() == expected
    with pytest.raises(ValueError, match="'exponent' parameter"):
        test.set_params(exponent=3).fit(*draw(test))


class Waiting:
    """An array whose first reading waits, so that two fits surely overlap."""

    def __init__(self, values):
        self.values = values
        self.reached, self.go = threading.Event(), threading.Event()

    def __array__(self, dtype=None, copy=None):
        self.reached.set()
        assert self.go.wait(60)
        return self.values


def test_reports_in_threads_keep_their_warnings_apart(rng):
    labels, copied = np.arange(60) % 2, rng.normal(size=(30, 2)).repeat(2, axis=0)
    tables = Waiting(copied), Waiting(rng.normal(size=(60, 2)))
    with warnings.catch_warnings(record=True, action="always") as heard:
        with ThreadPoolExecutor(2) as pool:
            fits = []
            for table in tables:
                fits.append(
                    pool.submit(seeded(ts.TwoSampleReport()).fit, table, labels)
                )
                assert table.reached.wait(60)
            warnings.warn("meanwhile", stacklevel=1)
            for table, fit in zip(tables, fits, strict=True):
                table.go.set()
                fit.result()
        warnings.warn("afterwards", stacklevel=1)
    notes, no_notes = (fit.result().to_dict()["warnings"] for fit in fits)
    assert "The samples share rows" in notes[0]
    assert no_notes == []
    assert [str(w.message) for w in heard] == ["meanwhile", *notes, "afterwards"]


def test_one_fit_serves_many_threads():
    test = ts.OmnibusTest()
    X, Y = draw(test, shift=1)
    test = seeded(test).fit(X, Y)
    with ThreadPoolExecutor(4) as pool:
        answers = set(pool.map(lambda _: (test.summary(), test.score(X, Y)), range(8)))
    assert answers == {(test.summary(), test.zscore_)}


@pytest.mark.parametrize(
    "setting",
    [
        {"transform_output": "pandas"},
        {"transform_output": "polars"},
        {"print_changed_only": False},
        {"assume_finite": True, "working_memory": 1},
        {"enable_metadata_routing": True},
    ],
    ids=str,
)
@over(
    [
        ts.TwoSampleReport(),
        ts.OmnibusTest([ts.EnergyTest(), ts.MMDTest()]),
        ts.LocalTest(),
        ts.ClassifierTest(),
        ts.TwoSampleSearch(make_pipeline(StandardScaler(), ts.EnergyTest()), {}),
    ]
)
def test_global_settings_change_no_result(test, setting, rng):
    labels = np.arange(120) % 2
    table = pd.DataFrame(
        rng.normal(size=(120, 2)) + labels[:, None], columns=["a", "b"]
    )
    design = {"covariates": rng.normal(size=120)}

    def answer():
        fit = seeded(test).fit(table, labels, **design)
        return fit.pvalue_, fit.summary()

    expected = answer()
    with config_context(**setting):
        assert answer() == expected
