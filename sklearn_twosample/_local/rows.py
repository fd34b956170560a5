"""Each sample's excess around each row, with Westfall and Young's step-down."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from .._calibration.resampled import Resampled
from .._calibration.statistic import RELATIVE_TOLERANCE, Description, Memo, Statistic
from .._calibration.step_down import StepDown
from .._design.batch import LANES, Batch, unpack
from .._statistics.pooled import PooledData
from .._typing import Floats, Indices

#: The scales of a neighbourhood, in steps of a random walk.
STEPS = 1, 2, 4, 8
#: The walks are in single precision, so scores this close are tied.
_ROUNDING = 1e-4
_SCALE = _ROUNDING / RELATIVE_TOLERANCE
_MOST_VALUES = 2**20


def random_walk(neighbors: Indices) -> Any:
    """From a row to itself, its neighbours, or the rows that have it as one."""
    size, k = neighbors.shape
    parts = np.ones(size * k), neighbors.ravel(), k * np.arange(size + 1)
    links = sparse.csr_array(parts, (size, size))
    links = links + links.T + sparse.eye_array(size)
    return sparse.csr_array(
        sparse.diags_array(1 / links.sum(axis=1)) @ links, dtype="f"
    )


class LocalScores:
    """One score for each sample at each row: the largest over the scales.

    The pilot draws standardise each row, and then put the scales and samples on one
    footing, since a small sample's excess has a long tail.
    """

    def __init__(self, pooled: PooledData, walk: Any, observed: Batch) -> None:
        self._design, self._walk = pooled.design, walk
        pilot, count = observed.source.pilot, self._design.count
        squares = np.zeros((1 if count == 2 else count, len(STEPS), pooled.size))
        for piece in self._pieces(pilot):
            for k, scale, excess in self._excesses(piece):
                squares[k, scale] += np.einsum("ib,ib->i", excess, excess) / len(pilot)
        # The pilot may never have put a rare sample near some row.
        deviation = np.sqrt(np.maximum(squares, squares.mean(2, keepdims=True) / 4))
        deviation[deviation < _ROUNDING / 10] = np.inf
        self._deviation = deviation.astype(np.float32)[..., None]
        peaks = np.zeros((count, len(STEPS)))
        for piece in self._pieces(pilot):
            for k, scale, z in self._zscores(piece):
                peaks[k, scale] += z.max(axis=0).sum(dtype=np.float64) / len(pilot)
        self._peaks = np.maximum(peaks, 1).astype(np.float32)
        self.observed = next(self(observed))[0].astype(np.float64)
        self.step_down = StepDown(self.observed, _SCALE)

    def __call__(self, batch: Batch) -> Iterator[Floats]:
        """Piece by piece, of shape (draws, samples x rows)."""
        design = self._design
        for piece in self._pieces(batch):
            scores: Any = np.zeros((design.count, design.size, len(piece)), np.float32)
            for k, scale, z in self._zscores(piece):
                np.maximum(scores[k], z / self._peaks[k, scale], out=scores[k])
            yield scores.reshape(-1, len(piece)).T

    def _pieces(self, batch: Batch) -> Iterator[Batch]:
        return batch.split(max(LANES, _MOST_VALUES // self._design.size))

    def _zscores(self, batch: Batch) -> Iterator[tuple[int, int, Any]]:
        for k, scale, excess in self._excesses(batch):
            yield k, scale, (z := excess / self._deviation[k, scale])
            if self._design.count == 2:
                yield 1, scale, -z

    def _excesses(self, batch: Batch) -> Iterator[tuple[int, int, Any]]:
        """The contrast's mean over each row's walks, of shape (rows, draws)."""
        design = self._design
        for k in range(1 if design.count == 2 else design.count):
            own = batch.for_contrast(design.contrast(k))
            excess = unpack(own.bits, design.size).T.astype(np.float32, order="C")
            excess -= (own.m / design.size).astype(np.float32)
            if own.contrast.offset is not None:
                excess -= own.contrast.offset[:, None]
            for step in range(1, STEPS[-1] + 1):
                excess = self._walk @ excess
                if step in STEPS:
                    yield k, STEPS.index(step), excess


@dataclass(frozen=True, kw_only=True)
class LargestExcess(Statistic):
    """The largest score. Its draws also count towards each row's p-value."""

    pooled: PooledData
    scores: Memo[LocalScores]

    @classmethod
    def of(
        cls, pooled: PooledData, neighbors: Indices, describe: Callable[[], Description]
    ) -> Statistic:
        # Among rows that are alike, a tie-break alone makes the neighbourhoods.
        walk = random_walk(neighbors) * (not pooled.is_unchanged_by_labels)
        memo = Memo(lambda source: LocalScores(pooled, walk, source.observed))
        return cls(
            lambda batch: np.hstack([z.max(1) for z in memo(batch.source)(batch)]),
            scale=lambda _: _SCALE,
            pooled=pooled,
            scores=memo,
            describe=describe,
        )

    def draw(self, batch: Batch) -> tuple[Any, ...]:
        scores, largest = self.scores(batch.source), []
        counts = np.zeros((1, len(scores.observed)), np.intp)
        for z in scores(batch):
            counts += scores.step_down.count(z)
            largest.append(z.max(axis=1))
        return np.concatenate(largest, dtype=np.float64), counts

    def description(self, resampled: Resampled) -> Description:
        scores, samples = self.scores.value, self.pooled.samples
        counts, shape = resampled.members[0].sum(axis=0), (len(samples.sizes), -1)
        pvalues = scores.step_down.pvalues(counts, len(resampled.values)).reshape(shape)
        own = pvalues[samples.labels, np.arange(self.pooled.size)]
        standing = {
            "zscore": scores.observed.reshape(shape).max(axis=1),
            "pvalue": pvalues.min(axis=1),
        }
        described = self.describe()
        return Description(
            described.scores,
            {
                **described.attributes,
                "row_pvalues_": samples.in_input_order(own, np.nan),
            },
            one_vs_rest=standing if len(pvalues) > 2 else None,
        )
