"""Sparse input."""

import numpy as np
import pytest
from estimators import ON_DISTANCES, over, peak_megabytes, seeded
from samplers import LABELS
from scipy import sparse

import sklearn_twosample as ts


@over([*ON_DISTANCES, ts.MarginalCvMTest(), ts.AslanZechTest(standardize=True)])
def test_sparse_input_stays_sparse(test, rng):
    Z = sparse.random_array((200, 200_000), density=2e-4, random_state=rng)
    assert (
        peak_megabytes(lambda: seeded(test).fit(Z, np.arange(200) % 2)) < 32
    )  # A tenth.


def test_sparse_input_too_large_to_be_dense_is_refused(rng):
    Z = sparse.random_array((200, 200_000), density=2e-4, random_state=rng)
    with pytest.raises(ValueError, match=r"0\.3 GB.*TruncatedSVD"):
        ts.FeaturewiseTest().fit(Z, np.arange(200) % 2)


def test_sparse_ranks_with_negatives_and_ties(rng):
    Z = rng.integers(-2, 3, (300, 5)) * [0, 1, 1, 1, 1] + [0, 0, 0, 3, -3]
    dense, compressed = (
        ts.MarginalCvMTest().fit(z, LABELS) for z in (Z, sparse.csr_array(Z))
    )
    assert compressed.statistic_ == pytest.approx(dense.statistic_)
