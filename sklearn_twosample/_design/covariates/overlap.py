"""How far the samples overlap in the covariates."""

import numpy as np

from ..._input.keywords import DesignVariables
from ..._input.samples import Samples
from ..._sets import renumbered, set_means
from ..._typing import Floats, Indices
from ..blocks import blocks_of
from .adjust import no_overlap
from .projection import Projection

_N_SHUFFLES = 16
LEAST_OVERLAP = 0.03


def overlap(samples: Samples, projection: Projection) -> float:
    """The share of a label's variance that the covariates leave; the least of any.

    It is set against what they leave of shuffled labels, so that it is about 1 in a
    randomised trial however few the rows are. It is NaN if they leave nothing of any.
    """
    labels, model = samples.labels, samples.covariate_model
    assert model is not None
    given = DesignVariables(model.given_strata, samples.variables.groups)
    blocks = blocks_of(labels, given)
    labellings = _shuffled(labels, blocks, renumbered(model.assigned))
    shares = []
    for k in range(1 if len(samples.sizes) == 2 else len(samples.sizes)):
        in_x = (labellings == k).astype(np.float64)
        before = _squares(in_x - set_means(in_x, blocks)[blocks])
        if before[0] > 0:
            left = _squares(projection.residuals(in_x)) / before
            typical = left[1:].mean()
            shares.append(left[0] / typical if typical > 1e-7 else np.nan)
    return float(np.min(shares, initial=1.0))


def check_overlap(samples: Samples, share: float) -> None:
    """Refuse samples whose rows are nowhere alike.

    A few groups can be so by chance, and pairs are alike by design. They get a warning.
    """
    if share < LEAST_OVERLAP and samples.variables.groups is None:
        raise no_overlap("Together, the covariates tell")


def _shuffled(labels: Indices, blocks: Indices, units: Indices) -> Indices:
    """Shape (rows, labellings): the labels, then some that moved within the blocks."""
    first = np.unique(units, return_index=True)[1]
    rng, by_block = np.random.default_rng(0), np.argsort(blocks[first], kind="stable")
    result = np.tile(labels[first, None], 1 + _N_SHUFFLES)
    for column in result.T[1:]:
        order = np.argsort(blocks[first] + rng.random(len(first)))
        column[by_block] = labels[first][order]
    return result[units]


def _squares(values: Floats) -> Floats:
    return np.einsum("ij,ij->j", values, values)
