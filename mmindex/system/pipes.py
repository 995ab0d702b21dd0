"""The standard streams, and pipes that carry large results."""

import sys

if sys.platform == "win32":
    from mmindex.system.windows.pipes import prepare_standard_streams, widen
else:
    from mmindex.system.posix.pipes import prepare_standard_streams, widen

__all__ = ["CLOSED_STATUS", "prepare_standard_streams", "widen"]

CLOSED_STATUS = 141  # what a shell reports for a program that SIGPIPE ended
