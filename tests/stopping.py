"""Stopping a command as its user would. It must have been started with the options STOPPABLE."""

import signal
import subprocess
import sys

from support import ON_WINDOWS

# On Windows a key reaches every process of a console, so the command gets a console of its own.
STOPPABLE = {"creationflags": subprocess.CREATE_NO_WINDOW} if ON_WINDOWS else {}

_PRESS = """
import ctypes, os, signal, sys
kernel, (process, event) = ctypes.WinDLL("kernel32"), map(int, sys.argv[1:])
kernel.FreeConsole()
assert kernel.AttachConsole(process)
for number in (signal.SIGINT, signal.SIGBREAK):
    signal.signal(number, signal.SIG_IGN)
assert kernel.GenerateConsoleCtrlEvent(event, 0)
os._exit(0)
"""


def _press(process, event):
    subprocess.run([sys.executable, "-c", _PRESS, str(process.pid), str(int(event))], check=False)


def press_ctrl_c(process):
    """Returns the status with which a command should end."""
    if ON_WINDOWS:
        _press(process, signal.CTRL_C_EVENT)
    else:
        process.send_signal(signal.SIGINT)
    return 128 + signal.SIGINT


def ask_to_stop(process):
    """By Ctrl-Break or SIGTERM. Returns the status with which a command should end."""
    if ON_WINDOWS:
        _press(process, signal.CTRL_BREAK_EVENT)
        return 128 + signal.SIGBREAK
    process.terminate()
    return 128 + signal.SIGTERM
