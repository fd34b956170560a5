"""The moments of a sum over pairs under free permutation."""

from itertools import combinations, product

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sklearn_twosample._statistics.permutation_moments import PermutationMoments


def test_moments_equal_those_of_every_labelling(rng):
    strata, K = np.repeat([0, 1], [6, 5]), rng.random((11, 11))
    K = np.tril(K, -1) + np.tril(K, -1).T
    s = np.array(
        [
            np.isin(range(11), a + b)
            for a, b in product(
                combinations(range(6), 2), combinations(range(6, 11), 3)
            )
        ]
    )
    blocks, c = np.equal.outer([0, 1], strata) * 1.0, s - s.mean(axis=0)
    moments = PermutationMoments(blocks @ K, blocks @ K**2 @ blocks.T, strata, s[0])
    form, linear = np.sum(c @ K * c, axis=1), c @ K.sum(axis=1)
    assert moments.mean == pytest.approx(form.mean())
    assert_allclose(moments.covariance, np.cov([form, linear], bias=True))
