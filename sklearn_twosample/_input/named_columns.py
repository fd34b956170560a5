"""Keywords that name columns of the samples, which are then design and no features.

Throughout, ``frames`` are the containers that can have such columns: the pooled rows,
or X and Y.
"""

from collections.abc import Sequence
from typing import Any

from .columns import Argument
from .containers import is_frame, take_columns, without_columns
from .keywords import PER_ROW, Keywords, is_pair


class SeveralColumns(tuple[Any, ...]):
    """Columns whose combinations are the strata or the groups.

    Each is a series, or a pair of series for X and Y. A plain tuple of two columns
    would be mistaken for such a pair.
    """


def with_names_listed(keywords: Keywords, X: Argument) -> Keywords:
    """Return the keywords with every collection of column names turned into a list.

    A user may name columns by a set, an index, an array or a series, and the later
    steps recognise names only in a string, a list or a tuple. Keywords that hold data
    are left as they are.
    """
    if not X.is_frame or not keywords.given():
        return keywords
    for keyword in *PER_ROW, "covariates":
        names = _names_in(getattr(keywords, keyword), X)
        if names is None:
            continue
        # The weights are one column, and never a list of them.
        value = names[0] if keyword == "weights" and len(names) == 1 else names
        keywords = keywords._replace(**{keyword: value})
    return keywords


def _names_in(value: Any, X: Argument) -> list[str] | None:
    """Return the names in a list, set, index, array or series; None if it holds data.

    It is taken to hold data if it has as many items as X has rows, or more than X has
    columns.
    """
    if isinstance(value, str | tuple) or not hasattr(value, "__len__"):
        return None
    shape = getattr(value, "shape", None)
    if shape is not None and len(shape) != 1:
        return None
    n_rows, n_columns = X.shape
    if len(value) > n_columns or len(value) == n_rows:
        return None
    items = value.to_pylist() if hasattr(value, "to_pylist") else list(value)
    if not _are_distinct_names(items):
        return None
    names = list(map(str, items))
    # A set has no order of its own that two processes would agree on.
    return sorted(names) if isinstance(value, set | frozenset) else names


def take_named_columns(
    X: Argument, Y: Argument, keywords: Keywords
) -> tuple[Argument, Argument, Keywords]:
    """Move the columns that the keywords name out of X and Y, and into the keywords.

    Returns X and Y without those columns, and the keywords with each name replaced by
    the column's values.
    """
    if not keywords.given():
        return X, Y, keywords
    source = _ColumnSource([X.data, Y.data] if len(Y.shape) == 2 else [X.data])
    keywords = keywords._replace(
        covariates=source.resolve_covariates(keywords.covariates),
        strata=source.resolve("strata", keywords.strata),
        groups=source.resolve("groups", keywords.groups),
        weights=source.resolve("weights", keywords.weights),
    )
    taken_from_x, taken_from_y = source.taken
    if taken_from_x:
        X = Argument(without_columns(X.data, taken_from_x), X.name)
    if taken_from_y:
        Y = Argument(without_columns(Y.data, taken_from_y), Y.name)
    return X, Y, keywords


class _ColumnSource:
    """Looks names up in the frames, and records the columns that it has given out."""

    def __init__(self, frames: list[Any]) -> None:
        self._frames = frames
        #: The names of the columns given out, of X and of Y.
        self.taken: tuple[set[str], set[str]] = set(), set()

    def resolve_covariates(self, value: Any) -> Any:
        """Return the table, or pair of tables, that a value names; else the value."""
        names = [value] if isinstance(value, str) else value
        if not _are_distinct_names(names):
            return value
        tables = []
        for k, frame in enumerate(self._frames):
            for name in names:
                if not _has_column(frame, name):
                    raise ValueError(
                        f"covariates names {name!r}, which is not a column of every "
                        "sample. Pass frames that have it, or the covariates as a "
                        "table. After a transformer, only the table will do."
                    )
            positions = [frame.columns.index(name) for name in names]
            tables.append(take_columns(frame, positions))
            self.taken[k].update(names)
        return _one_or_pair(tables)

    def resolve(self, keyword: str, value: Any) -> Any:
        """Return a keyword's value with each column name replaced by that column.

        ``keyword`` is "strata", "groups" or "weights". One name gives a series, or a
        pair of series if there are two frames. A list of names that every frame has
        gives ``SeveralColumns``, except for weights. In a pair (for X, for Y), each
        name is looked up in its own frame. Any other value is returned as it is.
        """
        if isinstance(value, str):
            return self._resolve_name(keyword, value)
        if keyword != "weights" and self._all_have(value):
            return SeveralColumns(self._resolve_name(keyword, name) for name in value)
        if is_pair(value, names_allowed=len(self._frames) == 2):
            return tuple(
                self._take(keyword, item, k) if isinstance(item, str) else item
                for k, item in enumerate(value)
            )
        return value

    def _all_have(self, value: Any) -> bool:
        """Return whether a value lists different columns that every frame has."""
        return _are_distinct_names(value) and all(
            _has_column(frame, name) for frame in self._frames for name in value
        )

    def _resolve_name(self, keyword: str, name: str) -> Any:
        """Return the pooled rows' column of this name, or those of X and of Y."""
        has_it = [_has_column(frame, name) for frame in self._frames]
        # A weighted sample is often set against a population that has no weights.
        may_lack_it = keyword == "weights" and any(has_it)
        columns: list[Any] = []
        for k in range(len(self._frames)):
            if may_lack_it and not has_it[k]:
                columns.append(None)
            else:
                columns.append(self._take(keyword, name, k))
        return _one_or_pair(columns)

    def _take(self, keyword: str, name: str, k: int) -> Any:
        """Return the column of this name in frame k, which must have it."""
        if not _has_column(self._frames[k], name):
            raise ValueError(
                f"{keyword}={name!r} names no column of {'XY'[k]}. Pass a frame that "
                "has it, or one value for each row, such as a level of the index. "
                "After a transformer, only the values will do."
            )
        self.taken[k].add(name)
        return self._frames[k].get_column(name)


def _one_or_pair(items: Sequence[Any]) -> Any:
    """Return the only item if there is one frame, and else the pair (for X, for Y)."""
    return items[0] if len(items) == 1 else tuple(items)


def _has_column(container: Any, name: str) -> bool:
    return is_frame(container) and name in container.columns


def _are_distinct_names(value: Any) -> bool:
    """Return whether a value is a list or a tuple of strings, with none repeated."""
    if not isinstance(value, list | tuple) or not value:
        return False
    are_strings = all(isinstance(item, str) for item in value)
    return are_strings and len(set(value)) == len(value)
