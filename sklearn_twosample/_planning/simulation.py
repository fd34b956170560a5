"""Power or size by simulation."""

from collections.abc import Callable
from inspect import signature
from typing import Any, NamedTuple

import numpy as np
from sklearn import get_config
from sklearn.base import clone
from sklearn.pipeline import Pipeline

from .._base import TEST_OR_PIPELINE, BaseTwoSampleTest, last_step
from .._input import parameters
from .._input.containers import native
from .._input.keywords import Keywords
from .._input.parameters import Constraint, check, integer, integer_seed, seeded
from .._input.pooling import pool
from .._input.reader import Reader
from .._parallel import Runner, spans
from .._typing import Seed

#: Larger pieces hide more of joblib's overhead; smaller ones spread more evenly.
_REPEATS_PER_PIECE = 10
_SAMPLER = Constraint(
    "a callable that takes a random generator",
    lambda value: callable(value) and len(signature(value).parameters) > 0,
)


class RejectionRate(NamedTuple):
    """The share of simulated tests that rejected, and its standard error."""

    rate: float
    standard_error: float


def rejection_rate(
    test: Any,
    sampler: Callable[..., tuple[Any, ...]],
    *,
    n_repeats: int = 1000,
    alpha: float = 0.05,
    n_jobs: int | None = None,
    random_state: Seed = None,
    verbose: int = 0,
) -> RejectionRate:
    """Estimate a test's power, or its size, by simulation.

    Parameters
    ----------
    test : two-sample test, or Pipeline that ends in one
        It is cloned for each repeat, and the test gets a fresh ``random_state``.
    sampler : callable
        Returns ``X, Y``, or ``X, Y, design`` with a dict of ``fit``'s keywords. It
        gets a NumPy ``Generator``: as ``random_state`` if it has
        a parameter of that name, and otherwise as its one argument.
    n_repeats : int, default=1000
        The number of simulated data sets.
    alpha : float, default=0.05
        A p-value of at most this rejects.
    n_jobs : int, default=None
        The number of joblib workers. It never changes the result.
    random_state : int, Generator or RandomState, default=None
        With the same integer, different tests see the same data sets.
    verbose : int, default=0
        1 shows a progress bar.

    Returns
    -------
    rate : float
        The share of the data sets on which the test rejected.
    standard_error : float
        Its binomial standard error. The two come as a named tuple.

    Examples
    --------
    >>> from functools import partial
    >>> from sklearn_twosample import EnergyTest, rejection_rate
    >>> from sklearn_twosample.datasets import make_location_scale
    >>> sampler = partial(make_location_scale, 30, 4, shift=0.5)
    >>> power = rejection_rate(EnergyTest(), sampler, n_repeats=200, random_state=0)
    >>> round(power.rate, 1), round(power.standard_error, 2)
    (0.9, 0.02)
    """
    of_tests = parameters.constraints_of(BaseTwoSampleTest)
    check(
        "rejection_rate",
        locals(),
        test=TEST_OR_PIPELINE,
        sampler=_SAMPLER,
        n_repeats=integer(1),
        alpha=parameters.PROPORTION,
        n_jobs=of_tests["n_jobs"],
        random_state=of_tests["random_state"],
        verbose=of_tests["verbose"],
    )
    shared = test, sampler, integer_seed(random_state)
    repeats = spans(n_repeats, _REPEATS_PER_PIECE)
    # Small fits are mostly Python, so threads would wait for each other.
    with Runner(n_jobs, verbose, prefer="processes", warns=False) as runner:
        pieces = runner.map(_pvalues, shared, repeats, "repeats, in tens")
        rate = float(np.mean(np.concatenate(list(pieces)) <= alpha))
    return RejectionRate(rate, (rate * (1 - rate) / n_repeats) ** 0.5)


def _pvalues(test: Any, sampler: Any, seed: int, repeats: slice) -> list[float]:
    """Simulate a data set and fit a clone of the test, for each repeat in a slice.

    Returns one p-value for each repeat. A repeat's generator is seeded by ``seed`` and
    the repeat's number, so the result does not depend on how the repeats are shared
    among the workers.
    """
    takes_random_state = "random_state" in signature(sampler).parameters
    pvalues = []
    for repeat in range(repeats.start, repeats.stop):
        rng = np.random.default_rng([seed, repeat])
        X, Y, *extra = sampler(random_state=rng) if takes_random_state else sampler(rng)
        # The sampler may return the keywords of ``fit`` as a third item.
        design = dict(*extra)
        test_seed = integer_seed(rng)
        estimator = clone(test)
        last_step(estimator).random_state = test_seed
        if isinstance(estimator, Pipeline):
            estimator = seeded(estimator, test_seed)
            X, Y, design = _pipeline_arguments(estimator, X, Y, design)
        estimator.fit(X, Y, **design)
        pvalues.append(last_step(estimator).pvalue_)
    return pvalues


def _pipeline_arguments(
    pipeline: Pipeline, X: Any, Y: Any, design: dict[str, Any]
) -> tuple[Any, Any, dict[str, Any]]:
    """Return the pooled rows, the labels and the keywords that a pipeline's fit takes.

    X, Y and ``design`` are what the sampler returned: two samples, or pooled rows and
    their labels, and a dict of the keywords of ``fit``. Two samples are pooled, since a
    pipeline transforms its first argument alone. The design's values are put in the
    order of the returned rows, and the keywords are named so that the pipeline passes
    them to its last step.
    """
    samples = Reader("omit", raw=True).read(X, Y, Keywords(**design))
    # ``places`` has the place in ``samples`` of each row that the pipeline gets.
    if len(samples.source) == 2:
        rows, labels = pool(samples.source[0].data, samples.source[1].data)
        places = np.argsort(np.argsort(labels, kind="stable"))
    else:
        rows, labels = native(samples.source[0].data), Y
        places = samples.in_input_order(np.arange(len(samples.rows)), omitted=0)
    variables = samples.variables.rows(places)
    keywords = {
        "strata": variables.strata,
        "groups": variables.groups,
        "weights": variables.weights,
        "align": samples.align,
        "covariates": samples.covariates.rows(places) if samples.covariates else None,
    }
    is_routed = get_config()["enable_metadata_routing"]
    last_name, _ = pipeline.steps[-1]
    prefix = "" if is_routed else f"{last_name}__"
    given = {
        prefix + name: value for name, value in keywords.items() if value is not None
    }
    return rows, labels, given
