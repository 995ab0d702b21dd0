"""Stopping a command as its user would. It must have been started with the options STOPPABLE."""

import signal
import subprocess
import sys

from support import ON_WINDOWS

# On Windows a key reaches every process of a console, so the command gets a console of its own.
STOPPABLE = {"creationflags": subprocess.CREATE_NO_WINDOW} if ON_WINDOWS else {}

_PRESS = """
import ctypes, os, signal, sys
kernel = ctypes.WinDLL("kernel32")
kernel.FreeConsole()
assert kernel.AttachConsole(int(sys.argv[1]))
signal.signal(signal.SIGINT, signal.SIG_IGN)
assert kernel.GenerateConsoleCtrlEvent(signal.CTRL_C_EVENT, 0)
os._exit(0)
"""


def press_ctrl_c(process):
    """Returns the status with which a command should end."""
    if ON_WINDOWS:
        subprocess.run([sys.executable, "-c", _PRESS, str(process.pid)], check=True)
    else:
        process.send_signal(signal.SIGINT)
    return 128 + signal.SIGINT


def ask_to_stop(process):
    """By SIGTERM, which on Windows only a process itself can raise."""
    if ON_WINDOWS:
        return press_ctrl_c(process)
    process.terminate()
    return 128 + signal.SIGTERM
