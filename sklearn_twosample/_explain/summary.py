"""The text of ``summary()``."""

from textwrap import fill
from typing import Any

import numpy as np

from .differences import Comparison

_FEWEST_ROWS_DESCRIBED = 5


def summarize(test: Any, alpha: float, findings: list[str]) -> str:
    x, y = test._sample_names_
    m, n = test.n_samples_
    differ = test.pvalue_ <= alpha
    verdict = "a difference" if differ else "no evidence of a difference"
    lines = [
        f"{type(test).__name__} finds {verdict} between {x} ({m:,} rows) and {y} "
        f"({n:,} rows) at level {alpha:g}.",
        _pvalue_sentence(test, alpha),
    ]
    if (side := getattr(test, "alternative", "two-sided")) != "two-sided":
        lines.append(
            f"The test is one-sided ({side!r}), and blind to the opposite change."
        )
    if differ:
        lines += findings + _differences(test, alpha)
    elif (
        test.null_distribution_ is not None and len(test.null_distribution_) * alpha < 2
    ):
        source = "rows" if test.method_ == "exact" else "permutations"
        lines.append(
            f"With so few {source}, even a plain difference may not reach that level."
        )
    else:
        lines.append("That does not show that the distributions are the same.")
    return "\n".join(fill(line, 80, break_on_hyphens=False) for line in lines)


def _pvalue_sentence(test: Any, alpha: float) -> str:
    p = test.pvalue_
    if test.method_ != "permutation":
        return f"p {'< 1e-300' if p < 1e-300 else f'= {p:.3g}'} ({test.method_})."
    count = len(test.null_distribution_)
    error = np.sqrt(p * (1 - p) / count)
    text = f"p = {p:.3g} from {count:,} permutations (Monte Carlo error {error:.2g})"
    if round(p * (count + 1)) == 1:
        return f"{text}, the smallest that so many can give."
    if abs(p - alpha) < 2 * error:
        return f"{text}; more of them could change the verdict."
    return f"{text}."


def _differences(test: Any, alpha: float) -> list[str]:
    names, column, m = test._sample_names_, test._column_, test.n_samples_[0]
    if min(test.n_samples_) < _FEWEST_ROWS_DESCRIBED:
        return ["There are too few rows to say how they differ."]
    lines = []
    if column is not None:
        comparison = Comparison(column["values"][:m], column["values"][m:], names)
        # The column was picked for its difference, so it must clear a higher bar.
        sentences = comparison.sentences(alpha / column["among"])
        lines = _paragraph(column["name"] and f"column {column['name']}", sentences)
        if column["among"] == 1:
            return lines or ["No shift, spread or range stands out alone."]
        lines = lines or [
            "The column that looks most different does not stand out alone."
        ]
    if test._scores_name:
        x, y = (test.sample_scores_[test.sample_labels_ == side] for side in (0, 1))
        lines += _paragraph(test._scores_name, Comparison(x, y, names).sentences(alpha))
    return lines


def _paragraph(subject: str | None, sentences: list[str]) -> list[str]:
    if subject and sentences:
        sentences = [f"In {subject}, {sentences[0]}", *sentences[1:]]
    return [f"{sentence[0].upper()}{sentence[1:]}." for sentence in sentences]
