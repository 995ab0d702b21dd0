"""Making and changing indexes: build, add, compact and verify."""

import os
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from mmindex import files
from mmindex.api.inputs import Inputs, Scheduler, items_of, more_batches
from mmindex.api.options import AddOptions, BuildOptions, ThreadOptions, VerifyOptions
from mmindex.errors import UsageError, spectra_count
from mmindex.formats.reader import Reader, expand
from mmindex.formats.source import name_of
from mmindex.index import layout
from mmindex.index.mapped import MappedIndex
from mmindex.index.repeats import Repeats
from mmindex.index.resumption import Resumption
from mmindex.index.segments import write_segments
from mmindex.index.summary import Summary, summarise
from mmindex.index.writer import Entry, Writer, appending, creating
from mmindex.notes import Notes
from mmindex.parallel import thread_count
from mmindex.spectra.batch import Origin
from mmindex.spectra.options import takes


def _paths(items: Iterable[Any]) -> list[str]:
    """Those that are known beforehand."""
    listed = items if isinstance(items, Sequence) else ()
    return [os.fspath(one) for one in listed if isinstance(one, str | os.PathLike) and one != "-"]


def _segments(
    inputs: Inputs,
    writer: Writer,
    reader: Reader,
    repeats: Repeats,
    done: Resumption,
    scheduler: Scheduler,
) -> Iterator[Entry]:
    """Write the inputs' segments, here or on a cluster."""
    items = items_of(inputs)
    is_listed = isinstance(items, Sequence)

    def admit(origin: Origin) -> None:
        if origin.name and files.same_file(origin.name, writer.name):
            raise UsageError(f"{writer.name}: the index cannot also be an input")
        repeats.admit(origin)

    def wants(origin: Origin) -> bool:
        if not is_listed:
            admit(origin)
        return done.wants(origin)

    def write_here(some: Iterable[Any]) -> Iterator[Entry]:
        rest = done.rest_of(more_batches(some, reader))
        return write_segments(rest, writer.settings, writer, reader.options.threads)

    # A wrong name is refused before the long part, and not in the middle of it.
    own = writer.name if files.is_index(writer.name) else None
    names = [
        name_of(path)
        for path, in_folder in expand(_paths(items))
        if not (in_folder and own and files.same_file(name_of(path), own))
    ]
    reader.fingerprint_all(names)
    for name in names:
        admit(reader.origin_of(name))
    reader.may_look_ahead = not done.is_pending
    reader.wants, reader.admit = wants, repeats.admit
    if scheduler is None:
        yield from write_here(items)
    else:
        from mmindex.cluster.building import write_segments_remotely

        yield from write_segments_remotely(items, writer, reader, done, scheduler, write_here)
    reader.finish()
    done.finish()


def _reader(options: AddOptions) -> Reader:
    return Reader(options, Notes(), options.progress, threads=thread_count(options.threads))


@takes(BuildOptions)
def build(inputs: Inputs, path: files.PathLike, options: BuildOptions) -> Summary:
    """Write an index at `path`, whole or not at all. SIDs count from 0 in the order given.

    `inputs` is a file, a folder or a spectrum, or any iterable of them.
    """
    name, reader = os.fspath(path), _reader(options)
    notes, (format, levels, centroid, mz_units, *_) = reader.notes, reader.options
    precursor = [options.precursor_mz] if options.precursor_mz else []
    recipe = repr([format, levels and sorted(levels), centroid, mz_units, *precursor])
    settings = layout.IndexSettings.of(options, layout.checksum(recipe.encode()))
    options.note_unused(notes)
    repeats = Repeats([], None if options.allow_repeats else notes.remark)
    paths = _paths(items_of(inputs))
    with creating(name, settings, options.force, resume=options.resume, inputs=paths) as writer:
        done = Resumption(MappedIndex(writer.path).sources() if writer.segments else [], name)
        if writer.segments:
            reader.spectra = summarise(writer.segments).spectra
            notes.remark(f"resumed after {spectra_count(reader.spectra)}")
        for entry in _segments(inputs, writer, reader, repeats, done, options.scheduler):
            writer.segments.append(entry)
            writer.commit()
    notes.warn()
    return summarise(writer.segments)


@takes(AddOptions)
def add(path: files.PathLike, inputs: Inputs, options: AddOptions) -> Summary:
    """Append spectra to an index, all of them or none, and return what was added.

    Existing SIDs never change, and open readers keep the state that they opened.
    """
    name, reader = os.fspath(path), _reader(options)
    with appending(name) as writer:
        known, done = MappedIndex(name).sources(), Resumption([], name)
        repeats = Repeats(known, None if options.allow_repeats else Repeats.refuse)
        added = list(_segments(inputs, writer, reader, repeats, done, options.scheduler))
        writer.segments += added
    reader.notes.warn()
    return summarise(added)


@takes(ThreadOptions)
def compact(path: files.PathLike, options: ThreadOptions) -> tuple[int, int]:
    """Merge runs of small segments, keeping SIDs and results. Returns segments before and after."""
    from mmindex.index.compact import compact_index

    return compact_index(os.fspath(path), thread_count(options.threads))


@takes(VerifyOptions)
def verify(path: files.PathLike, options: VerifyOptions) -> list[str]:
    """Check every checksum and invariant. Returns a line for each fault, so none if all is well.

    An index that cannot be opened at all raises BadIndexError.
    """
    from mmindex.index.repair import repair
    from mmindex.index.verify import faults

    name, threads, notes = os.fspath(path), thread_count(options.threads), Notes()
    lost = repair(name, threads, notes) if options.repair else []
    notes.warn()
    return [*lost, *faults(MappedIndex(name, warns=False), threads, options.progress)]
