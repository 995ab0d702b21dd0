"""Building on a cluster: workers write segments to files, and the client copies and commits them.

A task may run twice if a worker is lost. Each run writes a file of its own, and nothing but the
client ever writes to the index, so that is harmless.
"""

import os
import re
import shutil
import tempfile
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import chain
from typing import Any, NamedTuple

from mmindex import files
from mmindex.cluster.connection import Cluster
from mmindex.errors import InputError, UsageError
from mmindex.formats.options import ReadOptions
from mmindex.formats.parts import Part, PartReading, split
from mmindex.formats.reader import Reader, expand
from mmindex.formats.source import Input, name_of
from mmindex.index.history import Resumption
from mmindex.index.layout import Settings
from mmindex.index.mapped import Run
from mmindex.index.segments import write_segments
from mmindex.index.writer import Appender, Entry, Writer
from mmindex.notes import Notes
from mmindex.spectra.batch import AnyBatch, Origin

_LEAST_TASK_BYTES = 1 << 20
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
        self.lines = self.preamble_lines = 0
        self.error: str | None = None  # which, in a part, still needs its line number put right


def _build(options: ReadOptions, settings: Settings, folder: str, task: _Task) -> _Done:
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
        descriptor, done.path = tempfile.mkstemp(dir=folder)
        try:
            out = Appender(descriptor, done.path)
            done.entries = list(write_segments(batches(), settings, out, 1))
        except InputError as error:
            done.error = str(error)
        finally:
            os.close(descriptor)
    done.empty = reader.empty
    if part:
        done.lines, done.preamble_lines = part.lines, part.preamble_lines
        done.empty = [f"{task.files[0].origin.name}: no spectra: {part.why_empty}"]
    return done


def _plan(inputs: Sequence[_File], format: str | None, slots: int) -> list[_Task]:
    sizes = [os.path.getsize(file.path) for file in inputs]
    share = sum(sizes) // (_TASKS_PER_SLOT * slots) + 1
    most = min(max(share, _LEAST_TASK_BYTES), _MOST_TASK_BYTES)
    tasks: list[_Task] = []
    for file, size in zip(inputs, sizes):
        if parts := split(str(file.origin.name), format, most):
            tasks += [_Task([file], part, size // len(parts)) for part in parts]
        elif tasks and not tasks[-1].part and tasks[-1].size + size <= most:
            tasks[-1].files.append(file)
            tasks[-1] = tasks[-1]._replace(size=tasks[-1].size + size)
        else:
            tasks.append(_Task([file], None, size))
    return tasks


def _files(inputs: Sequence[Input], reader: Reader) -> Iterator[_File]:
    for input, in_folder in expand(inputs, reader.empty):
        name = name_of(input)
        if (
            not isinstance(input, str | os.PathLike)
            or input == "-"
            or (os.path.exists(name) and not os.path.isfile(name))
        ):
            raise UsageError(
                f"{name}: a cluster builds from files that its workers see, not streams"
            )
        origin = reader.origin_of(name)
        if reader.wants is None or reader.wants(origin):
            yield _File(os.path.abspath(name), origin, in_folder)


def _results(
    cluster: Cluster, build: Any, tasks: list[_Task], resumed: Resumption
) -> Iterator[_Done]:
    """After a stop, tasks are first only counted, until the one in which the build stopped."""
    first = 0
    if resumed.is_pending:
        for done in cluster.map(build, (task._replace(skip=_EVERYTHING) for task in tasks)):
            dropped = sum(map(resumed.to_drop, done.runs))
            if dropped < sum(run.spectra for run in done.runs):
                tasks[first] = tasks[first]._replace(skip=dropped)
                break
            first += 1
            yield done
    yield from cluster.map(build, tasks[first:])


def _renumbered(text: str, shift: int) -> str:
    return re.sub(r"(?<=: line )\d+|(?<=from line )\d+", lambda m: str(int(m[0]) + shift), text)


def write_segments_remotely(
    inputs: Sequence[Input], writer: Writer, reader: Reader, resumed: Resumption, scheduler: Any
) -> Iterator[Entry]:
    wanted, folder = list(_files(inputs, reader)), f"{writer.path}.parts"
    shutil.rmtree(folder, ignore_errors=True)  # of a writer that was killed; this one has the lock
    try:
        with files.writing(writer.name):
            os.mkdir(folder)
        with Cluster(scheduler) as cluster:
            cluster.require([*(file.path for file in wanted), folder])
            tasks = _plan(wanted, reader.options.format, cluster.slots)
            build = partial(_build, reader.options, writer.settings, folder)
            records = lines = spectra = 0  # in the parts so far of the file in hand
            for done, task in zip(_results(cluster, build, tasks, resumed), tasks):
                if not task.part or not task.part.start or task.part.format == "mxs":
                    records = lines = spectra = 0
                renumber = partial(_renumbered, shift=lines - done.preamble_lines)
                if done.error:
                    raise InputError(renumber(done.error))
                reader.notes.update(done.notes, renumber)
                with files.writing(writer.name), open(done.path, "rb") as made:
                    os.unlink(done.path)
                    copied = [writer.copy(made.fileno(), entry) for entry in done.entries]
                yield from (entry._replace(position_base=records) for entry in copied)

                found = sum(run.spectra for run in done.runs)
                records += found + sum(done.notes.damaged.values())
                lines, spectra = lines + done.lines, spectra + found
                reader.spectra += found
                if not task.part or (task.part.is_last and not spectra):
                    reader.empty += map(renumber, done.empty)
                if reader.progress:
                    reader.progress(task.size)
    finally:
        shutil.rmtree(folder, ignore_errors=True)
    reader.finish()
