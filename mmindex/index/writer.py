"""Appending to an index file, and committing what was appended."""

import contextlib
import fcntl
import os
from collections.abc import Iterator

import numpy as np

from mmindex import files
from mmindex.errors import OutputError
from mmindex.index import layout
from mmindex.native import Array

Entry = tuple[int, ...]  # the members of layout.SEGMENT


class Appender:
    """Hands out aligned space at the end of a file, and writes to it."""

    def __init__(self, descriptor: int, name: str, end: int = 0) -> None:
        self.descriptor = descriptor
        self.name = name
        self.end = end

    def reserve(self, length: int) -> int:
        offset, self.end = self.end, layout.aligned(self.end + length)
        return offset

    def write(self, offset: int, data: bytes | Array) -> None:
        rest = memoryview(data) if isinstance(data, bytes) else layout.raw(data)
        with files.writing(self.name):
            while rest:
                written = os.pwrite(self.descriptor, rest, offset)
                rest, offset = rest[written:], offset + written


class Writer(Appender):
    """The one writer of an index file."""

    def __init__(
        self, descriptor: int, name: str, settings: layout.Settings, durable: bool
    ) -> None:
        super().__init__(descriptor, name, layout.DATA_START)
        self.settings = settings
        self.durable = durable
        self.segments: list[Entry] = []
        self.generation = 1

    def start(self) -> None:
        """Make the file an index of no spectra."""
        head = bytearray(layout.DATA_START)
        head[: layout.HEADER_BYTES] = layout.pack_header(self.settings)
        for generation, offset in enumerate(layout.SLOT_OFFSETS):
            empty = layout.Commit(generation, layout.DATA_START, 0, layout.checksum(b""))
            head[offset : offset + layout.SLOT_BYTES] = layout.pack_slot(empty)
        with files.writing(self.name):
            os.ftruncate(self.descriptor, 0)
        self.write(0, bytes(head))

    def commit(self, slots: int = 1) -> None:
        """Make the segments so far the state that readers see.

        The data are on disk before the slot that points to them is written, and the slot that is
        overwritten is the older one. So a crash at any moment leaves a valid slot with its data.
        """
        table = np.array(self.segments, layout.SEGMENT)
        offset = self.reserve(table.nbytes)
        self.write(offset, table)
        self.sync(self.descriptor)
        for _ in range(slots):
            self.generation += 1
            commit = layout.Commit(self.generation, offset, len(table), layout.checksum(table))
            self.write(layout.SLOT_OFFSETS[self.generation % 2], layout.pack_slot(commit))
            self.sync(self.descriptor)

    def sync(self, descriptor: int) -> None:
        if self.durable:
            with files.writing(self.name):
                os.fsync(descriptor)


@contextlib.contextmanager
def locked(path: str, name: str, flags: int) -> Iterator[int]:
    """Open `path` as its only writer. The lock goes with the process, so none is ever stale."""
    with files.writing(name):
        descriptor = os.open(path, flags, 0o666)
    try:
        with files.writing(name):
            try:
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
                # A writer that has just finished may have renamed or replaced the file.
                is_ours = os.path.samestat(os.fstat(descriptor), os.stat(path))
            except (BlockingIOError, FileNotFoundError):
                is_ours = False
        if not is_ours:
            raise OutputError(f"{name}: another process is writing this index; try again later")
        yield descriptor
    finally:
        os.close(descriptor)


def _refuse_existing(name: str, force: bool) -> None:
    if os.path.exists(name) and not os.path.isfile(name):
        raise OutputError(f"{name}: cannot write an index here: it is not a regular file")
    if os.path.exists(name) and not force:
        raise OutputError(f"{name}: the file exists; use --force to replace it")


@contextlib.contextmanager
def creating(
    name: str, settings: layout.Settings, force: bool, durable: bool = True
) -> Iterator[Writer]:
    """Write a new index beside `name`, and give it that name once it is whole."""
    _refuse_existing(name, force)
    target = os.path.realpath(name)
    partial = target + ".partial"
    with contextlib.ExitStack() as stack:
        if os.path.exists(target):
            stack.enter_context(locked(target, name, os.O_RDONLY))
        descriptor = stack.enter_context(locked(partial, name, os.O_RDWR | os.O_CREAT))
        try:
            writer = Writer(descriptor, name, settings, durable)
            writer.start()
            yield writer
            writer.commit(slots=2)  # so that damage to one slot cannot expose half a build
            _refuse_existing(name, force)
            with files.writing(name):
                os.replace(partial, target)
        except BaseException:
            files.remove(partial)
            raise
        with files.writing(name):
            folder = os.open(os.path.dirname(target), os.O_RDONLY)
        stack.callback(os.close, folder)
        writer.sync(folder)
