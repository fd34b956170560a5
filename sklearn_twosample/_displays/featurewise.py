"""The columns that differ."""

from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from .._base import outcome_of
from .._compare.ranking import ranked_columns
from .._docstrings import documented
from .._input.parameters import check, integer
from .._input.text import quoted
from .._palette import HIGHLIGHT
from .._typing import Flags, Floats
from .base import Display, fitted_test, label_rows, legend_below_title

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@documented
@dataclass(repr=False, eq=False)
class FeaturewiseDisplay(Display):
    """The columns that differ most, by their effect sizes. Use :meth:`from_estimator`.

    Parameters
    ----------
    zscores : ndarray of shape (n_features,)
        Each column's standardised statistic.
    adjusted_pvalues : ndarray of shape (n_features,)
        Each column's adjusted p-value.
    feature_names : sequence of str
        The columns' names.
    alpha : float, default=0.05
        The level at which a column is marked.
    max_features : int, default=20
        The most columns to show.
    effects : ndarray of shape (3, n_features), default=None
        Each column's effect size, and the ends of its interval. If given, they are
        drawn in place of the z-scores.
    min_effect : float, default=0.0
        Where to draw the line for an effect that matters.

    Attributes
    ----------
    shown_ : ndarray
        The indices of the columns shown, from the top.
    {display}
    """

    zscores: Floats
    adjusted_pvalues: Floats
    feature_names: Any
    _: KW_ONLY
    alpha: float = 0.05
    max_features: int = 20
    effects: Floats | None = None
    min_effect: float = 0.0

    @classmethod
    @documented
    def from_estimator(
        cls, estimator: Any, *, max_features: int = 20, ax: "Axes | None" = None
    ) -> Self:
        """Plot the columns of a fitted :class:`FeaturewiseTest`.

        Parameters
        ----------
        {fitted}
        max_features : int, default=20
            The most columns to show.
        {ax_and_display}
        """
        test = fitted_test(estimator, "adjusted_pvalues_", "Use a FeaturewiseTest.")
        check("from_estimator", locals(), max_features=integer(1))
        results = test.results_
        names = getattr(test, "feature_names_in_", None)
        if names is None:
            names = [f"column {quoted(label)}" for label in results["feature"]]
        keys = "effect_size", "effect_low", "effect_high"
        effects = np.array([results[key] for key in keys])
        # A column is marked if it is shown to differ, and by more than min_effect.
        columns = outcome_of(test).columns
        assert columns is not None
        display = cls(
            test.zscores_,
            columns.selection_pvalues,
            names,
            alpha=test.alpha,
            max_features=max_features,
            effects=None if np.isnan(effects).any() else effects,
            min_effect=test.min_effect,
        )
        return display.plot(ax)

    def _draw(self, ax: "Axes") -> None:
        """Draw a bar for each column: those that differ first, and from the longest."""
        lengths = self.zscores if self.effects is None else self.effects[0]
        differs = self.adjusted_pvalues <= self.alpha
        order = ranked_columns(lengths, self.zscores)
        order = order[np.argsort(~differs[order], kind="stable")]
        shown = order[: self.max_features]
        self.shown_ = shown

        self._draw_bars(ax, lengths[shown], differs[shown])
        label_rows(ax, [self.feature_names[column] for column in shown])
        if self.effects is None:
            ax.set_xlabel("Standardised statistic")
        else:
            _, low, high = self.effects[:, shown]
            rows = range(len(shown))
            ax.hlines(rows, low, high, color="0.15", lw=1, label="95% interval")
            ax.set(xlabel="Effect size, from 0 (alike) to 1 (apart)", xlim=(0, None))
        if self.min_effect:
            ax.axvline(self.min_effect, color="0.15", lw=1, ls=":")
        legend_below_title(ax, "How much each column differs")

    def _draw_bars(self, ax: "Axes", lengths: Floats, differs: Flags) -> None:
        """Draw a bar on each row, in colour where the column differs and else grey."""
        marked_label, unmarked_label = "differs", "not shown to differ"
        if self.min_effect:
            marked_label += f" by more than {self.min_effect:g}"
            unmarked_label += " so much"
        marked, unmarked = np.flatnonzero(differs), np.flatnonzero(~differs)
        if len(marked):
            ax.barh(marked, lengths[marked], color=HIGHLIGHT, label=marked_label)
        if len(unmarked):
            ax.barh(unmarked, lengths[unmarked], color="0.7", label=unmarked_label)
