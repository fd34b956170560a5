"""The statistics that are made of the three means."""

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
    """Any formula whose null values shrink as ``(mn) ** -rate``.

    It is about ``factor`` times a sum of the means, which sets what counts as a tie.
    ``fields`` are further ones of the ``Statistic``.
    """
    observed = sums.contrast.m * sums.contrast.n

    def moments() -> tuple[float, float]:
        assert sums.null_means is not None
        means, weights = sums.null_means()
        values = formula(means)
        mean = weights @ values
        return float(mean), float(np.sqrt(weights @ (values - mean) ** 2))

    def function(batch: Batch) -> Floats:
        means = sums.means(batch)
        if not batch.contrast.sizes_vary:
            return formula(means)
        return formula(means) * (means.m * means.n / observed) ** rate

    return Statistic(
        function,
        scale=lambda _: abs(factor) * sums.magnitude,
        describe=describe,
        moments=moments if sums.null_means else None,
        **fields,
    )


def energy(sums: PairSums) -> Statistic:
    """mn / N times the energy distance, with the zero diagonals counted."""
    contrast = sums.contrast
    factor = contrast.m * contrast.n / (contrast.m + contrast.n)

    def formula(means: Means) -> Floats:
        xx, yy, xy, m, n, padding = means
        distance = 2 * xy - xx * ((m - 1) / m) - yy * ((n - 1) / n)
        return factor * (distance + padding * (1 / m + 1 / n) ** 2)

    statistic = of_means(
        sums,
        formula,
        lambda: Description(sums.witness(), is_witness=True),
        factor=factor,
        additive=unchanged,
        scaling=(0, 1),
    )
    if contrast.weights is None:
        return statistic
    return replace(statistic, function=lambda b: -factor * sums.weighted_form(b))


def discrepancy(sums: PairSums, factor: float = 1.0) -> Statistic:
    """``factor`` times the unbiased squared discrepancy, from the sums of a kernel."""
    contrast = sums.contrast

    def formula(means: Means) -> Floats:
        return factor * (means.xx + means.yy - 2 * means.xy)

    # The draws are of the V-statistic, moved so that the observed one is unbiased.
    bias = Memo(lambda form: formula(sums.observed_means()) - factor * form[0])

    def bootstrap(batch: Multipliers) -> Floats:
        # With the mean of K on its diagonal, a constant in K counts for nothing.
        form, size = sums.weighted_form(batch), contrast.size
        diagonal = sums.row_sums.mean() / (size - 1) * size / (contrast.m + contrast.n)
        form += diagonal * sums.weighted_norm(batch)
        return factor * form + bias(form)

    def describe() -> Description:
        return Description(-factor * sums.witness(), is_witness=True)

    plain = of_means(sums, formula, describe, factor=factor, scaling=(0, 1))
    return plain if contrast.weights is None else replace(plain, function=bootstrap)


def squared_gaps(sums: PairSums) -> Statistic:
    """Biswas and Ghosh's statistic."""
    statistic = of_means(
        sums,
        lambda means: (means.xx - means.xy) ** 2 + (means.yy - means.xy) ** 2,
        lambda: Description(mean_distances(sums), is_label_independent=True),
    )
    return replace(statistic, scale=lambda values: squared_scale(sums, values))


def squared_scale(sums: PairSums, values: Floats) -> Floats:
    size = sums.magnitude
    return size * (np.sqrt(values) + RELATIVE_TOLERANCE * size)


def mean_distances(sums: PairSums) -> Floats:
    """From each row to all the others."""
    return with_ties(sums.row_sums / (sums.contrast.m + sums.contrast.n - 1))[0]
