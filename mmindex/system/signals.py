"""Ending within a second of Ctrl-C or SIGTERM, and leaving no unfinished file."""

import contextlib
import os
import signal
import sys
import threading
import time
from collections.abc import Callable
from types import FrameType
from typing import NoReturn

from mmindex.system import process

_STOPPING = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
_GRACE_SECONDS = 0.5


class Stopped(BaseException):
    """A signal, raised so that temporary files are removed on the way out."""


def _raise(number: int, frame: FrameType | None) -> None:
    for one in _STOPPING:  # a second one must not cut the cleaning up short
        signal.signal(one, signal.SIG_IGN)
    raise Stopped(number)


def _watch(wake_up: int) -> None:
    """Python runs a handler only between its own steps, and one sort or sync can take seconds."""
    while (number := os.read(wake_up, 1)[0]) not in _STOPPING:
        pass
    time.sleep(_GRACE_SECONDS)
    process.abandon()
    os._exit(128 + number)


def install() -> None:
    reading, writing = os.pipe()
    os.set_blocking(writing, False)
    signal.set_wakeup_fd(writing, warn_on_full_buffer=False)
    threading.Thread(target=_watch, args=(reading,), daemon=True, name="mmindex signals").start()
    for number in _STOPPING:
        if signal.getsignal(number) is not signal.SIG_IGN:
            signal.signal(number, _raise)


def hand_over(handler: Callable[[int, FrameType | None], None]) -> None:
    """Let a server end in its own time. A signal that is ignored, as by nohup, stays so."""
    signal.set_wakeup_fd(-1)
    for number in _STOPPING:
        if signal.getsignal(number) is not signal.SIG_IGN:
            signal.signal(number, handler)


def end(stop: Stopped) -> NoReturn:
    """Without the interpreter's own ending, which would wait for threads and for a full pipe."""
    process.abandon()
    with contextlib.suppress(OSError, ValueError):
        sys.stdout.flush()
    os._exit(128 + int(stop.args[0]))
