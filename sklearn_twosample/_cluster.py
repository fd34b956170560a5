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
#: By input and worker, since the workers of a threads-only cluster share this module.
_in_this_process: dict[str, dict[str, Any]] = {}


@dataclass(frozen=True)
class _Handle:
    name: str

    def item(self) -> Any:
        """The input, on a worker that has received it."""
        return next(iter(_in_this_process[self.name].copy().values()))


class _Broadcast(WorkerPlugin):
    def __init__(self, name: str, item: Any) -> None:
        self.name, self.item = name, item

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
        self._sent: dict[_Handle, weakref.ref[Any]] = {}

    def task(self, function: Callable[..., T], shared: Sequence[Any]) -> partial[T]:
        """``function`` with its shared arguments, in a form that is cheap to send."""
        self._withdraw([handle for handle, ref in self._sent.items() if ref() is None])
        return partial(_run, function, [self._handle(item) for item in shared])

    def close(self) -> None:
        self._withdraw(list(self._sent))

    def _handle(self, item: Any) -> Any:
        if getattr(item, "nbytes", 0) < _LEAST_BYTES:
            return item
        for handle, sent in self._sent.items():
            if sent() is item:
                return handle
        handle = _Handle(f"sklearn-twosample-{uuid4()}")
        self._sent[handle] = weakref.ref(item)
        # A worker that dies during the broadcast fails it, and is gone by the next.
        for attempts_left in 2, 1, 0:
            with suppress(*[OSError] * bool(attempts_left)):
                self._client.register_plugin(_Broadcast(handle.name, item))
                break
        return handle

    def _withdraw(self, handles: list[_Handle]) -> None:
        for handle in handles:
            del self._sent[handle]
            with suppress(OSError):
                self._client.unregister_worker_plugin(handle.name)


def _run(function: Callable[..., T], shared: list[Any], piece: Any) -> T:
    return function(*(s.item() if isinstance(s, _Handle) else s for s in shared), piece)
