"""The warning of a long fit, from the time that its first pieces of work take.

A loop's tasks are timed in laps, each of as many tasks as fill a second. The tasks to
come are judged by the faster of the last two laps, so one slow task never sets off the
warning, whether it imports a module, starts the workers, fills a cache or just stalls.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from time import perf_counter
from typing import TypeVar

from ._warnings import warn

T = TypeVar("T")

_SECONDS_WORTH_A_WARNING = 60
#: Longer laps even out more of a busy machine's jitter, and put the warning off.
_SECONDS_PER_LAP = 1.0


@dataclass(eq=False)
class _Loop:
    """The timing of one loop that is under way.

    Work is measured in the sizes that the caller gave the tasks. A lap is a stretch of
    consecutive tasks that together take at least ``_SECONDS_PER_LAP``.
    """

    advice: str
    #: The work of the tasks that have not begun.
    work_left: float
    #: When the running lap began, and the work that has begun in it.
    lap_start: float
    lap_work: float = 0.0
    #: The seconds for a unit of work in the lap before; 0 during the first.
    previous_pace: float = 0.0

    def begin_task(self, size: float) -> None:
        self.work_left -= size
        self.lap_work += size

    def end_task(self, now: float) -> None:
        """Start a new lap, if the running one has lasted long enough."""
        seconds = now - self.lap_start
        if seconds >= _SECONDS_PER_LAP:
            self.previous_pace = seconds / self.lap_work
            self.lap_start = now
            self.lap_work = 0.0

    def seconds_left(self, now: float) -> float:
        """Estimate the seconds that the tasks which have not begun will take.

        The estimate uses the faster pace of the running lap and the lap before it. It
        is 0 during the first lap, and until the running lap has lasted
        ``_SECONDS_PER_LAP``. In the middle of a task the running lap seems faster than
        it is, so the estimate errs on the short side.
        """
        seconds = now - self.lap_start
        if seconds < _SECONDS_PER_LAP or self.lap_work == 0:
            return 0.0
        return min(self.previous_pace, seconds / self.lap_work) * self.work_left


class Forecast:
    """Times the loops of one fit, and warns once if one has over a minute to go."""

    def __init__(self, *, may_warn: bool = True) -> None:
        self._may_warn = may_warn
        #: From the outermost to the innermost.
        self._loops: list[_Loop] = []

    def timed(
        self, tasks: Iterable[T], sizes: Sequence[float], advice: str
    ) -> Iterator[T]:
        """Yield the tasks one by one, and warn if the rest will take over a minute.

        The time of each task should be in proportion to its entry in ``sizes``.
        ``advice`` ends the warning, and says what would take less time.

        Timed loops may be nested. After each task, the time left is estimated for every
        loop that is under way. An outer loop of long tasks thus warns early in its
        second task, and not at the end of it.
        """
        loop = _Loop(advice, work_left=sum(sizes), lap_start=perf_counter())
        self._loops.append(loop)
        try:
            for task, size in zip(tasks, sizes, strict=True):
                loop.begin_task(size)
                yield task
                now = perf_counter()
                for running in self._loops:
                    self.warn_if_long(running.seconds_left(now), running.advice)
                loop.end_task(now)
        finally:
            self._loops.remove(loop)

    def warn_if_long(self, seconds: float, advice: str) -> None:
        """Warn of so many more seconds, if they are over a minute, but only once."""
        if seconds > _SECONDS_WORTH_A_WARNING and self._may_warn:
            self._may_warn = False
            warn(
                f"This fit will take roughly another {seconds / 60:,.0f} min, or more. "
                f"{advice}"
            )
