"""How much memory is left, in the machine and in the job object that holds this process."""

import ctypes
import sys
from collections.abc import Iterator
from ctypes import c_size_t, c_uint64
from ctypes.wintypes import BOOL, DWORD, HANDLE, LPDWORD, LPVOID

assert sys.platform == "win32"

_EXTENDED_LIMIT_INFORMATION = 9
_LIMIT_PROCESS_MEMORY, _LIMIT_JOB_MEMORY = 0x100, 0x200
_THIS_PROCESS = HANDLE(-1)


class _Machine(ctypes.Structure):
    """MEMORYSTATUSEX"""

    _fields_ = (
        ("size", DWORD),
        ("load", DWORD),
        ("physical", c_uint64),
        ("free_physical", c_uint64),
        ("commit_limit", c_uint64),
        ("free_commit", c_uint64),
        ("address_space", c_uint64 * 3),
    )


class _JobLimits(ctypes.Structure):
    """JOBOBJECT_EXTENDED_LIMIT_INFORMATION"""

    _fields_ = (
        ("times", c_uint64 * 2),
        ("flags", DWORD),
        ("working_sets", c_size_t * 2),
        ("processes", DWORD),
        ("affinity", c_size_t),
        ("priorities", DWORD * 2),
        ("transfers", c_uint64 * 6),
        ("process_memory", c_size_t),
        ("job_memory", c_size_t),
        ("peaks", c_size_t * 2),
    )


class _Usage(ctypes.Structure):
    """PROCESS_MEMORY_COUNTERS_EX"""

    _fields_ = (
        ("size", DWORD),
        ("page_faults", DWORD),
        ("other_counters", c_size_t * 8),
        ("committed", c_size_t),
    )


_kernel = ctypes.WinDLL("kernel32", use_last_error=True)
_kernel.GlobalMemoryStatusEx.argtypes = (LPVOID,)
_kernel.GlobalMemoryStatusEx.restype = BOOL
_kernel.QueryInformationJobObject.argtypes = (HANDLE, ctypes.c_int, LPVOID, DWORD, LPDWORD)
_kernel.QueryInformationJobObject.restype = BOOL
_kernel.K32GetProcessMemoryInfo.argtypes = (HANDLE, LPVOID, DWORD)
_kernel.K32GetProcessMemoryInfo.restype = BOOL


def _job_limits(job: int | None = None) -> Iterator[int]:
    """The limits on committed memory of a job, by default that of this process, if it has one."""
    limits = _JobLimits()
    if _kernel.QueryInformationJobObject(
        job, _EXTENDED_LIMIT_INFORMATION, ctypes.byref(limits), ctypes.sizeof(limits), None
    ):
        if limits.flags & _LIMIT_PROCESS_MEMORY:
            yield limits.process_memory
        if limits.flags & _LIMIT_JOB_MEMORY:
            yield limits.job_memory


def available_memory() -> int:
    """Bytes that this process may still take, under the tightest limit that it has."""
    machine, usage = _Machine(size=ctypes.sizeof(_Machine)), _Usage(size=ctypes.sizeof(_Usage))
    if not (
        _kernel.GlobalMemoryStatusEx(ctypes.byref(machine))
        and _kernel.K32GetProcessMemoryInfo(_THIS_PROCESS, ctypes.byref(usage), usage.size)
    ):
        raise ctypes.WinError(ctypes.get_last_error())
    left: list[int] = [machine.free_physical, machine.free_commit]
    left += (limit - usage.committed for limit in _job_limits())
    return max(min(left), 0)
