"""Rules, the regions that they pick out, and the links that they show."""

import math
from collections.abc import Sequence

from .._compare.conditions import Condition, Relation
from .._compare.finding import Finding
from .._compare.scale import Scale
from .._input.names import shortened
from .findings import clause
from .text import counted, listed, sentence
from .values import Wording, percentages
from .voices import BetweenSamples

RULES_FIND_MORE = (
    "That test is on neighbourhoods. The search for rules finds a difference."
)
#: A rule's bound is already rounded as far as it can be, so all its digits are printed.
_BOUND_DIGITS = 15


def condition_text(condition: Condition, name: str, scale: Scale) -> str:
    """As in "age > 60" or "city is missing"."""
    if math.isnan(condition.value):
        verb = "is" if condition.relation is Relation.EQUAL else "is not"
        return f"{name} {verb} missing"
    value = Wording(scale).exact(condition.value, _BOUND_DIGITS)
    return f"{name} {condition.relation} {value}"


def column_in_rule(label: object, quoted_name: str) -> str:
    """What a rule calls a column: its bare label if that is text."""
    if isinstance(label, str) and label:
        return shortened(label)
    return f"column {quoted_name}"


def all_of(conditions: Sequence[str]) -> str:
    return " and ".join(conditions)


def region_sentence(finding: Finding, voice: BetweenSamples) -> str:
    return sentence(clause(finding, Scale(), voice.with_short_names()))


def link_sentence(
    column_names: Sequence[str],
    category: str,
    within: Finding,
    elsewhere: Finding,
    voice: BetweenSamples,
) -> str:
    """Return a sentence on a link between two columns that differs between samples.

    ``category`` is the text of a condition on one of the columns. ``within`` holds each
    side's share of the rows that meet a rule on the other column, inside that category.
    ``elsewhere`` holds the same shares outside it, where they differ the other way.
    """
    assert within.rows
    first, second = map(shortened, column_names)
    inside = voice.with_short_names().shares(within.estimate.x, within.estimate.y)
    x, y = percentages(elsewhere.estimate.x, elsewhere.estimate.y)
    return (
        f"The link between {first} and {second} differs: where {category}, "
        f"{within.rows.name} in {inside}; elsewhere, in {x} against {y}."
    )


def flagged_rows(counts: Sequence[int], sample_names: Sequence[str]) -> str:
    """Return a sentence on how many rows of each sample are flagged.

    A row is flagged if its own sample is over-represented around it.
    """
    parts = [
        f"{counted(count, 'row')} of {shortened(name)}"
        for count, name in zip(counts, sample_names, strict=True)
        if count
    ]
    if not parts:
        return "No single row can be flagged."
    return f"Flagged, as lying where their sample is in excess: {listed(parts)}."
