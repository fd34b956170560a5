"""The warning of a long fit, from the time that its first pieces of work take."""

from collections.abc import Iterable, Iterator, Sequence
from time import perf_counter
from typing import TypeVar

from ._warnings import warn

T = TypeVar("T")

_SECONDS_WORTH_A_WARNING = 60
_LEAST_SECONDS_TIMED = 2
FEWER_ROWS = "Fewer rows or permutations take less."


class Forecast:
    """Times the loops of one fit, and warns once if their rest takes over a minute."""

    def __init__(self) -> None:
        self._has_warned = False

    def timed(
        self, tasks: Iterable[T], sizes: Sequence[float], advice: str
    ) -> Iterator[T]:
        """Yield the tasks, and judge those to come by those that are done."""
        remaining, paces = sum(sizes), []
        first = start = perf_counter()
        for task, size in zip(tasks, sizes, strict=False):
            yield task
            now = perf_counter()
            paces.append((now - start) / size)
            remaining, start = remaining - size, now
            if len(paces) > 2 and now - first > _LEAST_SECONDS_TIMED:
                self.warn_if_long(min(paces[-3:]) * remaining, advice)

    def warn_if_long(self, seconds: float, advice: str) -> None:
        """Warn of work that will take so many seconds, if that is over a minute."""
        if seconds > _SECONDS_WORTH_A_WARNING and not self._has_warned:
            self._has_warned = True
            warn(f"This fit will take roughly {seconds / 60:,.0f} min more. {advice}")
