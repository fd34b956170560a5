"""A table's columns, each with the statistic that suits its kind and its gaps."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from .._base import BaseTwoSampleTest
from .._calibration.statistic import Statistic
from .._design.batch import Batch
from .._design.resampler import Resampler
from .._geometry.coordinates import category_columns
from .._input.samples import BY_COLUMN
from .._ranks.contingency import ContingencyTest
from .._ranks.univariate import ColumnTest
from .._statistics.adapters import on_rows
from .._statistics.columns import column_asymptotics
from .._statistics.many_samples import across_samples
from .._statistics.pooled import PooledData
from .._typing import Floats, Indices


@dataclass(frozen=True)
class Part:
    """One statistic of some columns. A column with gaps can be in two parts."""

    columns: Indices
    statistic: Statistic
    #: Labellings of its own, if it stands on other rows than the fit.
    resampler: Resampler | None = None

    def own_batch(self, batch: Batch) -> Batch:
        if self.resampler is None:
            return batch
        return self.resampler.numbered(batch.first, len(batch))


def parts_of(test: BaseTwoSampleTest, pooled: PooledData) -> list[Part]:
    """The parts that test values come before those that test being missing."""
    geometry = pooled.geometry
    values, everything = geometry.dense, np.arange(pooled.samples.width)
    is_category = np.isin(everything, category_columns(geometry.table))
    is_category |= isinstance(test, ContingencyTest)
    counting = test if isinstance(test, ContingencyTest) else ContingencyTest()
    omits = pooled.samples.nan_policy == BY_COLUMN
    has_missing = (
        np.isnan(values).any(axis=0) if geometry.has_missing else everything < 0
    )
    # To a count, missing is one more category.
    is_apart = has_missing & (omits | ~is_category)
    parts = []
    for own, is_own in (test, ~is_category), (counting, is_category):
        if len(whole := everything[is_own & ~is_apart]):
            view = _view(pooled, whole)
            parts.append(Part(whole, across_samples(view, partial(_of_columns, own))))
        for rows, columns in _by_pattern(values, everything[is_own & is_apart]):
            if np.bincount(
                pooled.samples.labels[rows], minlength=pooled.design.count
            ).min() >= _fewest(own, pooled):
                make = (
                    _on_own_labellings
                    if omits or pooled.is_asymptotic
                    else _on_shared_labellings
                )
                parts.append(make(own, _view(pooled, columns), rows, columns))
    if not omits and len(incomplete := everything[is_apart]):
        view = pooled.with_data(np.isnan(values[:, incomplete]).astype(np.float64))
        parts.append(
            Part(incomplete, across_samples(view, ContingencyTest()._of_columns))
        )
    return parts


def _fewest(test: BaseTwoSampleTest, pooled: PooledData) -> int:
    """A permutation is right on any number of values, but a bootstrap is not."""
    return max(test.min_sample_size, 10 if pooled.design.is_weighted else 2)


def _view(pooled: PooledData, columns: Indices) -> PooledData:
    if len(columns) == pooled.samples.width:
        return pooled
    return pooled.with_table(
        replace(pooled.geometry.table, values=pooled.geometry.dense).columns(columns)
    )


def _by_pattern(values: Floats, columns: Indices) -> Iterator[tuple[Indices, Indices]]:
    """The rows that are present, and the columns that have just those."""
    patterns: dict[bytes, list[int]] = {}
    for j in columns:
        patterns.setdefault(np.isnan(values[:, j]).tobytes(), []).append(j)
    for pattern, alike in patterns.items():
        yield np.flatnonzero(~np.frombuffer(pattern, bool)), np.array(alike)


def _on_own_labellings(
    test: BaseTwoSampleTest, pooled: PooledData, rows: Indices, columns: Indices
) -> Part:
    """Labels move only among the rows present, so their share is no evidence."""
    seed = int(
        np.random.SeedSequence(
            [pooled.streams.seed, len(rows), int(rows.sum()), int(columns[0])]
        ).generate_state(1)[0]
    )
    view = PooledData.of(
        pooled.samples.among(rows), seed, pooled.runner, pooled.planned
    )
    statistic = across_samples(view, partial(_of_columns, test))
    pooled.design.is_enumerable = False
    return Part(columns, statistic, view.resampler())


def _on_shared_labellings(
    test: BaseTwoSampleTest, pooled: PooledData, rows: Indices, columns: Indices
) -> Part:
    def make(contrast: PooledData) -> Statistic:
        view = contrast.within(rows)
        return on_rows(view, _of_columns(test, view), view.design.min_size)

    return Part(columns, across_samples(pooled, make))


def _of_columns(test: BaseTwoSampleTest, pooled: PooledData) -> Statistic:
    """One sample against the rest, in every column."""
    pooled.require(test.min_sample_size, type(test).__name__)
    if isinstance(test, ColumnTest):
        return test._of_columns(pooled)
    members = [
        test._of_two(_view(pooled, np.array([j]))) for j in range(pooled.samples.width)
    ]

    def each(name: str, values: Floats) -> Floats:
        columns = np.atleast_2d(values).T
        results = [
            np.broadcast_to(getattr(member, name)(column), column.shape)
            for member, column in zip(members, columns, strict=True)
        ]
        return np.column_stack(results).reshape(values.shape)

    nulls = [member.asymptotic for member in members if member.asymptotic]
    return Statistic(
        of=lambda batch: np.column_stack(
            [member.evaluate(batch) for member in members]
        ),
        evidence=lambda values: each("evidence", values),
        scale=lambda values: each("scale", values),
        additive=members[0].additive,
        asymptotic_columns=column_asymptotics(nulls.__getitem__)
        if len(nulls) == len(members)
        else None,
    )
