"""The rules behind the verdicts, the artefacts and the near copies of a table."""

import numpy as np
import pandas as pd
import pytest
from compared import counted, normal, samples_of, uniform, with_value

import sklearn_twosample as ts
from sklearn_twosample._base import outcome_of
from sklearn_twosample._compare.artefacts import splitting_columns
from sklearn_twosample._compare.copies import near_copies
from sklearn_twosample._compare.strata import strata_estimates


def fitted(*samples, min_effect=0.1, nan_policy="include", **design):
    """A test of the columns of these samples."""
    table = pd.DataFrame(np.concatenate(samples))
    labels = counted(*map(len, samples)).astype(int)
    test = ts.FeaturewiseTest(
        min_effect=min_effect, nan_policy=nan_policy, n_permutations=39, random_state=0
    )
    return test.fit(table, labels, **design)


def verdict_of(test):
    """The first column's verdict, and any reason why it is undecided."""
    reasons = [note["reason"] for note in test._notes_ if note["index"] == 0]
    return test.results_["verdict"][0], reasons[0] if reasons else ""


def as_names(codes):
    return np.char.add("kind ", codes.astype(str))


def has_findings(test):
    return any(note["findings"] for note in test._notes_)


def spending(n_buyers, factor=1.0, size=4000):
    return with_value(factor * (1 + uniform(n_buyers)), 0, size - n_buyers)


class TestVerdicts:
    NEGLIGIBLE = "negligible", ""

    def test_an_identifier_is_undecided(self):
        names = as_names(np.arange(4000))
        test = fitted(names[:2000], names[2000:])
        assert verdict_of(test) == ("undecided", "unique")
        assert test.results_["effect_high"] == [1]

    def test_a_column_that_both_samples_all_but_lack_is_undecided(self):
        x = with_value([1.0], np.nan, 1999)
        assert verdict_of(fitted(x, x)) == ("undecided", "few")

    def test_a_column_that_one_sample_lacks_is_not_called_undecided(self):
        test = fitted(normal(200), np.full(200, np.nan))
        assert verdict_of(test) == ("differs", "")

    def test_a_sentinel_is_not_negligible(self):
        test = fitted(normal(2000), with_value(normal(1960), -99, 40))
        assert verdict_of(test) == ("undecided", "twofold")

    def test_a_wide_interval_needs_no_other_reason(self):
        test = fitted(normal(400), with_value(normal(380), -99, 20))
        assert verdict_of(test) == ("undecided", "")
        assert has_findings(test)

    def test_a_large_change_is_not_noted_as_hidden(self):
        assert not has_findings(fitted(counted(100), counted(80, 20)))

    def test_the_tails_of_a_shift_are_not_noted_as_hidden(self):
        assert not has_findings(
            fitted(uniform(2000), 1.08 * uniform(2000), min_effect=0)
        )

    def test_of_a_column_that_differs_a_value_that_both_have_is_not_noted(self):
        x, y = counted(900, 90, 10), counted(500, 420, 80)
        assert not has_findings(fitted(as_names(x), as_names(y)))

    def test_a_fifth_more_revenue_from_few_buyers_is_not_negligible(self):
        test = fitted(spending(600), spending(750))
        assert verdict_of(test) == ("undecided", "relative")

    def test_a_twentieth_more_is(self):
        x, y = (5 * counted(20_000 - k, k) for k in (8000, 8400))
        assert verdict_of(fitted(x, y)) == self.NEGLIGIBLE

    def test_so_is_a_fifth_more_that_chance_could_give(self):
        assert verdict_of(fitted(spending(50), spending(60))) == self.NEGLIGIBLE

    def test_a_mean_near_zero_does_not_move_by_a_share_of_itself(self):
        x, y = (counted(k, 3000, 1000 - k) - 1 for k in (450, 550))
        assert verdict_of(fitted(x, y)) == self.NEGLIGIBLE

    def test_where_most_rows_have_an_amount_the_effect_size_decides(self):
        x = -np.log(uniform(4000))
        assert verdict_of(fitted(x, 1.13 * x)) == self.NEGLIGIBLE

    def test_strata_that_may_cancel_are_not_negligible_even_among_many_columns(self):
        y = np.tile(normal(1000), (10, 2)).T
        x = y.copy()
        x[:, 0] += np.repeat([0.11, -0.11], 1000)
        test = fitted(x, y, strata=np.tile(np.repeat([0, 1], 1000), 2))
        assert verdict_of(test) == ("undecided", "opposite")
        assert not has_findings(test)

    def test_categories_that_cancel_are_not_said_to_be_above_or_below(self):
        x = as_names(np.r_[counted(600, 400), counted(400, 600)])
        strata = np.tile(np.repeat([0, 1], 1000), 2)
        assert not has_findings(fitted(x, np.roll(x, 1000), strata=strata))

    def test_of_several_samples_the_note_is_on_the_one_with_the_sentinel(self):
        x = with_value(normal(1900), -99, 100)
        (note,) = fitted(x, normal(2000), normal(2000))._notes_
        assert note["sample"] == 0

    def test_a_covariate_lends_a_yes_no_column_no_effect(self, rng):
        age = rng.normal(size=(400, 1))
        labels = rng.normal(size=400) < age[:, 0]
        flags = 1.0 * (np.arange(400) % 40 == 0)[:, None]
        test = ts.FeaturewiseTest(n_permutations=19, random_state=0)
        assert test.fit(flags, labels, covariates=age).results_["effect_size"] < 0.03

    def test_omitted_values_add_nothing_to_an_effect_size(self):
        x = with_value(normal(100), np.nan, 100)
        test = fitted(x, normal(100), nan_policy="omit")
        assert test.results_["effect_size"][0] < 0.01


class TestTheColumnDescribed:
    @staticmethod
    def described(X, Y, **design):
        test = ts.EnergyTest(n_permutations=19, random_state=0).fit(X, Y, **design)
        return outcome_of(test).explanation.column["index"]

    def test_it_is_not_a_row_number(self, rng):
        X, Y = rng.normal(size=(2, 100, 3))
        X[:, 0], Y[:, 0] = np.arange(200).reshape(2, 100)
        Y[:, 2] += 1
        assert self.described(X, Y) == 2

    def test_it_is_not_one_that_differs_only_as_the_strata_do(self, rng):
        strata = np.r_[counted(160, 40), counted(40, 160)]
        Z = rng.normal(size=(400, 2))
        Z[:, 0] += 9 * strata
        Z[200:, 1] += 0.7
        assert self.described(Z[:200], Z[200:], strata=strata) == 1

    def test_it_is_not_one_that_differs_only_as_a_few_groups_do(self, rng):
        groups = np.arange(400) // 20
        Z = rng.normal(size=(400, 2))
        Z[:, 0] = np.r_[normal(10), normal(10) + 0.9][groups]
        Z[200:, 1] += 0.6
        assert self.described(Z[:200], Z[200:], groups=groups) == 1

    def test_a_sure_rare_change_is_not_lost_among_larger_gaps_of_chance(self, rng):
        X, Y = rng.normal(size=(2, 500, 10))
        X[:, 9], Y[:, 9] = counted(500), counted(480, 20)
        assert self.described(X, Y, strata=np.arange(1000) % 2) == 9


class TestArtefacts:
    @staticmethod
    def is_artefact(x, y):
        X, Y = (pd.DataFrame({"u": u, "v": np.cos(np.arange(len(u)))}) for u in (x, y))
        return splitting_columns(samples_of(X, Y)) == [0]

    def test_a_measurement_that_tells_the_samples_apart_is_none(self, rng):
        assert not self.is_artefact(rng.normal(size=30), rng.normal(20, size=30))

    def test_a_rising_clock_is_one(self):
        assert self.is_artefact(uniform(30), 1 + uniform(30))

    def test_so_are_shuffled_row_numbers(self, rng):
        assert self.is_artefact(rng.permutation(30), 30 + rng.permutation(30))

    def test_the_only_column_is_none(self):
        assert not splitting_columns(samples_of(uniform(30), 1 + uniform(30)))

    def test_a_batch_is_one_and_an_identifier_is_none(self):
        assert self.is_artefact(["a", "b"] * 15, ["c", "d"] * 15)
        names = [f"order {k}" for k in range(60)]
        assert not self.is_artefact(names[:30], names[30:])


def test_a_persons_name_does_not_stand_for_its_column_in_the_strata():
    names = ["Ada"] * 4 + ["other"] * 33 + ["Bo", "Cy", "Di"]
    samples = samples_of(pd.DataFrame(names), counted(20, 20), strata=np.arange(40) % 2)
    first = np.zeros(1, int)
    assert strata_estimates(samples, first, first).levels == ["other"]


class TestNearCopies:
    @pytest.fixture
    def X(self, rng):
        return rng.normal(size=(128, 8))

    def test_the_second_sample_is_taken_for_the_copy(self, X):
        copies = near_copies(samples_of(X, X + 1e-3), 0)
        assert (copies.sample, copies.source) == (1, 0)

    def test_a_row_number_does_not_hide_them(self, X):
        Z = np.column_stack([np.vstack([X, X + 1e-3])[:, :3], np.arange(256)])
        assert near_copies(samples_of(Z[:128], Z[128:]), 0)

    @pytest.mark.parametrize(
        "design",
        [
            {"paired": True},
            {"weights": 1 + uniform(256)},
            {"strata": np.tile(np.arange(128), 2)},
        ],
        ids=["pairs", "reweighted rows", "matched sets"],
    )
    def test_rows_that_are_alike_on_purpose_are_none(self, X, design):
        assert near_copies(samples_of(X, X + 1e-3, **design), 0) is None
