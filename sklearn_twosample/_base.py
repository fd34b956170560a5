"""The base class: it checks once, calls one hook, and stores the result."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray
from sklearn.base import BaseEstimator, clone
from sklearn.pipeline import Pipeline
from sklearn.utils import ClassifierTags, Tags
from sklearn.utils.validation import check_is_fitted

from ._calibration.bootstrap import needs_pooled_variance, warn_of_small_samples
from ._calibration.calibrate import calibrate, check_method
from ._calibration.statistic import Combination, Statistic
from ._docstrings import documented
from ._explain.evidence import described
from ._explain.rare_values import rare_values_warning
from ._explain.summary import summarize
from ._formats import FORMAT, upgraded
from ._geometry.metrics import is_named
from ._input import parameters
from ._input.arguments import Arguments, read_arguments
from ._input.guard import check_callers
from ._input.keywords import Keywords
from ._input.parameters import (
    Constraint,
    check_parameters,
    constraints_of,
    integer,
    options,
    parameter,
)
from ._input.precomputed import as_square
from ._input.samples import Samples, read_samples
from ._parallel import Runner
from ._statistics.many_samples import across_samples, settled
from ._statistics.pooled import PooledData
from ._typing import Attributes, Floats, Seed
from ._warnings import warn

ANY_METHOD = options("auto", "exact", "permutation", "asymptotic")
_DESIGN_REQUESTS = dict.fromkeys(Keywords._fields, True)


class Fitted:
    """The attributes that ``fit`` sets, which are no fields of the dataclass."""

    statistic_: float
    pvalue_: float
    zscore_: float
    method_: str
    null_distribution_: Floats | None
    sample_scores_: Floats
    sample_labels_: NDArray[np.int8]
    symmetry_stats_: Floats
    n_samples_: tuple[int, ...]
    effective_sizes_: tuple[float, ...]
    bundle_size_: int
    _sample_names_: tuple[str, ...]
    _keywords_: dict[str, Any]
    n_features_in_: int


@dataclass(repr=False, eq=False, kw_only=True)
class BaseTwoSampleTest(Fitted, BaseEstimator):
    """Base class of the two-sample tests."""

    method: str = parameter("auto", options("auto", "exact", "permutation"))
    n_permutations: int | str = parameter(999, integer(1) | options("auto"))
    nan_policy: str = parameter("raise", options("raise", "omit", "include"))
    n_jobs: int | None = parameter(None, parameters.N_JOBS)
    random_state: Seed = parameter(None, parameters.SEED)
    verbose: int = parameter(0, integer(0) | parameters.BOOLEAN)

    min_sample_size: ClassVar[int] = 2
    _takes_weights: ClassVar[bool] = False
    # With metadata routing, a test asks for the design unless it is told not to.
    __metadata_request__fit = _DESIGN_REQUESTS
    __metadata_request__score = _DESIGN_REQUESTS
    #: What ``sample_scores_`` holds for several features, in words for ``summary``.
    _scores_name: ClassVar[str | None] = None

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
    ) -> Self:
        """Test whether the samples come from the same distribution.

        Each of ``strata``, ``groups`` and ``weights`` is one value for each pooled row,
        or a pair ``(for X, for Y)``, or the name of a column, which is then no feature.
        See :ref:`designs`.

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

        Returns
        -------
        self : object
            The fitted test.
        """
        self._forget()
        check_parameters(self)
        keywords = Keywords(strata, groups, weights, paired)
        arguments = self._arguments(X, Y, y, keywords)
        check_callers(arguments, BaseTwoSampleTest)
        seed = parameters.integer_seed(self.random_state)
        with Runner(self.n_jobs, self.verbose) as runner:
            fitted = self._fit(arguments, seed, runner)
        # One update, so that a failure or Ctrl-C leaves nothing behind.
        self.__dict__.update(fitted, _keywords_=keywords.repeatable())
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
        sample_weight: Any = None,
    ) -> float:
        """Run the same test on the data given, and return its z-score.

        Model selection thus ranks tests by their evidence on held-out rows. The
        fitted attributes do not change.

        Parameters
        ----------
        X, Y, y : array-like
            As in :meth:`fit`.
        strata, groups, weights, paired : object
            As in :meth:`fit`. If none is given, the columns that ``fit`` was told to
            use are used again.
        sample_weight : array-like, default=None
            Another name for ``weights``, which a ``Pipeline`` passes.

        Returns
        -------
        zscore : float
            Larger means more different.
        """
        if weights is not None and sample_weight is not None:
            raise ValueError("weights and sample_weight are one argument. Pass one.")
        weights = sample_weight if weights is None else weights
        keywords = Keywords(strata, groups, weights, paired)
        keywords = keywords.or_as_fitted(getattr(self, "_keywords_", {}))
        arguments = self._arguments(X, Y, y, keywords)
        shape, expected = arguments.X.shape, getattr(self, "n_features_in_", None)
        if (
            len(shape) == 2
            and expected not in (None, shape[1])
            and not self._pairwise()
        ):
            raise ValueError(
                f"X has {shape[1]} features, but {type(self).__name__} is expecting "
                f"{expected} features as input."
            )
        return (
            clone(self)
            .fit(arguments.X, arguments.Y, **arguments.keywords._asdict())
            .zscore_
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
        return self._summary(alpha)

    def _summary(self, alpha: float) -> str:
        return summarize(self, alpha, self._findings(alpha))

    def _statistic(self, pooled: PooledData) -> Statistic:
        """X against the rest."""
        raise ValueError(
            "The 'test' parameter of FeaturewiseTest must be a single test, such as "
            f"ECDFTest or AugustTest; got {type(self).__name__}."
        )

    def _of_samples(self, pooled: PooledData) -> Any:
        """All the samples: a ``Statistic``, or a ``Combination`` of them."""
        return across_samples(pooled, self._statistic)

    def _of_two(self, pooled: PooledData) -> Statistic:
        """X against the rest, for a combined test that adds the samples up itself."""
        return settled(self._statistic(pooled), pooled)

    def _shared_parameters(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in constraints_of(BaseTwoSampleTest)}

    def _bundles(self, samples: Samples) -> bool:
        """Whether moving rows in bundles would save passes over the distances."""
        return False

    def _findings(self, alpha: float) -> list[str]:
        """Sentences for ``summary`` that only this test can give."""
        return []

    def _pairwise(self) -> bool:
        return is_named(getattr(self, "metric", None), "precomputed")

    def _forget(self) -> None:
        for name in list(vars(self)):
            if name.endswith("_") and not name.startswith("__"):
                delattr(self, name)

    def _check_design(self, pooled: PooledData) -> None:
        if pooled.design.is_weighted and not self._takes_weights:
            statistic = getattr(self, "statistic", None)
            name = type(self).__name__ + (f"({statistic!r})" if statistic else "")
            raise ValueError(
                f"{name} does not take weights. These do: OmnibusTest, "
                "FeaturewiseTest, EnergyTest, MMDTest, ECDFTest, "
                "RankTest('mann_whitney'), ContingencyTest and ClassifierTest."
            )
        count = pooled.design.count
        if count > 2 and getattr(self, "alternative", "two-sided") != "two-sided":
            raise ValueError(
                f"A one-sided 'alternative' needs two samples, and there are {count}. "
                "Use 'two-sided', or PostHocTest for the pairs."
            )

    def _arguments(
        self, X: Any, Y: Any, y: Any = None, keywords: Keywords | None = None
    ) -> Arguments:
        return read_arguments(as_square(X) if self._pairwise() else X, Y, y, keywords)

    def _nan_policy(self) -> str:
        return self.nan_policy

    def _read(self, arguments: Arguments) -> Samples:
        return read_samples(arguments, self._nan_policy(), self._pairwise())

    def _prepare(self, pooled: PooledData) -> Statistic | Combination:
        """The statistic, for this test alone or as a member of a combined one."""
        check_parameters(self)
        return self._prepare_checked(pooled)

    def _prepare_checked(self, pooled: PooledData) -> Statistic | Combination:
        self._check_design(pooled)
        pooled.require(self.min_sample_size, type(self).__name__)
        return self._of_samples(pooled)

    def _pool(self, samples: Samples, seed: int, runner: Runner) -> PooledData:
        samples.require(self.min_sample_size, type(self).__name__)
        planned = (
            1000
            if isinstance(self.n_permutations, str)
            else int(self.n_permutations) + 1
        )
        planned = 1 if self.method == "asymptotic" else planned
        bundle = self.method == "auto" and self._bundles(samples)
        pooled = PooledData.of(samples, seed, runner, planned, bundle=bundle)
        pooled.design.check()
        check_method(self.method, pooled.design)
        return pooled

    def _fit(self, arguments: Arguments, seed: int, runner: Runner) -> Attributes:
        return self._fit_samples(self._read(arguments), seed, runner)

    def _fit_samples(self, samples: Samples, seed: int, runner: Runner) -> Attributes:
        def fit(pools_variance: bool) -> Attributes:
            own = replace(samples, pools_variance=True) if pools_variance else samples
            pooled = self._pool(own, seed, runner)
            return self._conclude(self._prepare_checked(pooled), pooled)

        return self._by_each_null(fit, samples)

    def _by_each_null(
        self, fit: Callable[[bool], Attributes], samples: Samples | None = None
    ) -> Attributes:
        """Only weights have two. ``fit`` is told whether to pool the variances."""
        fitted = fit(False)
        warn_of_small_samples(fitted)
        if needs_pooled_variance(fitted):
            fitted = self._with_larger_pvalue(fitted, fit(True))
        if warning := rare_values_warning(fitted, samples):
            warn(warning)
            fitted["_doubt_"] = warning
        return fitted

    def _with_larger_pvalue(self, *fits: Attributes) -> Attributes:
        return max(fits, key=lambda fitted: (fitted["pvalue_"], -fitted["zscore_"]))

    def _conclude(
        self, statistic: Statistic | Combination, pooled: PooledData
    ) -> Attributes:
        resampler = pooled.resampler()
        fitted = calibrate(
            statistic, resampler, self.method, self.n_permutations, pooled.streams
        )
        is_two_sided = getattr(self, "alternative", "two-sided") == "two-sided"
        fitted["_least_pvalue_"] = resampler.least_pvalue(is_two_sided)
        return described(fitted | statistic.describe(), pooled)

    def __getstate__(self) -> dict[str, Any]:
        return super().__getstate__() | {"_format": FORMAT}

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(upgraded(type(self), state))

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        # Not a classifier. Two classes make scikit-learn's checks use samples that are
        # large enough for every test.
        tags.classifier_tags = ClassifierTags(multi_class=False)
        tags.input_tags.sparse = not self._pairwise()
        tags.input_tags.pairwise = self._pairwise()
        tags.input_tags.allow_nan = self.nan_policy in ("omit", "include")
        return tags


def last_step(estimator: Any) -> Any:
    return estimator[-1] if isinstance(estimator, Pipeline) else estimator


TEST_OR_PIPELINE = Constraint(
    "a two-sample test, or a Pipeline that ends in one",
    lambda value: isinstance(last_step(value), BaseTwoSampleTest),
)
