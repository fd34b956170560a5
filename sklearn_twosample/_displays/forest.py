"""A column's difference of means in each stratum."""

from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from .._compare.estimate import MEAN_KEYS
from .._docstrings import documented
from .._explain.explanation import Explanation
from .._input.parameters import check, integer
from .._typing import Floats
from .._words.values import listed
from .base import HIGHLIGHT, Display, legend_below_title, short_labels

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
        if (results := getattr(estimator, "strata_results_", None)) is None:
            raise ValueError("Pass a TwoSampleReport that was fitted with strata.")
        check("from_estimator", locals(), max_strata=integer(1))
        features = results["feature"]
        feature = features[0] if feature is None else feature
        if not len(lines := np.flatnonzero([own == feature for own in features])):
            known = listed(list(map(repr, dict.fromkeys(features))))
            raise ValueError(f"strata_results_ has no {feature!r}. It has {known}.")
        largest = np.argsort(-results["n_rows"][lines], kind="stable")[:max_strata]
        lines, test = lines[np.sort(largest)], estimator.featurewise_
        j, level = test.results_["feature"].index(feature), results["level"][lines[0]]
        names = short_labels(Explanation.of(test).sample_names)
        if len(names) > 2:
            names = [names[test._farthest_samples_[j]], "the rest"]
        what = "Mean" if level is None else f"Share of {short_labels([level])[0]}"
        what += " in seconds" * (test.results_["kind"][j] == "time")
        verb = (
            "varies"
            if results["differs_between_strata"][lines[0]]
            else "is not shown to vary"
        )
        (name,) = short_labels([str(feature)])
        return cls(
            [results["stratum"][k] for k in lines],
            np.array([results[key][lines] for key in MEAN_KEYS]),
            overall=test.results_["mean_difference"][j],
            title=f"{name}: the difference {verb} by stratum",
            xlabel=f"{what}, {names[0]} less {names[1]}",
        ).plot(ax)

    def _draw(self, ax: "Axes") -> None:
        (difference, low, high), rows = self.effects, range(len(self.strata))
        ax.axvline(0, color="0.7", lw=1)
        ax.hlines(rows, low, high, color="0.15", lw=1, label="95% interval")
        ax.scatter(difference, rows, color=HIGHLIGHT, marker="s", zorder=3)
        if np.isfinite(self.overall):
            ax.axvline(self.overall, color=HIGHLIGHT, lw=1, ls=":", label="all strata")
        ax.set_yticks(rows, short_labels(list(map(str, self.strata))))
        ax.set(xlabel=self.xlabel, ylim=(len(rows) - 0.4, -0.6))
        legend_below_title(ax, self.title)
