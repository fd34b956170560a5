"""The one place where work goes to joblib, and where progress is shown."""

import weakref
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import Any, TypeVar

from joblib import Parallel, delayed, effective_n_jobs
from joblib.parallel import get_active_backend
from tqdm import tqdm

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
        self._on_cluster: dict[int, Any] = {}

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
            shared = [self._send_once(client, item) for item in shared]
        streams = backend.supports_return_generator
        parallel = Parallel(
            self.n_jobs,
            prefer=self.prefer,
            return_as="generator" if streams else "list",
        )
        return parallel(delayed(function)(*shared, piece) for piece in pieces)

    def _send_once(self, client: Any, item: Any) -> Any:
        """A dask future that stands for ``item`` for as long as the item lives.

        joblib would scatter it again for every pass, and scattered data dies with
        its worker. The result of a task is fetched once by each worker, and the
        scheduler can make it again.
        """
        import dask

        if not type(item).__weakrefoffset__:
            return item
        if id(item) not in self._on_cluster:
            limit = {"distributed.admin.large-graph-warning-threshold": "1 PB"}
            with dask.config.set(limit):
                future = client.submit(partial(_shared_input, item), pure=False)
            self._on_cluster[id(item)] = future, weakref.ref(item, self._forget(item))
        return self._on_cluster[id(item)][0]

    def _forget(self, item: Any) -> Callable[[Any], None]:
        key, runner = id(item), weakref.proxy(self)
        return lambda _: runner._on_cluster.pop(key)


def _shared_input(item: T) -> T:
    return item
