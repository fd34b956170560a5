"""One column of any kind, drawn for every sample, with the findings shaded."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .._explain.findings import Finding
from .._explain.palette import color_of
from .._explain.profile import Profile
from .._explain.wording import Wording, shortened
from .._typing import Floats, Indices
from .base import letters_across, verbatim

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
    for k, (name, shares) in enumerate(zip(names, profile.shares, strict=True)):
        style: dict[str, Any] = {
            "color": color_of(k),
            "label": verbatim(shortened(name, 30)),
        }
        if n_bins:
            ax.stairs(shares[:n_bins], edges, lw=1.8, zorder=3, **style)
            style.pop("label")
        if profile.names:
            ax.bar(
                centres + width * (k + 0.5 - len(names) / 2),
                shares[n_bins : n_bins + len(shown)],
                width,
                zorder=3,
                **style,
            )

    def x_of(place: float) -> float:
        if n_bins and place <= n_bins:
            return edges[0] + np.ptp(edges) * place / n_bins
        return centres[0] + slot * (place - n_bins - 1.5)

    labelled = set()
    for finding in found:
        if places := profile.places_of(finding):
            span = [x_of(place) for place in places]
            name, color = favoured[finding.side]
            label = (
                None if name in labelled else f"more of {verbatim(shortened(name, 30))}"
            )
            ax.axvspan(*span, color=color, alpha=SHADE, lw=0, label=label)
            labelled.add(name)
    # A tick at the very end would run into the first bar's name.
    ticks = [
        tick
        for tick in profile.ticks(wording, 4)
        if not profile.names or tick[0] < edges[-1] - slot / 4
    ]
    texts = [text for _, text in ticks] + [
        verbatim(shortened(name.replace("exactly ", "= "), 22)) for name in shown
    ]
    longest = max(map(len, texts), default=0)
    is_crowded = (longest + 1) * len(texts) > 0.8 * letters_across(ax)
    ax.set_xticks(
        [*(place for place, _ in ticks), *centres],
        texts,
        rotation=30 * is_crowded,
        ha="right" if is_crowded else "center",
    )
    ax.set_xlim(
        edges[0] if n_bins else -0.6,
        centres[-1] + 0.6 * slot if len(centres) else edges[-1],
    )
    ax.yaxis.set_major_formatter(FuncFormatter(lambda share, _: f"{100 * share:g}%"))
    left_out = f"\n({profile.names[-1]} not drawn)" if profile.has_others else ""
    ax.set_ylabel(f"Share of each sample{left_out}")


def draw_dots(
    ax: "Axes", values: Floats, labels: Indices, names: Sequence[str]
) -> None:
    """For samples too small for a histogram: each on a line of its own."""
    for k, name in enumerate(names):
        own = values[labels == k]
        label = verbatim(shortened(name, 30))
        ax.scatter(own, np.full(len(own), k), color=color_of(k), alpha=0.7, label=label)
    ax.set(yticks=[], ylim=(len(names) - 0.5, -0.5))
