"""Whether one sample's rows are near copies of another's, which no test would see."""

from itertools import permutations

import numpy as np
from scipy import sparse
from scipy.stats import hypergeom

from .._compare.artefacts import splitting_columns
from .._geometry.geometry import Geometry
from .._input.names import shortened
from .._input.samples import Samples
from .._parallel import Runner, spans
from .._random import RandomStreams
from .._typing import Indices

_ROWS_CHECKED, _FEWEST_CHECKED, _TILE = 256, 16, 2048
#: A twin is this much nearer than the next nearest row.
_NEARER = 3
_BEYOND_CHANCE, _WORTH_SAYING = 1e-4, 0.1


def near_copies(samples: Samples, seed: int) -> list[str]:
    """A warning, if A's rows have twins in B more often than B's own rows do.

    For independent samples of one distribution the two rates are equal. Pairs, matched
    sets and reweighted rows are alike on purpose.
    """
    labels, variables, count = samples.labels, samples.variables, len(samples.sizes)
    if variables.weights is not None or variables.is_mixed(labels).any():
        return []
    if min(samples.sizes) < _FEWEST_CHECKED:
        return []
    streams = RandomStreams(seed, len(labels))
    rows, each = streams.shuffled_rows, max(_FEWEST_CHECKED, _ROWS_CHECKED // count)
    checked = np.hstack([rows[labels[rows] == k][:each] for k in range(count)])
    twins = _twins(samples, checked, streams)
    if variables.strata is not None:
        # In a very small stratum, the nearest row is of another sample by design.
        strata = variables.strata[checked]
        is_small = np.bincount(variables.strata)[strata] < _FEWEST_CHECKED
        twins[is_small & (variables.strata[twins] == strata)] = -1
    counts = np.zeros((count, count), np.intp)
    np.add.at(counts, (labels[checked][twins >= 0], labels[twins[twins >= 0]]), 1)
    sizes = np.bincount(labels[checked])
    rates = counts / sizes[:, None]
    excess = rates - rates.diagonal()
    # Of equal excesses the last is taken, since the copy is usually passed second.
    a, b = max(permutations(range(count), 2), key=lambda pair: (excess[pair], pair))
    if excess[a, b] < _WORTH_SAYING:
        return []
    totals = sizes[a] + sizes[b], counts[a, b] + counts[b, b], sizes[a]
    if hypergeom.sf(counts[a, b] - 1, *totals) * count * (count - 1) > _BEYOND_CHANCE:
        return []
    copy, source = (shortened(samples.names[k]) for k in (a, b))
    return [
        f"Rows of {copy} are near copies of rows of {source}: {counts[a, b]} of the "
        f"{sizes[a]} that were checked have a twin there, {_NEARER} times nearer than "
        f"any other row, against {counts[b, b]} of {sizes[b]} within {source}. Copies "
        "make samples look alike, and synthetic ones give the real rows away. If the "
        "rows are pairs, pass paired=True or groups."
    ]


def _twins(samples: Samples, checked: Indices, streams: RandomStreams) -> Indices:
    """For each row checked: its twin among all the rows, or -1."""
    table, size = samples.table, streams.size
    if not sparse.issparse(table.values):
        # A column that tells the samples apart would hide the copies.
        kept = np.setdiff1d(np.arange(samples.width), splitting_columns(samples))
        table = table.columns(kept) if 0 < len(kept) < samples.width else table
    geometry = Geometry(table, streams, Runner(1, 0), None, samples.locate)
    tiler = geometry.distances("seuclidean").tiler
    each = np.arange(len(checked))
    # A block must begin on the grid of tiles.
    padded = np.resize(checked, -(-len(checked) // 64) * 64)
    nearest = np.zeros(len(checked), np.intp)
    least = np.full((len(checked), 2), np.inf)
    for part in spans(size, _TILE):
        rows = np.arange(part.start, part.stop)
        own = tiler.among(np.append(padded, rows))
        tile = own(slice(0, len(each)), slice(len(padded), len(padded) + len(rows)))
        is_here = (part.start <= checked) & (checked < part.stop)
        tile[is_here, checked[is_here] - part.start] = np.inf
        places = tile.argmin(axis=1)
        first = tile[each, places]
        tile[each, places] = np.inf
        nearest = np.where(first < least[:, 0], rows[places], nearest)
        least = np.sort(np.column_stack([least, first, tile.min(axis=1)]))[:, :2]
    return np.where(_NEARER * least[:, 0] < least[:, 1], nearest, -1)
