"""The statistics that are made of the three means."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .._calibration.statistic import (
    RELATIVE_TOLERANCE,
    Description,
    Memo,
    Statistic,
    unchanged,
)
from .._design.batch import Batch, Multipliers
from .._typing import Floats
from .pair_sums import Means, PairSums


def of_means(
    sums: PairSums,
    formula: Callable[[Means], Floats],
    scale: Callable[[Floats], Floats | float],
    describe: Callable[[], Description],
    rate: float = 1,
) -> Statistic:
    """Any formula whose null values shrink as ``(mn) ** -rate``."""
    observed = sums.contrast.m * sums.contrast.n

    def moments() -> tuple[float, float]:
        means, weights = sums.null_means()
        values = formula(means)
        mean = weights @ values
        return float(mean), float(np.sqrt(weights @ (values - mean) ** 2))

    def function(batch: Batch) -> Floats:
        means = sums.means(batch)
        return formula(means) * (means.m * means.n / observed) ** rate

    return Statistic(
        function,
        scale=scale,
        describe=describe,
        moments=moments if sums.is_bundled else None,
    )


def energy(sums: PairSums) -> Statistic:
    """mn / N times the energy distance, with the zero diagonals counted."""
    contrast = sums.contrast
    factor = contrast.m * contrast.n / (contrast.m + contrast.n)

    def formula(means: Means) -> Floats:
        xx, yy, xy, m, n, padding = means
        distance = 2 * xy - xx * (m - 1) / m - yy * (n - 1) / n
        return factor * (distance + padding * (1 / m + 1 / n) ** 2)

    statistic = of_means(
        sums,
        formula,
        lambda _: factor * sums.magnitude,
        lambda: Description(sums.witness()),
    )
    if contrast.weights is None:
        return replace(statistic, additive=unchanged)
    return replace(
        statistic,
        additive=unchanged,
        function=lambda b: -factor * sums.weighted_form(b),
    )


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

    statistic = of_means(
        sums,
        formula,
        lambda _: abs(factor) * sums.magnitude,
        lambda: Description(-factor * sums.witness()),
    )
    is_weighted = contrast.weights is not None
    return replace(statistic, function=bootstrap) if is_weighted else statistic


def squared_gaps(sums: PairSums) -> Statistic:
    """Biswas and Ghosh's statistic."""
    return of_means(
        sums,
        lambda means: (means.xx - means.xy) ** 2 + (means.yy - means.xy) ** 2,
        lambda values: squared_scale(sums, values),
        lambda: Description(mean_distances(sums), is_label_independent=True),
    )


def squared_scale(sums: PairSums, values: Floats) -> Floats:
    size = sums.magnitude
    return size * (np.sqrt(values) + RELATIVE_TOLERANCE * size)


def mean_distances(sums: PairSums) -> Floats:
    """From each row to all the others."""
    return sums.row_sums / (sums.contrast.m + sums.contrast.n - 1)
