"""The base class: it checks once, calls one hook, and stores the result."""

from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray
from sklearn.base import BaseEstimator, clone
from sklearn.pipeline import Pipeline
from sklearn.utils import ClassifierTags, Tags
from sklearn.utils.validation import check_is_fitted

from ._calibration.calibrate import calibrate
from ._calibration.statistic import Combination, Statistic
from ._docstrings import documented
from ._explain.evidence import symmetry_of, telling_column
from ._explain.summary import summarize
from ._geometry.chance import Chance
from ._geometry.pooled import Pooled
from ._input import parameters
from ._input.calls import TWO_WAYS, refuse_pipeline
from ._input.parameters import Constraint, integer, options
from ._input.samples import (
    Samples,
    feature_attributes,
    pooled_samples,
    read_call,
    separate_samples,
)
from ._parallel import Runner
from ._typing import Attributes, Floats, Seed

ANY_METHOD = options("auto", "exact", "permutation", "asymptotic")


class BaseTwoSampleTest(BaseEstimator):
    """Base class of the two-sample tests.

    A test declares the constraints on its own parameters and implements
    ``_statistic``, which turns the pooled rows into a function of labellings.
    """

    _constraints: ClassVar[dict[str, Constraint]] = {
        "method": options("auto", "exact", "permutation"),
        "n_permutations": integer(1),
        "nan_policy": options("raise", "omit"),
        "n_jobs": parameters.N_JOBS,
        "random_state": parameters.SEED,
        "verbose": integer(0) | parameters.BOOLEAN,
    }
    _fewest_rows: ClassVar[int] = 2
    #: What ``sample_scores_`` holds for several features, in words for ``summary``.
    _scores_name: ClassVar[str | None] = None

    statistic_: float
    pvalue_: float
    zscore_: float
    method_: str
    null_distribution_: Floats | None
    sample_scores_: Floats
    sample_labels_: NDArray[np.int8]
    symmetry_stats_: Floats
    n_samples_: tuple[int, int]
    n_features_in_: int

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        inherited = super(cls, cls)._constraints
        cls._constraints = inherited | vars(cls).get("_constraints", {})
        documented(cls)

    def __init__(
        self,
        method: str,
        n_permutations: int,
        nan_policy: str,
        n_jobs: int | None,
        random_state: Seed,
        verbose: int,
    ) -> None:
        self.method = method
        self.n_permutations = n_permutations
        self.nan_policy = nan_policy
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.verbose = verbose

    def fit(self, X: Any, Y: Any = None, *, y: Any = None) -> Self:
        """Test whether two samples come from the same distribution.

        Parameters
        ----------
        X : array-like of shape (m,) or (m, n_features)
            The first sample, or the pooled rows.
        Y : array-like of shape (n,), (n, n_features) or (m,)
            The second sample, with as many dimensions as X; or one of two labels
            for each pooled row. Beside a 1-D X, labels must not be numbers.
        y : array-like, default=None
            Another name for Y, for code that passes scikit-learn's keyword.

        Returns
        -------
        self : object
            The fitted test.
        """
        self._forget()
        self._check_parameters()
        X, Y, labelled = read_call(X, Y, y)
        if not labelled:
            refuse_pipeline(BaseTwoSampleTest)
        seed = parameters.integer_seed(self.random_state)
        with Runner(self.n_jobs, self.verbose) as runner:
            fitted = self._fit(X, Y, labelled, seed, runner)
        # One update, so that a failure or Ctrl-C leaves nothing behind.
        self.__dict__.update(fitted)
        return self

    def score(self, X: Any, Y: Any = None, *, y: Any = None) -> float:
        """Run the same test on the data given, and return its z-score.

        Model selection thus ranks tests by their evidence on held-out rows. The
        fitted attributes do not change.

        Parameters
        ----------
        X : array-like of shape (m,) or (m, n_features)
            As in :meth:`fit`.
        Y : array-like of shape (n,), (n, n_features) or (m,)
            As in :meth:`fit`.
        y : array-like, default=None
            As in :meth:`fit`.

        Returns
        -------
        zscore : float
            Larger means more different.
        """
        X, Y, _ = read_call(X, Y, y)
        shape = X.shape
        expected = getattr(self, "n_features_in_", None)
        if (
            len(shape) == 2
            and expected not in (None, shape[1])
            and not self._pairwise()
        ):
            raise ValueError(
                f"X has {shape[1]} features, but {type(self).__name__} is expecting "
                f"{expected} features as input."
            )
        return clone(self).fit(X, Y).zscore_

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
        return summarize(self, alpha, self._findings(alpha))

    def _statistic(self, pooled: Pooled) -> Statistic | Combination:
        raise NotImplementedError

    def _findings(self, alpha: float) -> list[str]:
        """Sentences for ``summary`` that only this test can give."""
        return []

    def _pairwise(self) -> bool:
        metric = getattr(self, "metric", None)
        return isinstance(metric, str) and metric == "precomputed"

    def _forget(self) -> None:
        for name in list(vars(self)):
            if name.endswith("_") and not name.startswith("__"):
                delattr(self, name)

    def _check_parameters(self) -> None:
        parameters.check(type(self).__name__, vars(self), **self._constraints)

    def _read(self, X: Any, Y: Any, labelled: bool) -> Samples:
        if labelled:
            return pooled_samples(X, Y, self.nan_policy, self._pairwise())
        if self._pairwise():
            raise ValueError(
                "metric='precomputed' takes the square matrix of distances between the "
                f"pooled rows, and 1-D labels. {TWO_WAYS}"
            )
        return separate_samples(X, Y, self.nan_policy)

    def _prepare(self, pooled: Pooled) -> Statistic | Combination:
        """The statistic, for this test alone or as a member of a combined one."""
        self._check_parameters()
        pooled.samples.require(self._fewest_rows, type(self).__name__)
        statistic = self._statistic(pooled)
        if isinstance(statistic, Statistic) and pooled.is_constant:
            statistic.without_evidence()
        return statistic

    def _pool(self, samples: Samples, seed: int, runner: Runner) -> Pooled:
        samples.require(self._fewest_rows, type(self).__name__)
        count = 1 if self.method == "asymptotic" else int(self.n_permutations) + 1
        return Pooled(samples, Chance(seed, samples.m, samples.n, count), runner)

    def _fit(
        self, X: Any, Y: Any, labelled: bool, seed: int, runner: Runner
    ) -> Attributes:
        pooled = self._pool(self._read(X, Y, labelled), seed, runner)
        return self._conclude(self._prepare(pooled), pooled)

    def _conclude(
        self, statistic: Statistic | Combination, pooled: Pooled
    ) -> Attributes:
        labellings = pooled.chance.labellings(pooled.runner)
        fitted = calibrate(statistic, labellings, self.method, int(self.n_permutations))
        return self._describe(fitted | statistic.describe(), pooled)

    def _describe(self, fitted: Attributes, pooled: Pooled) -> Attributes:
        """Add the attributes that follow from the samples and their scores."""
        samples, scores = pooled.samples, fitted["sample_scores_"]
        if "symmetry_stats_" not in fitted:
            fitted["symmetry_stats_"] = symmetry_of(scores, pooled)
        if "_column_" not in fitted:
            fitted["_column_"] = telling_column(pooled)
        labels = np.arange(2, dtype=np.int8).repeat((samples.m, samples.n))
        fitted |= {
            "sample_scores_": samples.in_input_order(scores, np.nan),
            "sample_labels_": samples.in_input_order(labels, -1),
            "n_samples_": (samples.m, samples.n),
            "classes_": samples.classes,
            "_sample_names_": samples.names,
        }
        return fitted | feature_attributes(samples.data.shape[1], samples.columns)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        # Not a classifier, but this is how scikit-learn says "two classes".
        tags.classifier_tags = ClassifierTags(multi_class=False)
        tags.input_tags.sparse = not self._pairwise()
        tags.input_tags.pairwise = self._pairwise()
        tags.input_tags.allow_nan = self.nan_policy == "omit"
        return tags


def last_step(estimator: Any) -> Any:
    return estimator[-1] if isinstance(estimator, Pipeline) else estimator


TEST_OR_PIPELINE = Constraint(
    "a two-sample test, or a Pipeline that ends in one",
    lambda value: isinstance(last_step(value), BaseTwoSampleTest),
)
