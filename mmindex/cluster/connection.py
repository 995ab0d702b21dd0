"""A connection to Dask. Scheduling, transport and retries after a lost worker are all Dask's."""

import logging
import os
import pickle
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import islice
from typing import Any, TypeVar

from mmindex import __version__
from mmindex.errors import ClusterError, Error, cause, extra_needed
from mmindex.notes import warn

Item = TypeVar("Item")
Result = TypeVar("Result")

_CONNECT_SECONDS = 10
_LOOK_SECONDS = 1.0
_STUCK_SECONDS = 10.0
_PLANNED_SLOTS = 16


class OutOfReach(ClusterError):
    """A worker does not see the file that the client sees."""


def _entry_point() -> Callable[..., tuple[str | None, Any]]:
    """What Dask runs. It returns the worker's version, and if that is the client's, the result.

    An inner function travels as its code, and the work as bytes. So the scheduler needs no mmindex,
    and a worker that joins late with another version runs none of its own code on our data.
    """

    def mmindex_task(version: str, work: bytes, *shared: Any) -> Any:
        import importlib
        import pickle

        try:
            found = importlib.import_module("mmindex").__version__
        except ImportError:
            found = None
        return found, pickle.loads(work)(*shared) if found == version else None

    mmindex_task.__annotations__.clear()
    return mmindex_task


def _answer(function: Callable[..., Result], item: Any, *shared: Any) -> Result | Error:
    try:
        return function(item, *shared)
    except Error as error:  # bad data is an answer, and not a failure for the worker's log
        return error


def _first_unseen(paths: Sequence[str]) -> str | None:
    return next((path for path in paths if not os.access(path, os.R_OK)), None)


def memory_limit() -> int | None:
    """In a task: the bytes at which Dask kills this worker."""
    import distributed

    return distributed.get_worker().memory_manager.memory_limit


class Cluster:
    """Takes an address, or a Client which it then leaves open."""

    def __init__(self, scheduler: Any) -> None:
        try:
            import dask.config
            import distributed
        except ImportError:
            raise ClusterError(extra_needed("--scheduler", "cluster")) from None
        self._is_own = isinstance(scheduler, str)
        self.address = scheduler if self._is_own else scheduler.scheduler.address
        self._client: Any = scheduler
        if self._is_own:
            logging.getLogger("distributed").setLevel(logging.CRITICAL)
            is_set = "DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT" in os.environ
            timeout = (
                dask.config.get("distributed.comm.timeouts.connect") if is_set else _CONNECT_SECONDS
            )
            client: Any = distributed.Client
            try:
                self._client = client(scheduler, timeout=timeout, set_as_default=False)
            except Exception as error:
                raise self._error("cannot reach the scheduler", error) from None
        self._process = os.getpid()
        self._run = _entry_point()
        self._said: set[str] = set()
        self._slots, self._looked = 0, 0.0
        self._stuck_since: float | None = None
        self._look()

    @property
    def is_inherited(self) -> bool:
        """After a fork, the threads that serve the connection are gone."""
        return self._process != os.getpid()

    @property
    def planned_slots(self) -> int:
        """How many tasks at once to cut a job for. More workers may come than there are now."""
        return max(self._slots, _PLANNED_SLOTS)

    def note_once(self, text: str) -> None:
        if text not in self._said:
            self._said.add(text)
            warn(text)

    def _look(self) -> None:
        """Count the workers' threads, and say why if no work can be done."""
        now = time.monotonic()
        if now < self._looked + _LOOK_SECONDS:
            return
        client, self._looked = self._client, now
        workers = self._ask(lambda: client.sync(client.scheduler.identity))["workers"].values()
        self._slots = sum(worker["nthreads"] for worker in workers)
        if not workers:
            self.note_once(f"{self.address}: waiting for workers to join")
        is_stuck = bool(workers) and all(
            one["status"] == "paused" and not one["metrics"]["task_counts"].get("executing")
            for one in workers
        )
        self._stuck_since = (self._stuck_since or now) if is_stuck else None
        if now > (self._stuck_since or now) + _STUCK_SECONDS:
            why = "Dask has paused every worker at its memory limit; give them more memory"
            raise ClusterError(f"{self.address}: {why}")

    def _error(self, what: str, error: BaseException) -> ClusterError:
        if type(error).__name__ == "KilledWorker":
            why = "a task's workers died one after another; they may need a higher memory limit"
            return ClusterError(f"{self.address}: {why}")
        return ClusterError(f"{self.address}: {what}: {cause(error).splitlines()[0]}")

    def _ask(self, call: Callable[[], Result]) -> Result:
        try:
            return call()
        except Exception as error:
            raise self._error("the cluster failed", error) from None

    def close(self) -> None:
        if self._is_own and not self.is_inherited:
            self._client.close()

    def __enter__(self) -> "Cluster":
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _checked(self, answer: tuple[str | None, Any]) -> Any:
        version, result = answer
        if version != __version__:
            has = f"has mmindex {version}" if version else "has no mmindex"
            raise ClusterError(f"{self.address}: a worker {has}, and each needs {__version__}")
        return result

    def require(self, paths: Sequence[str]) -> None:
        """Refuse at once if a worker has another mmindex, or does not see these absolute paths."""
        work = pickle.dumps(partial(_first_unseen, paths))
        ask = partial(self._client.run, self._run, __version__, work, on_error="ignore")
        for worker, answer in self._ask(ask).items():
            if path := self._checked(answer):
                why = "it needs the same file system, at the same path"
                raise ClusterError(f"{path}: the worker {worker} cannot see this path; {why}")

    def _submit(self, priority: int, function: Callable[..., Any], *arguments: Any) -> Any:
        import dask.config

        key = f"mmindex-{os.urandom(8).hex()}"
        with dask.config.set({"distributed.admin.large-graph-warning-threshold": "1TB"}):
            submit = partial(self._client.submit, function, *arguments, key=key, priority=priority)
            return self._ask(submit)

    def share(self, data: bytes) -> Any:
        """Bytes for many tasks. They are sent once, and outlast any worker."""
        return self._submit(1, bytes, data)

    def _is_done(self, future: Any) -> bool:
        import distributed

        try:
            future.exception(timeout=_LOOK_SECONDS)
        except distributed.TimeoutError:
            return False
        except Exception as error:
            raise self._error("the cluster failed", error) from None
        return True

    def map(
        self,
        function: Callable[..., Result],
        items: Iterable[Item],
        here: Callable[[Item], Result] | None = None,
        shared: Sequence[Any] = (),
    ) -> Iterator[Result]:
        """Results in order. Only a few tasks for each worker are out at once, to bound memory.

        Args:
            here: does an item's work in this process, if its worker raised OutOfReach.
            shared: what `share` returned, for `function` to take after the item.
        """
        pending: deque[tuple[Item, Any]] = deque()
        numbered = enumerate(items)
        try:
            while True:
                self._look()
                for number, item in islice(numbered, max(2 * self._slots + 2 - len(pending), 0)):
                    work = pickle.dumps(partial(_answer, function, item))
                    task = self._submit(-number, self._run, __version__, work, *shared)
                    pending.append((item, task))
                if not pending:
                    return
                if not self._is_done(pending[0][1]):
                    continue
                item, task = pending.popleft()
                result = self._checked(self._ask(task.result))
                del task
                if isinstance(result, OutOfReach) and here:
                    self.note_once(str(result))
                    result = here(item)
                if isinstance(result, Error):
                    raise result
                yield result
        finally:
            pending.clear()  # Dask forgets a task once its future is gone
