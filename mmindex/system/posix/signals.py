"""The signals that end a command, and how they reach it and its children."""

import os
import signal
import sys
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from subprocess import Popen

assert sys.platform != "win32"

STOPPING = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
OUT_OF_REACH: dict[str, Any] = {"start_new_session": True}  # for Popen: no Ctrl-C for this child


def listen() -> int:
    """A descriptor from which the number of each signal can be read as it comes."""
    reading, writing = os.pipe()
    os.set_blocking(writing, False)
    signal.set_wakeup_fd(writing, warn_on_full_buffer=False)
    return reading


def stop_child(child: "Popen[bytes]") -> None:
    """End a command that this process runs, in a way that lets it clean up."""
    child.terminate()
