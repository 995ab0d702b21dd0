"""Running Python code beside this interpreter's lock, in plain child processes.

Threads cannot share work that is mostly Python: on thousands of small files, two are slower than
one. multiprocessing would run the caller's main module again, or fork a process that has
threads.
"""

import contextlib
import os
import pickle
import subprocess
import sys
import tempfile
from collections.abc import Callable
from typing import Any, TypeVar

from mmindex.errors import cause
from mmindex.system.signals import OUT_OF_REACH

Result = TypeVar("Result")

_FAILURES = (OSError, EOFError, pickle.PickleError)
_ENDING_SECONDS = 0.2
_START = (
    "import pickle, sys; sys.path[:] = pickle.load(sys.stdin.buffer); "
    f"import {__name__} as module; module.serve()"
)


def serve() -> None:
    """A child ends when its parent closes the pipe, or dies."""
    while sys.stdin.buffer.peek(1):  # type: ignore[union-attr]
        pickle.dump(pickle.load(sys.stdin.buffer)(), sys.stdout.buffer)
        sys.stdout.flush()


class _Child:
    def __init__(self) -> None:
        # A file, since a pipe that nobody reads would fill up and block the child.
        self._errors = tempfile.TemporaryFile()  # noqa: SIM115
        try:
            process: Any = subprocess.Popen(
                [sys.executable, "-P" if sys.version_info >= (3, 11) else "-I", "-c", _START],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=self._errors,
                env={**os.environ, "OPENBLAS_NUM_THREADS": "1"},
                **OUT_OF_REACH,  # Ctrl-C is for the parent
            )
        except OSError:
            self._errors.close()
            raise
        self._process, self._has_failed = process, False
        pickle.dump(sys.path, process.stdin)

    def call(self, function: Callable[[], Result]) -> Result:
        try:
            pickle.dump(function, self._process.stdin)
            self._process.stdin.flush()
            result: Result = pickle.load(self._process.stdout)
        except _FAILURES:
            self._has_failed = True
            raise
        return result

    def end(self) -> str | None:
        """Returns what went wrong in the child, if anything did."""
        if self._has_failed:  # it is probably ending, and may have more to say
            with contextlib.suppress(subprocess.TimeoutExpired):
                self._process.wait(_ENDING_SECONDS)
        self._process.kill()
        self._process.communicate()
        with self._errors:
            self._errors.seek(0)
            last_line = self._errors.read().decode(errors="replace").strip().rpartition("\n")[2]
        if self._has_failed:
            why = last_line or f"exit status {self._process.returncode}"
            return f"a child process failed ({why}), so this process did its work"
        return f"a child process reported: {last_line}" if last_line else None


class Subprocesses:
    """A child is started whenever a thread calls while all the others are busy.

    Attributes:
        problems: once it is closed, what went wrong in the children, for the user to be told.
    """

    def __init__(self) -> None:
        self.problems: set[str] = set()
        self._all: list[_Child] = []
        self._idle: list[_Child] = []
        self._has_failed = False

    def _idle_child(self) -> _Child:
        with contextlib.suppress(IndexError):
            return self._idle.pop()
        try:
            child = _Child()
        except OSError as error:
            why = f"a child process could not start ({cause(error)}), so this process did its work"
            self.problems.add(why)
            raise
        self._all.append(child)
        return child

    def call(self, function: Callable[[], Result]) -> Result:
        """Once a child has failed, calls are made here, so an error of their own is raised."""
        if not self._has_failed:
            try:
                child = self._idle_child()
                result = child.call(function)
            except _FAILURES:
                self._has_failed = True
            else:
                self._idle.append(child)
                return result
        return function()

    def close(self) -> None:
        while self._all:
            if problem := self._all.pop().end():
                self.problems.add(problem)
