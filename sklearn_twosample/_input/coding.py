"""The samples' parts of one column, as one float64 column with NaN for missing.

Throughout, ``parts`` maps each sample's name to its part, and ``subject`` is what
messages call the column.
"""

import math
from collections.abc import Mapping, Sequence
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._typing import Floats, Indices
from .._warnings import warn
from .columns import Column, UnreadableError
from .equality import as_levels, factorize, matched, plain
from .precision import same_precision
from .text import parsing_advice, quoted, warn_of_near_duplicates

#: What messages say that a column holds. The key is ``Column.form`` for a column of
#: times, and ``Column.kind`` for any other.
_CONTENTS = {
    "number": "numbers",
    "ordered": "ordered categories",
    "category": "text or categories",
    "instant": "dates or timestamps",
    "duration": "durations",
    "clock": "times of day",
}
#: From here on, float64 no longer holds every integer.
_END_OF_EXACT_INTEGERS = 2**53
#: Below this many seconds, neighbouring float64 values are 1.2e-10 apart at most, so
#: they tell nanoseconds apart.
_MOST_SECONDS_WITHOUT_ORIGIN = 10**6
#: How much of the samples' conflicting orders an error lists.
_ORDERS_SHOWN, _LEVELS_SHOWN = 4, 8


class Kind(NamedTuple):
    """What the numbers that stand for a column mean."""

    #: "number", "time", "ordered" or "category".
    name: str = "number"
    #: For categories, ordered or not: the value for which each code stands.
    levels: Sequence[Any] = ()
    #: For a time: "instant", "duration" or "clock", in seconds from ``origin``.
    form: str = ""
    origin: int = 0
    #: Whether its instants are known to be in UTC.
    is_utc: bool = False

    def value_of(self, number: float) -> Any:
        """Return the user's value for one number of an encoded column, or None for NaN.

        A code gives its category. Seconds give a timestamp or a duration, rounded to
        microseconds; a time of day comes as the duration since midnight.
        """
        if math.isnan(number):
            return None
        if self.name == "number":
            return number
        if self.name != "time":
            return self.levels[int(number)]
        duration = np.timedelta64(self.origin * 10**6 + round(number * 1e6), "us")
        if self.form == "instant":
            return plain(np.datetime64(0, "us") + duration)
        return plain(duration)


NUMBER = Kind()


def encode(parts: Mapping[str, Column], subject: str) -> tuple[Floats, Kind]:
    """Return the parts end to end as floats, of shape (rows,), and what those mean.

    Categories become codes from 0, and times become seconds.
    """
    check_one_kind(parts, subject)
    missing = np.concatenate([part.missing for part in parts.values()])
    values = np.full(len(missing), np.nan)
    # A part that is all missing has no kind of its own.
    filled = [part for part in parts.values() if part.has_values]
    if not filled:
        return values, NUMBER
    columns = matched(filled, subject)
    if columns[0].kind == "number":
        values[~missing] = _as_floats(parts, subject)
        return values, NUMBER
    if columns[0].kind == "time":
        values[~missing], kind = _encode_times(columns)
    else:
        values[~missing], kind = _encode_categories(columns, subject)
    return values, kind


def check_one_kind(parts: Mapping[str, Column], subject: str) -> None:
    """Refuse parts that hold different kinds of value, such as numbers and text."""
    filled = {name: part for name, part in parts.items() if part.has_values}
    contents = {name: _contents_of(part) for name, part in filled.items()}
    if len(set(contents.values())) > 1:
        holds = " but ".join(f"{what} in {name}" for name, what in contents.items())
        raise ValueError(f"{subject} holds {holds}. {_cure_for_kinds(filled)}")


def _contents_of(column: Column) -> str:
    return _CONTENTS[column.form if column.kind == "time" else column.kind]


def _cure_for_kinds(parts: Mapping[str, Column]) -> str:
    """Return the advice that ends the error for a column of mixed kinds.

    Every part has at least one value. If one part is text that looks like numbers or
    dates, the advice is to parse it. Otherwise it is to cast all parts to one type.
    """
    texts = {name: part for name, part in parts.items() if part.form == "text"}
    for name, part in texts.items():
        if advice := parsing_advice(*factorize([part.present])):
            return f"In {name}, {advice}"
    examples = " and ".join(quoted(plain(part.present[0])) for part in parts.values())
    cure = f"Its first values are {examples}. Cast it to one type in both"
    has_numbers = any(part.kind == "number" for part in parts.values())
    if has_numbers and any(part.form == "instant" for part in parts.values()):
        return f"{cure}; a spreadsheet's numbers are days from 1899-12-30."
    if has_numbers and texts:
        return f"{cure}, without any units."
    return f"{cure}."


def _encode_categories(columns: Sequence[Column], subject: str) -> tuple[Indices, Kind]:
    """Return a code for each value that is present, and the levels as a ``Kind``.

    ``columns`` are the samples' parts of one column, and the codes are for those parts
    end to end. Ordered categories are numbered in their declared order, and others in
    sorted order. Warnings are given of text that looks like numbers or dates, and of
    two spellings of one category.
    """
    levels, codes = factorize([column.present for column in columns])
    is_text = all(column.form == "text" for column in columns)
    if columns[0].kind == "ordered":
        order = merged_order(columns, levels, subject)
        rank_of = {level: rank for rank, level in enumerate(order)}
        codes = np.array([rank_of[level] for level in levels])[codes]
        levels = order
    elif is_text:
        advice = parsing_advice(levels, codes)
        if advice:
            warn(f"{subject} is text, and is compared as categories, but {advice}")
    warn_of_near_duplicates(levels, f"{subject} has categories")
    if not is_text:
        levels = list(map(plain, levels))
    return codes, Kind(columns[0].kind, levels)


def merged_order(
    parts: Sequence[Column], levels: Sequence[Any], subject: str
) -> list[Any]:
    """Return the levels in the one order that agrees with that of each ordered part.

    ``levels`` are the distinct values that occur in the parts. Each part declares an
    order for some of them, which is called a chain here. The chains are merged by a
    topological sort. A ``ValueError`` is raised if they contradict each other, or if
    more than one order agrees with them all.
    """
    chains = [
        _levels_in_order(levels, order)
        for part in parts
        for order in (part.order, *part.other_orders)
    ]
    neighbours = [pair for chain in chains for pair in pairwise(chain)]
    sorter: TopologicalSorter[Any] = TopologicalSorter(dict.fromkeys(levels, ()))
    for lower, higher in neighbours:
        sorter.add(higher, lower)
    try:
        merged = list(sorter.static_order())
    except CycleError:
        merged = []
    # It is the only such order if each of its steps is a step of some chain.
    if merged and set(neighbours).issuperset(pairwise(merged)):
        return merged
    shown = " and ".join(
        str([plain(level) for level in chain[:_LEVELS_SHOWN]])
        for chain in chains[:_ORDERS_SHOWN]
    )
    raise ValueError(
        f"{subject} is ordered, but the samples do not settle one order: {shown}. Give "
        "it the same ordered categories in both."
    )


def _levels_in_order(levels: Sequence[Any], order: Sequence[Any]) -> list[Any]:
    """Return the levels that occur in ``order``, sorted as they are in ``order``.

    ``levels`` are the distinct values in the data of all samples, and ``order`` lists
    the ordered categories that one sample declares. For example, the levels ["high",
    "low", "mid"] and the order ["none", "low", "high"] give ["low", "high"].

    The two lists may hold one value in different types, such as float32 and float64. So
    they are matched by the codes that ``factorize`` gives them together. The items
    returned are always those of ``levels``.
    """
    codes = factorize([as_levels(levels), as_levels(order)])[1].tolist()
    level_codes, order_codes = codes[: len(levels)], codes[len(levels) :]
    level_of = dict(zip(level_codes, levels, strict=True))
    return [level_of[code] for code in dict.fromkeys(order_codes) if code in level_of]


def exceeds_exact_integers(values: NDArray[Any]) -> bool:
    """Return whether any value is so large that float64 may round an integer to it."""
    end = _END_OF_EXACT_INTEGERS
    return bool(values.max() >= end or values.min() <= -end)


def _as_floats(parts: Mapping[str, Column], subject: str) -> Floats:
    """Return the numbers that are present, end to end as float64."""
    numbers = {name: part.present for name, part in parts.items() if part.has_values}
    try:
        rounded = same_precision(list(numbers.values()))
        floats = np.concatenate([array.astype(np.float64) for array in rounded])
    except OverflowError as error:
        raise UnreadableError(f"{subject} overflows float64. Rescale it.") from error
    warn_if_integers_merge(numbers, floats, subject)
    return floats


def warn_if_integers_merge(
    samples: Mapping[str, NDArray[Any]], floats: Floats, subject: str
) -> None:
    """Warn of integers that differ, in one sample or across two, but not as floats.

    ``samples`` has each sample's values by its name, and ``floats`` has the same
    values, end to end as float64.
    """
    has_integers = any(array.dtype.kind in "iuO" for array in samples.values())
    if not has_integers or not len(floats) or not exceeds_exact_integers(floats):
        return
    exact = np.concatenate([array.astype(object) for array in samples.values()])
    sample_of = np.repeat(list(samples), [len(array) for array in samples.values()])
    is_huge = np.abs(floats) >= _END_OF_EXACT_INTEGERS
    # Each sample is searched first, so that the warning can name it.
    rows_of = {
        f"{subject} of {name}": is_huge & (sample_of == name) for name in samples
    }
    rows_of[subject] = is_huge
    for place, rows in rows_of.items():
        # Python compares its integers and floats exactly.
        if len(np.unique(floats[rows])) < len(set(exact[rows].tolist())):
            warn(
                f"{place} holds integers beyond 2**53, some of which become equal in "
                "float64. Subtract one offset from both samples first; or, if they are "
                "codes, cast them to text."
            )
            return


def _encode_times(columns: Sequence[Column]) -> tuple[Floats, Kind]:
    """Return the times that are present as float seconds, and their ``Kind``.

    The seconds are for the columns end to end, and are counted from ``Kind.origin``.
    That is 0, unless the times are large and have fractions of a second; then it is the
    earliest whole second. Whole seconds and fractions are converted separately, so that
    one time gives the same float in whatever unit it was stored.
    """
    whole_seconds, nanoseconds = [], []
    for column in columns:
        times = column.present
        floored = times.astype(f"{times.dtype.kind}8[s]")
        whole_seconds.append(floored.astype(np.int64))
        nanoseconds.append((times - floored).astype("m8[ns]").astype(np.int64))
    seconds = np.concatenate(whole_seconds)
    fractions = np.concatenate(nanoseconds) / 1e9
    origin = 0
    # Counted from 1970, float64 could not tell nearby fractions of a second apart.
    if fractions.any() and seconds.min() > _MOST_SECONDS_WITHOUT_ORIGIN:
        origin = int(seconds.min())
    is_utc = any(column.is_zoned for column in columns)
    kind = Kind("time", form=columns[0].form, origin=origin, is_utc=is_utc)
    return (seconds - origin) + fractions, kind
