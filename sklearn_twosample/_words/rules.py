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
#: A bound has as few digits as it can, and all of them count.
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
    """For a rule whose share differs one way in a category, and back elsewhere."""
    assert within.rows
    first, second = map(shortened, column_names)
    inside = voice.with_short_names().shares(within.estimate.x, within.estimate.y)
    x, y = percentages(elsewhere.estimate.x, elsewhere.estimate.y)
    return (
        f"The link between {first} and {second} differs: where {category}, "
        f"{within.rows.name} in {inside}; elsewhere, in {x} against {y}."
    )


def flagged_rows(counts: Sequence[int], sample_names: Sequence[str]) -> str:
    """For each sample's number of rows around which it is in excess."""
    parts = [
        f"{counted(count, 'row')} of {shortened(name)}"
        for count, name in zip(counts, sample_names, strict=True)
        if count
    ]
    if not parts:
        return "No single row can be flagged."
    return f"Flagged, as lying where their sample is in excess: {listed(parts)}."
