"""From the arguments of ``fit`` to checked samples, in one pass."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from .._typing import Floats, Indices
from .call_forms import TWO_WAYS, has_labels
from .columns import Argument
from .covariates import read_covariates
from .design_variables import read_design_variables, stratum_names
from .indexes import warn_if_misaligned
from .keywords import Keywords, RepeatableKeywords
from .labels import class_names, read_labels
from .missing import complete_rows
from .named_columns import take_named_columns, with_names_listed
from .names import shortened_apart
from .precomputed import as_square, read_distances
from .samples import BY_COLUMN, Samples
from .saving import warn_of_saving
from .slips import warn_of_shared_rows
from .tables import Table, read_table
from .text import cure_for_no_rows, quoted


@dataclass(frozen=True)
class Reader:
    """Reads the arguments of ``fit`` in the way that one test needs them."""

    nan_policy: str
    #: Whether X is the matrix of distances.
    precomputed: bool = False
    #: Whether the rows are for a pipeline's transformers. The table then stays empty.
    raw: bool = False
    #: Whether the test takes ``nan_policy="include"``, so that messages may suggest it.
    can_include: bool = True

    def read(self, X: Any, Y: Any, keywords: Keywords) -> Samples:
        """Return the checked samples, from either of the two ways to call ``fit``."""
        if Y is None:
            raise ValueError(
                f"A test requires y to be passed, but the target y is None. {TWO_WAYS}"
            )
        X = Argument(as_square(X) if self.precomputed else X, "X")
        Y = Argument(Y, "Y")
        keywords = with_names_listed(keywords, X)
        repeatable = keywords.repeatable(X, Y)
        X, Y, keywords = take_named_columns(X, Y, keywords)
        is_labelled = has_labels(X, Y, documents=self.raw)
        for part in X, Y:
            if 0 in part.shape:
                raise _empty_error(part)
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
        repeatable: RepeatableKeywords | None = None,
    ) -> Samples:
        """Return the checked samples, once the way of calling is known.

        Either ``source`` is one argument with the pooled rows, and ``labels`` has their
        labels; or ``source`` is X and Y, and ``labels`` is None. In ``keywords``, the
        names of columns must already have been replaced by their values. ``repeatable``
        is the result of ``Keywords.repeatable``, which is only stored in the samples.
        """
        table = self._read_table(source)
        sizes = [part.shape[0] for part in source]
        if labels is None:
            classes, codes = np.arange(2), np.arange(2).repeat(sizes)
            names = ("X", "Y") if self.raw else _names_of_two(source, table)
        else:
            classes, codes = read_labels(labels, self.nan_policy)
            names = class_names(classes)
        variables = read_design_variables(keywords, codes, source)
        covariates = read_covariates(keywords.covariates, codes, source)
        name_strata = partial(stratum_names, keywords, codes, source)

        # The rows are put sample by sample, less those without a label or a weight.
        is_in_order = labels is None and variables.weights is None
        if is_in_order:
            rows = np.arange(len(codes))
        else:
            if variables.weights is not None and not self.raw:
                codes = _without_weightless(codes, variables.weights, names)
            rows = _rows_by_sample(codes)
            sizes = np.bincount(codes[rows], minlength=len(classes)).tolist()
            variables = variables.rows(rows)
            if not self.precomputed:
                table = table.rows(rows)

        samples = Samples(
            table=table,
            sizes=tuple(sizes),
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
            covariates=None if covariates is None else covariates.rows(rows),
            keywords={} if repeatable is None else repeatable,
            name_strata=name_strata,
        )
        return samples if self.raw else self._check_values(samples)

    def _read_table(self, source: Sequence[Argument]) -> Table:
        """Return the input rows or distances; for a raw reader, rows of no columns."""
        if self.raw:
            n_rows = sum(part.shape[0] for part in source)
            return Table(np.empty((n_rows, 0)))
        if self.precomputed:
            return read_distances(source[0])
        return read_table(source)

    def _check_values(self, samples: Samples) -> Samples:
        """Warn of common slips, and return the rows that ``nan_policy`` keeps."""
        # Pairs may well be unchanged, and a survey lies within its population.
        if samples.variables.groups is None and samples.variables.weights is None:
            warn_of_shared_rows(samples)
        warn_of_saving(samples)
        if self.precomputed or self.nan_policy in ("include", BY_COLUMN):
            return samples
        return complete_rows(samples, self.can_include)


def _empty_error(part: Argument) -> ValueError:
    # scikit-learn's checks of an estimator look for this wording.
    what = "sample(s)" if part.shape[0] == 0 else "feature(s)"
    return ValueError(
        f"{part.name} is empty: it has 0 {what} (shape={part.shape}) while a minimum "
        f"of 1 is required.{cure_for_no_rows(part.labels)}"
    )


def _names_of_two(source: Sequence[Argument], table: Table) -> tuple[str, ...]:
    """Return what messages call two samples: "X" and "Y", or two series' own names."""
    X, Y = source
    # A name that the two series share has become the label of their column.
    if X.labels and Y.labels and table.labels is None:
        return tuple(shortened_apart([quoted(X.labels[0]), quoted(Y.labels[0])]))
    return "X", "Y"


def _without_weightless(
    codes: Indices, weights: Floats, names: Sequence[str]
) -> Indices:
    """Return the rows' sample codes with -1 for each row whose weight is 0.

    ``codes`` has each input row's sample, and ``names`` are the samples' names. A
    ``ValueError`` is raised if a sample has no row left.
    """
    codes = np.where(weights > 0, codes, -1)
    for k, name in enumerate(names):
        if k not in codes:
            message = f"The weights of {name} are all zero. Give it some weight."
            raise ValueError(message)
    return codes


def _rows_by_sample(codes: Indices) -> Indices:
    """Return the positions of the input rows, sorted stably by their sample.

    ``codes`` has each input row's sample. Rows whose code is -1 are left out.
    """
    # NumPy sorts int8 by radix, in linear time.
    order = np.argsort(codes.astype(np.int8), kind="stable")
    return order[np.count_nonzero(codes < 0) :]
