"""Where the samples differ."""

from ast import literal_eval
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from .._base import last_step
from .._combined.featurewise import FeaturewiseTest
from .._combined.search import TwoSampleSearch
from .._docstrings import documented
from .._explain.comparison import Comparison
from .._explain.explanation import Explanation
from .._explain.findings import Finding
from .._explain.profile import profile_of
from .._input.records import ColumnRecord, plain_record
from .._palette import SHADING_OPACITY
from .._ranks.august import AugustTest
from .._typing import Floats
from .base import Display, fitted_test, legend_below_title, verbatim
from .column import draw_column, draw_dots
from .plane import plane_of, scatter_samples

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: The default level of ``summary()``.
_LEVEL = 0.05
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
        if isinstance(test, TwoSampleSearch):
            test = last_step(test.best_estimator_)
        if reference not in (0, 1):
            raise ValueError(f"reference must be 0 (X) or 1 (Y); got {reference!r}.")
        comparison = Comparison.of(test)
        findings: list[Finding] | None
        axis_names: tuple[str, ...]
        if X is not None and _has_rings(test):
            points, axis_names = plane_of(test, X, Y)
            ellipse = points, test.location_, test.covariance_
            record = plain_record(test.sample_scores_)
            findings = None
        else:
            ellipse = None
            record, findings = _described_values(test, comparison)
            axis_names = (verbatim(_axis_name(record["name"])),)
        if not test.pvalue_ <= _LEVEL:
            findings = []

        display = cls(
            record["values"],
            test.sample_labels_,
            test.symmetry_stats_,
            names=Explanation.of(test).sample_names,
            reference=reference,
            axis_names=axis_names,
            ellipse=ellipse,
        )
        # The constructor takes plain numbers. A fit also knows their kind and design.
        display._record = record
        display._comparison = comparison
        display._findings = findings
        return display.plot(ax)

    def _draw(self, ax: "Axes") -> None:
        """Draw the values as rings or along an axis, and set ``shaded_``."""
        findings = self._findings
        if findings is None:
            findings = self._comparison.findings(self._record, _LEVEL)
        record, findings, axis_note = self._comparison.pictured(self._record, findings)
        present = record["values"][~np.isnan(record["values"])]
        self.shaded_ = self._ranges_favouring_other(findings, present)
        if self.ellipse:
            self._draw_rings(ax, findings, largest_radius=present.max())
        else:
            self._draw_along_axis(ax, record, findings)
            xlabel = self.axis_names[0]
            if axis_note:
                xlabel += f", {axis_note}"
            ax.set_xlabel(xlabel)
        if _any_names_values(findings):
            legend_below_title(ax, "Where the samples differ")
        else:
            legend_below_title(ax, "The samples side by side")

    def _ranges_favouring_other(
        self, findings: list[Finding], values: Floats
    ) -> Floats:
        """Return the ranges of which the reference has less, with shape (ranges, 2).

        An open end is cut off at the farthest of the values.
        """
        spans = [
            finding.span
            for finding in findings
            if finding.span and finding.side != self.reference
            if finding.kind != "missing"
        ]
        lowest, highest = values.min(initial=np.inf), values.max(initial=-np.inf)
        return np.reshape(spans, (-1, 2)).clip(lowest, highest)

    def _draw_along_axis(
        self, ax: "Axes", record: Mapping[str, Any], findings: list[Finding]
    ) -> None:
        """Draw the samples' shares, or dots for a few numbers with nothing to shade."""
        comparison = self._comparison
        profile = profile_of(record, comparison.weights_by_sample(), findings)
        is_small = np.bincount(comparison.labels).max() < _FEWEST_FOR_HISTOGRAM
        needs_no_bars = record["kind"]["name"] == "number" and not profile.names
        if is_small and needs_no_bars and not _any_names_values(findings):
            draw_dots(ax, record["values"], comparison.labels, self.names)
        else:
            sides = comparison.favoured()
            draw_column(ax, record, profile, self.names, findings, sides)

    def _draw_rings(
        self, ax: "Axes", findings: list[Finding], largest_radius: float
    ) -> None:
        """Draw the points, and shade each range of Mahalanobis radii as a ring."""
        assert self.ellipse is not None
        points, centre, covariance = self.ellipse
        scatter_samples(ax, points, self.labels, self.names)
        # The points set the limits, which a wide ring must not stretch.
        xlim, ylim = ax.get_xlim(), ax.get_ylim()
        outline = _unit_ellipse(covariance)
        sides = self._comparison.favoured()
        for finding in findings:
            if finding.kind != "range" or not finding.span:
                continue
            name, color = sides[finding.side]
            inner, outer = np.clip(finding.span, 0, largest_radius)
            # Round the outer edge, and back round the inner, which leaves a hole.
            x, y = (centre + np.vstack([outer * outline, inner * outline[::-1]])).T
            label = f"more of {verbatim(name)}"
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


def _any_names_values(findings: list[Finding]) -> bool:
    """Return whether any finding is about certain values, and so can be shaded."""
    return any(finding.span for finding in findings)


def _unit_ellipse(covariance: Floats) -> Floats:
    """Return points at a Mahalanobis radius of 1 from 0, with shape (points, 2)."""
    variances, directions = np.linalg.eigh(covariance)
    angles = np.linspace(0, 2 * np.pi, 200)
    circle = np.column_stack([np.cos(angles), np.sin(angles)])
    return circle * np.sqrt(variances.clip(0)) @ directions.T


def _described_values(
    test: Any, comparison: Comparison
) -> tuple[ColumnRecord, list[Finding]]:
    """Return the values that ``summary()`` speaks of, and its findings about them.

    They are the test's leading column if that has findings, is the only one, or was
    tested by itself. Otherwise they are the scores that the test gives the rows.
    """
    column = Explanation.of(test).column
    if column:
        findings = comparison.findings(column, _LEVEL)
        if findings or column["among"] == 1 or isinstance(test, FeaturewiseTest):
            return column, findings
    if not test._scores_name:
        # The summary says nothing of scores that have no name, so nothing is shaded.
        name = "Score that the test gives each row"
        return plain_record(test.sample_scores_, name), []
    name = test._scores_name.removeprefix("the ")
    record = plain_record(test.sample_scores_, name[0].upper() + name[1:])
    return record, comparison.findings(record, _LEVEL)[:1]


def _axis_name(quoted_name: str | None) -> str:
    """Return the label of an axis, from a name as a sentence would quote it."""
    if not quoted_name:
        return "Value"
    if quoted_name.startswith(("'", '"')):
        return literal_eval(quoted_name)
    if quoted_name.isdigit():
        return f"Column {quoted_name}"
    return quoted_name
