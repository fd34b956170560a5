"""Statistics of the mean of K over the pairs within X, within Y and between them.

K is a function of the distance between two rows, as in ``pair_sums.py``.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from .._calibration.statistic import (
    RELATIVE_TOLERANCE,
    Description,
    Memo,
    Statistic,
    unchanged,
)
from .._design.batch import Batch, Multipliers
from .._geometry.ranks import with_ties
from .._typing import Floats
from .pair_sums import Means, PairSums


def of_means(
    sums: PairSums,
    formula: Callable[[Means], Floats],
    describe: Callable[[], Description],
    *,
    factor: float = 1,
    rate: float = 1,
    **fields: Any,
) -> Statistic:
    """Return the statistic that is ``formula`` of the means within and between samples.

    ``formula`` maps the ``Means`` of a batch to one number for each labelling. Its null
    values must shrink as ``(mn) ** -rate``; this is used to put labellings with other
    sizes of X and Y on the observed scale. Its value is about ``factor`` times a sum of
    the means, which sets how close two values must be to tie. ``describe`` and
    ``fields`` are passed on to the ``Statistic``.
    """
    observed_product = sums.contrast.m * sums.contrast.n

    def function(batch: Batch) -> Floats:
        means = sums.means(batch)
        if not batch.contrast.sizes_vary:
            return formula(means)
        return formula(means) * (means.m * means.n / observed_product) ** rate

    def moments() -> tuple[float, float]:
        """Return the mean and deviation when single rows move, by quadrature."""
        assert sums.null_means is not None
        points, weights = sums.null_means()
        values = formula(points)
        mean = weights @ values
        return float(mean), float(np.sqrt(weights @ (values - mean) ** 2))

    return Statistic(
        function,
        scale=lambda _: abs(factor) * sums.magnitude,
        describe=describe,
        moments=None if sums.null_means is None else moments,
        **fields,
    )


def energy(sums: PairSums) -> Statistic:
    """Return mn / N times the energy distance, with the zero diagonals counted.

    ``sums`` are those of the distances. Under weights the draws come from a multiplier
    bootstrap, and not from permuted labels.
    """
    contrast = sums.contrast
    factor = contrast.m * contrast.n / (contrast.m + contrast.n)

    def formula(means: Means) -> Floats:
        xx, yy, xy, m, n, padding = means
        distance = 2 * xy - xx * ((m - 1) / m) - yy * ((n - 1) / n)
        # The diagonals are to count as 0, so what the means were padded with is undone.
        return factor * (distance + padding * (1 / m + 1 / n) ** 2)

    def bootstrap(batch: Multipliers) -> Floats:
        return -factor * sums.weighted_form(batch)

    def describe() -> Description:
        return Description(sums.witness(), is_witness=True)

    statistic = of_means(
        sums, formula, describe, factor=factor, additive=unchanged, scaling=(0, 1)
    )
    if contrast.weights is None:
        return statistic
    return replace(statistic, function=bootstrap)


def discrepancy(sums: PairSums, factor: float = 1.0) -> Statistic:
    """Return ``factor`` times the unbiased squared maximum mean discrepancy.

    That is the kernel's mean within X, plus its mean within Y, less twice its mean
    between them. ``sums`` are those of the kernel. Under weights the draws come from a
    multiplier bootstrap, and not from permuted labels.
    """
    contrast = sums.contrast

    def formula(means: Means) -> Floats:
        return factor * (means.xx + means.yy - 2 * means.xy)

    # The bootstrap draws a V-statistic, which pairs each row with itself too. One
    # constant is added to all the draws, so that the observed one is the unbiased form.
    to_unbiased = Memo(lambda forms: formula(sums.observed_means()) - factor * forms[0])

    def bootstrap(batch: Multipliers) -> Floats:
        forms = sums.weighted_form(batch)
        # K has zeros on its diagonal. They are replaced here by the mean of K, so that
        # adding a constant to the kernel would not change the result.
        size, total_weight = contrast.size, contrast.m + contrast.n
        mean_of_k = sums.row_sums.mean() / (size - 1) * size / total_weight
        forms += mean_of_k * sums.weighted_norm(batch)
        return factor * forms + to_unbiased(forms)

    def describe() -> Description:
        return Description(-factor * sums.witness(), is_witness=True)

    statistic = of_means(sums, formula, describe, factor=factor, scaling=(0, 1))
    if contrast.weights is None:
        return statistic
    return replace(statistic, function=bootstrap)


def squared_gaps(sums: PairSums) -> Statistic:
    """Return Biswas and Ghosh's sum of the squared gaps between the three means."""

    def formula(means: Means) -> Floats:
        return (means.xx - means.xy) ** 2 + (means.yy - means.xy) ** 2

    def describe() -> Description:
        return Description(mean_distances(sums), is_label_independent=True)

    statistic = of_means(sums, formula, describe)
    return replace(statistic, scale=lambda values: squared_scale(sums, values))


def squared_scale(sums: PairSums, values: Floats) -> Floats:
    """Return the ``scale`` of a statistic that adds up squared gaps between means.

    An error e in a gap g is one of about e (g + e) in its square, and e is the relative
    tolerance times the size of the means.
    """
    magnitude = sums.magnitude
    return magnitude * (np.sqrt(values) + RELATIVE_TOLERANCE * magnitude)


def mean_distances(sums: PairSums) -> Floats:
    """Return each row's mean distance to all the others. Equal rows get equal means."""
    means, _ = with_ties(sums.row_sums / (sums.contrast.m + sums.contrast.n - 1))
    return means
