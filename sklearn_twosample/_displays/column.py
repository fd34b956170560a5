"""One column of any kind, drawn for every sample, with the findings shaded."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .._explain.findings import Finding
from .._explain.palette import color_of
from .._explain.profile import Profile
from .._explain.wording import Wording, shortened
from .base import verbatim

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
    from matplotlib.ticker import PercentFormatter

    edges, n_bins, wording = profile.edges, profile.n_bins, Wording(record)
    # Single values stand to the right of the histogram, past a gap.
    slot = np.ptp(edges) / 7 if n_bins else 1.0
    centres = (edges[-1] + slot if n_bins else 0) + slot * np.arange(len(profile.names))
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
                shares[n_bins:],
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
    ticks = profile.ticks(wording, 4)
    texts = [wording.text(tick, 9) for tick in ticks]
    texts += [
        verbatim(shortened(name, 22)).replace("exactly ", "exactly\n")
        for name in profile.names
    ]
    is_crowded = sum(map(len, texts)) > 55
    ax.set_xticks(
        [*ticks, *centres],
        texts,
        rotation=30 * is_crowded,
        ha="right" if is_crowded else "center",
    )
    ax.set_xlim(
        edges[0] if n_bins else -0.6,
        centres[-1] + 0.6 * slot if len(centres) else edges[-1],
    )
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    ax.set_ylabel("Share of each sample")
