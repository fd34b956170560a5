"""The samples' parts of one column, as one float64 column with NaN for missing."""

from collections.abc import Mapping, Sequence
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._typing import Floats
from .._warnings import warn
from .columns import Column, UnreadableError
from .equality import as_levels, factorize, matched, plain, same_precision
from .text import quoted, unparsed, warn_of_near_duplicates

#: By the form of a time, and by the kind of any other column.
_WORDS = {
    "number": "numbers",
    "ordered": "ordered categories",
    "category": "text or categories",
    "instant": "dates or timestamps",
    "duration": "durations",
    "clock": "times of day",
}


class Kind(NamedTuple):
    """What the numbers that stand for a column mean."""

    name: str = "number"
    #: For categories, ordered or not: the value for which each code stands.
    levels: Sequence[Any] = ()
    #: For a time: "instant", "duration" or "clock", in seconds from ``origin``.
    form: str = ""
    origin: int = 0
    #: Whether its instants are known to be in UTC.
    is_utc: bool = False

    def value_of(self, number: float) -> Any:
        """What a number stands for, as a plain value."""
        if number != number:
            return None
        if self.name == "time":
            span = np.timedelta64(self.origin * 10**6 + round(number * 1e6), "us")
            time = np.datetime64(0, "us") + span if self.form == "instant" else span
            return plain(time)
        return number if self.name == "number" else self.levels[int(number)]


NUMBER = Kind()


def encode(parts: Mapping[str, Column], subject: str) -> tuple[Floats, Kind]:
    """``parts`` go by their sample's name; ``subject`` names the column."""
    missing = np.concatenate([part.missing for part in parts.values()])
    values, kind = np.full(len(missing), np.nan), NUMBER
    check_one_kind(parts, subject)
    # A part that is all missing has no kind of its own.
    filled = [part for part in parts.values() if len(part.present)]
    if not filled:
        return values, kind
    filled = list(matched(filled, subject))
    arrays = [part.present for part in filled]
    if filled[0].kind == "number":
        values[~missing] = _as_floats(parts, subject)
    elif filled[0].kind == "time":
        values[~missing], origin = _seconds(arrays)
        is_utc = any(part.is_zoned for part in filled)
        kind = Kind("time", form=filled[0].form, origin=origin, is_utc=is_utc)
    else:
        levels, codes = factorize(arrays)
        is_text = all(part.form == "text" for part in filled)
        if filled[0].kind == "ordered":
            order = merged_order(filled, levels, subject)
            place = {level: k for k, level in enumerate(order)}
            levels, codes = order, np.array([place[level] for level in levels])[codes]
        elif is_text and (advice := unparsed(levels, codes)):
            warn(f"{subject} is text, and is compared as categories, but {advice}")
        warn_of_near_duplicates(levels, f"{subject} has categories")
        values[~missing], kind = (
            codes,
            Kind(filled[0].kind, levels if is_text else list(map(plain, levels))),
        )
    return values, kind


def check_one_kind(parts: Mapping[str, Column], subject: str) -> None:
    filled = {name: part for name, part in parts.items() if len(part.present)}
    words = {name: _WORDS.get(p.form) or _WORDS[p.kind] for name, p in filled.items()}
    if len(set(words.values())) < 2:
        return
    examples = " and ".join(quoted(plain(p.present[0])) for p in filled.values())
    cure = f"Its first values are {examples}. Cast it to one type in both"
    if set(words.values()) == {_WORDS["number"], _WORDS["instant"]}:
        cure += "; a spreadsheet's numbers are days from 1899-12-30"
    has_units = _WORDS["number"] in words.values() and any(
        p.form == "text" for p in filled.values()
    )
    cure += ", without any units." if has_units else "."
    for name, part in filled.items():
        if part.form == "text" and (advice := unparsed(*factorize([part.present]))):
            cure = f"In {name}, {advice}"
    holds = " but ".join(f"{word} in {name}" for name, word in words.items())
    raise ValueError(f"{subject} holds {holds}. {cure}")


def merged_order(
    parts: Sequence[Column], levels: Sequence[Any], subject: str
) -> list[Any]:
    """The levels in the one order that agrees with each sample's."""
    sorter: TopologicalSorter[Any] = TopologicalSorter(dict.fromkeys(levels, ()))
    orders = [order for part in parts for order in (part.order, *part.other_orders)]
    known, chains = as_levels(levels), []
    for order in orders:
        codes = factorize([known, as_levels(order)])[1].tolist()
        level_of = dict(zip(codes, levels, strict=False))
        used = (level_of[k] for k in codes[len(levels) :] if k in level_of)
        chains.append(list(dict.fromkeys(used)))
    shown = (str(list(map(plain, chain[:8]))) for chain in chains[:4])
    for chain in chains:
        for lower, higher in pairwise(chain):
            sorter.add(higher, lower)
    try:
        merged = list(sorter.static_order())
    except CycleError:
        merged = []
    steps = {step for chain in chains for step in pairwise(chain)}
    if not merged or not steps.issuperset(pairwise(merged)):
        raise ValueError(
            f"{subject} is ordered, but the samples do not settle one order: "
            f"{' and '.join(shown)}. Give it the same "
            "ordered categories in both."
        )
    return merged


def has_huge(values: NDArray[Any]) -> bool:
    return bool(values.max() >= 2**53 or values.min() <= -(2**53))


def _as_floats(parts: Mapping[str, Column], subject: str) -> Floats:
    filled = {name: part.present for name, part in parts.items() if len(part.present)}
    try:
        converted = [a.astype(np.float64) for a in same_precision([*filled.values()])]
    except OverflowError as error:
        raise UnreadableError(f"{subject} overflows float64. Rescale it.") from error
    floats = np.concatenate(converted)
    warn_if_merged(filled, floats, subject)
    return floats


def warn_if_merged(
    samples: Mapping[str, NDArray[Any]], floats: Floats, subject: str
) -> None:
    """Of integers that differ, in one sample or across two, and are equal as floats.

    ``floats`` are the samples' values, end to end.
    """
    has_integers = any(array.dtype.kind in "iuO" for array in samples.values())
    if not has_integers or not len(floats) or not has_huge(floats):
        return
    exact = np.concatenate([array.astype(object) for array in samples.values()])
    names = np.repeat(list(samples), [len(array) for array in samples.values()])
    is_huge = np.abs(floats) >= 2**53
    places = {f" of {name}": is_huge & (names == name) for name in samples}
    for place, rows in (places | {"": is_huge}).items():
        # Python compares its integers and floats exactly.
        if len(np.unique(floats[rows])) < len(set(exact[rows].tolist())):
            warn(
                f"{subject}{place} holds integers beyond 2**53, some of which become "
                "equal in float64. Subtract one offset from both samples first; or, if "
                "they are codes, cast them to text."
            )
            return


def _seconds(arrays: Sequence[NDArray[Any]]) -> tuple[Floats, int]:
    """The same floats from any unit, and their origin in seconds from 1970."""
    whole, nanoseconds = [], []
    for array in arrays:
        seconds = array.astype(f"{array.dtype.kind}8[s]")
        whole.append(seconds.astype(np.int64))
        nanoseconds.append((array - seconds).astype("m8[ns]").astype(np.int64))
    seconds, fractions = np.concatenate(whole), np.concatenate(nanoseconds) / 1e9
    # Counted from 1970, float64 could not tell nearby fractions of a second apart.
    origin = int(seconds.min()) if fractions.any() and seconds.min() > 10**6 else 0
    return (seconds - origin) + fractions, origin
