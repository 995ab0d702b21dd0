"""A connection to Dask. Scheduling, transport and retries after a lost worker are all Dask's."""

import logging
import os
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import Any, Generic, TypeVar

from mmindex import __version__
from mmindex.errors import ClusterError, DataWarning, Error, cause

Item = TypeVar("Item")
Result = TypeVar("Result")

_CONNECT_SECONDS = 10


class _Call(Generic[Item, Result]):
    """A task as one opaque object, since Dask would search plain arguments for keys."""

    def __init__(self, function: Callable[[Item], Result], item: Item) -> None:
        self._function, self._item = function, item

    def __call__(self) -> Result | Error:
        try:
            return self._function(self._item)
        except Error as error:  # bad data is an answer, and not a failure for the worker's log
            return error


def _look(paths: Sequence[str]) -> tuple[str, str | None]:
    """A worker's version of mmindex, and the first of these paths that it cannot read."""
    return __version__, next((p for p in paths if not os.access(p, os.R_OK)), None)


class Cluster:
    """Takes an address, or a Client which it then leaves open."""

    def __init__(self, scheduler: Any) -> None:
        try:
            import dask.config
            import distributed
        except ImportError:
            raise ClusterError(
                '--scheduler needs Dask; install it with pip install ".[cluster]"'
            ) from None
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
        self.slots = self._count_slots()

    def _count_slots(self) -> int:
        return max(int(sum(self._ask(self._client.nthreads).values())), 1)

    def _error(self, what: str, error: BaseException) -> ClusterError:
        return ClusterError(f"{self.address}: {what}: {cause(error).splitlines()[0]}")

    def _ask(self, call: Callable[[], Result]) -> Result:
        try:
            return call()
        except Exception as error:
            raise self._error("the cluster failed", error) from None

    def close(self) -> None:
        if self._is_own:
            self._client.close()

    def __enter__(self) -> "Cluster":
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def require(self, paths: Sequence[str]) -> None:
        """Make sure that every worker has this mmindex, and sees these absolute paths."""
        answers = self._ask(lambda: self._client.run(_look, paths, on_error="return"))
        if not answers:
            warnings.warn(f"{self.address}: waiting for workers to join", DataWarning, stacklevel=2)
        for worker, answer in answers.items():
            if isinstance(answer, OSError):  # it has just left, which Dask deals with
                continue
            if isinstance(answer, BaseException) or answer[0] != __version__:
                raise ClusterError(f"{worker}: this worker does not have mmindex {__version__}")
            if answer[1]:
                why = "it needs the same file system, at the same path"
                raise ClusterError(f"{answer[1]}: the worker {worker} cannot see this path; {why}")

    def map(self, function: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
        """Results in order. Only a few tasks for each worker are out at once, to bound memory."""
        pending: deque[Any] = deque()

        def first_result() -> Result:
            result: Result | Error = self._ask(pending.popleft().result)
            if isinstance(result, Error):
                raise result
            return result

        try:
            for number, item in enumerate(items):
                key = f"mmindex-{os.urandom(8).hex()}"
                submit = partial(
                    self._client.submit, _Call(function, item), key=key, priority=-number
                )
                pending.append(self._ask(submit))
                if number % 64 == 63:  # workers may have joined
                    self.slots = self._count_slots()
                while len(pending) > 2 * self.slots + 1:
                    yield first_result()
            while pending:
                yield first_result()
        finally:
            pending.clear()  # Dask forgets a task once its future is gone
