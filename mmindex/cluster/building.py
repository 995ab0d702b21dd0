"""Building on a cluster: workers write segments to files, and the client copies and commits them.

A task may run twice if a worker is lost. Each run writes a file of its own, and nothing but the
client ever writes to the index, so that is harmless.
"""

import contextlib
import os
import re
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import chain, groupby
from typing import Any, NamedTuple

from mmindex import files
from mmindex.cluster.connection import Cluster, OutOfReach
from mmindex.errors import InputError
from mmindex.formats.all_inputs import Reader, expand
from mmindex.formats.current_file import ReadSettings
from mmindex.formats.parts import Part, PartReading, split
from mmindex.formats.sources.fingerprint import fingerprint
from mmindex.formats.sources.source import Input, name_of
from mmindex.index.layout import IndexSettings
from mmindex.index.mapped import Run
from mmindex.index.resumption import Resumption
from mmindex.index.segments import write_segments
from mmindex.index.writer import Appender, Entry, Writer
from mmindex.notes import Notes
from mmindex.spectra.batch import AnyBatch, Origin
from mmindex.system.descriptors import open_to_read

_LEAST_TASK_BYTES = 1 << 20
_LEAST_PART_BYTES = 1 << 24  # each part becomes a segment, and small ones slow searches down
_MOST_TASK_BYTES = 1 << 27
_TASKS_PER_SLOT = 4
_EVERYTHING = 1 << 62


class _File(NamedTuple):
    path: str  # absolute; the origin has the name as it was given
    origin: Origin
    in_folder: bool


class _Task(NamedTuple):
    """Some whole files, or a part of one. The first `skip` spectra are only counted."""

    files: list[_File]
    part: Part | None
    size: int
    skip: int = 0


class _Done:
    """What a task made."""

    def __init__(self) -> None:
        self.path = ""
        self.entries: list[Entry] = []
        self.runs: list[Run] = []
        self.notes = Notes()
        self.empty: list[str] = []
        self.formats: set[str] = set()
        self.lines = self.preamble_lines = self.passed = 0
        self.has_levels = False
        self.error: str | None = None  # which, in a part, still needs its line number put right


def _build(options: ReadSettings, settings: IndexSettings, folder: str, task: _Task) -> _Done:
    done = _Done()
    reader = Reader(options._replace(threads=1), done.notes)
    part = task.part and PartReading(task.files[0].path, task.files[0].origin, task.part)

    def batches() -> Iterator[AnyBatch]:
        whole = chain.from_iterable(reader.file(f.path, f.in_folder, f.origin) for f in task.files)
        skip = task.skip
        for batch in part.batches(reader.options, done.notes) if part else whole:
            done.runs.append(Run(batch.origin, len(batch)))
            yield batch.slice(min(skip, len(batch)), len(batch)) if skip else batch
            skip = max(skip - len(batch), 0)

    with files.writing(folder):
        descriptor, done.path = tempfile.mkstemp(".segment", dir=folder)
        try:
            out = Appender(descriptor, done.path)
            done.entries = list(write_segments(batches(), settings, out, 1, done.notes))
        except InputError as error:
            done.error = str(error)
        finally:
            os.close(descriptor)
    done.empty, done.formats = reader.empty, {task.part.format} if task.part else reader.formats
    done.has_levels = (part or reader).has_levels
    if part:
        done.passed = part.passed
        done.lines, done.preamble_lines = part.lines, part.preamble_lines
        done.empty = [f"{task.files[0].origin.name}: no spectra: {part.why_empty}"]
    return done


def _on_worker(build: Callable[[_Task], _Done], folder: str, task: _Task) -> _Done:
    """The same path may lead to another file on a worker, or to none."""
    try:
        is_same = all(fingerprint(file.path) == file.origin.fingerprint for file in task.files)
    except InputError:
        is_same = False
    if not is_same or not files.is_unfinished(folder):
        raise OutOfReach("a worker does not see some files as the client does, which read those")
    return build(task)


def _plan(inputs: Sequence[_File], format: str | None, slots: int) -> list[_Task]:
    sizes = [os.path.getsize(file.path) for file in inputs]
    share = sum(sizes) // (_TASKS_PER_SLOT * slots) + 1
    most = min(max(share, _LEAST_TASK_BYTES), _MOST_TASK_BYTES)
    part_bytes = min(max(share, _LEAST_PART_BYTES), _MOST_TASK_BYTES)
    tasks: list[_Task] = []
    for file, size in zip(inputs, sizes):
        if parts := split(str(file.origin.name), format, part_bytes):
            tasks += [_Task([file], part, size // len(parts)) for part in parts]
        elif tasks and not tasks[-1].part and tasks[-1].size + size <= most:
            tasks[-1].files.append(file)
            tasks[-1] = tasks[-1]._replace(size=tasks[-1].size + size)
        else:
            tasks.append(_Task([file], None, size))
    return tasks


def _is_shared(input: object) -> bool:
    """Whether other processes can read an input too: it is no stream, descriptor or object."""
    if not isinstance(input, str | os.PathLike) or input == "-":
        return False
    if files.is_index(os.fspath(input)):  # whose own sources the client must check for repeats
        return False
    return files.descriptor_of(input) is None and (os.path.isfile(input) or os.path.isdir(input))


def _files(inputs: Iterable[Input], reader: Reader) -> Iterator[_File]:
    for input, in_folder in expand(inputs, reader.empty):
        origin = reader.origin_of(name_of(input))
        if reader.wants is None or reader.wants(origin):
            yield _File(os.path.abspath(name_of(input)), origin, in_folder)


def _results(
    run: Callable[[Iterable[_Task]], Iterator[_Done]], tasks: list[_Task], resumed: Resumption
) -> Iterator[_Done]:
    """After a stop, tasks are first only counted, until the one in which the build stopped."""
    first = 0
    if resumed.is_pending:
        for done in run(task._replace(skip=_EVERYTHING) for task in tasks):
            dropped = sum(map(resumed.to_drop, done.runs))
            if dropped < sum(run.spectra for run in done.runs):
                tasks[first] = tasks[first]._replace(skip=dropped)
                break
            first += 1
            yield done
    yield from run(tasks[first:])


def _renumbered(text: str, shift: int) -> str:
    return re.sub(r"(?<=: line )\d+|(?<=from line )\d+", lambda m: str(int(m[0]) + shift), text)


@contextlib.contextmanager
def _scratch_folder(writer: Writer) -> Iterator[str]:
    """One that is there already is a killed writer's, since this one has the lock."""
    folder = files.scratch_name(os.path.realpath(writer.path), "parts", files.is_unfinished)

    def remove() -> None:
        with contextlib.suppress(OSError):
            for name in os.listdir(folder):
                if name.endswith(".segment"):
                    files.remove(os.path.join(folder, name))
            if os.listdir(folder) == [files.SCRATCH_MARK]:
                os.unlink(os.path.join(folder, files.SCRATCH_MARK))
                os.rmdir(folder)

    remove()
    with files.undone(remove):
        with files.writing(writer.name):
            os.makedirs(folder, exist_ok=True)
            open(os.path.join(folder, files.SCRATCH_MARK), "wb").close()
        yield folder
    remove()


def _collect(
    results: Iterable[_Done], tasks: list[_Task], writer: Writer, reader: Reader
) -> Iterator[Entry]:
    """Copy the tasks' segments into the index, and put their notes together."""
    records = lines = spectra = 0  # in the parts so far of the file in hand
    for done, task in zip(results, tasks):
        if not task.part or not task.part.start or task.part.format == "mxs":
            records = lines = spectra = 0
        renumber = partial(_renumbered, shift=lines - done.preamble_lines)
        if done.error:
            raise InputError(renumber(done.error))
        reader.notes.update(done.notes, renumber)
        with files.writing(writer.name), open_to_read(done.path) as made:
            files.remove(done.path)
            copied = [writer.copy(made.fileno(), entry) for entry in done.entries]
        yield from (entry._replace(position_base=records) for entry in copied)

        found = sum(run.spectra for run in done.runs)
        records += found + done.passed + sum(done.notes.damaged.values())
        lines, spectra = lines + done.lines, spectra + found
        reader.spectra += found
        reader.formats |= done.formats
        reader.has_levels |= done.has_levels
        if not task.part or (task.part.is_last and not spectra):
            reader.empty += map(renumber, done.empty)
        if reader.progress:
            reader.progress(task.size)


def write_segments_remotely(
    inputs: Iterable[Any],
    writer: Writer,
    reader: Reader,
    resumed: Resumption,
    scheduler: Any,
    write_here: Callable[[Iterable[Any]], Iterator[Entry]],
) -> Iterator[Entry]:
    """What only this process can read goes to `write_here`, in its turn."""
    with _scratch_folder(writer) as folder, Cluster(scheduler) as cluster:
        cluster.require([folder])
        build = partial(_build, reader.options, writer.settings, folder)
        run = partial(cluster.map, partial(_on_worker, build, folder), here=build)
        for is_shared, some in groupby(inputs, _is_shared):
            if not is_shared:
                yield from write_here(some)
                continue
            tasks = _plan(list(_files(some, reader)), reader.options.format, cluster.planned_slots)
            yield from _collect(_results(run, tasks, resumed), tasks, writer, reader)
