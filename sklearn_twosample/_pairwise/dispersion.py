"""Do the samples differ in their rows' distances to their own centroids?

We call those distances radii. Anderson (2006), "Distance-based tests for homogeneity of
multivariate dispersions".
"""

from typing import NamedTuple

import numpy as np

from .._design.batch import Batch
from .._design.resampler import Restrictions
from .._geometry.alignment import aligned
from .._statistics.pooled import PooledData
from .._typing import Floats, Indices
from .f_ratio import f_ratio

#: A sum of squares below this share of the radii's own is taken for rounding. It is the
#: square of a relative error of 1e-10.
_ROUNDING_OF_SQUARES = 1e-20
#: A permuted ratio this close to the observed one, relatively, is tied with it.
_TIED = 1e-9


class Dispersions(NamedTuple):
    #: Shape (samples,): each sample's mean radius.
    means: Floats
    #: The F ratio of the radii, as vegan's ``betadisper`` has it.
    statistic: float
    pvalue: float


def compare_dispersions(pooled: PooledData, radii: Floats) -> Dispersions:
    """Return each sample's mean radius, and the radii's F ratio with its p-value.

    ``radii`` has shape (N,), and holds each row's distance to its own sample's
    centroid. Only the p-value uses radii that are corrected for their bias in small
    samples.
    """
    labels, sizes = pooled.samples.labels, np.array(pooled.samples.sizes)
    means = np.bincount(labels, radii) / sizes
    rounding = _ROUNDING_OF_SQUARES * np.sum(radii**2)
    between = np.sum((means[labels] - radii.mean()) ** 2)
    between = np.where(between > rounding, between, 0.0)
    total = max(np.sum((radii - radii.mean()) ** 2), rounding)
    statistic = float(f_ratio(between, total, pooled.size, pooled.design.count))
    unbiased_radii = radii * small_sample_correction(sizes)[labels]
    return Dispersions(means, statistic, _permutation_pvalue(pooled, unbiased_radii))


def small_sample_correction(sizes: Indices) -> Floats:
    """Return the factor that takes the bias out of each sample's radii.

    A centroid is drawn towards its own rows, the more so the fewer they are (Stier and
    others, 2013).
    """
    return np.sqrt(sizes / (sizes - 1))


def _permutation_pvalue(pooled: PooledData, radii: Floats) -> float:
    """Return the p-value of the radii's F ratio, from permuting their residuals.

    A residual is a radius less its block's mean and its sample's mean. The observed
    ratio is set against the F ratios of the residuals under other labellings. A
    sample's n radii are measured from a centroid that was fitted to the same rows, so
    in the observed ratio their mean counts for n - 1 rows and not for n.
    """
    design, labels = pooled.design, pooled.samples.labels
    sizes = np.array(pooled.samples.sizes)
    rounding = _ROUNDING_OF_SQUARES * np.sum(radii**2)
    radii = aligned(radii, design.blocks)
    means = np.bincount(labels, radii) / sizes
    residuals = aligned(radii - means[labels], design.blocks)[:, None]

    grand_mean = np.average(means, weights=sizes - 1)
    between = np.sum((sizes - 1) * (means - grand_mean) ** 2)
    within = max(np.sum(residuals**2), rounding)
    df_within = np.sum(sizes * (sizes - 2) / (sizes - 1))
    if between <= rounding:
        return 1.0
    observed = between / within * df_within / (design.count - 1)

    def ratio_of_residuals(batch: Batch) -> Floats:
        # The residuals add up to 0, so a sample's squared sum over its size is its
        # part of the sum of squares between the samples.
        parts = []
        for sample in range(design.count):
            view = batch.for_contrast(design.contrast(sample))
            parts.append(view.bit_sums(residuals)[:, 0] ** 2 / view.m)
        return f_ratio(np.sum(parts, axis=0), within, pooled.size, design.count)

    resampler = pooled.resampler(Restrictions(min_size=2))
    n_labellings = resampler.count(at_most=resampler.planned)
    if n_labellings:
        batches = resampler.every(n_labellings)
    else:
        batches = resampler.batches(resampler.planned)
    ratios = np.concatenate([ratio_of_residuals(batch) for batch in batches])
    # The first draw is the observed labelling, under which the residuals show nothing.
    ratios[0] = observed
    return float(np.mean(ratios >= observed * (1 - _TIED)))
