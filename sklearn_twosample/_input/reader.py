"""From the arguments of ``fit`` to checked samples, in one pass."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from .._typing import Indices
from .._warnings import warn
from .call_forms import TWO_WAYS, has_labels
from .columns import Argument
from .covariates import read_covariates
from .indexes import warn_if_misaligned
from .keywords import Keywords, read_design_variables, stratum_names, take_named_columns
from .labels import class_names, read_labels
from .names import shortened_apart
from .precomputed import as_square, read_distances
from .samples import BY_COLUMN, Samples
from .saving import warn_of_saving
from .slips import warn_of_shared_rows
from .tables import Table, read_table
from .text import cure_for_no_rows, quoted


@dataclass(frozen=True)
class Reader:
    nan_policy: str
    #: Whether X is the matrix of distances.
    precomputed: bool = False
    #: Whether the rows are for a pipeline's transformers. The table then stays empty.
    raw: bool = False
    #: Whether the test could count missing as a value, so that this is a cure.
    can_include: bool = True

    def read(self, X: Any, Y: Any, keywords: Keywords) -> Samples:
        if Y is None:
            raise ValueError(
                f"A test requires y to be passed, but the target y is None. {TWO_WAYS}"
            )
        X, Y = Argument(as_square(X) if self.precomputed else X, "X"), Argument(Y, "Y")
        keywords = keywords.with_names_listed(X)
        repeatable = keywords.repeatable(X, Y)
        X, Y, keywords = take_named_columns(X, Y, keywords)
        is_labelled = has_labels(X, Y, documents=self.raw)
        for part in X, Y:
            if 0 in part.shape:
                what = "sample(s)" if part.shape[0] == 0 else "feature(s)"
                raise ValueError(
                    f"{part.name} is empty: it has 0 {what} (shape={part.shape}) while "
                    f"a minimum of 1 is required.{cure_for_no_rows(part.labels)}"
                )
        if is_labelled:
            warn_if_misaligned(X.data, Y.data, "the labels")
            return self.samples([X], Y, keywords, repeatable)
        if self.precomputed:
            raise ValueError(
                "metric='precomputed' takes the matrix of distances between the pooled "
                f"rows, and 1-D labels. {TWO_WAYS}"
            )
        return self.samples([X, Y], None, keywords, repeatable)

    def samples(
        self,
        source: Sequence[Argument],
        labels: Argument | None,
        keywords: Keywords,
        repeatable: dict[str, Any] | None = None,
    ) -> Samples:
        """From pooled rows and their labels, or from two samples."""
        lengths = [part.shape[0] for part in source]
        if self.raw:
            table = Table(np.empty((sum(lengths), 0)))
        else:
            table = read_distances(*source) if self.precomputed else read_table(source)
        if labels is None:
            classes, codes = np.arange(2), np.arange(2).repeat(lengths)
            series = [s for p in source if len(p.shape) == 1 for s in p.labels or ()]
            names: tuple[str, ...] = "X", "Y"
            if len(series) == 2 and table.labels is None and not self.raw:
                names = tuple(shortened_apart([*map(quoted, series)]))
        else:
            classes, codes = read_labels(labels, self.nan_policy)
            names = class_names(classes)
        variables = read_design_variables(keywords, codes, source)
        given, covariates = codes, read_covariates(keywords.covariates, codes, source)
        if variables.weights is not None and not self.raw:
            codes = _without_weightless(codes, variables.weights, names)
        is_in_order = labels is None and variables.weights is None
        if is_in_order:
            rows = np.arange(len(codes))
        else:
            order = np.argsort(codes.astype(np.int8), kind="stable")
            rows = order[np.count_nonzero(codes < 0) :]
            lengths = np.bincount(codes[rows], minlength=len(classes)).tolist()
            table = table if self.precomputed else table.rows(rows)
            variables = variables.rows(rows)
        samples = Samples(
            table=table,
            sizes=tuple(lengths),
            rows=rows,
            n_input_rows=len(codes),
            classes=classes,
            names=names,
            variables=variables,
            nan_policy=self.nan_policy,
            precomputed_rows=rows if self.precomputed else None,
            source=source,
            is_in_order=is_in_order,
            align=None if keywords.align is None else bool(keywords.align),
            covariates=covariates and covariates.rows(rows),
            keywords=repeatable or {},
            name_strata=partial(stratum_names, keywords, given, source),
        )
        return samples if self.raw else _checked(samples, self.can_include)


def _checked(samples: Samples, can_include: bool) -> Samples:
    # Pairs may well be unchanged, and a survey lies within its population.
    if samples.variables.groups is None and samples.variables.weights is None:
        warn_of_shared_rows(samples)
    warn_of_saving(samples)
    if samples.precomputed or samples.nan_policy in ("include", BY_COLUMN):
        return samples
    return _complete(samples, can_include)


def _without_weightless(labels: Indices, weights: Any, names: Sequence[str]) -> Indices:
    labels = np.where(weights > 0, labels, -1)
    for k, name in enumerate(names):
        if k not in labels:
            message = f"The weights of {name} are all zero. Give it some weight."
            raise ValueError(message)
    return labels


def _complete(samples: Samples, can_include: bool) -> Samples:
    """The rows with no missing value. Raises for what the policy does not allow."""
    if not math.isnan(samples.table.extremes[0]):
        return samples
    rows, columns = samples.table.entries(np.isnan)
    for k, size in enumerate(samples.sizes):
        own = samples.labels[rows] == k
        counts = np.bincount(columns[own], minlength=1)
        if counts.max() == size:
            place, _ = samples.locate(rows[own][0], int(counts.argmax()))
            whose = f" in {samples.names[k]}" * (len(samples.source) == 1)
            cure = "Drop the column"
            if can_include:
                cure += ", or count that as a difference with nan_policy='include'"
            raise ValueError(f"{place} is all missing (NaN){whose}. {cure}.")
    if samples.nan_policy == "raise":
        first = samples.rows[rows].argmin()
        place, row = samples.locate(rows[first], columns[first])
        cure = "nan_policy='omit' drops such rows"
        if can_include:
            cure = f"nan_policy='include' counts being missing as a value, and {cure}"
        raise ValueError(
            f"{place} contains a missing value (NaN), first in row {row}. On the test "
            f"that you fit, {cure}."
        )
    kept = samples.complete(np.bincount(rows, minlength=len(samples.rows)) == 0)
    sizes = zip(kept.names, samples.sizes, kept.sizes, strict=True)
    losses = [
        f"{before - after:,} of the {before:,} rows of {name}"
        for name, before, after in sizes
        if 10 * (before - after) > before
    ]
    if losses and min(kept.sizes) >= 2:
        worst = samples.table.name(int(np.bincount(columns).argmax()))
        cure = "FeaturewiseTest omits column by column"
        if can_include:
            cure = f"nan_policy='include' keeps every row, and {cure}"
        warn(
            f"nan_policy='omit' drops {' and '.join(losses)}; column {worst} has the "
            f"most missing. The complete rows can differ where the samples do not. "
            f"{cure}."
        )
    return kept
