"""One column of any kind, drawn for every sample, with the findings shaded."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from .._compare.profile import Profile
from .._explain.pictures import ColumnPicture
from .._palette import SHADING_OPACITY, color_of
from .._typing import Floats, Indices
from .._words import pictures as words
from .base import letters_across, short_labels

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: A single value's slot is as wide as the histogram divided by this.
_SLOTS_PER_HISTOGRAM = 7
#: The share of its slot that a value's bars take together. Beside a histogram, half.
_BARS_SHARE = 0.8
#: Longer names of values would take the plot's room.
_LONGEST_VALUE_NAME = 22
#: The ticks' texts are slanted once they would fill this share of the axis.
_CROWDED = 0.8


class _ValueAxis:
    """The horizontal axis: a histogram, if there is one, and a slot for each bar.

    With a histogram, x is in the column's units. Without one, the slots are 1 wide.
    """

    def __init__(self, profile: Profile) -> None:
        self.edges = profile.edges
        self.n_bins = profile.n_bins
        if self.n_bins:
            self.slot_width = float(np.ptp(self.edges)) / _SLOTS_PER_HISTOGRAM
            first_centre = self.edges[-1] + self.slot_width
        else:
            self.slot_width = 1.0
            first_centre = 0
        # A bar for all the other values would dwarf the rest, so it gets no slot.
        self.centres = first_centre + self.slot_width * np.arange(len(profile.values))

    def x_of(self, place: float) -> float:
        """Return the x of a place, as ``Profile.places_of`` counts places.

        The places from 0 to ``n_bins`` are the edges of the bins. Slot k, counted from
        0, spans the places from ``n_bins + 1 + k`` to ``n_bins + 2 + k``.
        """
        if self.n_bins and place <= self.n_bins:
            return self.edges[0] + np.ptp(self.edges) * place / self.n_bins
        # The centre of the first slot is at the place n_bins + 1.5.
        return self.centres[0] + self.slot_width * (place - self.n_bins - 1.5)

    def limits(self) -> tuple[float, float]:
        """Return the two ends of the axis, which leave a margin beyond a slot."""
        margin = 0.6 * self.slot_width
        left = self.edges[0] if self.n_bins else -margin
        right = self.centres[-1] + margin if len(self.centres) else self.edges[-1]
        return left, right


def draw_column(
    ax: "Axes", picture: ColumnPicture, sample_names: Sequence[str]
) -> None:
    """Draw each sample's shares as a histogram and bars, and shade the findings."""
    from matplotlib.ticker import FuncFormatter

    profile = picture.profile
    axis = _ValueAxis(profile)
    _draw_shares(ax, axis, profile, sample_names)
    _shade_findings(ax, axis, picture)
    _label_values(ax, axis, picture)
    ax.set_xlim(*axis.limits())
    ax.yaxis.set_major_formatter(FuncFormatter(lambda share, _: f"{100 * share:g}%"))
    ylabel = "Share of each sample"
    if profile.n_others:
        ylabel += f"\n({words.bar_names(profile, picture.scale)[-1]} not drawn)"
    ax.set_ylabel(ylabel)


def _draw_shares(
    ax: "Axes", axis: _ValueAxis, profile: Profile, sample_names: Sequence[str]
) -> None:
    """Draw each sample's outline over the bins, and its bar in each slot."""
    n_bins, n_samples = profile.n_bins, len(sample_names)
    bar_width = _BARS_SHARE * axis.slot_width / n_samples
    if n_bins:
        bar_width /= 2
    for sample, name in enumerate(short_labels(sample_names)):
        color = color_of(sample)
        in_bins, in_bars = np.split(profile.shares[sample], [n_bins])
        if n_bins:
            ax.stairs(in_bins, profile.edges, lw=1.8, zorder=3, color=color, label=name)
        if len(axis.centres):
            x = axis.centres + bar_width * (sample + 0.5 - n_samples / 2)
            bars = ax.bar(x, in_bars[: len(x)], bar_width, zorder=3, color=color)
            if not n_bins:
                bars.set_label(name)


def _shade_findings(ax: "Axes", axis: _ValueAxis, picture: ColumnPicture) -> None:
    """Shade the values that each finding names, in the colour of the side with more."""
    names = short_labels(picture.side_names)
    in_legend = set()
    for shade in picture.shades:
        places = picture.profile.places_of(shade.rows)
        if places is None:
            continue
        left, right = map(axis.x_of, places)
        span = ax.axvspan(left, right, color=shade.color, alpha=SHADING_OPACITY, lw=0)
        if shade.side not in in_legend:
            span.set_label(f"more of {names[shade.side]}")
            in_legend.add(shade.side)


def _label_values(ax: "Axes", axis: _ValueAxis, picture: ColumnPicture) -> None:
    """Put round values under the histogram, and its name under each slot."""
    profile, scale = picture.profile, picture.scale
    ticks = words.ticks(profile, scale, 4)
    if ticks and len(axis.centres):
        # A tick at the very end would run into the first bar's name.
        last_x = profile.edges[-1] - axis.slot_width / 4
        ticks = [(x, text) for x, text in ticks if x < last_x]
    positions = [x for x, _ in ticks] + list(axis.centres)
    bar_names = words.short_bar_names(profile, scale)[: len(axis.centres)]
    texts = [text for _, text in ticks] + short_labels(bar_names, _LONGEST_VALUE_NAME)

    longest = max(map(len, texts), default=0)
    if (longest + 1) * len(texts) > _CROWDED * letters_across(ax):
        ax.set_xticks(positions, texts, rotation=30, ha="right")
    else:
        ax.set_xticks(positions, texts, rotation=0, ha="center")


def draw_dots(
    ax: "Axes", values: Floats, labels: Indices, sample_names: Sequence[str]
) -> None:
    """Draw samples that are too small for a histogram as dots, a line for each."""
    for sample, name in enumerate(short_labels(sample_names)):
        x = values[labels == sample]
        y = np.full(len(x), sample)
        ax.scatter(x, y, color=color_of(sample), alpha=0.7, label=name)
    ax.set(yticks=[], ylim=(len(sample_names) - 0.5, -0.5))
