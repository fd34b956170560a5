"""The bins of one column, which the reference fixes for all later periods."""

from typing import Any, TypedDict

import numpy as np

from .._input.categories import commonest_categories
from .._input.columns import read_column
from .._input.equality import factorize, matched
from .._input.names import shortened
from .._input.tables import Table
from .._input.text import quoted
from .._typing import Floats, Indices
from .._warnings import warn

_QUANTILES = np.r_[0.01, np.arange(1, 20) / 20, 0.99]
#: The categories that are watched by name. Each is stored with the monitor, and is one
#: more share to count and to test in every period.
_MOST_LEVELS = 40
#: Past the outer quantiles, in multiples of the range between them.
_FAR = np.array([-3, 3])
#: A value rarer than this may identify someone, and is never stored.
FEWEST_ROWS, _FEWEST_PERIODS, LEAST_SHARE = 10, 3, 0.01


class Bins(TypedDict):
    """A column's events, whose shares are watched. The last is a missing value."""

    #: As ``holds`` says it; empty if only missing values are watched.
    holds: str
    cuts: Floats
    levels: list[Any]
    #: For each event, what follows "the value is".
    events: list[str]


CATEGORIES, NUMBERS, DURATIONS = "text or categories", "numbers", "durations"
_TIMES = {"instant": "dates", "duration": DURATIONS, "clock": "times of day"}


def holds(table: Table, j: int) -> str:
    kind = table.kind(j)
    return _TIMES.get(kind.form) or (CATEGORIES if kind.levels else NUMBERS)


def choose_bins(table: Table, j: int, periods: Indices) -> Bins:
    is_present = ~np.isnan(table.values[:, j])
    values = table.values[is_present, j] + table.kind(j).origin
    bins = Bins(holds=holds(table, j), cuts=np.empty(0), levels=[], events=[])
    if not len(values) or bins["holds"] == "dates":
        reason = "holds dates, which always move on" if len(values) else "is empty"
        warn(
            f"Column {table.name(j)} of the reference {reason}, so only its missing "
            "values are watched. Drop it"
            + (", or turn it into an age." if len(values) else ", or fill it.")
        )
        bins["holds"] = ""
    elif bins["holds"] == CATEGORIES:
        common = _common(values.astype(np.intp), periods[is_present])
        bins["levels"] = [table.kind(j).levels[k] for k in common]
        bins["events"] = [shortened(quoted(level)) for level in bins["levels"]]
        bins["events"] += ["one and the same new category", "a new or rare category"]
    elif j in table.flags:
        bins["cuts"], bins["events"] = np.array([0.5]), ["True"]
    else:
        unit = "" if bins["holds"] == NUMBERS else " s"
        bins["cuts"], bins["events"] = _cuts(values, unit)
    bins["events"].append("missing")
    return bins


def _common(codes: Indices, periods: Indices) -> Indices:
    least = FEWEST_ROWS
    if codes.max() >= _MOST_LEVELS:
        # The winners among many levels were lucky in the periods that chose them,
        # and would seem to fall afterwards. So few periods may choose.
        chooses = periods % 4 == periods[0] % 4
        codes, periods = codes[chooses], periods[chooses]
        least = max(least, int(LEAST_SHARE * len(codes)))
    counts = np.bincount(codes)
    span = periods.max() + 1
    n_periods = np.bincount(np.unique(codes * span + periods) // span)
    is_eligible = (counts >= least) & (n_periods >= _FEWEST_PERIODS)
    return commonest_categories(np.where(is_eligible, counts, 0), _MOST_LEVELS).common


def _cuts(values: Floats, unit: str) -> tuple[Floats, list[str]]:
    values = values[np.isfinite(values)]
    if not len(values):
        return np.zeros(1), [f"above 0{unit}"]
    distinct = np.unique(values)
    edges = np.atleast_1d(np.quantile(values, _QUANTILES, method="lower"))
    # Where most values are 0, the quantiles of all say nothing of the amounts.
    others = values[values != edges[len(edges) // 2]]
    if FEWEST_ROWS <= len(others) < len(values) / 2:
        edges = np.r_[edges, np.quantile(others, [0.1, 0.5, 0.9], method="lower")]
    edges = np.unique(edges)
    # A tied value must stay on its side of a cut if a batch comes as float32.
    half_gaps = np.diff(distinct, append=np.inf)[np.searchsorted(distinct, edges)] / 2
    slack = np.minimum(2e-7 * np.abs(edges), half_gaps)
    digits = next(
        n for n in range(4, 18) if len({f"{e:.{n}g}" for e in edges}) == len(edges)
    )
    texts = [f"{float(f'{edge:.{digits}g}'):.15g}{unit}" for edge in edges]
    cuts, events = edges + slack, [f"above {text}" for text in texts]
    # A sentinel in few rows stands out only beyond all the ordinary values.
    low, high = (float(f"{end:.2g}") for end in edges[[0, -1]] + np.ptp(edges) * _FAR)
    if high > cuts[-1] and len(edges) > 2:
        cuts, events = np.r_[cuts, high], [*events, f"above {high:.15g}{unit}"]
    if edges[0] == distinct[0]:
        # Otherwise a fall below a common lowest value, such as 0, would go unseen.
        below = np.nextafter(edges[0] - slack[0], -np.inf)
        return np.r_[below, cuts], [f"at least {texts[0]}", *events]
    if low < cuts[0]:
        return np.r_[low, cuts], [f"above {low:.15g}{unit}", *events]
    return cuts, events


def bin_of(bins: Bins, table: Table, j: int, values: Floats) -> Indices:
    """The bin of each value of column ``j``, none of which is missing."""
    if not len(values) or not bins["holds"]:
        return np.zeros(len(values), np.intp)
    if (found := holds(table, j)) != bins["holds"]:
        raise ValueError(
            f"Column {table.name(j)} holds {found}, but held {bins['holds']} in the "
            "reference. Cast it back, or fit the monitor on a new reference."
        )
    if found != CATEGORIES:
        return np.searchsorted(bins["cuts"], values + table.kind(j).origin)
    known, subject = len(bins["levels"]), f"Column {table.name(j)}"
    if not known:
        return np.zeros(len(values), np.intp)
    both = bins["levels"], table.kind(j).levels
    columns = [read_column(np.fromiter(levels, object), subject) for levels in both]
    distinct, codes = factorize([c.present for c in matched(columns, subject)])
    place = np.full(len(distinct), known)
    place[codes[:known]] = np.arange(known)
    return place[codes[known:]][values.astype(np.intp)]
