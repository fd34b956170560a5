"""The base class, whose ``fit`` takes the engine's steps."""

from collections.abc import Callable
from copy import copy
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray
from sklearn.base import BaseEstimator, clone
from sklearn.pipeline import Pipeline
from sklearn.utils import ClassifierTags, Tags
from sklearn.utils.validation import check_is_fitted

from ._calibration.calibrate import DEFAULT_PERMUTATIONS, calibrate, check_method
from ._calibration.combination import AnyStatistic
from ._calibration.resampled import Inference
from ._calibration.statistic import Description, Statistic
from ._compare.balance import Balance
from ._design.arrange import comparable
from ._design.covariates.overlap import check_overlap
from ._design.resampler import Restrictions
from ._docstrings import documented
from ._estimator import Estimator
from ._explain.design_warnings import with_design_warnings
from ._explain.explanation import Explanation
from ._explain.outcome import ColumnOutcomes, Outcome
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
from ._typing import Attributes, Floats, Seed
from ._warnings import warnings_as_notes

ANY_METHOD = options("auto", "exact", "permutation", "asymptotic")
_DESIGN_REQUESTS = dict.fromkeys(Keywords._fields, True)


class _Fitted:
    """The attributes that ``fit`` sets, which are no parameters."""

    statistic_: float
    pvalue_: float
    pvalue_error_: float
    zscore_: float
    method_: str
    null_distribution_: Floats | None
    effect_size_: float
    effect_interval_: tuple[float, float] | None
    sample_scores_: Floats
    sample_labels_: NDArray[np.int8]
    effective_sizes_: tuple[float, ...]
    bundle_size_: int
    n_samples_: tuple[int, ...]
    n_features_in_: int
    balance_: Balance
    _explanation_: Attributes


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
    n_permutations: int | str = parameter(
        DEFAULT_PERMUTATIONS, integer(1) | options("auto")
    )
    nan_policy: str = parameter("raise", options("raise", "omit", "include"))
    n_jobs: int | None = parameter(None, parameters.N_JOBS)
    random_state: Seed = parameter(None, parameters.SEED)
    verbose: int = parameter(0, integer(0) | parameters.BOOLEAN)

    #: The fewest rows that the statistic needs in each sample.
    min_sample_size: ClassVar[int] = 2
    #: Whether its statistic can be bootstrapped, as weights need.
    supports_weights: ClassVar[bool] = False
    #: Whether, with ``align=None``, it decides for itself whether to take each block's
    #: mean out of the values.
    _chooses_alignment: ClassVar[bool] = False
    #: Whether, under covariates, it is given the residuals of the rows on the
    #: covariates. A test on sums of scores adjusts its scores instead, and a user's
    #: statistic gets the values as they are.
    _takes_residuals: ClassVar[bool] = False
    #: What ``sample_scores_`` holds for several features: a noun, with no article.
    _scores_name: ClassVar[str | None] = None
    #: Whether it tests each column by itself, and sets ``adjusted_pvalues_``.
    _tests_each_column: ClassVar[bool] = False
    #: Whether its own results say where the samples differ: in which columns or rows.
    _says_where: ClassVar[bool] = False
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
        with Runner(self.n_jobs, self.verbose) as runner:
            fit_samples(self, samples, runner)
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
        test = clone(self)
        check_parameters(test)
        keywords = Keywords(strata, groups, weights, paired, align, covariates)
        keywords = keywords.for_score(sample_weight, getattr(self, "_keywords_", {}))
        reader = test._reader()
        samples = reader.read(X, second_argument(Y, y), keywords)
        check_callers(samples, type(self))
        shape = samples.source[0].shape
        if len(shape) == 2 and not reader.precomputed:
            self._check_width(shape[-1] if reader.raw else samples.width)
        seed = parameters.integer_seed(test.random_state)
        with Runner(self.n_jobs, self.verbose) as runner:
            return test._test(samples, seed, runner).zscore

    def _check_width(self, width: int) -> None:
        """Raise if the test is fitted, and on another number of columns."""
        expected = getattr(self, "n_features_in_", width)
        if expected != width:
            raise ValueError(
                f"X has {width} features, but {type(self).__name__} is expecting "
                f"{expected} features as input."
            )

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
        return summarize(outcome_of(self), alpha, self.findings(alpha))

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
        """Return the reader of its input; of distances if the metric is precomputed."""
        is_precomputed = is_named(getattr(self, "metric", None), "precomputed")
        return Reader(self.nan_policy, is_precomputed, can_include=self._can_include())

    def _can_include(self) -> bool:
        """Whether it takes ``nan_policy="include"``."""
        return True

    def _prefers_bundles(self, samples: Samples) -> bool:
        """Return whether to permute bundles of rows, in place of single rows.

        A test says so where that saves passes over the distances. It is asked only with
        ``method="auto"``.
        """
        return False

    def _is_for_pairs(self) -> bool:
        """Whether its statistic and closed form are of differences within pairs."""
        return False

    def _gains_by_aligning(self) -> bool:
        """Whether ``align=True`` can give it more power than ``align=None``."""
        return not (self._chooses_alignment or self._is_for_pairs())

    def _column_outcomes(self) -> ColumnOutcomes | None:
        """What it knows of each column, if it is fitted and tests each by itself."""
        return None

    def _prepare_samples(self, pooled: PooledData) -> AnyStatistic:
        """The statistic for all the samples; by default, of each against the rest."""
        return across_samples(pooled, lambda view: prepared(self, view))

    def _test(self, samples: Samples, seed: int, runner: Runner) -> Result:
        """The result on samples that are read already. It changes no attribute."""
        return run_test(self, self._prepare_samples, samples, seed, runner)

    def _larger_pvalue(self, results: list[Result]) -> Result:
        """Return the result with the largest p-value, or on a tie the least z-score.

        There is one result, or two if a weighted fit needed a second bootstrap.
        """
        return max(results, key=lambda result: (result.pvalue, -result.zscore))

    def __getstate__(self) -> dict[str, Any]:
        state = super().__getstate__()
        if "_explanation_" in state:
            # A fit may keep a small table, to search its pairs of columns later. Search
            # now, so that the pickle does not hold the whole table.
            explanation = Explanation(**self._explanation_)
            state["_explanation_"] = explanation.with_pairs()._asdict()
        return state

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        is_precomputed = self._reader().precomputed
        tags.target_tags.required = True
        # Not a classifier. Two classes make scikit-learn's checks use samples that are
        # large enough for every test.
        tags.classifier_tags = ClassifierTags(multi_class=False)
        tags.input_tags.sparse = not is_precomputed
        tags.input_tags.pairwise = is_precomputed
        tags.input_tags.allow_nan = self.nan_policy in ("omit", "include")
        return tags


documented(BaseTwoSampleTest)


def fit_samples(
    test: BaseTwoSampleTest,
    samples: Samples,
    runner: Runner,
    true_samples: Samples | None = None,
) -> None:
    """Run a test on samples that are read already, and set its fitted attributes.

    The report tests a copy of the samples in which infinite values are replaced by
    finite ones. It passes the originals as ``true_samples``, so that the summary quotes
    the true values.
    """
    result = test._test(samples, parameters.integer_seed(test.random_state), runner)
    if true_samples is not None and true_samples is not samples:
        result = result.quoting(true_samples)
    # One update, so that a failure or Ctrl-C leaves nothing behind.
    test.__dict__.update(result.attributes(), _keywords_=samples.keywords)


def holding(test: BaseTwoSampleTest, result: Result) -> BaseTwoSampleTest:
    """Return a shallow copy of a test, with ``result`` as its fitted attributes.

    This makes a fitted test of one that was run as part of another, as in a search.
    """
    fitted = copy(test)
    fitted.__dict__.update(result.attributes())
    return fitted


def outcome_of(test: BaseTwoSampleTest) -> Outcome:
    """All that a summary, a report or a display may know of a fitted test."""
    feature_names = getattr(test, "feature_names_in_", None)
    return Outcome(
        test_name=type(test).__name__,
        pvalue=test.pvalue_,
        pvalue_error=test.pvalue_error_,
        method=test.method_,
        null_distribution=test.null_distribution_,
        n_samples=test.n_samples_,
        effective_sizes=test.effective_sizes_,
        effect_size=test.effect_size_,
        effect_interval=test.effect_interval_,
        sample_labels=test.sample_labels_,
        sample_scores=test.sample_scores_,
        feature_names=None if feature_names is None else list(feature_names),
        n_features=test.n_features_in_,
        explanation=Explanation(**test._explanation_),
        has_auto_permutations=test.n_permutations == "auto",
        scores_name=test._scores_name,
        could_gain_by_aligning=test._gains_by_aligning(),
        says_where=test._says_where,
        columns=test._column_outcomes(),
    )


def read_again(test: BaseTwoSampleTest, X: Any, Y: Any) -> Samples:
    """Return X and Y as the fitted test read them, for a plot of the rows.

    A design that ``fit`` was given as column names is used again. One that was given as
    arrays was not kept, and is left out.
    """
    # Pickles of format 1 lack the keywords. One that held data is stored as None.
    stored = getattr(test, "_keywords_", {})
    keywords = {name: value for name, value in stored.items() if value is not None}
    # The fit has given the same warnings already.
    with warnings_as_notes():
        return test._reader().read(X, Y, Keywords(**keywords))


def run_test(
    test: BaseTwoSampleTest,
    prepare: Callable[[PooledData], AnyStatistic],
    samples: Samples,
    seed: int,
    runner: Runner,
) -> Result:
    """Run a test on the samples and return its result, without changing the test.

    The steps are to pool the rows, make the statistic with ``prepare``, resample it for
    a p-value, and describe the difference. A weighted fit may need a second bootstrap,
    with a pooled variance. The steps are then taken twice, and the larger p-value
    counts.
    """
    results = []
    for pooled in _pooled(test, samples, seed, runner).under_each_null():
        statistic = prepare(rows_for(test, pooled))
        is_adjusted = statistic.restrictions.is_adjusted
        if pooled.design.has_unlike_rows_in_units and not is_adjusted:
            # No swap of whole units could allow for covariates that differ within them.
            pooled = pooled.with_design(splits_mixed_groups=True)
            statistic = prepare(rows_for(test, pooled))
        resampler = pooled.resampler(_restrictions(test, statistic, pooled))
        inference, description = calibrate(
            statistic, resampler, test.method, test.n_permutations, pooled.streams
        )
        results.append(result_for(test, inference, description, pooled))
    result = test._larger_pvalue(results)
    column_pvalues = None
    if test._tests_each_column:
        column_pvalues = result.others["adjusted_pvalues_"]
    return with_design_warnings(
        result,
        pooled,
        type(test).__name__,
        is_studentised=statistic.is_studentised,
        column_pvalues=column_pvalues,
    )


def result_for(
    test: BaseTwoSampleTest,
    inference: Inference,
    description: Description,
    pooled: PooledData,
) -> Result:
    """Return ``result_of`` these values, told whether the test is of each column."""
    return result_of(
        inference, description, pooled, tests_each_column=test._tests_each_column
    )


def _restrictions(
    test: BaseTwoSampleTest, statistic: AnyStatistic, pooled: PooledData
) -> Restrictions:
    """Return the restrictions on the labellings: the statistic's, and the test's own.

    Under covariates, a statistic may neither adjust for them itself nor be given
    residuals. Its labels are then exchanged only within blocks of rows for which the
    covariates predict similar values.
    """
    asked = statistic.restrictions
    asked = asked._replace(min_size=max(asked.min_size, test.min_sample_size))
    has_residuals = test._takes_residuals and pooled.design.adjusts_scores
    if not pooled.samples.covariates or asked.is_adjusted or has_residuals:
        return asked
    return asked._replace(blocks=blocks_of_like_values(pooled))


def _pooled(
    test: BaseTwoSampleTest, samples: Samples, seed: int, runner: Runner
) -> PooledData:
    """Return the rows that can be compared, pooled and with their design.

    An error is raised if the samples are too small for the test, or if the test or its
    ``method`` cannot take the design.
    """
    samples = samples.without_small(test.min_sample_size)
    samples = comparable(samples, test._chooses_alignment)
    # Dropping the rows that have no counterpart can leave a sample too small.
    samples = samples.without_small(test.min_sample_size)
    samples.require(test.min_sample_size, type(test).__name__)
    if test.method == "asymptotic":
        n_labellings = 1
    elif isinstance(test.n_permutations, str):
        n_labellings = 1 + DEFAULT_PERMUTATIONS
    else:
        n_labellings = 1 + int(test.n_permutations)
    bundle = test.method == "auto" and test._prefers_bundles(samples)
    pooled = PooledData.of(samples, seed, runner, n_labellings, bundle=bundle)
    pooled.design.check()
    if samples.covariates:
        check_overlap(pooled.samples, pooled.overlap)
    check_method(test.method, pooled.design, is_for_pairs=test._is_for_pairs())
    check_support(test, pooled)
    return pooled


def rows_for(test: BaseTwoSampleTest, pooled: PooledData) -> PooledData:
    """Return the pooled rows in the form in which the test's statistic takes them.

    With ``align``, each block's mean is taken out. Under covariates, a test that takes
    residuals gets those. Otherwise the rows are unchanged.
    """
    if pooled.samples.align:
        return pooled.aligned()
    if pooled.design.adjusts_scores and test._takes_residuals:
        return pooled.less_covariates()
    return pooled


def check_support(test: BaseTwoSampleTest, pooled: PooledData) -> None:
    """Refuse data that a test, alone or as a member of another, cannot take."""
    if pooled.design.is_weighted and not test.supports_weights:
        name = type(test).__name__
        # A RankTest takes weights with one of its statistics, so say which this has.
        statistic = test.get_params(deep=False).get("statistic")
        if isinstance(statistic, str):
            name += f"({statistic!r})"
        raise ValueError(
            f"{name} does not take weights. These do: EnergyTest, MMDTest, "
            "ECDFTest, RankTest('mann_whitney'), ContingencyTest, ClassifierTest, "
            "and the default OmnibusTest and FeaturewiseTest."
        )
    pooled.samples.require(test.min_sample_size, type(test).__name__)


def prepared(test: BaseTwoSampleTest, pooled: PooledData) -> Statistic:
    """Return the statistic from ``test.prepare``, after checking its type.

    If resampling can change the samples' sizes, the statistic is marked with the test's
    minimum size.
    """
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
    """Return a clone of ``test`` with the values of ``source``'s shared parameters.

    Those are the parameters of ``BaseTwoSampleTest``, such as ``n_permutations``.
    ``source`` is the combined test of which ``test`` is a member.
    """
    test = clone(test)
    test.__dict__.update({name: getattr(source, name) for name in SHARED_PARAMETERS})
    return test


def forget(estimator: BaseEstimator) -> None:
    """Delete the fitted attributes, so that a failed fit leaves no earlier ones."""
    state = vars(estimator)
    for name in list(state):
        if name.endswith("_") and not name.startswith("__"):
            del state[name]


def last_step(estimator: Any) -> Any:
    """A pipeline's last step, or any other estimator itself."""
    return estimator[-1] if isinstance(estimator, Pipeline) else estimator


SHARED_PARAMETERS = constraints_of(BaseTwoSampleTest)
TEST_OR_PIPELINE = Constraint(
    "a two-sample test, or a Pipeline that ends in one",
    lambda value: isinstance(last_step(value), BaseTwoSampleTest),
)
