"""PERMANOVA's split of the squared distances into parts between and within samples.

A set of rows has as its sum of squares the squared distances of its pairs, added up and
divided by its size. Anderson (2001), "A new method for non-parametric multivariate
analysis of variance".
"""

from dataclasses import replace
from functools import partial

import numpy as np

from .._calibration.statistic import RELATIVE_TOLERANCE, Description, Statistic
from .._design.batch import Batch
from .._design.resampler import Restrictions
from .._geometry.alignment import block_means
from .._geometry.potentials import Power
from .._statistics.many_samples import across_samples
from .._statistics.pair_statistics import energy
from .._statistics.pair_sums import PairSums
from .._statistics.pooled import PooledData
from .._typing import Floats, Metric
from .dispersion import compare_dispersions
from .f_ratio import f_ratio

#: The samples' aligned indicators add up to 0, so one singular value of their products
#: is mere rounding. Those below this share of the largest are dropped.
_SINGULAR = 1e-10


def pseudo_f_against_rest(pooled: PooledData, metric: Metric) -> Statistic:
    """Return the pseudo-F ratio of X against all the other rows, as two samples."""
    sums = pooled.pair_sums(metric, Power(2))
    # The energy statistic of the squared distances is twice the sum between.
    twice_between = energy(sums)

    def pseudo_f(batch: Batch) -> Floats:
        between = twice_between.function(batch) / 2
        return f_ratio(between, _total_sum_of_squares(sums), pooled.size, 2)

    return Statistic(pseudo_f, scale=partial(_scale_of_ratio, pooled.size))


def _total_sum_of_squares(sums: PairSums) -> float:
    """Return the sum of squares of all the rows about their common centroid.

    ``sums`` are the pair sums of the squared distances.
    """
    # The rows' sums count each pair twice.
    return sums.row_sums.sum() / (2 * sums.contrast.size)


def _scale_of_ratio(n_rows: int, ratios: Floats) -> Floats:
    """Return about how fast each F ratio grows with the share between the samples.

    That share is known to a fixed precision, so this says which ratios are tied.
    """
    return (n_rows + ratios) ** 2 / n_rows


class DistanceAnova:
    """The analysis of variance of two samples or more, under any distance."""

    def __init__(self, pooled: PooledData, metric: Metric) -> None:
        self._pooled = pooled
        self._metric = metric
        self._n_samples = pooled.design.count
        #: Squared distances, for each sample against the rest. One serves two samples.
        self._sums = [
            pooled.against_rest(sample).pair_sums(metric, Power(2))
            for sample in range(pooled.design.n_contrasts)
        ]
        #: Twice the sum between the samples. It lends its moments and restrictions.
        self._energy = across_samples(
            pooled, lambda view: energy(self._sums[view.contrast.samples[0]])
        )

    def statistic(self) -> Statistic:
        """Return the pseudo-F ratio, which also describes the dispersions."""
        return replace(
            self._energy,
            function=self._pseudo_f,
            scale=partial(_scale_of_ratio, self._pooled.size),
            describe=self._describe,
            additive=None,
            scaling=None,
            is_studentised=False,
            moments=self._moments if self._energy.moments else None,
        )

    @property
    def _total(self) -> float:
        return _total_sum_of_squares(self._sums[0])

    def _ratio(self, between: Floats) -> Floats:
        return f_ratio(between, self._total, self._pooled.size, self._n_samples)

    def _pseudo_f(self, batch: Batch) -> Floats:
        """Return each draw's pseudo-F ratio, of shape (draws,).

        As in R's package vegan, strata only restrict the draws. The sums of squares are
        not corrected for them.
        """
        within = np.zeros(len(batch))
        for sums in self._sums:
            means = sums.means(batch.for_contrast(sums.contrast), centred=False)
            within += means.xx * (means.m - 1) / 2
            if self._n_samples == 2:
                within += means.yy * (means.n - 1) / 2
        return self._ratio(self._total - within)

    def _moments(self) -> tuple[float, float]:
        """Return the ratio's null mean and deviation, by the delta method."""
        assert self._energy.moments is not None
        mean, deviation = self._energy.moments()
        between = np.array([mean, mean + deviation]) / 2
        at_mean, one_deviation_up = self._ratio(between)
        return at_mean, one_deviation_up - at_mean

    def _describe(self) -> Description:
        """Return R squared within the blocks, and the comparison of dispersions."""
        aligned = self._of_rows(self._pooled.aligned())
        if self._takes_dispersions_unaligned():
            for_dispersions = self._of_rows(self._pooled.raw)
        else:
            for_dispersions = aligned
        radii = for_dispersions._distances_to_centroids()
        dispersions = compare_dispersions(for_dispersions._pooled, radii)
        attributes = {
            "r_squared_": aligned._r_squared(),
            "dispersions_": dispersions.means,
            "dispersion_statistic_": dispersions.statistic,
            "dispersion_pvalue_": dispersions.pvalue,
        }
        return Description(self._sums[0].witness(), attributes, is_witness=True)

    def _takes_dispersions_unaligned(self) -> bool:
        """Return whether the dispersions are compared on the rows as they were given.

        Aligned pairs are mirror images, with one dispersion, and other small blocks
        come close to that. If every block has the same mix of samples, the blocks'
        means favour none of them, and can be left in.
        """
        design = self._pooled.design
        if not design.has_blocks or design.has_large_blocks:
            return False
        return all(
            design.contrast(sample).offset is None for sample in range(design.count)
        )

    def _of_rows(self, pooled: PooledData) -> "DistanceAnova":
        """Return the same analysis of the rows in another form, aligned or as given.

        It has been evaluated once, so that its sums for each row are ready to be read.
        """
        if pooled.geometry is self._pooled.geometry:
            return self
        other = DistanceAnova(pooled, self._metric)
        # The first evaluation makes the margins.
        other._pseudo_f(pooled.resampler(Restrictions()).observed)
        return other

    def _sums_to_each_sample(self) -> Floats:
        """Return each row's squared distances added up by sample: (samples, N)."""
        if self._n_samples == 2:
            return np.array(self._sums[0].margins.sums)
        return np.array([sums.margins.sums[0] for sums in self._sums])

    def _mean_squares_to_own_sample(self) -> Floats:
        """Return each row's mean squared distance to its sample, itself included."""
        labels = self._pooled.samples.labels
        sizes = np.array(self._pooled.samples.sizes)
        sums = self._sums_to_each_sample()[labels, np.arange(len(labels))]
        return sums / sizes[labels]

    def _within_each_sample(self) -> Floats:
        """Return each observed sample's own sum of squares, of shape (samples,)."""
        labels = self._pooled.samples.labels
        return np.bincount(labels, self._mean_squares_to_own_sample()) / 2

    def _r_squared(self) -> float:
        """Return the share of the total sum of squares that is between the samples."""
        if self._total == 0:
            return 0.0
        if self._pooled.design.has_blocks:
            between = self._between_within_blocks()
        else:
            between = self._total - self._within_each_sample().sum()
        return float(np.clip(between / self._total, 0, 1))

    def _between_within_blocks(self) -> float:
        """Return the sum of squares that the labels explain once the blocks have.

        It is that of a regression of the aligned rows on the labels' indicators, which
        are aligned too.
        """
        labels = self._pooled.samples.labels
        sizes = np.array(self._pooled.samples.sizes)
        indicators = np.eye(self._n_samples)[labels]
        # Gower's double centring turns squared distances into inner products, here
        # those of the samples' sums of centred rows.
        centring = np.eye(self._n_samples) - sizes[:, None] / len(labels)
        to_each_sample = self._sums_to_each_sample()
        products = -0.5 * centring @ to_each_sample @ indicators @ centring.T
        residuals = indicators - block_means(indicators, self._pooled.design.blocks)
        return np.sum(np.linalg.pinv(residuals.T @ residuals, _SINGULAR) * products)

    def _distances_to_centroids(self) -> Floats:
        """Return each row's distance to its own sample's centroid, of shape (N,)."""
        labels = self._pooled.samples.labels
        variances = self._within_each_sample() / np.array(self._pooled.samples.sizes)
        # A distance that is not Euclidean can make the square negative.
        squares = np.abs(self._mean_squares_to_own_sample() - variances[labels])
        squares[squares <= RELATIVE_TOLERANCE * self._sums[0].magnitude] = 0
        return np.sqrt(squares)
