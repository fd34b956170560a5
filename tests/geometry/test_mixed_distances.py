"""Distances between rows with categories, times and missing values."""

import numpy as np
import pandas as pd
from estimators import ON_DISTANCES, over, peak_megabytes, seeded, summary_of
from frames import including, table
from numpy.testing import assert_allclose
from scipy import stats
from scipy.spatial.distance import cdist

import sklearn_twosample as ts


def against_matrix(test, Z, D):
    labels = np.arange(len(Z)) % 2
    expected = seeded(test, metric="precomputed").fit(D, labels)
    actual = including(test).fit(Z, labels)
    assert_allclose(actual.null_distribution_, expected.null_distribution_, rtol=1e-9)
    return actual


def as_numbers(Z):
    seconds = (Z.seen - Z.seen.min()).dt.total_seconds()
    return np.column_stack(
        [Z.dose, seconds, Z["size"].cat.codes, Z.paid]
    ), pd.factorize(Z.town)[0]


def test_gower_is_the_mean_of_the_columns_shares_of_their_ranges():
    Z = table(300)
    numbers, towns = as_numbers(Z)
    gaps = np.abs(numbers[:, None] - numbers) / (
        np.nanmax(numbers, 0) - np.nanmin(numbers, 0)
    )
    gaps = np.where(
        np.isnan(gaps), np.isnan(numbers[:, None]) != np.isnan(numbers), gaps
    )
    against_matrix(
        ts.EnergyTest(metric="gower"),
        Z,
        (gaps.sum(axis=2) + (towns[:, None] != towns)) / 5,
    )


def test_a_mixed_table_is_put_on_one_scale_and_says_so():
    Z = table(300).fillna({"dose": 0})
    numbers, towns = as_numbers(Z)
    unlike = towns[:, None] != towns
    squares = (
        cdist(*[stats.zscore(numbers)] * 2, "sqeuclidean") + 2 * unlike / unlike.mean()
    )
    assert "one scale" in summary_of(
        against_matrix(ts.EnergyTest(), Z, np.sqrt(squares))
    )


def test_numbers_with_missing_values_keep_their_units(rng):
    Z = rng.normal(size=(40, 2)) * [1, 50]
    Z[::5, 0] = np.nan
    filled = np.column_stack(
        [
            np.nan_to_num(Z, nan=np.nanmean(Z[:, 0])),
            2 * np.nanstd(Z[:, 0]) * np.isnan(Z[:, 0]),
        ]
    )
    assert "one scale" not in summary_of(
        against_matrix(ts.EnergyTest(), Z, cdist(filled, filled))
    )


@over([*ON_DISTANCES[:2], ts.FeaturewiseTest(), ts.OmnibusTest(), ts.MarginalCvMTest()])
def test_many_categories_take_no_more_memory_than_few(test, rng):
    def peak(levels):
        Z = pd.DataFrame(
            {
                "c": pd.Categorical(rng.integers(levels, size=1000)),
                "u": rng.random(1000),
            }
        )
        return peak_megabytes(lambda: seeded(test).fit(Z, np.arange(1000) % 2))

    # Indicators for them all would take 5 MB.
    assert peak(1000) < peak(5) + 2
