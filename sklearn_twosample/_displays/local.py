"""The rows that a local test flags."""

from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from .._base import outcome_of
from .._docstrings import documented
from .._input import parameters
from .._palette import color_of
from .._typing import Flags, Floats
from .base import Display, fitted_test, legend_below_title, short_labels
from .plane import plane_of, transformed_for_test

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@documented
@dataclass(repr=False, eq=False)
class LocalDisplay(Display):
    """The pooled rows, with those marked around which their sample is in excess.

    Use :meth:`from_estimator`, or pass an embedding of your own as ``points``.

    Parameters
    ----------
    points : ndarray of shape (n_rows, 2)
        Where to draw each row.
    labels : ndarray of shape (n_rows,)
        Each row's sample, from 0, or -1 for rows to leave out.
    flagged : ndarray of shape (n_rows,)
        Whether to mark each row.
    names : tuple of str, default=("X", "Y")
        What to call the samples.
    axis_names : tuple of str, default=("", "")
        The labels of the axes.

    Attributes
    ----------
    {display}
    """

    points: Floats
    labels: Any
    flagged: Flags
    _: KW_ONLY
    names: tuple[str, ...] = ("X", "Y")
    axis_names: tuple[str, str] = ("", "")

    @classmethod
    @documented
    def from_estimator(
        cls,
        estimator: Any,
        X: Any,
        Y: Any,
        *,
        alpha: float | None = None,
        ax: "Axes | None" = None,
    ) -> Self:
        """Plot the ``row_pvalues_`` of a fitted :class:`LocalTest`.

        Parameters
        ----------
        {fitted}
        X, Y : array-like
            What ``fit`` was given. More than two features, or any other metric than
            the Euclidean, are drawn on the first two principal coordinates.
        alpha : float, default=None
            Rows with a p-value up to this are marked. None is the test's own.
        {ax_and_display}
        """
        test = fitted_test(estimator, "row_pvalues_", "Use LocalTest.")
        if alpha is None:
            alpha = test.alpha
        parameters.check(cls.__name__, {"alpha": alpha}, alpha=parameters.PROPORTION)
        plane = plane_of(test, transformed_for_test(estimator, X), Y)
        display = cls(
            plane.points,
            test.sample_labels_,
            test.row_pvalues_ <= alpha,
            names=outcome_of(test).sample_names,
            axis_names=plane.axis_names,
        )
        return display.plot(ax)

    def _draw(self, ax: "Axes") -> None:
        """Draw each sample's rows faintly, and its flagged ones large and ringed."""
        # The more rows there are, the smaller their dots.
        area = np.clip(8000 / len(self.points), 3, 30)
        for sample, name in enumerate(short_labels(self.names)):
            color = color_of(sample)
            in_sample = self.labels == sample
            x, y = self.points[in_sample & ~self.flagged].T
            ax.scatter(x, y, area, color, alpha=0.35, lw=0, label=name)
            x, y = self.points[in_sample & self.flagged].T
            if len(x):
                label = f"{name}, {len(x):,} flagged"
                ax.scatter(x, y, 3 * area, color, ec="k", lw=0.6, label=label, zorder=3)
        ax.set(xlabel=self.axis_names[0], ylabel=self.axis_names[1])
        if self.flagged.any():
            legend_below_title(ax, "Rows around which their sample is in excess")
        else:
            legend_below_title(ax, "No row is flagged")
