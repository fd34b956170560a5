"""One argument of ``fit``, which is unwrapped and read once."""

from functools import cached_property
from typing import Any

from scipy import sparse

from .columns import Column, read_column
from .containers import as_array, as_container, column_labels, is_frame


class Argument:
    def __init__(self, data: Any, name: str) -> None:
        self.data, self.name = as_container(data, name), name
        self.shape: tuple[int, ...] = tuple(self.data.shape)
        self.is_frame, self.is_sparse = is_frame(self.data), sparse.issparse(self.data)
        self.labels = column_labels(self.data)

    @cached_property
    def column(self) -> Column:
        """Its values, if it has one dimension."""
        return read_column(
            as_array(self.data) if self.is_sparse else self.data, self.name
        )
