"""Closed-form null distributions of the graph tests."""

import literal
import numpy as np
import pytest
from numpy.testing import assert_allclose
from samplers import normal_samples, shifted
from scipy import stats
from sklearn.base import clone

import sklearn_twosample as ts


@pytest.mark.parametrize(
    "test", [ts.HamiltonianRunTest(), ts.CrossMatchTest()], ids=repr
)
@pytest.mark.parametrize("sizes", [(4, 6), (5, 5), (5, 6), (8, 3), (2, 9)])
def test_closed_graph_nulls_equal_enumeration(test, sizes):
    X, Y = normal_samples(*sizes, 2, tied=True)
    fitted = clone(test).fit(X, Y)

    def mixed(x_rows, _):
        return np.sum(np.isin(fitted.edges_, x_rows).sum(axis=1) == 1)

    rows = np.split(np.arange(sum(sizes))[:, None], [len(X)])
    counts = literal.under_every_split(mixed, *rows)
    assert fitted.method_ == "exact"
    assert fitted.pvalue_ == pytest.approx(np.mean(counts <= counts[0]))
    assert fitted.zscore_ == pytest.approx(-stats.zscore(counts)[0])


def test_path_statistics_are_the_univariate_ones_on_a_line():
    x, y = shifted(20, 25)
    for name, peer in (
        ("wilcoxon", stats.mannwhitneyu(x, y, method="exact")),
        ("ks", stats.ks_2samp(x, y)),
    ):
        ours = ts.HamiltonianRunTest(name).fit(x, y)
        assert_allclose([ours.statistic_, ours.pvalue_], peer[:2])
