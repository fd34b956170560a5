"""The Biswas-Ghosh test."""

from dataclasses import replace
from itertools import combinations

import numpy as np

from .._base import ANY_METHOD, BaseTwoSampleTest
from .._calibration.combination import AnyStatistic
from .._calibration.nulls import weighted_chi_square
from .._calibration.resampled import Significance
from .._calibration.statistic import RELATIVE_TOLERANCE, Description, Memo, Statistic
from .._design.batch import Batch
from .._design.resampler import Restrictions
from .._geometry.potentials import Power
from .._input.declaration import declares_parameters
from .._input.parameters import METRIC, parameter
from .._input.samples import Samples
from .._statistics.many_samples import KSampleStatistic, SumOverSamples, restricted
from .._statistics.pair_statistics import squared_gaps, squared_scale
from .._statistics.pair_sums import PairSums
from .._statistics.pooled import PooledData
from .._typing import Floats, Metric


@declares_parameters(kw_only=True)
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
        ``(xx - xy)**2 + (yy - xy)**2`` of the three mean distances. For k samples,
        its sum over their pairs.
    mean_distances_ : ndarray of shape (3,)
        The mean distances within X, between the samples, and within Y. For k samples,
        a matrix of shape (k, k).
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

    metric: Metric = parameter("euclidean", METRIC)
    method: str = parameter("auto", ANY_METHOD)

    _scores_name = "the mean distance to the other rows"
    _takes_residuals = True

    def _prefers_bundles(self, samples: Samples) -> bool:
        return samples.width > 1 and len(samples.sizes) == 2

    def _prepare_samples(self, pooled: PooledData) -> AnyStatistic:
        if pooled.design.count == 2:
            return super()._prepare_samples(pooled)
        return restricted(_over_pairs(pooled, self.metric), pooled).with_min_size(2)

    def prepare(self, pooled: PooledData) -> Statistic:
        sums = pooled.pair_sums(self.metric, Power(1))
        squared = squared_gaps(sums)

        def describe() -> Description:
            xx, yy, xy, *_ = sums.observed_means()
            means = np.array([xx, xy, yy])
            return squared.describe().with_attributes(mean_distances_=means)

        statistic = replace(squared, describe=describe)
        if not pooled.is_asymptotic:
            return statistic
        pooled.samples.require(3, "the chi-square limit")
        squares = pooled.pair_sums(self.metric, Power(2))

        def chi_square(observed: float) -> Significance | None:
            squares.within(pooled.resampler(Restrictions()).observed)
            variance = _projection_variance(sums, squares)
            if not variance > RELATIVE_TOLERANCE * sums.magnitude**2:
                return None
            weight = 2 * variance * pooled.size / (pooled.m * pooled.n)
            return weighted_chi_square(observed, [weight])

        return statistic.with_closed_forms(asymptotic=chi_square)


def _projection_variance(sums: PairSums, squares: PairSums) -> float:
    """The paper's sigma_0^2, with each sample's products over all distinct triples."""
    total, in_x = 0.0, sums.contrast.in_x
    for k, own in enumerate([in_x, ~in_x]):
        rows, size = sums.margins.sums[k, own], int(own.sum())
        same = squares.margins.sums[k, own].sum()
        triples = (np.sum(rows**2) - same) / (size * (size - 1) * (size - 2))
        total += size * (triples - (rows.mean() / (size - 1)) ** 2)
    return total / sums.contrast.size


def _over_pairs(pooled: PooledData, metric: Metric) -> Statistic:
    """The paper's form for k samples: the sum of the statistic over their pairs."""
    count = pooled.design.count
    pairs = list(combinations(range(count), 2))
    groups = [*((k,) for k in range(count)), *pairs]
    sums = {g: pooled.against_rest(*g).pair_sums(metric, Power(1)) for g in groups}
    # Only to say which samples stand out.
    singles = SumOverSamples(pooled, lambda v: squared_gaps(sums[v.contrast.samples]))

    def table(batch: Batch) -> Floats:
        """Shape (samples, samples, labellings): the mean distances."""
        means = {g: s.means(batch.for_contrast(s.contrast)) for g, s in sums.items()}
        totals = {key: own.xx * own.m * (own.m - 1) for key, own in means.items()}
        result = np.empty((count, count, len(batch)))
        for g in range(count):
            result[g, g] = means[g,].xx
        for g, h in pairs:
            between = (totals[g, h] - totals[g,] - totals[h,]) / 2
            result[g, h] = result[h, g] = between / (means[g,].m * means[h,].m)
        return result

    def function(batch: Batch) -> Floats:
        means = table(batch)
        observed(means)
        return np.sum((np.einsum("ggb->gb", means)[:, None] - means) ** 2, axis=(0, 1))

    observed = Memo(lambda means: means[..., 0].copy())
    return KSampleStatistic(
        function,
        scale=lambda values: count * squared_scale(sums[0,], values),
        describe=lambda: Description(attributes={"mean_distances_": observed.value}),
        parts=singles,
    )
