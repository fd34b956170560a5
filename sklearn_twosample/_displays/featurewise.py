"""The columns that differ."""

from typing import TYPE_CHECKING, Any, Self

import numpy as np

from .._docstrings import documented
from .._input.parameters import check, integer
from .._typing import Floats
from .base import (
    HIGHLIGHT,
    Display,
    fitted_test,
    verbatim,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@documented
class FeaturewiseDisplay(Display):
    """The columns that differ most, with their p-values. Use :meth:`from_estimator`.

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
    ) -> None:
        self.zscores, self.adjusted_pvalues = zscores, adjusted_pvalues
        self.feature_names, self.alpha, self.max_features = (
            feature_names,
            alpha,
            max_features,
        )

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
        return cls(
            test.zscores_,
            test.adjusted_pvalues_,
            names,
            alpha=test.alpha,
            max_features=max_features,
        ).plot(ax)

    def _draw(self, ax: "Axes") -> None:
        self.shown_ = shown = np.argsort(-self.zscores, kind="stable")[
            : self.max_features
        ]
        differs = self.adjusted_pvalues[shown] <= self.alpha
        for chosen, color, sign in (differs, HIGHLIGHT, "≤"), (~differs, "0.65", ">"):
            if chosen.any():
                label, columns = f"adjusted p {sign} {self.alpha:g}", shown[chosen]
                bars = ax.barh(
                    np.flatnonzero(chosen),
                    self.zscores[columns],
                    color=color,
                    label=label,
                )
                texts = [f"{p:.2g}" for p in self.adjusted_pvalues[columns]]
                ax.bar_label(bars, texts, padding=3, fontsize="small")
        ax.set_yticks(
            range(len(shown)), [verbatim(self.feature_names[j]) for j in shown]
        )
        ax.set(xlabel="Standardised statistic", ylim=(len(shown) - 0.4, -0.6))
        ax.margins(x=0.15)
        ax.legend(loc="lower right")
