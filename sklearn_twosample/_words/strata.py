"""Whether a column's difference varies between the strata."""

from .._compare.scale import Scale
from .._input.names import shortened
from .._input.text import quoted
from .values import Wording, points
from .voices import BetweenSamples


def difference_text(difference: float, scale: Scale, level: str | None) -> str:
    """Return a difference of means in the column's units, or of shares in points.

    It is of shares for a yes/no column, or if ``level`` names a category.
    """
    if level is not None or scale.is_flag:
        return points(difference)
    return Wording(scale).difference(difference)


def subject(column_name: str, level: str | None, voice: BetweenSamples) -> str:
    """Return the words with which ``varies`` and ``does_not_vary`` begin.

    ``level`` is the category whose share is compared, or None for a mean.
    """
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
    """Return a sentence on a difference that varies between strata.

    ``lowest`` and ``highest`` each hold the text of a difference, and its stratum.
    """
    low, high = (
        f"{difference} in {shortened(quoted(stratum))}"
        for difference, stratum in (lowest, highest)
    )
    return (
        f"{subject} varies between strata (p = {pvalue:.2g}): it is {low} and {high}."
    )
