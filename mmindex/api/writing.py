"""Making and changing indexes: build, add, compact and verify."""

import os
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from mmindex import files
from mmindex.api.inputs import Inputs, Scheduler, items_of, more_batches
from mmindex.errors import UsageError, spectra_count
from mmindex.formats.options import Levels, ReadOptions, ms_levels
from mmindex.formats.reader import Progress, Reader, expand
from mmindex.formats.source import name_of
from mmindex.index import layout
from mmindex.index.history import Repeats, Resumption
from mmindex.index.mapped import MappedIndex
from mmindex.index.segments import write_segments
from mmindex.index.summary import Summary, summarise
from mmindex.index.writer import Entry, Writer, appending, creating
from mmindex.notes import Notes
from mmindex.parallel import thread_count
from mmindex.spectra.batch import Origin
from mmindex.spectra.cleaning import DEFAULT_CLEANING, NO_CLEANING, Cleaning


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
    for path, in_folder in expand(_paths(items)):
        name = name_of(path)
        if not (in_folder and files.same_file(name, writer.name) and files.is_index(name)):
            admit(reader.origin_of(name))
    reader.wants = wants
    if scheduler is None:
        yield from write_here(items)
    else:
        from mmindex.cluster.building import write_segments_remotely

        yield from write_segments_remotely(items, writer, reader, done, scheduler, write_here)
    reader.finish()
    done.finish()


def build(
    inputs: Inputs,
    path: files.PathLike,
    *,
    reconstruct_only: bool = False,
    bucket_width: int = 20,
    buckets: int = 2000,
    clean: bool = True,
    precursor_margin: float | None = 1.6,
    merge_width: float | None = 0.05,
    noise_floor: float | None = 0.01,
    force: bool = False,
    resume: bool = False,
    allow_repeats: bool = False,
    input_format: str | None = None,
    ms_level: Levels = None,
    centroid: bool = True,
    mz_units: str | None = None,
    strict: bool = False,
    threads: int | None = None,
    scheduler: Scheduler = None,
    progress: Progress | None = None,
) -> Summary:
    """Write an index of files or spectra. SIDs count from 0 in the order given.

    Args:
        inputs: a file or folder, or any iterable of those and of spectra, which may also be
            matchms spectra or pyteomics dictionaries.
        path: where the index appears, whole or not at all.
        reconstruct_only: keep only the bucket table, at about 3 bytes a peak.
        bucket_width: in steps of 0.05 Da. Peaks past `buckets` such buckets match no query.
        clean: whether spectra are cleaned for scoring, and queries alike. These are the steps, and
            None leaves one out: drop peaks above the precursor less `precursor_margin` Da, merge
            peaks within `merge_width` Da, drop peaks under `noise_floor` of the base peak.
        force: replace an existing file.
        resume: go on from the segments that a stopped build of the same files finished, and keep
            this build's if it is stopped too.
        allow_repeats: give no warning about a file that is given twice.
        input_format, ms_level, centroid, mz_units, strict: as for `read`, except that a bare peak
            list is in daltons.
        threads: by default the usable cores. The index does not depend on it.
        scheduler: the address of a Dask scheduler, or a Client, to build on.
        progress: called with the number of further bytes read.
    """
    name, notes, levels = os.fspath(path), Notes(), ms_levels(ms_level)
    options = ReadOptions(input_format, levels, centroid, mz_units, strict, thread_count(threads))
    cleaning = Cleaning(precursor_margin, merge_width, noise_floor) if clean else NO_CLEANING
    recipe = layout.checksum(
        repr([input_format, levels and sorted(levels), centroid, mz_units]).encode()
    )
    settings = layout.Settings(
        bucket_width, buckets, not reconstruct_only, cleaning, recipe
    ).checked()
    reader = Reader(options, notes, progress)
    repeats = Repeats([], None if allow_repeats else notes.remark)
    steps = Cleaning(precursor_margin, merge_width, noise_floor)
    for step, value, usual in zip(Cleaning._fields, steps, DEFAULT_CLEANING):
        if value != usual and (reconstruct_only or not clean):
            why = "--reconstruct-only" if reconstruct_only else "--no-clean"
            notes.unused(f"--{step.replace('_', '-')}", f"with {why} nothing is cleaned")
    with creating(name, settings, force, resume=resume, inputs=_paths(items_of(inputs))) as writer:
        done = Resumption(MappedIndex(writer.path).sources() if writer.segments else [], name)
        if writer.segments:
            reader.spectra = summarise(writer.segments).spectra
            notes.remark(f"resumed after {spectra_count(reader.spectra)}")
        for entry in _segments(inputs, writer, reader, repeats, done, scheduler):
            writer.segments.append(entry)
            writer.commit()
    notes.warn()
    return summarise(writer.segments)


def add(
    path: files.PathLike,
    inputs: Inputs,
    *,
    allow_repeats: bool = False,
    input_format: str | None = None,
    ms_level: Levels = None,
    centroid: bool = True,
    mz_units: str | None = None,
    strict: bool = False,
    threads: int | None = None,
    scheduler: Scheduler = None,
    progress: Progress | None = None,
) -> Summary:
    """Append spectra to an index, all of them or none, and return what was added.

    Existing SIDs never change, and open readers keep the state that they opened. A file whose
    content is already there, or is given twice, is refused unless `allow_repeats` is set. The other
    arguments are those of `build`.
    """
    name, notes, levels = os.fspath(path), Notes(), ms_levels(ms_level)
    options = ReadOptions(input_format, levels, centroid, mz_units, strict, thread_count(threads))
    reader = Reader(options, notes, progress)
    with appending(name) as writer:
        known = MappedIndex(name).sources()
        repeats = Repeats(known, None if allow_repeats else Repeats.refuse)
        added = list(_segments(inputs, writer, reader, repeats, Resumption([], name), scheduler))
        writer.segments += added
    notes.warn()
    return summarise(added)


def compact(path: files.PathLike, *, threads: int | None = None) -> tuple[int, int]:
    """Merge runs of small segments, keeping SIDs and results. Returns segments before and after."""
    from mmindex.index.compact import compact_index

    return compact_index(os.fspath(path), thread_count(threads))


def verify(
    path: files.PathLike,
    *,
    repair: bool = False,
    threads: int | None = None,
    progress: Progress | None = None,
) -> list[str]:
    """Check every checksum and invariant. Returns a line for each fault, so none if all is well.

    An index that cannot be opened at all raises BadIndexError.

    Args:
        repair: first mend damaged commit slots, with the newest state whose checksums hold.
    """
    from mmindex.index.repair import repair as mend
    from mmindex.index.verify import faults

    name, cores, notes = os.fspath(path), thread_count(threads), Notes()
    lost = mend(name, cores, notes) if repair else []
    notes.warn()
    return [*lost, *faults(MappedIndex(name, warn=False), cores, progress)]
