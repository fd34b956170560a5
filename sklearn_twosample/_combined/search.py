"""A search over parameters that pays for its own choice."""

from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import MISSING, field, replace
from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.model_selection import ParameterGrid
from sklearn.pipeline import Pipeline

from .._base import (
    SHARED_PARAMETERS,
    TEST_OR_PIPELINE,
    BaseTwoSampleTest,
    last_step,
    member_statistic,
    run_test,
    with_shared_parameters,
)
from .._calibration.combination import MinP
from .._calibration.multiplicity import member_results, ranking
from .._calibration.resampled import Resampled
from .._calibration.statistic import Description
from .._explain.result import Result, result_of
from .._input.declaration import declares_parameters
from .._input.parameters import check_parameters, instance, parameter, seeded
from .._input.raw import raw_features, transformed
from .._input.reader import Reader
from .._input.samples import Samples
from .._parallel import Runner
from .._statistics.pooled import PooledData


def _transformers(estimator: Any) -> Pipeline | None:
    is_long = isinstance(estimator, Pipeline) and len(estimator) > 1
    return estimator[:-1] if is_long else None


@declares_parameters()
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

    supports_weights = True

    best_params_: dict[str, Any] = field(init=False)

    def _reader(self) -> Reader:
        test = last_step(self.estimator)
        if _transformers(self.estimator) or not isinstance(test, BaseTwoSampleTest):
            return Reader(self.nan_policy, raw=True)
        return with_shared_parameters(test, self)._reader()

    def _prefers_bundles(self, samples: Samples) -> bool:
        if _transformers(self.estimator) is not None:
            return False
        tests = list(map(last_step, self._candidates(0)[1]))
        for test in tests:
            check_parameters(test)
        return all(test._prefers_bundles(samples) for test in tests)

    def findings(self, alpha: float) -> list[str]:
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
        candidates = []
        for params in grid:
            candidate = clone(self.estimator).set_params(**clone(params, safe=False))
            test = last_step(candidate)
            if not isinstance(test, BaseTwoSampleTest):
                raise ValueError(f"With {params}, the last step is no two-sample test.")
            prefix = f"{candidate.steps[-1][0]}__" if test is not candidate else ""
            if fixed := [name for name in SHARED_PARAMETERS if prefix + name in params]:
                raise ValueError(
                    f"All candidates share {fixed[0]!r}: set it on TwoSampleSearch, "
                    "not in param_grid."
                )
            shared = {name: getattr(self, name) for name in SHARED_PARAMETERS}
            test.__dict__.update(shared, random_state=seed)
            candidates.append(seeded(candidate, seed))
        return grid, candidates

    def _prepare_samples(self, pooled: PooledData) -> MinP:
        if _transformers(self.estimator) is not None:
            raise ValueError(
                "A search over a Pipeline cannot be a member of another test. Put the "
                "other test at the end of the Pipeline instead."
            )
        grid, candidates = self._candidates(pooled.streams.seed)
        return _search(grid, candidates, [pooled] * len(grid))

    def _test(self, samples: Samples, seed: int, runner: Runner) -> Result:
        # Inside PostHocTest the rows have been read already, and a pipeline is refused.
        if samples.width:
            return super()._test(samples, seed, runner)
        grid, candidates = self._candidates(seed)
        test_step = self.estimator.steps[-1][0]
        made: dict[tuple[Any, ...], tuple[Samples, Pipeline]] = {}
        keys = []
        for params, candidate in zip(grid, candidates, strict=True):
            # Candidates that differ only in the test share their transformed rows.
            own = [name for name in params if name.partition("__")[0] != test_step]
            reader = candidate[-1]._reader()
            key = reader, *((name, id(params[name])) for name in own)
            if key not in made:
                made[key] = transformed(samples, candidate, reader, seed), candidate
            candidate.steps[:-1] = made[key][1].steps[:-1]
            keys.append(key)
        first = made[keys[0]][0]

        def prepare(pooled: PooledData) -> MinP:
            pools = {
                key: _beside(pooled.raw, first, own) for key, (own, _) in made.items()
            }
            return _search(grid, candidates, [pools[key] for key in keys])

        result = run_test(self, prepare, first, seed, runner)
        others = {k: v for k, v in result.others.items() if not k.endswith("_in_")}
        return result._replace(others=others | raw_features(samples))


def _beside(first: PooledData, original: Samples, samples: Samples) -> PooledData:
    if not np.array_equal(samples.rows, original.rows):
        raise ValueError(
            "The candidates leave different rows incomplete, so they cannot share "
            "labellings. Drop or impute the missing values first."
        )
    places = samples.in_input_order(np.arange(len(samples.rows)), -1)
    samples = samples.among(places[first.samples.rows])
    table, rows = samples.table, samples.precomputed_rows
    own = first.with_samples(replace(first.samples, table=table, precomputed_rows=rows))
    return own


def _search(
    grid: list[dict[str, Any]], candidates: list[Any], pools: list[PooledData]
) -> MinP:
    first, *rest = zip(map(last_step, candidates), pools, strict=True)
    # The first also does the work that they all share.
    members = [member_statistic(*first)]
    members += [member_statistic(*own) for own in pools[0].runner.timed(rest)]

    def describe(parts: Sequence[Resampled]) -> Description:
        best = int(ranking(parts)[0])
        own = members[best].description(parts[best])
        result = result_of(parts[best].inference(), own, pools[best])
        names = sorted({name for params in grid for name in params})
        columns = {f"param_{name}": [p.get(name) for p in grid] for name in names}
        attributes = {
            "best_index_": best,
            "best_params_": grid[best],
            "best_estimator_": _fitted(candidates[best], result),
            "results_": {"params": grid} | columns | member_results(parts),
        }
        own = replace(own, attributes=attributes, column=result.explanation.column)
        return own if len(grid) == 1 else replace(own, is_label_independent=False)

    return MinP(members, np.full(len(grid), 1 / len(grid)), describe)


def _fitted(candidate: Any, result: Result) -> Any:
    """A copy of the candidate, whose test holds the result."""
    test = copy(last_step(candidate))
    test.__dict__.update(result.attributes())
    if result.method != "bootstrap" and result.bundle_size == 1:
        test.method = result.method
    if not isinstance(candidate, Pipeline):
        return test
    *steps, (name, _) = candidate.steps
    return copy(candidate).set_params(steps=[*steps, (name, test)])
