"""The maximum mean discrepancy."""

from dataclasses import KW_ONLY

from .._base import BaseTwoSampleTest
from .._calibration.statistic import Statistic
from .._geometry.potentials import Compiled, Custom
from .._input.declaration import declares_parameters
from .._input.parameters import CALLABLE, METRIC, options, parameter, positive
from .._input.samples import Samples
from .._statistics.adjusted.kernels import adjusted_discrepancy, kernel_scores
from .._statistics.pair_statistics import discrepancy
from .._statistics.pooled import PooledData
from .._typing import Metric, Potential
from .energy import N_COMPONENTS


@declares_parameters()
class MMDTest(BaseTwoSampleTest):
    """The kernel test: are rows more alike within the samples than between them?

    See :ref:`pairwise`.

    Parameters
    ----------
    kernel : {"gaussian", "laplacian"} or callable, default="gaussian"
        A function of ``t = distance / bandwidth``: ``exp(-t**2 / 2)``, ``exp(-t)``,
        or your own, which maps an array of t to an array of similarities.
    bandwidth : float or "median", default="median"
        ``"median"`` is that of the positive distances between the pooled rows, or,
        with ``n_components``, between 1024 random ones.
    n_components : int, default=None
        If given, the kernel is approximated with this many features, made from random
        landmark rows, in time linear in the rows. The p-value stays valid.
    {metric}
    {resampling_method}
    {shared_parameters}

    Attributes
    ----------
    statistic_ : float
        The unbiased estimate of the squared discrepancy. It can be negative.
    bandwidth_ : float
        The bandwidth used.
    {witness}
    {shared_attributes}

    References
    ----------
    Gretton, Borgwardt, Rasch, Schölkopf and Smola (2012), "A kernel two-sample test".

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from sklearn_twosample import MMDTest
    >>> Z, species = load_iris(return_X_y=True)
    >>> MMDTest(random_state=0).fit(Z[species == 1], Z[species == 2]).pvalue_
    0.001
    """

    kernel: str | Potential = parameter(
        "gaussian", options("gaussian", "laplacian") | CALLABLE
    )
    bandwidth: float | str = parameter("median", options("median") | positive())
    _: KW_ONLY
    n_components: int | None = parameter(None, N_COMPONENTS)
    metric: Metric = parameter("euclidean", METRIC)

    supports_weights = True

    def _prefers_bundles(self, samples: Samples) -> bool:
        return self.n_components is None

    def prepare(self, pooled: PooledData) -> Statistic:
        metric, count = self.metric, self.n_components
        is_adjusted = pooled.design.adjusts_scores
        # A test that takes linear time must not spend more on its bandwidth.
        uses_all_pairs = count is None and not is_adjusted
        bandwidth = pooled.geometry.bandwidth(
            metric, self.bandwidth, all_rows=uses_all_pairs
        )
        kernel = self._kernel_of_distance(bandwidth)
        if is_adjusted:
            scores = kernel_scores(pooled, metric, kernel, sign=-1, count=count)
            statistic = adjusted_discrepancy(pooled, scores)
        else:
            sums = pooled.landmark_sums(metric, kernel, sign=-1, count=count)
            statistic = discrepancy(sums)
        return statistic.with_attributes(bandwidth_=bandwidth)

    def _kernel_of_distance(self, bandwidth: float) -> Potential:
        if callable(self.kernel):
            return Custom(self.kernel, unit=bandwidth)
        return Compiled(self.kernel, bandwidth)
