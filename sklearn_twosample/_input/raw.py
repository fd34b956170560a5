"""Pooled input on its way through a pipeline's transformers."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._typing import Attributes
from .arguments import Arguments
from .containers import as_container, column_labels, is_frame, native, take_rows
from .keywords import Keywords, read_design_variables
from .pooling import stack
from .samples import Samples, feature_attributes, read_samples, sample_labels


class RawRows:
    """The pooled input as it came, for transformers that may need text or frames."""

    def __init__(self, arguments: Arguments, nan_policy: str, seed: int) -> None:
        self.labelled, self.nan_policy = arguments.labelled, nan_policy
        self.data = (
            arguments.X if arguments.labelled else stack(arguments.X, arguments.Y)
        )
        self.classes, self.labels = sample_labels(arguments, nan_policy)
        variables = read_design_variables(
            arguments.keywords, self.labels, list(arguments.parts.values())
        )
        self.rows = np.argsort(self.labels, kind="stable")[np.sum(self.labels < 0) :]
        self.keywords = Keywords(**vars(variables.rows(self.rows)))
        # Row order gives the labels away, so transformers see a random one.
        self.shuffle = np.random.default_rng(seed).permutation(len(self.rows))

    def through(self, pipeline: Any, precomputed: bool, nan_policy: str) -> Samples:
        """Fit the pipeline's transformers, in place, and read what they give."""
        transformers = pipeline[:-1]
        result = native(take_rows(self.data, self.rows[self.shuffle]))
        try:
            if any(step not in (None, "passthrough") for _, step in transformers.steps):
                result = transformers.fit_transform(result)
        except (TypeError, ValueError) as error:
            hint = ""
            if any(word in str(error) for word in ("requires y", "'y'", "target")):
                hint = (
                    " TwoSampleSearch fits them without the labels, since a step that "
                    "uses those voids the p-value."
                )
            raise ValueError(
                f"The pipeline's transformers failed: {error}{hint}"
            ) from error
        pipeline.steps[:-1] = transformers.steps
        back = np.argsort(self.shuffle)
        result = as_container(result, "the transformers' output")
        if result.shape[0] != len(back):
            raise ValueError(
                "A step of the pipeline adds or drops rows, so the labels no longer "
                "fit them. Use transformers alone."
            )
        result = (
            np.asarray(result)[np.ix_(back, back)]
            if precomputed
            else take_rows(result, back)
        )
        labels = self.classes[self.labels[self.rows]]
        samples = read_samples(
            Arguments(result, labels, True, self.keywords), nan_policy, precomputed
        )
        names = samples.table.labels or _names_out(transformers)
        return replace(
            samples,
            table=replace(samples.table, labels=names),
            rows=self.rows[samples.rows],
            n_input_rows=len(self.labels),
            names=samples.names if self.labelled else ("X", "Y"),
            arguments=None,
        )

    def features(self) -> Attributes:
        if len(self.data.shape) == 1:
            return {}
        columns = column_labels(self.data) if is_frame(self.data) else None
        return feature_attributes(self.data.shape[1], columns)


def _names_out(transformers: Any) -> list[str] | None:
    try:
        return list(transformers.get_feature_names_out())
    except (AttributeError, TypeError, ValueError):
        return None
