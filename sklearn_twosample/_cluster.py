"""Large inputs on a dask cluster: sent to each worker once, and kept for the fit.

joblib would send them again for every pass, and to one worker, whose death would
lose them. A worker plugin reaches every worker, even one that joins or restarts later.
This module is imported only under the dask backend.
"""

import weakref
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar
from uuid import uuid4

from distributed import Client, WorkerPlugin

T = TypeVar("T")

#: Smaller inputs travel with each task.
_LEAST_BYTES = 2**12
#: A worker that dies during a broadcast fails it, and is gone by the next attempt.
_RETRIES = 2
#: The inputs that this process has received, keyed by the input's name and then by the
#: worker's id. The workers of a threads-only cluster share this module, and an input
#: must stay until the last of them has dropped it.
_in_this_process: dict[str, dict[str, Any]] = {}


@dataclass(frozen=True)
class _Handle:
    """Stands for a large input in a task."""

    name: str

    def item(self) -> Any:
        """Give the input, on a worker that has received it."""
        # Any worker's will do. The copy is safe from workers that come and go.
        by_worker = _in_this_process[self.name].copy()
        return next(iter(by_worker.values()))


class _Broadcast(WorkerPlugin):
    """Keeps one input in each worker's process while it is registered."""

    def __init__(self, name: str, item: Any) -> None:
        self.name = name
        self.item = item

    def setup(self, worker: Any) -> None:
        _in_this_process.setdefault(self.name, {})[worker.id] = self.item

    def teardown(self, worker: Any) -> None:
        holders = _in_this_process.get(self.name, {})
        holders.pop(worker.id, None)
        if not holders:
            _in_this_process.pop(self.name, None)


class BroadcastCache:
    """The inputs that one fit has put on the workers."""

    def __init__(self, client: Client) -> None:
        self._client = client
        # Weak references show when the fit no longer holds an input that it sent.
        self._sent: dict[_Handle, weakref.ref[Any]] = {}

    def task(self, function: Callable[..., T], shared: Sequence[Any]) -> partial[T]:
        """Bind the shared arguments to the function, in a form that is cheap to send.

        Inputs that the fit itself no longer holds are first taken off the workers.
        """
        self._withdraw([handle for handle, ref in self._sent.items() if ref() is None])
        return partial(_run, function, [self._sendable(item) for item in shared])

    def close(self) -> None:
        """Take all the fit's inputs off the workers."""
        self._withdraw(list(self._sent))

    def _sendable(self, item: Any) -> Any:
        """Give a small input itself, and a handle to a large one, which is sent once.

        An input is large only if it says so by ``nbytes``, as arrays do.
        """
        if getattr(item, "nbytes", 0) < _LEAST_BYTES:
            return item
        for handle, sent in self._sent.items():
            if sent() is item:
                return handle
        handle = _Handle(f"sklearn-twosample-{uuid4()}")
        self._sent[handle] = weakref.ref(item)
        self._register(_Broadcast(handle.name, item))
        return handle

    def _register(self, plugin: _Broadcast) -> None:
        """Send the plugin to every worker. Only the last attempt's error is raised."""
        for _ in range(_RETRIES):
            with suppress(OSError):
                self._client.register_plugin(plugin)
                return
        self._client.register_plugin(plugin)

    def _withdraw(self, handles: list[_Handle]) -> None:
        """Take these inputs off the workers, unless the cluster is gone already."""
        for handle in handles:
            del self._sent[handle]
            with suppress(OSError):
                self._client.unregister_worker_plugin(handle.name)


def _run(function: Callable[..., T], shared: list[Any], piece: Any) -> T:
    """Call the function on a worker, with each handle replaced by its input."""
    inputs = [item.item() if isinstance(item, _Handle) else item for item in shared]
    return function(*inputs, piece)
