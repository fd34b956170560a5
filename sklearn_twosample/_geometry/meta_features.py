"""Meta-features: a few numbers that say what kind of data the pooled rows are."""

from math import log, log10
from typing import NamedTuple

import numpy as np

from .._typing import Floats
from .clusters import Clusters
from .geometry import SUBSAMPLE_ROWS, Geometry
from .scaling import as_dense

_NEIGHBOURS = 6
_SUBSAMPLE_COLUMNS = 256


class MetaFeatures(NamedTuple):
    rows: int
    columns: int
    #: Of the surface on which the rows lie, by Levina and Bickel's estimate.
    dimensions: float
    #: The log of how much farther from the rest a remote row is than a usual one.
    tails: float
    #: The share of values that equal another in their column.
    ties: float
    #: The log of the widest column's spread over that of a usual one.
    units: float
    #: The log likelihood ratio of the most striking tight spot.
    spots: float
    #: How far apart the clearest clusters lie, for their width; about 1.3 for none.
    clusters: float

    def scaled(self) -> Floats:
        """A constant, then each on a scale of about -1 to 1, within the tuned range."""
        values = [
            log10(self.rows / 200),
            log10(self.columns / 10),
            2 * log10(self.dimensions / 6),
            # On a line, even normal rows differ widely in how remote they are.
            3 * self.tails - (3 if self.columns == 1 else 1),
            self.ties,
            self.units / 2,
            log((1 + self.spots) / 8),
            2 * log(0.25 + self.clusters / 2),
        ]
        # Rounded, so that the order of the rows leaves no trace.
        return np.array([1, *(round(min(max(v, -1.5), 1.5), 3) for v in values)])


def meta_features_of(
    geometry: Geometry, has_columns: bool, clusters: Clusters
) -> MetaFeatures:
    distances = clusters.ordered
    count = len(distances)
    medians = sorted(distances[:, count // 2].tolist())
    remote, usual = _quantile(medians, 0.95), _quantile(medians, 0.5)
    tails = log(remote / usual) if usual > 0 else 1.0
    near = distances[:, 1 : _NEIGHBOURS + 1]
    if count <= _NEIGHBOURS or np.count_nonzero(near) < near.size:
        # Copies of a row say nothing of the dimension.
        places = np.sum(distances == 0, axis=1)[:, None] + np.arange(_NEIGHBOURS)
        kept = np.flatnonzero(places[:, -1] < count)
        near = distances[kept[:, None], places[kept]]
    ratios = np.divide(near[:, -1:], near[:, :-1], dtype=np.float64)
    growth = float(np.log(ratios).sum()) / ratios.size if ratios.size else 1.0
    dimensions = 1 / max(growth, 1e-3)
    # Without clusters, the branches shorten with the dimension at about this rate.
    separation = clusters.branches[1] * dimensions**0.4
    structure = float(clusters.spots.evidence[0]), separation
    if not has_columns:
        copies = np.mean(distances[:, 1] == 0)
        return MetaFeatures(
            geometry.size, 10, dimensions, tails, copies, 0.0, *structure
        )
    rows = geometry.data[geometry.streams.shuffled_rows[:SUBSAMPLE_ROWS]]
    width = rows.shape[1]
    few = as_dense(rows[:, :: 1 + width // _SUBSAMPLE_COLUMNS], "This test")
    ordered = np.sort(few, axis=0)
    ties = 1 - np.count_nonzero(rises := ordered[1:] > ordered[:-1]) / rises.size
    ranges = ordered[-1 - len(ordered) // 10] - ordered[len(ordered) // 10]
    spreads = sorted(ranges[ranges > 0].tolist())
    is_scaled = geometry.table.kinds or not spreads
    units = 0.0 if is_scaled else log(spreads[-1] / _quantile(spreads, 0.5))
    return MetaFeatures(
        geometry.size, width, dimensions, tails, float(ties), units, *structure
    )


def _quantile(ordered: list[float], level: float) -> float:
    """As NumPy's, at a small part of the cost."""
    place, share = divmod(level * (len(ordered) - 1), 1)
    low, high = ordered[int(place)], ordered[int(place) + (share > 0)]
    return low + share * (high - low)
