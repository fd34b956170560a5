"""The geometry of the report's small pictures.

``templates/pictures.svg.jinja`` writes these values as SVG. Coordinates are those of
SVG: x runs to the right from the picture's left edge, and y down from its top.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from .._input.names import shortened_apart
from .._palette import HIGHLIGHT, SHADING_OPACITY, color_of
from .._survey.content import ColumnEntry, Picture, StrataEntry
from .._typing import Floats

#: The width of a picture, which the style sheet stretches to that of its card.
WIDTH = 320
#: Figures at the right of a picture end here.
_FIGURES_END = WIDTH - 2
#: The room allowed for a letter in the style sheet's 10px font.
_LETTER_WIDTH = 5.6
#: Text looks centred on a line if its baseline is this far below that line.
_TEXT_DROP = 3.5
#: The space on either side of a column of names or figures.
_PADDING = 4


# ---- Shapes -------------------------------------------------------------------------


@dataclass(frozen=True)
class Rect:
    """A filled rectangle, whose top left corner is at (x, y)."""

    x: float
    y: float
    width: float
    height: float
    color: str
    opacity: float = 1


@dataclass(frozen=True)
class Label:
    """A line of text, whose baseline is at y and whose middle or end is at x."""

    x: float
    y: float
    text: str
    anchor: Literal["middle", "end"] = "middle"


def _row_label(end: float, middle: float, text: str) -> Label:
    """Return a label that ends at x = ``end`` and is centred on y = ``middle``."""
    return Label(end, middle + _TEXT_DROP, text, "end")


def _room_for(texts: list[str]) -> float:
    """Return the width of a column that holds the texts, with its padding."""
    return 2 * _PADDING + _LETTER_WIDTH * max(map(len, texts), default=0)


def _percent(share: float) -> str:
    """Return a share as a whole percentage, or with one decimal if it is under 1%."""
    is_under_one_percent = 0 < share < 0.0095  # From here on, the decimal says "1.0%".
    return f"{share:.1%}" if is_under_one_percent else f"{share:.0%}"


# ---- The effect size ----------------------------------------------------------------


@dataclass(frozen=True)
class EffectBar:
    """An effect size on its scale, which runs from x = 0 to x = 100."""

    scale: Rect
    effect: Rect
    #: The x of each end of the interval.
    low: float
    high: float
    #: The mark at the smallest effect that matters.
    threshold: Rect


def effect_bar(column: ColumnEntry, min_effect: float) -> EffectBar:
    """Lay out a column's effect size as a bar, which is dark if the column differs."""
    color = "#555" if column["verdict"] == "differs" else "#b4b4b4"
    size, threshold = 100 * column["effect_size"], 100 * min_effect
    return EffectBar(
        scale=Rect(x=0, y=1, width=100, height=6, color="#e8e8e8"),
        effect=Rect(x=0, y=1, width=size, height=6, color=color),
        low=100 * column["effect_low"],
        high=100 * column["effect_high"],
        threshold=Rect(x=threshold - 0.25, y=0, width=0.5, height=8, color=HIGHLIGHT),
    )


# ---- The histogram ------------------------------------------------------------------

#: The edges of the area in which the shares are drawn. Labels lie outside it.
_PLOT_LEFT, _PLOT_RIGHT, _PLOT_TOP, _BASELINE = 34, WIDTH - _PADDING, 6, 84
_PLOT_HEIGHT = _BASELINE - _PLOT_TOP
#: The y of the ticks' texts. The bars' names have a lower line, to be clear of them.
_TICKS_Y, _BAR_NAMES_Y = _BASELINE + 13, _BASELINE + 24
#: A single value's slot, as a share of the width of all the bins together.
_SLOT_SHARE = 3 / 16
#: The letters of a name that fit under a slot.
_LONGEST_SLOT_NAME = 9


@dataclass(frozen=True)
class SampleShares:
    """One sample's part of a histogram."""

    color: str
    #: The y of the outline over each bin.
    bin_tops: list[float]
    #: One for each single value.
    bars: list[Rect]


@dataclass(frozen=True)
class Histogram:
    """Each sample's outline over even bins, and bars of single values beside it."""

    height: int
    bin_width: float
    shading: list[Rect]
    samples: list[SampleShares]
    #: The two ends of the vertical axis.
    share_labels: list[Label]
    ticks: list[Label]
    bar_names: list[Label]
    left: int = _PLOT_LEFT
    right: int = _PLOT_RIGHT
    baseline: int = _BASELINE


class _HistogramAxis:
    """The horizontal axis: the bins, a gap, and a slot for each single value."""

    def __init__(self, n_bins: int, n_bars: int) -> None:
        self.n_bins = n_bins
        self.bins_per_slot = _SLOT_SHARE * n_bins
        self.bins_per_gap = self.bins_per_slot / 4 if n_bars else 0
        length_in_bins = n_bins + n_bars * self.bins_per_slot + self.bins_per_gap
        self.bin_width = (_PLOT_RIGHT - _PLOT_LEFT) / length_in_bins

    def x_of(self, place: float) -> float:
        """Return the x of a place along the axis.

        The places from 0 to ``n_bins`` are the edges of the bins. Slot k, counted from
        0, spans the places from ``n_bins + 1 + k`` to ``n_bins + 2 + k``.
        """
        if place <= self.n_bins:
            return _PLOT_LEFT + self.bin_width * place
        n_slots = place - self.n_bins - 1
        in_bins = self.n_bins + self.bins_per_gap + n_slots * self.bins_per_slot
        return _PLOT_LEFT + self.bin_width * in_bins

    def x_in_slot(self, slot: int, fraction: float) -> float:
        """Return the x that lies a fraction of the way across a single value's slot."""
        return self.x_of(self.n_bins + slot + (1 + fraction))


def histogram(picture: Picture) -> Histogram:
    """Lay out a column that has bins. The largest share takes the whole height."""
    shares = np.array(picture["shares"])
    largest_share = shares.max()
    if largest_share == 0:
        largest_share = 1
    tops = _BASELINE - _PLOT_HEIGHT * shares / largest_share
    axis = _HistogramAxis(picture["bins"], len(picture["bars"]))

    shading = []
    for first, last, color in picture["shaded"]:
        x = axis.x_of(first)
        width = axis.x_of(last) - x
        shading.append(Rect(x, _PLOT_TOP, width, _PLOT_HEIGHT, color, SHADING_OPACITY))

    names = picture["short_bars"]
    bar_names = [
        Label(axis.x_in_slot(slot, 0.5), _BAR_NAMES_Y, name)
        for slot, name in enumerate(shortened_apart(names, _LONGEST_SLOT_NAME))
    ]
    last_line = _BAR_NAMES_Y if bar_names else _TICKS_Y
    return Histogram(
        height=last_line + _PADDING,
        bin_width=axis.bin_width,
        shading=shading,
        samples=[_sample_shares(tops, sample, axis) for sample in range(len(tops))],
        share_labels=[
            Label(_PLOT_LEFT - 3, _PLOT_TOP + 7, _percent(largest_share), "end"),
            Label(_PLOT_LEFT - 3, _BASELINE, "0", "end"),
        ],
        ticks=[Label(axis.x_of(at), _TICKS_Y, text) for at, text in picture["ticks"]],
        bar_names=bar_names,
    )


def _sample_shares(tops: Floats, sample: int, axis: _HistogramAxis) -> SampleShares:
    """Lay out one sample's outline and bars.

    ``tops`` has shape (samples, bins + bars), and holds the y of each share.
    """
    color = color_of(sample)
    # The samples' bars stand side by side, from 20% to 80% of the way across a slot.
    width = 0.6 * axis.bins_per_slot * axis.bin_width / len(tops)
    bars = []
    for slot, top in enumerate(tops[sample, axis.n_bins :]):
        x = axis.x_in_slot(slot, 0.2) + sample * width
        bars.append(Rect(x, top, width, _BASELINE - top, color))
    return SampleShares(color, tops[sample, : axis.n_bins].tolist(), bars)


# ---- The bar chart ------------------------------------------------------------------

#: Longer names would leave the bars too little room.
_LONGEST_VALUE_NAME = 22
#: The room for one sample's percentage and the slash after it.
_PERCENT_WIDTH = 36
#: With more samples, a row gives only its largest share, so that the bars keep room.
_MOST_PERCENTS = 3
#: The space between the bars of one value and those of the next.
_ROW_GAP = 5


@dataclass(frozen=True)
class BarRow:
    """One value of a bar chart: its name, a bar for each sample, and their shares."""

    name: Label
    bars: list[Rect]
    #: The line under the row, where there are so many samples that rows run together.
    divider: Rect | None
    figures: Label


@dataclass(frozen=True)
class BarChart:
    """Horizontal bars, with a row for each value."""

    height: int
    shading: list[Rect]
    rows: list[BarRow]


def bar_chart(picture: Picture) -> BarChart:
    """Lay out a column that has no bins. The largest share has the longest bar."""
    shares = np.array(picture["shares"])
    n_samples, n_values = shares.shape
    names = shortened_apart(picture["bars"], _LONGEST_VALUE_NAME)
    # A bar for all the other values would dwarf the rest, so they get figures alone.
    n_drawn = n_values - 1 if picture["has_others"] else n_values
    has_many_samples = n_samples > _MOST_PERCENTS

    left = _room_for(names)
    thickness = 7 if n_samples == 2 else 4
    row_height = thickness * n_samples + _ROW_GAP
    lengths = _bar_lengths(shares[:, :n_drawn], left)

    rows = []
    for value, name in enumerate(names):
        top = value * row_height
        middle = top + row_height / 2
        bars = []
        if value < n_drawn:
            for sample, length in enumerate(lengths[:, value]):
                y = top + _ROW_GAP / 2 + sample * thickness
                bars.append(Rect(left, y, length, thickness - 0.5, color_of(sample)))
        if has_many_samples:
            figures = f"up to {_percent(shares[:, value].max())}"
            divider = Rect(0, top + row_height, WIDTH, 0.5, "#ccc")
        else:
            figures = " / ".join(map(_percent, shares[:, value]))
            divider = None
        name_label = _row_label(left - _PADDING, middle, name)
        figures_label = _row_label(_FIGURES_END, middle, figures)
        rows.append(BarRow(name_label, bars, divider, figures_label))

    shading = []
    for first, last, color in picture["shaded"]:
        # Without bins, the first bar begins at place 1.
        y, height = (first - 1) * row_height, (last - first) * row_height
        shading.append(Rect(0, y, WIDTH, height, color, SHADING_OPACITY))
    return BarChart(row_height * n_values + 1, shading, rows)


def _bar_lengths(shares: Floats, left: float) -> Floats:
    """Return the length of each bar, where all begin at x = ``left``.

    The shape is that of ``shares``: (samples, values). The longest ends at the figures.
    """
    largest_share = shares.max(initial=0)
    if largest_share == 0:
        return np.zeros_like(shares)
    # "up to 45%" is given the room of two percentages.
    n_percents = len(shares) if len(shares) <= _MOST_PERCENTS else 2
    room = WIDTH - left - 2 * _PADDING - _PERCENT_WIDTH * n_percents
    return shares * (room / largest_share)


# ---- The forest plot ----------------------------------------------------------------

#: Longer names would leave the intervals too little room.
_LONGEST_STRATUM_NAME = 18
_STRATUM_HEIGHT = 14


@dataclass(frozen=True)
class ForestRow:
    """One stratum: its name, its interval, and its difference as a mark and text."""

    name: Label
    interval: Rect
    marker: Rect
    figure: Label


@dataclass(frozen=True)
class Forest:
    """Each stratum's difference and interval, about a line at zero."""

    height: int
    zero_line: Rect
    zero_label: Label
    rows: list[ForestRow]


def forest(column: StrataEntry) -> Forest:
    """Lay out a column's strata, on an axis that spans zero and every interval."""
    effects = np.array(column["effects"])
    names = shortened_apart(column["strata"], _LONGEST_STRATUM_NAME)
    figures = column["labels"]
    left = _room_for(names)
    right = WIDTH - _room_for(figures)
    # The axis ends just above zero, so that it has a length even if all effects are 0.
    axis_ends = min(effects.min(), 0), max(effects.max(), 1e-300)
    zero = float(np.interp(0, axis_ends, (left, right)))
    positions = np.interp(effects, axis_ends, (left, right))

    rows = []
    for stratum, (x, low, high) in enumerate(positions):
        y = _STRATUM_HEIGHT * (stratum + 0.5)
        row = ForestRow(
            name=_row_label(left - _PADDING, y, names[stratum]),
            interval=Rect(low, y - 0.5, width=high - low, height=1, color="#000"),
            marker=Rect(x - 2.5, y - 2.5, width=5, height=5, color=HIGHLIGHT),
            figure=_row_label(_FIGURES_END, y, figures[stratum]),
        )
        rows.append(row)
    bottom = _STRATUM_HEIGHT * len(rows)
    return Forest(
        height=bottom + 13,
        zero_line=Rect(zero - 0.3, 0, width=0.6, height=bottom, color="#999"),
        zero_label=Label(zero, bottom + 10, "0"),
        rows=rows,
    )
