"""The upgrades of a fitted monitor. Each changes its state in place."""

from .._compare.sets import MISSING, RowSet, SetKind
from .._typing import Attributes


def from_format_3(state: Attributes) -> None:
    """Turn the stored tuples into dicts, and the events' texts into row sets."""
    memory = state["_state_"]
    names = "hits", "totals", "means"
    memory["summaries"] = dict(zip(names, memory.pop("arrays"), strict=True))
    names_of_finding = "column", "onset", "period", "rule", "description"
    memory["findings"] = [
        dict(zip(names_of_finding, finding, strict=True))
        for finding in memory["findings"]
    ]
    for bins in memory["bins"]:
        bins["events"] = [rows.stored() for rows in [*_sets_of_events(bins), MISSING]]
    # No traits were counted, so they are unknown for the stored periods.
    memory["trait_counts"] = {}


def _sets_of_events(bins: Attributes) -> list[RowSet]:
    """Return the row sets of a column's events, without the last, the missing values.

    Format 3 kept each event only as text, from which the set is recovered. A threshold
    read "above 3" or "at least 0", perhaps followed by " s", and a flag read "True".
    """
    if bins["holds"] == "text or categories":
        categories = [RowSet.of_value(k) for k in range(len(bins["levels"]))]
        return [*categories, RowSet(SetKind.COMMONEST_NEW), RowSet(SetKind.NEW)]
    sets = []
    for text in bins["events"][:-1]:
        if text == "True":
            sets.append(RowSet.of_value(1))
            continue
        *relation, bound = text.removesuffix(" s").split()
        kind = SetKind.RANGE if relation == ["above"] else SetKind.AT_LEAST
        sets.append(RowSet(kind, float(bound)))
    return sets
