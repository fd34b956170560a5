"""The ``Runner``, which hands pieces of work to joblib and shows their progress."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Self, TypeVar

from joblib import Parallel, delayed, effective_n_jobs
from joblib.parallel import get_active_backend
from sklearn import config_context, get_config
from tqdm import tqdm

from ._long_fits import FEWER_ROWS, Forecast

if TYPE_CHECKING:
    from ._cluster import BroadcastCache

T = TypeVar("T")

#: Elementary steps in a piece of work: enough to hide joblib's overhead, and few
#: enough that Ctrl-C is heard between pieces.
STEPS_PER_PIECE = 2**25


def spans(stop: int, step: int) -> list[slice]:
    if 0 < stop <= step:
        return [slice(0, stop)]
    return [slice(start, min(start + step, stop)) for start in range(0, stop, step)]


def progress(
    items: Iterable[T], total: int, label: str, verbose: int, *, keep: bool = False
) -> Iterable[T]:
    return tqdm(items, label, total, leave=keep) if verbose else items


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
    _forecast: Forecast = field(default_factory=Forecast)
    _advice: str = FEWER_ROWS

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._broadcasts is not None:
            self._broadcasts.close()

    @contextmanager
    def advising(self, advice: str) -> Iterator[None]:
        """Give this advice if a loop that is set up in here proves to be long."""
        previous, self._advice = self._advice, advice
        try:
            yield
        finally:
            self._advice = previous

    def timed(
        self,
        tasks: Sequence[T],
        sizes: Sequence[float] | None = None,
        advice: str | None = None,
    ) -> Iterable[T]:
        """Yield the tasks of a loop, and warn if the rest will take over a minute."""
        if len(tasks) == 1:
            return tasks
        if sizes is None:
            sizes = [1] * len(tasks)
        return self._forecast.timed(tasks, sizes, advice or self._advice)

    def warn_if_long(self, seconds: float, advice: str) -> None:
        """Warn of one call that has no pieces to time, if it takes over a minute."""
        self._forecast.warn_if_long(seconds, advice)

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
            in_turn = (function(*shared, piece) for piece in self.timed(pieces))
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
