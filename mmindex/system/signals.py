"""Ending within a second of Ctrl-C or another request to stop, and leaving no unfinished file."""

import contextlib
import os
import signal
import sys
import threading
import time
from collections.abc import Callable
from types import FrameType
from typing import TYPE_CHECKING, Any, NoReturn

from mmindex.system import process

if TYPE_CHECKING:
    from subprocess import Popen

__all__ = ["OUT_OF_REACH", "Stopped", "end", "hand_over", "install", "stop_child"]


if sys.platform == "win32":
    from mmindex.system.windows.signals import OUT_OF_REACH, STOPPING, listen, stop_child
else:
    STOPPING = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
    # The arguments of Popen that keep Ctrl-C from a child.
    OUT_OF_REACH: dict[str, Any] = {"start_new_session": True}

    def listen() -> int:
        """A descriptor from which the number of each signal can be read as it comes."""
        reading, writing = os.pipe()
        os.set_blocking(writing, False)
        signal.set_wakeup_fd(writing, warn_on_full_buffer=False)
        return reading

    def stop_child(child: "Popen[bytes]") -> None:
        """End a command that this process runs, in a way that lets it clean up."""
        child.terminate()


_GRACE_SECONDS = 0.5


class Stopped(BaseException):
    """A signal, raised so that temporary files are removed on the way out."""


def _raise(number: int, frame: FrameType | None) -> None:
    for one in STOPPING:  # a second one must not cut the cleaning up short
        signal.signal(one, signal.SIG_IGN)
    raise Stopped(number)


def _watch(wake_up: int) -> None:
    """Python runs a handler only between its own steps, and one sort or sync can take seconds."""
    while (number := os.read(wake_up, 1)[0]) not in STOPPING:
        pass
    time.sleep(_GRACE_SECONDS)
    process.abandon()
    os._exit(128 + number)


def install() -> None:
    threading.Thread(target=_watch, args=(listen(),), daemon=True, name="mmindex signals").start()
    for number in STOPPING:
        if signal.getsignal(number) is not signal.SIG_IGN:
            signal.signal(number, _raise)


def hand_over(handler: Callable[[int, FrameType | None], None]) -> None:
    """Let a server end in its own time. A signal that is ignored, as by nohup, stays so."""
    signal.set_wakeup_fd(-1)
    for number in STOPPING:
        if signal.getsignal(number) is not signal.SIG_IGN:
            signal.signal(number, handler)


def end(stop: Stopped) -> NoReturn:
    """Without the interpreter's own ending, which would wait for threads and for a full pipe."""
    process.abandon()
    with contextlib.suppress(OSError, ValueError):
        sys.stdout.flush()
    os._exit(128 + int(stop.args[0]))
