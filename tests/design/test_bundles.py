"""Rows that move in bundles."""

import numpy as np
import pytest
from estimators import PAIR_SUMS, draw, over, seeded
from levels import assert_level, simulated_pvalues
from numpy.testing import assert_allclose

import sklearn_twosample as ts
from sklearn_twosample._design import arrange

BUNDLED = [*PAIR_SUMS, ts.PermanovaTest(metric="manhattan")]


@over(BUNDLED)
@pytest.mark.parametrize("design", ["free", "strata", "three samples"])
@pytest.mark.parametrize("shift", [0, 1])
def test_bundles_keep_the_statistic_and_the_zscore(test, design, shift, rng):
    labels = (np.arange(1150) % 5 < 2) + (design == "three samples") * 2 * (
        np.arange(1150) % 5 == 4
    )
    strata = (rng.random(1150) < 0.3 + 0.3 * labels) if design == "strata" else None
    Z = (
        rng.normal(size=(1150, 3))
        + shift * labels[:, None]
        + (0 if strata is None else strata[:, None])
    )
    bundled, plain = (
        seeded(test, method=m, n_permutations=1999).fit(Z, labels, strata=strata)
        for m in ("auto", "permutation")
    )
    is_exempt = {"strata": ts.PermanovaTest, "three samples": ts.BiswasGhoshTest}.get(
        design
    ) is type(test)
    assert (bundled.bundle_size_, plain.bundle_size_, bundled.method_) == (
        1 if is_exempt else 4,
        1,
        "permutation",
    )
    if design != "three samples" or isinstance(test, ts.EnergyTest | ts.PermanovaTest):
        assert bundled.statistic_ == pytest.approx(plain.statistic_)
        assert_allclose(bundled.sample_scores_, plain.sample_scores_, atol=1e-10)
    assert bundled.zscore_ == pytest.approx(plain.zscore_, rel=0.2, abs=0.15)
    assert bundled.pvalue_ == pytest.approx(plain.pvalue_, abs=0.15)


@over([ts.EnergyTest(), ts.OmnibusTest(), ts.OmnibusTest(n_components=8)])
@pytest.mark.parametrize("stratified", [False, True])
def test_bundles_hold_the_level_on_sorted_rows(test, stratified, monkeypatch):
    monkeypatch.setattr(arrange, "_BUNDLES", 20)
    monkeypatch.setattr(arrange, "_BUNDLES_OF_SMALLEST", 4)

    def sampler(rng):
        X, Y = (
            np.sort(rng.poisson(2, (size, 1)), axis=0) + rng.random((size, 2))
            for size in (41, 48)
        )
        strata = (np.arange(41) % 5 > 0, np.arange(48) % 2 > 0) if stratified else None
        if stratified:
            X, Y = (
                rng.permutation(Z) + 3 * codes[:, None]
                for Z, codes in zip((X, Y), strata, strict=True)
            )
        return X, Y, {"strata": strata}

    *samples, design = sampler(np.random.default_rng(0))
    assert seeded(test).fit(*samples, **design).bundle_size_ == 4
    assert_level(simulated_pvalues(test, sampler), attained=True)


@pytest.mark.parametrize(("rows", "size"), [(47, 1), (48, 2), (143, 2), (144, 3)])
def test_the_smaller_sample_keeps_enough_bundles(rows, size):
    test = seeded(ts.EnergyTest())
    assert test.fit(*draw(test, rows, 3000)).bundle_size_ == size


@over([ts.EnergyTest(), ts.OmnibusTest()])
def test_the_zscore_keeps_growing(test):
    low, high = (
        seeded(test).fit(*draw(test, 1000, 1000, shift)).zscore_ for shift in (1, 4)
    )
    assert high > 1.05 * low
