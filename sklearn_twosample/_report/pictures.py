"""The report's small pictures, as SVG."""

from html import escape
from typing import Any

import numpy as np

from .._input.names import shortened_apart
from .._palette import color_of

_WIDTH, _HEIGHT, _LEFT, _TOP = 320, 78, 34, 6
#: Bars are this many bins wide.
_BAR = 4.5
_PIXELS_PER_LETTER = 5.6


def distribution(picture: dict[str, Any], description: str) -> str:
    body, height = _histogram(picture) if picture["bins"] else _bars(picture)
    box, label = f"0 0 {_WIDTH} {height}", escape(description)
    return f'<svg viewBox="{box}" role="img" aria-label="{label}">{body}</svg>'


def effect_bar(column: dict[str, Any], min_effect: float) -> str:
    """The effect and its interval, on a scale from 0 to 1."""
    size, low, high = (100 * column[f"effect_{end}"] for end in ("size", "low", "high"))
    return (
        '<svg class="effect" viewBox="-1 0 102 8" aria-hidden="true">'
        + _rect(0, 1, 100, 6, "#e8e8e8")
        + _rect(0, 1, size, 6, "#555" if column["verdict"] == "differs" else "#b4b4b4")
        + f'<path d="M{low:.1f} 4H{high:.1f}" stroke="#000" stroke-width=".8"/>'
        + _rect(100 * min_effect - 0.25, 0, 0.5, 8, "#D55E00")
        + "</svg>"
    )


def forest(entry: dict[str, Any]) -> str:
    """Each stratum's difference and interval, about a line at zero."""
    effects, names = np.array(entry["effects"]), shortened_apart(entry["strata"], 18)
    left, right = (
        8 + _PIXELS_PER_LETTER * max(map(len, own)) for own in (names, entry["labels"])
    )
    ends = min(effects.min(), 0), max(effects.max(), 1e-300)
    zero = np.interp(0, ends, (left, _WIDTH - right))
    height = 14 * len(names)
    parts = [_rect(zero - 0.3, 0, 0.6, height, "#999"), _text(zero, height + 10, "0")]
    for h, (x, low, high) in enumerate(
        np.interp(effects, ends, (left, _WIDTH - right))
    ):
        y = 14 * h + 7
        parts += [
            _text(left - 4, y + 3.5, names[h], "end"),
            _rect(low, y - 0.5, high - low, 1, "#000"),
            _rect(x - 2.5, y - 2.5, 5, 5, "#D55E00"),
            _text(_WIDTH - 2, y + 3.5, entry["labels"][h], "end"),
        ]
    label = escape(f"The difference in {entry['name']}, by stratum")
    box = f"0 0 {_WIDTH} {height + 13}"
    return (
        f'<svg viewBox="{box}" role="img" aria-label="{label}">{"".join(parts)}</svg>'
    )


def _rect(
    x: float, y: float, width: float, height: float, color: str, opacity: float = 1
) -> str:
    faded = f' opacity="{opacity}"' * (opacity < 1)
    size = f'width="{width:.1f}" height="{height:.1f}"'
    return f'<rect x="{x:.1f}" y="{y:.1f}" {size} fill="{color}"{faded}/>'


def _text(x: float, y: float, text: str, anchor: str = "middle") -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}">{escape(text)}</text>'


def _percent(share: float) -> str:
    return f"{share:.0%}" if share >= 0.0095 or not share else f"{share:.1%}"


def _histogram(picture: dict[str, Any]) -> tuple[str, int]:
    shares, bins = np.array(picture["shares"]), picture["bins"]
    top, base, count = shares.max() or 1, _TOP + _HEIGHT, len(picture["bars"])
    slot = _BAR * bins / 24
    step = (_WIDTH - _LEFT - 4) / (bins + count * slot + bool(count) * slot / 4)

    def x_of(place: float) -> float:
        if place > bins:
            place = bins + slot / 4 + (place - bins - 1) * slot
        return _LEFT + step * place

    parts = [
        _rect(x_of(low), _TOP, x_of(high) - x_of(low), _HEIGHT, color, 0.16)
        for low, high, color in picture["shaded"]
    ]
    for k, own in enumerate(shares):
        heights = base - _HEIGHT * own / top
        steps = "".join(f"V{y:.1f}h{step:.2f}" for y in heights[:bins])
        stroke = f'fill="none" stroke="{color_of(k)}" stroke-width="1.6"'
        parts.append(f'<path d="M{_LEFT} {base}{steps}V{base}" {stroke}/>')
        width = 0.6 * slot * step / len(shares)
        for j, y in enumerate(heights[bins:]):
            x = x_of(bins + j + 1.2) + k * width
            parts.append(_rect(x, y, width, base - y, color_of(k)))
    parts += [
        f'<path d="M{_LEFT} {base}H{_WIDTH - 4}" stroke="#999" stroke-width=".6"/>',
        _text(_LEFT - 3, _TOP + 7, _percent(top), "end"),
        _text(_LEFT - 3, base, "0", "end"),
    ]
    for place, text in picture["ticks"]:
        parts.append(f'<path d="M{x_of(place):.1f} {base}v3" stroke="#999"/>')
        parts.append(_text(x_of(place), base + 13, text))
    names = [name.replace("exactly ", "= ") for name in picture["bars"]]
    for j, label in enumerate(shortened_apart(names, 9)):
        # Bars are named on a line of their own, clear of the ticks.
        parts.append(_text(x_of(bins + j + 1.5), base + 24, label))
    return "".join(parts), base + 17 + 11 * bool(count)


def _bars(picture: dict[str, Any]) -> tuple[str, int]:
    shares = np.array(picture["shares"])
    names = shortened_apart(picture["bars"], 22)
    left = 8 + _PIXELS_PER_LETTER * max(map(len, names), default=0)
    thickness = 7 if len(shares) == 2 else 4
    row = thickness * len(shares) + 5
    # A bar for all the other values would dwarf the rest, so they get figures alone.
    lengths = shares[:, : len(names) - picture["has_others"]]
    room = _WIDTH - left - 8 - 36 * (len(shares) if len(shares) <= 3 else 2)
    scale = room / (lengths.max(initial=0) or 1)
    parts = [
        _rect(0, (low - 1) * row, _WIDTH, (high - low) * row, color, 0.16)
        for low, high, color in picture["shaded"]
    ]
    for j, (name, own) in enumerate(zip(names, shares.T, strict=True)):
        parts.append(_text(left - 4, (j + 0.5) * row + 3.5, name, "end"))
        for k, share in enumerate(lengths[:, j : j + 1].ravel()):
            y = j * row + 2.5 + k * thickness
            parts.append(_rect(left, y, share * scale, thickness - 0.5, color_of(k)))
        figures = " / ".join(map(_percent, own))
        if len(own) > 3:
            figures = f"up to {_percent(own.max())}"
            parts.append(_rect(0, (j + 1) * row, _WIDTH, 0.5, "#ccc"))
        parts.append(_text(_WIDTH - 2, (j + 0.5) * row + 3.5, figures, "end"))
    return "".join(parts), row * len(names) + 1
