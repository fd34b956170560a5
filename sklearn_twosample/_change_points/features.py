"""The scores and features of each row, in whose means the search looks for changes.

Each column gives one or more standardised scores, and ``FeatureMap`` turns a row's
scores into features. Neither step uses the rows' times.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._geometry.ranks import Ranks
from .._geometry.scores import normal_scores
from .._input.categories import commonest_categories
from .._input.tables import Table
from .._parallel import spans
from .._random import RandomStreams
from .._time.periods import means_between
from .._typing import Flags, Floats, Indices

#: At most this number of a column's categories get a score each; the others share one.
#: Every score is one more series that the search scans under each permutation.
_MOST_LEVELS = 24
#: An indicator is scaled as if its variance were at least this, that of a share of
#: about 5%, so that a rare category does not rule the distances.
_LEAST_INDICATOR_VARIANCE = 0.05
#: Numbers with a higher kurtosis get normal scores. A normal distribution has 3.
_MOST_KURTOSIS = 3.5
#: The central range, by which numbers are clipped, leaves out 1 in 20 at each end.
_ROWS_PER_TAIL_ROW = 20

#: These bound the number of features, and so the time of a scan. They are the most
#: principal axes, the most of those that are multiplied in pairs, and the most
#: landmarks, which are the rows at which Gaussian kernels are centred.
_MOST_AXES, _MOST_PAIRED, _MOST_LANDMARKS = 64, 6, 32
#: Few scores need few kernels, and each kernel costs the test a degree of freedom.
_LANDMARKS_PER_SCORE = 6
#: The axes are estimated from at most so many rows, which bounds their time.
_ROWS_FOR_AXES = 2000
#: Added to each axis's variance before whitening, so that directions of little variance
#: count, but not their noise. A score has variance 1.
_RIDGE = 0.2
#: Features are made for about so many rows at a time, which bounds their memory.
_ROWS_AT_A_TIME = 2**14


class Source(NamedTuple):
    """What one score stands for: a column's numbers, a category, or missing values.

    A column has one or more sources, and each gives one series in time.
    """

    column: int
    #: "mean", "share" or "missing".
    aspect: str
    #: For a share, the code of its category, or of one of the rare ones that it pools.
    level: int = -1
    #: A standardised value v is ``centre + unit * v`` in the column's units, or as a
    #: share.
    centre: float = 0.0
    unit: float = 1.0


class NumberScores(NamedTuple):
    """Two standardised forms of some numbers."""

    #: For the search: normal scores if the tails are heavy, and else the values.
    scores: Floats
    #: For trends and seasons: the numbers, clipped and standardised.
    values: Floats
    #: The mean and the standard deviation that were taken out of the values.
    centre: float
    unit: float


class _ScoredSource(NamedTuple):
    """A source with each row's score and value, as in ``NumberScores``."""

    source: Source
    scores: NDArray[np.float32]
    values: NDArray[np.float32]


def column_scores(table: Table) -> tuple[list[Source], Floats, Floats]:
    """Return the sources, each row's scores, and the values to which trends are fitted.

    Both matrices have shape (n_rows, n_sources), in single precision. A missing number
    has the score and the value 0, and a constant column has no source.
    """
    scored = []
    for j in range(table.values.shape[1]):
        scored += _scored_sources(table, j)
    shape = len(scored), len(table.values)
    scores: NDArray[Any] = np.reshape([one.scores for one in scored], shape).T
    values: NDArray[Any] = np.reshape([one.values for one in scored], shape).T
    return [one.source for one in scored], scores, values


def _scored_sources(table: Table, j: int) -> list[_ScoredSource]:
    """Return column j's sources: missing values, then its categories or its numbers."""
    column = np.ascontiguousarray(table.values[:, j])
    is_missing = np.isnan(column)
    present = column[~is_missing]
    if not len(present):
        return []
    scored = []
    if is_missing.any():
        scored.append(_indicator(Source(j, "missing"), is_missing))
    if present.min() == present.max():
        return scored
    if table.kind(j).name == "category":
        return scored + _category_indicators(j, column, present)
    numbers = number_scores(present)
    scores, values = np.zeros((2, len(column)), np.float32)
    scores[~is_missing] = numbers.scores
    values[~is_missing] = numbers.values
    source = Source(j, "mean", centre=numbers.centre, unit=numbers.unit)
    return [*scored, _ScoredSource(source, scores, values)]


def _category_indicators(j: int, codes: Floats, present: Floats) -> list[_ScoredSource]:
    """Return an indicator for column j's rare categories, and one for each common one.

    ``codes`` holds each row's category, or NaN, and ``present`` is the same without the
    NaNs. A category with a single row, such as an identifier, has no share to watch and
    gets no indicator. Nor do the rare ones if each has a single row.
    """
    counts = np.bincount(present.astype(np.intp))
    common, rest = commonest_categories(counts, _MOST_LEVELS)
    scored = []
    if counts[rest].max(initial=0) > 1:
        scored.append(
            _indicator(Source(j, "share", int(rest[0])), np.isin(codes, rest))
        )
    for level in common.tolist():
        if counts[level] > 1:
            scored.append(_indicator(Source(j, "share", level), codes == level))
    return scored


def _indicator(source: Source, flags: Flags) -> _ScoredSource:
    """Return the standardised flags, which serve as both scores and values."""
    share = flags.mean()
    unit = np.sqrt(max(share * (1 - share), _LEAST_INDICATOR_VARIANCE))
    scores = ((flags - share) / unit).astype(np.float32)
    return _ScoredSource(source._replace(centre=share, unit=unit), scores, scores)


def number_scores(numbers: Floats) -> NumberScores:
    """Return the scores and the standardised values of numbers that are not missing.

    The values are the numbers, clipped and standardised. The scores are the same,
    unless the kurtosis is high; then they are the normal scores of the ranks. Ranks are
    kept for that case because they bend a straight trend and shrink a jump.
    """
    values, centre, unit = _standardised(_clipped(numbers))
    squares = values * values
    if squares @ squares <= _MOST_KURTOSIS * len(values):
        return NumberScores(values, values, centre, unit)
    midranks = Ranks(numbers[:, None]).midranks()
    scores, _, _ = _standardised(normal_scores(midranks).ravel())
    return NumberScores(scores, values, centre, unit)


def _standardised(values: Floats) -> tuple[Floats, float, float]:
    """Return the standardised values, and the mean and deviation that they had."""
    # The squares of huge or tiny values would overflow or vanish.
    largest = np.abs(values).max()
    if largest == 0:
        largest = 1
    values = values / largest
    mean = values.mean()
    values -= mean
    deviation = np.sqrt(values @ values / len(values))
    if deviation == 0:
        deviation = 1
    return values / deviation, float(mean * largest), float(deviation * largest)


def _clipped(values: Floats) -> Floats:
    """Return the values with far outliers and infinities pulled in to finite limits.

    The central range holds about 90% of the finite values, and the limits lie one width
    of that range beyond each of its ends. If no value is finite, the signs are
    returned.
    """
    finite = np.sort(values[np.isfinite(values)])
    if not len(finite):
        return np.sign(values)
    n_in_tail = len(finite) // _ROWS_PER_TAIL_ROW
    low, high = finite[n_in_tail], finite[-1 - n_in_tail]
    if low == high:
        # Nearly all are one value, and the others are all that the column has to show.
        return values.clip(finite[0], finite[-1])
    return values.clip(low - (high - low), high + (high - low))


def _principal_axes(rows: Floats) -> tuple[Floats, Floats]:
    """Return the variances along the principal axes of centred rows, and those axes.

    The variances descend, and the axes are the columns of a matrix of shape
    (n_features, n_axes). With fewer rows than features, an SVD spares the large
    covariance matrix.
    """
    if rows.shape[1] > len(rows):
        _, lengths, axes = np.linalg.svd(rows, full_matrices=False)
        return lengths**2 / len(rows), axes.T
    variances, axes = np.linalg.eigh(rows.T @ rows / len(rows))
    return variances[::-1].clip(0), axes[:, ::-1]


class FeatureMap:
    """A map from the scores, of shape (n_rows, n_sources), to three sets of features.

    The search looks only for changes in the features' means, so each set turns one kind
    of change into a change of means. The set for location holds the scores, or their
    leading principal components if they are many. The set for spread and correlation
    holds the absolute values of those, and products of pairs of whitened components.
    The set for any other change of shape holds Gaussian kernels, centred at random rows
    that are called landmarks.
    """

    def __init__(self, scores: Floats, streams: RandomStreams) -> None:
        self._scores = scores
        n_rows, n_scores = scores.shape
        rng = streams.generator("landmarks")
        chosen = rng.choice(n_rows, min(n_rows, _ROWS_FOR_AXES), replace=False)
        sample = scores[chosen].astype(np.float64)
        variances, axes = _principal_axes(sample)
        self._leading_axes = axes[:, :_MOST_AXES] if n_scores > _MOST_AXES else None
        self._whitening = (axes / np.sqrt(variances + _RIDGE))[:, :_MOST_AXES]
        self._pairs = np.triu_indices(min(_MOST_PAIRED, self._whitening.shape[1]), 1)
        whitened = sample @ self._whitening
        n_landmarks = min(_MOST_LANDMARKS, _LANDMARKS_PER_SCORE * n_scores)
        self._landmarks = whitened[:n_landmarks]
        mean_square = np.mean(np.sum(whitened**2, axis=1))
        self._bandwidth = mean_square if mean_square > 0 else 1.0

    def _feature_sets(self, start: int, stop: int) -> list[Floats]:
        """Return the three sets for these rows, each of shape (n_rows, n_features)."""
        scores = self._scores[start:stop].astype(np.float64)
        location = scores if self._leading_axes is None else scores @ self._leading_axes
        whitened = scores @ self._whitening
        # Signed roots have light tails, as the p-values need.
        roots = np.sign(whitened) * np.sqrt(np.abs(whitened))
        products = roots[:, self._pairs[0]] * roots[:, self._pairs[1]]
        spread = np.hstack([np.abs(location), products])
        squared_distances = (
            np.sum(whitened**2, axis=1)[:, None] - 2 * whitened @ self._landmarks.T
        )
        squared_distances += np.sum(self._landmarks**2, axis=1)
        shape = np.exp(squared_distances / -self._bandwidth)
        return [location, spread, shape]

    def means(self, edges: Indices) -> list[Floats]:
        """Return each of the three sets' means over the rows between consecutive edges.

        Each has shape (n_edges - 1, n_features). The features are made for a few runs
        of rows at a time, so that those of all the rows are never in memory at once.
        """
        n_runs = len(edges) - 1
        runs_at_a_time = max(1, _ROWS_AT_A_TIME * n_runs // (edges[-1] - edges[0]))
        pieces = []
        for runs in spans(n_runs, runs_at_a_time):
            piece_edges = edges[runs.start : runs.stop + 1]
            start = piece_edges[0]
            sets = self._feature_sets(start, piece_edges[-1])
            pieces.append([means_between(rows, piece_edges - start) for rows in sets])
        return [np.vstack(of_one_set) for of_one_set in zip(*pieces, strict=True)]
