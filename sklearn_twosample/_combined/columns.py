"""A table's columns, each with the statistic that suits its kind."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from .._base import BaseTwoSampleTest, prepared
from .._calibration.statistic import ClosedForms, Statistic
from .._design.batch import Batch
from .._design.resampler import Resampler, Restrictions, joined
from .._input.parameters import NONE, instance
from .._input.samples import BY_COLUMN
from .._ranks.contingency import ContingencyTest
from .._ranks.univariate import ColumnTest
from .._statistics.adapters import on_rows
from .._statistics.columns import column_asymptotics
from .._statistics.many_samples import across_samples, restricted
from .._statistics.pooled import PooledData
from .._typing import Floats, Indices

OPTIONAL_TEST = NONE | instance(BaseTwoSampleTest, "a two-sample test")


@dataclass(frozen=True)
class Part:
    """One statistic of some columns. One with missing values can be in two parts."""

    columns: Indices
    statistic: Statistic
    #: Draws of its own, if it is on other rows than the fit.
    resampler: Resampler | None = None

    def own_batch(self, batch: Batch) -> Batch:
        if self.resampler is None:
            return batch
        return self.resampler.numbered(batch.first, len(batch))

    @property
    def restrictions(self) -> Restrictions:
        if self.resampler is None:
            return self.statistic.restrictions
        return Restrictions(is_enumerable=False)


def parts_of(test: BaseTwoSampleTest, pooled: PooledData) -> list[Part]:
    """The parts that test values come before those that test being missing."""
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
            parts.append(Part(whole, across_samples(view, partial(_of_columns, own))))
        for rows, columns in _by_pattern(values, everything[is_own & is_apart]):
            labels = pooled.samples.labels[rows]
            sizes = np.bincount(labels, minlength=pooled.design.count)
            if sizes.min() >= _min_size(own, pooled):
                parts.append(make(own, pooled.columns(columns), rows, columns))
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


def _on_own_draws(
    test: BaseTwoSampleTest, pooled: PooledData, rows: Indices, columns: Indices
) -> Part:
    """Labels move only among the rows present, so their share is no evidence."""
    entropy = [pooled.streams.seed, len(rows), int(rows.sum()), int(columns[0])]
    seed = int(np.random.SeedSequence(entropy).generate_state(1)[0])
    view = pooled.subset(rows, seed)
    statistic = across_samples(view, partial(_of_columns, test))
    return Part(columns, statistic, view.resampler(statistic.restrictions))


def _on_shared_draws(
    test: BaseTwoSampleTest, pooled: PooledData, rows: Indices, columns: Indices
) -> Part:
    def prepare(whole: PooledData) -> Statistic:
        view = whole.within(rows)
        return on_rows(view, _of_columns(test, view))

    return Part(columns, across_samples(pooled, prepare))


def _of_columns(test: BaseTwoSampleTest, pooled: PooledData) -> Statistic:
    """One sample against the rest, in every column."""
    pooled.samples.require(test.min_sample_size, type(test).__name__)
    if isinstance(test, ColumnTest):
        return test._of_columns(pooled).with_min_size(test.min_sample_size)
    views = (pooled.columns([j]) for j in range(pooled.samples.width))
    members = [restricted(prepared(test, view), view) for view in views]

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
        lambda batch: np.column_stack([member.evaluate(batch) for member in members]),
        evidence=lambda values: each("evidence", values),
        scale=lambda values: each("scale", values),
        two_tailed=members[0].two_tailed,
        direction=members[0].direction,
        additive=members[0].additive,
        closed_forms=forms,
        restrictions=joined(member.restrictions for member in members),
    )
