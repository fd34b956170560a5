"""A new kind of finding takes two files, and then every estimator says it."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import sklearn_twosample as ts
from sklearn_twosample._compare.aspects import TRAITS, Aspect
from sklearn_twosample._compare.finding import Level
from sklearn_twosample._compare.periods import changed_traits
from sklearn_twosample._words.findings import TRAIT_WORDS

#: By file: a line that is there, and one to add after it.
ADDITIONS = {
    "_compare/aspects.py": {
        "    MINUS_INFINITY = auto()\n": "    NEGATIVE = auto()\n",
        "    Aspect.INFINITY: np.isposinf,\n": "    Aspect.NEGATIVE: np.signbit,\n",
    },
    "_words/findings.py": {
        '    Aspect.INFINITY: "infinity",\n': '    Aspect.NEGATIVE: "negative",\n'
    },
}
PROGRAM = """
import json
import numpy as np
import sklearn_twosample as ts

rng, day = np.random.default_rng(0), np.arange(7000) // 100
is_refund = (day >= 50) & (rng.random(7000) < 0.2)
amounts = (rng.gamma(2, 20, 7000) * np.where(is_refund, -1, 1))[:, None]
report = ts.TwoSampleReport(random_state=0).fit(amounts[4500:5000], amounts[-500:])
detector = ts.ChangePointDetector(random_state=0).fit(amounts, time=day)
monitor = ts.DriftMonitor(random_state=0).fit(amounts[:5000], time=day[:5000])
monitor.partial_fit(amounts[5000:], time=day[5000:])
texts = [fitted.summary() for fitted in (report, detector, monitor)]
print(json.dumps([" ".join(text.split()) for text in texts]))
"""


def test_a_trait_added_to_two_files_is_said_by_all(tmp_path):
    package = tmp_path / "sklearn_twosample"
    shutil.copytree(Path(ts.__file__).parent, package)
    for name, additions in ADDITIONS.items():
        text = (package / name).read_text("utf-8")
        for line, addition in additions.items():
            assert text.count(line) == 1
            text = text.replace(line, line + addition)
        (package / name).write_text(text, "utf-8")
    output = subprocess.check_output([sys.executable, "-c", PROGRAM], cwd=tmp_path)
    report, detector, monitor = json.loads(output)
    assert "value is negative in 0% of X against 2" in report
    for text in detector, monitor:
        assert "the share of values that are negative went from " in text
    assert "the mean went from" in detector


def test_every_trait_has_its_words():
    assert set(TRAITS) == set(TRAIT_WORDS)


def test_infinite_values_are_not_told_as_a_move_of_the_finite_mean(rng):
    day = np.arange(4000) // 100
    values = np.where((day >= 25) & (rng.random(4000) < 0.2), np.inf, rng.random(4000))
    detector = ts.ChangePointDetector(random_state=0).fit(values[:, None], time=day)
    assert detector.movements_["aspect"] == ["infinity"]
    assert detector.movements_["after"][0] == np.isinf(values[day >= 25]).mean()
    display = ts.ChangePointDisplay.from_estimator(
        detector, values[:, None], time=day, ax=Figure().subplots()
    )
    assert display.curves["Column 0 is infinity"][-1] == np.isinf(values[-100:]).mean()


def test_the_monitor_does_not_tell_infinity_again_as_a_range(rng):
    day = np.arange(6000) // 100
    X = np.where((day >= 50) & (rng.random(6000) < 0.3), np.inf, rng.random(6000))[
        :, None
    ]
    monitor = ts.DriftMonitor(random_state=0).fit(X[:5000], time=day[:5000])
    (text,) = monitor.partial_fit(X[5000:], time=day[5000:]).results_["description"]
    assert text.startswith("the share of values that are infinity went from 0% to ")
    assert ";" not in text


def traits_found(hits, size=100):
    counts = {Aspect.INFINITY: np.array(hits, float)}
    return changed_traits(counts, np.full(len(hits), size, float), 20, Level(0.05), 0)


def test_a_trait_must_stand_out_from_rows_and_from_periods():
    assert traits_found([0] * 20 + [20] * 3)
    # One row is no change, however steady the periods before it.
    assert not traits_found([0] * 20 + [1])
    # Nor is a share that periods often had before.
    assert not traits_found([0, 60] * 10 + [60] * 3)


def test_periods_without_a_count_are_left_out():
    assert not traits_found([np.nan] * 20 + [20] * 3)
    assert traits_found([np.nan] * 10 + [0] * 10 + [20] * 3)
