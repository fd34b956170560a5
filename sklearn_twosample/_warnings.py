"""Warnings that point at the user's line, however deep they are raised."""

import inspect
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

#: The list that takes this thread's messages, within ``warnings_as_notes``.
_notes: ContextVar[list[str] | None] = ContextVar("notes", default=None)


def warn(message: str) -> None:
    """Issue a ``UserWarning`` that points at the first caller outside this package.

    Within ``warnings_as_notes``, the message is added to that context's list instead,
    unless it is there already.
    """
    notes = _notes.get()
    if notes is None:
        warnings.warn(message, UserWarning, stacklevel=_level_of_user())
    elif message not in notes:
        notes.append(message)


def _level_of_user() -> int:
    """Give the ``stacklevel`` at which ``warn`` points just outside this package."""
    frame, level = inspect.currentframe(), 0
    while frame and frame.f_globals.get("__name__", "").startswith(f"{__package__}."):
        frame = frame.f_back
        level += 1
    return level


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
