"""From the covariates to the terms, chances and strata that a comparison adjusts by.

A category of many levels is *absorbed*: it has no terms, and its levels' means are
taken out as those of blocks are.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._input.covariates import CovariateModel, Covariates
from ..._input.keywords import DesignVariables
from ..._input.samples import Samples
from ..._input.tables import Table
from ..._sets import first_rows, is_constant_within, renumbered, set_means
from ..._typing import Floats, Indices
from ..blocks import blocks_of
from .chances import fitted_log_chances
from .like_rows import strata_of_like_units
from .overlap import no_overlap
from .projection import MOST_LINEAR_SHARE
from .terms import (
    is_absorbed,
    level_codes,
    linear_terms,
    nonlinear_terms,
    room_for_nonlinear_terms,
    standardised,
)


class _Terms(NamedTuple):
    #: Shape (rows, terms), standardised, with the linear terms first.
    values: Floats
    n_linear: int
    #: Warnings of what the terms leave out.
    doubts: list[str]


def adjusted(samples: Samples, covariates: Covariates) -> Samples:
    """Fit the models of the covariates, and give the samples with the results added.

    These are the terms that scores will be regressed on, each row's *chances*, and new
    strata. The chances are the fitted probabilities of each label given the covariates,
    or propensity scores. The new strata hold rows with like chances, and lie inside the
    user's own.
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

    variables = _with_category_as_strata(given, labels, absorbed)
    given_blocks = blocks_of(labels, variables)
    absorbed = [
        codes for codes in absorbed if not is_constant_within(codes, given_blocks)
    ]
    terms = _terms(table, labels, given_blocks, assigned)

    chances = _chances(labels, terms, given_blocks, absorbed, assigned)
    finer_strata = _finer_strata(chances, labels, variables, assigned)
    if finer_strata is not None:
        variables = replace(variables, strata=finer_strata)
        finer_blocks = blocks_of(labels, variables)
        chances = _chances(labels, terms, finer_blocks, absorbed, assigned)

    # The fitted chance is a term too, which removes the bias if either the model of the
    # labels or that of the scores is right (Bang and Robins, 2005). Terms are dropped
    # from the end when rows are few, so it goes before the nonlinear ones.
    linear, nonlinear = np.hsplit(terms.values, [terms.n_linear])
    model = CovariateModel(
        terms=np.hstack([linear, standardised(chances[:, 1:]), nonlinear]),
        n_linear=terms.n_linear,
        absorbed=np.array(absorbed, np.intp).reshape(-1, len(labels)).T,
        assigned=assigned,
        given_strata=given.strata,
        given_blocks=given_blocks,
        sizes=samples.sizes,
        doubts=tuple(doubts + terms.doubts),
    )
    return replace(
        samples,
        variables=replace(variables, chances=chances),
        covariates=Covariates(table, model),
        # Aligning is part of the adjustment, and is not done to the values beforehand.
        align=False if samples.align is False else None,
    )


def _refuse_separated(samples: Samples, table: Table) -> None:
    """Refuse a covariate in which one sample lies wholly above or below the rest."""
    for j in range(table.values.shape[1]):
        terms = linear_terms(table, j)
        for label, name in enumerate(samples.names):
            sample = terms[samples.labels == label]
            rest = terms[samples.labels != label]
            lies_above = sample.min(axis=0) > rest.max(axis=0)
            lies_below = sample.max(axis=0) < rest.min(axis=0)
            if lies_above.any() or lies_below.any():
                raise no_overlap(f"Covariate {table.name(j)} tells", name)


def _assigned_units(labels: Indices, given: DesignVariables, table: Table) -> Indices:
    """Give each row a number, which it shares with the rows that got its label with it.

    Without groups, every row has its own number. With groups, a group's rows of one
    label, its *arm*, share one. The exception is the groups that hold several labels:
    if the covariates vary within any of their arms, each of their rows has its own
    number.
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
    """Give the rows' level codes for each category of many levels, and any warnings.

    A category with a level for every row is an identifier. It is left out, and the
    second list has a warning about it.
    """
    absorbed, doubts = [], []
    for j in range(table.values.shape[1]):
        if not is_absorbed(table, j):
            continue
        codes = level_codes(table.values[:, j])
        n_levels = codes.max() + 1
        if n_levels < len(codes):
            absorbed.append(codes)
        else:
            doubts.append(
                f"No two rows are alike in covariate {table.name(j)}, so it is not "
                "adjusted for. If it is an identifier, leave it out."
            )
    return absorbed, doubts


def _with_category_as_strata(
    given: DesignVariables, labels: Indices, absorbed: list[Indices]
) -> DesignVariables:
    """Make strata of the absorbed category with most levels, if there are no blocks.

    Labels that move within a category's levels allow for it exactly. A category that
    cuts through a group cannot serve, since the group must move as one.
    """
    if not absorbed or blocks_of(labels, given).any():
        return given
    candidates = [
        codes
        for codes in absorbed
        if given.groups is None or is_constant_within(codes, given.groups)
    ]
    return replace(given, strata=max(candidates, key=np.max, default=None))


def _terms(table: Table, labels: Indices, blocks: Indices, assigned: Indices) -> _Terms:
    """Give the linear terms, and as many nonlinear ones as the units can carry.

    If the linear terms alone are too many, their leading principal components stand in.

    ``assigned`` numbers the units that got their label together, as ``_assigned_units``
    does. Their count, less that of the blocks, limits the nonlinear terms.
    """
    n_covariates, n_blocks = table.values.shape[1], int(blocks.max()) + 1
    by_covariate = [standardised(linear_terms(table, j)) for j in range(n_covariates)]
    linear = np.hstack(by_covariate)
    n_linear = linear.shape[1]
    most_linear = int(MOST_LINEAR_SHARE * (len(labels) - n_blocks))
    if n_linear > most_linear:
        n_components = most_linear // 2
        doubt = (
            f"The covariates make {n_linear:,} terms, too many for these rows, so only "
            f"their {n_components:,} leading principal components are adjusted for. "
            "The rest can still confound. Use fewer covariates."
        )
        components = np.linalg.svd(linear, full_matrices=False)[0][:, :n_components]
        return _Terms(standardised(components), n_components, [doubt])
    n_units = int(assigned.max()) + 1
    room = room_for_nonlinear_terms(n_units - n_blocks)
    # The fitted chance will be one more term.
    nonlinear = nonlinear_terms(table, by_covariate, labels, assigned, room - 1)
    return _Terms(np.hstack([linear, nonlinear]), n_linear, [])


def _chances(
    labels: Indices,
    terms: _Terms,
    blocks: Indices,
    absorbed: list[Indices],
    assigned: Indices,
) -> Floats:
    """Give each row's fitted probability of each label: shape (rows, samples).

    Rows with the same number in ``assigned`` got their label together, so the logistic
    model sees them as one unit, with the means of their terms. ``absorbed`` has the
    codes of the categories of many levels. One that varies within a unit is not used.
    """
    first = first_rows(assigned)
    factors = [
        renumbered(codes[first])
        for codes in absorbed
        if is_constant_within(codes, assigned)
    ]
    unit_terms = set_means(terms.values, assigned)
    log_chances = fitted_log_chances(
        labels[first], unit_terms, terms.n_linear, blocks[first], factors
    )
    return np.exp(log_chances)[assigned]


def _finer_strata(
    chances: Floats, labels: Indices, variables: DesignVariables, assigned: Indices
) -> Indices | None:
    """Cut the strata into those of units with like chances, and give each row's.

    The result is None if no stratum can be cut. Groups that hold several labels are
    blocks already, and take no part.
    """
    rows = np.flatnonzero(~variables.is_mixed(labels))
    if len(np.unique(labels[rows])) < 2:
        return None
    outer = variables.strata
    if outer is None:
        outer = np.zeros(len(labels), np.intp)
    units = renumbered(assigned[rows])
    first = rows[first_rows(units)]
    unit_strata = strata_of_like_units(
        chances[first], renumbered(labels[first]), outer[first]
    )
    n_finer = unit_strata.max() + 1
    if n_finer == len(np.unique(outer[first])):
        return None
    # The rows that took no part keep their strata, under numbers past the new ones.
    strata = outer + n_finer
    strata[rows] = unit_strata[units]
    return strata
