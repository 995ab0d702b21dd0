"""Running Python code beside this interpreter's lock, in plain child processes.

multiprocessing would run the caller's main module again, or fork a process that has threads.
"""

import os
import pickle
import subprocess
import sys
from collections.abc import Callable
from typing import Any, TypeVar

Result = TypeVar("Result")

_START = (
    "import pickle, sys; sys.path[:] = pickle.load(sys.stdin.buffer); "
    f"import {__name__} as module; module.serve()"
)


def serve() -> None:
    """A child ends when its parent closes the pipe, or dies."""
    while sys.stdin.buffer.peek(1):  # type: ignore[union-attr]
        pickle.dump(pickle.load(sys.stdin.buffer)(), sys.stdout.buffer)
        sys.stdout.flush()


class Subprocesses:
    """A child is started whenever a thread calls while all the others are busy."""

    def __init__(self) -> None:
        self._all: list[subprocess.Popen[bytes]] = []
        self._idle: list[Any] = []

    def _child(self) -> Any:
        try:
            return self._idle.pop()
        except IndexError:
            child: Any = subprocess.Popen(
                [sys.executable, "-P" if sys.version_info >= (3, 11) else "-I", "-c", _START],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                env={**os.environ, "OPENBLAS_NUM_THREADS": "1"},
                start_new_session=True,  # Ctrl-C is for the parent
            )
        self._all.append(child)
        pickle.dump(sys.path, child.stdin)
        return child

    def call(self, function: Callable[[], Result]) -> Result:
        """If a child fails for any reason, the call is made here, where its error can be told."""
        try:
            child = self._child()
            pickle.dump(function, child.stdin)
            child.stdin.flush()
            result: Result = pickle.load(child.stdout)
        except (OSError, EOFError, pickle.PickleError):
            return function()
        self._idle.append(child)
        return result

    def close(self) -> None:
        for child in self._all:
            child.kill()
            child.communicate()
