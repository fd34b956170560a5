"""The text of ``summary()``."""

from collections.abc import Sequence
from textwrap import fill
from typing import Any

import numpy as np

from .._compare.estimate import Estimate
from .._design.blocks import are_matched_sets, unpartnered
from .._input.keywords import holds_several
from .._input.names import shortened
from .._input.records import plain_record
from .._words.values import effect_text, listed
from .amounts import Amounts
from .comparison import Comparison, blocks_behind_attributes
from .explanation import Explanation
from .sentences import dependence_sentence, paragraph, reason_sentence

_MOST_NOTES = 3
EVEN_SO = "Even so, a separate search for rare values does find a difference."


def wrapped(lines: list[str]) -> str:
    return "\n".join(fill(line, 80, break_on_hyphens=False) for line in lines)


def summarize(test: Any, alpha: float, findings: list[str]) -> str:
    lines = [verdict(test, alpha, type(test).__name__), pvalue_sentence(test, alpha)]
    lines += conditions(test)
    if test.pvalue_ <= alpha:
        lines += standing_out(test, alpha) + findings
        lines += artefacts(Explanation.of(test).splits) + _differences(test, alpha)
    else:
        lines.append(caveat(test, alpha))
        lines += _range_of_means(test, alpha)
    column, said = Explanation.of(test).column, " ".join(lines)
    described = {column.get("index", 0): said} if column else {}
    notes = noted(test, described)
    lead = [EVEN_SO] * bool(notes and test.pvalue_ > alpha)
    return wrapped(lines + lead + reasons(test) + notes)


def notes_of(test: Any) -> list[dict[str, Any]]:
    """Only a test of each column has any, and old pickles have none."""
    return list(getattr(test, "_notes_", ()))


def reasons(test: Any) -> list[str]:
    """Why some columns are undecided."""
    names: dict[str, list[str]] = {}
    for note in notes_of(test):
        names.setdefault(note["reason"], []).append(note["name"])
    return [reason_sentence(reason, own) for reason, own in names.items() if reason]


def noted(test: Any, said: dict[int, str]) -> list[str]:
    """What the effect sizes hide, but for what is ``said`` of each column already."""
    found = []
    for note in notes_of(test):
        known = said.get(note["index"], "")
        if new := [text for text in note["sentences"] if text[1:] not in known]:
            found.append((not note["reason"], note["name"], " ".join(new)))
    found.sort(key=lambda entry: entry[0])
    lines = [f"Column {shortened(name)}: {text}" for _, name, text in found]
    if others := [name for _, name, _ in found[_MOST_NOTES:]]:
        lines[_MOST_NOTES:] = [f"Such changes are also found in {listed(others)}."]
    return lines


def verdict(test: Any, alpha: float, subject: str) -> str:
    found = "a difference" if test.pvalue_ <= alpha else "no evidence of a difference"
    sizes = test.n_samples_
    named = zip(Explanation.of(test).sample_names, sizes, strict=True)
    samples = [f"{shortened(name)} ({size:,} rows)" for name, size in named]
    among = f"between {' and '.join(samples)}"
    if len(samples) > 2:
        span = f"{min(sizes):,}" + f" to {max(sizes):,}" * (max(sizes) > min(sizes))
        among = f"among {len(samples)} samples (of {span} rows)"
    return f"{subject} finds {found} {among} at level {alpha:g}."


def pvalue_sentence(test: Any, alpha: float) -> str:
    p, error, tail = test.pvalue_, test.pvalue_error_, Explanation.of(test).tail
    if test.method_ in ("exact", "asymptotic"):
        return f"p {'< 1e-300' if p < 1e-300 else f'= {p:.3g}'} ({test.method_})."
    if tail == "floor":
        return f"p < {p:.3g}, the floor of multilevel splitting."
    if tail:
        precision = f"to within a factor of {np.exp(2 * error / p):.2g}"
        return f"p = {p:.3g} by multilevel splitting ({precision})."
    count = len(test.null_distribution_)
    draws = "permutations" if test.method_ == "permutation" else "bootstrap draws"
    text = f"p = {p:.3g} from {count:,} {draws} (Monte Carlo error {error:.2g})"
    if round(p * (count + 1)) == 1:
        can_go_on = test.n_permutations != "auto" and count < 9999
        return f"{text}, the smallest that so many can give{can_go_on * _FURTHER}."
    if abs(p - alpha) < 2 * error:
        return f"{text}; more of them could change the verdict."
    return f"{text}."


_FURTHER = "; n_permutations='auto' goes further"


def conditions(test: Any) -> list[str]:
    """What was assumed, or done to the data."""
    stored = Explanation.of(test)
    lines, variables = [], stored.design
    used = test.sample_labels_ >= 0
    if "weights" in variables:
        sizes = " and ".join(f"{size:,.0f}" for size in test.effective_sizes_)
        unit = "groups" if "groups" in variables else "rows"
        lines.append(f"With the weights, the samples are worth {sizes} {unit}.")
    elif stored.adjustment:
        lines += stored.adjustment
        # Earlier fits have no chances, and did not always allow for their groups.
        if "groups" in variables and "chances" in variables:
            count = len(np.unique(variables["groups"][used]))
            lines.append(f"The permutations respect {count:,} groups.")
    elif variables:
        given = [name for name in ("groups", "strata") if name in variables]
        parts = [f"{len(np.unique(variables[name][used])):,} {name}" for name in given]
        lines.append(f"The permutations respect {' in '.join(parts)}.")
    if stored.warning:
        lines.append(stored.warning)
    lines += _comparison(test, stored) if variables else []
    if stored.is_rescaled and test.n_features_in_ > 1:
        lines.append("The columns have no common unit, so they were put on one scale.")
    if side := stored.direction:
        text = f"The test is one-sided ({side!r}), and blind to the opposite change."
        lines.append(text)
    return lines


def _comparison(test: Any, stored: Explanation) -> list[str]:
    """Which rows were compared with which."""
    comparison, lines = Comparison.of(test), []
    labels, blocks, name = (
        comparison.labels,
        comparison.shares.blocks,
        comparison.block_name,
    )
    total = len(labels) + stored.n_unmatched
    compared = len(labels) if blocks is None else holds_several(labels, blocks).sum()
    if compared < total and not stored.adjustment:
        lines.append(
            f"Only {compared:,} rows of {total:,} are compared; the others have no "
            "counterpart in another sample."
        )
    by_column = getattr(test, "_rows_compared_", None)
    if by_column is not None and by_column.min() < len(labels):
        lines.append(
            f"Missing values leave as few as {by_column.min():,} rows to compare, in "
            f"column {shortened(test._column_name(by_column.argmin()))}."
        )
    if blocks is None:
        return lines
    if not stored.is_within_blocks:
        lines.append(
            f"Shares give each sample the same mix of {name}. This test was fitted by "
            f"an earlier version, whose effect sizes set rows of different {name} "
            "against each other; fit it again to take them within."
        )
        return lines
    lines.append(
        f"Shifts and effect sizes are taken within {name}, and shares give each "
        "sample the same mix of them."
    )
    if comparison.variables.weights is None:
        sets = are_matched_sets(labels, comparison.variables)
        if (
            len(np.unique(blocks[sets] * len(stored.sample_names) + labels[sets]))
            < sets.sum()
        ):
            lines.append("The rows of each matched set are taken as exchangeable.")
    lost = unpartnered(labels, comparison.variables) & holds_several(labels, blocks)
    if lost.any():
        lines.append(
            f"The {lost.sum():,} rows without a partner are compared with each other, "
            "as if lost at random; align=True leaves them out."
        )
    return lines


def caveat(test: Any, alpha: float) -> str:
    """What a verdict of no difference does not mean."""
    stored = Explanation.of(test)
    least, drawn = stored.least_pvalue, test.null_distribution_
    if least > alpha:
        source = "labellings in this design" if stored.design else "rows"
        return (
            f"With so few {source}, p cannot be below {least:.3g}, so no difference "
            "could reach that level."
        )
    if drawn is not None and len(drawn) * alpha < 2 and test.n_permutations != "auto":
        source = "labellings" if test.method_ == "exact" else "permutations"
        text = "even a plain difference may not reach that level"
        return f"With so few {source}, {text}."
    text = "A large p-value does not show that the distributions are the same."
    is_for_pairs = getattr(test, "statistic", None) == "signed_rank"
    is_plain = stored.align is None and not (test._chooses_alignment or is_for_pairs)
    is_plain &= test._gains_by_aligning and not stored.adjustment
    if is_plain and stored.design and (name := Comparison.of(test).block_name):
        is_combined = hasattr(test, "_pair_names_")
        text += f" If the {name} differ much, align=True has more power." * (
            not is_combined
        )
    return text


def standing_out(test: Any, alpha: float) -> list[str]:
    stored = Explanation.of(test)
    if (standing := stored.one_vs_rest) is None:
        return []
    z, pvalues = standing["zscore"], standing["pvalue"]
    # One odd sample makes every other differ from the rest too, though by much less.
    found = [k for k in np.argsort(-z) if pvalues[k] <= alpha and z[k] >= z.max() / 2]
    if not found:
        return ["No one sample stands out alone; PostHocTest compares the pairs."]
    names = [stored.sample_names[k] for k in found]
    if len(found) == len(z):
        return [f"Every sample differs from the rest, {names[0]} most."]
    subject = "this sample stands" if len(found) == 1 else "these samples stand"
    return [f"Against the rest, {subject} out most: {listed(names)}."]


def artefacts(names: Sequence[str]) -> list[str]:
    if not names:
        return []
    noun, verb = ("Column", "splits") if len(names) == 1 else ("Columns", "each split")
    subject = f"{noun} {listed(names)} {verb}"
    return [
        f"{subject} the samples completely. For a time, a batch, or whatever defined "
        "the samples, that is likely an artefact: drop it and test again."
    ]


def _amounts(stored: Explanation, comparison: Comparison, alpha: float) -> Amounts:
    assert stored.column is not None
    adjusted = stored.adjusted_means and Estimate(**stored.adjusted_means)
    return Amounts(stored.column, comparison, adjusted or None, alpha)


def _range_of_means(test: Any, alpha: float) -> list[str]:
    """Of a single column: how large a difference the rows leave open."""
    stored = Explanation.of(test)
    if not stored.column or stored.column["among"] > 1 or len(stored.sample_names) > 2:
        return []
    return _amounts(stored, Comparison.of(test), alpha).paragraph(None, [])


def _differences(test: Any, alpha: float) -> list[str]:
    comparison, stored = Comparison.of(test), Explanation.of(test)
    column = stored.column
    if not comparison.has_enough_rows:
        return ["There are too few rows to say how they differ."]
    parts: list[tuple[list[str], float]] = []
    is_single = column is not None and column["among"] == 1
    differs = is_single or "adjusted_pvalues_" in vars(test)
    if column is not None:
        found = comparison.findings(column, alpha, differs)
        amounts = _amounts(stored, comparison, alpha)
        subject = column["name"] and f"column {shortened(column['name'])}"
        if found or amounts.differs:
            size = max((finding.size for finding in found), default=0)
            parts.append((amounts.paragraph(subject, found), size))
    for pair in stored.with_pairs().pairs:
        if change := comparison.dependence(pair, alpha):
            text = dependence_sentence(change, pair["names"], comparison)
            parts.append(([text], change.size))
    parts.sort(key=lambda part: -part[1])
    lines = [line for part, _ in parts for line in part]
    if test._scores_name and not is_single and not lines:
        scores = plain_record(test.sample_scores_)
        found = comparison.findings(scores, alpha)[:1]
        lines = paragraph(test._scores_name, found, scores, comparison)
    says_where = {"adjusted_pvalues_", "row_pvalues_"} & vars(test).keys()
    if not lines and column is not None and not says_where:
        lines = ["No single way in which they differ stands out from chance."]
    if not parts:
        lines += _range_of_means(test, alpha)
    if is_single and getattr(test, "effect_interval_", None) and not test._scores_name:
        effect = effect_text(test.effect_size_, test.effect_interval_, "95% interval ")
        subject = "The largest gap between the samples' shares"
        if name := blocks_behind_attributes(test):
            subject = f"On a scale from 0 to 1, the effect size within {name}"
        lines.append(f"{subject} is {effect}.")
    return lines
