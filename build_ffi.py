"""Describe the C extension to cffi. Its declarations are read from the public headers."""

import os
import shlex
import sysconfig
from pathlib import Path

from cffi import FFI

SOURCES = Path("csrc")

# Fused multiply-adds would make scores depend on the processor, so contraction is off.
FLAGS = ["-std=c11", "-O3", "-Wall", "-Wextra", "-ffp-contract=off", "-fno-math-errno"]
EXTRA_FLAGS = shlex.split(os.environ.get("MMINDEX_CFLAGS", ""))

# Each folder has a public header of its own name. A later one may use the types of an earlier one.
FOLDERS = (
    "common",
    "parse",
    "write",
    "index",
    "query",
    "search",
    "graph",
    "submass",
    "identify",
    "denovo",
)
HEADERS = [f"{folder}/{folder}.h" for folder in FOLDERS]

builder = FFI()
for header in HEADERS:
    lines = (SOURCES / header).read_text(encoding="utf-8").splitlines()
    builder.cdef("\n".join(line for line in lines if not line.startswith("#")))
builder.set_source(
    "mmindex._native",
    "".join(f'#include "{header}"\n' for header in HEADERS),
    sources=sorted(map(str, SOURCES.glob("*/*.c"))),
    depends=sorted(map(str, SOURCES.glob("*/*.h"))),
    include_dirs=[str(SOURCES)],
    libraries=["m"],
    extra_compile_args=FLAGS + EXTRA_FLAGS,
    extra_link_args=EXTRA_FLAGS,
    py_limited_api=not sysconfig.get_config_var("Py_GIL_DISABLED"),
)
