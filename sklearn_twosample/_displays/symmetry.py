"""Where the samples differ."""

from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from .._base import last_step, outcome_of
from .._combined.search import TwoSampleSearch
from .._compare.sets import SetKind
from .._docstrings import documented
from .._explain.pictures import (
    ColumnPicture,
    described_values,
    picture_of_numbers,
    picture_of_scores,
)
from .._palette import SHADING_OPACITY
from .._ranks.august import AugustTest
from .._typing import Floats
from .._words.pictures import less_the_block_mean
from .base import Display, fitted_test, legend_below_title, verbatim
from .column import draw_column, draw_dots
from .plane import plane_of, scatter_samples

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: If every sample has fewer rows, most bins would be empty, so dots are drawn.
_FEWEST_FOR_HISTOGRAM = 15


@documented
@dataclass(repr=False, eq=False)
class SymmetryDisplay(Display):
    """The column that ``summary()`` describes, with the values that it names shaded.

    Numbers and times are histograms. Categories, yes/no columns, spikes and missing
    values are bars. Use :meth:`from_estimator`.

    Parameters
    ----------
    scores : ndarray of shape (n_rows,)
        The values along which the samples are compared.
    labels : ndarray of shape (n_rows,)
        Each row's sample, from 0, or -1 for rows to leave out.
    symmetry_stats : ndarray of shape (2, 2**depth - 1)
        The symmetry statistics of X and of Y.
    names : tuple of str, default=("X", "Y")
        What to call the samples.
    reference : {0, 1}, default=1
        The sample against which ``shaded_`` is taken.
    axis_names : tuple of str, default=("Value",)
        The name of the scores, or of the two features.
    ellipse : tuple, default=None
        For rings: the points, and the mean and covariance of which ``scores`` are the
        Mahalanobis radii.

    Attributes
    ----------
    shaded_ : ndarray of shape (n_shaded, 2)
        The ends of the shaded ranges that the other sample favours, in the units of
        ``scores``. Those that the reference favours are shaded in its own colour.
    {display}
    """

    scores: Floats
    labels: Any
    symmetry_stats: Floats
    _: KW_ONLY
    names: tuple[str, ...] = ("X", "Y")
    reference: int = 1
    axis_names: tuple[str, ...] = ("Value",)
    ellipse: tuple[Floats, Floats, Floats] | None = None

    def __post_init__(self) -> None:
        #: What a fit knows of the values. With None, ``scores`` are plain numbers.
        self._picture: ColumnPicture | None = None

    @classmethod
    @documented
    def from_estimator(
        cls,
        estimator: Any,
        X: Any = None,
        Y: Any = None,
        *,
        reference: int = 1,
        ax: "Axes | None" = None,
    ) -> Self:
        """Plot the column that a fitted test describes, or else its ``sample_scores_``.

        Parameters
        ----------
        {fitted}
        X, Y : array-like, default=None
            What the test's ``fit`` was given. With them, an :class:`AugustTest` of two
            features is drawn as elliptical rings; nothing else needs them.
        reference : {0, 1}, default=1
            The sample against which ``shaded_`` is taken: 0 for X and 1 for Y.
        {ax_and_display}
        """
        test = fitted_test(estimator)
        if isinstance(test, TwoSampleSearch):
            test = last_step(test.best_estimator_)
        if reference not in (0, 1):
            raise ValueError(f"reference must be 0 (X) or 1 (Y); got {reference!r}.")
        outcome = outcome_of(test)
        axis_names: tuple[str, ...]
        if X is not None and _has_rings(test):
            points, axis_names = plane_of(test, X, Y)
            ellipse = points, test.location_, test.covariance_
            values, picture = outcome.sample_scores, picture_of_scores(outcome)
        else:
            ellipse = None
            values, axis_name, picture = described_values(outcome)
            axis_names = (verbatim(axis_name),)
        display = cls(
            values,
            test.sample_labels_,
            test.symmetry_stats_,
            names=outcome.sample_names,
            reference=reference,
            axis_names=axis_names,
            ellipse=ellipse,
        )
        return display._plot_picture(picture, ax)

    def _plot_picture(self, picture: ColumnPicture, ax: "Axes | None") -> Self:
        """Plot a fit's picture, which knows the values' kind and the design."""
        self._picture = picture
        return self.plot(ax)

    def _draw(self, ax: "Axes") -> None:
        """Draw the values as rings or along an axis, and set ``shaded_``."""
        picture = self._picture
        if picture is None:
            picture = picture_of_numbers(
                self.scores, np.asarray(self.labels), self.names
            )
        present = picture.values[~np.isnan(picture.values)]
        self.shaded_ = self._ranges_favouring_other(picture, present)
        if self.ellipse:
            self._draw_rings(ax, picture, largest_radius=present.max())
        else:
            self._draw_along_axis(ax, picture)
        if picture.shades:
            legend_below_title(ax, "Where the samples differ")
        else:
            legend_below_title(ax, "The samples side by side")

    def _ranges_favouring_other(self, picture: ColumnPicture, values: Floats) -> Floats:
        """Return the ranges of which the reference has less, with shape (ranges, 2).

        An open end is cut off at the farthest of the values.
        """
        ends = [
            (shade.rows.low, shade.rows.high)
            for shade in picture.shades
            if shade.rows.is_interval and shade.side != self.reference
        ]
        lowest, highest = values.min(initial=np.inf), values.max(initial=-np.inf)
        return np.reshape(ends, (-1, 2)).clip(lowest, highest)

    def _draw_along_axis(self, ax: "Axes", picture: ColumnPicture) -> None:
        """Draw the samples' shares, or dots for a few numbers with nothing to shade."""
        is_small = np.bincount(picture.labels).max() < _FEWEST_FOR_HISTOGRAM
        has_bars = len(picture.profile.values) > 0
        is_number = picture.scale.kind.name == "number"
        if is_small and is_number and not has_bars and not picture.shades:
            draw_dots(ax, picture.values, picture.labels, self.names)
        else:
            draw_column(ax, picture, self.names)
        xlabel = self.axis_names[0]
        if picture.aligned_in:
            xlabel += f", {less_the_block_mean(picture.aligned_in)}"
        ax.set_xlabel(xlabel)

    def _draw_rings(
        self, ax: "Axes", picture: ColumnPicture, largest_radius: float
    ) -> None:
        """Draw the points, and shade each range of Mahalanobis radii as a ring."""
        assert self.ellipse is not None
        points, centre, covariance = self.ellipse
        scatter_samples(ax, points, self.labels, self.names)
        # The points set the limits, which a wide ring must not stretch.
        xlim, ylim = ax.get_xlim(), ax.get_ylim()
        outline = _unit_ellipse(covariance)
        for rows, side, color in picture.shades:
            if rows.kind is not SetKind.RANGE:
                continue
            inner, outer = np.clip([rows.low, rows.high], 0, largest_radius)
            # Round the outer edge, and back round the inner, which leaves a hole.
            x, y = (centre + np.vstack([outer * outline, inner * outline[::-1]])).T
            label = f"more of {verbatim(picture.side_names[side])}"
            ax.fill(x, y, color=color, alpha=SHADING_OPACITY, lw=0, label=label)
        ax.set(
            xlabel=self.axis_names[0], ylabel=self.axis_names[1], xlim=xlim, ylim=ylim
        )


def _has_rings(test: Any) -> bool:
    """Return whether a test's scores are Mahalanobis radii in two columns."""
    if not isinstance(test, AugustTest) or test.n_features_in_ != 2:
        return False
    # A column of categories is coded as several, so the centre can be longer.
    return len(getattr(test, "location_", ())) == 2


def _unit_ellipse(covariance: Floats) -> Floats:
    """Return points at a Mahalanobis radius of 1 from 0, with shape (points, 2)."""
    variances, directions = np.linalg.eigh(covariance)
    angles = np.linspace(0, 2 * np.pi, 200)
    circle = np.column_stack([np.cos(angles), np.sin(angles)])
    return circle * np.sqrt(variances.clip(0)) @ directions.T
