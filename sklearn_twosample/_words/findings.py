"""A finding in words, for the tests, report, rules, detector and monitor alike."""

import math
from collections.abc import Callable
from typing import NamedTuple

from .._compare.aspects import Aspect, Measure
from .._compare.column import LeftOut
from .._compare.finding import Finding
from .._compare.scale import Scale
from .._compare.sets import RowSet, SetKind
from .._compare.sides import BlockKind
from .values import ALL_DECIMALS, Wording, percentages
from .voices import BetweenSamples, OverTime, Voice, blocks_name

#: For each of ``TRAITS``, what follows "the value is" and "values that are".
TRAIT_WORDS = {
    Aspect.MINUS_INFINITY: "minus infinity",
    Aspect.INFINITY: "infinity",
}
_MEASURES = {
    Measure.MEAN: "mean",
    Measure.MEDIAN: "median",
    Measure.STANDARD_DEVIATION: "standard deviation",
    Measure.INTERQUARTILE_RANGE: "interquartile range",
    Measure.CENTRAL_90_PERCENT: "central 90%",
    Measure.MEAN_DISTANCE_FROM_MEDIAN: "mean distance from the median",
}


def clause(
    finding: Finding, scale: Scale, voice: Voice, left_out: LeftOut | None = None
) -> str:
    """Return a finding as a clause, with no capital and no full stop.

    ``scale`` is that of its column. ``voice`` says whether two samples are compared, or
    the times before and after a change. ``left_out`` says whether the column has many
    missing or infinite values, which the quoted figures leave out.
    """
    wording = Wording(scale)
    if isinstance(voice, OverTime):
        return _change(finding, wording, voice)
    context = _Context(wording, voice, left_out or LeftOut())
    if finding.is_trait:
        return _trait(finding, context)
    return _BETWEEN_SAMPLES[finding.aspect](finding, context)


def _set_name(rows: RowSet, wording: Wording) -> str:
    """What a set of rows is called, as in "the share of ..."."""
    match rows.kind:
        case SetKind.VALUE | SetKind.ONE_OF_TWO:
            return wording.value(rows.low, ALL_DECIMALS)
        case SetKind.HEAP:
            return f"exactly {wording.value(rows.low, ALL_DECIMALS)}"
        case SetKind.RANGE:
            return f"values {wording.range(rows.low, rows.high)}"
        case SetKind.AT_LEAST:
            return f"values from {wording.value(rows.low, ALL_DECIMALS)} up"
        case SetKind.MISSING:
            return "missing values"
        case SetKind.UNIQUE:
            return "values that occur only once"
        case SetKind.FAR:
            return "far outliers"
        case SetKind.NEW if rows.name:
            return f"new or rare categories, mostly {rows.name},"
        case SetKind.NEW:
            return "new or rare categories"
        case SetKind.COMMONEST_NEW if rows.name:
            return f"{rows.name}, which was new or rare,"
        case SetKind.COMMONEST_NEW:
            return "one and the same new category"
        case SetKind.RULE:
            return f"rows with {rows.name}"


# Over time, every clause says what went from what to what.


def _change(finding: Finding, wording: Wording, voice: OverTime) -> str:
    """The clause for a change from before, which is X, to after."""
    before, after = finding.estimate.x, finding.estimate.y
    aspect = finding.aspect
    if finding.is_trait or finding.rows:
        return _change_of_share(finding, wording, voice)
    if wording.scale.kind.levels and finding.measure is not Measure.MEDIAN:
        # Positions among ordered levels mean nothing to a reader.
        return f"the {aspect.value} {'rose' if after > before else 'fell'}"
    if aspect is Aspect.SLOPE:
        old, new = wording.difference(before), wording.difference(after)
        return f"the slope went from {old} to {new} a {voice.period}"
    is_width = finding.measure is Measure.STANDARD_DEVIATION
    old, new = wording.two(before, after, are_widths=is_width)
    if aspect is Aspect.LEVEL:
        return f"the level jumped from about {old} to {new}"
    subject = _MEASURES[finding.measure]
    if aspect is Aspect.NOISE:
        subject += " about its trend"
    return f"the {subject} went from {old} to {new}"


def _change_of_share(finding: Finding, wording: Wording, voice: OverTime) -> str:
    before, after = finding.estimate.x, finding.estimate.y
    if finding.is_trait:
        subject = f"the share of values that are {TRAIT_WORDS[finding.aspect]}"
    else:
        assert finding.rows
        subject = f"the share of {_set_name(finding.rows, wording)}"
    if finding.aspect is Aspect.SLOPE:
        return (
            f"{subject} moved by {100 * before:+.2g} points a {voice.period} before, "
            f"and by {100 * after:+.2g} after"
        )
    old, new = percentages(_as_share(before), _as_share(after))
    if finding.aspect is Aspect.LEVEL:
        old = f"about {old}"
    return f"{subject} went from {old} to {new}"


def _as_share(fitted: float) -> float:
    """Return a fitted share clipped to between 0 and 1, or 0 for NaN.

    A level from a trend can lie outside that range, and a side with no values has NaN.
    """
    return 0.0 if math.isnan(fitted) else min(max(fitted, 0.0), 1.0)


# Between samples, each aspect has a clause of its own.


class _Context(NamedTuple):
    """What a clause about two samples needs besides its finding."""

    wording: Wording
    voice: BetweenSamples
    left_out: LeftOut

    def aside(self, *, missing: bool = True, infinite: bool = True) -> str:
        """Return a phrase such as ", missing values aside", or an empty string.

        A kind of value is mentioned if the column has many of them, unless its argument
        is False.
        """
        kinds = []
        if missing and self.left_out.missing:
            kinds.append("missing")
        if infinite and self.left_out.infinite:
            kinds.append("infinite")
        return f", {' and '.join(kinds)} values aside" if kinds else ""

    def shares(self, finding: Finding) -> str:
        return self.voice.shares(finding.estimate.x, finding.estimate.y)


def _trait(finding: Finding, context: _Context) -> str:
    trait, aside = TRAIT_WORDS[finding.aspect], context.aside(infinite=False)
    return f"the value is {trait} in {context.shares(finding)}{aside}"


def _share(finding: Finding, context: _Context) -> str:
    rows, shares = finding.rows, context.shares(finding)
    assert rows
    if rows.kind is SetKind.MISSING:
        return f"the value is missing in {shares}"
    if rows.kind is SetKind.RANGE:
        side = finding.side
        texts = percentages(finding.estimate.x, finding.estimate.y)
        return (
            f"{context.voice.names[side]} is over-represented "
            f"{context.wording.range(rows.low, rows.high)} ({texts[side]} of it "
            f"against {texts[1 - side]}{context.aside()})"
        )
    name = _set_name(rows, context.wording)
    if rows.is_one_value:
        return f"the value is {name} in {shares}{context.aside()}"
    verb = "are" if rows.kind is SetKind.RULE else "make up"
    return f"{name} {verb} {shares}{context.aside()}"


def _many_shares(finding: Finding, context: _Context) -> str:
    (n_categories,) = finding.details
    return f"the difference is spread over many of the {n_categories:,.0f} values"


def _mean(finding: Finding, context: _Context) -> str:
    """Return the clause on a difference of means or shares, with its 95% interval.

    A difference that is shown names the higher side first, so that it is positive. Any
    other is given as X less Y.
    """
    wording, names = context.wording, context.voice.names
    figures = [finding.estimate.difference, *finding.estimate.interval()]
    subject, unit = "the mean", ""
    if finding.rows:
        subject, unit = f"the share of {_set_name(finding.rows, wording)}", " points"
        figures = [100 * figure for figure in figures]
    if finding.is_shown and finding.side == 1:
        figures = [-figures[0], -figures[2], -figures[1]]
    gap, low, high = wording.with_interval(figures, avoids_zero=finding.is_shown)
    interval = f"(95% interval {low} to {high}{context.aside(infinite=False)})"
    if not finding.is_shown:
        return (
            f"{subject} in {names[0]} less that in {names[1]} is {gap}{unit} {interval}"
        )
    way = "later" if wording.scale.is_point_in_time else "higher"
    higher, lower = names[finding.side], names[1 - finding.side]
    return f"{subject} is {gap}{unit} {way} in {higher} than in {lower} {interval}"


def _differs_or_not(finding: Finding) -> str:
    return "differs" if finding.is_shown else "is not shown to differ"


def _share_above_zero(finding: Finding, context: _Context) -> str:
    verb = _differs_or_not(finding)
    return f"the share of rows above 0 {verb} ({context.shares(finding)})"


def _mean_above_zero(finding: Finding, context: _Context) -> str:
    text = f"among those rows, the mean {_differs_or_not(finding)}"
    if finding.estimate.x == finding.estimate.y:
        return text
    x, y = context.wording.two(finding.estimate.x, finding.estimate.y)
    return f"{text} ({x} against {y})"


def _shift_or_spread(finding: Finding, context: _Context) -> str:
    wording, names = context.wording, context.voice.names
    if finding.aspect is Aspect.SPREAD:
        verbs = "is more spread than", "is less spread than"
    elif finding.aspect is Aspect.MIDDLE:
        verbs = "has a wider middle than", "has a narrower middle than"
    elif wording.scale.is_point_in_time:
        verbs = "is later than", "is earlier than"
    else:
        verbs = "is shifted up relative to", "is shifted down relative to"
    are_widths = finding.aspect is not Aspect.SHIFT
    x, y = wording.two(finding.estimate.x, finding.estimate.y, are_widths=are_widths)
    # A median is understood to be of the values that are present.
    figures = (
        f"{_MEASURES[finding.measure]} {x} against {y}{context.aside(missing=False)}"
    )
    return f"{names[0]} {verbs[finding.side]} {names[1]} ({figures})"


def _shift_within_blocks(finding: Finding, context: _Context) -> str:
    """Return the clause on how often one side is above the other within a block."""
    wording, voice = context.wording, context.voice
    assert voice.block_kind
    ways = "above", "below"
    if wording.scale.is_point_in_time:
        ways = "later than", "earlier than"
    share, _ = percentages(max(finding.estimate.x, finding.estimate.y), 0.5)
    remarks = "ties count half"
    (median,) = finding.details
    if median:
        remarks += f"; median difference {wording.difference(median)}"
    return (
        f"{voice.names[0]} is {ways[finding.side]} {voice.names[1]} in {share} of the "
        f"comparisons within {blocks_name(voice.block_kind)} "
        f"({remarks}{context.aside(missing=False)})"
    )


def _opposite_shifts(finding: Finding, context: _Context) -> str:
    """Return the clause that counts the strata in which X is above Y, and below."""
    names, block_kind = context.voice.names, context.voice.block_kind
    assert block_kind
    strata, remark = blocks_name(block_kind), ""
    if block_kind in (BlockKind.PAIRS, BlockKind.GROUPS):
        strata = "strata"
        remark = " (if they are a crossover's sequences, that is the period's doing)"
    return (
        f"{names[0]} is above {names[1]} in {finding.estimate.x:.0f} of the {strata} "
        f"and below in {finding.estimate.y:.0f}{remark}"
    )


def _second_mode(finding: Finding, context: _Context) -> str:
    names = context.voice.names
    main, second = map(context.wording.value, finding.details)
    return (
        f"{names[finding.side]} has a second mode near {second}, besides one near "
        f"{main}, where {names[1 - finding.side]} shows only one"
    )


def _correlation(finding: Finding, context: _Context) -> str:
    first, second = context.voice.names
    if context.voice.is_against_several:
        second = "the others, on average"
    # Adding 0 turns -0 into 0.
    x, y = (round(figure, 2) + 0.0 for figure in finding.estimate[:2])
    return f"their rank correlation is {x:.2f} in {first} against {y:.2f} in {second}"


_BETWEEN_SAMPLES: dict[Aspect, Callable[[Finding, _Context], str]] = {
    Aspect.SHARE: _share,
    Aspect.MANY_SHARES: _many_shares,
    Aspect.MEAN: _mean,
    Aspect.SHARE_ABOVE_ZERO: _share_above_zero,
    Aspect.MEAN_ABOVE_ZERO: _mean_above_zero,
    Aspect.SHIFT: _shift_or_spread,
    Aspect.SHIFT_WITHIN_BLOCKS: _shift_within_blocks,
    Aspect.OPPOSITE_SHIFTS: _opposite_shifts,
    Aspect.SPREAD: _shift_or_spread,
    Aspect.MIDDLE: _shift_or_spread,
    Aspect.SECOND_MODE: _second_mode,
    Aspect.CORRELATION: _correlation,
}
