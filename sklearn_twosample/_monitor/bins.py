"""The bins of one column, which the reference fixes for all later periods."""

from typing import Any, TypedDict

import numpy as np

from .._compare.scale import Scale
from .._compare.sets import MISSING, RowSet, SetKind, StoredRowSet, fixed_thresholds
from .._input.categories import commonest_categories
from .._input.coding import Kind
from .._input.columns import read_column
from .._input.equality import factorize, matched
from .._input.tables import Table
from .._input.text import quoted
from .._typing import Floats, Indices
from .._warnings import warn

#: The categories that are watched by name. Each is stored with the monitor, and is one
#: more share to count and to test in every period.
_MOST_LEVELS = 40
#: A category that occurs in fewer rows or periods than these may identify someone, and
#: is never stored. If there are many categories, it must also have ``LEAST_SHARE`` of
#: the rows.
FEWEST_ROWS = 10
_FEWEST_PERIODS = 3
LEAST_SHARE = 0.01
#: If there are many categories, only every fourth period is used to choose those that
#: are watched.
_PERIODS_PER_CHOOSER = 4

#: What a column holds, as an error message names it. The values are stored in pickles.
CATEGORIES = "text or categories"
NUMBERS = "numbers"
_DATES = "dates"
_HOLDS_BY_FORM = {"instant": _DATES, "duration": "durations", "clock": "times of day"}


class Bins(TypedDict):
    """How one column is cut into events, which the reference fixes.

    An event is a set of rows whose share is watched in each period: the rows above a
    threshold, those in a category, or those with a missing value.
    """

    #: What the function ``holds`` returned for the reference, such as "numbers". It is
    #: empty if only missing values are watched.
    holds: str
    #: The thresholds of an ordered column, or else the categories that are watched.
    cuts: Floats
    levels: list[Any]
    #: The rows of each event: above each cut, or in each category and then in new ones.
    #: The last event is a missing value.
    events: list[StoredRowSet]


def holds(table: Table, j: int) -> str:
    """Return what column j holds: numbers, categories, or a form of time."""
    kind = table.kind(j)
    if kind.form:
        return _HOLDS_BY_FORM[kind.form]
    return CATEGORIES if kind.levels else NUMBERS


def choose_bins(table: Table, j: int, periods: Indices) -> Bins:
    """Return the bins of the reference's column j, given each row's period."""
    is_present = ~np.isnan(table.values[:, j])
    values = table.values[is_present, j] + table.kind(j).origin
    held = holds(table, j)
    cuts, levels, events = np.empty(0), [], []
    if not len(values) or held == _DATES:
        _warn_of_unwatched(table.name(j), is_empty=not len(values))
        held = ""
    elif held == CATEGORIES:
        common = _watched_categories(values.astype(np.intp), periods[is_present])
        levels = [table.kind(j).levels[code] for code in common]
        events = [RowSet.of_value(k) for k in range(len(levels))]
        events += [RowSet(SetKind.COMMONEST_NEW), RowSet(SetKind.NEW)]
    elif j in table.flags:
        cuts, events = np.array([0.5]), [RowSet.of_value(1)]
    else:
        cuts, events = fixed_thresholds(values, FEWEST_ROWS)
    stored_events = [rows.stored() for rows in [*events, MISSING]]
    return Bins(holds=held, cuts=cuts, levels=levels, events=stored_events)


def _warn_of_unwatched(name: str, is_empty: bool) -> None:
    """Warn that a column is empty, or else that it holds dates."""
    reason, cure = "holds dates, which always move on", "turn it into an age"
    if is_empty:
        reason, cure = "is empty", "fill it"
    warn(
        f"Column {name} of the reference {reason}, so only its missing values are "
        f"watched. Drop it, or {cure}."
    )


def _watched_categories(codes: Indices, periods: Indices) -> Indices:
    """Return the codes of the categories that get an event, from the commonest.

    ``codes`` and ``periods`` hold the category and the period of each value of the
    reference that is not missing.
    """
    fewest_rows = FEWEST_ROWS
    if codes.max() >= _MOST_LEVELS:
        # The commonest of many categories were partly lucky in the periods from which
        # they were chosen, and would seem to fall afterwards. Choosing them from few
        # periods leaves most of the reference free of that bias.
        chooses = (periods - periods[0]) % _PERIODS_PER_CHOOSER == 0
        codes, periods = codes[chooses], periods[chooses]
        fewest_rows = max(fewest_rows, int(LEAST_SHARE * len(codes)))
    counts = np.bincount(codes)
    # Count the distinct periods in which each category occurs.
    span = periods.max() + 1
    n_periods = np.bincount(np.unique(codes * span + periods) // span)
    is_eligible = (counts >= fewest_rows) & (n_periods >= _FEWEST_PERIODS)
    return commonest_categories(np.where(is_eligible, counts, 0), _MOST_LEVELS).common


def scale_of(bins: Bins) -> Scale:
    """Return the ``Scale`` with which the column's values are put into words.

    The monitor keeps no rows, so the bounds of the events stand in for the values.
    """
    if bins["holds"] == CATEGORIES:
        return Scale(Kind("category", [quoted(level) for level in bins["levels"]]))
    if RowSet.restored(bins["events"][0]).is_one_value:
        return Scale(is_flag=True)
    forms = [form for form, held in _HOLDS_BY_FORM.items() if held == bins["holds"]]
    kind = Kind("time", form=forms[0]) if forms else Kind()
    bounds = np.unique([RowSet.restored(event).low for event in bins["events"]])
    return Scale.of_values(bounds, kind)


def bin_of(bins: Bins, table: Table, j: int, values: Floats) -> Indices:
    """Return the bin of each value of column j, none of which is missing.

    For a number or a time, the bin is the number of cuts below the value. For a
    category it is the position in ``bins["levels"]``, and one further bin holds all the
    other categories. A ValueError is raised if the column holds another kind of value
    than it did in the reference.
    """
    if not len(values) or not bins["holds"]:
        return np.zeros(len(values), np.intp)
    held = holds(table, j)
    if held != bins["holds"]:
        raise ValueError(
            f"Column {table.name(j)} holds {held}, but held {bins['holds']} in the "
            "reference. Cast it back, or fit the monitor on a new reference."
        )
    if held != CATEGORIES:
        return np.searchsorted(bins["cuts"], values + table.kind(j).origin)
    n_watched = len(bins["levels"])
    if not n_watched:
        return np.zeros(len(values), np.intp)
    # The categories are matched as two samples' are, so that 1 equals 1.0.
    subject = f"Column {table.name(j)}"
    columns = [
        read_column(np.fromiter(levels, object), subject)
        for levels in (bins["levels"], table.kind(j).levels)
    ]
    distinct, codes = factorize(
        [column.present for column in matched(columns, subject)]
    )
    bin_by_code = np.full(len(distinct), n_watched)
    bin_by_code[codes[:n_watched]] = np.arange(n_watched)
    return bin_by_code[codes[n_watched:]][values.astype(np.intp)]
