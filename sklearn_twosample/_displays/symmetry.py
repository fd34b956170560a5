"""AUGUST's picture of a difference."""

from typing import TYPE_CHECKING, Any, Self

import numpy as np

from .._base import last_step
from .._docstrings import documented
from .._geometry.symmetry import patterns
from .._typing import Floats
from .base import (
    SAMPLE_COLORS,
    Display,
    fitted_test,
    histogram_bins,
    input_rows,
    plane,
    scatter_samples,
    verbatim,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@documented
class SymmetryDisplay(Display):
    """The largest symmetry statistic, as shaded cells of the reference sample.

    Each cell holds an equal share of the reference. Taken together, the shaded half
    holds more than half of the other sample. Use :meth:`from_estimator`.

    Parameters
    ----------
    scores : ndarray of shape (n_rows,)
        The values along which the samples are compared.
    labels : ndarray of shape (n_rows,)
        0 for X, 1 for Y, and -1 for rows to leave out.
    symmetry_stats : ndarray of shape (2, 2**depth - 1)
        The symmetry statistics of X and of Y.
    names : tuple of str, default=("X", "Y")
        What to call the samples.
    reference : {0, 1}, default=1
        The sample whose quantiles make the cells.
    axis_names : tuple of str, default=("Value",)
        The name of the scores, or of the two features.
    ellipse : tuple, default=None
        For rings: the points, and the mean and covariance of which ``scores`` are the
        Mahalanobis radii.

    Attributes
    ----------
    shaded_ : ndarray of shape (n_shaded, 2)
        The ends of the shaded cells, in the units of ``scores``.
    {display}
    """

    def __init__(
        self,
        scores: Floats,
        labels: Any,
        symmetry_stats: Floats,
        *,
        names: tuple[str, str] = ("X", "Y"),
        reference: int = 1,
        axis_names: tuple[str, ...] = ("Value",),
        ellipse: tuple[Floats, Floats, Floats] | None = None,
    ) -> None:
        self.scores, self.labels, self.symmetry_stats = scores, labels, symmetry_stats
        self.names, self.reference = names, reference
        self.axis_names, self.ellipse = axis_names, ellipse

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
        """Plot a fitted test's ``sample_scores_`` and largest symmetry statistic.

        Parameters
        ----------
        {fitted}
        X, Y : array-like, default=None
            What the test's ``fit`` was given. With them, an :class:`AugustTest` of two
            features is drawn as elliptical rings; nothing else needs them.
        reference : {0, 1}, default=1
            Whose quantiles make the cells: 0 for X and 1 for Y.
        {ax_and_display}
        """
        test = fitted_test(estimator)
        test = last_step(getattr(test, "best_estimator_", test))
        if reference not in (0, 1):
            raise ValueError(f"reference must be 0 (X) or 1 (Y); got {reference!r}.")
        if not test.symmetry_stats_.size:
            raise ValueError("Symmetry statistics need at least 3 rows in each sample.")
        ellipse = None
        axis_names: tuple[str, ...] = (verbatim(_scores_label(test)),)
        if X is not None and len(getattr(test, "location_", ())) == 2:
            points, axis_names = plane(*input_rows(test, X, Y))
            ellipse = points, test.location_, test.covariance_
        return cls(
            test.sample_scores_,
            test.sample_labels_,
            test.symmetry_stats_,
            names=test._sample_names_,
            reference=reference,
            axis_names=axis_names,
            ellipse=ellipse,
        ).plot(ax)

    def _draw(self, ax: "Axes") -> None:
        placed = 1 - self.reference
        statistics = self.symmetry_stats[placed]
        largest = np.abs(statistics).argmax()
        pattern = patterns(len(statistics).bit_length())[largest]
        used = self.scores[self.labels >= 0]
        levels = np.linspace(0, 1, len(pattern) + 1)
        edges = np.quantile(self.scores[self.labels == self.reference], levels)
        edges[[0, -1]] = 0 if self.ellipse else used.min(), used.max()
        cells = np.column_stack([edges[:-1], edges[1:]])
        self.shaded_ = cells[pattern * statistics[largest] > 0]
        shade: dict[str, Any] = {"color": "gold", "alpha": 0.35, "lw": 0}
        label: str | None = f"net excess of {verbatim(self.names[placed])}"
        for low, high in self.shaded_:
            if self.ellipse:
                ax.fill(*self._ring(low, high).T, label=label, **shade)
            else:
                # A cell inside a block of ties has no width, so it needs an outline.
                outline = {"lw": 6} if low == high else {}
                ax.axvspan(low, high, label=label, zorder=0, **shade | outline)
            label = None
        if self.ellipse:
            self._draw_points(ax, self.ellipse[0], edges)
        else:
            self._draw_histograms(ax, used, edges)
        ax.set_title(f"Largest symmetry statistic: {statistics[largest]:+.3f}")
        ax.legend()

    def _ring(self, inner: float, outer: float) -> Floats:
        assert self.ellipse is not None
        _, centre, covariance = self.ellipse
        variances, axes = np.linalg.eigh(covariance)
        angles = np.linspace(0, 2 * np.pi, 200)
        circle = np.column_stack([np.cos(angles), np.sin(angles)])
        unit = circle * np.sqrt(variances.clip(0)) @ axes.T
        return centre + np.vstack([outer * unit, inner * unit[::-1]])

    def _draw_points(self, ax: "Axes", points: Floats, edges: Floats) -> None:
        for radius in edges[1:-1]:
            ax.plot(*self._ring(radius, radius).T, color="0.5", lw=0.5)
        scatter_samples(ax, points, self.labels, self.names)
        ax.set(xlabel=self.axis_names[0], ylabel=self.axis_names[1])

    def _draw_histograms(self, ax: "Axes", used: Floats, edges: Floats) -> None:
        bins = histogram_bins(used)
        for side, style in (self.reference, "stepfilled"), (1 - self.reference, "step"):
            ax.hist(
                self.scores[self.labels == side],
                bins,
                density=True,
                histtype=style,  # type: ignore[arg-type]
                color=SAMPLE_COLORS[side] if style == "step" else "0.7",
                lw=1.5,
                label=verbatim(self.names[side]),
            )
        for edge in edges[1:-1]:
            ax.axvline(edge, color="0.5", lw=0.5, ls=":")
        ax.set(xlabel=self.axis_names[0], ylabel="Density", xlim=(bins[0], bins[-1]))


def _scores_label(test: Any) -> str:
    column, labels = test._column_, test.sample_labels_
    scores = np.concatenate([test.sample_scores_[labels == side] for side in (0, 1)])
    if column is not None and np.array_equal(column["values"], scores):
        return f"Column {column['name']}" if column["name"] else "Value"
    name = test._scores_name or "the sample score"
    name = name.removeprefix("the ")
    return name[0].upper() + name[1:]
