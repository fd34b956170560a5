"""Whether one sample's rows are near copies of another's, which no test would see."""

from itertools import permutations
from typing import NamedTuple

import numpy as np
from scipy.stats import hypergeom

from .._geometry.geometry import Geometry
from .._input.samples import Samples
from .._parallel import Runner, spans
from .._random import RandomStreams
from .._typing import Indices
from .artefacts import splitting_columns

#: About this many rows in all are searched for a twin, among all the rows.
_ROWS_CHECKED = 256
#: At least this many rows of each sample are searched. If a sample has fewer, there is
#: no check.
_FEWEST_CHECKED = 16
#: The distances are made to so many rows at a time.
_ROWS_AT_ONCE = 2048
#: A tile of distances must begin at a multiple of this.
_TILE_GRID = 64
#: A row's nearest neighbour is its *twin* if the second nearest is over this many times
#: as far away.
NEARER = 3
#: The level at which the rate of twins must be higher. On so few rows, it takes an
#: excess of a tenth of them to reach it.
_BEYOND_CHANCE = 1e-4


class Copies(NamedTuple):
    """The evidence that the rows of ``sample`` are near copies of those of ``source``.

    Of ``n_checked`` rows of the sample, ``n_twins`` have a twin in the source. For
    comparison, ``n_source_twins`` of ``n_source_checked`` rows of the source have a
    twin in the source itself.
    """

    sample: int
    source: int
    n_twins: int
    n_checked: int
    n_source_twins: int
    n_source_checked: int


def near_copies(samples: Samples, seed: int) -> Copies | None:
    """Return the evidence that one sample nearly copies another's rows, or None.

    A row's twin is a neighbour that is far nearer than any other. If two samples are
    independent and of one distribution, the rows of either have a twin in the second at
    the same rate. Fisher's exact test compares these two rates on some rows that
    ``seed`` picks, for the pair of samples in which the first rate most exceeds the
    second.

    Pairs, matched sets and reweighted rows are alike on purpose, and give None.
    """
    labels, variables, n_samples = samples.labels, samples.variables, len(samples.sizes)
    if variables.weights is not None or variables.is_mixed(labels).any():
        return None
    if min(samples.sizes) < _FEWEST_CHECKED:
        return None
    streams = RandomStreams(seed, len(labels))
    rows = streams.shuffled_rows
    n_each = max(_FEWEST_CHECKED, _ROWS_CHECKED // n_samples)
    checked = np.hstack([rows[labels[rows] == k][:n_each] for k in range(n_samples)])
    twins = _twins(samples, checked, streams)
    has_twin = twins >= 0
    if variables.strata is not None:
        # In a very small stratum, the nearest row is of another sample by design.
        strata = variables.strata[checked]
        is_small = np.bincount(variables.strata)[strata] < _FEWEST_CHECKED
        has_twin &= ~(is_small & (variables.strata[twins] == strata))

    # Entry (a, b) counts the rows of sample a with a twin in sample b.
    counts = np.zeros((n_samples, n_samples), np.intp)
    np.add.at(counts, (labels[checked[has_twin]], labels[twins[has_twin]]), 1)
    sizes = np.bincount(labels[checked])
    rates = counts / sizes[:, None]
    excess = rates - rates.diagonal()
    pairs = list(permutations(range(n_samples), 2))
    # Of equal excesses the last is taken, since the copy is usually passed second.
    a, b = max(pairs, key=lambda pair: (excess[pair], pair))
    pvalue = hypergeom.sf(
        counts[a, b] - 1, sizes[a] + sizes[b], counts[a, b] + counts[b, b], sizes[a]
    )
    if pvalue * len(pairs) > _BEYOND_CHANCE:
        return None
    return Copies(a, b, counts[a, b], sizes[a], counts[b, b], sizes[b])


def _twins(samples: Samples, checked: Indices, streams: RandomStreams) -> Indices:
    """Return the index of the twin of each row in ``checked``, or -1 if it has none.

    The twin is the nearest of all the other rows, by standardised Euclidean distance,
    provided that the second nearest is over ``NEARER`` times as far away.
    """
    table = samples.table
    # A column that tells the samples apart would hide the copies.
    kept = np.setdiff1d(np.arange(samples.width), splitting_columns(samples))
    if 0 < len(kept) < samples.width:
        table = table.columns(kept)
    geometry = Geometry(table, streams, Runner(1, 0), None, samples.locate)
    tiler = geometry.distances("seuclidean").tiler

    each = np.arange(len(checked))
    # The checked rows are repeated, so that the rows after them start on the grid.
    padded = np.resize(checked, -(-len(checked) // _TILE_GRID) * _TILE_GRID)
    nearest = np.zeros(len(checked), np.intp)
    two_least = np.full((len(checked), 2), np.inf)
    for part in spans(streams.size, _ROWS_AT_ONCE):
        rows = np.arange(part.start, part.stop)
        tile = tiler.among(np.append(padded, rows))(
            slice(0, len(checked)), slice(len(padded), len(padded) + len(rows))
        )
        # A row is no twin of itself.
        is_here = (part.start <= checked) & (checked < part.stop)
        tile[is_here, checked[is_here] - part.start] = np.inf
        places = tile.argmin(axis=1)
        least = tile[each, places]
        tile[each, places] = np.inf
        nearest = np.where(least < two_least[:, 0], rows[places], nearest)
        two_least = np.sort(np.column_stack([two_least, least, tile.min(axis=1)]))[
            :, :2
        ]
    return np.where(NEARER * two_least[:, 0] < two_least[:, 1], nearest, -1)
