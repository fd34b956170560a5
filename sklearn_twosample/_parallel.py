"""The one place where work goes to joblib, and where progress is shown."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, Self, TypeVar

from joblib import Parallel, delayed, effective_n_jobs
from joblib.parallel import get_active_backend
from tqdm import tqdm

if TYPE_CHECKING:
    from ._cluster import Depot

T = TypeVar("T")

#: Elementary steps in a piece of work: enough to hide joblib's overhead, and few
#: enough that Ctrl-C is heard between pieces.
STEPS_PER_PIECE = 2**25


def spans(stop: int, step: int) -> list[slice]:
    return [slice(start, min(start + step, stop)) for start in range(0, stop, step)]


def progress(
    items: Iterable[T], total: int, label: str, verbose: int, *, keep: bool = False
) -> Iterable[T]:
    return tqdm(items, label, total, leave=keep) if verbose else items


class Runner:
    """Runs pieces of work, and yields their results in order.

    Callers cut the work without regard to ``n_jobs`` and add the results up as they
    come, so every backend gives the same bits.
    """

    def __init__(
        self, n_jobs: int | None, verbose: int, prefer: str = "threads"
    ) -> None:
        self.n_jobs, self.verbose, self.prefer = n_jobs, verbose, prefer
        self._depot: Depot | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._depot is not None:
            self._depot.close()

    def map(
        self,
        function: Callable[..., T],
        shared: Sequence[Any],
        pieces: Sequence[Any],
        label: str,
    ) -> Iterable[T]:
        """``function(*shared, piece)`` for each piece."""
        if len(pieces) == 1 or effective_n_jobs(self.n_jobs) == 1:
            results: Iterable[T] = (function(*shared, piece) for piece in pieces)
        else:
            results = self._in_parallel(function, shared, pieces)
        return progress(results, len(pieces), label, self.verbose)

    def _in_parallel(
        self, function: Callable[..., T], shared: Sequence[Any], pieces: Sequence[Any]
    ) -> Iterator[T]:
        backend, _ = get_active_backend(prefer=self.prefer)
        if client := getattr(backend, "client", None):
            from ._cluster import Depot

            self._depot = self._depot or Depot(client)
            function, shared = self._depot.task(function, shared), ()
        streams = backend.supports_return_generator
        parallel = Parallel(
            self.n_jobs,
            prefer=self.prefer,
            return_as="generator" if streams else "list",
        )
        return parallel(delayed(function)(*shared, piece) for piece in pieces)
