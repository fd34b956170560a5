"""The upgrades of a fitted report. Each changes its state in place."""

from .._input.names import shortened
from .._typing import Attributes
from .._words.designs import EARLIER_ADJUSTMENT

#: How many columns the summary of format 2 described.
_HEADLINE_COLUMNS = 3


def from_format_2(state: Attributes) -> None:
    """Add the highlights, regions and links, which the page of format 2 lacked.

    Reports of format 3 bear no format number either, so they come here too. They have
    these parts already, and keep them.
    """
    content = state["_content_"]
    highlights = [
        f"Column {shortened(column['label'])}: {column['sentences'][0]}"
        for column in content["columns"]
        if column["verdict"] == "differs" and column["sentences"]
        if not column["splits_the_samples"]
    ]
    content.setdefault("highlights", highlights[:_HEADLINE_COLUMNS])
    content.setdefault("regions", [])
    content.setdefault("links", [])


def from_format_3(state: Attributes) -> None:
    """Give the bars their short names, and advise a refit under covariates."""
    for column in state["_content_"]["columns"]:
        picture = column["picture"]
        if picture and picture["bins"]:
            names = [name.replace("exactly ", "= ", 1) for name in picture["bars"]]
            picture["short_bars"] = names
        elif picture:
            picture["short_bars"] = picture["bars"]
    if "balance_" in state:
        state["_content_"]["evidence"].append(EARLIER_ADJUSTMENT)
