"""The test of a change in a series that may have memory, that is, autocorrelation.

Memory or a trend can pass for a change. So a change must be significant under every
model in ``models.py`` that its series makes plausible.
"""

from typing import NamedTuple

import numpy as np

from .._kernels import kernels
from .._typing import Floats, Indices
from .models import (
    HAS_SLOPE,
    INDEPENDENT,
    IS_CURVE,
    LEAST_VARIANCE,
    LINE,
    MODELS,
    WANDERS,
    Fit,
    kurtosis,
)
from .series import scan_pvalue

#: In log-posterior: how far a plausible model may trail the best, which is odds of 1 to
#: 55. More would hold the level under more models, and would find fewer changes.
_MOST_DEFICIT = 4.0
#: Where cells seem independent, the wandering models count only if the best of them
#: leads the others by this much in log-posterior, which is odds of 20 to 1.
_LEAD_OF_WANDER = 3.0
#: A short stretch hides its memory, so the models are fitted to neighbouring segments
#: too, until there are at least this number of cells.
_CELLS_FOR_MEMORY = 256
#: The noise near a split is estimated from this number of cells on each side.
_NEAR_CELLS = 12
#: A curve bends more in some places than its model does on average, so under a curve
#: the Wald statistic is divided by this.
_CAUTION_IN_CURVES = 2
#: The kurtosis of a normal distribution without its largest hundredth.
_TRIMMED_NORMAL_KURTOSIS = 2.6
#: If the estimate of a change rests on about k cells, splits that are k apart are
#: nearly independent tests. The fraction ``_ROUGHNESS / k`` of the splits is therefore
#: counted as separate tests; see ``scan_pvalue``.
_ROUGHNESS = 4


class EdgeTest(NamedTuple):
    """The test of a change at one edge of a series."""

    #: The largest p-value among the plausible models, or 0 if none needs a test.
    pvalue: float
    #: The index in ``MODELS`` of the most probable model, given the change.
    model: int
    #: The factor, at least 1, by which taking the cells as independent overstates the
    #: change's Wald statistic, compared with the most probable model.
    inflation: float


def nearby_edges(edges: list[int], k: int) -> tuple[list[int], int]:
    """Return the edges around edge k that enclose enough cells to show a memory.

    From the two segments that meet at edge k, a segment is added on each side until
    there are ``_CELLS_FOR_MEMORY`` cells or no more segments. The second result is the
    index of edge k among the edges returned.
    """
    low, high, last = k - 1, k + 1, len(edges) - 1
    while edges[high] - edges[low] < _CELLS_FOR_MEMORY and high - low < last:
        low = max(low - 1, 0)
        high = min(high + 1, last)
    return edges[low : high + 1], k - low


def assess_edge(
    y: Floats,
    weights: Floats,
    edges: list[int],
    k: int,
    df: int = 1,
    *,
    is_searched: bool = True,
    is_permuted: bool = False,
) -> EdgeTest:
    """Test for a change at edge k, by generalised least squares under each model.

    The models are fitted to the segments around the edge, with the change and without
    it. Each plausible one gives a Wald test, and the largest p-value is returned, so
    that the change holds whichever of them is true.

    Parameters
    ----------
    y, weights : ndarray of shape (n_cells,)
        The series, and the inverse of each cell's variance, which is 0 if unknown.
    edges : list of int
        The edges of its segments, including that of the change.
    k : int
        The index in ``edges`` of the change, which is neither the first nor the last.
    df : int, default=1
        The number of series of which ``y`` is the best combination.
    is_searched : bool, default=True
        Whether the edge was chosen as the best between its neighbours.
    is_permuted : bool, default=False
        Whether permutations have tested it, so that independent cells need no test.
    """
    edges, k = nearby_edges(edges, k)
    y = y[edges[0] : edges[-1]]
    weights = weights[edges[0] : edges[-1]]
    local_edges = np.array(edges) - edges[0]
    cut = Fit(y, weights, local_edges)
    uncut = Fit(y, weights, np.delete(local_edges, k))
    # How far each model, with the change or without it, trails the best one with it.
    deficits = cut.evidence.max() - np.maximum(cut.evidence, uncut.evidence)
    models = _plausible_models(cut, deficits, is_permuted)
    if not len(models):
        return EdgeTest(0.0, cut.model, 1.0)

    stretch = slice(local_edges[k - 1], local_edges[k + 1])
    split = int(local_edges[k] - local_edges[k - 1])
    bases = _change_bases(weights[stretch], split, models)
    pvalue, wald_of_best = 0.0, np.inf
    for model, basis in zip(models.tolist(), bases, strict=True):
        is_in_curve = IS_CURVE[model] and IS_CURVE[cut.model]
        model_pvalue, wald = _wald_test(
            uncut.residuals[model, stretch],
            basis,
            split,
            n_known=int(np.count_nonzero(weights[stretch])),
            df=df,
            excess_kurtosis=_excess_kurtosis(cut.squares[model]),
            is_searched=is_searched,
            caution=_CAUTION_IN_CURVES if is_in_curve else 1,
        )
        if model == cut.model:
            wald_of_best = wald
        elif cut.model in (INDEPENDENT, LINE):
            # Where independent noise is the best guess, the others count by their odds.
            odds = min(1, np.exp(1 - deficits[model]))
            model_pvalue = min(model_pvalue, 1) * odds
        pvalue = max(pvalue, model_pvalue)

    cut_squares = cut.squares[INDEPENDENT, stretch]
    explained = uncut.squares[INDEPENDENT, stretch].sum() - cut_squares.sum()
    wald_if_independent = explained / (cut_squares.mean() + LEAST_VARIANCE)
    inflation = wald_if_independent / max(wald_of_best, 1e-9)
    return EdgeTest(pvalue, cut.model, max(1.0, inflation))


def _plausible_models(cut: Fit, deficits: Floats, is_permuted: bool) -> Indices:
    """Return the indices of the models under which a change must be tested.

    ``cut`` is the fit with the change. ``deficits`` says how far each model's
    log-posterior, with the change or without it, trails the best one in ``cut``. A
    model is plausible if it trails by little. If ``is_permuted``, permutations have
    already tested the change among independent cells, so that model is left out.
    """
    is_plausible = deficits < _MOST_DEFICIT
    if is_permuted:
        is_plausible[INDEPENDENT] = False
    elif WANDERS[cut.model]:
        return np.flatnonzero(is_plausible)
    # A slow wander can mimic any step, so the wandering models need evidence of their
    # own. The best of them must beat all the other models even when those are given the
    # step, and must do so clearly if the cells seem independent.
    best_wander = cut.evidence.max() - deficits[WANDERS].min()
    lead = best_wander - cut.evidence[~WANDERS].max()
    seems_independent = is_permuted or cut.model == INDEPENDENT
    least_lead = _LEAD_OF_WANDER if seems_independent else 0
    if not lead > least_lead:
        is_plausible[WANDERS] = False
    return np.flatnonzero(is_plausible)


def _wald_test(
    residuals: Floats,
    basis: Floats,
    split: int,
    *,
    n_known: int,
    df: int,
    excess_kurtosis: float,
    is_searched: bool,
    caution: float,
) -> tuple[float, float]:
    """Return the p-value and the Wald statistic of a change, under one model.

    ``residuals``, of shape (n_cells,), are the model's errors of forecast without the
    change. They are regressed on the orthonormal rows of ``basis``, which are how a
    jump, and perhaps a change of slope, would show in them. ``split`` is the index of
    the first cell after the change, and ``n_known`` the number of cells with any
    weight.

    A positive ``excess_kurtosis`` of the noise lowers the test's degrees of freedom.
    The statistic is divided by ``caution`` for the p-value, but is returned undivided.
    ``df`` and ``is_searched`` are as in ``assess_edge``.
    """
    n_cells, n_effects = len(residuals), len(basis)
    effects = basis @ residuals
    squares = (residuals - effects @ basis) ** 2
    residual_df = max(n_known - 2 * n_effects, 1)
    variance = squares.sum() / residual_df
    # Where the noise is larger than elsewhere, so are its chance jumps.
    near_variance = squares[max(0, split - _NEAR_CELLS) : split + _NEAR_CELLS].mean()
    wald = effects @ effects / (max(variance, near_variance) + LEAST_VARIANCE)

    # Heavy tails count as far as the estimate rests on few cells, as in a random walk.
    # The concentration is one over the number of cells on which it rests.
    shorter_side = min(split, n_cells - split)
    concentration = max(np.sum(basis**4, axis=1).max(), 1 / shorter_side)
    # The estimate is then taken as Student's t, with these degrees of freedom.
    tail_df = 2 + 2 / max(excess_kurtosis * concentration, 1e-6)
    statistic = wald / caution * tail_df / (tail_df - 2)
    error_df = min(residual_df - (df - 1) * n_effects, tail_df)
    pvalue = scan_pvalue(
        explained=statistic / (statistic + min(residual_df, tail_df)),
        df=df * n_effects,
        total_df=error_df + df * n_effects,
        n_splits=n_cells if is_searched else 1,
        roughness=_ROUGHNESS * concentration,
    )
    return pvalue, wald


def _excess_kurtosis(squares: Floats) -> float:
    """Return how far the residuals' kurtosis exceeds a normal's, less a standard error.

    ``squares`` are the squared residuals. The largest hundredth of them, and at least
    one, is left out, since those may be other changes and not heavy tails. For
    Student's t the result is about 2 / (df - 2). It is negative if there is no sign of
    heavy tails.
    """
    trimmed = np.sort(squares)[: -1 - len(squares) // 100]
    standard_error = 2 / np.sqrt(len(squares))
    return float(kurtosis(trimmed) - _TRIMMED_NORMAL_KURTOSIS - standard_error)


def _change_bases(weights: Floats, split: int, models: Indices) -> list[Floats]:
    """Return, for each of the ``models``, how a change would show in its residuals.

    A unit jump at ``split``, and a line that starts to rise there, are put through the
    model's Kalman filter. The filter is linear, so their residuals are what such a
    change adds to those of any series. Each basis has orthonormal rows of length
    n_cells: one for the jump, and one for the change of slope if the model has a slope.
    """

    def residuals_of(shape: Floats) -> Floats:
        edges = np.array([0, len(weights)])
        return kernels.recursive_residuals(shape, weights, MODELS[models], edges)[0]

    time = np.arange(len(weights)) - split + 0.5
    jumps = residuals_of(np.where(time > 0, 1.0, 0.0))
    bends = residuals_of(time.clip(0))
    jumps /= np.linalg.norm(jumps, axis=1, keepdims=True) + 1e-300
    bends -= jumps * np.sum(jumps * bends, axis=1, keepdims=True)
    bends /= np.linalg.norm(bends, axis=1, keepdims=True) + 1e-9
    return [
        np.array([jump, bend] if HAS_SLOPE[model] else [jump])
        for model, jump, bend in zip(models, jumps, bends, strict=True)
    ]
