"""A test's rows as points in a plane. A fit does not keep them, so they are reread."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from sklearn.pipeline import Pipeline

from .._base import outcome_of, read_again
from .._geometry.features import LandmarkFeatures
from .._geometry.geometry import Geometry
from .._geometry.metrics import is_named
from .._geometry.potentials import Power
from .._geometry.scaling import as_dense
from .._input.samples import Samples
from .._palette import color_of
from .._parallel import Runner
from .._random import RandomStreams
from .._typing import Floats, Indices, Metric
from .base import verbatim

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: A shape for each sample, so that they can be told apart without colour.
_MARKERS = "o^sDvP*X"
#: The eigenvectors take a time that grows as the cube of this number.
_MOST_LANDMARKS = 1000
_OTHER_ROWS = "Pass the same X and Y that the test was fitted on."


class Plane(NamedTuple):
    """Where to draw each row, and what to call the two axes."""

    #: Shape (rows, 2).
    points: Floats
    axis_names: tuple[str, str]


def transformed_for_test(estimator: Any, X: Any) -> Any:
    """Return X as it reaches the test: through a pipeline's earlier steps, if any."""
    if isinstance(estimator, Pipeline) and len(estimator) > 1:
        return estimator[:-1].transform(X)
    return X


def plane_of(test: Any, X: Any, Y: Any) -> Plane:
    """Return a point for each input row of a fitted test, or NaN if it was left out.

    One or two columns of numbers under the Euclidean metric are drawn as they are. Any
    other table is drawn on the first two principal coordinates of the test's metric.
    """
    samples = _reread_samples(test, X, Y)
    streams = RandomStreams(0, len(samples.rows))
    geometry = Geometry(samples.table, streams, Runner(1, 0), samples.precomputed_rows)
    metric = test.get_params(deep=False).get("metric", "euclidean")
    is_euclidean = is_named(metric, "euclidean") and geometry.is_plain
    if is_euclidean and geometry.data.shape[1] <= 2:
        used_points, axis_names = _plane_of_columns(geometry)
    else:
        used_points = _principal_coordinates(geometry, metric)
        axis_names = _principal_axis_names(metric, is_euclidean)
    points = np.full((len(test.sample_labels_), 2), np.nan)
    points[test.sample_labels_ >= 0] = used_points
    return Plane(points, axis_names)


def _reread_samples(test: Any, X: Any, Y: Any) -> Samples:
    """Return the rows that the test used, in input order.

    A ValueError is raised if X and Y do not match what the test kept of its input,
    which is each row's sample and the one column that its summary describes.
    """
    samples = read_again(test, X, Y)
    fitted_labels = test.sample_labels_
    used = np.flatnonzero(fitted_labels >= 0)
    labels = samples.in_input_order(samples.labels, -1)
    if len(labels) != len(fitted_labels) or (labels[used] != fitted_labels[used]).any():
        raise ValueError(_OTHER_ROWS)
    pooled_positions = samples.in_input_order(np.arange(len(samples.rows)), 0)
    samples = samples.among(pooled_positions[used])

    column = outcome_of(test).explanation.column
    if column:
        values = as_dense(samples.table.values[:, [column["index"]]], "A plot")
        if not np.allclose(values.ravel(), column["values"][used], equal_nan=True):
            raise ValueError(_OTHER_ROWS)
    return samples


def _plane_of_columns(geometry: Geometry) -> Plane:
    """Return two columns against each other, or a single one against its ranks."""
    values = geometry.dense
    names = geometry.table.labels or ("Column 0", "Column 1")
    if values.shape[1] == 2:
        return Plane(values, (verbatim(names[0]), verbatim(names[-1])))
    ranks = values.ravel().argsort().argsort()
    return Plane(np.column_stack([values, ranks]), (verbatim(names[0]), "Rank"))


def _principal_coordinates(geometry: Geometry, metric: Metric) -> Floats:
    """Return the first two principal coordinates, with shape (rows, 2).

    They come from classical scaling of some landmark rows, onto which all the rows are
    then projected. If the rows lie on a line, the second coordinate is 0.
    """
    landmarks = geometry.streams.shuffled_rows[:_MOST_LANDMARKS]
    tiler = geometry.distances(metric, exact_ties=True).tiler
    features = LandmarkFeatures(tiler, geometry.size, landmarks, Power(2), 1, most=2)
    smallest_first = np.vstack([features(part) for part in features.parts])
    n_absent = 2 - smallest_first.shape[1]
    return np.pad(smallest_first[:, ::-1], ((0, 0), (0, n_absent)))


def _principal_axis_names(metric: Metric, is_euclidean: bool) -> tuple[str, str]:
    """Return the names of the two axes. The first says if the metric is another."""
    if is_euclidean:
        return "First principal component", "Second principal component"
    first = "First principal coordinate"
    if isinstance(metric, str) and not is_named(metric, "euclidean"):
        first += f" ({metric})"
    return first, "Second principal coordinate"


def scatter_samples(
    ax: "Axes", points: Floats, labels: Indices, names: Sequence[str]
) -> None:
    """Draw each sample's points in its colour and shape, smaller if there are many."""
    area = np.clip(4000 / len(points), 2, 30)
    for sample, name in enumerate(names):
        x, y = points[labels == sample].T
        marker = _MARKERS[sample % len(_MARKERS)]
        color = color_of(sample)
        ax.scatter(
            x, y, area, color, marker=marker, label=verbatim(name), lw=0, zorder=3
        )
