"""Ctrl-C, Ctrl-Break and the closing of the console, and how they reach children."""

import atexit
import ctypes
import os
import signal
import sys
import time
from ctypes.wintypes import BOOL, DWORD
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from subprocess import Popen

assert sys.platform == "win32"

_CREATE_NO_WINDOW = 0x08000000
_CTRL_CLOSE_EVENT = 2
_CLOSING_SECONDS = 4.0  # Windows allows 5
_CHILD_SECONDS = 0.3

STOPPING = (signal.SIGINT, signal.SIGTERM, signal.SIGBREAK)
# For Popen. The child gets a hidden console, so the keys that are pressed in ours do not reach it.
OUT_OF_REACH: dict[str, Any] = {"creationflags": _CREATE_NO_WINDOW}

_Handler = ctypes.WINFUNCTYPE(BOOL, DWORD)
_kernel = ctypes.WinDLL("kernel32")
_kernel.SetConsoleCtrlHandler.argtypes = (_Handler, BOOL)
_kernel.SetConsoleCtrlHandler.restype = BOOL


def _on_console_event(event: int) -> bool:
    """When its console closes, a process lives only until this returns. Keys are Python's task."""
    if event == _CTRL_CLOSE_EVENT:
        signal.raise_signal(signal.SIGBREAK)
        time.sleep(_CLOSING_SECONDS)
    return False


_handler = _Handler(_on_console_event)


def listen() -> int:
    """A descriptor from which the number of each signal can be read as it comes."""
    reading, writing = os.pipe()
    signal.set_wakeup_fd(writing, warn_on_full_buffer=False)
    _kernel.SetConsoleCtrlHandler(_handler, True)
    atexit.register(_kernel.SetConsoleCtrlHandler, _handler, False)
    return reading


def stop_child(child: "Popen[bytes]") -> None:
    """End a command in our console. It got the same Ctrl-C, so it first has time to clean up."""
    from subprocess import TimeoutExpired

    try:
        child.wait(_CHILD_SECONDS)
    except TimeoutExpired:
        child.kill()
        child.wait()
