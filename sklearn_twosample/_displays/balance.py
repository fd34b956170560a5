"""The covariates before and after the adjustment."""

from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from sklearn.utils.validation import check_is_fitted

from .._docstrings import documented
from .._input.parameters import check, integer
from .._palette import HIGHLIGHT
from .._report.report import TwoSampleReport
from .._typing import Floats
from .base import Display, fitted_test, label_rows, legend_below_title

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: The customary bound on a standardised difference.
_BALANCED = 0.1


@documented
@dataclass(repr=False, eq=False)
class BalanceDisplay(Display):
    """How alike the covariates are after adjusting. Use :meth:`from_estimator`.

    Parameters
    ----------
    covariates : sequence
        The covariates' names.
    before, after : ndarray of shape (n_covariates,)
        Their standardised differences.
    max_covariates : int, default=30
        The most to show, of those that differ most.

    Attributes
    ----------
    {display}
    """

    covariates: Any
    before: Floats
    after: Floats
    _: KW_ONLY
    max_covariates: int = 30

    @classmethod
    @documented
    def from_estimator(
        cls, estimator: Any, *, max_covariates: int = 30, ax: "Axes | None" = None
    ) -> Self:
        """Plot the ``balance_`` of a test or a report.

        Parameters
        ----------
        estimator : two-sample test or TwoSampleReport
            Fitted with ``covariates``.
        max_covariates : int, default=30
            The most to show.
        {ax_and_display}
        """
        if isinstance(estimator, TwoSampleReport):
            check_is_fitted(estimator)
            estimator = estimator.omnibus_
        test = fitted_test(estimator, "balance_", "Fit it with covariates.")
        check("from_estimator", locals(), max_covariates=integer(1))
        display = cls(
            test.balance_["covariate"],
            test.balance_["before"],
            test.balance_["after"],
            max_covariates=max_covariates,
        )
        return display.plot(ax)

    def _draw(self, ax: "Axes") -> None:
        """Draw a row for each covariate, from the least balanced at either stage."""
        sizes = np.abs([self.before, self.after])
        shown = np.argsort(-sizes.max(axis=0), kind="stable")[: self.max_covariates]
        before, after = sizes[:, shown]
        rows = range(len(shown))
        ax.hlines(rows, before, after, color="0.8", zorder=1)
        ax.scatter(before, rows, facecolor="white", edgecolor="0.3", label="before")
        ax.scatter(after, rows, color=HIGHLIGHT, label="after")
        ax.axvline(_BALANCED, color="0.15", lw=1, ls=":")
        label_rows(ax, [self.covariates[index] for index in shown])
        ax.set_xlabel("Absolute standardised difference")
        legend_below_title(ax, "Balance of the covariates")
