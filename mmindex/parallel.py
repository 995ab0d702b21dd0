"""Threads over blocks of work. The C kernels and numpy release the GIL.

concurrent.futures would add a tenth to the start-up of `query`, and its callers sleep while their
task waits in the queue. In `run_all` the caller works too, and takes any task not yet begun.
"""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from queue import SimpleQueue
from typing import Any, Generic, TypeVar

from mmindex.errors import UsageError

Item = TypeVar("Item")
Result = TypeVar("Result")


def thread_count(threads: int | None) -> int:
    """The number asked for, or else the cores that this process may use."""
    if threads is None:
        affinity = getattr(os, "sched_getaffinity", None)
        return len(affinity(0)) if affinity else os.cpu_count() or 1
    if threads < 1:
        raise UsageError(f"threads must be at least 1, not {threads}")
    return threads


class _Task(Generic[Result]):
    def __init__(self, function: Callable[[Any], Result], item: Any) -> None:
        self._unclaimed = [(function, item)]  # list.pop is atomic: one thread gets the work
        self._running = threading.Lock()
        self._running.acquire()
        self._values: list[Result] = []
        self._error: BaseException | None = None

    def run(self) -> None:
        try:
            function, item = self._unclaimed.pop()
        except IndexError:
            return
        try:
            self._values.append(function(item))
        except BaseException as error:
            self._error = error
        self._running.release()

    def wait(self) -> None:
        with self._running:
            pass

    def result(self) -> Result:
        self.wait()
        if self._error is not None:
            raise self._error
        return self._values.pop()

    def cancel(self) -> None:
        try:
            self._unclaimed.pop()
        except IndexError:
            self.wait()


_queues: dict[int, "SimpleQueue[_Task[Any]]"] = {}
os.register_at_fork(after_in_child=_queues.clear)


def _serve(queue: "SimpleQueue[_Task[Any]]") -> None:
    while True:
        queue.get().run()


def _submit(function: Callable[[Item], Result], item: Item, threads: int) -> _Task[Result]:
    queue = _queues.get(threads)
    if queue is None:
        queue = _queues[threads] = SimpleQueue()
        for _ in range(threads):
            threading.Thread(target=_serve, args=(queue,), daemon=True, name="mmindex").start()
    task = _Task(function, item)
    queue.put(task)
    return task


def run_all(function: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """Apply a function to a few items at once, one thread to each. The caller's is one of them."""
    tasks = [_submit(function, item, len(items) - 1) for item in items[1:]]
    try:
        first = function(items[0])
        for task in tasks:
            task.run()
        return [first, *(task.result() for task in tasks)]
    except BaseException:
        for task in tasks:
            task.cancel()
        raise


def ordered_map(
    function: Callable[[Item], Result], items: Iterable[Item], threads: int, ahead: int = 1
) -> Iterator[Result]:
    """Like `map`, but on several threads, with at most threads × ahead + 1 items under way.

    Only threads that are not themselves tasks may call it with more than one thread.
    """
    if threads == 1:
        yield from map(function, items)
        return
    pending: deque[_Task[Result]] = deque()
    try:
        for item in items:
            pending.append(_submit(function, item, threads))
            if len(pending) > threads * ahead:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        for task in pending:
            task.cancel()
