"""The keywords of ``fit`` that describe a study's design, as one value a row."""

import operator
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from .._typing import Flags, Floats, Indices
from .._warnings import warn
from .coding import encode
from .columns import Argument, Column, read_column
from .containers import (
    as_array,
    as_container,
    is_frame,
    take_columns,
    without_columns,
)
from .equality import factorize, matched, plain
from .indexes import warn_if_misaligned, warn_if_unpaired
from .text import quoted, warn_of_near_duplicates

PER_ROW = "strata", "groups", "weights"
#: The input rows that each part of a keyword is for, and its values, if it has any.
_Pieces = list[tuple[Indices, Column | None]]


class Keywords(NamedTuple):
    """As the user gave them."""

    strata: Any = None
    groups: Any = None
    weights: Any = None
    paired: Any = False
    align: Any = None
    covariates: Any = None

    def given(self) -> list[str]:
        if all(map(operator.is_, self, _NO_KEYWORDS)):
            return []
        names = [n for n in (*PER_ROW, "covariates") if getattr(self, n) is not None]
        names += ["paired"] * (self.paired is True or self.paired is np.True_)
        return names + ["align"] * (self.align is not None)

    def with_names_listed(self, X: Argument) -> "Keywords":
        """With any container of the names of X's columns as a list of them."""
        if not X.is_frame or not self.given():
            return self
        listed: dict[str, Any] = {
            keyword: names
            for keyword in (*PER_ROW, "covariates")
            if (names := _listed_names(getattr(self, keyword), X))
        }
        if len(listed.get("weights", ())) == 1:
            listed["weights"] = listed["weights"][0]
        return self._replace(**listed)

    def repeatable(self, X: Argument, Y: Argument) -> dict[str, Any]:
        """The names that were given; None for values, which are not kept."""

        def is_name(part: Any) -> bool:
            if not isinstance(part, str):
                return part is None or isinstance(part, bool | np.bool_)
            return any(part in (table.labels or ()) for table in (X, Y))

        def kept(value: Any) -> Any:
            parts = value if isinstance(value, tuple | list) else [value]
            return value if all(map(is_name, parts)) else None

        return {name: kept(getattr(self, name)) for name in self.given()}

    def for_score(self, sample_weight: Any, fitted: dict[str, Any]) -> "Keywords":
        """If none is given, as by a search without routing: those of the fit."""
        if sample_weight is not None and self.weights is not None:
            raise ValueError("weights and sample_weight are one argument. Pass one.")
        if sample_weight is not None:
            return self._replace(weights=sample_weight)
        if self.given():
            return self
        if lost := [name for name, value in fitted.items() if value is None]:
            warn(
                f"The test was fitted with {' and '.join(lost)}, and is scored "
                "without. Pass them to score too; in a search or a pipeline, call "
                "sklearn.set_config(enable_metadata_routing=True) first."
            )
        return Keywords(**{name: v for name, v in fitted.items() if v is not None})


_NO_KEYWORDS = Keywords()


@dataclass(frozen=True)
class DesignVariables:
    """Each row's stratum, group and weight, where there are any."""

    strata: Indices | None = None
    groups: Indices | None = None
    weights: Floats | None = None
    #: Shape (rows, samples): its chance of each label, as the covariates predict it.
    chances: Floats | None = None

    def rows(self, chosen: Any) -> "DesignVariables":
        values = vars(self).values()
        return DesignVariables(*(v if v is None else v[chosen] for v in values))

    def is_mixed(self, labels: Indices) -> Flags:
        """For each row: whether its group holds several labels."""
        if self.groups is None:
            return np.zeros(len(labels), bool)
        return holds_several(labels, self.groups)

    def unbroken(self, labels: Indices, kept: Flags) -> Flags:
        """The rows kept, less those whose group has lost all its other labels."""
        result = kept.copy()
        result[kept] = (
            self.rows(kept).is_mixed(labels[kept]) == self.is_mixed(labels)[kept]
        )
        return result


def holds_several(labels: Indices, sets: Indices) -> Flags:
    """For each row: whether its set holds several labels."""
    label_of = np.empty(sets.max(initial=0) + 1, np.intp)
    label_of[sets] = labels
    return np.bincount(sets, labels != label_of[sets])[sets] > 0


class _Columns(tuple[Any, ...]):
    """Several columns, whose combinations are the strata or the groups."""


def take_named_columns(
    X: Argument, Y: Argument, keywords: Keywords
) -> tuple[Argument, Argument, Keywords]:
    """Replace the names of columns by their values, which are then no features."""
    if not keywords.given():
        return X, Y, keywords
    frames = [X.data, Y.data] if len(Y.shape) == 2 else [X.data]
    taken: list[set[str]] = [set() for _ in frames]
    names: Any = keywords.covariates
    if _are_names(names := [names] if isinstance(names, str) else names):
        for frame, name in product(frames, names):
            if not is_frame(frame) or name not in frame.columns:
                raise ValueError(
                    f"covariates names {name!r}, which is not a column of every "
                    "sample. Pass frames that have it, or the covariates as a table. "
                    "After a transformer, only the table will do."
                )
        tables = tuple(
            take_columns(frame, list(map(frame.columns.index, names)))
            for frame in frames
        )
        keywords = keywords._replace(covariates=tables if tables[1:] else tables[0])
        taken = [set(names) for _ in frames]
    for keyword in PER_ROW:
        value = getattr(keywords, keyword)
        if keyword != "weights" and _names_columns(value, frames):
            each = [_Columns(map(frame.get_column, value)) for frame in frames]
            found = each[0] if len(each) == 1 else _Columns(zip(*each, strict=True))
            keywords = keywords._replace(**{keyword: found})
            taken = [own | set(value) for own in taken]
            continue
        if isinstance(value, str):
            has = [is_frame(frame) and value in frame.columns for frame in frames]
            # A weighted sample is often set against a population that has no weights.
            one_will_do = keyword == "weights" and any(has)
            names = [None if one_will_do and not found else value for found in has]
        elif is_pair(value, names_allowed=len(frames) == 2):
            names = list(value)
        else:
            continue
        for k, (frame, name) in enumerate(zip(frames, names, strict=False)):
            if isinstance(name, str):
                if not is_frame(frame) or name not in frame.columns:
                    raise ValueError(
                        f"{keyword}={name!r} names no column of {'XY'[k]}. Pass a "
                        "frame that has it, or one value for each row, such as a level "
                        "of the index. After a transformer, only the values will do."
                    )
                taken[k].add(name)
                names[k] = frame.get_column(name)
        own = names[0] if len(names) == 1 else tuple(names)
        keywords = keywords._replace(**{keyword: own})
    X, Y = (
        Argument(without_columns(own.data, names), own.name) if names else own
        for own, names in zip((X, Y), [*taken, set()], strict=False)
    )
    return X, Y, keywords


def _listed_names(value: Any, X: Argument) -> list[str] | None:
    """The names in a set, an index, an array or a series, if that is what it holds."""
    columns = X.data.columns
    if isinstance(value, str | tuple) or not hasattr(value, "__len__"):
        return None
    shape = getattr(value, "shape", None)
    if shape is not None and len(shape) != 1:
        return None
    if len(value) > len(columns) or len(value) == X.shape[0]:
        return None
    items = value.to_pylist() if hasattr(value, "to_pylist") else list(value)
    if not _are_names(items):
        return None
    names = list(map(str, items))
    # A set has no order of its own that two processes would agree on.
    return sorted(names) if isinstance(value, set | frozenset) else names


def _are_names(value: Any) -> bool:
    is_text = isinstance(value, list | tuple) and all(isinstance(v, str) for v in value)
    return is_text and 0 < len(set(value)) == len(value)


def _names_columns(value: Any, frames: list[Any]) -> bool:
    """Whether it is a list of different names, each of a column of every frame."""
    if not _are_names(value):
        return False
    return all(is_frame(own) and set(value) <= set(own.columns) for own in frames)


def _columns_of(keyword: str, value: Any) -> Sequence[Any]:
    """Each column of a table, or of a pair of tables; or else the value itself."""
    if isinstance(value, _Columns):
        return value
    parts = value if is_pair(value) else [value]
    tables: list[Any] = [
        part if part is None else as_container(part, keyword) for part in parts
    ]
    widths = {getattr(table, "shape", ())[1:] for table in tables}
    if len(widths) > 1 or len(widths.pop()) != 1:
        return [value]
    columns = [t.iter_columns() if is_frame(t) else as_array(t).T for t in tables]
    return list(columns[0] if len(columns) == 1 else zip(*columns, strict=True))


def is_pair(value: Any, names_allowed: bool = False) -> bool:
    def is_part(part: Any) -> bool:
        if isinstance(part, str):
            return names_allowed
        return part is None or hasattr(part, "__len__")

    is_short = isinstance(value, tuple | list) and len(value) == 2
    return is_short and all(map(is_part, value))


def read_design_variables(
    keywords: Keywords, labels: Indices, parts: Sequence[Argument]
) -> DesignVariables:
    """``labels`` has each input row's sample, and ``parts`` hold those rows."""
    if not isinstance(keywords.paired, bool | np.bool_):
        raise ValueError(f"paired must be True or False; got {keywords.paired!r}.")
    if not isinstance(keywords.align, bool | np.bool_ | None):
        raise ValueError(f"align must be True, False or None; got {keywords.align!r}.")
    found: dict[str, Any] = {}
    for keyword in PER_ROW:
        if (value := getattr(keywords, keyword)) is None:
            continue
        for own in [value] if keyword == "weights" else _columns_of(keyword, value):
            pieces = _pieces(keyword, own, labels, parts)
            if all(column is None for _, column in pieces):
                continue
            read: Any = _weights if keyword == "weights" else _codes
            values = read(keyword, pieces, len(labels))
            if keyword in found:
                values = found[keyword] * (values.max() + 1) + values
                values = np.unique(values, return_inverse=True)[1]
            found[keyword] = values
    if keywords.paired:
        found["groups"] = _pairs(labels, has_groups="groups" in found)
        if len(parts) == 2:
            warn_if_unpaired(parts[0].data, parts[1].data)
    return DesignVariables(**found)


def stratum_names(
    keywords: Keywords, labels: Indices, parts: Sequence[Argument], rows: Indices
) -> list[str]:
    """The strata of some input rows, in the user's words."""
    each = []
    for own in _columns_of("strata", keywords.strata):
        values = np.empty(len(labels), object)
        for places, column in _pieces("strata", own, labels, parts):
            values[places] = column and column.present
        each.append([str(plain(value)) for value in values[rows]])
    return list(map(", ".join, zip(*each, strict=True)))


def _pieces(
    keyword: str, value: Any, labels: Indices, parts: Sequence[Argument]
) -> _Pieces:
    """The input rows that each part of the keyword is for, and its values."""
    given = [("the pooled rows", np.arange(len(labels)), value)]
    if is_pair(value):
        if labels.max() != 1:
            raise ValueError(
                f"{keyword} is a pair, for two samples, but there are "
                f"{labels.max() + 1}. Pass one value for each pooled row."
            )
        given = [("XY"[k], np.flatnonzero(labels == k), value[k]) for k in (0, 1)]
    pieces: _Pieces = []
    for k, (owner, rows, values) in enumerate(given):
        if values is None:
            pieces.append((rows, None))
            continue
        values = as_container(values, keyword)
        if tuple(values.shape) != rows.shape:
            raise ValueError(
                f"{keyword} has shape {tuple(values.shape)} for {owner}, which needs "
                f"a length of {len(rows)}. Pass one value for each pooled row, a pair "
                "(for X, for Y), or the names of columns."
            )
        if len(given) == len(parts):
            warn_if_misaligned(parts[k].data, values, keyword)
        column = read_column(values, keyword)
        if (missing := column.missing & (labels[rows] >= 0)).any():
            raise ValueError(
                f"{keyword} is missing for row {missing.argmax()} of {owner}. Fill it "
                "in, or drop the row."
            )
        pieces.append((rows[~column.missing], column))
    return pieces


def _codes(keyword: str, pieces: _Pieces, size: int) -> Indices:
    known = [(rows, column) for rows, column in pieces if column is not None]
    if len(known) < len(pieces) and keyword == "strata":
        raise ValueError("strata is None for one sample. Every row needs a stratum.")
    columns = matched([column for _, column in known], keyword)
    levels, found = factorize([column.present for column in columns])
    warn_of_near_duplicates(levels, f"There are {keyword}")
    # A row without a group is a group of its own.
    codes = len(levels) + np.arange(size)
    codes[np.concatenate([rows for rows, _ in known])] = found
    return codes


def _weights(keyword: str, pieces: _Pieces, size: int) -> Floats:
    weights = np.ones(size)
    for rows, column in pieces:
        if column is not None:
            if column.kind != "number":
                example = quoted(column.present[0])
                raise ValueError(f"weights must be numbers, but hold {example}.")
            weights[rows] = encode({keyword: column}, keyword)[0][~column.missing]
    if (bad := (weights < 0) | np.isinf(weights)).any():
        raise ValueError(
            f"weights must be finite and not negative, but pooled row {bad.argmax()} "
            f"has {weights[bad.argmax()]:g}."
        )
    return weights


def _pairs(labels: Indices, has_groups: bool) -> Indices:
    if has_groups:
        raise ValueError(
            "paired=True makes each pair a group, so it cannot go with groups. Pass "
            "groups alone: a group that holds several labels is matched within itself."
        )
    sizes = np.bincount(labels[labels >= 0])
    if np.ptp(sizes) or labels.min() < 0:
        raise ValueError(
            "paired=True needs samples of one length, with no label missing, but they "
            f"have {' and '.join(map(str, sizes))} rows. For partly paired rows, pass "
            "groups."
        )
    groups = np.empty(len(labels), np.intp)
    groups[np.argsort(labels, kind="stable")] = np.arange(len(labels)) % sizes[0]
    return groups
