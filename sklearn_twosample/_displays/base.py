"""What the displays share. They follow scikit-learn's convention."""

from typing import TYPE_CHECKING, Any, Self

import numpy as np
from scipy import sparse
from sklearn.decomposition import PCA
from sklearn.utils.validation import check_is_fitted

from .._base import BaseTwoSampleTest, last_step
from .._geometry.scaling import as_dense
from .._input.samples import read_call
from .._typing import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SAMPLE_COLORS = "tab:blue", "tab:orange"
HIGHLIGHT = "tab:red"


class Display:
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
            ax = pyplot.subplots(layout="constrained")[1]
        self._draw(ax)
        self.ax_, self.figure_ = ax, ax.figure
        return self

    def _draw(self, ax: "Axes") -> None:
        raise NotImplementedError


def verbatim(text: Any) -> str:
    """Keep matplotlib from reading a name with dollar signs as mathematics."""
    return str(text).replace("$", r"\$")


def fitted_test(estimator: Any, needs: str = "pvalue_", cure: str = "") -> Any:
    test = last_step(estimator)
    if not isinstance(test, BaseTwoSampleTest):
        raise ValueError(
            f"Expected a fitted two-sample test; got {type(test).__name__}."
        )
    check_is_fitted(test)
    if getattr(test, needs, None) is None:
        if hasattr(test, "best_estimator_"):
            cure = "Pass its best_estimator_."
        raise ValueError(f"This {type(test).__name__} has no {needs} to plot. {cure}")
    return test


def input_rows(test: Any, X: Any, Y: Any) -> Any:
    """The rows that the test was fitted on, in input order, and their columns."""
    samples = test._read(*read_call(X, Y))
    labels = test.sample_labels_
    used = np.concatenate([np.flatnonzero(labels == side) for side in (0, 1)])
    same = (samples.m, samples.n) == test.n_samples_ and (samples.rows == used).all()
    if same and (column := test._column_):
        values = as_dense(samples.data[:, [column["index"]]], "A plot")
        same = np.allclose(values.ravel(), column["values"])
    if not same:
        raise ValueError("Pass the same X and Y that the test was fitted on.")
    if samples.precomputed:
        return samples.data, None
    position = np.zeros(len(labels), np.intp)
    position[used] = np.arange(len(used))
    return samples.data[position], samples.columns


def plane(rows: Any, columns: list[Any] | None) -> tuple[Floats, tuple[str, str]]:
    if rows.shape[1] > 2:
        points = PCA(2, random_state=0).fit_transform(rows)
        return points, ("First principal component", "Second principal component")
    points = rows.toarray() if sparse.issparse(rows) else rows
    names = [verbatim(name) for name in columns or ("Column 0", "Column 1")]
    if points.shape[1] == 1:
        return np.column_stack([points, points.ravel().argsort().argsort()]), (
            names[0],
            "Rank",
        )
    return points, (names[0], names[1])


def scatter_samples(
    ax: "Axes", points: Floats, labels: Any, names: tuple[str, str]
) -> None:
    size = np.clip(4000 / len(points), 2, 20)
    for side, marker in enumerate("o^"):
        x, y = points[labels == side].T
        ax.scatter(
            x,
            y,
            size,
            SAMPLE_COLORS[side],
            marker=marker,
            label=verbatim(names[side]),
            lw=0,
            zorder=3,
        )


def histogram_bins(values: Floats) -> list[float]:
    """Even bins, leaving out far outliers; on a coarse lattice, one for each value."""
    count = int(np.clip(np.sqrt(len(values)), 10, 60))
    low, high = np.quantile(values, [0.02, 0.98])
    if high > low:
        values = values[np.abs(values - (low + high) / 2) < 3 * (high - low)]
    if np.ptp(values) <= 1e-12 * np.abs(values).max():
        half = 0.01 * abs(values[0]) or 0.5
        return [values[0] - half, values[0] + half]
    distinct = np.unique(values)
    step = np.diff(distinct).min()
    if np.ptp(distinct) <= 2 * count * step:
        return np.arange(distinct[0] - step / 2, distinct[-1] + step, step).tolist()
    return np.histogram_bin_edges(values, count).tolist()
