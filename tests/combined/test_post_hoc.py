"""Each pair of k samples."""

import numpy as np
import pandas as pd
import pytest
from estimators import seeded
from numpy.testing import assert_allclose

import sklearn_twosample as ts


def test_post_hoc_says_when_no_pair_could_reach_the_level(rng):
    labels = np.arange(180) % 12
    Z = rng.normal(size=(180, 1)) + 100 * labels[:, None]
    test = ts.PostHocTest(ts.EnergyTest(), random_state=0).fit(Z, labels)
    assert test.pvalue_ == pytest.approx(0.066)
    assert "could reach that level. Use n_permutations='auto'" in " ".join(
        test.summary().split()
    )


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
