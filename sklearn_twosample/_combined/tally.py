"""Each column's z-score under each labelling, counted in bounded memory."""

import numpy as np

from .._calibration.multiplicity import step_down
from .._calibration.statistic import RELATIVE_TOLERANCE
from .._design.batch import LANES, Batch
from .._typing import Floats
from .columns import Part

#: The statistics, of so many labellings and columns, that are in memory at once.
_MOST_VALUES = 2**20


class ColumnScores:
    """A column in two parts takes the larger z-score, and one in none has 0."""

    def __init__(self, parts: list[Part], count: int) -> None:
        self.parts, self.count = parts, count
        self.statistics, self.scale = np.zeros(count), 1.0
        self._standardisers: list[tuple[Floats, Floats]] = []
        self.untested = np.ones(count, bool)
        for part in parts:
            self.untested[part.columns] = False

    def start(self, observed: Batch) -> None:
        for part in self.parts[::-1]:
            batch = part.own_batch(observed)
            values = part.statistic.evaluate(batch)[0]
            self.statistics[part.columns] = values
            self._standardisers.insert(0, part.statistic.standardiser(batch, values))
            rounding = np.max(
                part.statistic.tolerance(values) / self._standardisers[0][1]
            )
            self.scale = max(self.scale, 1 + rounding / RELATIVE_TOLERANCE)
        self.observed = self(observed)[0]
        self.reached = self.observed - RELATIVE_TOLERANCE * (
            self.scale + np.abs(self.observed)
        )

    def __call__(self, batch: Batch) -> Floats:
        """Shape (labellings, columns)."""
        found = []
        for part, (mean, deviation) in zip(
            self.parts, self._standardisers, strict=True
        ):
            statistic = part.statistic
            z = statistic.evidence(statistic.evaluate(part.own_batch(batch))) - mean
            z /= deviation
            found.append(z)
        if len(found) == 1 and not self.untested.any():
            return found[0]
        result = np.tile(np.where(self.untested, 0, -np.inf), (len(batch), 1))
        for part, z in zip(self.parts, found, strict=True):
            result[:, part.columns] = np.maximum(result[:, part.columns], z)
        return result

    def of_first(self, batch: Batch) -> Floats:
        return self(batch)[:, 0]

    def in_pieces(self, batch: Batch) -> list[Batch]:
        return list(
            batch.split(max(LANES, _MOST_VALUES // self.count // LANES * LANES))
        )


class Tally:
    """The largest z-score of each labelling. Counts for each column on the way."""

    def __init__(self, scores: ColumnScores) -> None:
        self.scores, self.total = scores, 0
        self.as_extreme = np.zeros(scores.count, np.intp)
        self.stepped = np.zeros(scores.count, np.intp)

    def __call__(self, batch: Batch) -> Floats:
        if batch.first == 0:
            self.resampler = batch.resampler
            self.scores.start(batch.resampler.numbered(0, 1))
            self.order = np.argsort(-self.scores.observed, kind="stable")
        return np.concatenate(
            [self._add(piece) for piece in self.scores.in_pieces(batch)]
        )

    def _add(self, batch: Batch) -> Floats:
        z, reached = self.scores(batch), self.scores.reached
        self.total += len(batch)
        self.as_extreme += np.count_nonzero(z >= reached, axis=0)
        self.stepped += step_down(z, reached, self.order)
        return z.max(axis=1)
