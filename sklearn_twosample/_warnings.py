"""Warnings that point at the user's line, however deep they are raised."""

import inspect
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_notes: ContextVar[list[str] | None] = ContextVar("notes", default=None)


def warn(message: str) -> None:
    """Raise a ``UserWarning``; or, within ``warnings_as_notes``, make a note."""
    if (notes := _notes.get()) is not None:
        if message not in notes:
            notes.append(message)
        return
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith(f"{__package__}."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, UserWarning, stacklevel=level)


@contextmanager
def warnings_as_notes() -> Iterator[list[str]]:
    """Give a list that gets this thread's messages, which are then not raised.

    ``warnings.catch_warnings`` would change the filters of every thread.
    """
    notes: list[str] = []
    token = _notes.set(notes)
    try:
        yield notes
    finally:
        _notes.reset(token)
