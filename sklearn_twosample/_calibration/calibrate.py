"""Choose the null distribution, and set the observed statistic against it."""

from collections.abc import Iterable
from contextlib import ExitStack

from tqdm import tqdm

from .._design.batch import Batch
from .._design.design import Design
from .._design.resampler import Resampler
from .._random import RandomStreams
from .._typing import Attributes
from .._warnings import warn
from .statistic import Combination, Statistic
from .tails import most_labellings

MOST_SPLITS = 10_000_000
#: With ``n_permutations="auto"``, the counts of labellings at which a fit may stop.
_STAGES = 40, 80, 160, 320, 640, 1250, 2500, 5000, 10_000
#: It does once this many are as extreme as the observed one. The bar on the p-value
#: falls from stage to stage, which keeps every level exact.
ENOUGH_EXTREME = 16
#: Splitting only refines a p-value that is no larger than this already.
_TAIL_BEGINS = 0.001


def calibrate(
    statistic: Statistic | Combination,
    resampler: Resampler,
    method: str,
    n_permutations: int | str,
    streams: RandomStreams,
) -> Attributes:
    """The statistic, p-value, z-score, method and null distribution."""
    if isinstance(statistic, Statistic) and (
        found := _in_closed_form(statistic, resampler, method)
    ):
        if not statistic.draws_too or method == "asymptotic":
            return found
        count = 999 if isinstance(n_permutations, str) else n_permutations
        is_whole = method == "exact" and resampler.count(at_most=MOST_SPLITS)
        drawn = _resample(
            statistic, resampler, "exact" if is_whole else "auto", count, streams
        )
        return found | {key: drawn[key] for key in ("zscore_", "null_distribution_")}
    if method == "asymptotic" and statistic.asymptotic is None:
        raise ValueError(
            "method='asymptotic' is not available for this statistic and these data. "
            "Use method='permutation'."
        )
    return _resample(statistic, resampler, method, n_permutations, streams)


def _resample(
    statistic: Statistic | Combination,
    resampler: Resampler,
    method: str,
    n_permutations: int | str,
    streams: RandomStreams,
) -> Attributes:
    most = _STAGES[-1] if isinstance(n_permutations, str) else int(n_permutations) + 1
    if method == "exact" or (method == "auto" and resampler.count(at_most=most)):
        return _by_enumeration(statistic, resampler)
    way = "bootstrap" if resampler.design.is_weighted else "permutation"
    if isinstance(n_permutations, str):
        return _in_stages(statistic, resampler, way, streams)
    _record(statistic, resampler.batches(most), most, resampler)
    return statistic.collect(way).attributes()


def check_method(method: str, design: Design) -> None:
    if design.is_weighted and method in ("exact", "asymptotic"):
        raise ValueError(
            f"method={method!r} is not available with weights, which need a bootstrap. "
            "Use method='auto'."
        )
    if method == "asymptotic" and (design.keywords or design.count > 2):
        obstacle = " and ".join(design.keywords) or f"{design.count} samples"
        obstacle = obstacle.replace("groups", "groups or paired rows")
        raise ValueError(
            f"method='asymptotic' assumes two samples of independent rows, so it is "
            f"not available with {obstacle}. Use method='permutation', with "
            "n_permutations='auto' for very small p-values."
        )


def _in_closed_form(
    statistic: Statistic, resampler: Resampler, method: str
) -> Attributes | None:
    nulls = {"exact": statistic.exact, "asymptotic": statistic.asymptotic}
    if not (statistic.auto if method == "auto" else nulls.get(method)):
        return None
    observed = float(statistic.evaluate(resampler.numbered(0, 1))[0])
    if method == "auto" and statistic.auto:
        method = statistic.auto(observed) or method
    null = nulls.get(method)
    if null and (significance := null(observed)):
        return significance.attributes(observed, method)
    if method == "asymptotic":
        warn(
            "The estimated variance of the statistic is not positive, so there is no "
            "asymptotic p-value; using method='permutation' instead."
        )
    return None


def _by_enumeration(
    statistic: Statistic | Combination, resampler: Resampler
) -> Attributes:
    count = resampler.count(at_most=MOST_SPLITS)
    if count is None:
        raise ValueError(
            f"method='exact' would go through more than {MOST_SPLITS:,} splits of "
            f"these {resampler.design.size:,} rows. Use method='permutation', whose "
            "p-value is valid too."
        )
    resampler.planned = count
    _record(statistic, resampler.every(count), count, resampler)
    return statistic.collect("exact").attributes()


def _in_stages(
    statistic: Statistic | Combination,
    resampler: Resampler,
    way: str,
    streams: RandomStreams,
) -> Attributes:
    done = 0
    for stage in _STAGES:
        _record(statistic, resampler.batches(stage, done), stage - done, resampler)
        resampled, done = statistic.collect(way), stage
        if resampled.as_extreme >= ENOUGH_EXTREME:
            break
    fitted = resampled.attributes()
    if fitted["pvalue_"] > _TAIL_BEGINS or way == "bootstrap":
        return fitted
    # The depth of the climb is not known; the z-score gives a rough idea of it.
    depth = min(1.0, fitted["zscore_"] / 100)
    resampler.runner.expect_again(depth * most_labellings() / resampler.planned)
    tail = statistic.tail(resampler, streams.generator("tail"))
    pvalue = min(tail.pvalue, _TAIL_BEGINS)
    return fitted | {
        "pvalue_": pvalue,
        "pvalue_error_": pvalue * tail.error,
        "_tail_": "floor" if tail.is_floor else "estimate",
    }


def _record(
    statistic: Statistic | Combination,
    batches: Iterable[Batch],
    count: int,
    resampler: Resampler,
) -> None:
    with ExitStack() as stack:
        if verbose := resampler.runner.verbose:
            bar = stack.enter_context(tqdm(desc="labellings", total=count))
        for batch in batches:
            statistic.record(batch)
            batch.shared.clear()
            if verbose:
                bar.update(len(batch))
