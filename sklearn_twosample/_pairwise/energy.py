"""The energy test."""

from dataclasses import KW_ONLY

from .._base import BaseTwoSampleTest
from .._calibration.statistic import Statistic
from .._geometry.potentials import Power
from .._input.declaration import declares_parameters
from .._input.parameters import METRIC, NONE, integer, parameter, positive
from .._input.samples import Samples
from .._statistics.adjusted.kernels import adjusted_energy, kernel_scores
from .._statistics.pair_statistics import energy
from .._statistics.pooled import PooledData
from .._typing import Metric

#: The values that ``n_components`` may take. The upper limit bounds the square matrix
#: of the landmark rows, which is decomposed whole.
N_COMPONENTS = NONE | integer(1, 4096)


@declares_parameters()
class EnergyTest(BaseTwoSampleTest):
    """The energy test: are rows farther apart between the samples than within them?

    It is consistent against any difference, and at its best on shifts. See
    :ref:`pairwise`.

    Parameters
    ----------
    exponent : float in (0, 2], default=1
        The power of the distance. Smaller ones resist outliers; 2 sees means alone.
    n_components : int, default=None
        If given, the distances are approximated with this many features, made from
        random landmark rows, in time linear in the rows. The p-value stays valid.
    {metric}
    {resampling_method}
    {shared_parameters}

    Attributes
    ----------
    statistic_ : float
        ``mn / N (2 mean d(X, Y) - mean d(X, X) - mean d(Y, Y))``, where the means
        within a sample count the zero diagonal.
    {witness}
    {shared_attributes}

    References
    ----------
    Baringhaus and Franz (2004), "On a new multivariate two-sample test".

    Székely and Rizzo (2013), "Energy statistics: a class of statistics based on
    distances".

    Examples
    --------
    >>> from sklearn.datasets import load_wine
    >>> from sklearn_twosample import EnergyTest
    >>> Z, cultivar = load_wine(return_X_y=True)
    >>> test = EnergyTest(random_state=0).fit(Z[cultivar == 1], Z[cultivar == 2])
    >>> round(test.statistic_, 2), test.pvalue_
    (1915.21, 0.001)
    """

    exponent: float = parameter(1, positive(2))
    _: KW_ONLY
    n_components: int | None = parameter(None, N_COMPONENTS)
    metric: Metric = parameter("euclidean", METRIC)

    supports_weights = True

    def _prefers_bundles(self, samples: Samples) -> bool:
        # Landmarks, squared distances and distances on a line all take linear time.
        if self.n_components is not None or self.exponent == 2:
            return False
        is_on_line = samples.width == 1 and self.exponent == 1
        return not is_on_line

    def prepare(self, pooled: PooledData) -> Statistic:
        power = Power(float(self.exponent))
        count = self.n_components
        if pooled.design.adjusts_scores:
            scores = kernel_scores(pooled, self.metric, power, sign=1, count=count)
            return adjusted_energy(pooled, scores)
        return energy(pooled.landmark_sums(self.metric, power, sign=1, count=count))
