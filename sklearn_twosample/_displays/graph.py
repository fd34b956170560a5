"""A test's graph."""

from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING, Any, Self

from .._docstrings import documented
from .._explain.explanation import Explanation
from .._typing import Floats, Indices
from .base import Display, fitted_test, legend_below_title, plane, scatter_samples

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@documented
@dataclass(repr=False, eq=False)
class GraphDisplay(Display):
    """A test's path, trees, neighbours or matching, with the mixed edges marked.

    Use :meth:`from_estimator`.

    Parameters
    ----------
    points : ndarray of shape (n_rows, 2)
        Where to draw each row.
    labels : ndarray of shape (n_rows,)
        Each row's sample, from 0, or -1 for rows to leave out.
    edges : ndarray of shape (n_edges, 2)
        Pairs of rows.
    names : tuple of str, default=("X", "Y")
        What to call the samples.
    axis_names : tuple of str, default=("", "")
        The labels of the axes.

    Attributes
    ----------
    mixed_ : ndarray of shape (n_edges,)
        Whether each edge joins the two samples.
    {display}
    """

    points: Floats
    labels: Any
    edges: Indices
    _: KW_ONLY
    names: tuple[str, ...] = ("X", "Y")
    axis_names: tuple[str, str] = ("", "")

    @classmethod
    @documented
    def from_estimator(
        cls, estimator: Any, X: Any, Y: Any, *, ax: "Axes | None" = None
    ) -> Self:
        """Plot the ``edges_`` of a fitted graph test.

        Parameters
        ----------
        {fitted}
        X, Y : array-like
            What ``fit`` was given. More than two features, or any other metric than
            the Euclidean, are drawn on the first two principal coordinates.
        {ax_and_display}
        """
        test = fitted_test(estimator, "edges_", "Use a test on a graph.")
        if test is not estimator and len(estimator) > 1:
            X = estimator[:-1].transform(X)
        points, axis_names = plane(test, X, Y)
        labels, names = test.sample_labels_, Explanation.of(test).sample_names
        display = cls(points, labels, test.edges_, names=names, axis_names=axis_names)
        return display.plot(ax)

    def _draw(self, ax: "Axes") -> None:
        from matplotlib.collections import LineCollection

        first, second = self.edges[:, 0], self.edges[:, 1]
        self.mixed_ = mixed = self.labels[first] != self.labels[second]
        scatter_samples(ax, self.points, self.labels, self.names)
        for chosen, color, word in (
            (~mixed, "0.75", "within a sample"),
            (mixed, "0.1", "between samples"),
        ):
            segments = list(self.points[self.edges[chosen]])
            label = f"{len(segments):,} edges {word}"
            ax.add_collection(LineCollection(segments, colors=color, lw=1, label=label))
        ax.set(xlabel=self.axis_names[0], ylabel=self.axis_names[1])
        legend_below_title(ax, "Which nearby rows come from different samples")
