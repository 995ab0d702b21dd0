"""Making and changing indexes: build, add, remove, compact and upgrade."""

import contextlib
import operator
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from mmindex import files
from mmindex.api.inputs import Inputs, Scheduler, items_of, more_batches
from mmindex.api.options import AddOptions, BuildOptions, RemoveOptions
from mmindex.errors import Error, UsageError, excerpt, spectra_count
from mmindex.formats.all_inputs import Reader, expand, files_in
from mmindex.formats.sources.fingerprint import fingerprint, size_in
from mmindex.formats.sources.source import name_of
from mmindex.index import compact as rewriting
from mmindex.index import layout, removing
from mmindex.index.columns import stored_cells
from mmindex.index.mapped import MappedIndex
from mmindex.index.ranges import Ranges
from mmindex.index.repeats import Repeats
from mmindex.index.resumption import Resumption
from mmindex.index.segments import write_removal, write_segments
from mmindex.index.source_choice import SourceChoice
from mmindex.index.stored import StoredSpectra
from mmindex.index.summary import Summary, summarise
from mmindex.index.writer import Entry, Writer, appending, creating
from mmindex.job_options import ThreadOptions
from mmindex.native import Array
from mmindex.notes import Notes
from mmindex.options import takes
from mmindex.parallel import thread_count
from mmindex.spectra.batch import Origin
from mmindex.spectra.tolerance import ToleranceLike
from mmindex.tables.frame import Frame

if TYPE_CHECKING:
    from mmindex.annotation.curation.steps import Curation


def _paths(items: Iterable[Any]) -> list[str]:
    """Those that are known beforehand."""
    listed = items if isinstance(items, Sequence) else ()
    return [os.fspath(one) for one in listed if isinstance(one, str | os.PathLike) and one != "-"]


def _lean_peak_limits(paths: Iterable[str]) -> dict[str, int]:
    """How many peaks of a spectrum each lean index among the inputs has kept."""
    every = {path: MappedIndex(path, False).settings for path in paths if files.is_index(path)}
    return {path: one.cleaning.top_peaks or 0 for path, one in every.items() if one.is_lean}


def _segments(
    inputs: Inputs,
    writer: Writer,
    reader: Reader,
    repeats: Repeats,
    done: Resumption,
    scheduler: Scheduler,
    curation: "Curation | None",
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
        # Curation must see again what a stopped build had finished.
        return curation is not None or done.wants(origin)

    def write_here(some: Iterable[Any]) -> Iterator[Entry]:
        batches = more_batches(some, reader)
        rest = done.rest_of(curation.apply(batches) if curation else batches)
        return write_segments(rest, writer.settings, writer, reader.options.threads, reader.notes)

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
    if curation and scheduler is not None:
        why = "--dedupe and --corrections take the spectra in order, on this machine"
        reader.notes.unused("--scheduler", why)
    if curation or scheduler is None:
        yield from write_here(items)
    else:
        from mmindex.cluster.building import write_segments_remotely

        yield from write_segments_remotely(items, writer, reader, done, scheduler, write_here)
    reader.finish()
    done.finish()


def _reader(options: AddOptions) -> Reader:
    return Reader(options, Notes(), options.progress, threads=thread_count(options.threads))


def _curation(notes: Notes) -> "Curation":
    from mmindex.annotation.curation.steps import Curation

    return Curation(notes)


@takes(BuildOptions)
def build(inputs: Inputs, path: files.PathLike, options: BuildOptions) -> Summary:
    """Write an index at `path`, whole or not at all. SIDs count from 0 in the order given.

    `inputs` is a file, a folder or a spectrum, or any iterable of them.
    """
    name, reader = os.fspath(path), _reader(options)
    notes, (format, levels, centroid, mz_units, *_) = reader.notes, reader.options
    precursor = [options.precursor_mz] if options.precursor_mz else []
    recipe = repr([format, levels and sorted(levels), centroid, mz_units, *precursor])
    settings = layout.IndexSettings.of(options)
    options.note_unused(notes)
    repeats = Repeats(None, None if options.allow_repeats or options.dedupe else notes.remark)
    items = items_of(inputs)
    paths = _paths(items)
    if settings.is_lean and options.top_peaks is None:
        most = max([settings.cleaning.top_peaks or 0, *_lean_peak_limits(paths).values()])
        settings = settings._replace(cleaning=settings.cleaning._replace(top_peaks=most))
    curation = _curation(notes) if options.dedupe or options.corrections is not None else None
    if curation and options.corrections is not None:
        is_whole = isinstance(items, Sequence) and len(items) == len(paths)
        in_order = is_whole and options.ms_level in (None, "all")
        recipe += curation.correct(
            options.corrections, paths, settings, reads_all_in_order=in_order
        )
    if curation and options.dedupe:
        curation.dedupe(settings)
        recipe += "dedupe"
    settings = settings._replace(recipe=layout.checksum(recipe.encode()))
    with creating(name, settings, options.force, resume=options.resume, inputs=paths) as writer:
        committed = MappedIndex(writer.path).sources_as_stored() if writer.segments else []
        done = Resumption(committed, name)
        if writer.segments:
            reader.spectra = summarise(writer.segments).spectra
            notes.remark(f"resumed after {spectra_count(reader.spectra)}")
        for entry in _segments(inputs, writer, reader, repeats, done, options.scheduler, curation):
            writer.segments.append(entry)
            writer.commit()
    summary = summarise(writer.segments)
    if curation:
        curation.report(summary)
    notes.warn()
    return summary


@takes(AddOptions)
def add(path: files.PathLike, inputs: Inputs, options: AddOptions) -> Summary:
    """Append spectra to an index, all of them or none, and return what was added.

    Existing SIDs never change, and open readers keep the state that they opened.
    """
    name, reader = os.fspath(path), _reader(options)
    with appending(name) as writer:
        known, done = MappedIndex(name, state=writer.adopted), Resumption([], name)
        repeats = Repeats(
            known, None if options.allow_repeats or options.dedupe else Repeats.refuse
        )
        curation = _curation(reader.notes) if options.dedupe else None
        if curation:
            curation.dedupe(writer.settings, known)
        room = writer.settings.cleaning.top_peaks
        for lean, kept in _lean_peak_limits(_paths(items_of(inputs))).items():
            if room and kept > room:
                reader.notes.remark(
                    f"{lean} keeps {kept} peaks of a spectrum, but {name} only {room}; "
                    "`mmindex build --lean` from both keeps them all"
                )
        added = list(_segments(inputs, writer, reader, repeats, done, options.scheduler, curation))
        writer.segments += added
    small = int(rewriting.are_small(known.entries).sum()) + len(added)
    if small >= rewriting.SMALL_SEGMENTS_WORTH_MERGING:
        reader.notes.remark(
            f"{name}: {small:,} small segments slow searches; `mmindex compact` merges them"
        )
    summary = summarise(added)
    if curation:
        curation.report(summary)
    reader.notes.warn()
    return summary


def _listed(values: Any) -> list[Any]:
    return [values] if isinstance(values, str | int | np.integer | os.PathLike) else list(values)


def _meant_by(name: str, sources: SourceChoice) -> set[Origin]:
    if not os.path.isfile(name) and not os.path.isdir(name):
        return sources.by_name(name)
    # Only a file that has the size of some source is worth reading.
    sizes = {size_in(content) for content in sources.fingerprints}
    found = filter(os.path.isfile, files_in(name, [])) if os.path.isdir(name) else [name]
    paths = [path for path in found if os.path.getsize(path) in sizes]
    return sources.by_content(name, [Origin(path, fingerprint(path)) for path in paths])


def _filtered(index: MappedIndex, expressions: list[str], tolerance: ToleranceLike) -> Array:
    from mmindex.search.filters.selection import selected
    from mmindex.search.snapshot import Snapshot

    sids = np.flatnonzero(selected(Snapshot(index), expressions, tolerance))
    if not len(sids):
        raise UsageError(f"{index.path}: no spectrum fits {excerpt(' '.join(expressions))}")
    return sids


def _chosen(index: MappedIndex, options: RemoveOptions, notes: Notes) -> Ranges:
    sids, where = [*map(operator.index, _listed(options.sids))], options.where
    conditions = (
        where.items()
        if isinstance(where, Mapping)
        else (one.split("=", 1) for one in _listed(where))
    )
    stored = StoredSpectra(index)
    for sid in sids:
        stored.check(sid)
    parts = [np.array(sids, np.int64)]
    if names := [*map(os.fspath, _listed(options.sources))]:
        sources = SourceChoice(index, notes)
        origins = {one for name in names for one in _meant_by(name, sources)}
        sources.note_passed_over(origins)
        parts.append(removing.of_sources(index, origins))
    for field, *value in conditions:
        if not field or not value:
            raise UsageError(f"--where takes FIELD=VALUE, not {field!r}", option="where")
        parts.append(removing.with_value(index, field, str(*value)))
    if expressions := _listed(options.filter):
        if sum(map(len, parts)):
            notes.remark(
                "--filter adds to what the other flags name; to narrow it, write their "
                "conditions as its terms"
            )
        parts.append(_filtered(index, expressions, options.tolerance))
    if not sum(map(len, parts)):
        raise UsageError("say what to remove, by --sid, --source, --where or --filter")
    return Ranges.of(np.concatenate(parts))


@takes(RemoveOptions)
def remove(path: files.PathLike, options: RemoveOptions) -> Frame:
    """Take out every spectrum that one of the options names, all or none, and list them.

    No SID changes or is used again. The bytes stay in the file until `compact`.
    """
    name, notes = os.fspath(path), Notes()
    options.note_unused(notes)
    with contextlib.nullcontext() if options.dry_run else appending(name) as writer:
        index = MappedIndex(name)
        if index.settings.version < 2:
            raise Error(f"{name}: format 1 cannot record a removal; run `mmindex upgrade` first")
        chosen = _chosen(index, options, notes)
        gone = Frame(stored_cells(index, StoredSpectra(index), chosen.sids()))
        if writer:
            held = removing.held_by(index, gone["sid"])
            writer.segments.append(write_removal(writer, chosen, layout.REMOVAL, *held))
    notes.warn()
    return gone


@takes(ThreadOptions)
def compact(path: files.PathLike, options: ThreadOptions) -> tuple[int, int]:
    """Merge small segments and erase removed spectra. Returns the segments before and after.

    SIDs and results stay the same.
    """
    return rewriting.rewrite(os.fspath(path), thread_count(options.threads))


@takes(ThreadOptions)
def upgrade(path: files.PathLike, options: ThreadOptions) -> bool:
    """Rewrite an index in the newest format, whole or not at all. Returns whether it had an older.

    SIDs, cleaning and results stay the same. Older releases can no longer open it.
    """
    name = os.fspath(path)
    is_older = MappedIndex(name).settings.version < layout.VERSION
    rewriting.rewrite(name, thread_count(options.threads), upgrades=True)
    return is_older
