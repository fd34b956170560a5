"""A shift within blocks is drawn in the aligned values."""

import json

import pytest
from estimators import seeded
from studies import centred, fitted, matched_sets, pairs, uneven_strata

import sklearn_twosample as ts

blocks = pytest.mark.parametrize(
    ("sampler", "name"),
    [(pairs, "pair"), (matched_sets, "group"), (uneven_strata, "stratum")],
)


@blocks
def test_display(sampler, name, ax, rng):
    study = Z, _, design = sampler(rng, shift=2, apart=1000)
    ts.SymmetryDisplay.from_estimator(fitted(seeded(ts.OmnibusTest()), study), ax=ax)
    assert ax.get_xlabel().endswith(f", less the mean of its {name}")
    values, (low, high) = centred(Z, *design.values()), ax.get_xlim()
    assert 2 * values.min() < low < 0 < high < 2 * values.max()


@blocks
def test_report(sampler, name, rng):
    study = sampler(rng, shift=2, apart=1000)
    report = fitted(seeded(ts.TwoSampleReport()), study)
    (column,) = json.loads(json.dumps(report.to_dict(), allow_nan=False))["columns"]
    assert column["sentences"][-1] == (
        f"The picture shows each value less the mean of its {name}."
    )
    ticks = [float(label) for _, label in column["picture"]["ticks"]]
    assert -5 < min(ticks) < 0 < max(ticks) < 5


def test_without_blocks_the_values_are_as_given(ax, rng):
    test = seeded(ts.OmnibusTest()).fit(*rng.normal([[100], [102]], size=(2, 40)))
    ts.SymmetryDisplay.from_estimator(test, ax=ax)
    assert "less the mean" not in ax.get_xlabel()
    assert ax.get_xlim()[0] > 90
