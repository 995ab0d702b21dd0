"""Where results are written."""

import contextlib
import os
import sys
import time
from collections.abc import Iterator
from typing import BinaryIO

from mmindex.errors import UsageError
from mmindex.files.paths import PathLike, held_error, is_index, refuse_read_only, writing
from mmindex.files.scratch import scratch_file, sweep
from mmindex.system import names
from mmindex.system.process import descriptor_of

# Listing a huge folder takes longer than a query does, so only a long job lists all of it.
_QUICK_SWEEP_NAMES, _LONG_JOB_SECONDS = 2000, 1.0


@contextlib.contextmanager
def _replacing(name: str) -> Iterator[BinaryIO]:
    if is_index(name):
        raise UsageError(f"{name}: this is an index, which results must not replace")
    refuse_read_only(name)
    if names.is_held(name):
        raise held_error(name)
    target, exists = os.path.realpath(name), os.path.exists(name)
    folder, start = os.path.dirname(target), time.monotonic()
    sweep(folder, _QUICK_SWEEP_NAMES)
    # It is hidden, so that a job which reads its folder passes over it.
    with scratch_file(folder, 0o600 if exists else 0o666) as (temporary, descriptor):
        # Closing a copy reports late write errors, and keeps the lock until the rename.
        with open(os.dup(descriptor), "wb") as stream:
            if exists:
                from mmindex.system.permissions import inherit

                inherit(descriptor, name)
            yield stream
        names.replace(temporary, target)
    if time.monotonic() - start > _LONG_JOB_SECONDS:
        sweep(folder)


@contextlib.contextmanager
def output(path: PathLike | None) -> Iterator[BinaryIO]:
    """A stream to `path`, which it replaces only on success; None or "-" is standard output."""
    if path is None or path == "-":
        with writing("standard output"):
            yield sys.stdout.buffer
            sys.stdout.buffer.flush()
        return
    name = os.fspath(path)
    with writing(name):
        opened: contextlib.AbstractContextManager[BinaryIO]
        if (descriptor := descriptor_of(name)) is not None:
            for earlier in filter(None, (sys.stdout, sys.stderr)):
                earlier.flush()
            opened = open(descriptor, "wb", closefd=False)  # noqa: SIM115
        elif os.path.exists(name) and not os.path.isfile(name):  # a pipe or a device
            opened = open(name, "wb")  # noqa: SIM115
        else:
            opened = _replacing(name)
        with opened as stream:
            yield stream


def stream_to(out: PathLike | BinaryIO) -> contextlib.AbstractContextManager[BinaryIO]:
    """`output` for a path; a stream is used as it is."""
    return output(out) if isinstance(out, str | os.PathLike) else contextlib.nullcontext(out)
