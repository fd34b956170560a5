"""How much a column differs, in its own units and in words."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy.special import ndtri

from .._compare.estimate import Estimate, estimate_columns
from .._compare.scale import has_mean
from .._compare.shares import share_zscore
from .._typing import Floats
from .._words.values import Wording, decimals_for, percentages
from .comparison import Comparison
from .findings import Finding
from .sentences import paragraph

#: With this share of zeros, how many rows have an amount is a question of its own.
_MANY_ZEROS = 0.25
_FEWEST_ROWS = 5
_VERBS = "is not shown to differ", "differs"
#: Behind these findings, a mean is not the main thing to say.
_NOT_OF_MEANS = "missing", "infinite", "opposite", "spike", "mode"


class Amounts:
    def __init__(
        self,
        record: Mapping[str, Any],
        comparison: Comparison,
        adjusted: Estimate | None,
        alpha: float,
    ) -> None:
        """``record`` is in input order. ``adjusted`` is its mean under covariates."""
        self._record, self._comparison = record, comparison
        self._level = comparison.level(record, alpha)
        used = comparison.on_used_rows(record)
        self._values, self._wording = values, _ = used["values"], Wording(used)
        self._means, known = None, values[~np.isnan(values)]
        self._distinct = np.unique(known)
        if has_mean(record["kind"]["name"]) and comparison.has_enough_rows:
            self._means = _if_known(
                adjusted or estimate_columns(values[:, None], comparison.shares)
            )
        is_amount = len(self._distinct) > 2 and self._distinct[0] == 0
        self.has_many_zeros = (
            bool(self._means and is_amount and np.mean(known == 0) >= _MANY_ZEROS)
            and not self._wording.is_time
        )
        self.differs = self._means is not None and _differs(self._means, self._level)

    def paragraph(self, subject: str | None, found: Sequence[Finding]) -> list[str]:
        """With the findings. A mean that differs comes first, and any other last."""
        said = self._zeros() if self.has_many_zeros else []
        if said:
            found = [own for own in found if own.span != (0, 0) and own.kind != "shift"]
        said = [self._mean(), *said] if self._means and len(self._distinct) > 1 else []
        leads = self.differs and not (found and found[0].kind in _NOT_OF_MEANS)
        found = [own for own in found if not (leads and own.measure == "mean")]
        is_first = bool(said) and (leads or not found)
        lines = paragraph(
            None if is_first else subject, found, self._record, self._comparison
        )
        if subject and is_first:
            said[0] = f"in {subject}, {said[0]}"
        said = [f"{text[0].upper()}{text[1:]}." for text in said]
        return said + lines if is_first else lines + said

    def _mean(self) -> str:
        assert self._means
        names, subject = self._comparison.names, "the mean"
        figures = np.array([self._means.difference, *self._means.interval()]).ravel()
        is_share = len(self._distinct) == 2 and self._distinct.tolist() == [0, 1]
        if is_share:
            subject, figures = f"the share of {self._wording.text(1)}", 100 * figures
        aside = ", missing values aside" * bool(np.isnan(self._values).mean() >= 0.01)
        if not self.differs:
            gap, low, high = self._texts(figures)
            return (
                f"{subject} in {names[0]} less that in {names[1]} is {gap}"
                f"{' points' * is_share} (95% interval {low} to {high}{aside})"
            )
        side = int(figures[0] < 0)
        gap, low, high = self._texts(-figures[[0, 2, 1]] if side else figures)
        way = "later" if self._wording.is_time else "points " * is_share + "higher"
        return (
            f"{subject} is {gap} {way} in {names[side]} than in {names[1 - side]} "
            f"(95% interval {low} to {high}{aside})"
        )

    def _texts(self, figures: Floats) -> list[str]:
        """To the digits that the interval bears out."""
        if self._wording.kind.name == "time":
            return list(map(self._wording.difference, figures))
        digits = decimals_for(np.ptp(figures) or abs(figures[0]) or 1, 2)
        digits = min(digits, decimals_for(np.abs(figures).max() or 1, 5))
        digits = max(digits, min(0, digits + 2))
        if self.differs:
            digits = max(digits, decimals_for(np.abs(figures).min(), 1))
        form = f".{digits}f" if 0 < digits <= 6 else ".15g"
        return [format(round(float(value), digits) + 0.0, form) for value in figures]

    def _zeros(self) -> list[str]:
        """Whether more rows are above zero, or their amounts changed, or both."""
        values, names = self._values, self._comparison.names
        shares = self._comparison.shares.among(is_known := ~np.isnan(values))
        is_above = (values := values[is_known]) > 0
        z, (x, y) = share_zscore(is_above, shares), percentages(*shares.means(is_above))
        more = abs(z) > -ndtri(self._level / 4)
        pair = f"{x} of {names[0]} against {y} of {names[1]}"
        text = f"the share of rows above 0 {_VERBS[bool(more)]} ({pair})"
        among, values = shares.among(is_above), values[is_above]
        if among.is_possible and among.sizes.min() >= _FEWEST_ROWS:
            means = _if_known(estimate_columns(values[:, None], among))
            if means and np.ptp(values):
                verb = _VERBS[_differs(means, self._level / 2)]
                words = Wording({**self._record, "values": values}).pair
                x, y = among.means(values)
                text += f"; among those rows, the mean {verb}"
                text += f" ({words(x, y)})" if x != y else ""
        return [text]


def _if_known(means: Estimate) -> Estimate | None:
    return means if np.isfinite([means.difference, means.error]).all() else None


def _differs(means: Estimate, alpha: float) -> bool:
    low, high = means.interval(min(alpha, 0.05))
    return bool(low[0] > 0 or high[0] < 0)
