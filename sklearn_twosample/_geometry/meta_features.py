"""Meta-features: a few numbers that say what kind of data the pooled rows are.

The weights of the omnibus test's members are fitted to them, by
``benchmarks/omnibus_weights.py``. A change to any constant here calls for a new fit.
"""

from math import log, log10
from typing import NamedTuple

import numpy as np

from .._typing import Floats
from .clusters import Clusters
from .geometry import SUBSAMPLE_ROWS, Geometry
from .scaling import as_dense

#: The neighbours of each row from which the dimension is estimated. More give less
#: noise, and reach farther along a surface that may bend.
_NEIGHBOURS = 6
#: The largest estimate of the dimension. It would be infinite if every row's neighbours
#: were all equally far.
_MOST_DIMENSIONS = 1000
#: Wider tables are thinned to about this many columns, to bound the time.
_SUBSAMPLE_COLUMNS = 256
#: The number of columns that ``MetaFeatures.scaled`` turns into 0. It is also assumed
#: when only distances are used.
_USUAL_COLUMNS = 10
#: Scaled values are cut off here, so that the weights are not extrapolated far.
_LARGEST_SCALED = 1.5


class MetaFeatures(NamedTuple):
    """Eight numbers that describe the pooled rows, without their labels."""

    rows: int
    columns: int
    #: The dimension of the surface on which the rows lie, by Levina and Bickel's
    #: estimate.
    dimensions: float
    #: The log of how much farther from the rest a remote row is than a usual one.
    tails: float
    #: The share of values that equal the one before them in their sorted column.
    ties: float
    #: The log of the widest column's spread over that of a usual one.
    units: float
    #: The log likelihood ratio of the most striking tight spot.
    spots: float
    #: How far apart the clearest clusters lie, for their width; about 1.3 for none.
    clusters: float

    def scaled(self) -> Floats:
        """Give a constant 1, then each of the eight on a scale of about -1 to 1.

        The result, of shape (9,), is the input of the model that weighs the omnibus
        test's members. The numbers below only centre and scale each meta-feature.
        """
        # On a line, even normal rows differ widely in how remote they are.
        usual_tails = 3 if self.columns == 1 else 1
        values = [
            log10(self.rows / 200),
            log10(self.columns / _USUAL_COLUMNS),
            2 * log10(self.dimensions / 6),
            3 * self.tails - usual_tails,
            self.ties,
            self.units / 2,
            log((1 + self.spots) / 8),
            2 * log(0.25 + self.clusters / 2),
        ]
        clipped = [min(max(v, -_LARGEST_SCALED), _LARGEST_SCALED) for v in values]
        # Rounded, so that the order of the rows leaves no trace.
        return np.array([1] + [round(value, 3) for value in clipped])


def meta_features_of(
    geometry: Geometry, has_columns: bool, clusters: Clusters
) -> MetaFeatures:
    """Give the meta-features, from the landmarks of ``clusters``.

    Without ``has_columns`` only distances are used, and ties are copies of whole rows.
    """
    distances = clusters.ordered
    dimensions = _intrinsic_dimension(distances)
    if has_columns:
        n_columns = geometry.data.shape[1]
        ties, units = _ties_and_units(geometry)
    else:
        n_columns = _USUAL_COLUMNS
        ties, units = np.mean(distances[:, 1] == 0), 0.0
    return MetaFeatures(
        rows=geometry.size,
        columns=n_columns,
        dimensions=dimensions,
        tails=_tails(distances),
        ties=ties,
        units=units,
        spots=float(clusters.spots.evidence[0]),
        # Without clusters, the branches shorten with the dimension at about this rate.
        clusters=clusters.branches.separation * dimensions**0.4,
    )


def _tails(distances: Floats) -> float:
    """Measure how heavy the tails are, by how far out the remotest rows lie.

    ``distances`` is square, and each of its rows ascends. A row's remoteness is its
    median distance to the others. The result is the log of the 95th percentile of that
    over its median, or 1 if the median is 0.
    """
    remoteness = sorted(distances[:, len(distances) // 2].tolist())
    usual = _quantile(remoteness, 0.5)
    return log(_quantile(remoteness, 0.95) / usual) if usual > 0 else 1.0


def _intrinsic_dimension(distances: Floats) -> float:
    """Estimate the dimension of the surface on which the rows lie.

    ``distances`` is square, and each of its rows ascends. The estimate is Levina and
    Bickel's: 1 over the mean log ratio of the distance to a row's last neighbour to the
    distances to its nearer ones. A row has ``_NEIGHBOURS`` neighbours.
    """
    n_rows = len(distances)
    nearest = distances[:, 1 : _NEIGHBOURS + 1]
    if n_rows <= _NEIGHBOURS or np.count_nonzero(nearest) < nearest.size:
        # Copies of a row say nothing of the dimension, so its neighbours come after
        # them. A row that is left with too few is passed over.
        n_copies = np.sum(distances == 0, axis=1)
        places = n_copies[:, None] + np.arange(_NEIGHBOURS)
        rows = np.flatnonzero(places[:, -1] < n_rows)
        nearest = distances[rows[:, None], places[rows]]
    ratios = np.divide(nearest[:, -1:], nearest[:, :-1], dtype=np.float64)
    if not ratios.size:
        return 1.0
    mean_log_ratio = float(np.log(ratios).sum()) / ratios.size
    return 1 / max(mean_log_ratio, 1 / _MOST_DIMENSIONS)


def _ties_and_units(geometry: Geometry) -> tuple[float, float]:
    """Give the ``ties`` and ``units`` of ``MetaFeatures``, from a part of the table.

    A column's spread is the range of its middle 80%. A table with categories or times
    is put on one scale by its distances, so its units do not differ.
    """
    rows = geometry.data[geometry.streams.shuffled_rows[:SUBSAMPLE_ROWS]]
    thinned = rows[:, :: 1 + rows.shape[1] // _SUBSAMPLE_COLUMNS]
    ordered = np.sort(as_dense(thinned, "This test"), axis=0)
    rises = ordered[1:] > ordered[:-1]
    ties = float(1 - np.count_nonzero(rises) / rises.size)

    tenth = len(ordered) // 10
    spreads = ordered[-1 - tenth] - ordered[tenth]
    positive_spreads = sorted(spreads[spreads > 0].tolist())
    if geometry.table.kinds or not positive_spreads:
        return ties, 0.0
    return ties, log(positive_spreads[-1] / _quantile(positive_spreads, 0.5))


def _quantile(ordered: list[float], level: float) -> float:
    """Give NumPy's linear quantile of a sorted list, at a small part of its cost."""
    place, fraction = divmod(level * (len(ordered) - 1), 1)
    low = ordered[int(place)]
    high = ordered[int(place) + 1] if fraction > 0 else low
    return low + fraction * (high - low)
