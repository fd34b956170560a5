"""A table, seen through the fitted test of its columns."""

from functools import cached_property

import numpy as np

from .._base import outcome_of
from .._combined.featurewise import FeaturewiseTest
from .._compare.artefacts import splitting_columns
from .._compare.columns import column_means
from .._compare.estimate import Estimate
from .._compare.sides import samples_to_compare
from .._design.arrange import projection_of
from .._geometry.scaling import as_dense
from .._input.samples import Samples
from .._typing import Floats


class SurveyedTable:
    """The samples and their ``FeaturewiseTest``, from which each section is made."""

    def __init__(self, samples: Samples, test: FeaturewiseTest) -> None:
        self.samples = samples
        self.results = test.results_
        self.alpha = test.alpha
        self.min_effect = test.min_effect
        self.outcome = outcome_of(test)
        assert self.outcome.columns
        self.columns = self.outcome.columns
        #: The columns' labels as text, with no quotes.
        self.names = [str(label) for label in self.results["feature"]]
        #: The indices of the columns that split the samples completely.
        self.splits = splitting_columns(samples)
        #: Each sample against the rest, by its label. Two samples need only the first.
        self.comparisons = [
            self.outcome.explanation.comparison(self.outcome.sample_labels, sample)
            for sample in samples_to_compare(samples.labels)
        ]
        self._adjusted_means: dict[int, Estimate] = {}

    @cached_property
    def weights(self) -> Floats:
        """Shape (samples, rows used): the rows' weights in each sample."""
        return self.comparisons[0].weights_by_sample

    def adjusted_mean(self, j: int, sample: int) -> Estimate | None:
        """Return column j's means in ``sample`` and the rest, adjusted for covariates.

        It is the difference and its error that are adjusted. The result is None if
        there are no covariates. One regression serves all the columns, so it is kept.
        """
        samples = self.samples
        if not samples.covariates:
            return None
        if sample not in self._adjusted_means:
            values = as_dense(samples.table.values, "The report")
            compared = np.full(samples.width, sample)
            means = column_means(samples, values, compared, projection_of(samples))
            self._adjusted_means[sample] = means
        return self._adjusted_means[sample].at(j)
