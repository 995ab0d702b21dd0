"""Threads over blocks of work. The C kernels and numpy release the GIL.

This is not `concurrent.futures`, because one pool serves every call in the user's process. It grows
to the largest job, its threads end when idle, and a forked child gets a new one. A
ThreadPoolExecutor has a fixed size, keeps its threads, and hangs in a forked child. Limiting each
job's threads and stopping a running kernel, which are most of this file, would still be needed.
"""

import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from queue import Empty, SimpleQueue
from typing import Any, Generic, TypeVar, overload

from mmindex.errors import UsageError
from mmindex.native import Cancelled, ffi
from mmindex.system.process import after_fork, usable_cores

Item = TypeVar("Item")
Result = TypeVar("Result")

_IDLE_SECONDS = 1.0
_WAKE_SECONDS = 0.1
_MOST_THREADS = 4096  # more than any machine has cores


def thread_count(threads: int | None) -> int:
    """The number asked for, or else the cores that this process may use."""
    if threads is None:
        return usable_cores()
    if threads < 1:
        raise UsageError(f"threads must be at least 1, not {threads}")
    return min(threads, _MOST_THREADS)


class shared_property(Generic[Result]):
    """Like `functools.cached_property`, but threads that race all get the first value stored.

    That one lets a later thread replace the value, and so free a table that C is reading.
    """

    def __init__(self, make: Callable[[Any], Result]) -> None:
        self._make, self.__doc__ = make, make.__doc__

    @overload
    def __get__(self, instance: None, owner: type) -> "shared_property[Result]": ...
    @overload
    def __get__(self, instance: object, owner: type) -> Result: ...
    def __get__(self, instance: object, owner: type) -> Any:
        if instance is None:
            return self
        return vars(instance).setdefault(self._make.__name__, self._make(instance))


class _ThisThread(threading.local):
    stop = _NEVER = ffi.new("int32_t *")


_this_thread = _ThisThread()


def stop_flag() -> Any:
    """The flag for a long kernel to poll. It is set once nobody waits for this thread's task."""
    return _this_thread.stop


class Stoppable:
    """Lets another thread end a call, which then raises Cancelled at its next poll."""

    def __init__(self) -> None:
        self._flag = ffi.new("int32_t *")

    def run(self, call: Callable[[], Result]) -> Result:
        outer, _this_thread.stop = _this_thread.stop, self._flag
        try:
            check_stop()
            return call()
        finally:
            _this_thread.stop = outer

    def stop(self) -> None:
        self._flag[0] = 1


def check_stop() -> None:
    """The same poll, for a long loop in Python."""
    if _this_thread.stop[0]:
        raise Cancelled


class _Pool:
    """As many threads as the largest job asks for. Each ends when it has been idle for a while."""

    def __init__(self) -> None:
        self._queue: SimpleQueue[Callable[[], None]] = SimpleQueue()
        self._lock = threading.Lock()
        self._threads = 0

    def submit(self, work: Callable[[], None], threads: int) -> None:
        self._queue.put(work)
        with self._lock:
            if self._threads < threads:
                threading.Thread(target=self._serve, daemon=True, name="mmindex").start()
                self._threads += 1

    def _serve(self) -> None:
        while True:
            try:
                self._queue.get(timeout=_IDLE_SECONDS)()
            except Empty:
                with self._lock:
                    if self._queue.empty():
                        self._threads -= 1
                        return


_pool = _Pool()


def _replace_pool() -> None:
    """A forked child has none of the parent's threads, so it tells their tasks by the pool."""
    global _pool
    _pool = _Pool()


after_fork(_replace_pool)


class _Task(Generic[Result]):
    def __init__(self, call: Callable[[], Result], stop: Any) -> None:
        self._calls, self._stop, self._pool = [call], stop, _pool
        self._unclaimed = [True]  # list.pop is atomic: one thread gets the work
        self._running = threading.Lock()
        self._running.acquire()
        self._has_ended = False
        self._values: list[Result] = []
        self._error: BaseException | None = None

    def claim(self) -> bool:
        try:
            return self._unclaimed.pop()
        except IndexError:
            return False

    def run(self) -> None:
        if not self.claim():
            return
        outer, _this_thread.stop = _this_thread.stop, self._stop
        try:
            self._values.append(self._calls[0]())
            self._calls.clear()
        except BaseException as error:
            self._error = error
        _this_thread.stop = outer
        self._has_ended = True
        self._running.release()

    def wait(self) -> None:
        # On Windows, Ctrl-C does not interrupt the wait for a lock, so the wait is made in steps.
        while self._pool is _pool and not self._has_ended:
            if self._running.acquire(timeout=_WAKE_SECONDS):
                self._running.release()

    def result(self) -> Result:
        self.wait()
        if self._error is not None:
            raise self._error
        return self._values.pop() if self._values else self._calls[0]()  # after a fork


class _Job:
    """The tasks of one call, of which at most `threads` run at once."""

    def __init__(self, threads: int) -> None:
        self._threads = threads
        self._is_nested = _this_thread.stop is not _ThisThread._NEVER
        self._stop = _this_thread.stop if self._is_nested else ffi.new("int32_t *")
        self._join_pool()

    def _join_pool(self) -> None:
        self._pool, self._lock, self._serving = _pool, threading.Lock(), 0
        self._waiting: deque[_Task[Any]] = deque()

    def submit(self, function: Callable[[Item], Result], item: Item) -> _Task[Result]:
        if self._pool is not _pool:
            self._join_pool()
        task = _Task(partial(function, item), self._stop)
        with self._lock:
            self._waiting.append(task)
            if self._serving < self._threads:
                self._serving += 1
                _pool.submit(self._serve, self._threads)
        return task

    def _serve(self) -> None:
        while True:
            with self._lock:
                if not self._waiting:
                    self._serving -= 1
                    return
                task = self._waiting.popleft()
            task.run()
            del task

    def cancel(self, tasks: Iterable[_Task[Any]]) -> None:
        """Returns once none of the tasks runs. One inside another task ends with that."""
        if not self._is_nested:
            self._stop[0] = 1
        for task in [task for task in tasks if not task.claim()]:
            task.wait()


def run_all(function: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """Apply a function to a few items at once, one thread to each. The caller's is one of them."""
    if len(items) == 1:
        return [function(items[0])]
    job = _Job(len(items) - 1)
    tasks = [job.submit(function, item) for item in items[1:]]
    try:
        first = function(items[0])
        for task in tasks:
            task.run()
        return [first, *(task.result() for task in tasks)]
    except BaseException:
        job.cancel(tasks)
        raise


def interruptible(function: Callable[[Item], Result], item: Item) -> Result:
    """Call a function that may stay long in C, where the main thread would not see Ctrl-C."""
    if threading.current_thread() is not threading.main_thread():
        return function(item)
    job = _Job(1)
    task = job.submit(function, item)
    try:
        return task.result()
    except BaseException:
        job.cancel([task])
        raise


def ordered_map(
    function: Callable[[Item], Result],
    items: Iterable[Item],
    threads: int,
    ahead: int = 1,
    is_long: bool = False,
) -> Iterator[Result]:
    """Like `map`, but on several threads, with at most threads × ahead + 1 items under way.

    Only threads that are not themselves tasks may call it with more than one thread. `is_long`
    makes the calls interruptible on one thread too.
    """
    if threads == 1:
        yield from map(partial(interruptible, function) if is_long else function, items)
        return
    job, pending = _Job(threads), deque[_Task[Result]]()

    def first_result() -> Result:
        result = pending[0].result()
        pending.popleft()
        return result

    try:
        for item in items:
            pending.append(job.submit(function, item))
            if len(pending) > threads * ahead:
                yield first_result()
        while pending:
            yield first_result()
    finally:
        job.cancel(pending)
