"""Where the samples differ."""

from ast import literal_eval
from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from .._base import last_step
from .._docstrings import documented
from .._explain.comparison import Comparison
from .._explain.explanation import Explanation
from .._explain.findings import Finding
from .._explain.profile import profile_of
from .._input.records import ColumnRecord, plain_record
from .._typing import Floats
from .base import (
    Display,
    fitted_test,
    legend_below_title,
    plane,
    scatter_samples,
    verbatim,
)
from .column import SHADE, draw_column, draw_dots

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: The default level of ``summary()``.
_LEVEL = 0.05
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
        self._record = plain_record(self.scores)
        self._comparison = Comparison(np.asarray(self.labels), self.names, {})
        #: What to shade. None leaves it to ``_draw`` to look for findings.
        self._findings: list[Finding] | None = None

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
        test = last_step(getattr(test, "best_estimator_", test))
        if reference not in (0, 1):
            raise ValueError(f"reference must be 0 (X) or 1 (Y); got {reference!r}.")
        comparison = Comparison.of(test)
        record, found = _described(test, comparison)
        axis_names: tuple[str, ...] = (verbatim(_unquoted(record["name"] or "Value")),)
        ellipse = None
        has_rings = len(getattr(test, "location_", ())) == 2 == test.n_features_in_
        if X is not None and has_rings:
            points, axis_names = plane(test, X, Y)
            ellipse = points, test.location_, test.covariance_
            record, found = plain_record(test.sample_scores_), None
        display = cls(
            record["values"],
            test.sample_labels_,
            test.symmetry_stats_,
            names=Explanation.of(test).sample_names,
            reference=reference,
            axis_names=axis_names,
            ellipse=ellipse,
        )
        display._record, display._comparison = record, comparison
        display._findings = found if test.pvalue_ <= _LEVEL else []
        return display.plot(ax)

    def _draw(self, ax: "Axes") -> None:
        comparison, found = self._comparison, self._findings
        if found is None:
            found = comparison.findings(self._record, _LEVEL)
        record, found, note = comparison.pictured(self._record, found)
        present = record["values"][~np.isnan(record["values"])]
        of_other = [f for f in found if f.side != self.reference]
        spans = [f.span for f in of_other if f.span and f.kind != "missing"]
        low, high = present.min(initial=np.inf), present.max(initial=-np.inf)
        self.shaded_ = np.reshape(spans, (-1, 2)).clip(low, high)
        is_shaded = any(finding.span for finding in found)
        if self.ellipse:
            self._draw_rings(ax, found, present.max())
        else:
            profile = profile_of(record, comparison.weights_by_sample(), found)
            is_small = np.bincount(comparison.labels).max() < _FEWEST_FOR_HISTOGRAM
            is_plain = record["kind"]["name"] == "number" and not profile.names
            if is_small and is_plain and not is_shaded:
                draw_dots(ax, record["values"], comparison.labels, self.names)
            else:
                favoured = comparison.favoured()
                draw_column(ax, record, profile, self.names, found, favoured)
            ax.set_xlabel(self.axis_names[0] + f", {note}" * bool(note))
        title = "Where the samples differ" if is_shaded else "The samples side by side"
        legend_below_title(ax, title)

    def _draw_rings(self, ax: "Axes", found: list[Finding], farthest: float) -> None:
        assert self.ellipse is not None
        points, centre, covariance = self.ellipse
        variances, axes = np.linalg.eigh(covariance)
        angles = np.linspace(0, 2 * np.pi, 200)
        circle = np.column_stack([np.cos(angles), np.sin(angles)])
        unit = circle * np.sqrt(variances.clip(0)) @ axes.T
        scatter_samples(ax, points, self.labels, self.names)
        limits = {"xlim": ax.get_xlim(), "ylim": ax.get_ylim()}
        for finding in found:
            if finding.kind == "range" and finding.span:
                name, color = self._comparison.favoured()[finding.side]
                inner, outer = np.clip(finding.span, 0, farthest)
                ring = centre + np.vstack([outer * unit, inner * unit[::-1]])
                label = f"more of {verbatim(name)}"
                ax.fill(*ring.T, color=color, alpha=SHADE, lw=0, label=label)
        ax.set(xlabel=self.axis_names[0], ylabel=self.axis_names[1], **limits)


def _described(
    test: Any, comparison: Comparison
) -> tuple[ColumnRecord, list[Finding] | None]:
    """The record that ``summary()`` speaks of, and what it says."""
    column = Explanation.of(test).column
    found = comparison.findings(column, _LEVEL) if column else []
    if column and (found or column["among"] == 1 or hasattr(test, "adjusted_pvalues_")):
        return column, found
    name = test._scores_name or "the score that the test gives each row"
    name = name.removeprefix("the ")
    record = plain_record(test.sample_scores_, name[0].upper() + name[1:])
    return record, comparison.findings(record, _LEVEL)[:1] if test._scores_name else []


def _unquoted(name: str) -> str:
    if name.startswith(("'", '"')):
        return literal_eval(name)
    return f"Column {name}" if name.isdigit() else name
