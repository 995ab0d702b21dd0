"""Appending to an index file, and committing what was appended."""

import contextlib
import os
from collections.abc import Collection, Iterator
from typing import NamedTuple

import numpy as np

from mmindex import files
from mmindex.errors import BadIndexError, OutputError, UsageError, cause
from mmindex.index import layout, unfinished
from mmindex.index.locking import locked
from mmindex.index.state import REPAIR, State, Table, read_state
from mmindex.native import Array
from mmindex.system import descriptors, disk, names, permissions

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
    tag: int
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
                written = descriptors.write_at(self.descriptor, rest, offset)
                rest, offset = rest[written:], offset + written

    def copy(self, descriptor: int, entry: Entry) -> Entry:
        """Append a segment of another file."""
        offset = self.reserve(entry.length)
        done = disk.copy_in_kernel(descriptor, entry.offset, self.descriptor, offset, entry.length)
        for start in range(done, entry.length, _COPY_BYTES):
            size = min(_COPY_BYTES, entry.length - start)
            data = descriptors.read_at(descriptor, size, entry.offset + start)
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
        self.settings: layout.IndexSettings
        self.segments: list[Entry] = []
        self._tables: list[Table] = []
        self.generation = 1
        self.committed_end = layout.DATA_START

    def adopt(self, state: State) -> None:
        """Go on from a state, after all the bytes that the file has."""
        self.settings, self.generation = state.settings, state.commit.generation
        self.segments = [*map(Entry._make, state.segments.tolist())]
        self.adopted, self._tables = state, list(state.tables)
        self.end = self.committed_end = layout.aligned(os.fstat(self.descriptor).st_size)

    def load(self) -> None:
        """Go on from the file's last commit.

        What a crashed writer left after it is cut off only if both slots are valid. Otherwise the
        other may have pointed there, and a reader may have those bytes mapped. Where a mapped file
        cannot be cut at all, they stay as a gap.
        """
        with files.writing(self.name):
            state = read_state(self.descriptor, self.path)
            if state.damaged_slot is not None:
                raise BadIndexError(
                    f"{self.path}: header: commit slot {state.damaged_slot} is damaged, so "
                    f"writing could lose the spectra added last; {REPAIR}"
                )
            if state.torn_slot is None:
                descriptors.cut_if_possible(self.descriptor, state.commit.end)
            elif state.torn_slot == state.commit.generation % 2:  # the next commit relies on it
                self._write_slot(state.commit)
            self.adopt(state)

    def start(self, settings: layout.IndexSettings) -> None:
        """Make a new file an unfinished index of no spectra."""
        self.settings = settings
        head = bytearray(layout.pack_header(settings) + files.UNFINISHED_MARK)
        head += bytes(layout.MORE_SETTINGS_OFFSET - len(head)) + layout.pack_more_settings(settings)
        head += bytes(layout.DATA_START - len(head))
        for generation, offset in enumerate(layout.SLOT_OFFSETS):
            slot = layout.pack_slot(layout.empty_commit(generation))
            head[offset : offset + layout.SLOT_BYTES] = slot
        self.write(0, bytes(head))
        self._sync()

    def commit(self, slots: int = 1) -> None:
        """Make the segments so far the state that readers see.

        The data are on disk before the slot that points to them is written, and the slot that is
        overwritten is the older one. So a crash at any moment leaves a valid slot with its data.
        """
        table = np.array(
            self._next_table(is_whole=slots > 1 or self.settings.version < 2), layout.SEGMENT
        )
        offset = self.reserve(table.nbytes)
        self.write(offset, table)
        self._tables.append(Table(offset, len(table), layout.checksum(table), len(self.segments)))
        self._sync()
        self.committed_end = self.end  # from here on a slot may point to these bytes
        for _ in range(slots):
            self.generation += 1
            self._write_slot(
                layout.Commit(self.generation, offset, len(table), layout.checksum(table))
            )

    def _next_table(self, is_whole: bool) -> list[Entry]:
        """The new rows, after a link to the last table.

        Tables that are no longer than the new one are taken into it, like the carries of a binary
        counter. So n commits write n log n rows, and a reader follows log n links.
        """
        tables = self._tables
        while tables and (is_whole or tables[-1].rows <= 1 + len(self.segments) - tables[-1].total):
            tables.pop()
        if not tables:
            return self.segments
        offset, rows, checksum, total = tables[-1]
        link = Entry(offset, rows * layout.SEGMENT.itemsize, 0, 0, 0, 0, 0, layout.LINK, checksum)
        return [link, *self.segments[total:]]

    def _write_slot(self, commit: layout.Commit) -> None:
        self.write(layout.SLOT_OFFSETS[commit.generation % 2], layout.pack_slot(commit))
        self._sync()

    def _sync(self) -> None:
        if self.durable:
            with files.writing(self.name):
                disk.sync(self.descriptor)


def _refuse_existing(name: str, force: bool) -> None:
    if files.descriptor_of(name) is not None or (os.path.exists(name) and not os.path.isfile(name)):
        raise OutputError(f"{name}: cannot write an index here: it is not a regular file")
    if os.path.exists(name) and not force:
        raise OutputError(f"{name}: the file exists; use --force to replace it")
    with files.writing(name):
        files.refuse_read_only(name)


def _resumed(writer: Writer, settings: layout.IndexSettings) -> bool:
    """Whether a stopped build had committed anything to the writer's file."""
    if os.fstat(writer.descriptor).st_size <= layout.DATA_START:
        return False
    writer.load()
    if writer.segments and writer.settings != settings:
        why = "the stopped build had other settings; build without --resume to start again"
        raise UsageError(f"{writer.name}: cannot resume: {why}")
    return bool(writer.segments)


@contextlib.contextmanager
def creating(
    name: str,
    settings: layout.IndexSettings,
    force: bool,
    *,
    resume: bool = False,
    durable: bool = True,
    held: int | None = None,
    inputs: Collection[str] = (),
) -> Iterator[Writer]:
    """Write a new index beside `name`, and give it that name once it is whole.

    Args:
        resume: start from, and after a failure keep, the commits in the unfinished file.
        durable: False skips the syncs, for an index that ends with the process.
        held: the descriptor of the index that is to be replaced, if the caller is its writer.
        inputs: paths that must not be taken for the unfinished file.
    """
    _refuse_existing(name, force)
    target, exists = os.path.realpath(name), os.path.exists(name)
    partial = unfinished.path_for(target, resume, inputs)
    with contextlib.ExitStack() as stack:

        def writer_of(new_mode: int | None) -> Writer:
            descriptor = stack.enter_context(locked(partial, name, new_mode))
            return Writer(descriptor, name, partial, durable)

        def discard() -> None:
            if not (resume and writer.segments):
                files.remove(partial)

        if exists and held is None:
            is_held = names.is_held(target)  # asked first, since the lock holds the file too
            held = stack.enter_context(locked(target, name))
            if is_held:
                raise files.held_error(name)
        is_resumed = False
        if os.path.exists(partial):
            writer = writer_of(None)
            if not (is_resumed := resume and _resumed(writer, settings)):
                with files.writing(name):
                    names.unlink(partial)  # and not cut, since a reader may have it mapped
        if not is_resumed:
            writer = writer_of(0o600 if exists else 0o666)
        with files.undone(discard):
            if not is_resumed:
                writer.start(settings)
            if exists:
                with files.writing(name):
                    permissions.inherit(writer.descriptor, target)
            yield writer
            writer.commit(slots=2)  # so that damage to one slot cannot expose half a build
            _refuse_existing(name, force)
            with files.writing(name):
                names.replace(partial, target, held)
        with contextlib.suppress(OutputError):  # readers never look at the mark
            writer.write(layout.HEADER_BYTES, bytes(len(files.UNFINISHED_MARK)))
        if durable:
            disk.sync_name(target, name)


@contextlib.contextmanager
def changing(name: str) -> Iterator[Writer]:
    """The writer of an existing index, which has read nothing of it yet."""
    try:
        files.refuse_read_only(name)
        os.stat(name)
    except OSError as error:
        raise BadIndexError(f"{name}: cannot open: {cause(error)}") from None
    with locked(name, name) as descriptor:
        yield Writer(descriptor, name, name)


@contextlib.contextmanager
def appending(name: str) -> Iterator[Writer]:
    """Add segments to an index. They are committed together at the end, or not at all."""
    with changing(name) as writer:
        writer.load()
        segments, end = len(writer.segments), writer.committed_end
        try:
            yield writer
            if len(writer.segments) > segments:
                writer.commit()
        except BaseException as error:
            with contextlib.suppress(OSError):
                descriptors.cut_if_possible(writer.descriptor, writer.committed_end)
            if isinstance(error, OutputError) and writer.committed_end > end:
                doubt = "the index may have been changed all the same; see `mmindex info`"
                raise OutputError(f"{error}; {doubt}") from None
            raise
