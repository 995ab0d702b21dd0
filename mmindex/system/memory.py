"""Refusing beforehand what would not fit in memory."""

import sys

from mmindex.errors import Error, size_text

if sys.platform == "win32":
    from mmindex.system.windows.memory import available_memory
else:
    from mmindex.system.posix.memory import available_memory

__all__ = ["available_memory", "require_memory"]


def require_memory(size: float, what: str, remedy: str) -> None:
    if size > 1 << 24 and size > (free := available_memory()):
        raise Error(
            f"{what} would take {size_text(size)}, and {size_text(free)} are free; {remedy}"
        )
