"""A table's columns, each with the statistic that suits its kind."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from .._base import BaseTwoSampleTest, prepared, rows_for
from .._calibration.statistic import ClosedForms, Statistic, unchanged
from .._design.arrange import comparable
from .._design.batch import Batch
from .._design.blocks import blocks_of
from .._design.resampler import Resampler, Restrictions, joined
from .._input.keywords import holds_several
from .._input.parameters import NONE, instance
from .._input.samples import BY_COLUMN
from .._ranks.contingency import ContingencyTest
from .._ranks.ecdf import ECDFTest
from .._ranks.univariate import ColumnTest
from .._statistics.adapters import on_rows
from .._statistics.block_scores import Scores, location_scores
from .._statistics.columns import column_asymptotics
from .._statistics.many_samples import across_samples, restricted
from .._statistics.pooled import PooledData
from .._typing import Floats, Indices
from .adjusted_members import column_squares, interaction_scores, spread_scores
from .design_members import large_strata, squares_by_stratum

OPTIONAL_TEST = NONE | instance(BaseTwoSampleTest, "a two-sample test")

#: These leave about a fifth of the level to a second look, or to two together.
_HANDICAP, _HANDICAP_OF_TWO = 1.5, 2.5


@dataclass(frozen=True)
class Part:
    """One statistic of some columns. One with missing values can be in two parts."""

    columns: Indices
    statistic: Statistic
    #: Draws of its own, if it is on other rows than the fit.
    resampler: Resampler | None = None
    #: Taken off its z-score, for a second look at columns that another part tests.
    handicap: float = 0.0
    #: The samples that it compares, if not all, and the rows that it has.
    samples: Sequence[int] | None = None
    n_rows: int | None = None

    def own_batch(self, batch: Batch) -> Batch:
        if self.resampler is None:
            return batch
        return self.resampler.numbered(batch.first, len(batch))

    @property
    def restrictions(self) -> Restrictions:
        if self.resampler is None:
            return self.statistic.restrictions
        is_adjusted = self.statistic.restrictions.is_adjusted
        return Restrictions(is_enumerable=False, is_adjusted=is_adjusted)


def parts_of(test: BaseTwoSampleTest, pooled: PooledData) -> list[Part]:
    """The parts that test values come before those that test being missing."""
    pooled = pooled.raw
    values, everything = pooled.geometry.dense, np.arange(pooled.samples.width)
    is_category = pooled.is_categorical | isinstance(test, ContingencyTest)
    counting = test if isinstance(test, ContingencyTest) else ContingencyTest()
    omits = pooled.samples.nan_policy == BY_COLUMN
    has_missing = pooled.geometry.has_missing and np.isnan(values).any(axis=0)
    # To a count, missing is one more category.
    is_apart = has_missing & (omits | ~is_category)
    make = _on_own_draws if omits or pooled.is_asymptotic else _on_shared_draws
    parts = []
    for own, is_own in (test, ~is_category), (counting, is_category):
        if len(whole := everything[is_own & ~is_apart]):
            view = pooled.columns(whole)
            for looked, handicap in _alignments(own, view):
                statistic = across_samples(looked, partial(_of_columns, own))
                parts.append(Part(whole, statistic, handicap=handicap))
            parts += _second_looks(own, view, whole)
        for rows, columns in _by_pattern(values, everything[is_own & is_apart]):
            parts += make(own, pooled.columns(columns), rows, columns)
    if not omits and len(incomplete := everything[is_apart]):
        view = pooled.with_data(np.isnan(values[:, incomplete]).astype(np.float64))
        statistic = across_samples(view, ContingencyTest()._of_columns)
        parts.append(Part(incomplete, statistic))
    return parts


def _min_size(test: BaseTwoSampleTest, pooled: PooledData) -> int:
    """A permutation is right on any number of values, but a bootstrap is not."""
    return max(test.min_sample_size, 10 if pooled.design.is_weighted else 2)


def _by_pattern(values: Floats, columns: Indices) -> Iterator[tuple[Indices, Indices]]:
    """The rows that are present, and the columns that have just those."""
    patterns: dict[bytes, list[int]] = {}
    for j in columns:
        patterns.setdefault(np.isnan(values[:, j]).tobytes(), []).append(j)
    for pattern, alike in patterns.items():
        yield np.flatnonzero(~np.frombuffer(pattern, bool)), np.array(alike)


def _alignments(
    test: BaseTwoSampleTest, pooled: PooledData
) -> list[tuple[PooledData, float]]:
    """The rows to test, each with its handicap."""
    align, design = pooled.samples.align, pooled.design
    if pooled.samples.covariates:
        return [(rows_for(test, pooled), 0.0)]
    if isinstance(test, ContingencyTest) or not design.has_blocks or align is False:
        return [(pooled, 0.0)]
    if align is None and (not isinstance(test, ColumnTest) or _is_for_pairs(test)):
        return [(pooled, 0.0)]
    # In small blocks, aligning hides every change but a shift.
    has_second_look = align is None and not design.has_large_blocks
    return [(pooled.aligned(), 0.0), *[(pooled, _HANDICAP)] * has_second_look]


def _is_for_pairs(test: BaseTwoSampleTest) -> bool:
    return getattr(test, "statistic", None) == "signed_rank"


def _second_looks(
    test: BaseTwoSampleTest, pooled: PooledData, columns: Indices
) -> list[Part]:
    """For what a test of any difference would miss under strata or covariates."""
    is_general = isinstance(test, ECDFTest | ContingencyTest)
    is_general &= getattr(test, "alternative", "two-sided") == "two-sided"
    is_adjusted, strata = pooled.design.adjusts_scores, large_strata(pooled)
    if not is_general or pooled.samples.align is False or not (strata or is_adjusted):
        return []
    scores = location_scores(
        pooled.with_table(replace(pooled.geometry.table, values=pooled.geometry.dense))
    )
    if not is_adjusted:
        return [_by_stratum(pooled, columns, scores, strata)]
    looks = [
        (scores, 0.0),
        (interaction_scores(pooled, scores), _HANDICAP_OF_TWO),
        (spread_scores(pooled, scores), _HANDICAP_OF_TWO),
    ]
    return [
        Part(columns, across_samples(pooled, partial(column_squares, look)), None, less)
        for look, less in looks
        if look is not None
    ]


def _by_stratum(
    pooled: PooledData, columns: Indices, scores: Scores, strata: list[Indices]
) -> Part:
    """A look for effects whose sign changes with the stratum."""
    squares = partial(squares_by_stratum, pooled, scores, strata)

    def prepare(view: PooledData) -> Statistic:
        own = squares(view.contrast)
        return Statistic(
            lambda b: scores.by_column(own(b)), scale=lambda _: 1e3, additive=unchanged
        )

    return Part(columns, across_samples(pooled, prepare), handicap=_HANDICAP)


def _on_own_draws(
    test: BaseTwoSampleTest, pooled: PooledData, rows: Indices, columns: Indices
) -> list[Part]:
    """Labels move only among the rows present, so their share is no evidence."""
    least, samples = _min_size(test, pooled), pooled.samples
    samples = samples.complete(np.isin(np.arange(pooled.size), rows))
    for _ in "before", "after matching":
        chosen = [k for k, size in enumerate(samples.sizes) if size >= least]
        if len(chosen) < 2:
            return []
        samples = samples.of_samples(chosen)
        if not holds_several(
            samples.labels, blocks_of(samples.labels, samples.variables)
        ).any():
            return []
        samples = comparable(samples, chooses_alignment=True)
    entropy = [pooled.streams.seed, len(rows), int(rows.sum()), int(columns[0])]
    view = pooled.subset(
        samples, int(np.random.SeedSequence(entropy).generate_state(1)[0])
    )
    kept, parts = list(map(pooled.samples.names.index, samples.names)), []
    for looked, handicap in _alignments(test, view):
        statistic = across_samples(looked, partial(_of_columns, test))
        resampler = view.resampler(statistic.restrictions)
        parts.append(Part(columns, statistic, resampler, handicap, kept, view.size))
    return parts


def _on_shared_draws(
    test: BaseTwoSampleTest, pooled: PooledData, rows: Indices, columns: Indices
) -> list[Part]:
    def prepare(whole: PooledData) -> Statistic:
        view = whole.within(rows)
        return on_rows(view, _of_columns(test, view))

    sizes = np.bincount(pooled.samples.labels[rows], minlength=pooled.design.count)
    if sizes.min() < _min_size(test, pooled):
        return []
    return [
        Part(columns, across_samples(looked, prepare), handicap=handicap)
        for looked, handicap in _alignments(test, pooled)
    ]


def _of_columns(test: BaseTwoSampleTest, pooled: PooledData) -> Statistic:
    """One sample against the rest, in every column."""
    pooled.samples.require(test.min_sample_size, type(test).__name__)
    if isinstance(test, ColumnTest):
        return test._of_columns(pooled).with_min_size(test.min_sample_size)
    runner = pooled.runner
    views = (pooled.columns([j]) for j in runner.timed(range(pooled.samples.width)))
    members = [restricted(prepared(test, view), view) for view in views]

    def function(batch: Batch) -> Floats:
        return np.column_stack([own.evaluate(batch) for own in runner.timed(members)])

    def each(name: str, values: Floats) -> Floats:
        columns = np.atleast_2d(values).T
        results = [
            np.broadcast_to(getattr(member, name)(column), column.shape)
            for member, column in zip(members, columns, strict=True)
        ]
        return np.column_stack(results).reshape(values.shape)

    nulls = [null for member in members if (null := member.closed_forms.asymptotic)]
    columns = column_asymptotics(nulls.__getitem__)
    forms = ClosedForms(columns=columns if len(nulls) == len(members) else None)
    return Statistic(
        function,
        evidence=lambda values: each("evidence", values),
        scale=lambda values: each("scale", values),
        two_tailed=members[0].two_tailed,
        direction=members[0].direction,
        scaling=members[0].scaling,
        additive=members[0].additive,
        closed_forms=forms,
        restrictions=joined(member.restrictions for member in members),
        is_studentised=all(member.is_studentised for member in members),
    )
