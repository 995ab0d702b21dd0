"""Describe the C extension to cffi. Its declarations are read from the public header."""

import os
import shlex
from pathlib import Path

from cffi import FFI

SOURCES = Path("csrc")

# Fused multiply-adds would make scores depend on the processor, so contraction is off.
FLAGS = ["-std=c11", "-O3", "-Wall", "-Wextra", "-ffp-contract=off", "-fno-math-errno"]
EXTRA_FLAGS = shlex.split(os.environ.get("MMINDEX_CFLAGS", ""))

header = (SOURCES / "mmindex.h").read_text(encoding="utf-8")
builder = FFI()
builder.cdef("\n".join(line for line in header.splitlines() if not line.startswith("#")))
builder.set_source(
    "mmindex._native",
    '#include "mmindex.h"',
    sources=sorted(map(str, SOURCES.glob("*.c"))),
    depends=sorted(map(str, SOURCES.glob("*.h"))),
    include_dirs=[str(SOURCES)],
    libraries=["m"],
    extra_compile_args=FLAGS + EXTRA_FLAGS,
    extra_link_args=EXTRA_FLAGS,
    py_limited_api=True,
)
