"""How far the samples overlap in the covariates."""

import numpy as np

from ..._input.keywords import DesignVariables
from ..._input.samples import Samples
from ..._sets import first_rows, renumbered, set_means
from ..._typing import Indices
from ..blocks import blocks_of
from .contrast import LABEL_ROUNDING
from .projection import Projection, squared_lengths

#: The overlap is only held against coarse limits, so a few shuffles will do.
_N_SHUFFLES = 16
#: Samples with less ``overlap`` than this count as not overlapping. Their adjusted
#: comparison would rest on under 3% of what the rows could tell.
LEAST_OVERLAP = 0.03


def overlap(samples: Samples, projection: Projection) -> float:
    """Measure how far the samples overlap in the covariates, from 0 to 1.

    A sample's indicator is regressed on the covariates. The share of its variance
    within blocks that is left is divided by the same share for shuffled labels, so that
    the ratio is about 1 in a randomised trial however few the rows are. The result is
    the least ratio of any sample, and at most 1. It is NaN if the covariates leave
    nothing even of shuffled labels.
    """
    labels, model = samples.labels, samples.covariate_model
    assert model is not None
    given = DesignVariables(model.given_strata, samples.variables.groups)
    blocks = blocks_of(labels, given)
    labellings = _observed_and_shuffled(labels, blocks, renumbered(model.assigned))
    n_samples = len(samples.sizes)
    overlaps = []
    # Of two samples, the second's indicator says nothing new.
    for label in range(1 if n_samples == 2 else n_samples):
        in_x = (labellings == label).astype(np.float64)
        within_blocks = squared_lengths(in_x - set_means(in_x, blocks)[blocks])
        if within_blocks[0] == 0:
            continue
        shares_left = squared_lengths(projection.residuals(in_x)) / within_blocks
        observed, shuffled = shares_left[0], shares_left[1:].mean()
        overlaps.append(observed / shuffled if shuffled > LABEL_ROUNDING else np.nan)
    return float(np.min(overlaps, initial=1.0))


def check_overlap(samples: Samples, share: float) -> None:
    """Refuse samples whose rows are nowhere alike. ``share`` is their ``overlap``.

    A few groups can be so by chance, and pairs are alike by design. So with groups
    nothing is refused here, and the fit only warns.
    """
    if share < LEAST_OVERLAP and samples.variables.groups is None:
        raise no_overlap("Together, the covariates tell")


def no_overlap(subject: str, name: str = "one sample") -> ValueError:
    """Give the error for covariates that tell the sample ``name`` from the rest.

    ``subject`` begins the message, and includes the verb: "Covariate age tells".
    """
    return ValueError(
        f"{subject} {name} from the other rows, so the samples do not overlap and "
        "there are no like rows to compare. Leave out any covariate that defines the "
        "samples, or collect rows where both occur."
    )


def _observed_and_shuffled(labels: Indices, blocks: Indices, units: Indices) -> Indices:
    """Give the observed labels and some shuffles of them: shape (rows, labellings).

    The first column is the observed one. The shuffles move whole units within their
    blocks. The seed is fixed, so that the overlap does not depend on ``random_state``.
    """
    first = first_rows(units)
    unit_labels, unit_blocks = labels[first], blocks[first]
    by_block = np.argsort(unit_blocks, kind="stable")
    rng = np.random.default_rng(0)
    labellings = np.tile(unit_labels[:, None], 1 + _N_SHUFFLES)
    for k in range(1, 1 + _N_SHUFFLES):
        # A random fraction orders the units of a block, and leaves the blocks in order.
        shuffled_by_block = np.argsort(unit_blocks + rng.random(len(first)))
        labellings[by_block, k] = unit_labels[shuffled_by_block]
    return labellings[units]
