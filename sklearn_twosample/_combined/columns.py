"""One statistic of every column, tallied batch by batch in bounded memory."""

from collections.abc import Callable

import numpy as np
from sklearn.feature_selection import SelectorMixin

from .._base import BaseTwoSampleTest
from .._calibration.labellings import Batch
from .._calibration.statistic import RELATIVE_TOLERANCE, Statistic
from .._geometry.pooled import Pooled
from .._ranks.ecdf import ECDFTest
from .._typing import Floats
from .multiplicity import step_down

#: The statistics, of so many labellings and columns, that are in memory at once.
_MOST_VALUES = 2**21
_PILOT_LABELLINGS = 256


class Columns:
    """One test's statistic of every column, on a common scale."""

    def __init__(self, test: BaseTwoSampleTest, pooled: Pooled) -> None:
        self.count = pooled.dense.shape[1]
        self.moments: tuple[Floats, Floats] | None = None
        self.members: list[Statistic] = []
        self.values: Callable[[Batch], Floats]
        if isinstance(test, ECDFTest):
            test._check_parameters()
            self.values = norm = test._of_columns(pooled)
            if norm.norm == "squares":
                self.moments = norm.moments()
            return
        for column in pooled.dense.T:
            member = test._prepare(pooled.with_data(column[:, None].copy()))
            if isinstance(test, SelectorMixin) or not isinstance(member, Statistic):
                raise ValueError(
                    "The 'test' parameter of FeaturewiseTest must be a single test, "
                    f"such as ECDFTest or AugustTest; got {type(test).__name__}."
                )
            self.members.append(member)
        self.values = lambda batch: np.column_stack(
            [member.evaluate(batch) for member in self.members]
        )

    def evidence(self, values: Floats) -> Floats:
        if not self.members:
            return values
        pairs = zip(self.members, values.T, strict=True)
        return np.column_stack([member.evidence(column) for member, column in pairs])

    def tolerance(self, observed: Floats) -> Floats:
        if not self.members:
            return RELATIVE_TOLERANCE * observed
        pairs = zip(self.members, observed[:, None], strict=True)
        return np.concatenate([member.tolerance(value) for member, value in pairs])

    def null_moments(self, batch: Batch) -> tuple[Floats, Floats]:
        """Each column's mean and deviation, from labellings apart from the test's."""
        if self.moments is not None:
            return self.moments
        pilot = self.evidence(self.values(batch.source.pilot(_PILOT_LABELLINGS)))
        return pilot.mean(axis=0), pilot.std(axis=0)


class Tally:
    """The largest z-score of each labelling. Counts for each column on the way."""

    def __init__(self, columns: Columns) -> None:
        self._columns = columns
        self.as_extreme = np.zeros(columns.count, np.intp)
        self.stepped = np.zeros(columns.count, np.intp)

    def __call__(self, batch: Batch) -> Floats:
        size = max(16, _MOST_VALUES // self._columns.count // 16 * 16)
        return np.concatenate([self._add(part) for part in batch.split(size)])

    def _add(self, batch: Batch) -> Floats:
        values = self._columns.values(batch)
        if batch.first == 0:
            self._start(batch, values[0].copy())
        z = (self._columns.evidence(values) - self._mean) / self._deviation
        if batch.first == 0:
            self.zscores = z[0].copy()
            self.order = np.argsort(-self.zscores, kind="stable")
        reached = self.zscores - RELATIVE_TOLERANCE * self.scale
        self.as_extreme += np.sum(z >= reached, axis=0)
        self.stepped += step_down(z, reached, self.order)
        return z.max(axis=1)

    def _start(self, batch: Batch, observed: Floats) -> None:
        self.statistics, self.total = observed, batch.total
        self._mean, deviation = self._columns.null_moments(batch)
        tolerance = self._columns.tolerance(observed)
        # A column whose statistic cannot vary gets z = 0 under every labelling.
        self._deviation = np.where(deviation > tolerance, deviation, np.inf)
        self.scale = 1 + np.max(tolerance / self._deviation) / RELATIVE_TOLERANCE
