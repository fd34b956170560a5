"""The upgrades of a fitted detector. Each changes its state in place."""

from .._compare.aspects import Aspect, Measure
from .._compare.estimate import Estimate
from .._compare.finding import Finding
from .._compare.sets import MISSING, RowSet
from .._typing import Attributes

#: For each name of a movement in format 3, the aspect and the measure of its finding.
_ASPECTS = {
    "mean": (Aspect.MEAN, Measure.MEAN),
    "median": (Aspect.SHIFT, Measure.MEDIAN),
    "spread": (Aspect.SPREAD, Measure.STANDARD_DEVIATION),
    "noise": (Aspect.NOISE, Measure.STANDARD_DEVIATION),
    "share": (Aspect.SHARE, Measure.MEAN),
    "missing": (Aspect.SHARE, Measure.MEAN),
    "level": (Aspect.LEVEL, Measure.MEAN),
    "slope": (Aspect.SLOPE, Measure.MEAN),
}


def from_format_3(state: Attributes) -> None:
    """Store each movement as a finding, and each column as a whole record."""
    stored = state["_explanation_"]
    for record in stored["columns"].values():
        record.update(among=state["n_features_in_"], omits=False)
    stored["movements"] = [
        [
            _finding(stored["columns"][fields[0]]["is_flag"], *fields).stored()
            for fields in movements
        ]
        for movements in stored["movements"]
    ]


def _finding(
    is_flag: bool,
    column: int,
    name: str,
    category: int,
    before: float,
    after: float,
    trend_of: str,
) -> Finding:
    """Return the finding for a movement of format 3, which had no p-value.

    The arguments after ``is_flag`` are the movement's stored fields. ``name`` is a key
    of ``_ASPECTS``. For a "level" or a "slope", ``trend_of`` says what has the trend:
    "mean", "share" or "missing".
    """
    followed = trend_of if name in ("level", "slope") else name
    rows = None
    if followed == "missing":
        rows = MISSING
    elif followed == "share":
        rows = RowSet.of_value(category)
    elif followed == "mean" and is_flag:
        rows = RowSet.of_value(1)
    aspect, measure = _ASPECTS[name]
    figures = Estimate.of_figures(before, after)
    return Finding(aspect, figures, rows=rows, measure=measure, column=column)
