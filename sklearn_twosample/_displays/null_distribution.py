"""A statistic against its null distribution."""

from typing import TYPE_CHECKING, Any, Self

from .._docstrings import documented
from .._explain.profile import histogram_edges
from .._typing import Floats
from .base import (
    HIGHLIGHT,
    Display,
    fitted_test,
    legend_below_title,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@documented
class NullDistributionDisplay(Display):
    """The observed statistic against its resampled null. Use :meth:`from_estimator`.

    Parameters
    ----------
    null_distribution : ndarray of shape (n_labellings,)
        The statistic under the null.
    statistic : float
        Its observed value.
    pvalue : float
        The p-value.
    name : str, default="Statistic"
        The label of the axis.

    Attributes
    ----------
    {display}
    """

    def __init__(
        self,
        null_distribution: Floats,
        statistic: float,
        pvalue: float,
        *,
        name: str = "Statistic",
    ) -> None:
        self.null_distribution, self.statistic = null_distribution, statistic
        self.pvalue, self.name = pvalue, name

    @classmethod
    @documented
    def from_estimator(cls, estimator: Any, *, ax: "Axes | None" = None) -> Self:
        """Plot the ``null_distribution_`` of a fitted test.

        Parameters
        ----------
        {fitted}
        {ax_and_display}
        """
        test = fitted_test(
            estimator, "null_distribution_", "Fit it with method='permutation'."
        )
        name = f"{type(test).__name__} statistic"
        return cls(
            test.null_distribution_, test.statistic_, test.pvalue_, name=name
        ).plot(ax)

    def _draw(self, ax: "Axes") -> None:
        null = self.null_distribution
        ax.hist(
            null,
            histogram_edges(null, tail=0).tolist(),
            color="0.65",
            label=f"{len(null):,} by chance",
        )
        ax.axvline(
            self.statistic, color=HIGHLIGHT, label=f"observed (p = {self.pvalue:.3g})"
        )
        ax.set(xlabel=self.name, ylabel="Count")
        legend_below_title(ax, "The observed statistic against chance")
