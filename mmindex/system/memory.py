"""Refusing beforehand what would not fit in memory."""

import contextlib
import os
import re
import sys
from collections.abc import Iterator
from pathlib import Path

from mmindex.errors import Error, size_text

__all__ = ["available_memory", "require_memory"]


# For each version of control groups: its files of limits, of what is in use, and the prefix in
# memory.stat of the cached files, which the system gives up on demand.
_CGROUP_FILES = {
    "cgroup2": (("memory.max", "memory.high"), "memory.current", ""),
    "cgroup": (("memory.limit_in_bytes",), "memory.usage_in_bytes", "total_"),
}


def _text(path: Path) -> str:
    with contextlib.suppress(OSError):
        return path.read_text(errors="replace")
    return ""


def _number(text: str, key: str = "") -> int | None:
    """The number that a text starts with, or that follows a key at the start of a line."""
    found = re.search(rf"(?m)^{key}:?\s*(\d+)", text)
    return int(found[1]) if found else None


def _cgroups(root: Path) -> Iterator[tuple[str, Path]]:
    """The version and the folder of this process's group, and of each group above it."""
    groups = {}
    for kinds, path in re.findall(r"(?m)^\d+:([^:]*):(.*)$", _text(root / "proc/self/cgroup")):
        if not kinds or "memory" in kinds.split(","):
            groups["cgroup" if kinds else "cgroup2"] = path
    mount = r"(?m)^\S+ \S+ \S+ (\S+) (\S+) .* - (cgroup2|cgroup(?= \S+ \S*\bmemory\b)) "
    for top, place, version in re.findall(mount, _text(root / "proc/self/mountinfo")):
        # A container may have only its own part of the tree mounted.
        steps = Path(os.path.relpath(groups.get(version, top), top)).parts
        for depth in range(1 if ".." in steps else len(steps) + 1):
            yield version, root.joinpath(place.lstrip("/"), *steps[:depth])


def _left_in_cgroups(root: Path) -> Iterator[int]:
    for version, folder in _cgroups(root):
        limits, usage, prefix = _CGROUP_FILES[version]
        stats = _text(folder / "memory.stat")
        cached = sum(_number(stats, f"{prefix}{age}_file") or 0 for age in ("active", "inactive"))
        used = max((_number(_text(folder / usage)) or 0) - cached, 0)
        yield from (limit - used for name in limits if (limit := _number(_text(folder / name))))


def _slurm_limit() -> int:
    """Some sites enforce a job's memory by watching it, and set no control group."""
    node, each, cores = (
        _number(os.environ.get(f"SLURM_{name}", "")) or 0
        for name in ("MEM_PER_NODE", "MEM_PER_CPU", "CPUS_ON_NODE")
    )
    return (node or each * cores) << 20


if sys.platform == "win32":
    from mmindex.system.windows.memory import available_memory
else:
    import resource

    def available_memory(root: Path = Path("/")) -> int:
        """Bytes that this process may still take, under the tightest limit that it has."""
        left = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"), *_left_in_cgroups(root)]
        if (free := _number(_text(root / "proc/meminfo"), "MemAvailable")) is not None:
            left.append(1024 * free)
        status = _text(root / "proc/self/status")
        for limit, key in (
            (resource.getrlimit(resource.RLIMIT_AS)[0], "VmSize"),
            (resource.getrlimit(resource.RLIMIT_DATA)[0], "VmData"),
            (_slurm_limit(), "RssAnon"),
        ):
            if limit > 0:
                left.append(limit - 1024 * (_number(status, key) or 0))
        return max(min(left), 0)


def require_memory(size: float, what: str, remedy: str) -> None:
    if size > 1 << 24 and size > (free := available_memory()):
        raise Error(
            f"{what} would take {size_text(size)}, and {size_text(free)} are free; {remedy}"
        )
