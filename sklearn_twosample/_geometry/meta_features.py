"""Meta-features: a few numbers that say what kind of data the pooled rows are."""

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
            np.log10(self.rows / 200),
            np.log10(self.columns / 10),
            2 * np.log10(self.dimensions / 6),
            # On a line, even normal rows differ widely in how remote they are.
            3 * self.tails - (3 if self.columns == 1 else 1),
            self.ties,
            self.units / 2,
            np.log((1 + self.spots) / 8),
            2 * np.log(0.25 + self.clusters / 2),
        ]
        # Rounded, so that the order of the rows leaves no trace.
        return np.append(1, np.clip(values, -1.5, 1.5).round(3))


def meta_features_of(
    geometry: Geometry, has_columns: bool, clusters: Clusters
) -> MetaFeatures:
    distances = clusters.ordered
    count = len(distances)
    medians = np.sort(distances[:, count // 2]).astype(np.float64)
    remote, usual = np.interp([0.95, 0.5], np.arange(count) / (count - 1), medians)
    tails = np.log(remote / usual) if usual > 0 else 1.0
    # Copies of a row say nothing of the dimension.
    places = np.sum(distances == 0, axis=1)[:, None] + np.arange(_NEIGHBOURS)
    kept = np.flatnonzero(places[:, -1] < count)
    near = distances[kept[:, None], places[kept]].astype(np.float64)
    growth = np.log(near[:, -1:] / near[:, :-1]).mean() if near.size else 1.0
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
    ties = np.mean(~(ordered[1:] > ordered[:-1]))
    spreads = ordered[-1 - len(ordered) // 10] - ordered[len(ordered) // 10]
    spreads = spreads[spreads > 0]
    is_scaled = geometry.table.kinds or not len(spreads)
    units = 0.0 if is_scaled else np.log(spreads.max() / np.median(spreads))
    return MetaFeatures(
        geometry.size, width, dimensions, tails, float(ties), units, *structure
    )
