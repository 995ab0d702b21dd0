"""The bridge between numpy arrays and the C library."""

import functools
import os
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mmindex._native import ffi, lib
from mmindex.errors import BadIndexError, UsageError

__all__ = ["Array", "Cancelled", "check", "ffi", "kernel", "lib", "pointer", "struct_dtype"]

Array = NDArray[Any]

KERNELS = {"scalar": lib.MM_SCALAR, "avx2": lib.MM_AVX2, "avx512": lib.MM_AVX512}

_NUMBERS = {
    **{f"{sign}int{bits}_t": f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)},
    "float": "float32",
    "double": "float64",
}
_ARRAY_TYPES = {np.dtype(name): ffi.typeof(f"{ctype}[]") for ctype, name in _NUMBERS.items()}


def pointer(array: Array) -> Any:
    """A typed pointer to a contiguous array. It keeps the array alive; a copy of it does not."""
    return ffi.from_buffer(_ARRAY_TYPES[array.dtype], array)


def address(array: Array) -> int:
    """Where an array starts, for a pointer field of a structured array."""
    return int(array.__array_interface__["data"][0])


def struct_dtype(name: str) -> np.dtype[Any]:
    """The numpy twin of a flat C struct, which `pointer` accepts from then on."""
    fields = ffi.typeof(name).fields
    dtype = np.dtype(
        {
            "names": [field for field, _ in fields],
            "formats": [_NUMBERS.get(info.type.cname, "uintp") for _, info in fields],
            "offsets": [info.offset for _, info in fields],
            "itemsize": ffi.sizeof(name),
        }
    )
    _ARRAY_TYPES[dtype] = ffi.typeof(f"{name}[]")
    return dtype


class Cancelled(Exception):
    """Ends a task whose result nobody waits for any more."""


def check(status: int, path: str = "the index") -> None:
    """Raise what a kernel's status stands for."""
    if status == lib.MM_OK:
        return
    if status == lib.MM_DAMAGED:
        raise BadIndexError(f"{path}: its tables contradict each other: the index is damaged")
    raise Cancelled if status == lib.MM_CANCELLED else MemoryError


@functools.cache
def usable_kernels() -> tuple[str, ...]:
    """The kernels that this processor runs, narrowest first."""
    return tuple(name for name, code in KERNELS.items() if code <= lib.mm_best_kernel())


def kernel() -> int:
    """The kernel that MMINDEX_KERNEL forces, or else the widest usable one."""
    name = os.environ.get("MMINDEX_KERNEL", "").lower() or usable_kernels()[-1]
    if name not in usable_kernels():
        raise UsageError(f"MMINDEX_KERNEL is {name!r}; usable here: {', '.join(usable_kernels())}")
    return int(KERNELS[name])
