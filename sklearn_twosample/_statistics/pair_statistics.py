"""The statistics that are made of the three means."""

from collections.abc import Callable

import numpy as np

from .._calibration.statistic import RELATIVE_TOLERANCE, Statistic, unchanged
from .._design.batch import Batch
from .._typing import Attributes, Floats
from .pair_sums import Means, PairSums


def of_means(
    sums: PairSums,
    formula: Callable[[Means], Floats],
    scale: Callable[[Floats], Floats | float],
    describe: Callable[[], Attributes],
    rate: float = 1,
) -> Statistic:
    """Any formula whose null values shrink as ``(mn) ** -rate``."""
    observed = sums.contrast.m * sums.contrast.n

    def moments() -> tuple[float, float]:
        means, weights = sums.null_means()
        values = formula(means)
        mean = weights @ values
        return float(mean), float(np.sqrt(weights @ (values - mean) ** 2))

    def of(batch: Batch) -> Floats:
        means = sums.means(batch)
        return formula(means) * (means.m * means.n / observed) ** rate

    return Statistic(
        of=of,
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
        lambda: {"sample_scores_": sums.witness()},
    )
    statistic.additive = unchanged
    if contrast.weights is not None:
        statistic.of = lambda batch: -factor * sums.weighted_form(batch)
    return statistic


def discrepancy(sums: PairSums, factor: float = 1.0) -> Statistic:
    """``factor`` times the unbiased squared discrepancy, from the sums of a kernel."""

    def formula(means: Means) -> Floats:
        return factor * (means.xx + means.yy - 2 * means.xy)

    def bootstrap(batch: Batch) -> Floats:
        # With the mean of K on its diagonal, a constant in K counts for nothing.
        form, size = sums.weighted_form(batch), sums.contrast.size
        form += (
            sums.row_sums.mean()
            / (size - 1)
            * size
            / (sums.contrast.m + sums.contrast.n)
            * sums.weighted_norm(batch)
        )
        if batch.first == 0:
            shift[:] = formula(sums.observed_means()) - factor * form[0]
        return factor * form + shift

    shift = np.zeros(1)
    statistic = of_means(
        sums,
        formula,
        lambda _: abs(factor) * sums.magnitude,
        lambda: {"sample_scores_": -factor * sums.witness()},
    )
    if sums.contrast.weights is not None:
        statistic.of = bootstrap
    return statistic


def squared_gaps(sums: PairSums) -> Statistic:
    """Biswas and Ghosh's statistic."""
    return of_means(
        sums,
        lambda means: (means.xx - means.xy) ** 2 + (means.yy - means.xy) ** 2,
        lambda values: squared_scale(sums, values),
        lambda: {"sample_scores_": mean_distances(sums), "_blind_": True},
    )


def squared_scale(sums: PairSums, values: Floats) -> Floats:
    size = sums.magnitude
    return size * (np.sqrt(values) + RELATIVE_TOLERANCE * size)


def mean_distances(sums: PairSums) -> Floats:
    """From each row to all the others."""
    return sums.row_sums / (sums.contrast.m + sums.contrast.n - 1)
