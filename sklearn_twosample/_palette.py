"""The colours of the page and of the plots."""

#: Okabe and Ito's colours, which colour-blind readers can tell apart.
_COLORS = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#CC79A7",
    "#56B4E9",
    "#D55E00",
    "#000000",
    "#999999",
)
#: For the other samples together.
REST = "#777777"
#: For what a picture points at, such as the observed statistic or a change.
HIGHLIGHT = "#D55E00"
#: For the shading over the values that a sentence names.
SHADING_OPACITY = 0.16


def color_of(sample: int) -> str:
    """Return the colour of the sample with this index. Colours repeat after eight."""
    return _COLORS[sample % len(_COLORS)]
