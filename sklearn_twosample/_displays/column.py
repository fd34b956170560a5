"""One column of any kind, drawn for every sample, with the findings shaded."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .._explain.findings import Finding
from .._explain.profile import Profile
from .._palette import color_of
from .._typing import Floats, Indices
from .._words.values import Wording
from .base import letters_across, short_labels

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SHADE = 0.16


def draw_column(
    ax: "Axes",
    record: Mapping[str, Any],
    profile: Profile,
    names: Sequence[str],
    found: Sequence[Finding],
    favoured: Sequence[tuple[str, str]],
) -> None:
    """``favoured`` has the name and colour of each side that a finding can favour."""
    from matplotlib.ticker import FuncFormatter

    edges, n_bins, wording = profile.edges, profile.n_bins, Wording(record)
    # Single values stand to the right of the histogram, past a gap.
    slot = np.ptp(edges) / 7 if n_bins else 1.0
    # A bar for all the other values would dwarf the rest.
    shown = profile.names[: len(profile.values)]
    centres = (edges[-1] + slot if n_bins else 0) + slot * np.arange(len(shown))
    width = 0.8 * slot / len(names) / (2 if n_bins else 1)
    for k, (name, shares) in enumerate(
        zip(short_labels(names), profile.shares, strict=True)
    ):
        style: dict[str, Any] = {"color": color_of(k), "label": name}
        if n_bins:
            ax.stairs(shares[:n_bins], edges, lw=1.8, zorder=3, **style)
            style.pop("label")
        if profile.names:
            middles = centres + width * (k + 0.5 - len(names) / 2)
            heights = shares[n_bins : n_bins + len(shown)]
            ax.bar(middles, heights, width, zorder=3, **style)

    def x_of(place: float) -> float:
        if n_bins and place <= n_bins:
            return edges[0] + np.ptp(edges) * place / n_bins
        return centres[0] + slot * (place - n_bins - 1.5)

    labelled, sides = set(), short_labels([name for name, _ in favoured])
    for finding in found:
        if places := profile.places_of(finding):
            name, color = sides[finding.side], favoured[finding.side][1]
            label = None if name in labelled else f"more of {name}"
            ax.axvspan(*map(x_of, places), color=color, alpha=SHADE, lw=0, label=label)
            labelled.add(name)
    ticks = profile.ticks(wording, 4)
    if profile.names:
        # A tick at the very end would run into the first bar's name.
        ticks = [tick for tick in ticks if tick[0] < edges[-1] - slot / 4]
    texts = [text for _, text in ticks]
    texts += short_labels([name.replace("exactly ", "= ") for name in shown], 22)
    longest = max(map(len, texts), default=0)
    is_crowded = (longest + 1) * len(texts) > 0.8 * letters_across(ax)
    positions = [*(place for place, _ in ticks), *centres]
    rotation, alignment = (30, "right") if is_crowded else (0, "center")
    ax.set_xticks(positions, texts, rotation=rotation, ha=alignment)
    right = centres[-1] + 0.6 * slot if len(centres) else edges[-1]
    ax.set_xlim(edges[0] if n_bins else -0.6, right)
    ax.yaxis.set_major_formatter(FuncFormatter(lambda share, _: f"{100 * share:g}%"))
    left_out = f"\n({profile.names[-1]} not drawn)" if profile.has_others else ""
    ax.set_ylabel(f"Share of each sample{left_out}")


def draw_dots(
    ax: "Axes", values: Floats, labels: Indices, names: Sequence[str]
) -> None:
    """For samples too small for a histogram: each on a line of its own."""
    for k, label in enumerate(short_labels(names)):
        own = values[labels == k]
        ax.scatter(own, np.full(len(own), k), color=color_of(k), alpha=0.7, label=label)
    ax.set(yticks=[], ylim=(len(names) - 0.5, -0.5))
