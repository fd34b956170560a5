"""The columns that differ."""

from typing import TYPE_CHECKING, Any, Self

import numpy as np

from .._docstrings import documented
from .._explain.wording import shortened
from .._input.parameters import check, integer
from .._typing import Floats
from .base import (
    HIGHLIGHT,
    Display,
    fitted_test,
    legend_below_title,
    verbatim,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@documented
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

    def __init__(
        self,
        zscores: Floats,
        adjusted_pvalues: Floats,
        feature_names: Any,
        *,
        alpha: float = 0.05,
        max_features: int = 20,
        effects: Floats | None = None,
        min_effect: float = 0.0,
    ) -> None:
        self.effects, self.min_effect = effects, min_effect
        self.zscores, self.adjusted_pvalues = zscores, adjusted_pvalues
        self.feature_names = feature_names
        self.alpha = alpha
        self.max_features = max_features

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
        effects = np.array(
            [test.results_[f"effect_{k}"] for k in ("size", "low", "high")]
        )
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
        self.shown_ = shown = np.lexsort((-self.zscores, -lengths, ~is_selected))[
            : self.max_features
        ]
        by_more = f" by more than {self.min_effect:g}" if self.min_effect else ""
        for chosen, color, label in (
            (is_selected[shown], HIGHLIGHT, f"differs{by_more}"),
            (
                ~is_selected[shown],
                "0.7",
                "not shown to differ" + " so much" * bool(by_more),
            ),
        ):
            if chosen.any():
                ax.barh(
                    np.flatnonzero(chosen),
                    lengths[shown[chosen]],
                    color=color,
                    label=label,
                )
        ax.set_yticks(
            range(len(shown)),
            [verbatim(shortened(str(self.feature_names[j]), 30)) for j in shown],
        )
        ax.set(xlabel="Standardised statistic", ylim=(len(shown) - 0.4, -0.6))
        if self.effects is not None:
            low, high = self.effects[1:, shown]
            ax.hlines(
                range(len(shown)), low, high, color="0.15", lw=1, label="95% interval"
            )
            ax.set(
                xlabel="Effect size, from 0 (alike) to 1 (apart)",
                xlim=(0, None),
            )
        if self.min_effect:
            ax.axvline(self.min_effect, color="0.15", lw=1, ls=":")
        legend_below_title(ax, "How much each column differs")
