"""The columns that differ."""

from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from .._docstrings import documented
from .._input.parameters import check, integer
from .._typing import Floats
from .base import HIGHLIGHT, Display, fitted_test, legend_below_title, short_labels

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
        numbered = [f"column {test._column_name(j)}" for j in range(len(test.zscores_))]
        names = getattr(test, "feature_names_in_", numbered)
        keys = "effect_size", "effect_low", "effect_high"
        effects = np.array([test.results_[key] for key in keys])
        return cls(
            test.zscores_,
            np.maximum(test.adjusted_pvalues_, test._effect_pvalues_),
            names,
            alpha=test.alpha,
            max_features=max_features,
            effects=None if np.isnan(effects).any() else effects,
            min_effect=test.min_effect,
        ).plot(ax)

    def _draw(self, ax: "Axes") -> None:
        lengths = self.zscores if self.effects is None else self.effects[0]
        is_selected = self.adjusted_pvalues <= self.alpha
        order = np.lexsort((-self.zscores, -lengths, ~is_selected))
        self.shown_ = shown = order[: self.max_features]
        by_more = f" by more than {self.min_effect:g}" if self.min_effect else ""
        so_much = " so much" if self.min_effect else ""
        for chosen, color, label in (
            (is_selected[shown], HIGHLIGHT, f"differs{by_more}"),
            (~is_selected[shown], "0.7", f"not shown to differ{so_much}"),
        ):
            if chosen.any():
                widths = lengths[shown[chosen]]
                ax.barh(np.flatnonzero(chosen), widths, color=color, label=label)
        rows = range(len(shown))
        ax.set_yticks(rows, short_labels([str(self.feature_names[j]) for j in shown]))
        ax.set(xlabel="Standardised statistic", ylim=(len(shown) - 0.4, -0.6))
        if self.effects is not None:
            low, high = self.effects[1:, shown]
            ax.hlines(rows, low, high, color="0.15", lw=1, label="95% interval")
            ax.set(xlabel="Effect size, from 0 (alike) to 1 (apart)", xlim=(0, None))
        if self.min_effect:
            ax.axvline(self.min_effect, color="0.15", lw=1, ls=":")
        legend_below_title(ax, "How much each column differs")
