"""A change must be significant under every model that its series makes plausible."""

from typing import NamedTuple

import numpy as np

from .._kernels import kernels
from .._typing import Floats, Indices
from .models import HAS_SLOPE, LEAST_VARIANCE, MODELS, WANDERS, Fit, kurtosis
from .series import scan_pvalue

#: In log-posterior: how far a plausible model may trail, and a clear one must lead.
_PLAUSIBLE, _CLEAR = 4.0, 3.0
_NEAR, _ENOUGH = 12, 256


class Verdict(NamedTuple):
    #: The largest among the plausible models.
    pvalue: float
    #: The most probable one, with the change.
    model: int
    #: The long-run variance over the variance, as far as it bears on this change.
    inflation: float


def around(edges: list[int], k: int) -> tuple[list[int], int]:
    """Edges near edge k, and its place among them. A short stretch hides its memory."""
    low, high = k - 1, k + 1
    while edges[high] - edges[low] < _ENOUGH and high - low < len(edges) - 1:
        low, high = max(low - 1, 0), min(high + 1, len(edges) - 1)
    return edges[low : high + 1], k - low


def judged(
    y: Floats,
    weights: Floats,
    edges: list[int],
    k: int,
    df: int = 1,
    *,
    is_searched: bool = True,
    is_permuted: bool = False,
) -> Verdict:
    """Tests edge k. ``y`` is the best combination of ``df`` series.

    Where permutations have tested it, independent cells need no second test.
    """
    edges, k = around(edges, k)
    part, near = slice(edges[0], edges[-1]), np.array(edges) - edges[0]
    y, weights = y[part], weights[part]
    cut, whole = Fit(y, weights, near), Fit(y, weights, np.delete(near, k))
    trails = cut.evidence.max() - np.maximum(cut.evidence, whole.evidence)
    is_plausible = trails < _PLAUSIBLE
    is_plausible[0] &= not is_permuted
    # A slow wander can mimic any step, so it needs evidence of its own.
    if is_permuted or not WANDERS[cut.model]:
        lead = cut.evidence.max() - trails[WANDERS].min() - cut.evidence[~WANDERS].max()
        is_plausible &= ~WANDERS | (lead > _CLEAR * (is_permuted or cut.model == 0))
    if not len(models := np.flatnonzero(is_plausible)):
        return Verdict(0.0, cut.model, 1.0)
    own, split = slice(near[k - 1], near[k + 1]), int(near[k] - near[k - 1])
    known, bases = (
        int(np.count_nonzero(weights[own])),
        _bases(weights[own], split, models),
    )
    pvalue, ratios = 0.0, {}
    for m, basis in zip(models.tolist(), bases, strict=True):
        # A curve bends more in some places than its model does on average.
        caution = 2 if MODELS[m, 2] and MODELS[cut.model, 2] else 1
        excess = _excess(cut.squares[m])
        p, ratios[m] = _least_squares_test(
            whole.residuals[m, own],
            basis,
            split,
            known,
            df,
            excess,
            is_searched,
            caution,
        )
        # Where independent noise is the best guess, the others count by their odds.
        if cut.model < 2 and m != cut.model:
            p = min(p, 1) * min(1, np.exp(1 - trails[m]))
        pvalue = max(pvalue, p)
    left = cut.squares[0, own].mean() + LEAST_VARIANCE
    plain = (whole.squares[0, own].sum() - cut.squares[0, own].sum()) / left
    inflation = plain / max(ratios.get(cut.model, np.inf), 1e-9)
    return Verdict(pvalue, cut.model, max(1.0, inflation))


def _least_squares_test(
    residuals: Floats,
    basis: Floats,
    split: int,
    known: int,
    df: int,
    excess: float,
    is_searched: bool,
    caution: float,
) -> tuple[float, float]:
    """The p-value and the Wald statistic of a change, in ``known`` cells."""
    size, rank, effects = len(residuals), len(basis), basis @ residuals
    squares, free = (residuals - effects @ basis) ** 2, max(known - 2 * rank, 1)
    # Where the noise is larger than elsewhere, so are its chance jumps.
    local = squares[max(0, split - _NEAR) : split + _NEAR].mean()
    wald = effects @ effects / (max(squares.sum() / free, local) + LEAST_VARIANCE)
    # Heavy tails count as far as the estimate rests on few cells, as in a random walk.
    share = max(np.sum(basis**4, axis=1).max(), 1 / min(split, size - split))
    tails = 2 + 2 / max(excess * share, 1e-6)
    scaled, left = (
        wald / caution * tails / (tails - 2),
        min(free - (df - 1) * rank, tails),
    )
    p = scan_pvalue(
        scaled / (scaled + min(free, tails)),
        df * rank,
        left + df * rank,
        size if is_searched else 1,
        roughness=4 * share,
    )
    return p, wald


def _excess(squares: Floats) -> float:
    """2 / (df - 2) of the Student's t with these tails, less a standard error."""
    # Other jumps are no sign of heavy tails, so the largest hundredth is left out.
    # That leaves a normal distribution with a kurtosis of 2.6.
    trimmed = kurtosis(np.sort(squares)[: -1 - len(squares) // 100])
    return float(trimmed - 2.6 - 2 / np.sqrt(len(squares)))


def _bases(weights: Floats, split: int, models: Indices) -> list[Floats]:
    """How a jump, and a bend, show in each model's residuals; orthonormal rows."""
    time, edges = np.arange(len(weights)) - split + 0.5, np.array([0, len(weights)])
    jumps, bends = (
        kernels.recursive_residuals(shape, weights, MODELS[models], edges)[0]
        for shape in np.array([time > 0, time.clip(0)], np.float64)
    )
    jumps /= np.linalg.norm(jumps, axis=1, keepdims=True) + 1e-300
    bends -= jumps * np.sum(jumps * bends, axis=1, keepdims=True)
    bends /= np.linalg.norm(bends, axis=1, keepdims=True) + 1e-9
    both = np.stack([jumps, bends], axis=1)
    return [own[: 1 + HAS_SLOPE[m]] for own, m in zip(both, models, strict=True)]
