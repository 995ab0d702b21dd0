"""Starting the service for a test."""

import contextlib
import subprocess

from stopping import STOPPABLE

from support import COMMAND


@contextlib.contextmanager
def serving(*arguments, **options):
    """A server on a free port of this machine: its process and the port."""
    command = [*COMMAND, "serve", *map(str, arguments), "--port", "0"]
    with subprocess.Popen(
        command, stderr=subprocess.PIPE, text=True, **STOPPABLE, **options
    ) as server:
        try:
            yield server, int(server.stderr.readline().rstrip("/\n").rpartition(":")[2])
        finally:
            server.terminate()
