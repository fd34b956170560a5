"""Trends, which are no changes; and breaks in a trend, which are."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.special import betainc

from .._typing import Flags, Floats, Indices
from .memory import inflation
from .series import Series, polynomials, whitened
from .steps import scan_pvalue

_SHORTEST_LINE = 4


class Break(NamedTuple):
    pvalue: float
    split: int
    #: Of each split from the stretch's start, up to a constant.
    log_likelihood: Floats


class Shape(NamedTuple):
    """What may account for a stretch."""

    may_be_step: bool = True
    may_be_trend: bool = False


def shape_of(series: Series, start: int, split: int, stop: int) -> Shape:
    """A trend if a step leaves a slope; but still a step if it beats a smooth curve."""
    weights, size = series.weights[start:stop], stop - start
    if size < 2 * _SHORTEST_LINE:
        return Shape()
    roots = np.sqrt(weights)[:, None]
    both = np.column_stack([np.arange(size), np.arange(size) >= split - start])
    rows = np.hstack([both, series.values[start:stop]])
    rows = (rows - weights @ rows / weights.sum()) * roots
    line, step = (rows[:, :2] / np.linalg.norm(rows[:, :2], axis=0)).T
    basis = whitened(rows[:, 2:], size // 4)[0]
    if not (df := basis.shape[1]):
        return Shape()
    of_line, of_step = line @ basis, step @ basis
    if of_line @ of_line > max(of_step @ of_step, (2 * df + 6) / size):
        return Shape(False, True)
    rest = line - step * (step @ line)
    gain = (rest @ basis) / np.linalg.norm(rest)
    # Against what the step leaves, by the Sherman-Morrison formula.
    left = 1 - gain @ gain - (gain @ of_step) ** 2 / max(1 - of_step @ of_step, 1e-9)
    if betainc((size - 2 - df) / 2, df / 2, np.clip(left, 0, 1)) > 1e-3:
        return Shape()
    return Shape(beats_curve(of_step @ of_step, basis, weights), True)


def beats_curve(explained: float, basis: Floats, weights: Floats) -> bool:
    """Whether a step explains more of some whitened features than a quartic does."""
    of_curve = np.sum((polynomials(weights, 4).T @ basis) ** 2)
    # The curve's three further terms would explain some noise too.
    noise = 3 * (basis.shape[1] - explained) / len(basis)
    return bool(explained + noise > of_curve)


def trend_break(series: Series, start: int, stop: int) -> Break:
    """Two lines against one, unless a smooth curve does as well as the two."""
    weights, size = series.weights[start:stop], stop - start
    roots, curves = np.sqrt(weights), polynomials(weights, 4)
    rows = series.values[start:stop] * roots[:, None]
    basis = whitened(rows - curves[:, :2] @ (curves[:, :2].T @ rows), size // 8)[0]
    gains, time = np.zeros(size + 1), np.linspace(-1, 1, size)
    inner = slice(_SHORTEST_LINE - 1, size - _SHORTEST_LINE)
    for way in slice(None), slice(None, None, -1):
        gains[way][1:][inner] += _line_gains(basis[way], weights[way], time, inner)
    split, rank = int(gains.argmax()), min(2, basis.shape[1])
    if gains[split] <= np.sum((curves[:, 2:].T @ basis) ** 2):
        return Break(1.0, start + size // 2, gains)
    after = (np.arange(size) >= split)[:, None]
    lines = np.linalg.qr(np.hstack([curves[:, :2] * after, curves[:, :2] * ~after]))[0]
    scores = basis @ np.linalg.svd(lines.T @ basis)[2][0]
    residuals = scores - lines @ (lines.T @ scores)
    memory, df = inflation(residuals, 6), basis.shape[1]
    # The score is the best of df directions, each with a level and a slope.
    p = scan_pvalue(1 - residuals @ residuals, 2 * df, (size - 2) / memory, size)
    left = np.maximum(1 - gains / rank, 1e-12)
    return Break(p, start + split, -rank * size / (2 * memory) * np.log(left))


def _line_gains(rows: Floats, weights: Floats, time: Floats, ends: slice) -> Floats:
    """The sum of squares that a line explains in the rows up to each end."""
    count, first, second = (np.cumsum(weights * time**k)[ends] for k in range(3))
    rows = rows * np.sqrt(weights)[:, None]
    levels = np.cumsum(rows, axis=0)[ends]
    slopes = np.cumsum(rows * time[:, None], axis=0)[ends]
    slopes -= levels * (first / count)[:, None]
    spread = second - first**2 / count
    return np.sum(levels**2, axis=1) / count + np.sum(slopes**2, axis=1) / spread


def trending(values: Floats, weights: Floats, edges: Indices) -> Flags:
    """For each column: whether it follows a smooth curve within some segment."""
    found = np.zeros(values.shape[1], bool)
    level = 0.005 / (len(found) * (len(edges) - 1))
    for start, stop in pairwise(edges):
        if (size := stop - start) < 2 * _SHORTEST_LINE:
            continue
        curves = polynomials(weights[start:stop], 3)
        rows = values[start:stop] * np.sqrt(weights[start:stop])[:, None]
        fitted = curves.T @ rows
        residuals = rows - curves @ fitted
        noise = np.sum(residuals**2, axis=0) + 1e-10
        left = noise / (noise + np.sum(fitted[1:] ** 2, axis=0))
        for j in np.flatnonzero(betainc((size - 4) / 2, 1.5, left) < level):
            df = max(size / inflation(residuals[:, j], 4) - 4, 1e-9)
            # What a curve leaves of a smooth series is smooth too, and fails the test.
            found[j] |= left[j] < 0.1 or betainc(df / 2, 1.5, left[j]) < level
    return found
