"""Strata, groups, pairs, weights and k samples, for every test."""

from functools import partial
from itertools import combinations, permutations, product

import literal
import numpy as np
import pandas as pd
import pytest
from estimators import (
    DEFAULTS,
    EVERY,
    assert_same_result,
    draw,
    methods_of,
    over,
    seeded,
    width_for,
)
from numpy.testing import assert_allclose
from scipy import stats
from scipy.spatial.distance import cdist
from skbio import DistanceMatrix
from skbio.stats.distance import permanova
from sklearn.datasets import load_iris
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import sklearn_twosample as ts

#: Labels, and the design of their rows.
DESIGNS = {
    "strata": ([0, 0, 0, 1, 0, 1, 1, 1], {"strata": [0, 0, 0, 0, 1, 1, 1, 1]}),
    "pairs": ([0, 1] * 4, {"groups": [0, 0, 1, 1, 2, 2, 3, 3]}),
    "clusters": ([0, 0, 0, 0, 1, 1, 1, 1, 1], {"groups": [0, 0, 1, 2, 3, 4, 4, 4, 5]}),
    "partly paired": (
        [0, 1, 1, 0, 1, 0, 0, 1, 1],
        {"groups": [0, 0, 0, 1, 1, 2, 3, 4, 4]},
    ),
    "clusters in strata": (
        [0, 0, 0, 1, 0, 1, 1, 1, 1],
        {"groups": [0, 0, 1, 2, 3, 4, 4, 5, 5], "strata": [0, 0, 0, 0, 1, 1, 1, 1, 1]},
    ),
    "three samples": ([0, 1, 2] * 3, {"groups": [0, 0, 0, 1, 1, 1, 2, 2, 2]}),
}
WEIGHTED = [
    ts.EnergyTest(),
    ts.EnergyTest(n_components=16),
    ts.MMDTest(),
    *map(ts.ECDFTest, ["ks", "ad", "dts"]),
    ts.RankTest("mann_whitney"),
    *map(ts.ContingencyTest, ["chi2", "g"]),
    ts.ClassifierTest(LogisticRegression()),
    ts.FeaturewiseTest(),
    ts.OmnibusTest(),
]


def every_labelling(labels, groups=None, strata=None):
    """The design's labellings by its definition, the observed one first."""
    labels, size = np.array(labels), len(labels)
    groups = np.arange(size) if groups is None else np.array(groups)
    blocks = {}
    for group in np.unique(groups):
        own = [
            np.flatnonzero((groups == group) & (labels == k))
            for k in np.unique(labels[groups == group])
        ]
        stratum = 0 if strata is None else strata[own[0][0]]
        blocks.setdefault(("group", group) if len(own) > 1 else stratum, []).extend(own)
    units = [unit for block in blocks.values() for unit in block]
    choices = [
        dict.fromkeys(permutations(labels[unit[0]] for unit in block))
        for block in blocks.values()
    ]
    for choice in product(*choices):
        result = np.empty(size, int)
        for unit, label in zip(units, sum(choice, ()), strict=True):
            result[unit] = label
        yield result


def rows_for(test, size):
    Z = np.random.default_rng(size).normal(size=(size, min(2, width_for(test))))
    return Z.round() if isinstance(test, ts.ContingencyTest) else Z


@over(
    [
        t
        for t in EVERY
        if not isinstance(t, ts.ClassifierTest) and not getattr(t, "n_components", None)
    ]
)
@pytest.mark.parametrize("name", DESIGNS)
def test_exact_pvalues_rank_the_design_s_own_labellings(test, name):
    labels, design = DESIGNS[name]
    Z, fewest = rows_for(test, len(labels)), 3 if isinstance(test, ts.AugustTest) else 2
    allowed = [
        own
        for own in every_labelling(labels, **design)
        if np.bincount(own).min() >= fewest
    ]
    fit = partial(seeded(test, method="exact").fit, Z, **design)
    if isinstance(test, ts.PostHocTest) and name == "three samples":
        assert len(fit(labels).null_distribution_) == 8
    elif name == "three samples":
        assert len(fit(labels).null_distribution_) == len(allowed) == 216
        assert fit(labels).pvalue_ == fit((np.array(labels) + 1) % 3).pvalue_
    else:
        assert len(fit(labels).null_distribution_) == len(allowed)
        pvalues = np.array([fit(own).pvalue_ for own in allowed])
        assert_allclose([np.mean(pvalues <= p + 1e-12) for p in pvalues], pvalues)


@pytest.mark.parametrize("name", DESIGNS)
@pytest.mark.parametrize("width", [1, 3])
def test_sums_and_ranks_are_centred_on_the_design(name, width, rng):
    labels, design = DESIGNS[name]
    Z = rng.normal(size=(len(labels), width))
    every = np.array(list(every_labelling(labels, **design)))
    energies, shifts = 0, 0
    for sample in range(1 if max(labels) == 1 else 3):
        s = (every == sample).astype(float)
        c = s - s.mean(axis=0)
        c -= c.mean(axis=1, keepdims=True)
        m, n = s.sum(axis=1), (1 - s).sum(axis=1)
        share = 1 if max(labels) == 1 else n / (m + n)
        energies = energies - share * (m + n) / (m * n) * np.einsum(
            "bi,ij,bj->b", c, cdist(Z, Z), c
        )
        shifts = shifts + share * (c @ stats.rankdata(Z[:, 0])) ** 2 / (m * n)
    found = ts.EnergyTest().fit(Z, labels, **design)
    assert found.statistic_ == pytest.approx(energies[0])
    assert_allclose(np.sort(found.null_distribution_), np.sort(energies))
    found = ts.RankTest("mann_whitney").fit(Z[:, :1], labels, **design)
    assert found.pvalue_ == pytest.approx(np.mean(shifts >= shifts[0] - 1e-12))


@pytest.mark.parametrize("name", DESIGNS)
def test_random_labellings_follow_the_enumerated_ones(name):
    labels, design = DESIGNS[name]
    Z = rows_for(ts.EnergyTest(), len(labels))
    exact, drawn = (
        ts.EnergyTest(method=method, n_permutations=4000, random_state=0)
        .fit(Z, labels, **design)
        .null_distribution_.round(9)
        for method in ("exact", "permutation")
    )
    values, counts = np.unique(exact, return_counts=True)
    observed = [np.sum(np.isclose(drawn, value, 0, 5e-10)) for value in values]
    assert stats.chisquare(observed, counts * 4000 / len(exact)).pvalue > 1e-3


def test_a_labelling_that_leaves_a_sample_too_small_is_not_drawn(rng):
    groups, labels = [0, 0, 0, 1, 2, 3, 4, 4], [0, 0, 0, 1, 1, 1, 1, 1]
    Z = rng.normal(size=(8, 2))
    exact, drawn = (
        seeded(ts.MMDTest(), method=m).fit(Z, labels, groups=groups)
        for m in ("exact", "permutation")
    )
    assert len(exact.null_distribution_) == 2
    assert set(drawn.null_distribution_.round(12)) == set(
        exact.null_distribution_.round(12)
    )


@over(DEFAULTS)
def test_the_ways_to_give_a_design_agree(test):
    X, Y = draw(test, 20, 20)
    units, fit = np.arange(20), lambda *a, **k: seeded(test).fit(*a, **k)
    expected = fit(X, Y, paired=True)
    frames = [pd.DataFrame(Z).assign(unit=units) for Z in (X, Y)]
    Z, labels = ts.pool(*frames)
    for found in (
        fit(X, Y, groups=np.tile(units, 2)),
        fit(X, Y, groups=(units, list(units))),
        fit(*frames, groups="unit"),
        fit(Z, labels, groups="unit"),
        fit(Z.drop(columns="unit"), labels, paired=True),
    ):
        assert_same_result(found, expected)
        assert found.n_features_in_ == X.shape[1]


@over(EVERY)
def test_no_closed_form_is_used_under_a_design(test):
    X, Y = draw(test, 20, 20, width=1)
    assert seeded(test).fit(X, Y, paired=True).method_ == "permutation"
    if "asymptotic" in methods_of(test):
        with pytest.raises(
            ValueError, match=r"'asymptotic'.*not available with strata"
        ):
            seeded(test, method="asymptotic").fit(X, Y, strata=np.arange(40) % 2)


def confounded(rng, effect, width=2):
    labels = np.r_[np.arange(60) >= 48, np.arange(60) >= 12].astype(int)
    strata = np.arange(120) // 60
    return (
        rng.normal(size=(120, width))
        + (1.5 * strata + effect * (labels == 0))[:, None],
        labels,
        {"strata": strata},
    )


def clustered(rng, effect, width=2):
    groups = np.repeat(np.arange(24), rng.integers(1, 7, 24))
    Z = rng.normal(size=(24, width))[groups] + 0.5 * rng.normal(
        size=(len(groups), width)
    )
    return Z + effect * (groups % 2)[:, None], groups % 2, {"groups": groups}


def rejections(test, sampler, repeats, alpha=0.2):
    def rounded(rng):
        Z, *rest = sampler(rng, width=min(2, width_for(test)))
        return Z.round() if isinstance(test, ts.ContingencyTest) else Z, *rest

    estimator = seeded(test, n_permutations=39)
    return round(
        repeats
        * ts.rejection_rate(
            estimator, rounded, n_repeats=repeats, alpha=alpha, random_state=0
        ).rate
    )


@over(DEFAULTS)
@pytest.mark.parametrize("sampler", [confounded, clustered])
def test_power_under_a_design(test, sampler):
    assert rejections(test, partial(sampler, effect=3), 5) == 5


@pytest.mark.parametrize("sampler", [confounded, clustered])
def test_the_classifier_holds_its_level_under_a_design(sampler):
    assert (
        rejections(
            ts.ClassifierTest(LogisticRegression()), partial(sampler, effect=0), 80
        )
        <= 27
    )


@over(
    [
        ts.EnergyTest(),
        ts.RankTest("mann_whitney"),
        ts.OmnibusTest(),
        ts.ECDFTest(),
        ts.MMDTest(),
    ]
)
def test_an_effect_that_the_strata_hide_is_found(test):
    assert rejections(test, partial(confounded, effect=1), 15, alpha=0.05) >= 12


def test_the_classifier_keeps_a_group_on_one_side(rng):
    seen = []

    class Recorder(LogisticRegression):
        def fit(self, X, y):
            seen.append(set(X[:, 0]))
            return super().fit(X, y)

    Z, labels, design = clustered(rng, 0)
    seeded(ts.ClassifierTest(Recorder())).fit(
        np.c_[design["groups"], Z], labels, **design
    )
    assert seen[0].isdisjoint(seen[1])
    assert len(seen[0]) == len(seen[1]) == 12


def surveyed(rng, effect, width=2, clusters=False):
    """X is drawn too high, and its weights undo that."""
    X, Y = rng.normal(size=(2, 150, width))
    X[:, 0] += 0.5
    design = {"weights": (np.exp(-0.5 * X[:, 0]), None)}
    if clusters:
        X = X.repeat(3, axis=0)
        design = {
            "weights": (design["weights"][0].repeat(3), None),
            "groups": (np.arange(450) // 3, None),
        }
    Z, labels = np.vstack([X, Y + effect]), np.repeat([0, 1], [len(X), 150])
    return Z, labels, design


@over(WEIGHTED)
def test_weights_hold_the_level_and_have_power(test):
    assert 6 <= rejections(test, partial(surveyed, effect=0), 80) <= 28
    assert rejections(test, partial(surveyed, effect=0, clusters=True), 30) <= 13
    assert rejections(test, partial(surveyed, effect=0.8), 5) == 5


@over(
    [
        test
        for test in WEIGHTED
        if not isinstance(test, ts.ClassifierTest | ts.OmnibusTest | ts.FeaturewiseTest)
    ]
)
@pytest.mark.parametrize("count", [2, 3])
def test_equal_weights_give_the_plain_statistic(test, count):
    Z, labels = np.vstack(draw(test, 100, 110)), np.arange(210) % count
    found = seeded(test).fit(Z, labels, weights=7.0**labels)
    assert (found.method_, found.effective_sizes_) == (
        "bootstrap",
        pytest.approx(found.n_samples_),
    )
    if count == 2 or (
        getattr(test, "statistic", "") not in ("ks", "dts")
        and not isinstance(test, ts.MMDTest)
    ):
        assert found.statistic_ == pytest.approx(seeded(test).fit(Z, labels).statistic_)


@pytest.mark.parametrize("width", [1, 3])
def test_the_bootstrap_equals_its_formula(width, rng):
    (X, Y), w = draw(ts.EnergyTest(), 70, 80, width=width), rng.uniform(1, 3, 150)
    found = ts.EnergyTest(n_permutations=4000, random_state=0).fit(X, Y, weights=w)
    a = w[:70] / w[:70].sum()
    b = w[70:] / w[70:].sum()
    D = literal.pooled_distances(X, Y)
    factor = 1 / (a @ a + b @ b)
    assert found.statistic_ == pytest.approx(-factor * np.r_[a, -b] @ D @ np.r_[a, -b])
    assert found.effective_sizes_ == pytest.approx((1 / (a @ a), 1 / (b @ b)))

    def multiplied(own):
        signed = rng.choice([-1, 1], (4000, len(own))) * own
        return (signed - signed.sum(axis=1, keepdims=True) * own) / np.sqrt(
            1 - own @ own
        )

    c = np.hstack([multiplied(a), -multiplied(b)])
    assert (
        stats.ks_2samp(
            found.null_distribution_, -factor * np.sum(c @ D * c, axis=1)
        ).pvalue
        > 1e-3
    )
    if width == 1:
        area = stats.wasserstein_distance(X[:, 0], Y[:, 0], a, b)
        assert ts.ECDFTest("wasserstein").fit(
            X, Y, weights=w
        ).statistic_ == pytest.approx(area)
        assert ts.RankTest("mann_whitney").fit(
            X, Y, weights=w
        ).superiority_ == pytest.approx(a @ (X > Y.T) @ b)


@over(DEFAULTS)
def test_weights_are_taken_or_refused_by_name(test):
    X, Y = draw(test, 60, 60)
    if any(
        type(test) is type(other)
        for other in WEIGHTED
        if not isinstance(other, ts.RankTest)
    ) or isinstance(test, ts.TwoSampleSearch):
        zeros = np.r_[0, np.ones(119)]
        assert seeded(test).fit(X, Y, weights=zeros).n_samples_ == (59, 60)
    else:
        with pytest.raises(ValueError, match=r"Test.* does not take weights. These do"):
            seeded(test).fit(X, Y, weights=np.ones(120))


@over([test for test in WEIGHTED if not isinstance(test, ts.ClassifierTest)])
@pytest.mark.parametrize("count", [2, 3])
def test_a_rare_value_that_a_small_sample_lacks_is_no_evidence(test, count):
    # 100 rows at this rate hold none 37% of the time.
    Z = np.r_[np.zeros(100), np.arange(1500) % 100 == 0][:, None]
    labels = np.r_[np.zeros(100), 1 + np.arange(1500) // 750 * (count - 2)]
    assert seeded(test).fit(Z, labels, weights=np.ones(1600)).pvalue_ > 0.1
    Z[100::3] = 1
    assert seeded(test).fit(Z, labels, weights=np.ones(1600)).pvalue_ <= 0.01


@over([ts.ContingencyTest(), ts.EnergyTest(), ts.FeaturewiseTest()])
def test_a_weighted_finding_on_few_rows_says_so(test):
    x, y = np.zeros(300), 1.0 * (np.arange(300) < 12)
    with pytest.warns(UserWarning, match="values are as rare as in column 0"):
        fitted = seeded(test).fit(x + 2, y + 2, weights=np.ones(600))
    assert "can be too small" in " ".join(fitted.summary().split())


def test_weights_do_not_test_a_handful_of_values():
    X, Y = np.full((2, 300, 1), np.nan)
    X[:3, 0], Y[:3, 0] = (1, 2, 3), (4, 5, 6)
    test = ts.FeaturewiseTest(nan_policy="omit", random_state=0)
    with pytest.warns(UserWarning, match="too few values for a test in column 0"):
        assert test.fit(X, Y, weights=np.ones(600)).pvalue_ == 1


def test_a_rare_gap_is_no_evidence_in_a_search_or_a_column(rng):
    Z, labels = rng.normal(size=(1600, 2)), np.arange(1600) >= 100
    Z[100::100, 0], Z[:100, 1] = np.nan, Z[:100, 1] + 1
    design = {"weights": np.ones(1600)}
    columns = seeded(ts.FeaturewiseTest(nan_policy="include")).fit(Z, labels, **design)
    assert columns.results_["verdict"] == ["undecided", "differs"]
    assert columns.get_support().tolist() == [False, True]
    search = ts.TwoSampleSearch(make_pipeline(StandardScaler(), ts.EnergyTest()), {})
    assert seeded(search).fit(1.0 * np.isnan(Z[:, :1]), labels, **design).pvalue_ > 0.1


@pytest.mark.filterwarnings("ignore:nan_policy='omit' drops")
def test_rows_without_their_partner_do_not_turn_the_description(rng):
    x = rng.normal(0, 10, 300)
    y = x - 1 + rng.normal(0, 0.3, 300)
    x[x > 3] = np.nan
    test = seeded(ts.RankTest("mann_whitney", nan_policy="omit")).fit(x, y, paired=True)
    assert test.shift_ == pytest.approx(1, abs=0.2)
    assert "shifted down" not in test.summary()
    assert "no counterpart" in " ".join(test.summary().split())


def test_post_hoc_says_when_no_pair_could_reach_the_level(rng):
    labels = np.arange(180) % 12
    Z = rng.normal(size=(180, 1)) + 100 * labels[:, None]
    test = ts.PostHocTest(ts.EnergyTest(), random_state=0).fit(Z, labels)
    assert test.pvalue_ == pytest.approx(0.066)
    assert "could reach that level. Use n_permutations='auto'" in " ".join(
        test.summary().split()
    )


def test_small_effective_sizes_warn(rng):
    with pytest.warns(UserWarning, match="effective size of 20"):
        ts.EnergyTest().fit(*rng.normal(size=(2, 20)), weights=np.ones(40))


def test_k_sample_values_from_r():
    Z, species = load_iris(return_X_y=True)
    assert ts.EnergyTest().fit(Z, species).statistic_ / 2 == pytest.approx(
        119.2373095363
    )
    assert ts.RankTest("mann_whitney").fit(
        Z[:, [1]], species
    ).statistic_ == pytest.approx(63.57114610416)
    assert ts.ECDFTest("ad").fit(Z[:, [1]], species).statistic_ == pytest.approx(
        34.395, abs=1e-3
    )
    assert ts.FeaturewiseTest().fit(Z, species).statistics_[1] == pytest.approx(
        34.395, abs=1e-3
    )
    pairs = [
        literal.biswas_ghosh(Z[species == g], Z[species == h])
        for g, h in combinations(range(3), 2)
    ]
    assert ts.BiswasGhoshTest().fit(Z, species).statistic_ == pytest.approx(sum(pairs))


@over(EVERY)
def test_the_sample_that_stands_out_is_named(test):
    Z, labels = np.vstack(draw(test, 90, 30, shift=4)), np.repeat(list("abdc"), 30)
    fitted = seeded(test).fit(Z, labels)
    assert (fitted.n_samples_, len(fitted.symmetry_stats_)) == ((30,) * 4, 4)
    text = " ".join(fitted.summary(alpha=0.1).split())
    assert (
        "'c' differ" in text
        if isinstance(test, ts.PostHocTest)
        else "most: 'c'" in text
    )


@over(DEFAULTS)
def test_k_samples_hold_the_level(test):
    def sampler(rng, width):
        return rng.poisson(2, (24, width)), np.arange(24) % 4 % 3

    assert rejections(test, sampler, 50) <= 19


@pytest.mark.parametrize("count", [2, 4])
@pytest.mark.parametrize("metric", ["braycurtis", "euclidean"])
def test_permanova_equals_scikit_bio(count, metric, rng):
    Z, labels = rng.poisson(3, (90, 4)), rng.integers(count, size=90)
    found = seeded(ts.PermanovaTest(metric=metric)).fit(Z, labels)
    f = permanova(DistanceMatrix(cdist(Z, Z, metric)), labels, permutations=0)[
        "test statistic"
    ]
    assert found.statistic_ == pytest.approx(f)
    assert found.r_squared_ == pytest.approx(1 / (1 + (90 - count) / (count - 1) / f))
    assert seeded(found).fit(
        Z, labels, strata=np.arange(90) % 3
    ).statistic_ == pytest.approx(f)
    if metric == "euclidean":
        radii = [
            np.linalg.norm(Z[labels == k] - Z[labels == k].mean(axis=0), axis=1)
            for k in range(count)
        ]
        assert found.dispersion_statistic_ == pytest.approx(
            stats.f_oneway(*radii).statistic
        )
        assert found.dispersion_pvalue_ == pytest.approx(
            stats.f_oneway(*radii).pvalue, abs=0.15
        )


def test_permanova_says_when_dispersion_may_be_the_cause(rng):
    X, Y = rng.normal(size=(2, 40, 3))
    assert "may be the cause" in " ".join(
        seeded(ts.PermanovaTest()).fit(X, 3 * Y + 2).summary().split()
    )
    assert "cause" not in seeded(ts.PermanovaTest()).fit(X, Y + 2).summary()


def test_post_hoc_is_each_pair_alone_with_holm_s_correction(rng):
    labels, strata = np.repeat(list("abc"), 20), np.arange(60) % 2
    Z = rng.normal(size=(60, 2)) + (labels == "c")[:, None]
    results = pd.DataFrame(
        seeded(ts.PostHocTest(ts.EnergyTest())).fit(Z, labels, strata=strata).results_
    )
    for row in results.itertuples():
        rows = np.isin(labels, [row.first, row.second])
        alone = seeded(ts.EnergyTest()).fit(Z[rows], labels[rows], strata=strata[rows])
        assert (row.statistic, row.pvalue, row.effect_size) == (
            alone.statistic_,
            alone.pvalue_,
            alone.effect_size_,
        )
    ordered = results.sort_values("pvalue")
    assert_allclose(
        ordered.adjusted_pvalue, np.maximum.accumulate(ordered.pvalue * [3, 2, 1])
    )
    against = seeded(ts.PostHocTest(reference="b")).fit(Z, labels).results_
    assert (against["first"], against["second"]) == (["a", "c"], ["b", "b"])


@pytest.mark.parametrize("policy", ["omit", "include"])
@pytest.mark.parametrize("sampler", [confounded, clustered, surveyed])
def test_gaps_under_a_design(policy, sampler):
    def holed(rng, width, effect):
        Z, labels, design = sampler(rng, effect)
        return np.where(rng.random(Z.shape) < 0.2, np.nan, Z), labels, design

    test = ts.FeaturewiseTest(nan_policy=policy)
    assert rejections(test, partial(holed, effect=0), 60) <= 22
    assert rejections(test, partial(holed, effect=2), 4) == 4


HALVES = np.arange(12) // 6


@pytest.mark.parametrize(
    ("design", "message"),
    [
        ({"strata": np.zeros(11)}, r"strata has shape \(11,\).*length of 12"),
        ({"groups": (np.zeros(6), np.zeros(5))}, r"shape \(5,\) for Y"),
        ({"groups": [1.0] * 11 + [np.nan]}, "groups is missing for row 11"),
        ({"strata": "clinic"}, "names no column"),
        ({"strata": (np.zeros(6), None)}, "Every row needs a stratum"),
        ({"weights": np.arange(12) - 1}, "not negative"),
        ({"weights": HALVES}, "weights of X are all zero"),
        ({"weights": list("abcdefghijkl")}, "must be numbers"),
        ({"weights": 1e3 ** np.arange(12)}, "on one row"),
        (
            {"weights": np.ones(12), "strata": np.zeros(12)},
            "weights cannot be combined with strata",
        ),
        (
            {"groups": np.arange(12) // 2, "strata": np.arange(12) % 2},
            "across several strata",
        ),
        ({"strata": HALVES}, "fix every label"),
        ({"paired": True, "groups": HALVES}, "cannot go with groups"),
        ({"paired": "yes"}, "True or False"),
    ],
)
def test_bad_designs(design, message, rng):
    with pytest.raises(ValueError, match=message):
        ts.EnergyTest().fit(*rng.normal(size=(2, 6, 2)), **design)


def test_other_mixes_that_are_refused(rng):
    Z, three = rng.normal(size=(60, 1)), np.arange(60) % 3
    with pytest.raises(ValueError, match="one length"):
        ts.EnergyTest().fit(Z, Z[1:] + 1, paired=True)
    with pytest.raises(ValueError, match="continuous target"):
        ts.EnergyTest().fit(Z, Z[:, 0].round(1))
    with pytest.raises(ValueError, match="one-sided"):
        ts.RankTest("mann_whitney", alternative="less").fit(Z, three)
    with pytest.raises(ValueError, match="not available with 3 samples"):
        ts.RankTest(method="asymptotic").fit(Z, three)
    with pytest.raises(ValueError, match="'exact' is not available with weights"):
        ts.EnergyTest(method="exact").fit(Z, three, weights=np.ones(60))


@over([ts.EnergyTest(), ts.ECDFTest(), ts.OmnibusTest()])
def test_a_level_that_cannot_be_reached_is_said(test, rng):
    x, y = rng.normal(size=(2, 40)) + np.array([[0], [9]])
    for fitted, least in (
        (seeded(test).fit(x[:3], y[:3]), 0.1),
        (seeded(test).fit(x, y, groups=np.arange(80) // 20), 1 / 3),
    ):
        assert fitted.pvalue_ == pytest.approx(least)
        assert f"p cannot be below {least:.3g}" in " ".join(fitted.summary().split())
