"""Differences of means in the columns' own units, under the study's design."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import stdtrit

from .._geometry.alignment import block_means
from .._typing import Floats
from .sides import Sides

#: The keys of the estimate and the ends of its interval.
MEAN_KEYS = "mean_difference", "mean_difference_low", "mean_difference_high"
#: Past this skewness of the difference, Welch's interval covers too seldom.
_SKEWED = 0.35


class MeanDifferences(NamedTuple):
    """X less Y, for each column. NaN where a column has no mean or too few rows."""

    difference: Floats
    error: Floats
    df: Floats
    #: The root of the mean of the two samples' variances.
    spread: Floats

    def interval(self, alpha: float = 0.05) -> tuple[Floats, Floats]:
        reach = -stdtrit(self.df, alpha / 2) * self.error
        return self.difference - reach, self.difference + reach

    def columns(self) -> dict[str, Floats]:
        low, high = self.interval()
        with np.errstate(divide="ignore", invalid="ignore"):
            ratio = np.where(self.difference == 0, 0, self.difference / self.spread)
        return {
            "mean_difference": self.difference,
            "mean_difference_low": low,
            "mean_difference_high": high,
            "standardized_difference": ratio,
        }


def has_mean(kind: str) -> bool:
    return kind in ("number", "time")


def mean_differences(values: Floats, shares: Sides) -> MeanDifferences:
    """Each column on the rows that it has."""
    found, is_missing = np.full((4, values.shape[1]), np.nan), np.isnan(values)
    is_finite, is_whole = ~np.isinf(values).any(axis=0), ~is_missing.any(axis=0)
    incomplete = np.flatnonzero(is_finite & ~is_whole)[:, None]
    for columns in np.flatnonzero(is_finite & is_whole), *incomplete:
        rows = (
            ~is_missing[:, columns[0]] if len(columns) else np.zeros(len(values), bool)
        )
        if not rows.any():
            continue
        own, part = shares, values[:, columns]
        if not rows.all():
            own, part = shares.among(rows), part[rows]
        if own.is_possible and own.unit_sizes.min() > 1.5:
            found[:, columns] = _welch(part, own)
    return MeanDifferences(*found)


def _welch(values: Floats, shares: Sides) -> MeanDifferences:
    """Welch's interval for plain rows, the paired t for pairs, and else a sandwich."""
    # About one of the values and on a scale of 1, so that no digit is lost.
    unit = np.abs(values := values - values[0]).max(axis=0)
    values /= (unit := np.where(unit > 0, unit, 1))
    side, counts = (~shares.in_x).astype(np.intp), shares.unit_sizes[:, None]
    means = shares.sides @ values
    residuals = values - means[side]
    sizes = shares.sizes[:, None]
    spread = np.sqrt(np.mean(shares.sides @ residuals**2 * sizes / (sizes - 1), axis=0))
    if shares.blocks is not None:
        residuals -= block_means(residuals, shares.blocks)
    terms = residuals * (shares.signed * np.sqrt(shares.inflation))[:, None]
    of_x = shares.in_x.astype(np.float64)
    if (groups := shares.groups) is not None:
        rows = np.arange(len(groups) + 1)
        terms = sparse.csc_array((np.ones(len(groups)), groups, rows)) @ terms
        of_x = np.bincount(groups, of_x) / np.maximum(np.bincount(groups), 1)
    parts = np.array([of_x, 1 - of_x]) @ terms**2 * counts / (counts - 1)
    variance = parts.sum(axis=0)
    df = np.full(len(variance), shares.df)
    if np.isin(of_x, (0, 1)).all():
        noise = np.sum(parts**2 / (counts - 1), axis=0)
        np.divide(variance**2, noise, out=df, where=noise > 0)
    least = pooled_if_skewed(residuals, shares.signed) * np.mean(shares.inflation)
    variance = np.maximum(variance, least)
    spread[spread < 1e-12] = 0
    difference = (means[0] - means[1]) * unit
    return MeanDifferences(difference, np.sqrt(variance) * unit, df, spread * unit)


def pooled_if_skewed(residuals: Floats, weights: Floats) -> Floats:
    """The variance of a weighted sum of like residuals if it is skewed, and else 0.

    A small sample that happens to lack the large values looks low, and certain.
    """
    lopsided = abs(np.sum(weights**3)) / (squares := weights @ weights) ** 1.5
    counted = (weights != 0) / np.count_nonzero(weights)
    second = counted @ (powers := residuals * residuals)
    is_skewed = (
        lopsided * np.abs(counted @ (powers * residuals)) > _SKEWED * second**1.5
    )
    return is_skewed * second * squares
