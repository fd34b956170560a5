"""Choose the null distribution, and set the observed statistic against it."""

from contextlib import ExitStack

from tqdm import tqdm

from .._typing import Attributes
from .._warnings import warn
from .labellings import Labellings
from .statistic import Combination, Statistic

MOST_SPLITS = 10_000_000


def calibrate(
    statistic: Statistic | Combination,
    labellings: Labellings,
    method: str,
    n_permutations: int,
) -> Attributes:
    """The statistic, p-value, z-score, method and null distribution."""
    if method == "auto":
        few_splits = labellings.n_splits(at_most=n_permutations + 1)
        method = statistic.auto or ("exact" if few_splits else "permutation")
    null = {"exact": statistic.exact, "asymptotic": statistic.asymptotic}.get(method)
    if null is not None:
        assert isinstance(statistic, Statistic)
        observed = float(statistic.evaluate(next(labellings.batches(1)))[0])
        if verdict := null(observed):
            return verdict.attributes(observed, method)
        warn(
            "The estimated variance of the statistic is not positive, so there is no "
            "asymptotic p-value; using method='permutation' instead."
        )
        method = "permutation"
    elif method == "asymptotic":
        raise ValueError(
            "method='asymptotic' is not available for this statistic and these data. "
            "Use method='permutation'."
        )

    every_split = method == "exact"
    count = labellings.n_splits(MOST_SPLITS) if every_split else n_permutations + 1
    if count is None:
        raise ValueError(
            f"method='exact' would go through more than {MOST_SPLITS:,} splits of "
            f"{labellings.m} and {labellings.n} rows. Use method='permutation', whose "
            "p-value is valid too."
        )
    with ExitStack() as stack:
        if verbose := labellings.runner.verbose:
            bar = stack.enter_context(tqdm(desc="labellings", total=count))
        for batch in labellings.batches(count, every_split=every_split):
            statistic.record(batch)
            if verbose:
                bar.update(len(batch))
    return statistic.collect(every_split).attributes()
