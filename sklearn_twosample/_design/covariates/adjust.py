"""From the covariates to the terms, chances and strata that a comparison adjusts by."""

from dataclasses import replace

import numpy as np

from ..._input.covariates import CovariateModel, Covariates
from ..._input.keywords import DesignVariables
from ..._input.samples import Samples
from ..._input.tables import Table
from ..._sets import is_constant_within, renumbered, set_means
from ..._typing import Floats, Indices
from ..blocks import blocks_of
from .chances import fitted_log_chances
from .like_rows import strata_of_like_units
from .projection import MOST_LINEAR_SHARE
from .terms import (
    is_absorbed,
    level_codes,
    linear_terms,
    nonlinear_terms,
    room_for_nonlinear_terms,
    standardised,
)


def adjusted(samples: Samples, covariates: Covariates) -> Samples:
    """With the covariates' model, each row's chances, and strata of like rows.

    Those strata lie inside the user's own.
    """
    if samples.variables.weights is not None:
        raise ValueError(
            "covariates cannot go with weights. Pass the columns that the weights were "
            "made from as covariates in their place, or keep the weights and bin the "
            "covariates into strata."
        )
    table, labels = covariates.table, samples.labels
    _refuse_separated(samples, table)
    given = DesignVariables(samples.given_strata, samples.variables.groups)
    assigned = _assigned_units(labels, given, table)
    absorbed, doubts = _absorbed_categories(table)
    variables = given
    if len(absorbed) and not blocks_of(labels, given).any():
        # Labels that move within a category's levels allow for it exactly.
        fits = [codes for codes in absorbed if _fits_groups(codes, given)]
        variables = replace(given, strata=max(fits, key=np.max, default=None))
    blocks = blocks_of(labels, variables)
    absorbed = [codes for codes in absorbed if not is_constant_within(codes, blocks)]
    terms, n_linear = _terms(table, labels, blocks, assigned, doubts)

    def chances_within(blocks: Indices) -> Floats:
        return _chances(labels, terms, n_linear, blocks, absorbed, assigned)

    chances = chances_within(blocks)
    strata = _with_like_rows(chances, labels, variables, assigned)
    if strata is not variables.strata:
        variables = replace(variables, strata=strata)
        chances = chances_within(blocks_of(labels, variables))
    # As a term, the chance removes the bias wherever either model is right (Bang and
    # Robins, 2005). It comes before the other nonlinear terms, and so outlasts them.
    terms = np.hstack(
        [terms[:, :n_linear], standardised(chances[:, 1:]), terms[:, n_linear:]]
    )
    codes = np.array(absorbed, np.intp).reshape(-1, len(labels)).T
    model = CovariateModel(
        terms,
        n_linear,
        codes,
        assigned,
        given.strata,
        blocks,
        samples.sizes,
        tuple(doubts),
    )
    return replace(
        samples,
        variables=replace(variables, chances=chances),
        covariates=Covariates(table, model),
        # Aligning is part of the adjustment, and is not done to the values beforehand.
        align=False if samples.align is False else None,
    )


def _assigned_units(labels: Indices, given: DesignVariables, table: Table) -> Indices:
    """The rows that got their label together, as far as the covariates can tell.

    Those are a group's rows with one label. But if a group holds several labels, and
    the covariates differ within them, it is each of its rows.
    """
    rows = np.arange(len(labels))
    if given.groups is None:
        return rows
    arms = renumbered(given.groups * (labels.max() + 1) + labels)
    is_mixed = given.is_mixed(labels)
    if not is_mixed.any():
        return arms
    if is_constant_within(table.values[is_mixed], arms[is_mixed]).all():
        return arms
    return renumbered(np.where(is_mixed, len(labels) + rows, arms))


def _absorbed_categories(table: Table) -> tuple[list[Indices], list[str]]:
    """The codes of each category of many levels, and warnings."""
    absorbed, doubts = [], []
    for j in range(table.values.shape[1]):
        if not is_absorbed(table, j):
            continue
        codes = level_codes(table.values[:, j])
        if codes.max() + 1 < len(codes):
            absorbed.append(codes)
        else:
            doubts.append(
                f"No two rows are alike in covariate {table.name(j)}, so it is not "
                "adjusted for. If it is an identifier, leave it out."
            )
    return absorbed, doubts


def _fits_groups(codes: Indices, given: DesignVariables) -> bool:
    return given.groups is None or bool(is_constant_within(codes, given.groups))


def _terms(
    table: Table, labels: Indices, blocks: Indices, assigned: Indices, doubts: list[str]
) -> tuple[Floats, int]:
    """Standardised terms, and how many of them are linear. It adds to ``doubts``."""
    parts = [standardised(linear_terms(table, j)) for j in range(table.values.shape[1])]
    linear, n_blocks = np.hstack(parts), int(blocks.max()) + 1
    most = int(MOST_LINEAR_SHARE * (len(labels) - n_blocks))
    if linear.shape[1] > most:
        doubts.append(
            f"The covariates make {linear.shape[1]:,} terms, too many for these rows, "
            f"so only their {most // 2:,} leading principal components are adjusted "
            "for. The rest can still confound. Use fewer covariates."
        )
        components = np.linalg.svd(linear, full_matrices=False)[0][:, : most // 2]
        return standardised(components), most // 2
    room = room_for_nonlinear_terms(int(assigned.max()) + 1 - n_blocks)
    # The fitted chance will be one more term.
    others = nonlinear_terms(table, parts, labels, assigned, room - 1)
    return np.hstack([linear, others]), linear.shape[1]


def _chances(
    labels: Indices,
    terms: Floats,
    n_linear: int,
    blocks: Indices,
    absorbed: list[Indices],
    assigned: Indices,
) -> Floats:
    """Shape (rows, samples): the fitted chances of each row's unit."""
    first = np.unique(assigned, return_index=True)[1]
    factors = [
        renumbered(codes[first])
        for codes in absorbed
        if is_constant_within(codes, assigned)
    ]
    of_units = set_means(terms, assigned)
    fitted = fitted_log_chances(
        labels[first], of_units, n_linear, blocks[first], factors
    )
    return np.exp(fitted)[assigned]


def _with_like_rows(
    chances: Floats, labels: Indices, variables: DesignVariables, assigned: Indices
) -> Indices | None:
    """The strata, cut finer if they can be. A group of several labels stays a block."""
    is_free = ~variables.is_mixed(labels)
    if len(np.unique(labels[is_free])) < 2:
        return variables.strata
    outer = (
        np.zeros(len(labels), np.intp) if variables.strata is None else variables.strata
    )
    rows = np.flatnonzero(is_free)
    _, first, units = np.unique(assigned[rows], return_index=True, return_inverse=True)
    first = rows[first]
    inner = strata_of_like_units(
        chances[first], renumbered(labels[first]), outer[first]
    )
    if inner.max() + 1 == len(np.unique(outer[first])):
        return variables.strata
    strata = outer + inner.max() + 1
    strata[rows] = inner[units]
    return strata


def _refuse_separated(samples: Samples, table: Table) -> None:
    for j in range(table.values.shape[1]):
        terms = linear_terms(table, j)
        for k, name in enumerate(samples.names):
            inside, rest = terms[samples.labels == k], terms[samples.labels != k]
            if ((inside.min(0) > rest.max(0)) | (inside.max(0) < rest.min(0))).any():
                raise no_overlap(f"Covariate {table.name(j)} tells", name)


def no_overlap(subject: str, name: str = "one sample") -> ValueError:
    return ValueError(
        f"{subject} {name} from the other rows, so the samples do not overlap and "
        "there are no like rows to compare. Leave out any covariate that defines the "
        "samples, or collect rows where both occur."
    )
