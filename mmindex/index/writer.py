"""Appending to an index file, and committing what was appended."""

import contextlib
import fcntl
import os
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mmindex import files
from mmindex.errors import BadIndexError, OutputError, UsageError, cause
from mmindex.index import layout
from mmindex.index.state import read_state
from mmindex.native import Array

_COPY_BYTES = 1 << 20


class Entry(NamedTuple):
    """A row of the table of segments; see layout.SEGMENT."""

    offset: int
    length: int
    spectra: int
    peaks: int
    postings: int
    position_base: int
    sections: int
    checksum: int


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

    def copy(self, descriptor: int, entry: Entry) -> Entry:
        """Append a segment of another file."""
        offset = self.reserve(entry.length)
        done = 0
        with contextlib.suppress(AttributeError, OSError):  # a real fault shows again below
            while done < entry.length:
                places = entry.offset + done, offset + done
                size = os.copy_file_range(descriptor, self.descriptor, entry.length - done, *places)
                if not size:
                    break
                done += size
        for start in range(done, entry.length, _COPY_BYTES):
            size = min(_COPY_BYTES, entry.length - start)
            data = os.pread(descriptor, size, entry.offset + start)
            if len(data) < size:
                raise OutputError(f"{self.name}: a segment to be copied into it is cut short")
            self.write(offset + start, data)
        return entry._replace(offset=offset)


class Writer(Appender):
    """The one writer of an index file. `name` is for messages, and `path` is the file in hand."""

    def __init__(self, descriptor: int, name: str, path: str, durable: bool = True) -> None:
        super().__init__(descriptor, name, layout.DATA_START)
        self.path = path
        self.durable = durable
        self.settings = layout.Settings()
        self.segments: list[Entry] = []
        self.generation = 1
        self.committed_end = layout.DATA_START

    def load(self) -> None:
        """Go on from the file's last commit. What a crashed writer left after it is cut off."""
        with files.writing(self.name):
            state = read_state(self.descriptor, self.name)
            os.ftruncate(self.descriptor, state.commit.end)
        self.settings, self.generation = state.settings, state.commit.generation
        self.segments = [Entry(*entry) for entry in state.segments.tolist()]
        self.end = self.committed_end = state.commit.end

    def start(self, settings: layout.Settings) -> None:
        """Make the file an index of no spectra."""
        self.settings, self.segments, self.generation = settings, [], 1
        self.end = self.committed_end = layout.DATA_START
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
        self.committed_end = self.end  # from here on a slot may point to these bytes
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


def _begin(writer: Writer, settings: layout.Settings, resume: bool) -> None:
    if resume:
        with contextlib.suppress(BadIndexError):  # stopped before its first commit, or new
            writer.load()
    if not writer.segments:
        writer.start(settings)
    elif writer.settings != settings:
        why = "the stopped build had other settings; build without --resume to start again"
        raise UsageError(f"{writer.name}: cannot resume: {why}")


@contextlib.contextmanager
def creating(
    name: str,
    settings: layout.Settings,
    force: bool,
    *,
    resume: bool = False,
    durable: bool = True,
    is_locked: bool = False,
) -> Iterator[Writer]:
    """Write a new index beside `name`, and give it that name once it is whole.

    Args:
        resume: start from, and after a failure keep, the commits in the unfinished file.
        durable: False skips the syncs, for an index that ends with the process.
        is_locked: the caller is already the writer of the index that is to be replaced.
    """
    _refuse_existing(name, force)
    target = os.path.realpath(name)
    partial = target + ".partial"
    with contextlib.ExitStack() as stack:
        if os.path.exists(target) and not is_locked:
            stack.enter_context(
                locked(target, name, os.O_RDWR if os.access(target, os.W_OK) else os.O_RDONLY)
            )
        descriptor = stack.enter_context(locked(partial, name, os.O_RDWR | os.O_CREAT))
        writer = Writer(descriptor, name, partial, durable)
        try:
            _begin(writer, settings, resume)
            yield writer
            writer.commit(slots=2)  # so that damage to one slot cannot expose half a build
            _refuse_existing(name, force)
            with files.writing(name):
                os.replace(partial, target)
        except BaseException:
            if not (resume and writer.segments):
                files.remove(partial)
            raise
        with files.writing(name):
            folder = os.open(os.path.dirname(target), os.O_RDONLY)
        stack.callback(os.close, folder)
        writer.sync(folder)


@contextlib.contextmanager
def appending(name: str) -> Iterator[Writer]:
    """Add segments to an index. They are committed together at the end, or not at all."""
    try:
        os.stat(name)
    except OSError as error:
        raise BadIndexError(f"{name}: cannot open: {cause(error)}") from None
    with locked(name, name, os.O_RDWR) as descriptor:
        writer = Writer(descriptor, name, os.path.realpath(name))
        writer.load()
        before = len(writer.segments)
        try:
            yield writer
            if len(writer.segments) > before:
                writer.commit()
        except BaseException:
            with contextlib.suppress(OSError):
                os.ftruncate(descriptor, writer.committed_end)
            raise
