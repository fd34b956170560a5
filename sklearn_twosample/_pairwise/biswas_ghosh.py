"""The Biswas-Ghosh test."""

import numpy as np

from .._base import ANY_METHOD, BaseTwoSampleTest
from .._calibration.labellings import Batch
from .._calibration.nulls import weighted_chi_square
from .._calibration.statistic import RELATIVE_TOLERANCE, Statistic, Verdict
from .._geometry.pair_sums import PairSums
from .._geometry.pooled import Pooled
from .._geometry.potentials import Power
from .._input.parameters import METRIC
from .._typing import Attributes, Floats, Metric, Seed


class BiswasGhoshTest(BaseTwoSampleTest):
    """Do the mean distances within X, within Y and between them agree?

    It squares the two gaps that the energy test adds up, so a change of scale cannot
    cancel. That makes it strong with many features. See :ref:`pairwise`.

    Parameters
    ----------
    {metric}
    method : {"auto", "exact", "permutation", "asymptotic"}, default="auto"
        ``"asymptotic"`` is the chi-square limit, for many rows and few features;
        ``"auto"`` never takes it. ``"exact"`` goes through every split.
    {shared_parameters}

    Attributes
    ----------
    statistic_ : float
        ``(xx - xy)**2 + (yy - xy)**2`` of the three mean distances.
    mean_distances_ : ndarray of shape (3,)
        The mean distances within X, between the samples, and within Y.
    sample_scores_ : ndarray of shape (n_rows,)
        Each row's mean distance to all the others.
    {shared_attributes}

    References
    ----------
    Biswas and Ghosh (2014), "A nonparametric two-sample test applicable to high
    dimensional data".

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_twosample import BiswasGhoshTest
    >>> X, Y = np.random.default_rng(0).normal(size=(2, 20, 500))
    >>> test = BiswasGhoshTest(random_state=0).fit(X, 1.1 * Y)
    >>> test.pvalue_, test.mean_distances_.round()
    (0.001, array([32., 33., 35.]))
    """

    _constraints = {"metric": METRIC, "method": ANY_METHOD}
    _scores_name = "the mean distance to the other rows"

    def __init__(
        self,
        *,
        metric: Metric = "euclidean",
        method: str = "auto",
        n_permutations: int = 999,
        nan_policy: str = "raise",
        n_jobs: int | None = None,
        random_state: Seed = None,
        verbose: int = 0,
    ) -> None:
        super().__init__(
            method, n_permutations, nan_policy, n_jobs, random_state, verbose
        )
        self.metric = metric

    def _statistic(self, pooled: Pooled) -> Statistic:
        m, n = pooled.m, pooled.n
        if self.method == "asymptotic":
            pooled.samples.require(3, "the chi-square limit")
        sums = pooled.pair_sums(self.metric, Power(1))

        def squared_gaps(batch: Batch) -> Floats:
            xx, yy, xy = sums.means(batch)
            return (xx - xy) ** 2 + (yy - xy) ** 2

        def scale(values: Floats) -> Floats:
            size = sums.magnitude
            return size * (np.sqrt(values) + RELATIVE_TOLERANCE * size)

        def chi_square(observed: float) -> Verdict | None:
            variance = _projection_variance(sums)
            if not variance > RELATIVE_TOLERANCE * sums.magnitude**2:
                return None
            return weighted_chi_square(observed, [2 * variance * (m + n) / (m * n)])

        def describe() -> Attributes:
            to_x, to_y = sums.row_means()
            means = to_x[:m].mean(), to_y[:m].mean(), to_y[m:].mean()
            return {
                "mean_distances_": np.array(means),
                "sample_scores_": sums.row_sums() / (m + n - 1),
            }

        return Statistic(
            of=squared_gaps, scale=scale, asymptotic=chi_square, describe=describe
        )


def _projection_variance(sums: PairSums) -> float:
    """The paper's sigma_0^2, with each sample's products over all distinct triples."""
    m, n, margins = sums.m, sums.n, sums.margins
    within = margins.sums[0, :m], margins.sums[1, m:]
    total = 0.0
    for rows, squares in zip(within, margins.totals[[0, 2]], strict=True):
        size = len(rows)
        triples = (np.sum(rows**2) - 2 * squares) / (size * (size - 1) * (size - 2))
        total += size * (triples - (rows.mean() / (size - 1)) ** 2)
    return total / (m + n)
