"""Pooled input on its way through a pipeline's transformers.

Raw samples come from ``Reader(raw=True)``. They have labels and a design, and their
rows are still unread in ``Samples.source``.
"""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from .._typing import Attributes
from .columns import Argument
from .containers import as_container, native, take_rows
from .keywords import Keywords
from .pooling import stack
from .reader import Reader
from .samples import Samples, feature_attributes

#: Words in the errors of scikit-learn's transformers that wanted the labels.
_WORDS_FOR_LABELS = "requires y", "'y'", "target"


def raw_rows(samples: Samples) -> Any:
    """Return all the input rows in one container, with their text or frames intact."""
    if len(samples.source) == 1:
        return samples.source[0].data
    X, Y = samples.source
    return stack(X.data, Y.data)


def raw_features(samples: Samples) -> Attributes:
    """Return the attributes that describe the input's columns; none if it is 1-D."""
    X = samples.source[0]
    return feature_attributes(X.shape[1], X.labels) if len(X.shape) == 2 else {}


def transformed(raw: Samples, pipeline: Any, reader: Reader, seed: int) -> Samples:
    """Fit the pipeline's transformers in place, and return their output as samples.

    ``raw`` are samples whose rows are still unread. ``reader`` reads the transformers'
    output as the pipeline's final test needs it. ``seed`` sets the random order in
    which the transformers see the rows; that order is undone afterwards.

    The result keeps the labels and the design of ``raw``, and each row's position in
    the user's input.
    """
    # Row order gives the labels away, so transformers see a random one.
    shuffle = np.random.default_rng(seed).permutation(len(raw.rows))
    shuffled = native(take_rows(raw_rows(raw), raw.rows[shuffle]))
    output = _fit_transformers(pipeline, shuffled)
    if output.shape[0] != len(shuffle):
        raise ValueError(
            "A step of the pipeline adds or drops rows, so the labels no longer "
            "fit them. Use transformers alone."
        )
    unshuffle = np.argsort(shuffle)
    if reader.precomputed:
        output = np.asarray(output)[np.ix_(unshuffle, unshuffle)]
    else:
        output = take_rows(output, unshuffle)
    keywords = Keywords(
        strata=raw.variables.strata,
        groups=raw.variables.groups,
        weights=raw.variables.weights,
        align=raw.align,
        covariates=raw.covariates,
    )
    labels = Argument(raw.classes[raw.labels], "Y")
    samples = reader.samples([Argument(output, "X")], labels, keywords)
    table = samples.table
    if not table.labels:
        table = replace(table, labels=_output_names(pipeline[:-1]))
    return replace(
        samples,
        table=table,
        rows=raw.rows[samples.rows],
        n_input_rows=raw.n_input_rows,
        names=raw.names,
        source=(),
    )


def _fit_transformers(pipeline: Any, rows: Any) -> Any:
    """Fit all steps but the last, without labels; return their output's container."""
    transformers = pipeline[:-1]
    try:
        if any(step not in (None, "passthrough") for _, step in transformers.steps):
            rows = transformers.fit_transform(rows)
    except (TypeError, ValueError) as error:
        message = f"The pipeline's transformers failed: {error}"
        if any(word in str(error) for word in _WORDS_FOR_LABELS):
            message += (
                " TwoSampleSearch fits them without the labels, since a step that "
                "uses those voids the p-value."
            )
        raise ValueError(message) from error
    # A pipeline with a memory fits clones, which only the slice would hold.
    pipeline.steps[:-1] = transformers.steps
    return as_container(rows, "the transformers' output")


def _output_names(transformers: Any) -> list[Any] | None:
    """Return the names of the columns that fitted transformers give, if they say."""
    with suppress(AttributeError, TypeError, ValueError):
        return list(transformers.get_feature_names_out())
    return None
