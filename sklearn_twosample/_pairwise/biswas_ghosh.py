"""The Biswas-Ghosh test."""

from dataclasses import replace
from functools import partial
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
from .._statistics.pair_sums import Means, PairSums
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

    _scores_name = "mean distance to the other rows"
    _takes_residuals = True

    def _prefers_bundles(self, samples: Samples) -> bool:
        return samples.width > 1 and len(samples.sizes) == 2

    def _prepare_samples(self, pooled: PooledData) -> AnyStatistic:
        if pooled.design.count == 2:
            return super()._prepare_samples(pooled)
        statistic = _sum_over_pairs_of_samples(pooled, self.metric)
        return restricted(statistic, pooled).with_min_size(2)

    def prepare(self, pooled: PooledData) -> Statistic:
        distances = pooled.pair_sums(self.metric, Power(1))
        gaps = squared_gaps(distances)

        def describe() -> Description:
            means = distances.observed_means()
            mean_distances = np.array([means.xx, means.xy, means.yy])
            return gaps.describe().with_attributes(mean_distances_=mean_distances)

        statistic = replace(gaps, describe=describe)
        if not pooled.is_asymptotic:
            return statistic
        pooled.samples.require(3, "the chi-square limit")
        # Asked for before any draw, the squares share the distances' pass.
        squares = pooled.pair_sums(self.metric, Power(2))
        null = partial(_chi_square_limit, pooled, distances, squares)
        return statistic.with_closed_forms(asymptotic=null)


def _chi_square_limit(
    pooled: PooledData, distances: PairSums, squares: PairSums, observed: float
) -> Significance | None:
    """Return the p-value under the paper's limit, a multiple of a chi-square of 1 df.

    ``distances`` and ``squares`` are the pair sums of the distances and of their
    squares, from which the multiple is estimated. The result is None if that estimate
    is not positive beyond rounding.
    """
    # The first evaluation makes the margins.
    squares.within(pooled.resampler(Restrictions()).observed)
    variance = _projection_variance(distances, squares)
    if not variance > RELATIVE_TOLERANCE * distances.magnitude**2:
        return None
    weight = 2 * variance * pooled.size / (pooled.m * pooled.n)
    return weighted_chi_square(observed, [weight])


def _projection_variance(distances: PairSums, squares: PairSums) -> float:
    """Return the paper's sigma_0^2, the variance of a row's expected distance.

    Within each sample it is the mean of d(i, j) d(i, k) over all distinct triples, less
    the squared mean distance. The two samples count by their sizes.
    """
    in_x = distances.contrast.in_x
    total = 0.0
    for sample, in_sample in enumerate([in_x, ~in_x]):
        size = int(in_sample.sum())
        row_sums = distances.margins.sums[sample, in_sample]
        # A row's squared sum includes the products with j = k, which are no triples.
        repeated = squares.margins.sums[sample, in_sample].sum()
        n_triples = size * (size - 1) * (size - 2)
        mean_product = (np.sum(row_sums**2) - repeated) / n_triples
        mean_distance = row_sums.mean() / (size - 1)
        total += size * (mean_product - mean_distance**2)
    return total / distances.contrast.size


class _MeanDistances:
    """The mean distances within and between k samples, under any labelling."""

    def __init__(self, pooled: PooledData, metric: Metric) -> None:
        def sums_within(*samples: int) -> PairSums:
            return pooled.against_rest(*samples).pair_sums(metric, Power(1))

        samples = range(pooled.design.count)
        self.of_samples = [sums_within(sample) for sample in samples]
        self._of_unions = {
            pair: sums_within(*pair) for pair in combinations(samples, 2)
        }

    def __call__(self, batch: Batch) -> Floats:
        """Return the symmetric matrices, of shape (samples, samples, labellings).

        The sum between two samples is that within their union, less their own two.
        """

        def means_of(sums: PairSums) -> Means:
            return sums.means(batch.for_contrast(sums.contrast))

        means = [means_of(sums) for sums in self.of_samples]
        totals = [_sum_within_x(of_sample) for of_sample in means]
        matrices = np.empty((len(means), len(means), len(batch)))
        for sample, of_sample in enumerate(means):
            matrices[sample, sample] = of_sample.xx
        for (g, h), union in self._of_unions.items():
            between = (_sum_within_x(means_of(union)) - totals[g] - totals[h]) / 2
            matrices[g, h] = matrices[h, g] = between / (means[g].m * means[h].m)
        return matrices


def _sum_within_x(means: Means) -> Floats:
    """Return the sum of the distances over the ordered pairs of rows of X."""
    return means.xx * means.m * (means.m - 1)


def _sum_over_pairs_of_samples(pooled: PooledData, metric: Metric) -> Statistic:
    """Return the paper's form for k samples: the statistic added over their pairs."""
    mean_distances = _MeanDistances(pooled, metric)
    of_samples = mean_distances.of_samples
    # These terms are no part of the statistic. They say which samples stand out.
    against_rest = SumOverSamples(
        pooled, lambda view: squared_gaps(of_samples[view.contrast.samples[0]])
    )
    observed_matrix = Memo(lambda matrices: matrices[..., 0].copy())

    def function(batch: Batch) -> Floats:
        matrices = mean_distances(batch)
        # The first batch begins with the observed labels, whose matrix is kept.
        observed_matrix(matrices)
        within = np.einsum("ggb->gb", matrices)
        return np.sum((within[:, None] - matrices) ** 2, axis=(0, 1))

    def describe() -> Description:
        return Description(attributes={"mean_distances_": observed_matrix.value})

    return KSampleStatistic(
        function,
        scale=lambda values: len(of_samples) * squared_scale(of_samples[0], values),
        describe=describe,
        parts=against_rest,
    )
