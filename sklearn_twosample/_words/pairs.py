"""Which pairs of several samples differ."""

from collections.abc import Sequence
from typing import NamedTuple

from .text import capitalised

OTHER_PAIRS = "That does not show that the other pairs are alike."
_MOST_PAIRS_NAMED = 6


class PairResult(NamedTuple):
    #: As in "X and Y".
    name: str
    adjusted_pvalue: float
    effect_size: float


def opening(n_differing: int, n_pairs: int, pvalue: float, alpha: float) -> list[str]:
    return [
        f"PostHocTest finds a difference in {n_differing} of {n_pairs} pairs of "
        f"samples at level {alpha:g}.",
        f"The smallest adjusted p = {pvalue:.3g} (Holm's method).",
    ]


def differing(pairs: Sequence[PairResult]) -> list[str]:
    """Return a sentence for each of the first few pairs of samples that differ."""
    lines = [
        f"{capitalised(pair.name)} differ (adjusted p = {pair.adjusted_pvalue:.3g}, "
        f"effect size {pair.effect_size:.2f})."
        for pair in pairs[:_MOST_PAIRS_NAMED]
    ]
    if len(pairs) > _MOST_PAIRS_NAMED:
        lines.append("The others are in results_.")
    return lines


def level_out_of_reach(
    n_pairs: int, *, is_exact: bool, has_auto_permutations: bool, has_reference: bool
) -> str:
    """Return the advice for when no pair's adjusted p-value could reach the level.

    An exact test needs more rows, and any other more permutations. Comparing each
    sample with one reference sample also helps, since it makes fewer pairs.
    """
    if is_exact:
        too_few, cure = "rows", "more rows"
    elif has_auto_permutations:
        too_few, cure = "permutations", "a larger n_permutations"
    else:
        too_few, cure = "permutations", "n_permutations='auto'"
    if not has_reference:
        cure += ", or a reference"
    return (
        f"With so few {too_few} for {n_pairs} pairs, not even a plain difference could "
        f"reach that level. Use {cure}."
    )
