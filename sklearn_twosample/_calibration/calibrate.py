"""Choose the null distribution, and set the observed statistic against it."""

from collections.abc import Iterable
from contextlib import ExitStack

from tqdm import tqdm

from .._chance import Chance
from .._design.batch import Batch
from .._design.design import Design
from .._design.labellings import Labellings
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
    labellings: Labellings,
    method: str,
    n_permutations: int | str,
    chance: Chance,
) -> Attributes:
    """The statistic, p-value, z-score, method and null distribution."""
    if isinstance(statistic, Statistic) and (
        found := _in_closed_form(statistic, labellings, method)
    ):
        if not statistic.draws_too or method == "asymptotic":
            return found
        count = 999 if isinstance(n_permutations, str) else n_permutations
        is_whole = method == "exact" and labellings.count(at_most=MOST_SPLITS)
        drawn = _resample(
            statistic, labellings, "exact" if is_whole else "auto", count, chance
        )
        return found | {key: drawn[key] for key in ("zscore_", "null_distribution_")}
    if method == "asymptotic" and statistic.asymptotic is None:
        raise ValueError(
            "method='asymptotic' is not available for this statistic and these data. "
            "Use method='permutation'."
        )
    return _resample(statistic, labellings, method, n_permutations, chance)


def _resample(
    statistic: Statistic | Combination,
    labellings: Labellings,
    method: str,
    n_permutations: int | str,
    chance: Chance,
) -> Attributes:
    most = _STAGES[-1] if isinstance(n_permutations, str) else int(n_permutations) + 1
    if method == "exact" or (method == "auto" and labellings.count(at_most=most)):
        return _by_enumeration(statistic, labellings)
    way = "bootstrap" if labellings.design.is_weighted else "permutation"
    if isinstance(n_permutations, str):
        return _in_stages(statistic, labellings, way, chance)
    _record(statistic, labellings.batches(most), most, labellings)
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
    statistic: Statistic, labellings: Labellings, method: str
) -> Attributes | None:
    nulls = {"exact": statistic.exact, "asymptotic": statistic.asymptotic}
    if not (statistic.auto if method == "auto" else nulls.get(method)):
        return None
    observed = float(statistic.evaluate(labellings.numbered(0, 1))[0])
    if method == "auto" and statistic.auto:
        method = statistic.auto(observed) or method
    null = nulls.get(method)
    if null and (verdict := null(observed)):
        return verdict.attributes(observed, method)
    if method == "asymptotic":
        warn(
            "The estimated variance of the statistic is not positive, so there is no "
            "asymptotic p-value; using method='permutation' instead."
        )
    return None


def _by_enumeration(
    statistic: Statistic | Combination, labellings: Labellings
) -> Attributes:
    count = labellings.count(at_most=MOST_SPLITS)
    if count is None:
        raise ValueError(
            f"method='exact' would go through more than {MOST_SPLITS:,} splits of "
            f"these {labellings.design.size:,} rows. Use method='permutation', whose "
            "p-value is valid too."
        )
    labellings.planned = count
    _record(statistic, labellings.every(count), count, labellings)
    return statistic.collect("exact").attributes()


def _in_stages(
    statistic: Statistic | Combination, labellings: Labellings, way: str, chance: Chance
) -> Attributes:
    done = 0
    for stage in _STAGES:
        _record(statistic, labellings.batches(stage, done), stage - done, labellings)
        resampled, done = statistic.collect(way), stage
        if resampled.as_extreme >= ENOUGH_EXTREME:
            break
    fitted = resampled.attributes()
    if fitted["pvalue_"] > _TAIL_BEGINS or way == "bootstrap":
        return fitted
    # The depth of the climb is not known; the z-score gives a rough idea of it.
    depth = min(1.0, fitted["zscore_"] / 100)
    labellings.runner.expect_again(depth * most_labellings() / labellings.planned)
    tail = statistic.tail(labellings, chance.generator("tail"))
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
    labellings: Labellings,
) -> None:
    with ExitStack() as stack:
        if verbose := labellings.runner.verbose:
            bar = stack.enter_context(tqdm(desc="labellings", total=count))
        for batch in batches:
            statistic.record(batch)
            batch.shared.clear()
            if verbose:
                bar.update(len(batch))
