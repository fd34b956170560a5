"""Large inputs on a dask cluster: sent to each worker once, and kept for the fit.

joblib would scatter them again for every pass, to one worker, with which they would
be lost. A worker plugin reaches every worker, even one that joins or restarts later.
This module is imported only under the dask backend.
"""

import weakref
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar
from uuid import uuid4

from distributed import Client, WorkerPlugin

T = TypeVar("T")

#: Smaller inputs travel with each task.
_LEAST_BYTES = 2**12
_on_this_worker: dict[str, Any] = {}


@dataclass(frozen=True)
class _Ticket:
    name: str


class _Delivery(WorkerPlugin):
    def __init__(self, name: str, item: Any) -> None:
        self.name, self.item = name, item

    def setup(self, worker: Any) -> None:
        _on_this_worker[self.name] = self.item

    def teardown(self, worker: Any) -> None:
        _on_this_worker.pop(self.name, None)


class Depot:
    """The inputs that one fit has put on the workers."""

    def __init__(self, client: Client) -> None:
        self._client = client
        self._sent: dict[_Ticket, weakref.ref[Any]] = {}

    def task(
        self, function: Callable[..., T], shared: Sequence[Any]
    ) -> Callable[[Any], T]:
        """``function`` with its shared arguments, in a form that is cheap to send."""
        self._withdraw(
            [ticket for ticket, item in self._sent.items() if item() is None]
        )
        return partial(_run, function, [self._ticket(item) for item in shared])

    def close(self) -> None:
        self._withdraw(list(self._sent))

    def _ticket(self, item: Any) -> Any:
        if getattr(item, "nbytes", 0) < _LEAST_BYTES:
            return item
        for ticket, sent in self._sent.items():
            if sent() is item:
                return ticket
        ticket = _Ticket(f"sklearn-twosample-{uuid4()}")
        self._sent[ticket] = weakref.ref(item)
        self._client.register_plugin(_Delivery(ticket.name, item))
        return ticket

    def _withdraw(self, tickets: list[_Ticket]) -> None:
        for ticket in tickets:
            del self._sent[ticket]
            self._client.unregister_worker_plugin(ticket.name)


def _run(function: Callable[..., T], shared: list[Any], piece: Any) -> T:
    items = (_on_this_worker[s.name] if isinstance(s, _Ticket) else s for s in shared)
    return function(*items, piece)
