"""A search over parameters that pays for its own choice."""

from collections.abc import Hashable, Mapping, Sequence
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
    holding,
    last_step,
    member_statistic,
    result_for,
    run_test,
    with_shared_parameters,
)
from .._calibration.combination import MinP
from .._calibration.multiplicity import member_results, ranking
from .._calibration.resampled import Resampled
from .._calibration.statistic import Description
from .._explain.result import Result
from .._input.declaration import declares_parameters
from .._input.parameters import check_parameters, instance, parameter, seeded
from .._input.raw import raw_features, transformed
from .._input.reader import Reader
from .._input.samples import Samples
from .._parallel import Runner
from .._statistics.pooled import PooledData
from .._typing import Attributes
from .._words import remarks

#: One candidate's parameters, as ``ParameterGrid`` gives them.
Params = dict[str, Any]


def _has_transformers(estimator: Any) -> bool:
    return isinstance(estimator, Pipeline) and len(estimator) > 1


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
        if _has_transformers(self.estimator) or not isinstance(test, BaseTwoSampleTest):
            return Reader(self.nan_policy, raw=True)
        return with_shared_parameters(test, self)._reader()

    def _prefers_bundles(self, samples: Samples) -> bool:
        if _has_transformers(self.estimator):
            return False
        tests = [last_step(self._candidate(params, seed=0)) for params in self._grid()]
        for test in tests:
            check_parameters(test)
        return all(test._prefers_bundles(samples) for test in tests)

    def findings(self, alpha: float) -> list[str]:
        has_transformers = _has_transformers(self.estimator)
        return remarks.best_candidate(self.best_params_, has_transformers)

    def _grid(self) -> list[Params]:
        """List each candidate's parameters, and refuse a grid that is bad or empty."""
        try:
            grid = list(ParameterGrid(self.param_grid))
        except TypeError as error:
            raise ValueError(f"The 'param_grid' parameter is bad: {error}") from error
        if not grid:
            raise ValueError("The 'param_grid' parameter holds no candidate.")
        return grid

    def _candidate(self, params: Params, seed: int) -> Any:
        """Clone and seed the estimator, with these and the shared parameters."""
        candidate = clone(self.estimator).set_params(**clone(params, safe=False))
        test = last_step(candidate)
        if not isinstance(test, BaseTwoSampleTest):
            raise ValueError(f"With {params}, the last step is no two-sample test.")
        prefix = "" if test is candidate else f"{_name_of_test(candidate)}__"
        for name in SHARED_PARAMETERS:
            if prefix + name in params:
                raise ValueError(
                    f"All candidates share {name!r}: set it on TwoSampleSearch, "
                    "not in param_grid."
                )
            setattr(test, name, getattr(self, name))
        test.random_state = seed
        return seeded(candidate, seed)

    def _prepare_samples(self, pooled: PooledData) -> MinP:
        if _has_transformers(self.estimator):
            raise ValueError(
                "A search over a Pipeline cannot be a member of another test. Put the "
                "other test at the end of the Pipeline instead."
            )
        grid = self._grid()
        candidates = [self._candidate(params, pooled.streams.seed) for params in grid]
        return _smallest_pvalue(grid, candidates, [pooled] * len(grid))

    def _test(self, samples: Samples, seed: int, runner: Runner) -> Result:
        """Run the search, after fitting a pipeline's transformers on the pooled rows.

        Input that is meant for transformers is left unread, and so has a width of 0
        here. Any other input takes the usual way, through ``_prepare_samples``.
        """
        # Inside PostHocTest the rows have been read already, and a pipeline is refused.
        if samples.width > 0:
            return super()._test(samples, seed, runner)
        grid = self._grid()
        candidates = [self._candidate(params, seed) for params in grid]
        test_name = _name_of_test(self.estimator)
        outputs, places = _transform(samples, grid, candidates, test_name, seed)

        def prepare(pooled: PooledData) -> MinP:
            views = [_with_columns_of(each, pooled.raw, outputs[0]) for each in outputs]
            return _smallest_pvalue(grid, candidates, [views[k] for k in places])

        result = run_test(self, prepare, outputs[0], seed, runner)
        # The features that came in are those before the transformers.
        attributes = {
            name: value
            for name, value in result.others.items()
            if name not in ("n_features_in_", "feature_names_in_")
        }
        return result._replace(others=attributes | raw_features(samples))


def _name_of_test(pipeline: Pipeline) -> str:
    name, _ = pipeline.steps[-1]
    return name


def _transform(
    samples: Samples,
    grid: list[Params],
    candidates: list[Pipeline],
    test_name: str,
    seed: int,
) -> tuple[list[Samples], list[int]]:
    """Fit the candidates' transformers on the pooled rows, and read what they put out.

    Candidates that differ only in the test share their fitted transformers. The result
    is the distinct transformed samples, and each candidate's place among them.
    """
    outputs: list[Samples] = []
    fitted: list[Pipeline] = []
    place_by_key: dict[Hashable, int] = {}
    places = []
    for params, candidate in zip(grid, candidates, strict=True):
        reader = candidate[-1]._reader()
        # Values need not be hashable, and the grid repeats the very same objects.
        of_transformers = tuple(
            (name, id(value))
            for name, value in params.items()
            if name.partition("__")[0] != test_name
        )
        key = reader, of_transformers
        if key not in place_by_key:
            place_by_key[key] = len(outputs)
            outputs.append(transformed(samples, candidate, reader, seed))
            fitted.append(candidate)
        place = place_by_key[key]
        candidate.steps[:-1] = fitted[place].steps[:-1]
        places.append(place)
    return outputs, places


def _with_columns_of(
    samples: Samples, pooled: PooledData, unarranged: Samples
) -> PooledData:
    """Give the pooled data with another candidate's columns, from ``samples``.

    ``pooled`` was made from ``unarranged``, whose rows the design may have reordered or
    dropped. The same is done to those of ``samples``.
    """
    if not np.array_equal(samples.rows, unarranged.rows):
        raise ValueError(
            "The candidates leave different rows incomplete, so they cannot share "
            "labellings. Drop or impute the missing values first."
        )
    place_of_input_row = samples.in_input_order(np.arange(len(samples.rows)), -1)
    arranged = samples.among(place_of_input_row[pooled.samples.rows])
    return pooled.with_samples(
        replace(
            pooled.samples,
            table=arranged.table,
            precomputed_rows=arranged.precomputed_rows,
        )
    )


def _smallest_pvalue(
    grid: list[Params], candidates: list[Any], views: list[PooledData]
) -> MinP:
    """Make the statistic that is the smallest of the candidates' p-values.

    The three lists have one entry for each candidate: its parameters, its estimator,
    and the pooled rows as its transformers put them out. The description is that of the
    best candidate, with the search's own attributes.
    """
    tests = [last_step(candidate) for candidate in candidates]
    statistics = [
        member_statistic(tests[k], views[k])
        for k in views[0].runner.timed(range(len(tests)))
    ]

    def describe(resampled: Sequence[Resampled]) -> Description:
        best = int(ranking(resampled)[0])
        description = statistics[best].description(resampled[best])
        inference = resampled[best].inference()
        result = result_for(tests[best], inference, description, views[best])
        attributes = {
            "best_index_": best,
            "best_params_": grid[best],
            "best_estimator_": _with_result(candidates[best], result),
            "results_": _columns_of_parameters(grid) | member_results(resampled),
        }
        return replace(
            description,
            attributes=attributes,
            column=result.explanation.column,
            # The labels chose among the candidates, if there were several.
            is_label_independent=description.is_label_independent and len(grid) == 1,
        )

    return MinP(statistics, np.full(len(grid), 1 / len(grid)), describe)


def _columns_of_parameters(grid: list[Params]) -> Attributes:
    """Give the columns ``params`` and ``param_<name>`` of ``results_``."""
    columns: Attributes = {"params": grid}
    for name in sorted({name for params in grid for name in params}):
        columns[f"param_{name}"] = [params.get(name) for params in grid]
    return columns


def _with_result(candidate: Any, result: Result) -> Any:
    """Give a copy of the candidate, whose test is fitted with this result."""
    test = holding(last_step(candidate), result)
    # Alone, "auto" might choose a closed form, and a refit would give another p-value.
    # No method is named for the bootstrap or for bundles, so with those it stays.
    if result.method != "bootstrap" and result.bundle_size == 1:
        test.method = result.method
    if not isinstance(candidate, Pipeline):
        return test
    steps = [*candidate.steps[:-1], (_name_of_test(candidate), test)]
    return copy(candidate).set_params(steps=steps)
