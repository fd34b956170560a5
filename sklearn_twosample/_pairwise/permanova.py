"""Analysis of variance on distances."""

from dataclasses import field, replace

import numpy as np

from .._base import BaseTwoSampleTest
from .._calibration.statistic import Description, Statistic
from .._design.batch import Batch
from .._design.resampler import Restrictions
from .._explain.comparison import blocks_behind_attributes
from .._explain.explanation import Explanation
from .._geometry.alignment import aligned, block_means
from .._geometry.metrics import is_named
from .._geometry.potentials import Power
from .._input.declaration import declares_parameters
from .._input.parameters import METRIC, parameter
from .._input.samples import Samples
from .._statistics.many_samples import across_samples
from .._statistics.pair_statistics import energy
from .._statistics.pooled import PooledData, has_many_rows
from .._typing import Attributes, Floats, Indices, Metric


@declares_parameters(kw_only=True)
class PermanovaTest(BaseTwoSampleTest):
    """PERMANOVA: do the samples have different centres, under any distance?

    It also tests whether their dispersions differ, which can make it reject when the
    centres agree. The statistics are those of vegan's ``adonis2`` and of
    ``betadisper(type="centroid")``. See :ref:`designs`.

    Parameters
    ----------
    {metric}
    {resampling_method}
    {shared_parameters}

    Attributes
    ----------
    statistic_ : float
        The pseudo-F ratio. As in vegan, strata only restrict the permutations, unless
        ``align=True``.
    r_squared_ : float
        The share of the total sum of squares that lies between the samples; under
        strata or pairs, of that within them.
    dispersion_statistic_ : float
        The F ratio of the rows' distances to the centroids of their own samples.
    dispersion_pvalue_ : float
        A p-value for it, from permuting the residuals of those distances, corrected for
        their bias in small samples.
    dispersions_ : ndarray of shape (n_samples,)
        Each sample's mean distance to its centroid.
    {witness}
    {shared_attributes}

    References
    ----------
    Anderson (2001), "A new method for non-parametric multivariate analysis of
    variance".

    Anderson (2006), "Distance-based tests for homogeneity of multivariate dispersions".

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from sklearn_twosample import PermanovaTest
    >>> test = PermanovaTest(random_state=0).fit(*load_iris(return_X_y=True))
    >>> round(test.statistic_, 1), round(test.r_squared_, 3), test.pvalue_
    (487.3, 0.869, 0.001)
    """

    metric: Metric = parameter("euclidean", METRIC)

    dispersion_pvalue_: float = field(init=False)
    dispersions_: Floats = field(init=False)
    r_squared_: float = field(init=False)

    _takes_residuals = True

    def _prefers_bundles(self, samples: Samples) -> bool:
        is_numbers = not (samples.table.is_sparse or samples.table.kinds)
        is_linear = is_named(self.metric, "euclidean") and (
            samples.width <= 64 or (is_numbers and has_many_rows(samples))
        )
        return samples.variables.strata is None and not is_linear

    def prepare(self, pooled: PooledData) -> Statistic:
        """The ratio for X against the rest, as the test of one column takes it."""
        sums, size = pooled.pair_sums(self.metric, Power(2)), pooled.size
        # The energy statistic of the squared distances is twice the sum between.
        twice_between = energy(sums)

        def pseudo_f(batch: Batch) -> Floats:
            between = twice_between.function(batch) / 2
            return _f_ratio(between, sums.row_sums.sum() / (2 * size), size, 2)

        return Statistic(pseudo_f, scale=lambda values: (size + values) ** 2 / size)

    def _prepare_samples(self, pooled: PooledData) -> Statistic:
        return _Analysis(pooled, self.metric).statistic().with_min_size(2)

    def findings(self, alpha: float) -> list[str]:
        blocks = blocks_behind_attributes(self)
        whose = f"the variation within {blocks}" if blocks else "the variation"
        lines = [f"The samples account for {self.r_squared_:.1%} of {whose}."]
        if self.dispersion_pvalue_ <= alpha:
            unbiased = self.dispersions_ * _lengthening(np.array(self.n_samples_))
            widest = Explanation.of(self).sample_names[unbiased.argmax()]
            lines.append(
                f"Their dispersions differ too (p = {self.dispersion_pvalue_:.3g}; "
                f"{widest} is the most dispersed), and that may be the cause."
            )
        return lines


def _f_ratio(between: Floats, total: float, n_rows: int, n_samples: int) -> Floats:
    # Samples of equal rows have no variation within, and the largest finite F.
    within = np.maximum(total - between, 1e-10 * total or 1)
    return between / within * (n_rows - n_samples) / (n_samples - 1)


def _lengthening(sizes: Indices) -> Floats:
    """A centroid is drawn towards its own rows (Stier and others, 2013)."""
    return np.sqrt(sizes / (sizes - 1))


class _Analysis:
    def __init__(self, pooled: PooledData, metric: Metric) -> None:
        self._pooled, self._metric, self._count = pooled, metric, pooled.design.count
        count = 1 if self._count == 2 else self._count
        views = [pooled.against_rest(k) for k in range(count)]
        self._sums = [view.pair_sums(metric, Power(2)) for view in views]
        self._energy = across_samples(
            pooled, lambda view: energy(self._sums[view.contrast.samples[0]])
        )

    @property
    def _total(self) -> float:
        return self._sums[0].row_sums.sum() / (2 * self._pooled.size)

    def statistic(self) -> Statistic:
        size = self._pooled.size
        return replace(
            self._energy,
            function=self._pseudo_f,
            scale=lambda values: (size + values) ** 2 / size,
            describe=self._describe,
            additive=None,
            scaling=None,
            is_studentised=False,
            moments=self._moments if self._energy.moments else None,
        )

    def _pseudo_f(self, batch: Batch) -> Floats:
        within = np.zeros(len(batch))
        for sums in self._sums:
            view = batch.for_contrast(sums.contrast)
            xx, yy, _, m, n, _ = sums.means(view, centred=False)
            within += xx * (m - 1) / 2 + (self._count == 2) * yy * (n - 1) / 2
        return self._ratio(self._total - within, self._total)

    def _ratio(self, between: Floats, total: float) -> Floats:
        return _f_ratio(between, total, self._pooled.size, self._count)

    def _moments(self) -> tuple[float, float]:
        """The energy statistic of the squared distances is twice the sum between."""
        assert self._energy.moments is not None
        mean, deviation = self._energy.moments()
        low, high = self._ratio(np.array([mean, mean + deviation]) / 2, self._total)
        return low, high - low

    def _describe(self) -> Description:
        pooled, design = self._pooled, self._pooled.design
        # Aligned pairs are mirror images, with one dispersion. Where every block has
        # the same mix of samples, the rows as they are can show it.
        is_even = all(design.contrast(k).offset is None for k in range(self._count))
        as_given = is_even and not design.has_large_blocks
        found = self._on(pooled.aligned())._partition()
        if as_given and design.has_blocks:
            found = self._on(pooled.raw)._partition() | {
                "r_squared_": found["r_squared_"]
            }
        return Description(self._sums[0].witness(), found, is_witness=True)

    def _on(self, pooled: PooledData) -> "_Analysis":
        if pooled.geometry is self._pooled.geometry:
            return self
        other = _Analysis(pooled, self._metric)
        other._pseudo_f(pooled.resampler(Restrictions()).observed)
        return other

    def _partition(self) -> Attributes:
        labels, design = self._pooled.samples.labels, self._pooled.design
        sizes = np.array(self._pooled.samples.sizes)
        margins = [sums.margins.sums for sums in self._sums]
        to_each = np.array(
            margins[0] if self._count == 2 else [own[0] for own in margins]
        )
        to_own = to_each[labels, np.arange(len(labels))] / sizes[labels]
        within = np.bincount(labels, to_own) / 2
        between = self._total - within.sum()
        if design.has_blocks:
            # Regress the aligned rows on the labels' indicators, aligned too.
            indicators = np.eye(self._count)[labels]
            centring = np.eye(self._count) - sizes[:, None] / len(labels)
            products = -0.5 * centring @ to_each @ indicators @ centring.T
            residuals = indicators - block_means(indicators, design.blocks)
            between = np.sum(np.linalg.pinv(residuals.T @ residuals, 1e-10) * products)
        # A distance that is not Euclidean can make the square negative.
        squares = np.abs(to_own - (within / sizes)[labels])
        radii = np.sqrt(squares * (squares > 1e-12 * self._sums[0].magnitude))
        means = np.bincount(labels, radii) / sizes
        spread = np.sum((means[labels] - radii.mean()) ** 2)
        rounding = 1e-20 * np.sum(radii**2)
        total = max(np.sum((radii - radii.mean()) ** 2), rounding)
        return {
            "r_squared_": float(np.clip(between / (self._total or np.inf), 0, 1)),
            "dispersions_": means,
            "dispersion_statistic_": float(
                self._ratio(spread * (spread > rounding), total)
            ),
            "dispersion_pvalue_": self._dispersion_pvalue(
                radii * _lengthening(sizes)[labels]
            ),
        }

    def _dispersion_pvalue(self, radii: Floats) -> float:
        """A sample's n radii share a centroid, so their mean is worth n - 1 rows."""
        pooled, labels = self._pooled, self._pooled.samples.labels
        blocks, sizes = pooled.design.blocks, np.array(pooled.samples.sizes)
        rounding, radii = 1e-20 * np.sum(radii**2), aligned(radii, blocks)
        means = np.bincount(labels, radii) / sizes
        residuals = aligned(radii - means[labels], blocks)[:, None]
        between = np.sum(
            (sizes - 1) * (means - np.average(means, weights=sizes - 1)) ** 2
        )
        within, df = np.sum(residuals**2), np.sum(sizes * (sizes - 2) / (sizes - 1))
        if between <= rounding or not df:
            return 1.0
        observed = between / max(within, rounding) * df / (self._count - 1)

        def permuted(batch: Batch) -> Floats:
            views = map(
                batch.for_contrast, map(pooled.design.contrast, range(self._count))
            )
            terms = [view.bit_sums(residuals)[:, 0] ** 2 / view.m for view in views]
            return self._ratio(np.sum(terms, axis=0), max(within, rounding))

        resampler = pooled.resampler(Restrictions(min_size=2))
        total = resampler.count(at_most=resampler.planned)
        batches = (
            resampler.every(total) if total else resampler.batches(resampler.planned)
        )
        values = np.concatenate([permuted(batch) for batch in batches])
        values[0] = observed
        return float(np.mean(values >= observed * (1 - 1e-9)))
