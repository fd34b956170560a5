"""The base class, whose ``fit`` takes the engine's steps."""

from collections.abc import Callable
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray
from sklearn.base import BaseEstimator, clone
from sklearn.pipeline import Pipeline
from sklearn.utils import ClassifierTags, Tags
from sklearn.utils.validation import check_is_fitted

from ._calibration.calibrate import calibrate, check_method
from ._calibration.combination import AnyStatistic
from ._calibration.statistic import Statistic
from ._design.arrange import comparable
from ._design.covariates.overlap import check_overlap
from ._design.resampler import Restrictions
from ._docstrings import documented
from ._estimator import Estimator
from ._explain.design_warnings import with_design_warnings
from ._explain.explanation import Explanation
from ._explain.result import Result, result_of
from ._explain.summary import summarize
from ._formats.chain import OF_TESTS
from ._geometry.metrics import is_named
from ._input import parameters
from ._input.call_forms import second_argument
from ._input.callers import check_callers
from ._input.declaration import declares_parameters
from ._input.keywords import Keywords
from ._input.parameters import (
    Constraint,
    check_parameters,
    constraints_of,
    integer,
    options,
    parameter,
)
from ._input.reader import Reader
from ._input.samples import Samples
from ._parallel import Runner
from ._statistics.adjusted.like_values import blocks_of_like_values
from ._statistics.many_samples import across_samples
from ._statistics.pooled import PooledData
from ._typing import Floats, Seed

ANY_METHOD = options("auto", "exact", "permutation", "asymptotic")
_DESIGN_REQUESTS = dict.fromkeys(Keywords._fields, True)


class _Fitted:
    """The attributes that ``fit`` sets, which are no parameters."""

    statistic_: float
    pvalue_: float
    zscore_: float
    method_: str
    null_distribution_: Floats | None
    sample_labels_: NDArray[np.int8]
    n_samples_: tuple[int, ...]
    n_features_in_: int
    balance_: dict[str, Any]


@declares_parameters(kw_only=True)
class BaseTwoSampleTest(_Fitted, Estimator):
    """Base class of the two-sample tests.

    A subclass implements :meth:`prepare`, and gets tables, designs, more samples, far
    tails and ``summary`` from the engine. See :ref:`extending`.

    Parameters
    ----------
    {resampling_method}
    {shared_parameters}
    """

    method: str = parameter("auto", options("auto", "exact", "permutation"))
    n_permutations: int | str = parameter(999, integer(1) | options("auto"))
    nan_policy: str = parameter("raise", options("raise", "omit", "include"))
    n_jobs: int | None = parameter(None, parameters.N_JOBS)
    random_state: Seed = parameter(None, parameters.SEED)
    verbose: int = parameter(0, integer(0) | parameters.BOOLEAN)

    #: The fewest rows that the statistic needs in each sample.
    min_sample_size: ClassVar[int] = 2
    #: Whether, with ``align=None``, it aligns where that helps.
    _chooses_alignment: ClassVar[bool] = False
    #: Whether ``align=True`` can give it more power.
    _gains_by_aligning: ClassVar[bool] = True
    #: Whether, under covariates, it gains power on what they leave of the rows. Sums of
    #: scores adjust those instead, and a user's statistic gets the values as they are.
    _takes_residuals: ClassVar[bool] = False
    #: What ``sample_scores_`` holds for several features, in words for ``summary``.
    _scores_name: ClassVar[str | None] = None
    _upgrades = OF_TESTS
    # With metadata routing, a test asks for the design unless it is told not to.
    __metadata_request__fit = _DESIGN_REQUESTS
    __metadata_request__score = _DESIGN_REQUESTS

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        documented(cls)

    def fit(
        self,
        X: Any,
        Y: Any = None,
        *,
        y: Any = None,
        strata: Any = None,
        groups: Any = None,
        weights: Any = None,
        paired: bool = False,
        align: bool | None = None,
        covariates: Any = None,
    ) -> Self:
        """Test whether the samples come from the same distribution.

        Each of ``strata``, ``groups`` and ``weights`` is one value for each pooled row,
        or a pair ``(for X, for Y)``, or the name of a column, which is then no feature.
        Strata and groups may be several columns. See :ref:`designs`.

        Parameters
        ----------
        X : array-like or frame of shape (m,) or (m, n_features)
            The first sample, or the pooled rows.
        Y : array-like or frame of shape (n,), (n, n_features) or (m,)
            The second sample, with as many dimensions as X; or a label for each
            pooled row, of two samples or more. Beside 1-D numbers, labels must not be
            numbers.
        y : array-like, default=None
            Another name for Y, for code that passes scikit-learn's keyword.
        strata : array-like, pair or str, default=None
            Labels move only within a stratum.
        groups : array-like, pair or str, default=None
            The rows of a group that share a label move together. A group that holds
            several labels trades them within itself; the others, with each other.
        weights : array-like, pair or str, default=None
            Sampling or importance weights, whose scale means nothing. None in a pair
            is no weights. The p-value is then from a bootstrap.
        paired : bool, default=False
            Whether row i of each sample is one group.
        align : bool, default=None
            Whether to take out the mean of each stratum, pair or matched set first,
            which gains power if those differ much. With None a single test keeps its
            published statistic, and the combined tests choose for themselves.
        covariates : list of str, table or pair of tables, default=None
            Compare only rows that are alike in these columns, which may be of any
            kind. The test is then approximate, and sets ``balance_``.

        Returns
        -------
        self : object
            The fitted test.
        """
        forget(self)
        check_parameters(self)
        keywords = Keywords(strata, groups, weights, paired, align, covariates)
        samples = self._reader().read(X, second_argument(Y, y), keywords)
        check_callers(samples, type(self))
        seed = parameters.integer_seed(self.random_state)
        with Runner(self.n_jobs, self.verbose) as runner:
            result = self._test(samples, seed, runner)
        # One update, so that a failure or Ctrl-C leaves nothing behind.
        self.__dict__.update(result.attributes(), _keywords_=samples.keywords)
        return self

    def score(
        self,
        X: Any,
        Y: Any = None,
        *,
        y: Any = None,
        strata: Any = None,
        groups: Any = None,
        weights: Any = None,
        paired: bool = False,
        align: bool | None = None,
        covariates: Any = None,
        sample_weight: Any = None,
    ) -> float:
        """Run the same test on the data given, and return its z-score.

        Model selection thus ranks tests by their evidence on held-out rows. The
        fitted attributes do not change.

        Parameters
        ----------
        X, Y, y : array-like
            As in :meth:`fit`.
        strata, groups, weights, paired, align, covariates : object
            As in :meth:`fit`. If none is given, the columns that ``fit`` was told to
            use are used again.
        sample_weight : array-like, default=None
            Another name for ``weights``, which a ``Pipeline`` passes.

        Returns
        -------
        zscore : float
            Larger means more different.
        """
        check_parameters(test := clone(self))
        keywords = Keywords(
            strata, groups, weights, paired, align, covariates
        ).for_score(sample_weight, getattr(self, "_keywords_", {}))
        samples = (reader := test._reader()).read(X, second_argument(Y, y), keywords)
        check_callers(samples, type(self))
        shape, expected = samples.source[0].shape, getattr(self, "n_features_in_", None)
        width = shape[-1] if reader.raw else samples.width
        if len(shape) == 2 and expected not in (None, width) and not reader.precomputed:
            raise ValueError(
                f"X has {width} features, but {type(self).__name__} is expecting "
                f"{expected} features as input."
            )
        seed = parameters.integer_seed(test.random_state)
        with Runner(self.n_jobs, self.verbose) as runner:
            return test._test(samples, seed, runner).zscore

    def summary(self, alpha: float = 0.05) -> str:
        """Say in a few sentences whether the samples differ, and how.

        Parameters
        ----------
        alpha : float, default=0.05
            The level of the verdict.

        Returns
        -------
        text : str
            The verdict, the p-value with its Monte Carlo error, and the differences
            that stand out.
        """
        check_is_fitted(self)
        parameters.check("summary", {"alpha": alpha}, alpha=parameters.PROPORTION)
        return summarize(self, alpha, self.findings(alpha))

    def prepare(self, pooled: PooledData) -> Statistic:
        """Make the statistic for these rows. Every test implements this.

        Parameters
        ----------
        pooled : PooledData
            The rows. With more than two samples, this is called for each sample as X
            against the rest.

        Returns
        -------
        statistic : Statistic
            A function of the draws.
        """
        raise ValueError(
            f"{type(self).__name__} does not implement prepare. A test of your own "
            "must, and so must the 'test' parameter of FeaturewiseTest: use one such "
            "as ECDFTest or EnergyTest."
        )

    def findings(self, alpha: float) -> list[str]:
        """Give the sentences that this test adds to the summary of a difference.

        Parameters
        ----------
        alpha : float
            The level of the summary.

        Returns
        -------
        sentences : list of str
            None by default.
        """
        return []

    # The rest is for the tests that are made of others, or have a k-sample form.

    def _reader(self) -> Reader:
        is_precomputed = is_named(getattr(self, "metric", None), "precomputed")
        return Reader(self.nan_policy, is_precomputed, can_include=self._can_include())

    def _can_include(self) -> bool:
        """Whether it takes ``nan_policy="include"``."""
        return True

    def _prefers_bundles(self, samples: Samples) -> bool:
        """Whether moving rows in bundles would save passes over the distances."""
        return False

    def _prepare_samples(self, pooled: PooledData) -> AnyStatistic:
        return across_samples(pooled, lambda view: prepared(self, view))

    def _test(self, samples: Samples, seed: int, runner: Runner) -> Result:
        return run_test(self, self._prepare_samples, samples, seed, runner)

    def _larger_pvalue(self, results: list[Result]) -> Result:
        return max(results, key=lambda result: (result.pvalue, -result.zscore))

    def __getstate__(self) -> dict[str, Any]:
        state = super().__getstate__()
        if "_explanation_" in state:
            # A pickle never holds the whole table.
            state["_explanation_"] = Explanation.of(self).with_pairs()._asdict()
        return state

    def __sklearn_tags__(self) -> Tags:
        tags, is_precomputed = super().__sklearn_tags__(), self._reader().precomputed
        tags.target_tags.required = True
        # Not a classifier. Two classes make scikit-learn's checks use samples that are
        # large enough for every test.
        tags.classifier_tags = ClassifierTags(multi_class=False)
        tags.input_tags.sparse = not is_precomputed
        tags.input_tags.pairwise = is_precomputed
        tags.input_tags.allow_nan = self.nan_policy in ("omit", "include")
        return tags


documented(BaseTwoSampleTest)


def run_test(
    test: BaseTwoSampleTest,
    prepare: Callable[[PooledData], AnyStatistic],
    samples: Samples,
    seed: int,
    runner: Runner,
) -> Result:
    """Pooled data, statistic, resampler, inference, result."""
    method, count, results = test.method, test.n_permutations, []
    for pooled in _pooled(test, samples, seed, runner).under_each_null():
        statistic = prepare(rows_for(test, pooled))
        is_adjusted = statistic.restrictions.is_adjusted
        if pooled.design.has_unlike_rows_in_units and not is_adjusted:
            # No swap of whole units could allow for covariates that differ within them.
            pooled = pooled.with_design(splits_mixed_groups=True)
            statistic = prepare(rows_for(test, pooled))
        resampler = pooled.resampler(_restrictions(test, statistic, pooled))
        inference, description = calibrate(
            statistic, resampler, method, count, pooled.streams
        )
        results.append(result_of(inference, description, pooled))
    result = test._larger_pvalue(results)
    return with_design_warnings(
        result, pooled, statistic.is_studentised, type(test).__name__
    )


def _restrictions(
    test: BaseTwoSampleTest, statistic: AnyStatistic, pooled: PooledData
) -> Restrictions:
    """Those of the statistic, and those that the test adds."""
    asked = statistic.restrictions
    asked = asked._replace(min_size=max(asked.min_size, test.min_sample_size))
    has_residuals = test._takes_residuals and pooled.design.adjusts_scores
    if not pooled.samples.covariates or asked.is_adjusted or has_residuals:
        return asked
    return asked._replace(blocks=blocks_of_like_values(pooled))


def _pooled(
    test: BaseTwoSampleTest, samples: Samples, seed: int, runner: Runner
) -> PooledData:
    samples = samples.without_small(test.min_sample_size)
    samples = comparable(samples, test._chooses_alignment)
    samples = samples.without_small(test.min_sample_size)
    samples.require(test.min_sample_size, type(test).__name__)
    count = 999 if isinstance(test.n_permutations, str) else int(test.n_permutations)
    planned = 1 if test.method == "asymptotic" else count + 1
    bundle = test.method == "auto" and test._prefers_bundles(samples)
    pooled = PooledData.of(samples, seed, runner, planned, bundle=bundle)
    pooled.design.check()
    if samples.covariates:
        check_overlap(pooled.samples, pooled.overlap)
    check_method(test.method, pooled.design, test)
    check_support(test, pooled)
    return pooled


def rows_for(test: BaseTwoSampleTest, pooled: PooledData) -> PooledData:
    """The rows as the test takes them: aligned, less the covariates, or as they are."""
    if pooled.samples.align:
        return pooled.aligned()
    if pooled.design.adjusts_scores and test._takes_residuals:
        return pooled.less_covariates()
    return pooled


def check_support(test: BaseTwoSampleTest, pooled: PooledData) -> None:
    """Refuse data that a test, alone or as a member of another, cannot take."""
    pooled.design.require_support(test)
    pooled.samples.require(test.min_sample_size, type(test).__name__)


def prepared(test: BaseTwoSampleTest, pooled: PooledData) -> Statistic:
    """The test's statistic for X against the rest."""
    statistic = test.prepare(pooled)
    if not isinstance(statistic, Statistic):
        raise ValueError(
            f"{type(test).__name__}.prepare returned {type(statistic).__name__}. It "
            "must return Statistic(function), where the function takes a batch."
        )
    if not pooled.contrast.sizes_vary:
        return statistic
    return statistic.with_min_size(test.min_sample_size)


def member_statistic(test: BaseTwoSampleTest, pooled: PooledData) -> AnyStatistic:
    """The statistic of a test that is part of another."""
    check_parameters(test)
    check_support(test, pooled)
    return test._prepare_samples(rows_for(test, pooled))


def with_shared_parameters(test: Any, source: BaseTwoSampleTest) -> Any:
    """A clone of a member that takes the shared parameters of its combined test."""
    test = clone(test)
    test.__dict__.update({name: getattr(source, name) for name in SHARED_PARAMETERS})
    return test


def forget(estimator: BaseEstimator) -> None:
    state = vars(estimator)
    for name in list(state):
        if name[-1] == "_" and name[:2] != "__":
            del state[name]


def last_step(estimator: Any) -> Any:
    return estimator[-1] if isinstance(estimator, Pipeline) else estimator


SHARED_PARAMETERS = constraints_of(BaseTwoSampleTest)
TEST_OR_PIPELINE = Constraint(
    "a two-sample test, or a Pipeline that ends in one",
    lambda value: isinstance(last_step(value), BaseTwoSampleTest),
)
