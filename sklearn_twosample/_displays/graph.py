"""A test's graph."""

from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING, Any, Self

from .._base import outcome_of
from .._docstrings import documented
from .._typing import Floats, Indices
from .base import Display, fitted_test, legend_below_title
from .plane import plane_of, scatter_samples, transformed_for_test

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
        plane = plane_of(test, transformed_for_test(estimator, X), Y)
        display = cls(
            plane.points,
            test.sample_labels_,
            test.edges_,
            names=outcome_of(test).sample_names,
            axis_names=plane.axis_names,
        )
        return display.plot(ax)

    def _draw(self, ax: "Axes") -> None:
        """Draw the rows, and the edges: dark between samples and pale within one."""
        self.mixed_ = self.labels[self.edges[:, 0]] != self.labels[self.edges[:, 1]]
        scatter_samples(ax, self.points, self.labels, self.names)
        self._draw_edges(ax, self.edges[~self.mixed_], "0.75", "within a sample")
        self._draw_edges(ax, self.edges[self.mixed_], "0.1", "between samples")
        ax.set(xlabel=self.axis_names[0], ylabel=self.axis_names[1])
        legend_below_title(ax, "Which nearby rows come from different samples")

    def _draw_edges(self, ax: "Axes", edges: Indices, color: str, where: str) -> None:
        """Draw some edges, and count them in the legend as lying ``where``."""
        from matplotlib.collections import LineCollection

        segments = list(self.points[edges])
        label = f"{len(segments):,} edges {where}"
        ax.add_collection(LineCollection(segments, colors=color, lw=1, label=label))
