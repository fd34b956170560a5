"""Whether a column's difference varies between the strata."""

from .._compare.scale import Scale
from .._input.names import shortened
from .._input.text import quoted
from .values import Wording, points
from .voices import BetweenSamples


def difference_text(difference: float, scale: Scale, level: str | None) -> str:
    """A difference of means; in points, if it is in the share of a level or a flag."""
    if level is not None or scale.is_flag:
        return points(difference)
    return Wording(scale).difference(difference)


def subject(column_name: str, level: str | None, voice: BetweenSamples) -> str:
    """How both sentences below begin."""
    what = f"column {shortened(column_name)}"
    if level is not None:
        what = f"the share of {shortened(quoted(level))} in {what}"
    x, y = voice.with_short_names().names
    return f"For {what}, the difference ({x} less {y})"


def does_not_vary(subject: str) -> str:
    return (
        f"{subject} is not shown to vary between strata, whatever each interval "
        "suggests alone."
    )


def varies(
    subject: str, pvalue: float, lowest: tuple[str, object], highest: tuple[str, object]
) -> str:
    """``lowest`` and ``highest`` each hold a difference's text, and its stratum."""
    low, high = (
        f"{difference} in {shortened(quoted(stratum))}"
        for difference, stratum in (lowest, highest)
    )
    return (
        f"{subject} varies between strata (p = {pvalue:.2g}): it is {low} and {high}."
    )
