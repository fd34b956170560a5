"""The samples' colours: Okabe and Ito's, which colour-blind readers can tell apart."""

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


def color_of(sample: int) -> str:
    return _COLORS[sample % len(_COLORS)]
