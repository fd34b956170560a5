"""The checked samples in one table."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._typing import Attributes, Flags, Indices
from .._warnings import warn
from .columns import Argument
from .covariates import CovariateModel, Covariates
from .keywords import DesignVariables, RepeatableKeywords
from .tables import Table

#: A ``nan_policy`` for tests that omit missing values column by column.
BY_COLUMN = "omit by column"


@dataclass(frozen=True)
class Samples:
    """The pooled rows, sample by sample, whichever way they were passed."""

    #: The rows; or the caller's matrix of distances, read through `precomputed_rows`.
    table: Table
    #: The number of rows of each sample.
    sizes: tuple[int, ...]
    #: Where each pooled row stood in the input, which had `n_input_rows`.
    rows: Indices
    n_input_rows: int
    #: Each sample's label, and what messages call it.
    classes: NDArray[Any]
    names: tuple[str, ...]
    variables: DesignVariables = field(default_factory=DesignVariables)
    nan_policy: str = "raise"
    #: Each pooled row's place in the matrix of distances, if the table is that.
    precomputed_rows: Indices | None = None
    #: What the rows were read from: the pooled rows, or X and Y. Empty if derived.
    source: Sequence[Argument] = ()
    #: True if `rows` is known to be all the input's, in their order.
    is_in_order: bool = False
    #: The ``align`` keyword of ``fit``, or None if it was not given.
    align: bool | None = None
    #: How many rows were left out for want of a counterpart in another sample.
    n_unmatched: int = 0
    covariates: Covariates | None = None
    #: The keywords of ``fit``, as ``Keywords.repeatable`` gives them.
    keywords: RepeatableKeywords = field(default_factory=dict)
    #: Gives the names of the strata of some input rows.
    name_strata: Callable[[Indices], list[str]] | None = None

    @property
    def precomputed(self) -> bool:
        return self.precomputed_rows is not None

    @property
    def width(self) -> int:
        return self.table.values.shape[1]

    @property
    def covariate_model(self) -> CovariateModel | None:
        """The covariates' model; None until the samples are adjusted for them."""
        return self.covariates.model if self.covariates else None

    @property
    def given_strata(self) -> Any:
        """The strata that the user gave, or None; never those made from covariates."""
        model = self.covariate_model
        return model.given_strata if model else self.variables.strata

    @cached_property
    def labels(self) -> Indices:
        """The sample of each pooled row, counted from 0."""
        return np.arange(len(self.sizes)).repeat(self.sizes)

    def among(self, rows: Indices) -> "Samples":
        """Return new ``Samples`` with only the pooled rows at the positions ``rows``.

        The positions must list the rows of each sample together, since the rows are
        stored so and their labels are derived from ``sizes``.
        """
        if self.precomputed_rows is None:
            table, precomputed_rows = self.table.rows(rows), None
        else:
            table, precomputed_rows = self.table, self.precomputed_rows[rows]
        sizes = np.bincount(self.labels[rows], minlength=len(self.sizes))
        return replace(
            self,
            table=table,
            sizes=tuple(sizes.tolist()),
            rows=self.rows[rows],
            variables=self.variables.rows(rows),
            covariates=self.covariates.rows(rows) if self.covariates else None,
            is_in_order=False,
            precomputed_rows=precomputed_rows,
        )

    def matched(self, kept: Flags) -> "Samples":
        """Return the samples with only the rows that the mask ``kept`` marks.

        This is for dropping rows that have no counterpart in another sample. Their
        number is added to ``n_unmatched``.
        """
        if kept.all():
            return self
        count = self.n_unmatched + int(np.count_nonzero(~kept))
        return replace(self.among(np.flatnonzero(kept)), n_unmatched=count)

    def complete(self, kept: Flags) -> "Samples":
        """Return the samples with only the complete rows, which ``kept`` marks.

        A kept row is dropped too if its group had several labels and is left with one,
        as when the other row of its pair is dropped. Only rows that are dropped for
        this reason are added to ``n_unmatched``.
        """
        unbroken = self.variables.unbroken(self.labels, kept)
        return self.among(np.flatnonzero(kept)).matched(unbroken[kept])

    def of_samples(self, chosen: Sequence[int]) -> "Samples":
        """Return the chosen samples alone, in this order."""
        rows = np.concatenate([np.flatnonzero(self.labels == k) for k in chosen])
        return replace(
            self.among(rows),
            sizes=tuple(self.sizes[k] for k in chosen),
            classes=self.classes[list(chosen)],
            names=tuple(self.names[k] for k in chosen),
        )

    def without_small(self, min_size: int) -> "Samples":
        """Drop each sample that has fewer than ``min_size`` rows, with a warning.

        The remaining samples are returned. If fewer than two would remain, nothing is
        dropped, so that ``require`` raises its error later.
        """
        if min(self.sizes) >= min_size:
            return self
        large = [k for k, size in enumerate(self.sizes) if size >= min_size]
        if len(large) < 2:
            return self
        small = ", ".join(name for k, name in enumerate(self.names) if k not in large)
        warn(
            f"Fewer than {min_size} rows can be compared in {small}, so only the other "
            "samples are tested."
        )
        return self.of_samples(large)

    def in_input_order(self, values: NDArray[Any], omitted: float) -> NDArray[Any]:
        """Return values of the pooled rows as a new array for the input rows.

        An input row that was left out gets the value ``omitted``.
        """
        if self.is_in_order:
            return values.copy()
        result = np.full((self.n_input_rows, *values.shape[1:]), omitted, values.dtype)
        result[self.rows] = values
        return result

    def require(self, min_size: int, owner: str) -> None:
        """Raise unless each sample has the rows that the test named ``owner`` needs."""
        for name, size in zip(self.names, self.sizes, strict=True):
            if size < min_size:
                count = "1 row" if size == 1 else f"{size} rows"
                if self.n_input_rows > len(self.rows):
                    count += " once incomplete ones are omitted"
                raise ValueError(
                    f"Too few rows: {name} has {count}, and {owner} needs at least "
                    f"{min_size} in each sample."
                )

    def locate(self, row: int, column: int) -> tuple[str, int]:
        """Say where an entry of the pooled table stood in the user's input, for errors.

        Returns a phrase such as "Column 'age' of Y", and the position of the entry's
        row within that argument.
        """
        name, index = "X", int(self.rows[row])
        if len(self.source) == 2 and index >= self.source[0].shape[0]:
            name, index = "Y", index - self.source[0].shape[0]
        return f"Column {self.table.name(column)} of {name}", index


def feature_attributes(width: int, columns: list[Any] | None) -> Attributes:
    """Return ``n_features_in_``, and ``feature_names_in_`` if all labels are text."""
    attributes: Attributes = {"n_features_in_": width}
    if columns and all(isinstance(name, str) for name in columns):
        attributes["feature_names_in_"] = np.array(columns, dtype=object)
    return attributes
