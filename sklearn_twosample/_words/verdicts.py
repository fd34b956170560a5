"""Whether the samples differ, how sure that is, and what a "no" does not mean."""

import math
from collections.abc import Sequence

from .._compare.sides import BlockKind
from .._input.names import shortened
from .text import listed
from .values import effect_text
from .voices import blocks_name

THE_REPORT = "The report"
TOO_FEW_ROWS = "There are too few rows to say how they differ."
NOTHING_STANDS_OUT = "No single way in which they differ stands out from chance."
EVEN_SO = "Even so, a separate search for rare values does find a difference."


def verdict(
    subject: str,
    differs: bool,
    names: Sequence[str],
    sizes: Sequence[int],
    alpha: float,
) -> str:
    """The first sentence of a summary."""
    finds = "a difference" if differs else "no evidence of a difference"
    if len(sizes) == 2:
        first, second = (
            f"{shortened(name)} ({size:,} rows)"
            for name, size in zip(names, sizes, strict=True)
        )
        samples = f"between {first} and {second}"
    else:
        rows = f"{min(sizes):,}"
        if max(sizes) > min(sizes):
            rows += f" to {max(sizes):,}"
        samples = f"among {len(sizes)} samples (of {rows} rows)"
    return f"{subject} finds {finds} {samples} at level {alpha:g}."


def computed_pvalue(pvalue: float, method: str) -> str:
    """For an exact or an asymptotic p-value."""
    if pvalue < 1e-300:
        return f"p < 1e-300 ({method})."
    return f"p = {pvalue:.3g} ({method})."


def far_tail_pvalue(pvalue: float, error: float, is_floor: bool) -> str:
    """Return the sentence for a p-value from multilevel splitting.

    ``error`` is its standard error. Two of those on the log scale are quoted as a
    factor. With ``is_floor``, the splitting stopped at its limit, and the p-value is
    only a bound.
    """
    if is_floor:
        return f"p < {pvalue:.3g}, the floor of multilevel splitting."
    factor = math.exp(2 * error / pvalue)
    precision = f"to within a factor of {factor:.2g}"
    return f"p = {pvalue:.3g} by multilevel splitting ({precision})."


def resampled_pvalue(
    pvalue: float, error: float, alpha: float, method: str, n_draws: int, is_auto: bool
) -> str:
    """Return the sentence for a p-value from permutations or bootstrap draws.

    ``error`` is its Monte Carlo error. The sentence also says so if the p-value is the
    smallest that ``n_draws`` can give, or is within two errors of ``alpha``.
    ``is_auto`` says that ``n_permutations`` was "auto".
    """
    draws = "permutations" if method == "permutation" else "bootstrap draws"
    text = f"p = {pvalue:.3g} from {n_draws:,} {draws} (Monte Carlo error {error:.2g})"
    if round(pvalue * (n_draws + 1)) == 1:
        text += ", the smallest that so many can give"
        # "auto" draws up to 9,999 labellings before it turns to splitting.
        if not is_auto and n_draws < 9999:
            text += "; n_permutations='auto' goes further"
    elif abs(pvalue - alpha) < 2 * error:
        text += "; more of them could change the verdict"
    return f"{text}."


def level_out_of_reach(least_pvalue: float, has_design: bool) -> str:
    source = "labellings in this design" if has_design else "rows"
    return (
        f"With so few {source}, p cannot be below {least_pvalue:.3g}, so no difference "
        "could reach that level."
    )


def too_few_draws(is_exact: bool) -> str:
    draws = "labellings" if is_exact else "permutations"
    return f"With so few {draws}, even a plain difference may not reach that level."


def no_proof_of_sameness(blocks_to_align: BlockKind | None) -> str:
    """Return the caveat that a large p-value does not show the samples to be alike.

    If ``blocks_to_align`` is a kind of block, advice to use ``align=True`` follows.
    """
    text = "A large p-value does not show that the distributions are the same."
    if blocks_to_align is None:
        return text
    blocks = blocks_name(blocks_to_align)
    return f"{text} If the {blocks} differ much, align=True has more power."


def samples_standing_out(names: Sequence[str], n_samples: int) -> str:
    """Return a sentence on the samples that differ from the rest.

    ``names`` lists them from the most different, and ``n_samples`` counts all samples.
    """
    if not names:
        return "No one sample stands out alone; PostHocTest compares the pairs."
    if len(names) == n_samples:
        return f"Every sample differs from the rest, {names[0]} most."
    subject = "this sample stands" if len(names) == 1 else "these samples stand"
    return f"Against the rest, {subject} out most: {listed(names)}."


def artefacts(names: Sequence[str]) -> list[str]:
    """A sentence on the columns that split the samples, if there are any."""
    if not names:
        return []
    if len(names) == 1:
        subject = f"Column {listed(names)} splits"
    else:
        subject = f"Columns {listed(names)} each split"
    return [
        f"{subject} the samples completely. For a time, a batch, or whatever defined "
        "the samples, that is likely an artefact: drop it and test again."
    ]


def effect_size(
    size: float, interval: tuple[float, float], within: BlockKind | None
) -> str:
    """Return the sentence on a single column's effect size and its 95% interval.

    ``within`` is the kind of block within which it was measured, if any.
    """
    subject = "The largest gap between the samples' shares"
    if within:
        subject = (
            f"On a scale from 0 to 1, the effect size within {blocks_name(within)}"
        )
    return f"{subject} is {effect_text(size, interval, '95% interval ')}."
