"""What the displays share. They follow scikit-learn's convention."""

import math
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, Self

from sklearn.utils.validation import check_is_fitted

from .._base import BaseTwoSampleTest, last_step
from .._combined.search import TwoSampleSearch
from .._input.names import printable, shortened_apart

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: About how many letters of matplotlib's "small" font make an inch.
_LETTERS_PER_INCH = 15
#: A legend's handle, with its spaces, takes the room of about this many letters.
_LETTERS_PER_HANDLE = 7
#: In points: the space under a title, and what each row of the legend adds to it.
_TITLE_PAD, _LEGEND_ROW_HEIGHT = 10, 13
#: The space beyond the first and the last row, in rows. A bar reaches 0.4 each way.
_ROW_MARGIN = 0.6


class Display:
    """A plot that stores what it shows. A subclass writes ``_draw``."""

    def plot(self, ax: "Axes | None" = None) -> Self:
        """Draw the plot.

        Parameters
        ----------
        ax : matplotlib Axes, default=None
            Where to draw; None makes a new figure.

        Returns
        -------
        display : object
            This display, with ``ax_`` and ``figure_`` set.
        """
        if ax is None:
            try:
                from matplotlib import pyplot
            except ImportError as error:
                raise ImportError(
                    f"{type(self).__name__} needs matplotlib. Install it with `pip "
                    "install matplotlib`, or install the package's 'plot' extra."
                ) from error
            _, ax = pyplot.subplots(layout="constrained")
        self._draw(ax)
        self.ax_ = ax
        self.figure_ = ax.figure
        return self

    def _draw(self, ax: "Axes") -> None:
        """Draw the stored values on the axes."""
        raise NotImplementedError


def fitted_test(estimator: Any, needs: str = "pvalue_", cure: str = "") -> Any:
    """Return the fitted test that an estimator is, or that ends its pipeline.

    ``needs`` names the public attribute to be plotted. If the test lacks it, the
    ValueError ends with the sentence ``cure``, which says how to get it.
    """
    test = last_step(estimator)
    class_name = type(test).__name__
    if not isinstance(test, BaseTwoSampleTest):
        raise ValueError(f"Expected a fitted two-sample test; got {class_name}.")
    check_is_fitted(test)
    if getattr(test, needs, None) is None:
        if isinstance(test, TwoSampleSearch):
            cure = "Pass its best_estimator_."
        raise ValueError(f"This {class_name} has no {needs} to plot. {cure}")
    return test


def verbatim(text: Any) -> str:
    """Return text in which matplotlib will not read dollar signs as mathematics."""
    return printable(str(text)).replace("$", r"\$")


def short_labels(names: Iterable[Any], most: int = 30) -> list[str]:
    """Return the names as labels of about ``most`` letters at most, still distinct."""
    texts = [str(name) for name in names]
    return [verbatim(text) for text in shortened_apart(texts, most)]


def label_rows(ax: "Axes", names: Sequence[Any]) -> None:
    """Name the rows that lie at y = 0, 1, 2 and so on, and put the first at the top."""
    ax.set_yticks(range(len(names)), short_labels(names))
    ax.set_ylim(len(names) - 1 + _ROW_MARGIN, -_ROW_MARGIN)


def legend_below_title(ax: "Axes", title: str) -> None:
    """Set the title, and put the legend between it and the axes, to hide no data."""
    _, labels = ax.get_legend_handles_labels()
    n_rows = _count_legend_rows(labels, letters_across(ax))
    legend = ax.legend(
        loc="lower center",
        bbox_to_anchor=(0.5, 1),
        ncols=max(1, math.ceil(len(labels) / n_rows)),
        frameon=False,
        fontsize="small",
        borderaxespad=0.1,
    )
    # The title makes room for the legend, whose width would squeeze the axes.
    legend.set_in_layout(False)
    ax.set_title(title, loc="center", pad=_TITLE_PAD + _LEGEND_ROW_HEIGHT * n_rows)


def _count_legend_rows(labels: list[str], room: int) -> int:
    """Return the fewest rows in which a legend is at most ``room`` letters wide.

    Matplotlib fills one column after another. If nothing fits, each label gets a row.
    """
    widths = [len(label) + _LETTERS_PER_HANDLE for label in labels]
    for n_rows in range(1, len(widths)):
        starts = range(0, len(widths), n_rows)
        column_widths = [max(widths[start : start + n_rows]) for start in starts]
        if sum(column_widths) <= room:
            return n_rows
    return max(1, len(widths))


def letters_across(ax: "Axes") -> int:
    """Return about how many small letters fit side by side across the axes."""
    return int(_LETTERS_PER_INCH * ax.bbox.width / ax.figure.dpi)
