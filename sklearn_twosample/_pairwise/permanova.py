"""Analysis of variance on distances."""

from dataclasses import field

import numpy as np

from .._base import BaseTwoSampleTest, outcome_of
from .._calibration.statistic import Statistic
from .._geometry.metrics import is_named
from .._input.declaration import declares_parameters
from .._input.parameters import METRIC, parameter
from .._input.samples import Samples
from .._statistics.pooled import PooledData, has_many_rows
from .._typing import Floats, Metric
from .._words import remarks
from .dispersion import small_sample_correction
from .distance_anova import DistanceAnova, pseudo_f_against_rest

#: With so few columns, their sums are cheap enough that rows need not move in bundles.
_FEW_COLUMNS = 64


@declares_parameters(kw_only=True)
class PermanovaTest(BaseTwoSampleTest):
    """PERMANOVA: do the samples have different centres, under any distance?

    It also tests whether their dispersions differ, which can make it reject when the
    centres agree. The statistics are those of vegan's ``adonis2`` and of
    ``betadisper(type="centroid")``. See :ref:`designs`.

    Parameters
    ----------
    {metric}
    {resampling_method}
    {shared_parameters}

    Attributes
    ----------
    statistic_ : float
        The pseudo-F ratio. As in vegan, strata only restrict the permutations, unless
        ``align=True``.
    r_squared_ : float
        The share of the total sum of squares that lies between the samples; under
        strata or pairs, of that within them.
    dispersion_statistic_ : float
        The F ratio of the rows' distances to the centroids of their own samples.
    dispersion_pvalue_ : float
        A p-value for it, from permuting the residuals of those distances, corrected for
        their bias in small samples.
    dispersions_ : ndarray of shape (n_samples,)
        Each sample's mean distance to its centroid.
    {witness}
    {shared_attributes}

    References
    ----------
    Anderson (2001), "A new method for non-parametric multivariate analysis of
    variance".

    Anderson (2006), "Distance-based tests for homogeneity of multivariate dispersions".

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from sklearn_twosample import PermanovaTest
    >>> test = PermanovaTest(random_state=0).fit(*load_iris(return_X_y=True))
    >>> round(test.statistic_, 1), round(test.r_squared_, 3), test.pvalue_
    (487.3, 0.869, 0.001)
    """

    metric: Metric = parameter("euclidean", METRIC)

    dispersion_pvalue_: float = field(init=False)
    dispersions_: Floats = field(init=False)
    r_squared_: float = field(init=False)

    _takes_residuals = True

    def _prefers_bundles(self, samples: Samples) -> bool:
        if samples.variables.strata is not None:
            return False
        return not self._takes_linear_time(samples)

    def _takes_linear_time(self, samples: Samples) -> bool:
        """Return whether sums of the columns can stand in for the squared distances."""
        if not is_named(self.metric, "euclidean"):
            return False
        if samples.width <= _FEW_COLUMNS:
            return True
        is_dense_numbers = not (samples.table.is_sparse or samples.table.kinds)
        return is_dense_numbers and has_many_rows(samples)

    def prepare(self, pooled: PooledData) -> Statistic:
        """Return the pseudo-F ratio of X against the rest, without the dispersions.

        ``FeaturewiseTest`` uses this for each column. This test's own fit goes through
        ``_prepare_samples``.
        """
        return pseudo_f_against_rest(pooled, self.metric)

    def _prepare_samples(self, pooled: PooledData) -> Statistic:
        return DistanceAnova(pooled, self.metric).statistic().with_min_size(2)

    def findings(self, alpha: float) -> list[str]:
        outcome = outcome_of(self)
        blocks = outcome.blocks_behind_attributes
        sentences = [remarks.explained_variation(self.r_squared_, blocks)]
        if self.dispersion_pvalue_ <= alpha:
            corrections = small_sample_correction(np.array(self.n_samples_))
            widest = outcome.sample_names[(self.dispersions_ * corrections).argmax()]
            sentences.append(
                remarks.unequal_dispersions(self.dispersion_pvalue_, widest)
            )
        return sentences
