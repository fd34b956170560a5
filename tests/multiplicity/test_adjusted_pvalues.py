"""Adjusted p-values, against the corrections written out one step at a time."""

from itertools import combinations

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import sklearn_twosample as ts
from sklearn_twosample._calibration import statistic
from sklearn_twosample._calibration.combination import HarmonicMean
from sklearn_twosample._calibration.multiplicity import holm, member_results
from sklearn_twosample._calibration.resampled import Resampled, Tail
from sklearn_twosample._calibration.step_down import StepDown
from sklearn_twosample._combined import max_t
from sklearn_twosample._local import regions
from sklearn_twosample._local.rows import LargestExcess
from sklearn_twosample._statistics.many_samples import one_vs_rest

TAIL = 1e-8
RANK_SUM = ts.RankTest("mann_whitney")


def literal_holm(pvalues):
    result, largest = np.empty(len(pvalues)), 0
    for place, j in enumerate(np.argsort(pvalues)):
        largest = max(largest, (len(pvalues) - place) * pvalues[j])
        result[j] = min(largest, 1)
    return result


def literal_step_down(evidence, tolerance=1e-9):
    """Westfall and Young's, for shape (labellings, members), the observed first."""
    order = np.argsort(-evidence[0], kind="stable")
    result, largest = np.empty(len(order)), 0
    for place, j in enumerate(order):
        best_of_rest = evidence[:, order[place:]].max(axis=1)
        largest = max(largest, np.mean(best_of_rest >= evidence[0, j] - tolerance))
        result[j] = largest
    return result


CORRECTIONS = pytest.mark.parametrize(
    ("correction", "literal"),
    [
        ("westfall-young", literal_holm),
        ("benjamini-hochberg", stats.false_discovery_control),
    ],
    ids=["holm", "benjamini-hochberg"],
)


def shifted(rng, shifts, size=60):
    X, Y = rng.normal(size=(2, size, len(shifts)))
    return X, Y + shifts


def test_holm_multiplies_by_the_number_of_hypotheses_left():
    assert_allclose(holm(np.array([0.04, 0.001, 0.01])), [0.04, 0.003, 0.02])


def test_holm_never_lets_weaker_evidence_overtake_stronger():
    assert_allclose(holm(np.array([0.021, 0.02, 0.022])), [0.06, 0.06, 0.06])
    assert_allclose(holm(np.array([0.6, 0.7])), [1, 1])


def test_the_step_down_never_lets_weaker_evidence_overtake_stronger():
    step_down = StepDown(np.array([3.0, 1.0, 4.0, 2.0]), scale=0.0)
    counts = np.array([6, 4, 30, 20])
    assert_allclose(step_down.pvalues(counts, 100), [0.06, 0.3, 0.06, 0.3])


def test_the_step_down_ties_what_differs_only_by_rounding():
    observed, draws = np.array([0.1 + 0.2 - 0.3]), np.zeros((5, 1))
    assert StepDown(observed, scale=0.0).count(draws) == 0
    assert StepDown(observed, scale=0.3).count(draws) == 5


def test_columns_are_stepped_down_over_every_split():
    # Each column's ranks in X. The first two nearly tie, so the order has to be kept.
    ranks = [0, 1, 2, 3, 6], [9, 8, 7, 5, 4], [0, 1, 3, 5, 8], [0, 3, 4, 7, 9]
    rng = np.random.default_rng(0)
    X = np.transpose([rng.permutation(own) for own in ranks])
    Y = np.transpose([rng.permutation(np.setdiff1d(range(10), own)) for own in ranks])
    Z = np.vstack([X, Y])
    sums = np.array([Z[list(rows)].sum(axis=0) for rows in combinations(range(10), 5)])
    test = ts.FeaturewiseTest(RANK_SUM, method="exact", random_state=0).fit(X, Y)
    assert_allclose(test.adjusted_pvalues_, literal_step_down(np.abs(sums - 22.5)))
    assert test.pvalue_ == pytest.approx(test.adjusted_pvalues_.min())


def test_each_sample_against_the_rest_is_stepped_down(rng):
    terms = rng.normal(size=(500, 4))
    terms[0] = 2.0, 0.3, 2.02, 1.98
    z = (terms - terms.mean(axis=0)) / terms[1:].std(axis=0)
    assert_allclose(one_vs_rest(terms)["pvalue"], literal_step_down(z))


def drawn_members(rng, observed):
    values = rng.normal(size=(len(observed), 500))
    values[:, 0] = observed
    parts = [Resampled(own, own, np.zeros(500), None, "permutation") for own in values]
    return values, parts


def test_the_members_of_a_combination_are_stepped_down(rng):
    values, parts = drawn_members(rng, [1.8, 0.3, 1.82, 1.78])
    expected = literal_step_down(stats.rankdata(values, axis=1).T)
    assert_allclose(member_results(parts)["adjusted_pvalue"], expected)


def test_rows_are_stepped_down_over_every_row_and_sample(rng, monkeypatch):
    drawn, draw = [], LargestExcess.draw

    def recording(self, batch):
        drawn.extend(self.scores(batch.source)(batch))
        return draw(self, batch)

    monkeypatch.setattr(LargestExcess, "draw", recording)
    test = ts.LocalTest(n_permutations=999, random_state=0)
    test.fit(*shifted(rng, [1.0, 0], size=40))
    expected = literal_step_down(np.vstack(drawn).astype(float), 1e-4).reshape(2, 80)
    assert_allclose(test.row_pvalues_, np.r_[expected[0, :40], expected[1, 40:]])
    assert test.pvalue_ <= test.row_pvalues_.min() < 0.05


def test_heterogeneity_is_adjusted_for_the_columns(rng):
    strata = np.arange(120) % 3
    X, Y = rng.normal(size=(2, 120, 5))
    Y[strata == 0, :2] += 1.2, 0.8
    Z, labels = np.vstack([X, Y]), np.repeat([0, 1], 120)

    def results(columns):
        report = ts.TwoSampleReport(n_permutations=19, random_state=0)
        found = report.fit(Z[:, columns], labels, strata=np.tile(strata, 2))
        first = np.unique(found.strata_results_["feature"], return_index=True)[1]
        keys = "heterogeneity_pvalue", "differs_between_strata"
        return [found.strata_results_[key][first] for key in keys]

    alone = np.concatenate([results([j])[0] for j in range(5)])
    pvalues, differs = results(range(5))
    assert_allclose(pvalues, literal_holm(alone))
    assert differs.tolist() == (literal_holm(alone) <= 0.05).tolist()
    assert 0 < differs.sum() < np.sum(alone <= 0.05)


@pytest.mark.parametrize(("reference", "n_pairs"), [(None, 6), (0, 3)])
def test_pairs_of_samples_are_adjusted_by_holm(rng, reference, n_pairs):
    labels = np.repeat(range(4), 20)
    Z = rng.normal(size=(80, 1)) + (labels == 3)[:, None]
    test = ts.PostHocTest(
        ts.EnergyTest(), reference, n_permutations=999, random_state=0
    ).fit(Z, labels)
    own = test.results_["pvalue"]
    assert_allclose(test.results_["adjusted_pvalue"], literal_holm(own))
    assert test.pvalue_ == pytest.approx(n_pairs * own.min())
    binomial_error = np.sqrt(own.min() * (1 - own.min()) / 999)
    assert test.pvalue_error_ == pytest.approx(n_pairs * binomial_error)


@CORRECTIONS
def test_asymptotic_columns_are_adjusted(rng, correction, literal):
    X, Y = shifted(rng, [0.7, 0.6, 0.3, 0, 0, 0])
    test = ts.FeaturewiseTest(RANK_SUM, correction=correction, method="asymptotic")
    own = stats.mannwhitneyu(X, Y, method="asymptotic").pvalue
    assert_allclose(test.fit(X, Y).adjusted_pvalues_, literal(own))
    assert test.pvalue_ == pytest.approx(6 * own.min())


def test_a_column_with_missing_values_pays_for_its_two_tests(rng):
    X, Y = shifted(rng, [0.7, 0.7])
    X[:10, 0] = Y[:10, 0] = np.nan
    test = ts.FeaturewiseTest(RANK_SUM, method="asymptotic", nan_policy="include")
    own = stats.mannwhitneyu(X, Y, method="asymptotic", nan_policy="omit").pvalue
    assert_allclose(test.fit(X, Y).pvalues_, own * [2, 1])


def test_permuted_columns_are_adjusted_by_benjamini_hochberg(rng):
    test = ts.FeaturewiseTest(
        correction="benjamini-hochberg", n_permutations=999, random_state=0
    ).fit(*shifted(rng, [0.7, 0.6, 0.3, 0, 0, 0]))
    assert_allclose(
        test.adjusted_pvalues_, stats.false_discovery_control(test.pvalues_)
    )


@CORRECTIONS
def test_exceeding_min_effect_is_adjusted_for_the_columns(rng, correction, literal):
    X, Y = shifted(rng, [1.3, 0.85, 0.8, 0.75, 0.7, 0, 0, 0], size=200)

    def fitted(columns):
        return ts.FeaturewiseTest(
            RANK_SUM, correction=correction, min_effect=0.15, method="asymptotic"
        ).fit(X[:, columns], Y[:, columns])

    alone = np.concatenate([fitted([j])._effect_pvalues_ for j in range(8)])
    test = fitted(range(8))
    assert_allclose(test._effect_pvalues_, literal(alone))
    assert test.get_support().tolist() == (literal(alone) <= 0.05).tolist()


@pytest.fixture
def known_tail(monkeypatch):
    """Splitting is noisy enough to hide a small factor, so it gives a fixed answer."""
    for module in statistic, max_t:
        monkeypatch.setattr(module, "splitting", lambda *_: Tail(TAIL, 0.1))


@pytest.mark.usefixtures("known_tail")
def test_a_far_tail_is_multiplied_by_the_number_of_columns(rng):
    test = ts.FeaturewiseTest(n_permutations="auto", random_state=0)
    test.fit(*shifted(rng, [3, 0, 0, 0, 0, 0, 0], size=30))
    found = test.pvalues_[0], test.adjusted_pvalues_[0], test.pvalue_
    assert_allclose(found, [TAIL, 7 * TAIL, 7 * TAIL])


def test_a_far_tail_is_divided_by_the_weight_of_its_member(rng):
    class Member:
        def tail(self, resampled, rng):
            return Tail(TAIL, 0.1)

    values, parts = drawn_members(rng, [9, 8, 0])
    combination = HarmonicMean([Member()] * 3, np.array([0.1, 0.2, 0.7]), None)
    whole = Resampled(*values, None, "permutation", members=tuple(parts))
    # Of the two strong members, the heavier gives the better bound.
    assert_allclose(combination.tail(whole, rng).pvalue, TAIL / 0.2)


def mean_gap(x, y):
    return x.mean() - y.mean()


@pytest.mark.usefixtures("known_tail")
@pytest.mark.parametrize(("alternative", "tails"), [("less", 1), ("two-sided", 2)])
def test_a_far_tail_is_doubled_if_both_tails_count(rng, alternative, tails):
    test = ts.PermutationTest(
        mean_gap, alternative=alternative, n_permutations="auto", random_state=0
    )
    assert_allclose(test.fit(*shifted(rng, [3], size=20)).pvalue_, tails * TAIL)


def test_a_counted_tail_is_doubled_if_both_tails_count(rng):
    x, y = (own.ravel() for own in shifted(rng, [1.5], size=5))
    test = ts.PermutationTest(mean_gap, alternative="two-sided", method="exact")
    expected = stats.permutation_test((x, y), mean_gap).pvalue
    assert test.fit(x[:, None], y[:, None]).pvalue_ == pytest.approx(expected)


@pytest.mark.parametrize(
    ("held_out", "kept"),
    [
        ([3, 6, 0], [3, 3]),
        ([6, 3, 0], [6, 3]),
        # The second is one-sidedly significant, and the third is never reached.
        ([6, 1.8, 6, 0], [6]),
    ],
)
def test_rules_are_tested_in_a_fixed_sequence(rng, monkeypatch, held_out, kept):
    X, Y = rng.random(size=(2, 400, 2))
    X[:70, 0] += 2
    Y[:70, 1] += 2
    # Each rule is scored twice: on all the held-out rows, and outside earlier rules.
    zscores = iter(np.repeat(held_out, 2))
    finder = regions._RegionFinder
    monkeypatch.setattr(finder, "held_out_zscore", lambda *_: next(zscores))
    found = ts.LocalTest(n_permutations=19, random_state=0).fit(X, Y).regions_
    assert_allclose(np.sort(found["pvalue"]), 2 * stats.norm.sf(kept))


def test_the_search_for_rules_finds_few_in_noise(rng):
    # The best of so many rules looks significant on the rows that chose it.
    test = ts.LocalTest(n_permutations=19, random_state=0)
    fits = (test.fit(*rng.normal(size=(2, 100, 20))) for _ in range(12))
    assert sum(bool(fit.regions_["rule"]) for fit in fits) <= 2
