"""Pooled input on its way through a pipeline's transformers."""

from dataclasses import replace
from typing import Any

import numpy as np
from sklearn.pipeline import Pipeline

from .._typing import Attributes
from .calls import read_labels
from .pooling import stack, take_rows
from .samples import Samples, feature_attributes, pooled_samples
from .tables import column_labels, is_frame


class RawRows:
    """The pooled input as it came, for transformers that may need text or frames."""

    def __init__(
        self, X: Any, Y: Any, labelled: bool, nan_policy: str, seed: int
    ) -> None:
        self.data, self.labelled = X if labelled else stack(X, Y), labelled
        labels = Y if labelled else np.repeat([0, 1], [X.shape[0], Y.shape[0]])
        self.classes, self.groups = read_labels(labels, nan_policy)
        self.rows = np.concatenate([np.flatnonzero(self.groups == k) for k in (0, 1)])
        self.nan_policy = nan_policy
        # Row order gives the labels away, so transformers see a random one.
        self.shuffle = np.random.default_rng(seed).permutation(len(self.rows))

    def through(self, pipeline: Pipeline, precomputed: bool) -> Samples:
        """Fit the pipeline's transformers, in place, and read what they give."""
        transformers = pipeline[:-1]
        try:
            result = transformers.fit_transform(
                take_rows(self.data, self.rows[self.shuffle])
            )
        except (TypeError, ValueError) as error:
            raise ValueError(
                "TwoSampleSearch fits transformers without the labels, since a step "
                f"that uses them voids the p-value. That failed: {error}"
            ) from error
        pipeline.steps[:-1] = transformers.steps
        back = np.argsort(self.shuffle)
        result = (
            np.asarray(result)[np.ix_(back, back)]
            if precomputed
            else take_rows(result, back)
        )
        labels = self.classes[self.groups[self.rows]]
        samples = pooled_samples(result, labels, self.nan_policy, precomputed)
        return replace(
            samples,
            columns=samples.columns or _names_out(transformers),
            rows=self.rows[samples.rows],
            n_input_rows=len(self.groups),
            names=samples.names if self.labelled else ("X", "Y"),
        )

    def features(self) -> Attributes:
        if len(self.data.shape) == 1:
            return {}
        columns = column_labels(self.data) if is_frame(self.data) else None
        return feature_attributes(self.data.shape[1], columns)


def _names_out(transformers: Pipeline) -> list[str] | None:
    try:
        return list(transformers.get_feature_names_out())
    except AttributeError:
        return None
