"""The upgrades of a fitted monitor. Each changes its state in place."""

from .._typing import Attributes


def from_format_3(state: Attributes) -> None:
    """Name the values that were stored by their position."""
    memory = state["_state_"]
    names = "hits", "totals", "means"
    memory["summaries"] = dict(zip(names, memory.pop("arrays"), strict=True))
    names_of_finding = "column", "onset", "period", "rule", "description"
    memory["findings"] = [
        dict(zip(names_of_finding, finding, strict=True))
        for finding in memory["findings"]
    ]
