"""The texts on the picture of a column."""

import math

from .._compare.profile import Profile
from .._compare.scale import Scale
from .._compare.sides import BlockKind
from .text import capitalised
from .values import ALL_DECIMALS, Wording
from .voices import block_name

#: The ticks are round numbers, so these decimals show them whole and hide rounding.
_TICK_DECIMALS = 9


def bar_names(profile: Profile, scale: Scale) -> list[str]:
    """Return the name of each bar: a value, "missing", or a count of the others.

    Beside a histogram a value reads "exactly 0", to tell it from the bins.
    """
    prefix = "exactly " if profile.n_bins else ""
    return _bar_names(profile, scale, prefix)


def short_bar_names(profile: Profile, scale: Scale) -> list[str]:
    """Return the bars' names for use under an axis, with "= 0" for "exactly 0"."""
    prefix = "= " if profile.n_bins else ""
    return _bar_names(profile, scale, prefix)


def _bar_names(profile: Profile, scale: Scale, prefix: str) -> list[str]:
    wording = Wording(scale)
    names = [
        "missing" if math.isnan(value) else prefix + wording.value(value, ALL_DECIMALS)
        for value in profile.values
    ]
    if profile.n_others:
        names.append(f"{profile.n_others:,} others")
    return names


def ticks(profile: Profile, scale: Scale, count: int) -> list[tuple[float, str]]:
    """Return about ``count`` round values along the histogram, each with its text."""
    wording, values = Wording(scale), profile.ticks(scale, count)
    if values and profile.spans_days(scale):
        return [(value, wording.date(value)) for value in values]
    return [(value, wording.value(value, _TICK_DECIMALS)) for value in values]


def less_the_block_mean(kind: BlockKind) -> str:
    """What follows the name of values that were aligned."""
    return f"less the mean of its {block_name(kind)}"


def aligned_picture(kind: BlockKind) -> str:
    return f"The picture shows each value {less_the_block_mean(kind)}."


def column_axis(label: str | None, quoted_name: str | None) -> str:
    """The axis of a column: its ``label`` if that is text, and else its name."""
    if label is not None:
        return label
    return f"Column {quoted_name}" if quoted_name else "Value"


def scores_axis(scores_name: str | None) -> str:
    return capitalised(scores_name or "score that the test gives each row")
