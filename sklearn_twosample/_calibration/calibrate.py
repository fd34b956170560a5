"""Choose the null distribution, and set the observed statistic against it."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from tqdm import tqdm

from .._design.batch import Batch
from .._design.design import Design
from .._design.resampler import Resampler
from .._random import RandomStreams
from .._warnings import warn
from .combination import AnyStatistic, concatenated
from .resampled import SMALLEST, Inference, Resampled, Tail
from .statistic import Description, Draws, Statistic

#: ``method="exact"`` goes through at most this many *splits*, or distinct labellings.
#: Their values are stored, and then take 80 MB.
_MOST_SPLITS = 10_000_000
#: With ``n_permutations="auto"``, the counts of labellings at which a fit may stop.
_STAGES = 40, 80, 160, 320, 640, 1250, 2500, 5000, 10_000
#: Drawing stops after a stage if this many labellings are as extreme as the observed
#: one. The p-value stays valid at every level (Besag and Clifford, 1991).
ENOUGH_EXTREME = 16
#: A counted p-value that is no larger than this is refined by multilevel splitting.
TAIL_BEGINS = 0.001
#: The default of ``n_permutations``: with the observed labelling it makes 1,000, so a
#: p-value can reach 0.001. Under "auto", a closed form gets as many draws for its
#: ``null_distribution_``.
DEFAULT_PERMUTATIONS = 999


def calibrate(
    statistic: AnyStatistic,
    resampler: Resampler,
    method: str,
    n_permutations: int | str,
    streams: RandomStreams,
) -> tuple[Inference, Description]:
    """Give the statistic's p-value, and what it has to add to the fitted test.

    The p-value is from a closed form, if the statistic has one for this ``method``, and
    otherwise from draws. With ``n_permutations="auto"``, a very small one is then
    followed into the tail.
    """
    method = _valid_method(method, statistic, resampler)
    if isinstance(statistic, Statistic):
        inference = _in_closed_form(statistic, resampler, method)
        if inference is not None:
            if statistic.closed_forms.draws_too and method != "asymptotic":
                drawn = _draws_beside(statistic, resampler, method, n_permutations)
                inference = inference._replace(
                    zscore=drawn.zscore, null_distribution=drawn.null_distribution
                )
            return _with_limits(inference, statistic, resampler), statistic.describe()

    resampled = _resample(statistic, resampler, method, n_permutations)
    inference = resampled.inference()
    is_auto = isinstance(n_permutations, str)
    if (
        is_auto
        and inference.method == "permutation"
        and inference.pvalue <= TAIL_BEGINS
    ):
        tail = statistic.tail(resampled, streams.generator("tail"))
        inference = _with_tail(inference, tail)
        resampled = replace(resampled, tail=tail)
    inference = _with_limits(inference, statistic, resampler)
    return inference, statistic.description(resampled)


def check_method(method: str, design: Design, *, is_for_pairs: bool) -> None:
    """Refuse a ``method`` that the design rules out.

    A test that ``is_for_pairs`` has a closed form that allows for them.
    """
    if design.is_weighted and method in ("exact", "asymptotic"):
        raise ValueError(
            f"method={method!r} is not available with weights, which need a bootstrap. "
            "Use method='auto'."
        )
    if method == "asymptotic" and not (design.is_exchangeable or is_for_pairs):
        raise ValueError(
            f"method='asymptotic' assumes two samples of independent rows, so it is "
            f"not available with {_obstacle(design)}. Use method='permutation', with "
            "n_permutations='auto' for very small p-values."
        )


def _obstacle(design: Design) -> str:
    """Name what makes the design other than two samples of independent rows."""
    if design.projection is not None:
        return "covariates"
    if not design.keywords:
        return f"{design.count} samples"
    return " and ".join(
        "groups or paired rows" if keyword == "groups" else keyword
        for keyword in design.keywords
    )


def _valid_method(method: str, statistic: AnyStatistic, resampler: Resampler) -> str:
    """Give the method to use: the one asked for, or "permutation" in its place.

    Under covariates, labellings may have unequal chances, whereas the exact and
    asymptotic nulls assume equal ones. The labellings are then drawn at random, with a
    warning if one of those two was asked for. The exception is the asymptotic null of a
    statistic that adjusts for the covariates itself, which stays valid.
    """
    is_adjusted_limit = method == "asymptotic" and statistic.restrictions.is_adjusted
    if resampler.log_odds is None or is_adjusted_limit:
        return method
    if method in ("exact", "asymptotic"):
        warn(
            "Under these covariates the labellings are not equally likely, so they are "
            "drawn by their chances; using method='permutation' instead."
        )
    return "permutation"


def _in_closed_form(
    statistic: Statistic, resampler: Resampler, method: str
) -> Inference | None:
    """Give the inference from an exact or asymptotic null; None if draws are needed."""
    forms = statistic.closed_forms
    if method == "asymptotic" and forms.asymptotic is None:
        raise ValueError(
            "method='asymptotic' is not available for this statistic and these data. "
            "Use method='permutation'."
        )
    can_choose = method == "auto" and forms.auto is not None
    if not can_choose and forms.null_for(method) is None:
        return None

    observed = float(statistic.evaluate(resampler.observed)[0])
    if method == "auto" and forms.auto is not None:
        chosen = forms.auto(observed)
        if chosen is None:
            return None
        method = chosen
    null = forms.null_for(method)
    significance = None if null is None else null(observed)
    if significance is None:
        if method == "asymptotic":
            warn(
                "The estimated variance of the statistic is not positive, so there is "
                "no asymptotic p-value; using method='permutation' instead."
            )
        return None
    pvalue = min(1.0, max(float(significance.pvalue), SMALLEST))
    return Inference(observed, pvalue, float(significance.zscore), method)


def _draws_beside(
    statistic: Statistic, resampler: Resampler, method: str, n_permutations: int | str
) -> Inference:
    """Resample a statistic whose p-value is from a closed form, and give the inference.

    The caller takes only its z-score and its null distribution. If ``method="exact"``
    has too many labellings to go through, random ones are drawn and no error is raised.
    """
    if isinstance(n_permutations, str):
        n_permutations = DEFAULT_PERMUTATIONS
    if method != "exact" or resampler.count(at_most=_MOST_SPLITS) is None:
        method = "auto"
    return _resample(statistic, resampler, method, n_permutations).inference()


def _with_tail(inference: Inference, tail: Tail) -> Inference:
    """Put the p-value from multilevel splitting in the place of the counted one.

    It is kept at or under ``TAIL_BEGINS``, which the count has already shown it to be.
    """
    pvalue = min(tail.pvalue, TAIL_BEGINS)
    return inference._replace(
        pvalue=pvalue,
        pvalue_error=pvalue * tail.error,
        tail="floor" if tail.is_floor else "estimate",
    )


def _with_limits(
    inference: Inference, statistic: AnyStatistic, resampler: Resampler
) -> Inference:
    """Add what limits the test: its direction, and the design's smallest p-value."""
    if statistic.two_tailed:
        least = 2 * resampler.least_pvalue(two_sided=False)
    else:
        least = resampler.least_pvalue(two_sided=statistic.direction is None)
    return inference._replace(
        least_pvalue=min(1.0, least), direction=statistic.direction
    )


def _resample(
    statistic: AnyStatistic,
    resampler: Resampler,
    method: str,
    n_permutations: int | str,
) -> Resampled:
    """Evaluate the statistic under every split, or under random draws.

    ``method="auto"`` takes every split if they are no more than would be drawn. Random
    draws come in stages, and end with the first after which enough are extreme.
    """
    # The observed labelling is the first of the draws.
    stages = _STAGES if isinstance(n_permutations, str) else (int(n_permutations) + 1,)
    if method == "exact" or (method == "auto" and resampler.count(at_most=stages[-1])):
        return _by_enumeration(statistic, resampler)
    draws, n_drawn = [], 0
    for stop in stages:
        batches = resampler.batches(stop, n_drawn)
        draws += _draw(statistic, batches, stop - n_drawn, resampler.runner.verbose)
        resampled = statistic.collect(concatenated(draws), resampler, resampler.method)
        if resampled.as_extreme >= ENOUGH_EXTREME:
            break
        n_drawn = stop
    return resampled


def _by_enumeration(statistic: AnyStatistic, resampler: Resampler) -> Resampled:
    """Evaluate the statistic under every split, or refuse if they are too many."""
    count = resampler.count(at_most=_MOST_SPLITS)
    if count is None:
        raise ValueError(
            f"method='exact' would go through more than {_MOST_SPLITS:,} splits of "
            f"these {resampler.design.size:,} rows. Use method='permutation', whose "
            "p-value is valid too."
        )
    resampler = replace(resampler, planned=count)
    draws = _draw(statistic, resampler.every(count), count, resampler.runner.verbose)
    return statistic.collect(concatenated(draws), resampler, "exact")


def _draw(
    statistic: AnyStatistic, batches: Iterable[Batch], n_draws: int, verbose: int
) -> list[Draws]:
    """List what the statistic gives for each batch. ``n_draws`` is for the bar."""
    if verbose:
        batches = _with_bar(batches, n_draws)
    draws = []
    for batch in batches:
        draws.append(statistic.draw(batch))
        # The batch's views for other contrasts refer to this cache, and it to them, so
        # it would wait for the garbage collector.
        batch.shared.clear()
    return draws


def _with_bar(batches: Iterable[Batch], n_draws: int) -> Iterator[Batch]:
    """Yield the batches, under a progress bar that counts their draws."""
    with tqdm(desc="labellings", total=n_draws) as bar:
        for batch in batches:
            yield batch
            bar.update(len(batch))
