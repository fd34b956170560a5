"""The checked samples in one table."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from .._typing import Attributes, Flags, Indices
from .._warnings import warn
from .arguments import TWO_WAYS, Arguments
from .containers import column_labels
from .keywords import DesignVariables, read_design_variables
from .labels import read_labels
from .precomputed import read_distances
from .shared_rows import warn_of_shared_rows
from .tables import Table, read_table
from .text import quoted

#: A ``nan_policy`` for tests that omit missing values column by column.
BY_COLUMN = "omit by column"


@dataclass(frozen=True)
class Samples:
    """The pooled rows, sample by sample, whichever way they were passed."""

    #: The rows; or the caller's matrix of distances, read through `precomputed_rows`.
    table: Table
    sizes: tuple[int, ...]
    #: Where each pooled row stood in the input, which had `n_input_rows`.
    rows: Indices
    n_input_rows: int
    classes: NDArray[Any]
    names: tuple[str, ...]
    variables: DesignVariables = field(default_factory=DesignVariables)
    nan_policy: str = "raise"
    precomputed_rows: Indices | None = None
    #: What the rows were read from.
    arguments: Arguments | None = None
    #: True if `rows` is known to be all the input's, in their order.
    is_in_order: bool = False
    #: Whether a bootstrap takes the samples to have one variance; see ``bootstrap``.
    pools_variance: bool = False

    @property
    def precomputed(self) -> bool:
        return self.precomputed_rows is not None

    @property
    def width(self) -> int:
        return self.table.values.shape[1]

    @cached_property
    def labels(self) -> Indices:
        return np.arange(len(self.sizes)).repeat(self.sizes)

    def among(self, rows: Indices) -> "Samples":
        """Some of the rows, still sample by sample."""
        chosen = self.precomputed_rows
        sizes = np.bincount(self.labels[rows], minlength=len(self.sizes))
        return replace(
            self,
            table=self.table.rows(rows) if chosen is None else self.table,
            sizes=tuple(sizes.tolist()),
            rows=self.rows[rows],
            variables=self.variables.rows(rows),
            is_in_order=False,
            precomputed_rows=None if chosen is None else chosen[rows],
        )

    def only(self, first: int, second: int) -> "Samples":
        """Two of the samples."""
        pair = [first, second]
        rows = np.concatenate([np.flatnonzero(self.labels == k) for k in pair])
        return replace(
            self.among(rows),
            sizes=(self.sizes[first], self.sizes[second]),
            classes=self.classes[pair],
            names=(self.names[first], self.names[second]),
        )

    def in_input_order(self, values: NDArray[Any], omitted: float) -> NDArray[Any]:
        if self.is_in_order:
            return values.copy()
        result = np.full(self.n_input_rows, omitted, values.dtype)
        result[self.rows] = values
        return result

    def require(self, min_size: int, owner: str) -> None:
        for name, size in zip(self.names, self.sizes, strict=True):
            if size < min_size:
                dropped = self.n_input_rows > len(self.rows)
                raise ValueError(
                    f"Too few rows: {name} has {size} row{'s' * (size != 1)}"
                    f"{' once incomplete ones are omitted' * dropped}, and {owner} "
                    f"needs at least {min_size} in each sample."
                )

    def locate(self, row: int, column: int) -> tuple[str, int]:
        """A pooled entry's column, in words, and its row in the user's container."""
        name, index = "X", int(self.rows[row])
        if (
            self.arguments
            and not self.arguments.labelled
            and index >= self.arguments.X.shape[0]
        ):
            name, index = "Y", index - self.arguments.X.shape[0]
        return f"Column {self.table.name(column)} of {name}", index


def feature_attributes(width: int, columns: list[Any] | None) -> Attributes:
    attributes: Attributes = {"n_features_in_": width}
    if columns and all(isinstance(name, str) for name in columns):
        attributes["feature_names_in_"] = np.array(columns, dtype=object)
    return attributes


def sample_labels(
    arguments: Arguments, nan_policy: str
) -> tuple[NDArray[Any], Indices]:
    """The classes, and each input row's sample: -1 where its label is missing."""
    if arguments.labelled:
        return read_labels(arguments.Y, omit=nan_policy.startswith("omit"))
    return np.arange(2), np.arange(2).repeat(
        [arguments.X.shape[0], arguments.Y.shape[0]]
    )


def read_samples(
    arguments: Arguments, nan_policy: str, precomputed: bool = False
) -> Samples:
    if precomputed and not arguments.labelled:
        raise ValueError(
            "metric='precomputed' takes the matrix of distances between the pooled "
            f"rows, and 1-D labels. {TWO_WAYS}"
        )
    table = read_distances(arguments.X) if precomputed else read_table(arguments.parts)
    classes, labels = sample_labels(arguments, nan_policy)
    variables = read_design_variables(
        arguments.keywords, labels, list(arguments.parts.values())
    )
    names: tuple[str, ...] = ("X", "Y")
    if arguments.labelled:
        names = tuple(
            "class " * (not isinstance(label, str)) + quoted(label) for label in classes
        )
    elif len(arguments.X.shape) == 1 and table.labels is None:
        own = [
            quoted(label)
            for part in (arguments.X, arguments.Y)
            for label in column_labels(part) or []
        ]
        names = tuple(own) if len(own) == 2 else names
    if variables.weights is not None:
        labels = _without_weightless(labels, variables.weights, names)
    is_in_order = not arguments.labelled and variables.weights is None
    if is_in_order:
        rows, sizes = (
            np.arange(len(labels)),
            [arguments.X.shape[0], arguments.Y.shape[0]],
        )
    else:
        rows = np.argsort(labels.astype(np.int8), kind="stable")[
            np.count_nonzero(labels < 0) :
        ]
        sizes = np.bincount(labels[rows], minlength=len(classes)).tolist()
    samples = Samples(
        table=table
        if precomputed
        else table.rows(slice(None) if is_in_order else rows),
        sizes=tuple(sizes),
        rows=rows,
        n_input_rows=len(labels),
        classes=classes,
        names=names,
        variables=variables.rows(rows),
        nan_policy=nan_policy,
        precomputed_rows=rows if precomputed else None,
        arguments=arguments,
        is_in_order=is_in_order,
    )
    # Pairs may well be unchanged, and a survey lies within its population.
    if variables.groups is None and variables.weights is None:
        warn_of_shared_rows(samples.table, samples.precomputed_rows, samples.sizes)
    if precomputed or nan_policy in ("include", BY_COLUMN):
        return samples
    return _complete(samples)


def _without_weightless(
    labels: Indices, weights: Any, names: tuple[str, ...]
) -> Indices:
    labels = np.where(weights > 0, labels, -1)
    for k, name in enumerate(names):
        if k not in labels:
            raise ValueError(
                f"The weights of {name} are all zero. Give it some weight."
            )
    return labels


def _complete(samples: Samples) -> Samples:
    """The rows with no missing value. Raises for what the policy does not allow."""
    values = samples.table.values
    stored = values.data if sparse.issparse(values) else values
    if not stored.size or not np.isnan(stored.min()):
        return samples
    rows, columns = samples.table.entries(np.isnan)
    for k, size in enumerate(samples.sizes):
        own = samples.labels[rows] == k
        counts = np.bincount(columns[own], minlength=1)
        if counts.max() == size:
            place, _ = samples.locate(rows[own][0], int(counts.argmax()))
            whose = f" in {samples.names[k]}" * bool(
                samples.arguments and samples.arguments.labelled
            )
            raise ValueError(
                f"{place} is all missing (NaN){whose}. Drop the column, or count that "
                "as a difference with nan_policy='include'."
            )
    if samples.nan_policy == "raise":
        first = samples.rows[rows].argmin()
        place, row = samples.locate(rows[first], columns[first])
        raise ValueError(
            f"{place} contains a missing value (NaN), first in row {row}. On the test "
            "that you fit, nan_policy='include' counts being missing as a value, and "
            "nan_policy='omit' drops such rows."
        )
    complete: Flags = np.ones(len(samples.rows), bool)
    complete[rows] = False
    kept = samples.among(np.flatnonzero(complete))
    losses = [
        f"{before - after:,} of the {before:,} rows of {name}"
        for name, before, after in zip(
            kept.names, samples.sizes, kept.sizes, strict=True
        )
        if 10 * (before - after) > before
    ]
    if losses and min(kept.sizes) >= 2:
        worst = samples.table.name(int(np.bincount(columns).argmax()))
        warn(
            f"nan_policy='omit' drops {' and '.join(losses)}; column {worst} has the "
            "most gaps. The complete rows can differ where the samples do not. "
            "nan_policy='include' keeps every row, and FeaturewiseTest omits column "
            "by column."
        )
    return kept
