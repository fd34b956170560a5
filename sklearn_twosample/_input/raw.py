"""Pooled input on its way through a pipeline's transformers."""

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


def raw_rows(samples: Samples) -> Any:
    """The pooled input as it came, for code that may need text or frames."""
    parts = [part.data for part in samples.source]
    return parts[0] if len(parts) == 1 else stack(*parts)


def raw_features(samples: Samples) -> Attributes:
    X = samples.source[0]
    return feature_attributes(X.shape[1], X.labels) if len(X.shape) == 2 else {}


def transformed(raw: Samples, pipeline: Any, reader: Reader, seed: int) -> Samples:
    """Fit the pipeline's transformers, in place, and read what they give."""
    # Row order gives the labels away, so transformers see a random one.
    shuffle = np.random.default_rng(seed).permutation(len(raw.rows))
    transformers = pipeline[:-1]
    result = native(take_rows(raw_rows(raw), raw.rows[shuffle]))
    try:
        if any(step not in (None, "passthrough") for _, step in transformers.steps):
            result = transformers.fit_transform(result)
    except (TypeError, ValueError) as error:
        message = f"The pipeline's transformers failed: {error}"
        if any(word in str(error) for word in ("requires y", "'y'", "target")):
            message += (
                " TwoSampleSearch fits them without the labels, since a step that "
                "uses those voids the p-value."
            )
        raise ValueError(message) from error
    pipeline.steps[:-1] = transformers.steps
    back = np.argsort(shuffle)
    result = as_container(result, "the transformers' output")
    if result.shape[0] != len(back):
        raise ValueError(
            "A step of the pipeline adds or drops rows, so the labels no longer "
            "fit them. Use transformers alone."
        )
    if reader.precomputed:
        result = np.asarray(result)[np.ix_(back, back)]
    else:
        result = take_rows(result, back)
    X, labels = Argument(result, "X"), Argument(raw.classes[raw.labels], "Y")
    variables = raw.variables
    keywords = Keywords(
        variables.strata,
        variables.groups,
        variables.weights,
        align=raw.align,
        covariates=raw.covariates,
    )
    samples = reader.samples([X], labels, keywords)
    if not (names := samples.table.labels or None):
        with suppress(AttributeError, TypeError, ValueError):
            names = list(transformers.get_feature_names_out())
    table, rows = replace(samples.table, labels=names), raw.rows[samples.rows]
    samples = replace(samples, table=table, rows=rows, source=())
    return replace(samples, n_input_rows=raw.n_input_rows, names=raw.names)
