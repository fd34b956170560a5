"""A statistic against its null distribution."""

from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING, Any, Self

from .._compare.sets import histogram_edges
from .._docstrings import documented
from .._palette import HIGHLIGHT
from .._typing import Floats
from .base import Display, fitted_test, legend_below_title

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@documented
@dataclass(repr=False, eq=False)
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

    null_distribution: Floats
    statistic: float
    pvalue: float
    _: KW_ONLY
    name: str = "Statistic"

    @classmethod
    @documented
    def from_estimator(cls, estimator: Any, *, ax: "Axes | None" = None) -> Self:
        """Plot the ``null_distribution_`` of a fitted test.

        Parameters
        ----------
        {fitted}
        {ax_and_display}
        """
        cure = "Fit it with method='permutation'."
        test = fitted_test(estimator, "null_distribution_", cure)
        name = f"{type(test).__name__} statistic"
        display = cls(test.null_distribution_, test.statistic_, test.pvalue_, name=name)
        return display.plot(ax)

    def _draw(self, ax: "Axes") -> None:
        """Draw the null as a histogram, and the observed statistic as a line."""
        null = self.null_distribution
        edges = histogram_edges(null, tail=0).tolist()
        ax.hist(null, edges, color="0.65", label=f"{len(null):,} by chance")
        label = f"observed (p = {self.pvalue:.3g})"
        ax.axvline(self.statistic, color=HIGHLIGHT, label=label)
        ax.set(xlabel=self.name, ylabel="Count")
        legend_below_title(ax, "The observed statistic against chance")
