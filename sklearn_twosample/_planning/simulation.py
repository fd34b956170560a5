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
    inherited = parameters.constraints_of(BaseTwoSampleTest)
    rules = {"test": TEST_OR_PIPELINE, "sampler": _SAMPLER, "n_repeats": integer(1)}
    common = {name: inherited[name] for name in ("n_jobs", "random_state", "verbose")}
    check("rejection_rate", locals(), **rules, alpha=parameters.PROPORTION, **common)
    shared = test, sampler, integer_seed(random_state)
    repeats = spans(n_repeats, _REPEATS_PER_PIECE)
    # Small fits are mostly Python, so threads would wait for each other.
    with Runner(n_jobs, verbose, prefer="processes", warns=False) as runner:
        pieces = runner.map(_pvalues, shared, repeats, "repeats, in tens")
        rate = float(np.mean(np.concatenate(list(pieces)) <= alpha))
    return RejectionRate(rate, (rate * (1 - rate) / n_repeats) ** 0.5)


def _pvalues(test: Any, sampler: Any, seed: int, repeats: slice) -> list[float]:
    by_name = "random_state" in signature(sampler).parameters
    pvalues = []
    for repeat in range(repeats.start, repeats.stop):
        rng = np.random.default_rng([seed, repeat])
        X, Y, *rest = sampler(random_state=rng) if by_name else sampler(rng)
        design = dict(*rest)
        estimator, own_seed = clone(test), integer_seed(rng)
        last_step(estimator).random_state = own_seed
        if isinstance(estimator, Pipeline):
            X, Y, design = _for_pipeline(seeded(estimator, own_seed), X, Y, design)
        pvalues.append(last_step(estimator.fit(X, Y, **design)).pvalue_)
    return pvalues


def _for_pipeline(
    pipeline: Pipeline, X: Any, Y: Any, design: dict[str, Any]
) -> tuple[Any, Any, dict[str, Any]]:
    """Pooled rows and labels, and the design in their order and for the last step."""
    samples = Reader("omit", raw=True).read(X, Y, Keywords(**design))
    if len(samples.source) == 2:
        X, Y = pool(*(part.data for part in samples.source))
        order = np.argsort(np.argsort(Y, kind="stable"))
    else:
        X = native(samples.source[0].data)
        order = samples.in_input_order(np.arange(len(samples.rows)), 0)
    is_routed = get_config()["enable_metadata_routing"]
    prefix = "" if is_routed else f"{pipeline.steps[-1][0]}__"
    variables = vars(samples.variables.rows(order)) | {"align": samples.align}
    variables["covariates"] = samples.covariates and samples.covariates.rows(order)
    return X, Y, {prefix + name: v for name, v in variables.items() if v is not None}
