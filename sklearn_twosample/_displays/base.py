"""What the displays share. They follow scikit-learn's convention."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from sklearn.utils.validation import check_is_fitted

from .._base import BaseTwoSampleTest, last_step
from .._explain.explanation import Explanation
from .._geometry.features import LandmarkFeatures
from .._geometry.geometry import Geometry
from .._geometry.metrics import is_named
from .._geometry.potentials import Power
from .._geometry.scaling import as_dense
from .._input.keywords import Keywords
from .._input.names import printable, shortened_apart
from .._palette import color_of
from .._parallel import Runner
from .._random import RandomStreams
from .._typing import Floats, Metric
from .._warnings import warnings_as_notes

if TYPE_CHECKING:
    from matplotlib.axes import Axes

HIGHLIGHT = "#D55E00"
_MARKERS = "o^sDvP*X"
_MOST_ROWS_FOR_EIGENVECTORS = 1000
_LETTERS_PER_INCH = 15


class Display:
    def plot(self, ax: "Axes | None" = None) -> Self:
        """Draw the plot.

        Parameters
        ----------
        ax : matplotlib Axes, default=None
            Where to draw; None makes a new figure.

        Returns
        -------
        display : object
            This display, with ``ax_`` and ``figure_`` set.
        """
        if ax is None:
            try:
                from matplotlib import pyplot
            except ImportError as error:
                raise ImportError(
                    f"{type(self).__name__} needs matplotlib. Install it with `pip "
                    "install matplotlib`, or install the package's 'plot' extra."
                ) from error
            ax = pyplot.subplots(layout="constrained")[1]
        self._draw(ax)
        self.ax_, self.figure_ = ax, ax.figure
        return self

    def _draw(self, ax: "Axes") -> None:
        raise NotImplementedError


def verbatim(text: Any) -> str:
    """Keep matplotlib from reading a name with dollar signs as mathematics."""
    return printable(str(text)).replace("$", r"\$")


def short_labels(names: Sequence[str], most: int = 30) -> list[str]:
    return list(map(verbatim, shortened_apart(names, most)))


def fitted_test(estimator: Any, needs: str = "pvalue_", cure: str = "") -> Any:
    test = last_step(estimator)
    if not isinstance(test, BaseTwoSampleTest):
        kind = type(test).__name__
        raise ValueError(f"Expected a fitted two-sample test; got {kind}.")
    check_is_fitted(test)
    if getattr(test, needs, None) is None:
        if hasattr(test, "best_estimator_"):
            cure = "Pass its best_estimator_."
        raise ValueError(f"This {type(test).__name__} has no {needs} to plot. {cure}")
    return test


def geometry_of(test: Any, X: Any, Y: Any) -> Geometry:
    """Of the rows that the test was fitted on, in input order."""
    fitted = getattr(test, "_keywords_", {})
    given = {name: value for name, value in fitted.items() if value is not None}
    with warnings_as_notes():
        samples = test._reader().read(X, Y, Keywords(**given))
    labels, column = test.sample_labels_, Explanation.of(test).column
    used = np.flatnonzero(labels >= 0)
    found = samples.in_input_order(samples.labels, -1)
    same = len(found) == len(labels) and (found[used] == labels[used]).all()
    if same:
        places = samples.in_input_order(np.arange(len(samples.rows)), 0)
        samples = samples.among(places[used])
    if same and column:
        values = as_dense(samples.table.values[:, [column["index"]]], "A plot")
        same = np.allclose(values.ravel(), column["values"][used], equal_nan=True)
    if not same:
        raise ValueError("Pass the same X and Y that the test was fitted on.")
    streams = RandomStreams(0, len(used))
    return Geometry(samples.table, streams, Runner(1, 0), samples.precomputed_rows)


def plane(test: Any, X: Any, Y: Any) -> tuple[Floats, tuple[str, str]]:
    """Where to draw each input row, and the names of the two axes."""
    geometry, metric = geometry_of(test, X, Y), getattr(test, "metric", "euclidean")
    is_euclidean = is_named(metric, "euclidean") and geometry.is_plain
    if is_euclidean and geometry.data.shape[1] <= 2:
        found = geometry.dense
        names = geometry.table.labels or ("Column 0", "Column 1")
        first, second = verbatim(names[0]), verbatim(names[-1])
        if found.shape[1] == 1:
            found = np.column_stack([found, found.ravel().argsort().argsort()])
            second = "Rank"
    else:
        found = _principal_coordinates(geometry, metric)
        axis = "component" if is_euclidean else "coordinate"
        is_other = isinstance(metric, str) and not is_named(metric, "euclidean")
        name = f" ({metric})" if is_other else ""
        first, second = f"First principal {axis}{name}", f"Second principal {axis}"
    points = np.full((len(test.sample_labels_), 2), np.nan)
    points[test.sample_labels_ >= 0] = found
    return points, (first, second)


def _principal_coordinates(geometry: Geometry, metric: Metric) -> Floats:
    """Classical scaling of some of the rows, onto which all are then projected."""
    landmarks = geometry.streams.shuffled_rows[:_MOST_ROWS_FOR_EIGENVECTORS]
    tiler = geometry.distances(metric, exact_ties=True).tiler
    features = LandmarkFeatures(tiler, geometry.size, landmarks, Power(2), 1, most=2)
    points = np.vstack([features(part) for part in features.parts])
    return np.pad(points[:, ::-1], ((0, 0), (0, 2 - points.shape[1])))


def scatter_samples(
    ax: "Axes", points: Floats, labels: Any, names: tuple[str, ...]
) -> None:
    size = np.clip(4000 / len(points), 2, 30)
    for k, name in enumerate(names):
        x, y = points[labels == k].T
        marker, label = _MARKERS[k % len(_MARKERS)], verbatim(name)
        ax.scatter(x, y, size, color_of(k), marker=marker, label=label, lw=0, zorder=3)


def legend_below_title(ax: "Axes", title: str) -> None:
    """Above the axes, a legend can hide no data."""
    # A handle takes as much room as about seven letters.
    widths = [len(label) + 7 for label in ax.get_legend_handles_labels()[1]]
    rows = 1
    while rows < len(widths) and letters_across(ax) < sum(
        max(widths[k : k + rows]) for k in range(0, len(widths), rows)
    ):
        rows += 1
    legend = ax.legend(
        loc="lower center",
        bbox_to_anchor=(0.5, 1),
        ncols=max(1, -(-len(widths) // rows)),
        frameon=False,
        fontsize="small",
        borderaxespad=0.1,
    )
    # The title makes room for it. Its own width would squeeze the axes.
    legend.set_in_layout(False)
    ax.set_title(title, loc="center", pad=10 + 13 * rows)


def letters_across(ax: "Axes") -> int:
    """About how many small letters fit side by side."""
    return int(_LETTERS_PER_INCH * ax.bbox.width / ax.figure.dpi)
