"""Where results are written."""

import contextlib
import os
import sys
from collections.abc import Iterator
from typing import BinaryIO

from mmindex.errors import UsageError
from mmindex.files.paths import PathLike, descriptor_of, is_index, remove, writing
from mmindex.files.replacing import inherit, refuse_read_only, undone


@contextlib.contextmanager
def _replacing(name: str) -> Iterator[BinaryIO]:
    if is_index(name):
        raise UsageError(f"{name}: this is an index, which results must not replace")
    refuse_read_only(name)
    target, exists = os.path.realpath(name), os.path.exists(name)
    # It is hidden, so that a job which reads its folder passes over it.
    temporary = os.path.join(os.path.dirname(target), f".mmindex-{os.urandom(8).hex()}.tmp")
    with undone(lambda: remove(temporary)):
        flags = os.O_WRONLY | os.O_CREAT | os.O_EXCL
        with open(os.open(temporary, flags, 0o600 if exists else 0o666), "wb") as stream:
            if exists:
                inherit(stream.fileno(), name)
            yield stream
        os.replace(temporary, target)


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
