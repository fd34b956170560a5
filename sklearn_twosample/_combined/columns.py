"""A table's columns, each with the statistic that suits its kind.

The columns are tested in parts. A part is one statistic of all the columns that have
the same kind and the same rows, so most tables take only one or two.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from .._base import BaseTwoSampleTest, prepared, rows_for
from .._calibration.statistic import ZSCORE_SCALE, ClosedForms, Statistic, unchanged
from .._design.arrange import comparable
from .._design.batch import Batch
from .._design.blocks import blocks_of
from .._design.resampler import Resampler, Restrictions, joined
from .._input.keywords import holds_several
from .._input.parameters import NONE, instance
from .._input.samples import BY_COLUMN, Samples
from .._parallel import Runner
from .._ranks.contingency import ContingencyTest
from .._ranks.ecdf import ECDFTest
from .._ranks.univariate import ColumnTest
from .._sets import columns_by_rows
from .._statistics.adapters import on_rows
from .._statistics.block_scores import Scores, location_scores
from .._statistics.columns import column_asymptotics
from .._statistics.many_samples import across_samples, restricted
from .._statistics.pooled import PooledData
from .._typing import Floats, Indices
from .design_scores import interaction_scores, spread_scores
from .squared_zscores import (
    large_strata,
    squared_zscores,
    squares_by_stratum,
    statistic_of_squares,
)

OPTIONAL_TEST = NONE | instance(BaseTwoSampleTest, "a two-sample test")

#: Some columns get a second test, or look, for a difference that the main one would
#: miss. A column's z-score is the largest among its looks, after a handicap is taken
#: off those of the extra ones: the first number if there is one extra look, and the
#: second if there are two. Either way they get about a fifth of the level.
_HANDICAP = 1.5
_HANDICAP_OF_TWO = 2.5
#: The values that a column needs in each sample. A permutation test is right on any
#: number of them, but the bootstrap under weights is not.
_FEWEST_VALUES = 2
_FEWEST_WEIGHTED_VALUES = 10


@dataclass(frozen=True)
class Part:
    """One statistic of some columns. A column can be in several parts."""

    columns: Indices
    #: It gives shape (draws, columns).
    statistic: Statistic
    #: Draws of its own, if it is on other rows than the fit.
    resampler: Resampler | None = None
    #: Taken off its z-score, for a second look at columns that another part tests.
    handicap: float = 0.0
    #: With draws of its own: the samples that it compares, and the rows that it has.
    samples: Sequence[int] | None = None
    n_rows: int | None = None

    def draws_for(self, batch: Batch) -> Batch:
        """Give the draws on which to evaluate this part, for a batch of the fit's.

        A part with its own resampler takes the draws that have the same serial numbers.
        Any other takes the batch itself.
        """
        if self.resampler is None:
            return batch
        return self.resampler.numbered(batch.first, len(batch))

    @property
    def restrictions(self) -> Restrictions:
        """What this part needs of the fit's labellings.

        A part with draws of its own needs no least size of them, but it rules out going
        through every split.
        """
        if self.resampler is None:
            return self.statistic.restrictions
        is_adjusted = self.statistic.restrictions.is_adjusted
        return Restrictions(is_enumerable=False, is_adjusted=is_adjusted)


class _Look(NamedTuple):
    """A form of the rows that is tested, such as the aligned one."""

    pooled: PooledData
    handicap: float = 0.0


def parts_of(test: BaseTwoSampleTest, pooled: PooledData) -> list[Part]:
    """List the parts that test every column.

    Categories get Pearson's test, and the other columns get ``test``. The parts that
    test values come before the one that tests being missing.
    """
    pooled = pooled.raw
    values = pooled.geometry.dense
    if isinstance(test, ContingencyTest):
        test_of_counts = test
        is_counted = np.ones(pooled.samples.width, bool)
    else:
        test_of_counts = ContingencyTest()
        is_counted = pooled.is_categorical

    omits_missing = pooled.samples.nan_policy == BY_COLUMN
    lacks_rows = np.zeros(pooled.samples.width, bool)
    if pooled.geometry.has_missing:
        lacks_rows |= np.isnan(values).any(axis=0)
    if not omits_missing:
        # To a count, missing is one more category.
        lacks_rows &= ~is_counted
    has_own_draws = omits_missing or pooled.is_asymptotic
    on_present_rows = _on_own_draws if has_own_draws else _on_shared_draws

    parts = []
    for column_test, is_chosen in (test, ~is_counted), (test_of_counts, is_counted):
        complete = np.flatnonzero(is_chosen & ~lacks_rows)
        if len(complete):
            parts += _on_all_rows(column_test, pooled.columns(complete), complete)
        incomplete = np.flatnonzero(is_chosen & lacks_rows)
        for rows, places in columns_by_rows(~np.isnan(values[:, incomplete])):
            columns = incomplete[places]
            view = pooled.columns(columns)
            parts += on_present_rows(column_test, view, rows, columns)
    if not omits_missing and lacks_rows.any():
        parts.append(_on_being_missing(pooled, np.flatnonzero(lacks_rows)))
    return parts


def _on_all_rows(
    test: BaseTwoSampleTest, pooled: PooledData, columns: Indices
) -> list[Part]:
    """List the parts for columns that are tested on all the rows.

    There is one for each form of the rows from ``_looks``. Under covariates or large
    strata, a test of any difference gets further parts on the columns' scores.

    Here and below, ``pooled`` holds only these columns, and ``columns`` says where they
    stand in the whole table.
    """
    parts = []
    for look in _looks(test, pooled):
        statistic = across_samples(look.pooled, partial(_of_columns, test))
        parts.append(Part(columns, statistic, handicap=look.handicap))
    if pooled.samples.align is False or not _seeks_any_difference(test):
        return parts
    # A test of any difference would miss these under covariates, or under strata.
    if pooled.design.adjusts_scores:
        parts += _on_adjusted_scores(pooled, columns)
    elif strata := large_strata(pooled):
        parts.append(_within_single_strata(pooled, columns, strata))
    return parts


def _looks(test: BaseTwoSampleTest, pooled: PooledData) -> list[_Look]:
    """List the forms of the rows to test: as they are, aligned, or both.

    Aligned rows have had their block's mean taken out. Under covariates the test gets
    the one form that ``rows_for`` chooses. Both forms are tested only if the blocks are
    small and ``align`` is None, and then the rows as they are get a handicap.
    """
    align, design = pooled.samples.align, pooled.design
    if pooled.samples.covariates:
        return [_Look(rows_for(test, pooled))]
    if isinstance(test, ContingencyTest) or not design.has_blocks or align is False:
        return [_Look(pooled)]
    if align:
        return [_Look(pooled.aligned())]
    if not isinstance(test, ColumnTest) or test._is_for_pairs():
        return [_Look(pooled)]
    if design.has_large_blocks:
        return [_Look(pooled.aligned())]
    # In small blocks, aligning hides every change but a shift.
    return [_Look(pooled.aligned()), _Look(pooled, _HANDICAP)]


def _seeks_any_difference(test: BaseTwoSampleTest) -> bool:
    """Say whether the test is for any change of distribution, in either direction."""
    if isinstance(test, ECDFTest):
        return test.alternative == "two-sided"
    return isinstance(test, ContingencyTest)


def _location_scores(pooled: PooledData) -> Scores:
    """Give the location scores of each column, even if the table is sparse.

    ``location_scores`` would give a sparse table principal coordinates, which mix the
    columns, so the table is made dense first.
    """
    table = replace(pooled.geometry.table, values=pooled.geometry.dense)
    return location_scores(pooled.with_table(table))


def _on_adjusted_scores(pooled: PooledData, columns: Indices) -> list[Part]:
    """List the further parts that test each column under covariates.

    They look for a shift, for a shift that changes with the covariates, and for a
    change of spread. The last two have a handicap, and are left out where their scores
    cannot be made.
    """
    shifts = _location_scores(pooled)
    scores_and_handicaps = [
        (shifts, 0.0),
        (interaction_scores(pooled, shifts), _HANDICAP_OF_TWO),
        (spread_scores(pooled, shifts), _HANDICAP_OF_TWO),
    ]
    parts = []
    for scores, handicap in scores_and_handicaps:
        if scores is not None:
            statistic = across_samples(pooled, partial(_squares_by_column, scores))
            parts.append(Part(columns, statistic, handicap=handicap))
    return parts


def _squares_by_column(scores: Scores, pooled: PooledData) -> Statistic:
    """Make, for each column, the sum of the squared z-scores of its scores."""
    squares = squared_zscores(scores, pooled)
    return statistic_of_squares(
        lambda batch: scores.by_column(squares(batch)), pooled, is_sum=True
    )


def _within_single_strata(
    pooled: PooledData, columns: Indices, strata: list[Indices]
) -> Part:
    """Make the part that finds shifts even if their sign changes with the stratum.

    It adds up each column's squared z-scores within single strata, so that opposite
    shifts cannot cancel. ``strata`` holds the rows of each large stratum.
    """
    scores = _location_scores(pooled)

    def prepare(view: PooledData) -> Statistic:
        squares = squares_by_stratum(scores, strata, view)
        return Statistic(
            lambda batch: scores.by_column(squares(batch)),
            scale=lambda _: ZSCORE_SCALE,
            additive=unchanged,
        )

    return Part(columns, across_samples(pooled, prepare), handicap=_HANDICAP)


def _on_being_missing(pooled: PooledData, columns: Indices) -> Part:
    """Make the part that compares the shares missing in these columns of the table."""
    is_missing = np.isnan(pooled.geometry.dense[:, columns])
    view = pooled.with_data(is_missing.astype(np.float64))
    return Part(columns, across_samples(view, ContingencyTest()._of_columns))


def _on_own_draws(
    test: BaseTwoSampleTest, pooled: PooledData, rows: Indices, columns: Indices
) -> list[Part]:
    """List the parts for columns with missing values, on the ``rows`` that have values.

    The labels are permuted among those rows alone, so a difference in how many values
    the samples lack is no evidence. The list is empty if too few rows are left to
    compare.
    """
    present = pooled.samples.complete(np.isin(np.arange(pooled.size), rows))
    samples = _comparable_samples(present, _fewest_values(test, pooled))
    if samples is None:
        return []
    entropy = [pooled.streams.seed, len(rows), int(rows.sum()), int(columns[0])]
    seed = int(np.random.SeedSequence(entropy).generate_state(1)[0])
    view = pooled.subset(samples, seed)
    compared = [pooled.samples.names.index(name) for name in samples.names]
    parts = []
    for look in _looks(test, view):
        statistic = across_samples(look.pooled, partial(_of_columns, test))
        resampler = view.resampler(statistic.restrictions)
        parts.append(
            Part(columns, statistic, resampler, look.handicap, compared, view.size)
        )
    return parts


def _comparable_samples(samples: Samples, fewest_rows: int) -> Samples | None:
    """Give the samples and rows that can still be compared, or None if there are none.

    Samples with fewer than ``fewest_rows`` are dropped. Then ``comparable`` may drop
    rows that have no counterpart in another sample. The result is None if fewer than
    two samples are left, or if no block holds two of them.
    """
    # Dropping the rows without a match can leave another sample too small.
    for _ in range(2):
        large = [k for k, size in enumerate(samples.sizes) if size >= fewest_rows]
        if len(large) < 2:
            return None
        samples = samples.of_samples(large)
        blocks = blocks_of(samples.labels, samples.variables)
        if not holds_several(samples.labels, blocks).any():
            return None
        samples = comparable(samples, chooses_alignment=True)
    return samples


def _on_shared_draws(
    test: BaseTwoSampleTest, pooled: PooledData, rows: Indices, columns: Indices
) -> list[Part]:
    """List the parts for columns with missing values, on the ``rows`` that have values.

    Those rows read their labels from the fit's own labellings of all the rows. The list
    is empty if some sample has too few of them.
    """
    sizes = np.bincount(pooled.samples.labels[rows], minlength=pooled.design.count)
    if sizes.min() < _fewest_values(test, pooled):
        return []

    def prepare(all_rows: PooledData) -> Statistic:
        present = all_rows.within(rows)
        return on_rows(present, _of_columns(test, present))

    return [
        Part(columns, across_samples(look.pooled, prepare), handicap=look.handicap)
        for look in _looks(test, pooled)
    ]


def _fewest_values(test: BaseTwoSampleTest, pooled: PooledData) -> int:
    """Give the number of values that a column needs in each sample to be tested."""
    fewest = _FEWEST_WEIGHTED_VALUES if pooled.design.is_weighted else _FEWEST_VALUES
    return max(test.min_sample_size, fewest)


def _of_columns(test: BaseTwoSampleTest, pooled: PooledData) -> Statistic:
    """Make the test's statistic of every column, for one sample against the rest."""
    pooled.samples.require(test.min_sample_size, type(test).__name__)
    if isinstance(test, ColumnTest):
        return test._of_columns(pooled).with_min_size(test.min_sample_size)
    statistics = []
    for j in pooled.runner.timed(range(pooled.samples.width)):
        column = pooled.columns([j])
        statistics.append(restricted(prepared(test, column), column))
    return _side_by_side(statistics, pooled.runner)


def _side_by_side(statistics: list[Statistic], runner: Runner) -> Statistic:
    """Join the statistics of single columns into one of shape (draws, columns)."""

    def function(batch: Batch) -> Floats:
        return np.column_stack(
            [statistic.evaluate(batch) for statistic in runner.timed(statistics)]
        )

    nulls = [statistic.closed_forms.asymptotic for statistic in statistics]
    known_nulls = [null for null in nulls if null is not None]
    closed_forms = ClosedForms()
    if len(known_nulls) == len(statistics):
        closed_forms = ClosedForms(columns=column_asymptotics(known_nulls.__getitem__))
    first = statistics[0]
    return Statistic(
        function,
        evidence=partial(_by_column, [each.evidence for each in statistics]),
        scale=partial(_by_column, [each.scale for each in statistics]),
        two_tailed=first.two_tailed,
        direction=first.direction,
        scaling=first.scaling,
        additive=first.additive,
        closed_forms=closed_forms,
        restrictions=joined(each.restrictions for each in statistics),
        is_studentised=all(each.is_studentised for each in statistics),
    )


def _by_column(
    functions: Sequence[Callable[[Floats], Floats | float]], values: Floats
) -> Floats:
    """Apply each function to its column of the values, and keep their shape.

    That shape is (draws, columns), or (columns,) for a single draw.
    """
    columns = np.atleast_2d(values).T
    results = [
        np.broadcast_to(function(column), column.shape)
        for function, column in zip(functions, columns, strict=True)
    ]
    return np.column_stack(results).reshape(values.shape)
