"""A column's difference of means in each stratum."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from .._base import outcome_of
from .._compare.estimate import MEAN_KEYS
from .._docstrings import documented
from .._input.parameters import check, integer
from .._palette import HIGHLIGHT
from .._report.report import TwoSampleReport
from .._typing import Floats, Indices
from .._words.text import listed
from .base import Display, label_rows, legend_below_title, short_labels

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@documented
@dataclass(repr=False, eq=False)
class ForestDisplay(Display):
    """A forest plot of one column, stratum by stratum. Use :meth:`from_estimator`.

    Parameters
    ----------
    strata : sequence of str
        The strata's names.
    effects : ndarray of shape (3, n_strata)
        Each one's difference of means, and the ends of its interval.
    overall : float, default=nan
        The difference over all the strata.
    title, xlabel : str
        The texts above and below.

    Attributes
    ----------
    {display}
    """

    strata: Any
    effects: Floats
    _: KW_ONLY
    overall: float = np.nan
    title: str = "The difference in each stratum"
    xlabel: str = "Difference of means"

    @classmethod
    @documented
    def from_estimator(
        cls,
        estimator: Any,
        feature: Any = None,
        *,
        max_strata: int = 30,
        ax: "Axes | None" = None,
    ) -> Self:
        """Plot the ``strata_results_`` of a report.

        Parameters
        ----------
        estimator : TwoSampleReport
            Fitted with ``strata``.
        feature : str or int, default=None
            The column's label; None is the one with the largest effect.
        max_strata : int, default=30
            The most strata to show, of those with the most rows.
        {ax_and_display}
        """
        results = getattr(estimator, "strata_results_", None)
        if not isinstance(estimator, TwoSampleReport) or results is None:
            raise ValueError("Pass a TwoSampleReport that was fitted with strata.")
        check("from_estimator", locals(), max_strata=integer(1))
        if feature is None:
            feature = results["feature"][0]
        rows = _rows_of_feature(results, feature, max_strata)
        test = estimator.featurewise_
        column = test.results_["feature"].index(feature)

        # What is said of the feature is the same in all its rows.
        first_row = rows[0]
        (name,) = short_labels([feature])
        if results["differs_between_strata"][first_row]:
            title = f"{name}: the difference varies by stratum"
        else:
            title = f"{name}: the difference is not shown to vary by stratum"
        measure = _measure(results["level"][first_row], test.results_["kind"][column])
        display = cls(
            [results["stratum"][row] for row in rows],
            np.array([results[key][rows] for key in MEAN_KEYS]),
            overall=test.results_["mean_difference"][column],
            title=title,
            xlabel=f"{measure}, {_sides(test, results, first_row)}",
        )
        return display.plot(ax)

    def _draw(self, ax: "Axes") -> None:
        """Draw a row for each stratum, with lines at zero and at the overall value."""
        differences, low, high = self.effects
        rows = range(len(self.strata))
        ax.axvline(0, color="0.7", lw=1)
        ax.hlines(rows, low, high, color="0.15", lw=1, label="95% interval")
        ax.scatter(differences, rows, color=HIGHLIGHT, marker="s", zorder=3)
        if np.isfinite(self.overall):
            ax.axvline(self.overall, color=HIGHLIGHT, lw=1, ls=":", label="all strata")
        label_rows(ax, self.strata)
        ax.set_xlabel(self.xlabel)
        legend_below_title(ax, self.title)


def _rows_of_feature(
    results: Mapping[str, Any], feature: Any, max_strata: int
) -> Indices:
    """Return the rows of ``strata_results_`` for a feature's largest strata."""
    features = results["feature"]
    rows = np.flatnonzero([label == feature for label in features])
    if len(rows) == 0:
        known = listed([repr(label) for label in dict.fromkeys(features)])
        raise ValueError(f"strata_results_ has no {feature!r}. It has {known}.")
    largest = np.argsort(-results["n_rows"][rows], kind="stable")[:max_strata]
    return rows[np.sort(largest)]


def _measure(category: Any, kind: str) -> str:
    """Return what is compared in a column of this kind, for the label of the axis."""
    if category is not None:
        (name,) = short_labels([category])
        return f"Share of {name}"
    return "Mean in seconds" if kind == "time" else "Mean"


def _sides(test: Any, results: Mapping[str, Any], row: int) -> str:
    """Return which difference a row of ``strata_results_`` holds, as in "X less Y"."""
    names = short_labels(outcome_of(test).sample_names)
    if len(names) == 2:
        return f"{names[0]} less {names[1]}"
    sample = test.classes_.tolist().index(results["sample"][row])
    return f"{names[sample]} less the rest"
