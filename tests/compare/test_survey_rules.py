"""The rules by which the report chooses its sentences, rows, rules and plots."""

import numpy as np
import pandas as pd
import pytest
from compared import counted, normal, samples_of, uniform, with_value

import sklearn_twosample as ts
from sklearn_twosample._survey.sections import regions_of
from sklearn_twosample._words.columns import DIFFERS_IN_NO_ONE_WAY, NO_SHARED_VALUE
from sklearn_twosample._words.verdicts import EVEN_SO

# Samples without noise look like copies of each other.
pytestmark = pytest.mark.filterwarnings("ignore:Rows of .* are near copies")


def content_of(columns, sizes, min_effect=0.1, **design):
    """The report on a table whose samples, of these sizes, follow one another."""
    report = ts.TwoSampleReport(min_effect, n_permutations=39, random_state=0)
    labels = counted(*sizes).astype(int)
    return report.fit(pd.DataFrame(columns), labels, **design).to_dict()


def card_text(content, name):
    (card,) = (card for card in content["columns"] if card["name"] == name)
    return " ".join(card["sentences"])


def shuffled(*samples):
    """The samples one after another, each in a random order that its values fix."""
    rng = np.random.default_rng(int(1e6 * abs(np.nansum(np.abs(samples[0])))))
    return np.concatenate([rng.permutation(sample) for sample in samples])


@pytest.fixture(scope="module")
def shop():
    """Columns of 1,500 rows a sample, which differ in one way each."""
    size = 1500
    columns = {
        "batch": np.repeat(["a", "b", "c", "d"], size // 2),
        "row": np.arange(2 * size),
        "moved": shuffled(normal(size), with_value(normal(size - 40) + 1, -99, 40)),
        "nudged": shuffled(normal(size) + 5, normal(size) + 5.2),
        "revenue": shuffled(
            *(with_value(1 + uniform(k), 0, size - k) for k in (150, 230))
        ),
        "ratio": shuffled(normal(size) + 9, np.r_[normal(size - 1) + 9, np.inf]),
    }
    return content_of(columns, [size, size], min_effect=0.15)


class TestCards:
    def test_a_batch_is_told_in_one_sentence(self, shop):
        assert card_text(shop, "batch") == NO_SHARED_VALUE

    def test_a_negligible_column_gets_no_findings(self, shop):
        assert "shifted" not in card_text(shop, "nudged")

    def test_a_sentinel_is_named_once(self):
        values = shuffled(normal(1000), with_value(normal(920), -99, 80))
        content = content_of({"u": values}, [1000, 1000])
        assert card_text(content, "u").count("exactly -99") == 1

    def test_the_highlights_skip_artefacts_and_tell_a_hidden_lift(self, shop):
        highlights = " ".join(shop["highlights"])
        assert "'row'" not in highlights
        assert "'revenue': The mean" in highlights

    def test_the_only_column_has_its_mean_told_though_nothing_differs(self):
        content = content_of({"u": np.r_[normal(50), normal(50) + 0.1]}, [50, 50])
        assert "mean" in content["highlights"][0]
        assert not content["typical_rows"]

    def test_a_sentinel_is_told_of_the_sample_that_has_it(self):
        values = shuffled(
            normal(900), normal(900) + 0.1, with_value(normal(870), -99, 30)
        )
        content = content_of({"u": values}, [900] * 3, min_effect=0.2)
        assert "exactly -99 in 3.3% of class 2" in card_text(content, "u")

    def test_a_sentinel_is_told_though_the_overall_test_finds_nothing(self, rng):
        values = rng.normal(size=(4000, 3))
        values[:16, 0] = 0.5
        content = content_of(values, [2000, 2000])
        assert not content["differs"]
        assert EVEN_SO in content["evidence"]

    def test_a_column_that_is_not_shown_to_differ_gets_no_findings(self):
        # By chance alone, the scan finds a spread in these.
        values = np.random.default_rng(139).normal(size=200)
        assert "spread" not in card_text(content_of({"u": values}, [100, 100]), "u")

    def test_a_faint_difference_is_not_called_none(self):
        values = np.r_[counted(*[30] * 6), counted(*[41, 19] * 3)]
        content = content_of({"u": pd.Categorical(values)}, [180, 180])
        assert card_text(content, "u") == DIFFERS_IN_NO_ONE_WAY

    def test_a_mean_that_differs_needs_no_more_words(self):
        content = content_of({"u": np.r_[normal(100), normal(100) + 0.37]}, [100, 100])
        assert card_text(content, "u").startswith("The mean is 0.37 higher")


class TestSections:
    def test_typical_rows_show_only_the_columns_that_differ(self, shop):
        assert {name for row in shop["typical_rows"] for name in row["values"]} == {
            "moved"
        }

    def test_typical_rows_are_chosen_by_those_columns(self, shop):
        values = [float(row["values"]["moved"]) for row in shop["typical_rows"]]
        assert -9 < min(values[:3]) <= max(values[:3]) < -1

    def test_a_typical_row_of_y_is_counted_in_y(self):
        x, y = normal(50), normal(50) + 3
        report = ts.TwoSampleReport(n_permutations=39, random_state=0).fit(x, y)
        row = report.to_dict()["typical_rows"][-1]
        assert float(*row["values"].values()) == pytest.approx(y[row["row"]], rel=1e-4)

    def test_no_rule_is_about_an_artefact(self, shop):
        assert shop["regions"]
        assert not any("row" in region["rule"] for region in shop["regions"])
        assert not any("batch" in region["rule"] for region in shop["regions"])

    def test_one_column_gets_no_rules(self):
        assert not regions_of(samples_of(normal(100), normal(100) + 3), 0, 0.05)

    def test_a_pair_is_told_once_for_several_samples(self, rng):
        values = rng.normal(size=(600, 2))
        values[:200, 1] += 3 * values[:200, 0]
        assert len(content_of(values, [200] * 3)["dependence"]) == 1


@pytest.fixture(scope="module")
def forest_plots():
    """Of four sites: with no effect, a large one, much noise, and a single pair."""
    sites = counted(100, 100, 4, 1).astype(int)
    placebo = np.r_[normal(100), normal(100), 20 * normal(4), 0]
    drug = placebo + np.array([0.01, 2, 5, 1])[sites]
    columns = {"score": np.r_[drug, placebo], "age": np.cos(np.arange(410))}
    strata = np.array(["Ayr", "Ely", "Rye", "Wye"])[np.tile(sites, 2)]
    return content_of(columns, [205, 205], strata=strata)["strata"]


class TestForestPlots:
    def test_a_column_with_no_difference_gets_none(self, forest_plots):
        assert [plot["name"] for plot in forest_plots] == ["score"]

    def test_a_stratum_with_no_interval_is_left_out(self, forest_plots):
        assert forest_plots[0]["strata"] == ["Ayr", "Ely", "Rye"]

    def test_the_surest_strata_are_named_and_not_the_noisiest(self, forest_plots):
        sentence = forest_plots[0]["sentence"]
        assert "'Ely'" in sentence
        assert "'Rye'" not in sentence
