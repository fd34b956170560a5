"""The one function that words a finding, and the one that writes a value."""

import numpy as np
import pandas as pd
import pytest

import sklearn_twosample as ts
from sklearn_twosample._compare.aspects import Aspect, Measure
from sklearn_twosample._compare.estimate import Estimate
from sklearn_twosample._compare.finding import Finding
from sklearn_twosample._compare.scale import Scale
from sklearn_twosample._compare.sets import MISSING, RowSet, SetKind
from sklearn_twosample._input.coding import Kind
from sklearn_twosample._words.findings import clause
from sklearn_twosample._words.paragraphs import paragraph
from sklearn_twosample._words.voices import BetweenSamples, OverTime

SHARES, SAMPLES = Estimate.of_figures(0.1, 0.3), BetweenSamples(("X", "Y"))


@pytest.mark.parametrize("kind", SetKind)
@pytest.mark.parametrize("voice", [SAMPLES, OverTime()])
def test_the_share_of_every_kind_of_set_has_words_in_both_voices(kind, voice):
    finding = Finding(Aspect.SHARE, SHARES, rows=RowSet(kind, 2.0, 2.0, "name"))
    text = clause(finding, Scale(), voice)
    assert "10%" in text
    assert "30%" in text
    assert "None" not in text


def test_missing_values_are_no_example_of_many_categories():
    many = Finding(Aspect.MANY_SHARES, SHARES, details=(40,))
    for rows, n_sentences in (RowSet.of_value(3), 1), (MISSING, 2):
        findings = [many, Finding(Aspect.SHARE, SHARES, rows=rows)]
        assert len(paragraph(findings, Scale(), SAMPLES)) == n_sentences


def test_a_finding_is_the_same_after_it_is_stored():
    estimate = Estimate(1.0, 2.0, -1.0, 0.1, 9.0, 0.5)
    finding = Finding(
        Aspect.SHIFT, estimate, 0.01, MISSING, 0.2, Measure.MEDIAN, (3,), 7
    )
    assert Finding.restored(finding.stored()) == finding


def test_the_detector_and_the_monitor_write_a_duration_alike(rng):
    day = np.arange(3500) // 50
    minutes = np.where(day < 50, 90, 150) + np.tile(np.arange(-24.5, 25), 70)
    log = pd.DataFrame({"wait": pd.to_timedelta(minutes, unit="min"), "day": day})
    detector = ts.ChangePointDetector(random_state=0).fit(log, time="day")
    monitor = ts.DriftMonitor(random_state=0).fit(log[day < 50], time="day")
    for fitted in detector, monitor.partial_fit(log[day >= 50]):
        text = " ".join(fitted.summary().split())
        assert "the mean went from 90 min to 150 min" in text


def test_durations_that_lie_far_apart_each_get_a_unit():
    scale = Scale(Kind("time", form="duration"), spread=0.02)
    means = Finding(Aspect.MEAN, Estimate.of_figures(0.0399, 4179.4))
    assert clause(means, scale, OverTime()) == "the mean went from 39.9 ms to 69.7 min"
