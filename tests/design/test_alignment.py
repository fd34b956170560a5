"""``align=True`` takes out the mean of each block, and the test stays exact."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from estimators import DEFAULTS, EVERY, close_to, over, seeded, width_for
from scipy.spatial.distance import cdist
from studies import BLOCKED, centred, fitted, matched_sets, pairs, uneven_strata

import sklearn_twosample as ts

designs = pytest.mark.parametrize("study", BLOCKED)
ON_VALUES = [test for test in EVERY if not isinstance(test, ts.ContingencyTest)]


def assert_alike(first, second):
    assert first.statistic_ == close_to(second.statistic_, 1e-6)
    assert first.pvalue_ == close_to(second.pvalue_)


@over(ON_VALUES)
def test_numbers_are_centred_in_their_strata(test, rng):
    Z, labels, design = uneven_strata(rng, shift=0.4, width=width_for(test))
    by_hand = centred(Z, design["strata"])
    assert_alike(
        seeded(test).fit(Z, labels, align=True, **design),
        seeded(test).fit(by_hand, labels, **design),
    )


@designs
@over([ts.EnergyTest(), ts.MMDTest(), ts.ECDFTest(), ts.RankTest("mann_whitney")])
def test_every_kind_of_block(test, study, rng):
    Z, labels, design = study(rng, shift=0.4, width=width_for(test))
    assert_alike(
        seeded(test).fit(Z, labels, align=True, **design),
        seeded(test).fit(centred(Z, *design.values()), labels, **design),
    )


@designs
def test_categories_are_centred_as_indicators(study, rng):
    _, labels, design = study(rng)
    codes = rng.integers(4, size=len(labels))
    frame = pd.DataFrame({"kind": np.array(list("abcd"))[codes]})
    indicators = centred(np.eye(4)[codes], *design.values())
    actual = seeded(ts.EnergyTest()).fit(frame, labels, align=True, **design)
    wanted = seeded(ts.EnergyTest()).fit(indicators, labels, **design)
    assert actual.pvalue_ == wanted.pvalue_
    assert actual.zscore_ == close_to(wanted.zscore_, 1e-6)


@designs
@over([ts.EnergyTest(), ts.MMDTest(), ts.PermanovaTest()])
def test_precomputed_distances_are_those_of_aligned_rows(test, study, rng):
    Z, labels, design = study(rng, shift=0.3, width=3)
    on_distances = seeded(test, metric="precomputed")
    assert_alike(
        on_distances.fit(cdist(Z, Z), labels, align=True, **design),
        seeded(test).fit(Z, labels, align=True, **design),
    )


@over(DEFAULTS)
def test_the_level_holds_over_every_labelling(test, rng):
    Z, _, design = pairs(rng, 4, width=width_for(test))
    Z = Z.round() % 2 if isinstance(test, ts.ContingencyTest) else Z
    pvalues = np.sort(
        [
            seeded(test, method="exact")
            .fit(Z, np.ravel(labels), align=True, **design)
            .pvalue_
            for labels in product([(0, 1), (1, 0)], repeat=4)
        ]
    )
    assert np.all(pvalues >= np.arange(1, 17) / 16 - 1e-12)


@designs
@over([ts.EnergyTest(), ts.PermanovaTest(), ts.OmnibusTest(), ts.FeaturewiseTest()])
def test_a_constant_for_each_block_changes_nothing(test, study, rng):
    Z, labels, design = study(rng, shift=0.4, width=2)
    moved = Z + rng.normal(0, 100, Z.shape)[next(iter(design.values()))]
    first, second = (
        seeded(test).fit(data, labels, align=True, **design) for data in (Z, moved)
    )
    assert_alike(first, second)


def test_a_single_test_aligns_only_when_asked(rng):
    study = Z, labels, _ = uneven_strata(rng)
    plain = seeded(ts.PermanovaTest()).fit(Z, labels).statistic_
    for align in None, False:
        actual = fitted(seeded(ts.PermanovaTest()), study, align=align)
        assert actual.statistic_ == close_to(plain)


@pytest.mark.parametrize("align", [None, True])
def test_a_matched_set_has_five_labellings(align, rng):
    study = Z, _, design = matched_sets(rng, 4, shift=1)
    sets = (centred(Z, design["groups"]) if align else Z).reshape(4, 5)
    test = ts.PermutationTest(lambda x, y: x.sum(), "greater", method="exact")
    actual = fitted(test, study, align=align)
    sums = np.sum(list(product(*sets)), axis=1)
    assert np.sort(actual.null_distribution_) == pytest.approx(np.sort(sums))
    assert actual.pvalue_ == close_to(np.mean(sums >= sums[0]))


@pytest.mark.parametrize("align", ["auto", 1, [True]])
def test_align_is_a_flag(align, rng):
    with pytest.raises(ValueError, match="align must be True, False or None"):
        fitted(ts.EnergyTest(), pairs(rng), align=align)
