"""Reading several files at once, with the spectra and the notes of reading them in turn.

Files of modest size are read whole, a group to each thread. Where there are very many, the time
goes to Python and not to the parsers, so the threads hand their groups to child processes.
"""

import contextlib
import os
import stat
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import groupby
from typing import NamedTuple

from mmindex.errors import InputError
from mmindex.files import descriptor_of
from mmindex.formats.all_inputs import File, Reader
from mmindex.formats.current_file import ReadSettings
from mmindex.notes import Notes
from mmindex.parallel import check_stop, ordered_map
from mmindex.spectra.batch import AnyBatch, Batch, join
from mmindex.system.subprocesses import Subprocesses

_MOST_FILE_BYTES = 64 << 20
_MOST_HELD_PEAKS = 1 << 22  # a group with more, as a compressed file may have, is read in turn
_GROUP_BYTES, _GROUP_FILES = 1 << 20, 100
_FILES_FOR_PROCESSES = 1000


class _Read(NamedTuple):
    batches: list[AnyBatch]
    reader: Reader


def _size(file: File) -> int | None:
    """None for a file that is to be read in its turn."""
    with contextlib.suppress(OSError, ValueError):
        if isinstance(file.input, str | os.PathLike) and file.input != "-":
            status = os.stat(file.input)
            is_own = not file.in_folder and descriptor_of(file.input) is not None
            if stat.S_ISREG(status.st_mode) and status.st_size <= _MOST_FILE_BYTES and not is_own:
                return status.st_size
    return None


def _groups(files: Sequence[tuple[File, int | None]]) -> Iterator[tuple[list[File], int]]:
    group, held = list[File](), 0
    for file, size in files:
        group.append(file)
        held += size or 0
        if held >= _GROUP_BYTES or len(group) == _GROUP_FILES:
            yield group, held
            group, held = [], 0
    if group:
        yield group, held


def _read(options: ReadSettings, group: list[File]) -> _Read | None:
    """None where reading in turn must tell what happens: an error, or an index's sources."""
    reader, batches, held = Reader(options._replace(threads=1), Notes()), list[AnyBatch](), 0
    try:
        for file in group:
            own = []
            for batch in reader.file(*file):
                check_stop()
                own.append(batch)
                held += int(batch.offsets[-1]) + batch.text_bytes // 8
                if held > _MOST_HELD_PEAKS or "index" in reader.formats:
                    return None
            plain = [one for one in own if isinstance(one, Batch) and one.origin == own[0].origin]
            batches += [join(plain)] if len(plain) == len(own) > 1 else own
    except InputError:
        return None
    return _Read(batches, reader)


def _in_turn(reader: Reader, files: Iterable[File]) -> Iterator[AnyBatch]:
    for file in files:
        yield from reader.file(*file)


def batches(reader: Reader, files: Sequence[File]) -> Iterator[AnyBatch]:
    with contextlib.closing(Subprocesses()) as children:

        def read(task: tuple[list[File], int]) -> tuple[list[File], int, _Read | None]:
            group, size = task
            work = partial(_read, reader.options, group)
            is_many = len(files) >= _FILES_FOR_PROCESSES and len(group) > 1
            return group, size, children.call(work) if is_many else work()

        sized = ((file, _size(file)) for file in files)
        for is_read_in_turn, some in groupby(sized, lambda pair: pair[1] is None):
            if is_read_in_turn:
                yield from _in_turn(reader, [file for file, _ in some])
                continue
            tasks = _groups(list(some))
            for group, size, done in ordered_map(read, tasks, reader.options.threads, ahead=2):
                if done is None:
                    yield from _in_turn(reader, group)
                    continue
                reader.absorb(done.reader)
                if reader.progress:
                    reader.progress(size)
                yield from done.batches
    for problem in sorted(children.problems):
        reader.notes.remark(problem)
