import numpy as np
import pandas as pd
import pytest
from scipy import stats

import sklearn_twosample as ts
from sklearn_twosample._compare.estimate import Estimate
from sklearn_twosample._compare.strata import heterogeneity_pvalue


def trial(lift, size=900):
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"site": rng.choice(["Oslo", "Lima", "Pune"], size)})
    arm = rng.choice(["drug", "placebo"], size)
    effect = (arm == "drug") * (1 + lift * (table.site == "Lima"))
    table["score"] = effect + rng.normal(size=size) + 4 * (table.site == "Oslo")
    table["cured"] = np.where(rng.random(size) < 0.3, "yes", "no")
    return table, arm


def fitted(table, arm, **design):
    return ts.TwoSampleReport(n_permutations=99, random_state=0).fit(
        table, arm, **design
    )


@pytest.mark.parametrize("lift", [0, 1])
def test_each_stratum_has_its_welch_interval(lift):
    table, arm = trial(lift)
    report = fitted(table, arm, strata="site")
    results = pd.DataFrame(report.strata_results_).set_index(["feature", "stratum"])
    for site, rows in table.groupby("site"):
        x, y = (rows[arm[rows.index] == name] for name in ("drug", "placebo"))
        line = results.loc["score", site]
        interval = stats.ttest_ind(x.score, y.score, equal_var=False)
        assert line.n_rows == len(rows)
        assert line.mean_difference_low == pytest.approx(
            interval.confidence_interval()[0]
        )
        assert line.differs_between_strata == bool(lift)
        line = results.loc["cured", site]
        gap = np.mean(x.cured == line.level) - np.mean(y.cured == line.level)
        assert line.mean_difference == pytest.approx(gap)
    summary = " ".join(report.summary().split())
    assert ("varies between strata" in summary and "in 'Lima'" in summary) == bool(lift)
    assert "Stratum by stratum" in report._repr_html_()
    ax = ts.ForestDisplay.from_estimator(report, "score").ax_
    drawn = results.loc["score"].mean_difference
    assert [label.get_text() for label in ax.get_yticklabels()] == list(drawn.index)
    assert ax.collections[1].get_offsets()[:, 0].tolist() == list(drawn)


def test_two_strata_give_welchs_t_test_of_their_effects():
    x, y = np.random.default_rng(0).normal(size=(2, 12)) * [[1], [3]]
    parts = [[0, 0, own.mean(), stats.sem(own), 11, 1] for own in (x, y)]
    expected = stats.ttest_ind(x, y, equal_var=False).pvalue
    found = heterogeneity_pvalue(Estimate(*np.transpose(parts)))
    assert found == pytest.approx(expected)


def test_crossed_strata_are_named_and_those_of_covariates_are_not():
    table, arm = trial(0, 400)
    table["age"] = np.random.default_rng(1).normal(size=400)
    report = fitted(table, arm, strata=["site", "cured"], covariates=["age"])
    assert sorted(report.strata_results_["stratum"])[:2] == ["Lima, no", "Lima, yes"]
    assert len(report.strata_results_["stratum"]) == 6
    report = fitted(table, arm, covariates=["age"])
    with pytest.raises(ValueError, match="fitted with strata"):
        ts.ForestDisplay.from_estimator(report)
