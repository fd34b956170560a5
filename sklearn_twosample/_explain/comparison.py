"""A fitted test's records, read back for words and plots."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._compare.correlations import changed_correlation
from .._compare.sides import BlockKind, Sides
from .._design.blocks import post_stratified
from .._geometry.alignment import aligned
from .._input.keywords import DesignVariables
from .._palette import REST, color_of
from .._typing import Floats
from .explanation import Explanation, leading_sample
from .findings import Finding, findings, yes_no_finding

_FEWEST_ROWS_DESCRIBED = 5


def blocks_behind_attributes(test: Any) -> str | None:
    """The name of the blocks within which a test's attributes were taken, if any."""
    if not Explanation.of(test).is_within_blocks:
        return None
    return Comparison.of(test).block_name


class Comparison:
    """One sample against the other, or against the rest."""

    def __init__(
        self,
        labels: Any,
        names: tuple[str, ...],
        variables: Mapping[str, Any],
        sample: int = 0,
        *,
        is_adjusted: bool = False,
    ) -> None:
        """``labels`` and ``variables`` are in input order."""
        self.used, self.all_names = labels >= 0, names
        self.labels = labels[self.used].astype(np.intp)
        self.variables = DesignVariables(**variables).rows(self.used)
        self.sample = sample if len(names) > 2 else 0
        self.shares = Sides(self.labels, self.sample, self.variables)
        self._is_adjusted = is_adjusted
        self.names = names[self.sample], names[1] if len(names) == 2 else "the rest"

    @classmethod
    def of(cls, test: Any, sample: int | None = None) -> "Comparison":
        stored = Explanation.of(test)
        sample = leading_sample(stored.one_vs_rest) if sample is None else sample
        return cls(
            test.sample_labels_,
            stored.sample_names,
            stored.design,
            sample,
            is_adjusted=bool(stored.adjustment),
        )

    @property
    def block_name(self) -> str | None:
        """Strata that were made from covariates are not the user's."""
        kind = self.shares.block_kind
        name = kind.name.lower() if kind else None
        return "sets of like rows" if self._is_adjusted and name == "strata" else name

    @property
    def has_enough_rows(self) -> bool:
        return bool(np.bincount(self.shares.in_x).min() >= _FEWEST_ROWS_DESCRIBED)

    def weights_by_sample(self) -> Floats:
        """Shape (samples, rows used)."""
        if len(self.all_names) == 2:
            return self.shares.weights
        if (chances := self.variables.chances) is not None:
            # The overlap weights of several samples (Li and Li, 2019).
            inverses = 1 / np.maximum(chances, 1e-300)
            weights = np.eye(len(self.all_names))[self.labels] * inverses
            weights = (weights / inverses.sum(axis=1, keepdims=True)).T
            if (weights.sum(axis=1) > 1e-9).all():
                return weights / weights.sum(axis=1, keepdims=True)
        if (blocks := self.shares.blocks) is not None:
            given = self.variables.weights
            weights = post_stratified(
                np.ones(len(blocks)) if given is None else given, self.labels, blocks
            )
            if weights.any() and (
                given is None or self.shares.block_kind is BlockKind.STRATA
            ):
                weights = np.eye(len(self.all_names))[self.labels].T * weights
                return weights / weights.sum(axis=1, keepdims=True)
        samples = range(len(self.all_names))
        each = (Sides(self.labels, k, self.variables) for k in samples)
        return np.array([shares.weights[0] for shares in each])

    def favoured(self) -> list[tuple[str, str]]:
        """The name and the colour of each side."""
        other = color_of(1) if len(self.all_names) == 2 else REST
        return [(self.names[0], color_of(self.sample)), (self.names[1], other)]

    def on_used_rows(self, record: Mapping[str, Any]) -> dict[str, Any]:
        return {**record, "values": record["values"][self.used]}

    def pictured(
        self, record: Mapping[str, Any], found: list[Finding]
    ) -> tuple[dict[str, Any], list[Finding], str]:
        """The values to draw, the findings to shade, and a note for the axis.

        A shift within blocks is drawn in the aligned values, where it can be seen.
        """
        used, blocks = self.on_used_rows(record), self.shares.blocks
        if blocks is None or not found or found[0].kind != "within":
            return used, found, ""
        kind = (
            used["kind"] | {"form": "duration", "origin": 0}
            if used["kind"]["form"]
            else used["kind"]
        )
        used |= {"values": aligned(used["values"], blocks), "kind": kind}
        block = {"pairs": "pair", "groups": "group"}.get(
            str(self.block_name), "like rows" if self._is_adjusted else "stratum"
        )
        return (
            used,
            [own for own in found if own.kind == "missing"],
            f"less the mean of its {block}",
        )

    def findings(
        self, record: Mapping[str, Any], alpha: float, differs: bool = False
    ) -> list[Finding]:
        """``differs`` says that a test has shown this very column to differ."""
        if not self.has_enough_rows:
            return []
        used = self.on_used_rows(record)
        found = findings(used, self.shares, self.level(record, alpha))
        return found or (yes_no_finding(used, self.shares) if differs else [])

    def dependence(self, record: Mapping[str, Any], alpha: float) -> Finding | None:
        """A change in the correlation of a pair of columns."""
        level = self.level(record, alpha) / 3
        found = changed_correlation(record["values"][self.used], self.shares, level)
        if found is None:
            return None
        x, y = np.round(found, 2) + 0.0
        return Finding("correlation", abs(x - y) / 4, (x, y))

    def level(self, record: Mapping[str, Any], alpha: float) -> float:
        """It allows for having picked the column, and the sample."""
        count = len(self.all_names)
        return alpha / (record["among"] * (count if count > 2 else 1))
