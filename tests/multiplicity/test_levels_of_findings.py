"""A sentence about the data is held to a level that allows for all that was tried.

Most tests take the evidence's own p-value from SciPy, and check that the finding first
appears at that p-value times the number of comparisons.
"""

import warnings
from math import comb

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import sklearn_twosample as ts
from sklearn_twosample._compare.amounts import amounts_of
from sklearn_twosample._compare.aspects import Aspect
from sklearn_twosample._compare.comparison import Comparison
from sklearn_twosample._compare.correlations import changed_pairs
from sklearn_twosample._compare.effects import Effects, _largest_of, effects_of
from sklearn_twosample._compare.finding import Level
from sklearn_twosample._compare.scan import rare_findings
from sklearn_twosample._compare.sets import SetKind
from sklearn_twosample._compare.twofold import twofold_sets
from sklearn_twosample._geometry.ranks import Ranks
from sklearn_twosample._input.keywords import DesignVariables
from sklearn_twosample._input.records import plain_record
from sklearn_twosample._random import RandomStreams

#: The kinds of sentence that share a column's level.
KINDS = 6


def assert_first_found_at(alpha, is_found):
    assert is_found(alpha * 1.02)
    assert not is_found(alpha / 1.02)


def share_pvalue(x, y):
    """The G-test of two samples of flags, with Yates's correction."""
    table = [[np.sum(own), np.sum(~own)] for own in (x, y)]
    return stats.chi2_contingency(table, lambda_="log-likelihood").pvalue


def column(*samples, among=1, categories=0, **design):
    labels = np.repeat(range(len(samples)), list(map(len, samples)))
    record = plain_record(np.concatenate(samples).astype(float)) | {"among": among}
    if categories:
        names = [f"c{k}" for k in range(categories)]
        record["kind"] |= {"name": "category", "levels": names}
    return record, Comparison(labels, len(samples), DesignVariables(**design))


def of_kind(kind, record, comparison, alpha):
    """The findings that have this aspect, or this kind of set."""
    findings = comparison.findings(comparison.column(record, alpha))
    return [f for f in findings if f.aspect is kind or f.is_share_of(kind)]


def says(kind, record, comparison):
    """Whether it is found at a level; if so, its adjusted p-value must be that."""

    def is_found(alpha):
        findings = of_kind(kind, record, comparison, alpha)
        assert all(finding.pvalue <= alpha for finding in findings)
        if findings:
            assert min(finding.pvalue for finding in findings) > alpha / 1.05
        return bool(findings)

    return is_found


def flags(count, size=500):
    return np.arange(size) < count


def grid(size):
    return (np.arange(size) + 0.5) / size


def with_sentinel(count, size=2000):
    return np.r_[np.full(count, -999.0), grid(size - count)]


@pytest.mark.parametrize("among", [1, 200])
@pytest.mark.parametrize(("n_samples", "choices"), [(2, 1), (3, 3), (4, 4)])
def test_a_finding_allows_for_the_choice_of_column_and_sample(
    among, n_samples, choices
):
    x, rest = flags(200), [flags(280)] * (n_samples - 1)
    p = share_pvalue(x, np.concatenate(rest))
    is_found = says(SetKind.ONE_OF_TWO, *column(x, *rest, among=among))
    assert_first_found_at(p * KINDS * among * choices, is_found)


def test_a_category_allows_for_the_other_categories():
    x, y = np.repeat(range(5), 100), np.repeat(range(5), [160, 85, 85, 85, 85])
    is_found = says(SetKind.VALUE, *column(x, y, categories=5))
    assert_first_found_at(share_pvalue(x == 0, y == 0) * KINDS * 5, is_found)


def test_a_spike_allows_for_the_other_spikes():
    x, y = (np.r_[[0.3] * k, [0.6] * 50, grid(450 - k) + 1e-5] for k in (100, 160))
    p = share_pvalue(x == 0.3, y == 0.3)
    assert_first_found_at(p * KINDS * 2, says(SetKind.HEAP, *column(x, y)))


def test_a_range_allows_for_the_other_ranges():
    x, y = grid(500), np.r_[grid(420), 0.4 + 0.2 * grid(80)]
    record, comparison = column(x, y)
    spans = [f.rows[1:3] for f in of_kind(SetKind.RANGE, record, comparison, 0.5)]
    p = min(share_pvalue(*((a < v) & (v <= b) for v in (x, y))) for a, b in spans)
    # The ranges overlap, and count as 40.
    assert_first_found_at(p * KINDS * 40, says(SetKind.RANGE, record, comparison))


def test_a_second_mode_is_held_to_the_level_of_a_range():
    x = stats.norm.ppf(grid(1000))
    y = np.r_[stats.norm.ppf(grid(920)), 4.5 + stats.norm.ppf(grid(80)) / 3]
    record, comparison = column(x, y)
    (mode,) = of_kind(Aspect.SECOND_MODE, record, comparison, 0.05)
    p = 2 * stats.norm.sf(abs(mode.estimate.zscore()))
    assert mode.pvalue == pytest.approx(p * KINDS * 40, rel=0.5)
    assert_first_found_at(mode.pvalue, says(Aspect.SECOND_MODE, record, comparison))


@pytest.mark.parametrize(("n_missing", "parts"), [(0, 1), (100, 2)])
def test_a_rare_value_gets_its_part_of_the_level(n_missing, parts):
    x, y = with_sentinel(30), with_sentinel(3)
    p, missing = share_pvalue(x < 0, y < 0), np.full(n_missing, np.nan)
    is_found = says(SetKind.HEAP, *column(np.r_[x, missing], np.r_[y, missing]))
    # Far outliers take a fifth, and ranges take half of the rest.
    assert_first_found_at(p * KINDS * parts / 0.8 * 2, is_found)


def test_far_outliers_get_a_fifth_of_the_level():
    x, y = np.r_[-50 - grid(9), grid(1982), 50 + grid(9)], grid(2000)
    record, comparison = column(x, y)

    def is_found(alpha):
        findings = rare_findings(comparison.column(record, alpha))
        return any(finding.is_share_of(SetKind.FAR) for finding in findings)

    assert_first_found_at(5 * share_pvalue(abs(x) > 2, abs(y) > 2), is_found)


def spans_of(record, comparison, alpha):
    findings = twofold_sets(comparison.column(record, alpha), Level(alpha))
    return [finding.rows[1:3] for finding in findings]


@pytest.mark.parametrize("count", [3, 50])
def test_a_twofold_category_allows_for_the_other_categories(count):
    x, y = (np.r_[[0] * k, 1 + np.arange(2000 - k) % (count - 1)] for k in (30, 3))
    own = column(x, y, categories=count)
    p = share_pvalue(x == 0, y == 0)
    assert_first_found_at(p * count, lambda alpha: (0, 0) in spans_of(*own, alpha))


def test_a_twofold_range_allows_for_the_other_ranges():
    x, y = (np.r_[[3, 4] * k, np.arange(2000 - 2 * k) % 3] for k in (20, 3))
    own, p = column(x, y), share_pvalue(x > 2, y > 2)
    # Five values make 15 ranges, which share half of the level.
    assert_first_found_at(p * 30, lambda alpha: (2, np.inf) in spans_of(*own, alpha))


@pytest.mark.parametrize(("width", "verdict"), [(1, "undecided"), (30, "negligible")])
def test_a_rare_change_stops_a_verdict_alone_but_not_among_many(width, verdict):
    X, Y = np.tile(grid(2000)[:, None], (2, 1, width))
    X[:, 0], Y[:, 0] = with_sentinel(16), with_sentinel(1)
    test = ts.FeaturewiseTest(ts.RankTest(), min_effect=0.2, method="asymptotic")
    p = share_pvalue(X[:, 0] < 0, Y[:, 0] < 0)
    test.set_params(alpha=10 * p)
    assert test.fit(X, Y).results_["verdict"][0] == verdict


@pytest.mark.parametrize("count", [2, 50])
def test_opposite_shifts_allow_for_the_number_of_strata(count):
    # Every stratum has the values 0 to 39, so that ranks are as good as values.
    values = np.arange(40)
    high = np.isin(values, [0, 1, 2, *range(23, 40)])
    in_x = [high, ~high, *[values % 2 == 0] * (count - 2)]
    x, y = (np.concatenate([values[own == k] for own in in_x]) for k in (True, False))
    strata = np.tile(np.repeat(range(count), 20), 2)
    p = stats.ranksums(values[high], values[~high], alternative="greater").pvalue
    is_found = says(Aspect.OPPOSITE_SHIFTS, *column(x, y, strata=strata))
    assert_first_found_at(p * KINDS * count, is_found)


def test_a_changed_correlation_allows_for_every_pair_of_columns(rng, monkeypatch):
    levels = []
    monkeypatch.setattr(
        "sklearn_twosample._compare.comparison.changed_correlation",
        lambda pair, sides, level: levels.append(level.per_test),
    )
    candidates = {
        "names": list(range(10)),
        "values": rng.normal(size=(100, 10)),
        "in_x": flags(50, 100),
        "rows": np.arange(100),
        "n_input_rows": 100,
    }
    (pair,) = changed_pairs(candidates, 1)
    column(grid(50), grid(50))[1].correlation(pair, 0.05)
    # Dependence gets a third of the level.
    assert_allclose(levels, [0.05 / 3 / comb(10, 2)])


def amounts(record, comparison, alpha):
    return amounts_of(comparison.column(record, alpha))


def test_a_mean_allows_for_the_choice_of_column():
    x, y = grid(100), grid(100) + 0.16
    own, p = column(x, y, among=200), stats.ttest_ind(x, y, equal_var=False).pvalue
    assert_first_found_at(200 * p, lambda alpha: amounts(*own, alpha).mean_differs)


def test_the_share_above_zero_and_the_mean_there_each_get_half_of_the_level():
    x, y = np.r_[np.zeros(300), 1 + grid(200)], np.r_[np.zeros(240), 1.08 + grid(260)]
    own = column(x, y)
    of_share = share_pvalue(x > 0, y > 0)
    of_mean = stats.ttest_ind(x[x > 0], y[y > 0], equal_var=False).pvalue

    for k, p in enumerate([of_share, of_mean]):
        assert_first_found_at(
            2 * p, lambda a, k=k: amounts(*own, a).above_zero[k].is_shown
        )


def effect(n_sets, tail_factor=np.inf, df=1e12):
    """A gap of 0.4, with a standard error of 0.05."""
    fields = [0.4, 0.4, 0.05, n_sets, tail_factor, df, 0.4, 0]
    return Effects(*np.array(fields, float)[:, None])


@pytest.mark.parametrize("n_sets", [1, 31])
@pytest.mark.parametrize("n_samples", [1, 3])
def test_an_effect_allows_for_the_choice_of_set_sign_and_sample(n_sets, n_samples):
    found = effect(n_sets, df=50)
    found = _largest_of([found] * n_samples) if n_samples > 1 else found
    count, null = 2 * n_sets * n_samples, stats.t(50)
    assert_allclose(found.interval()[0], 0.4 - 0.05 * null.isf(0.025 / count))
    assert_allclose(found.pvalues(0.2), count * null.sf(4))


@pytest.mark.parametrize("n_samples", [1, 3])
def test_an_effect_over_countless_thresholds_has_kolmogorovs_bound(n_samples):
    found = _largest_of([effect(10**6, tail_factor=1)] * n_samples)
    # In the middle, a Brownian bridge has a standard deviation of a half.
    reach = 2 * stats.kstwobign.isf(0.025 / n_samples)
    assert_allclose(found.interval()[0], 0.4 - 0.05 * reach, rtol=1e-5)
    assert_allclose(found.pvalues(0.2), n_samples * stats.kstwobign.sf(2), rtol=1e-5)


def test_an_effect_counts_the_sets_that_it_chose_from():
    values, labels = np.tile(np.arange(200.0)[:, None] % 5, 2), np.repeat([0, 1], 100)
    streams = RandomStreams(0, 200)
    found = effects_of(values, Ranks(values), [1], labels, DesignVariables(), streams)
    # Five numbers have four thresholds, and five categories split in two in 15 ways.
    assert found.n_comparisons.tolist() == [4, 15]


def test_with_groups_an_effect_allows_for_more_than_kolmogorovs_bound(rng):
    values, labels = rng.normal(size=(400, 1)), np.repeat([0, 1], 200)
    design = DesignVariables(groups=np.arange(400) // 2)
    found = effects_of(values, Ranks(values), [], labels, design, RandomStreams(0, 400))
    # That bound is for independent rows, so with groups it is tripled.
    z = stats.norm.isf(stats.t.sf(4, found.df))
    pvalue = found.pvalues(found.size - 4 * found.error)
    assert_allclose(pvalue, 3 * stats.kstwobign.sf(z / 2), rtol=1e-5)


def report_of(samples, **parameters):
    labels = np.repeat(range(len(samples)), list(map(len, samples)))
    report = ts.TwoSampleReport(n_permutations=19, random_state=0, **parameters)
    with warnings.catch_warnings():
        # The report keeps its warnings, and the tests read them there.
        warnings.simplefilter("ignore", UserWarning)
        return report.fit(np.vstack(samples), labels).to_dict()


@pytest.mark.parametrize(("n_samples", "choices"), [(2, 1), (3, 3)])
def test_a_missing_share_allows_for_the_incomplete_columns(rng, n_samples, choices):
    samples = rng.normal(size=(n_samples, 100, 5))
    samples[:, :20, :4] = samples[0, :45, 0] = np.nan
    is_missing = np.isnan(samples[:, :, 0])
    p = share_pvalue(is_missing[0], is_missing[1:].ravel())

    def is_found(alpha):
        return any(own["differs"] for own in report_of(samples, alpha=alpha)["missing"])

    assert_first_found_at(p * 4 * choices, is_found)


@pytest.mark.parametrize(("n_samples", "size", "enough"), [(2, 128, 14), (3, 85, 15)])
def test_near_copies_allow_for_each_ordered_pair(rng, n_samples, size, enough):
    for count in enough - 1, enough:
        samples = rng.normal(size=(n_samples, size, 12))
        samples[1, :count] = samples[0, :count] + 1e-3
        table = [[count, size - count], [0, size]]
        p = stats.fisher_exact(table, alternative="greater").pvalue
        # Without the correction, both counts would be beyond chance.
        assert p < 1e-4
        is_beyond_chance = p * n_samples * (n_samples - 1) <= 1e-4
        is_said = any("near copies" in own for own in report_of(samples)["warnings"])
        assert is_said == is_beyond_chance == (count == enough)


@pytest.mark.parametrize(("width", "is_said"), [(12, True), (13, False)])
def test_a_column_that_splits_the_samples_allows_for_the_others(rng, width, is_said):
    samples = rng.normal(size=(2, 8, width))
    samples[:, :, 0] = np.arange(16).reshape(2, 8)
    assert (width / comb(16, 8) < 1e-3) == is_said
    assert bool(report_of(samples)["artefacts"]) == is_said
