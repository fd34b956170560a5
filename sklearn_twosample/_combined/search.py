"""A search over parameters that pays for its own choice."""

from collections.abc import Mapping, Sequence
from dataclasses import MISSING, dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.model_selection import ParameterGrid
from sklearn.pipeline import Pipeline

from .._base import TEST_OR_PIPELINE, BaseTwoSampleTest, last_step
from .._calibration.multiplicity import member_results, ranking, refined_pvalues
from .._calibration.statistic import Combination, Resampled
from .._explain.evidence import described, inherited
from .._input.arguments import Arguments, read_arguments
from .._input.keywords import Keywords
from .._input.parameters import check_parameters, instance, parameter, seeded
from .._input.raw import RawRows
from .._input.samples import Samples
from .._parallel import Runner
from .._statistics.pooled import PooledData
from .._typing import Attributes


def _transformers(estimator: Any) -> Pipeline | None:
    is_long = isinstance(estimator, Pipeline) and len(estimator) > 1
    return estimator[:-1] if is_long else None


@dataclass(repr=False, eq=False)
class TwoSampleSearch(BaseTwoSampleTest):
    """Choose a test's parameters on the data, and keep the p-value valid.

    Every candidate is run on the same labellings, and the smallest p-value is set
    against its own permutation distribution. No rows are held out. See
    :ref:`pipelines`.

    Parameters
    ----------
    estimator : two-sample test, or Pipeline that ends in one
        A pipeline's transformers are fitted on the pooled rows, without the labels.
        This search's shared parameters take the place of the test's.
    param_grid : dict or list of dict
        As in :class:`~sklearn.model_selection.GridSearchCV`.
    {resampling_method}
    {shared_parameters}

    Attributes
    ----------
    statistic_ : float
        ``-log10`` of the smallest p-value, extrapolated where it beats every labelling.
    best_params_ : dict
        The candidate with the smallest p-value, and among those the largest z-score.
    best_index_ : int
        Its place in ``results_``.
    best_estimator_ : estimator
        That candidate, fitted. Its own p-value ignores the search: report this one's.
    results_ : dict of columns
        For each candidate: ``params``, ``param_<name>``, ``statistic``, ``pvalue``,
        ``adjusted_pvalue`` (Westfall-Young), ``zscore`` and ``rank``.
    sample_scores_ : ndarray of shape (n_rows,)
        Those of the best candidate.
    {shared_attributes}

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_twosample import AugustTest, TwoSampleSearch
    >>> x, y = np.random.default_rng(0).normal(size=(2, 100))
    >>> search = TwoSampleSearch(AugustTest(), {"depth": [1, 2]}, random_state=0)
    >>> search.fit(x, 3 * y).best_params_, search.pvalue_
    ({'depth': 2}, 0.001)
    """

    estimator: Any = parameter(MISSING, TEST_OR_PIPELINE)
    param_grid: Mapping[str, Any] | Sequence[Mapping[str, Any]] = parameter(
        MISSING, instance((Mapping, list), "a dict or a list of dicts")
    )

    _takes_weights = True

    best_params_: dict[str, Any] = field(init=False)

    def _arguments(
        self, X: Any, Y: Any, y: Any = None, keywords: Keywords | None = None
    ) -> Arguments:
        if _transformers(self.estimator) is None:
            return super()._arguments(X, Y, y, keywords)
        return read_arguments(X, Y, y, keywords, documents=True)

    def _nan_policy(self) -> str:
        test = clone(last_step(self.estimator))
        return test.set_params(nan_policy=self.nan_policy)._nan_policy()

    def _bundles(self, samples: Samples) -> bool:
        if _transformers(self.estimator) is not None:
            return False
        tests = list(map(last_step, self._candidates(0)[1]))
        for test in tests:
            check_parameters(test)
        return all(test._bundles(samples) for test in tests)

    def _pairwise(self) -> bool:
        test = last_step(self.estimator)
        is_test = isinstance(test, BaseTwoSampleTest)
        return is_test and _transformers(self.estimator) is None and test._pairwise()

    def _findings(self, alpha: float) -> list[str]:
        lines = [f"The strongest evidence is for {self.best_params_}."]
        if _transformers(self.estimator) is not None:
            lines.append("Any values below are those that its transformers put out.")
        return lines

    def _candidates(self, seed: int) -> tuple[list[dict[str, Any]], list[Any]]:
        try:
            grid = list(ParameterGrid(self.param_grid))
        except TypeError as error:
            raise ValueError(f"The 'param_grid' parameter is bad: {error}") from error
        if not grid:
            raise ValueError("The 'param_grid' parameter holds no candidate.")
        shared = self._shared_parameters()
        candidates = []
        for params in grid:
            candidate = clone(self.estimator).set_params(**clone(params, safe=False))
            test = last_step(candidate)
            if not isinstance(test, BaseTwoSampleTest):
                raise ValueError(f"With {params}, the last step is no two-sample test.")
            prefix = f"{candidate.steps[-1][0]}__" if test is not candidate else ""
            if fixed := [name for name in shared if prefix + name in params]:
                raise ValueError(
                    f"All candidates share {fixed[0]!r}: set it on TwoSampleSearch, "
                    "not in param_grid."
                )
            test.set_params(**shared | {"random_state": seed})
            candidates.append(seeded(candidate, seed))
        return grid, candidates

    def _of_samples(self, pooled: PooledData) -> Combination:
        if _transformers(self.estimator) is not None:
            raise ValueError(
                "A search over a Pipeline cannot be a member of another test. Put the "
                "other test at the end of the Pipeline instead."
            )
        grid, candidates = self._candidates(pooled.streams.seed)
        return _search(grid, candidates, [pooled] * len(grid))

    def _fit(self, arguments: Arguments, seed: int, runner: Runner) -> Attributes:
        if _transformers(self.estimator) is None:
            return super()._fit(arguments, seed, runner)
        return self._by_each_null(partial(self._fit_pipelines, arguments, seed, runner))

    def _fit_pipelines(
        self, arguments: Arguments, seed: int, runner: Runner, pools_variance: bool
    ) -> Attributes:
        rows = RawRows(arguments, self.nan_policy, seed)
        grid, candidates = self._candidates(seed)
        test_step = self.estimator.steps[-1][0]
        made: dict[tuple[Any, ...], tuple[Samples, Pipeline]] = {}
        keys = []
        for params, candidate in zip(grid, candidates, strict=True):
            # Candidates that differ only in the test share their transformed rows.
            own = [name for name in params if name.partition("__")[0] != test_step]
            precomputed = candidate[-1]._pairwise()
            key = precomputed, *((name, id(params[name])) for name in own)
            if key not in made:
                made[key] = (
                    rows.through(candidate, precomputed, self._nan_policy()),
                    candidate,
                )
            candidate.steps[:-1] = made[key][1].steps[:-1]
            keys.append(key)
        original = replace(made[keys[0]][0], pools_variance=pools_variance)
        first = self._pool(original, seed, runner)
        pools = {
            key: _beside(first, original, samples) for key, (samples, _) in made.items()
        }
        search = _search(grid, candidates, [pools[key] for key in keys])
        fitted = self._conclude(search, first)
        fitted.pop("feature_names_in_", None)
        del fitted["n_features_in_"]
        return fitted | rows.features()


def _beside(first: PooledData, original: Samples, samples: Samples) -> PooledData:
    if not np.array_equal(samples.rows, original.rows):
        raise ValueError(
            "The candidates leave different rows incomplete, so they cannot share "
            "labellings. Drop or impute the missing values first."
        )
    places = samples.in_input_order(np.arange(len(samples.rows)), -1)
    samples = replace(samples, pools_variance=original.pools_variance)
    return first.with_samples(samples.among(places[first.samples.rows]))


def _search(
    grid: list[dict[str, Any]], candidates: list[Any], pools: list[PooledData]
) -> Combination:
    tests = list(map(last_step, candidates))
    members = [test._prepare(pooled) for test, pooled in zip(tests, pools, strict=True)]

    def describe(parts: list[Resampled]) -> Attributes:
        best = int(ranking(parts)[0])
        test, own = tests[best], members[best].describe()
        fitted = described(parts[best].attributes() | own, pools[best])
        vars(test).update(fitted)
        if fitted["method_"] != "bootstrap" and fitted["bundle_size_"] == 1:
            test.method = fitted["method_"]
        names = sorted({name for params in grid for name in params})
        columns = {f"param_{name}": [p.get(name) for p in grid] for name in names}
        return {
            "best_index_": best,
            "best_params_": grid[best],
            "best_estimator_": candidates[best],
            "results_": {"params": grid} | columns | member_results(parts),
            "_column_": fitted["_column_"],
        } | inherited(own, is_chosen=len(grid) > 1)

    return Combination(
        members,
        np.full(len(grid), 1 / len(grid)),
        lambda parts: -np.log10(refined_pvalues(parts).min(axis=0)),
        describe,
    )
