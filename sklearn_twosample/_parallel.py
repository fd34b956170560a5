"""The one place where work goes to joblib, and where progress is shown."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import accumulate
from typing import TYPE_CHECKING, Any, Self, TypeVar

from joblib import Parallel, delayed, effective_n_jobs
from joblib.parallel import get_active_backend
from sklearn import config_context, get_config
from tqdm import tqdm

from ._warnings import warn

if TYPE_CHECKING:
    from ._cluster import BroadcastCache

T = TypeVar("T")

#: Elementary steps in a piece of work: enough to hide joblib's overhead, and few
#: enough that Ctrl-C is heard between pieces.
STEPS_PER_PIECE = 2**25
SECONDS_PER_STEP = 6e-10
_SECONDS_WORTH_A_WARNING = 60
_FEWER = "Fewer rows or permutations take less."


def spans(stop: int, step: int) -> list[slice]:
    if 0 < stop <= step:
        return [slice(0, stop)]
    return [slice(start, min(start + step, stop)) for start in range(0, stop, step)]


def progress(
    items: Iterable[T], total: int, label: str, verbose: int, *, keep: bool = False
) -> Iterable[T]:
    return tqdm(items, label, total, leave=keep) if verbose else items


@dataclass(eq=False)
class _Loop:
    """Similar tasks, of which those to come are judged by those that have begun."""

    #: The seconds that were announced before it, or that are not likely to recur.
    start: float
    #: All its tasks' sizes, over those that have begun.
    factor: float = 1.0
    has_exception: bool = False


@dataclass(eq=False)
class Runner:
    """Runs pieces of work, and yields their results in order.

    Callers cut the work without regard to ``n_jobs`` and add the results up as they
    come, so every backend gives the same bits.
    """

    n_jobs: int | None
    verbose: int
    prefer: str = "threads"
    _broadcasts: "BroadcastCache | None" = None
    #: The work that has been announced.
    _seconds: float = 0.0
    _loops: list[_Loop] = field(default_factory=list)
    _has_warned: bool = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._broadcasts is not None:
            self._broadcasts.close()

    def expect(self, steps: float, advice: str = _FEWER) -> None:
        """Announce work. Warns, once, when the fit comes to over a minute."""
        self._seconds += steps * SECONDS_PER_STEP
        self.foresee(0, advice)

    def expect_by_chance(self, steps: float, advice: str) -> None:
        """Work that few of a loop's tasks may need. It is judged from the second."""
        for loop in self._loops:
            loop.start += steps * SECONDS_PER_STEP * (not loop.has_exception)
            loop.has_exception = True
        self.expect(steps, advice)

    def foresee(self, steps: float, advice: str = _FEWER) -> None:
        """Warn now of work that will be announced later, piece by piece."""
        seconds = self._seconds + steps * SECONDS_PER_STEP
        for loop in self._loops[::-1]:
            seconds = loop.start + (seconds - loop.start) * loop.factor
        if seconds > _SECONDS_WORTH_A_WARNING and not self._has_warned:
            self._has_warned = True
            warn(
                f"This fit will take roughly {seconds / 60:,.0f} min of "
                f"processor time, or more. {advice}"
            )

    def alike(
        self, tasks: Sequence[T], sizes: Sequence[float] | None = None
    ) -> Iterator[T]:
        """The tasks. What the first ones announce is foreseen for the rest."""
        sizes = sizes or [1.0] * len(tasks)
        self._loops.append(loop := _Loop(self._seconds))
        try:
            total = sum(sizes)
            for task, begun in zip(tasks, accumulate(sizes), strict=True):
                loop.factor = total / begun
                yield task
        finally:
            self._loops.remove(loop)

    def map(
        self,
        function: Callable[..., T],
        shared: Sequence[Any],
        pieces: Sequence[Any],
        label: str,
    ) -> Iterable[T]:
        """``function(*shared, piece)`` for each piece."""
        if len(pieces) == 1:
            return [function(*shared, pieces[0])]
        if (n_jobs := self._workers()) == 1:
            in_turn = (function(*shared, piece) for piece in pieces)
            return progress(in_turn, len(pieces), label, self.verbose)
        backend, _ = get_active_backend(prefer=self.prefer)
        if client := getattr(backend, "client", None):
            from ._cluster import BroadcastCache

            self._broadcasts = self._broadcasts or BroadcastCache(client)
            function, shared = self._broadcasts.task(function, shared), ()
        form = "generator" if backend.supports_return_generator else "list"
        parallel = Parallel(n_jobs, prefer=self.prefer, return_as=form)
        task, config = delayed(_configured), get_config()
        results = parallel(task(config, function, *shared, piece) for piece in pieces)
        return progress(results, len(pieces), label, self.verbose)

    def _workers(self) -> int:
        # Asked for threads, joblib would forget a number set by parallel_config.
        configured = get_active_backend()[1]
        return effective_n_jobs(configured if self.n_jobs is None else self.n_jobs)


def _configured(config: dict[str, Any], function: Callable[..., T], *args: Any) -> T:
    """scikit-learn's wrapper also resets the warning filters, which threads share."""
    with config_context(**config):
        return function(*args)
