"""Hands the tasks of a fit to Dask, which schedules them, moves their data and retries them."""

import functools
import sys
import uuid
from collections import Counter
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

from ._core import Call, Fields, Listener, Packed, ask

if TYPE_CHECKING:
    from distributed import Client, Future

ClientChoice: TypeAlias = "Client | Literal[False] | None"

GRAIN = 0.05  # the least work, in seconds, that repays a trip to a worker


def on_worker() -> bool:
    """Whether this thread is running a task of a Dask worker."""
    return "distributed" in sys.modules and hasattr(sys.modules["distributed"].worker.thread_state, "execution_state")


def find(client: ClientChoice) -> "Client | None":
    if client is False or client is None and "distributed" not in sys.modules:
        return None
    import distributed

    if client is None:
        try:  # a task that waited for others could starve them of threads
            current = None if on_worker() else distributed.Client.current()
        except ValueError:
            return None
        return current if current and not current.asynchronous and current.status == "running" else None
    if not isinstance(client, distributed.Client) or client.asynchronous:
        raise TypeError(f"client must be a synchronous distributed.Client, None or False, not {client!r}")
    return client


def serve(parcel: Packed, task: bytes) -> bytes:
    """Run one task, on a worker."""
    output: bytes = ask("serve", parcel=parcel.opened(), input=task)["output"]
    return output


class _Relay:
    """Turns the messages of one call into futures, and their results into answers."""

    def __init__(self, client: "Client") -> None:
        self.client, self.name = client, uuid.uuid4().hex
        self.slots = [worker for worker, threads in sorted(client.nthreads().items()) for _ in range(threads)]
        self.parcels: dict[int, Future[Packed]] = {}
        self.tasks: dict[int, Future[bytes]] = {}
        self.failure: BaseException | None = None

    def __call__(self, call: Call, event: str, content: Fields) -> None:
        if self.failure:
            raise self.failure
        if event == "hold":
            self.hold(content["parcel"], content["packed"])
        elif event == "run":
            self.run(call, content["tasks"])
        elif event == "drop":  # Dask forgets a task that no future refers to
            for task in content["tasks"]:
                self.tasks.pop(task).release()

    def submit(self, key: str, slot: int, *task: Any) -> "Future[Any]":
        """Suggest a worker, or Dask would pile the tasks of a parcel on the one that has it."""
        worker = self.slots[slot % len(self.slots)]
        future: Future[Any] = self.client.submit(*task, key=key, workers=[worker], allow_other_workers=True)
        return future

    def hold(self, parcel: int, packed: bytes) -> None:
        import dask.config

        # A parcel is part of the graph on purpose: scattered data would be lost with their worker.
        with dask.config.set({"distributed.admin.large-graph-warning-threshold": "1 TB"}):
            self.parcels[parcel] = self.submit(f"krig-parcel-{self.name}-{parcel}", parcel, Packed, "open", packed)

    def run(self, call: Call, orders: list[Fields]) -> None:
        uses: Counter[int] = Counter()
        for order in orders:
            task, parcel = order["task"], order["parcel"]
            key = f"krig-task-{self.name}-{task}"
            self.tasks[task] = self.submit(key, parcel + uses[parcel], serve, self.parcels[parcel], order["input"])
            self.tasks[task].add_done_callback(functools.partial(self.answer, call, task))
            uses[parcel] += 1

    def answer(self, call: Call, task: int, future: "Future[bytes]") -> None:
        try:
            call.answer(task, future.result())
        except BaseException as failure:  # which the call's own thread raises
            if task in self.tasks:
                self.failure = failure

    def close(self) -> None:
        futures: list[Future[Any]] = [*self.tasks.values(), *self.parcels.values()]
        self.tasks, self.parcels = {}, {}
        for future in futures:
            future.release()


def spread(client: ClientChoice, operation: str, listeners: list[Listener], **arguments: Any) -> Call:
    """Make a call that may use a cluster."""
    found = find(client)
    if found is None:
        return Call(operation, listeners, **arguments)
    relay = _Relay(found)
    try:
        return Call(operation, [relay, *listeners], pool={"width": len(relay.slots), "least": GRAIN}, **arguments)
    finally:
        relay.close()
