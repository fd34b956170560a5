"""Choose the null distribution, and set the observed statistic against it."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

from tqdm import tqdm

from .._design.batch import Batch
from .._design.design import Design
from .._design.resampler import Resampler
from .._random import RandomStreams
from .._warnings import warn
from .combination import AnyStatistic, concatenated
from .resampled import SMALLEST, Inference, Resampled
from .statistic import Description, Statistic

MOST_SPLITS = 10_000_000
#: With ``n_permutations="auto"``, the counts of labellings at which a fit may stop.
_STAGES = 40, 80, 160, 320, 640, 1250, 2500, 5000, 10_000
#: It stops once this many are as extreme as the observed one, which keeps every level
#: exact (Besag and Clifford, 1991).
ENOUGH_EXTREME = 16
#: Splitting only refines a p-value that is no larger than this already.
_TAIL_BEGINS = 0.001


def calibrate(
    statistic: AnyStatistic,
    resampler: Resampler,
    method: str,
    n_permutations: int | str,
    streams: RandomStreams,
) -> tuple[Inference, Description]:
    method = _available(method, statistic, resampler)
    if isinstance(statistic, Statistic) and (
        found := _in_closed_form(statistic, resampler, method)
    ):
        if statistic.closed_forms.draws_too and method != "asymptotic":
            count = 999 if isinstance(n_permutations, str) else n_permutations
            is_whole = method == "exact" and resampler.count(at_most=MOST_SPLITS)
            way = "exact" if is_whole else "auto"
            drawn = _resample(statistic, resampler, way, count).inference()
            null = drawn.null_distribution
            found = found._replace(zscore=drawn.zscore, null_distribution=null)
        return _with_bounds(found, statistic, resampler), statistic.describe()
    resampled = _resample(statistic, resampler, method, n_permutations)
    found = resampled.inference()
    may_go_on = isinstance(n_permutations, str) and found.method == "permutation"
    if may_go_on and found.pvalue <= _TAIL_BEGINS:
        tail = statistic.tail(resampled, streams.generator("tail"))
        p, kind = (
            min(tail.pvalue, _TAIL_BEGINS),
            "floor" if tail.is_floor else "estimate",
        )
        found = found._replace(pvalue=p, pvalue_error=p * tail.error, tail=kind)
        resampled = replace(resampled, tail=tail)
    return _with_bounds(found, statistic, resampler), statistic.description(resampled)


def _available(method: str, statistic: AnyStatistic, resampler: Resampler) -> str:
    """The method; or "permutation", if it takes unequal labellings to be as likely."""
    is_adjusted_limit = method == "asymptotic" and statistic.restrictions.is_adjusted
    if resampler.log_odds is None or is_adjusted_limit:
        return method
    if method in ("exact", "asymptotic"):
        warn(
            "Under these covariates the labellings are not equally likely, so they are "
            "drawn by their chances; using method='permutation' instead."
        )
    return "permutation"


def _with_bounds(found: Inference, statistic: Any, resampler: Resampler) -> Inference:
    """With what the test could not have seen."""
    direction = statistic.direction
    tails = 1 + getattr(statistic, "two_tailed", False)
    least = tails * resampler.least_pvalue(two_sided=tails == 1 and not direction)
    return found._replace(least_pvalue=min(1.0, least), direction=direction)


def check_method(method: str, design: Design, test: object) -> None:
    if design.is_weighted and method in ("exact", "asymptotic"):
        raise ValueError(
            f"method={method!r} is not available with weights, which need a bootstrap. "
            "Use method='auto'."
        )
    is_for_pairs = getattr(test, "statistic", None) == "signed_rank"
    if method == "asymptotic" and not (design.is_exchangeable or is_for_pairs):
        obstacle = " and ".join(design.keywords) or f"{design.count} samples"
        obstacle = obstacle.replace("groups", "groups or paired rows")
        if design.projection is not None:
            obstacle = "covariates"
        raise ValueError(
            f"method='asymptotic' assumes two samples of independent rows, so it is "
            f"not available with {obstacle}. Use method='permutation', with "
            "n_permutations='auto' for very small p-values."
        )


def _in_closed_form(
    statistic: Statistic, resampler: Resampler, method: str
) -> Inference | None:
    forms = statistic.closed_forms
    nulls = {"exact": forms.exact, "asymptotic": forms.asymptotic}
    if method == "asymptotic" and forms.asymptotic is None:
        raise ValueError(
            "method='asymptotic' is not available for this statistic and these data. "
            "Use method='permutation'."
        )
    if not (forms.auto if method == "auto" else nulls.get(method)):
        return None
    observed = float(statistic.evaluate(resampler.observed)[0])
    if method == "auto" and forms.auto:
        method = forms.auto(observed) or method
    null = nulls.get(method)
    if null and (found := null(observed)):
        pvalue = min(1.0, max(float(found.pvalue), SMALLEST))
        return Inference(observed, pvalue, float(found.zscore), method)
    if method == "asymptotic":
        warn(
            "The estimated variance of the statistic is not positive, so there is no "
            "asymptotic p-value; using method='permutation' instead."
        )
    return None


def _resample(
    statistic: AnyStatistic,
    resampler: Resampler,
    method: str,
    n_permutations: int | str,
) -> Resampled:
    stages = _STAGES if isinstance(n_permutations, str) else (int(n_permutations) + 1,)
    if method == "exact" or (method == "auto" and resampler.count(at_most=stages[-1])):
        return _by_enumeration(statistic, resampler)
    draws, done = [], 0
    for stage in stages:
        draws += _draw(
            statistic, resampler.batches(stage, done), stage - done, resampler
        )
        resampled = statistic.collect(concatenated(draws), resampler, resampler.method)
        if resampled.as_extreme >= ENOUGH_EXTREME:
            break
        done = stage
    return resampled


def _by_enumeration(statistic: AnyStatistic, resampler: Resampler) -> Resampled:
    count = resampler.count(at_most=MOST_SPLITS)
    if count is None:
        raise ValueError(
            f"method='exact' would go through more than {MOST_SPLITS:,} splits of "
            f"these {resampler.design.size:,} rows. Use method='permutation', whose "
            "p-value is valid too."
        )
    resampler = replace(resampler, planned=count)
    draws = _draw(statistic, resampler.every(count), count, resampler)
    return statistic.collect(concatenated(draws), resampler, "exact")


def _draw(
    statistic: AnyStatistic, batches: Iterable[Batch], count: int, resampler: Resampler
) -> list[tuple[Any, ...]]:
    draws = []
    for batch in _with_bar(batches, count) if resampler.runner.verbose else batches:
        draws.append(statistic.draw(batch))
        batch.shared.clear()
    return draws


def _with_bar(batches: Iterable[Batch], count: int) -> Iterator[Batch]:
    with tqdm(desc="labellings", total=count) as bar:
        for batch in batches:
            yield batch
            bar.update(len(batch))
