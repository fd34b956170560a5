"""Each sample's excess around each row, with Westfall and Young's step-down."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from .._calibration.resampled import Resampled
from .._calibration.statistic import RELATIVE_TOLERANCE, Description, Memo, Statistic
from .._calibration.step_down import StepDown
from .._design.batch import LANES, Batch, unpack
from .._statistics.pooled import PooledData
from .._typing import Floats, Indices

#: Values in single precision, in which the walks are made.
_Singles: TypeAlias = NDArray[np.float32]

#: The sizes of a neighbourhood, in steps of a random walk. Short walks find a sharp
#: difference, and long ones a broad and faint one.
_WALK_LENGTHS = 1, 2, 4, 8
#: In single precision, scores this close are tied.
_ROUNDING = 1e-4
#: The scale at which ``tie_tolerance`` gives that rounding.
_TIE_SCALE = _ROUNDING / RELATIVE_TOLERANCE
#: An excess whose standard deviation is below this varies only by rounding.
_LEAST_DEVIATION = _ROUNDING / 10
#: The pilot may never have put a rare sample near some row. So each row's variance is
#: taken to be at least this share of the mean over the rows.
_LEAST_SHARE_OF_VARIANCE = 0.25
#: About so many rows times draws are walked at a time, which bounds the memory.
_ENTRIES_AT_ONCE = 2**20


def _transition_matrix(neighbors: Indices) -> sparse.csr_array:
    """Shape (rows, rows): the chance that a random walk steps from one row to another.

    ``neighbors`` has shape (rows, k). A step leads to the row itself, to one of its
    neighbours, or to a row that has it as one. Mutual neighbours count twice.
    """
    n_rows, k = neighbors.shape
    row_starts = k * np.arange(n_rows + 1)
    links = sparse.csr_array(
        (np.ones(n_rows * k), neighbors.ravel(), row_starts), shape=(n_rows, n_rows)
    )
    links = links + links.T + sparse.eye_array(n_rows)
    chances = sparse.diags_array(1 / links.sum(axis=1)) @ links
    return sparse.csr_array(chances, dtype=np.float32)


class LocalScores:
    """A score for each sample at each row: how far it is in excess around that row.

    The excess is the sample's share of the rows that a random walk from that row
    reaches, less the share that the design leads one to expect. ``transitions`` has the
    chances of the walk's steps, and ``observed`` holds the observed labels.

    A *draw* is one resampled labelling, and the *pilot* is a batch of extra draws that
    serve only for scaling. The excess is divided by its standard deviation in the
    pilot, to give a z-score. A small sample's z-scores have a long tail, so each is
    then divided by the pilot's mean largest z-score for that sample and length of walk.
    The score is the largest of these ratios over the lengths, and at least 0.
    """

    def __init__(
        self, pooled: PooledData, transitions: sparse.csr_array, observed: Batch
    ) -> None:
        self._design = pooled.design
        self._transitions = transitions
        # Of two samples, the excess of one is the lack of the other.
        self._n_contrasts = 1 if self._design.count == 2 else self._design.count
        self._deviations = self._standard_deviations(observed.source.pilot)
        self._usual_peaks = self._mean_largest_zscores(observed.source.pilot)
        #: Shape (samples x rows,): the scores of the observed labels.
        self.observed: Floats = next(self(observed))[0].astype(np.float64)
        self.step_down = StepDown(self.observed, _TIE_SCALE)

    def __call__(self, batch: Batch) -> Iterator[NDArray[Any]]:
        """Yield the scores, a few draws at a time. Shape (draws, samples x rows)."""
        n_samples, n_rows = self._design.count, self._design.size
        for piece in self._pieces(batch):
            scores = np.zeros((n_samples, n_rows, len(piece)), np.float32)
            for sample, walk, zscores in self._zscores(piece):
                ratios = zscores / self._usual_peaks[sample, walk]
                np.maximum(scores[sample], ratios, out=scores[sample])
            yield scores.reshape(-1, len(piece)).T

    def _standard_deviations(self, pilot: Batch) -> _Singles:
        """Return each excess's standard deviation: its root mean square in the pilot.

        The shape is (contrasts, walks, rows, 1). A contrast is one sample against the
        rest, and two samples have only one. The result is infinite where the excess
        does not vary, so that the z-score there is 0.
        """
        variances = np.zeros((self._n_contrasts, len(_WALK_LENGTHS), self._design.size))
        for piece in self._pieces(pilot):
            for sample, walk, excess in self._excesses(piece):
                sums_of_squares = np.einsum("ib,ib->i", excess, excess)
                variances[sample, walk] += sums_of_squares / len(pilot)
        least = _LEAST_SHARE_OF_VARIANCE * variances.mean(axis=2, keepdims=True)
        deviations = np.sqrt(np.maximum(variances, least))
        deviations[deviations < _LEAST_DEVIATION] = np.inf
        return deviations.astype(np.float32)[..., None]

    def _mean_largest_zscores(self, pilot: Batch) -> _Singles:
        """Shape (samples, walks): the pilot's mean largest z-score, and at least 1."""
        peaks = np.zeros((self._design.count, len(_WALK_LENGTHS)))
        for piece in self._pieces(pilot):
            for sample, walk, zscores in self._zscores(piece):
                largest = zscores.max(axis=0)
                peaks[sample, walk] += largest.sum(dtype=np.float64) / len(pilot)
        return np.maximum(peaks, 1).astype(np.float32)

    def _pieces(self, batch: Batch) -> Iterator[Batch]:
        """Yield the draws in batches that are small enough to walk."""
        return batch.split(max(LANES, _ENTRIES_AT_ONCE // self._design.size))

    def _zscores(self, batch: Batch) -> Iterator[tuple[int, int, _Singles]]:
        """Yield as ``_excesses`` does, but standardised, and for every sample."""
        for sample, walk, excess in self._excesses(batch):
            zscores = excess / self._deviations[sample, walk]
            yield sample, walk, zscores
            if self._design.count == 2:
                yield 1, walk, -zscores

    def _excesses(self, batch: Batch) -> Iterator[tuple[int, int, _Singles]]:
        """Yield a sample, a place in ``_WALK_LENGTHS``, and the excess for those two.

        The excess has shape (rows, draws). It is the mean of the sample's centred
        indicator over the rows at which a walk ends.
        """
        design = self._design
        for sample in range(self._n_contrasts):
            draws = batch.for_contrast(design.contrast(sample))
            excess = unpack(draws.bits, design.size).T.astype(np.float32, order="C")
            excess -= (draws.m / design.size).astype(np.float32)
            if draws.contrast.offset is not None:
                excess -= draws.contrast.offset[:, None]
            for n_steps in range(1, _WALK_LENGTHS[-1] + 1):
                excess = self._transitions @ excess
                if n_steps in _WALK_LENGTHS:
                    yield sample, _WALK_LENGTHS.index(n_steps), excess


@dataclass(frozen=True, kw_only=True)
class LargestExcess(Statistic):
    """The statistic of ``LocalTest``: the largest of all the ``LocalScores``.

    The same draws that give its p-value are counted for Westfall and Young's step-down,
    which gives each row an adjusted p-value.
    """

    pooled: PooledData
    scores: Memo[LocalScores]

    @classmethod
    def of(
        cls, pooled: PooledData, neighbors: Indices, describe: Callable[[], Description]
    ) -> Statistic:
        """The statistic on the graph of these ``neighbors``, of shape (rows, k)."""
        transitions = _transition_matrix(neighbors)
        if pooled.is_unchanged_by_labels:
            # A tie-break alone made the neighbourhoods, so every score is set to 0.
            transitions = transitions * 0
        scores = Memo(lambda source: LocalScores(pooled, transitions, source.observed))

        def largest_scores(batch: Batch) -> Floats:
            pieces = scores(batch.source)(batch)
            return np.hstack([piece.max(axis=1) for piece in pieces])

        return cls(
            largest_scores,
            scale=lambda _: _TIE_SCALE,
            pooled=pooled,
            scores=scores,
            describe=describe,
        )

    def draw(self, batch: Batch) -> tuple[Floats, Indices]:
        """Return each draw's largest score, and the step-down's counts for the batch.

        The scores have shape (draws,). There is a count for each sample at each row,
        from which its adjusted p-value is made. The counts have shape (1, samples x
        rows), so that those of several batches can be stacked and summed.
        """
        scores = self.scores(batch.source)
        largest = []
        counts = np.zeros((1, len(scores.observed)), np.intp)
        for piece in scores(batch):
            counts += scores.step_down.count(piece)
            largest.append(piece.max(axis=1))
        return np.concatenate(largest, dtype=np.float64), counts

    def description(self, resampled: Resampled) -> Description:
        """The test's description, with each row's p-value for its own sample's excess.

        Each of three samples or more also gets its largest score and least p-value.
        """
        scores, samples = self.scores.value, self.pooled.samples
        n_samples, n_rows = len(samples.sizes), self.pooled.size
        counts = resampled.members[0].sum(axis=0)
        pvalues = scores.step_down.pvalues(counts, len(resampled.values))
        pvalues = pvalues.reshape(n_samples, n_rows)
        one_vs_rest = None
        if n_samples > 2:
            one_vs_rest = {
                "zscore": scores.observed.reshape(n_samples, n_rows).max(axis=1),
                "pvalue": pvalues.min(axis=1),
            }
        row_pvalues = pvalues[samples.labels, np.arange(n_rows)]
        described = self.describe()
        attributes = {
            **described.attributes,
            "row_pvalues_": samples.in_input_order(row_pvalues, np.nan),
        }
        return Description(described.scores, attributes, one_vs_rest=one_vs_rest)
