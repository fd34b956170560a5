"""The ``Runner``, which hands pieces of work to joblib, and times them."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, Self, TypeVar

from joblib import Parallel, delayed, effective_n_jobs
from joblib.parallel import get_active_backend
from sklearn import config_context, get_config
from tqdm import tqdm

from ._long_fits import Forecast

if TYPE_CHECKING:
    from ._cluster import BroadcastCache

T = TypeVar("T")

#: Elementary steps in a piece of work: enough to hide joblib's overhead, and few
#: enough that Ctrl-C is heard between pieces.
STEPS_PER_PIECE = 2**25
_USUAL_ADVICE = "Fewer rows or permutations take less."


def spans(stop: int, step: int) -> list[slice]:
    """Cut ``range(stop)`` into slices of length ``step``; the last may be shorter."""
    # Most fits are small, and this spares them the loop.
    if 0 < stop <= step:
        return [slice(0, stop)]
    return [slice(start, min(start + step, stop)) for start in range(0, stop, step)]


def progress(
    items: Iterable[T], total: int, label: str, verbose: int, *, keep: bool = False
) -> Iterable[T]:
    """Give the items, with a progress bar if ``verbose``; ``keep`` leaves it shown."""
    return tqdm(items, label, total, leave=keep) if verbose else items


class Runner:
    """Runs the pieces of work of one fit, and gives their results in order.

    Callers cut the work without regard to ``n_jobs`` and add the results up as they
    come, so every backend gives the same bits. Only the thread of the fit uses it. As a
    context manager, it clears a dask cluster of what the fit has sent there.

    Parameters
    ----------
    n_jobs : int or None
        The number of workers. None follows ``joblib.parallel_config``.
    verbose : int
        Whether to show progress bars.
    prefer : {"threads", "processes"}, default="threads"
        The kind of worker, unless the user has chosen a backend.
    warns : bool, default=True
        Whether to warn, once, of work that has over a minute to go.
    """

    def __init__(
        self,
        n_jobs: int | None,
        verbose: int,
        prefer: str = "threads",
        *,
        warns: bool = True,
    ) -> None:
        self.n_jobs = n_jobs
        self.verbose = verbose
        self.prefer = prefer
        self._forecast = Forecast(may_warn=warns)
        self._advice = _USUAL_ADVICE
        self._broadcasts: BroadcastCache | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._broadcasts is not None:
            self._broadcasts.close()

    def map(
        self,
        function: Callable[..., T],
        shared: Sequence[Any],
        pieces: Sequence[Any],
        label: str,
    ) -> Iterable[T]:
        """Give ``function(*shared, piece)`` for each piece, in order.

        The pieces should take about equally long. ``label`` names the progress bar.
        """
        if len(pieces) == 1:
            return [function(*shared, pieces[0])]
        n_workers = self._n_workers()
        results: Iterable[T]
        if n_workers == 1:
            results = (function(*shared, piece) for piece in pieces)
        else:
            results = self._in_parallel(function, shared, pieces, n_workers)
        results = progress(results, len(pieces), label, self.verbose)
        return self._forecast.timed(results, [1] * len(pieces), self._advice)

    def timed(
        self,
        tasks: Sequence[T],
        sizes: Sequence[float] | None = None,
        advice: str | None = None,
    ) -> Iterable[T]:
        """Give the tasks back for the caller to loop over, and time that loop.

        The user is warned if the rest of the loop is forecast to take over a minute.
        The time of each task should be in proportion to its entry in ``sizes``; by
        default the tasks count as equal. ``advice`` is the sentence of the warning that
        tells the user what would take less time.
        """
        if len(tasks) <= 1:
            return tasks
        if sizes is None:
            sizes = [1] * len(tasks)
        if advice is None:
            advice = self._advice
        return self._forecast.timed(tasks, sizes, advice)

    @contextmanager
    def advising(self, advice: str) -> Iterator[None]:
        """Within the context, end any warning of a long fit with the text ``advice``.

        It applies to the calls of ``map``, and to those of ``timed`` that pass no
        advice of their own.
        """
        previous = self._advice
        self._advice = advice
        try:
            yield
        finally:
            self._advice = previous

    def warn_if_long(self, seconds: float, advice: str) -> None:
        """Warn if ``seconds``, the caller's estimate of work to come, is over a minute.

        This is for a single long call, which cannot be cut into pieces and timed.
        """
        self._forecast.warn_if_long(seconds, advice)

    def _n_workers(self) -> int:
        if self.n_jobs is not None:
            return effective_n_jobs(self.n_jobs)
        # Asked for threads, joblib would forget a number set by parallel_config.
        _, configured = get_active_backend()
        return effective_n_jobs(configured)

    def _in_parallel(
        self,
        function: Callable[..., T],
        shared: Sequence[Any],
        pieces: Sequence[Any],
        n_workers: int,
    ) -> Iterable[T]:
        """Give ``function(*shared, piece)`` for each piece, from joblib's workers.

        The results come in order. If the backend can return a generator, each is
        available before the later ones are done. On a dask cluster, large shared
        arguments are sent to each worker only once.
        """
        backend, _ = get_active_backend(prefer=self.prefer)
        # Of joblib's backends, only dask's has a client.
        client = getattr(backend, "client", None)
        if client is not None:
            from ._cluster import BroadcastCache

            if self._broadcasts is None:
                self._broadcasts = BroadcastCache(client)
            function = self._broadcasts.task(function, shared)
            shared = ()
        form = "generator" if backend.supports_return_generator else "list"
        parallel = Parallel(n_workers, prefer=self.prefer, return_as=form)
        task, config = delayed(_with_config), get_config()
        return parallel(task(config, function, *shared, piece) for piece in pieces)


def _with_config(config: dict[str, Any], function: Callable[..., T], *args: Any) -> T:
    """Call the function on a worker, under the fit's configuration of scikit-learn.

    scikit-learn's own wrapper also resets the warning filters, which threads share.
    """
    with config_context(**config):
        return function(*args)
