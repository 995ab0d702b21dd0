"""An open index."""

import operator
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, BinaryIO

from mmindex import files
from mmindex.annotation.options import AnnotateJobOptions
from mmindex.api.inputs import (
    Inputs,
    Scheduler,
    SpectrumLike,
    as_spectrum,
    batches,
    warn_of_second_library,
)
from mmindex.api.options import QueryOptions, RemoveOptions, WriteQueryOptions
from mmindex.errors import UsageError, spectra_count
from mmindex.formats.all_inputs import Progress, Reader
from mmindex.formats.options import ReadOptions
from mmindex.formats.sources.source import Input
from mmindex.index.mapped import MappedIndex
from mmindex.index.stored import require_search_sections
from mmindex.job_options import ClusterOptions, ProgressOptions
from mmindex.notes import Notes, warn
from mmindex.options import takes
from mmindex.parallel import ordered_map, thread_count
from mmindex.query.candidates import Candidates
from mmindex.query.output import pieces, result_writer
from mmindex.query.reconstruct import Query
from mmindex.search.options import (
    ExportOptions,
    FindJobOptions,
    SearchOptions,
    SearchTableOptions,
    WriteSearchOptions,
)
from mmindex.search.snapshot import Snapshot
from mmindex.spectra.batch import Batch
from mmindex.spectra.spectrum import Spectrum, query_mz
from mmindex.spectra.tolerance import ToleranceLike

if TYPE_CHECKING:
    from mmindex.annotation.table import Annotations
    from mmindex.cluster.scanning import RemoteIndex
    from mmindex.search.find import Finds
    from mmindex.search.hits import Hit
    from mmindex.search.searcher import Searcher
    from mmindex.search.table import Hits

_KEPT_SEARCHES = 32


def _of_kernel(options: SearchTableOptions) -> SearchOptions:
    """Groups are made of all the hits."""
    own = options.part(SearchOptions)
    every: dict[str, Any] = {**own.given(), "top": 0}
    return SearchOptions(**every) if options.per else own


def _runs(sids: Iterable[int]) -> list[list[int]]:
    """The start and stop of each run of neighbouring SIDs, in the order given."""
    runs: list[list[int]] = []
    for sid in sids:
        if runs and runs[-1][1] == sid:
            runs[-1][1] += 1
        else:
            runs.append([sid, sid + 1])
    return runs


class Index:
    """An open index. It may be shared between threads, and its results outlive it.

    It pickles as its path and the state that was opened.
    """

    def __init__(
        self, path: files.PathLike, threads: int | None = None, scheduler: Scheduler = None
    ) -> None:
        threads = ClusterOptions(threads=threads, scheduler=scheduler).threads
        self.path, self.threads = os.fspath(path), thread_count(threads)
        self._snapshot: Snapshot | None = Snapshot(MappedIndex(self.path))
        self._scheduler = scheduler
        self._connection: RemoteIndex | None = None
        self._searchers: dict[SearchOptions, Searcher] = {}
        self._remote()

    def __getstate__(self) -> dict[str, Any]:
        address = self._connection.cluster.address if self._connection else self._scheduler
        anew: dict[str, Any] = {"_snapshot": self._view, "_connection": None, "_searchers": {}}
        return vars(self) | anew | {"_scheduler": address}

    @property
    def _view(self) -> Snapshot:
        if (snapshot := self._snapshot) is None:
            raise UsageError(f"{self.path}: the index is closed")
        return snapshot

    def _remote(self) -> "RemoteIndex | None":
        """The cluster, if there is one and this process can use it for anything."""
        if self._scheduler is None:
            return None
        if self._connection is None:
            from mmindex.cluster.scanning import RemoteIndex

            self._connection = RemoteIndex(self._view, self._scheduler)
        return self._connection if len(self) and not self._connection.cluster.is_inherited else None

    def close(self) -> None:
        """Let go of the file. Calls that other threads have under way still finish."""
        connection, self._connection, self._scheduler = self._connection, None, None
        self._snapshot, self._searchers = None, {}
        if connection:
            connection.cluster.close()

    def __enter__(self) -> "Index":
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __len__(self) -> int:
        return self._view.index.spectra

    def __repr__(self) -> str:
        held = spectra_count(len(self)) if self._snapshot else "closed"
        return f"<Index {self.path!r}: {held}>"

    def __getitem__(self, sid: int) -> Spectrum:
        """A spectrum as it was read."""
        require_search_sections(self._view.index, "returning a spectrum")
        self._view.stored.check(sid)
        return self._view.stored.spectrum(operator.index(sid))

    def __iter__(self) -> Iterator[Spectrum]:
        for _, batch in self._stored(None, "returning a spectrum"):
            yield from batch

    def _stored(self, sids: Iterable[int] | None, purpose: str) -> Iterator[tuple[int, Batch]]:
        """Batches of the chosen spectra, or of all, each with its first SID."""
        view = self._view
        require_search_sections(view.index, purpose)
        chosen = [operator.index(sid) for sid in (() if sids is None else sids)]
        for sid in chosen:
            view.stored.check(sid)
        for sid, stop in view.stored.present().rows.tolist() if sids is None else _runs(chosen):
            for batch in view.stored.batches(sid, stop):
                yield sid, batch
                sid += len(batch)

    def export(
        self,
        out: files.PathLike | BinaryIO,
        *,
        format: str = "mgf",
        sids: Iterable[int] | None = None,
        progress: Progress | None = None,
        filter: str | Sequence[str] = (),
        tolerance: ToleranceLike | None = None,
    ) -> None:
        """Write all or the chosen spectra as "mgf", "msp" or "jsonl".

        With a `filter`, only those that pass it are written. `tolerance` is for its masses.
        """
        from mmindex.formats import writers

        writers.check_format(format)
        ProgressOptions(progress=progress)
        asked: dict[str, Any] = {"filter": filter, "tolerance": tolerance}
        sids = sids_to_export(self, sids, ExportOptions(**asked))
        with files.stream_to(out) as stream:
            for sid, batch in self._stored(sids, "export"):
                stream.write(writers.as_text(batch, format, sid))
                if progress:
                    progress(len(batch))
        if self._view.index.settings.is_lean:
            most = self._view.index.settings.cleaning.top_peaks
            warn(
                f"{self.path} is lean: it kept up to {most} cleaned peaks of each spectrum, scaled "
                "to 1,000, and only the fields that lead back to the scan"
            )

    def info(self) -> dict[str, Any]:
        """What `mmindex info --json` prints."""
        view = self._view
        fields = view.stored.field_names() if view.index.settings.searchable else []
        return {**view.index.info(), "fields": fields}

    def write_report(self, out: files.PathLike | BinaryIO) -> None:
        """Write the page of `mmindex info --report`."""
        from mmindex.report.info import write_info

        with files.stream_to(out) as stream:
            write_info(self._view.index, stream)

    @takes(QueryOptions, is_hot=True)
    def query(self, spectrum: SpectrumLike, options: QueryOptions) -> Candidates:
        """Reconstruct every spectrum that has peaks in the query's buckets."""
        return self._query(spectrum, options, self.threads)

    @takes(QueryOptions)
    def query_many(
        self, spectra: Iterable[SpectrumLike], options: QueryOptions
    ) -> Iterator[Candidates]:
        """`query` for each spectrum in order, with the queries spread over the threads."""
        return ordered_map(lambda one: self._query(one, options, 1), spectra, self.threads)

    def _query(self, spectrum: SpectrumLike, options: QueryOptions, threads: int) -> Candidates:
        if remote := self._remote():
            return remote.candidates(as_spectrum(spectrum)).with_matches(options.min_matches)
        query = Query(self._view.buckets, query_mz(as_spectrum(spectrum)), options.min_matches)
        return query.candidates(threads)

    @takes(WriteQueryOptions)
    def write_query(self, input: Inputs, out: BinaryIO, options: WriteQueryOptions) -> int:
        """Stream what `mmindex query` prints for a file or spectra, and count the candidates."""
        is_fed, remote = options.format == "jsonl", self._remote()
        reader = Reader(options, Notes(), is_query=True, explains=True, answers_at_once=is_fed)
        writer = result_writer(out, options.format)
        for batch in batches(input, reader):
            writer.single = reader.is_single
            job = batch.expanded(), options.format, options.min_matches
            writer.write(
                remote.pieces(*job) if remote else pieces(self._view.buckets, *job, self.threads)
            )
        writer.finish()
        reader.notes.warn()
        return writer.candidates

    def _queries(self, spectra: Inputs, options: ReadOptions, notes: Notes) -> Iterator[Batch]:
        warn_of_second_library(spectra)
        reader = Reader(options, notes, is_query=True, threads=self.threads)
        return (batch.expanded() for batch in batches(spectra, reader))

    def _searcher(self, options: SearchOptions) -> "Searcher":
        searcher = self._searchers.get(options)
        if searcher is None or searcher.workers or searcher.threads != self.threads:
            from mmindex.search.engine import Search
            from mmindex.search.searcher import Searcher

            searcher = Searcher(Search(self._view, options), self.threads, self._remote())
            searcher.search.check_index()
            kept = self._searchers if len(self._searchers) < _KEPT_SEARCHES else {}
            self._searchers = {**kept, options: searcher}
        return searcher

    @takes(SearchOptions, is_hot=True)
    def search(self, spectrum: SpectrumLike, options: SearchOptions) -> "list[Hit]":
        """The spectra most like this one, best first. Ties go to the lower SID."""
        return self._searcher(options).one(as_spectrum(spectrum))

    @takes(SearchOptions)
    def search_many(
        self, spectra: Iterable[SpectrumLike], options: SearchOptions
    ) -> "Iterator[list[Hit]]":
        """`search` for each spectrum in order, with the queries spread over the threads."""
        return self._searcher(options).many(map(as_spectrum, spectra))

    @takes(SearchTableOptions)
    def search_table(self, spectra: Inputs, options: SearchTableOptions) -> "Hits":
        """The hits of a file, a folder or a spectrum, or of any iterable of them, as columns."""
        from mmindex.question import asked

        searcher, notes = self._searcher(_of_kernel(options)), Notes()
        found = searcher.table(self._queries(spectra, options, notes), options, notes)
        return asked(found, options, index=self, spectra=spectra)

    @takes(AnnotateJobOptions)
    def annotate(self, spectra: Inputs, options: AnnotateJobOptions) -> "Annotations":
        """What each spectrum is: a row for each compound, or one that says why there is none."""
        from mmindex.api.annotating import annotate
        from mmindex.question import asked

        return asked(annotate(self, spectra, options), options, index=self, spectra=spectra)

    @takes(FindJobOptions)
    def find(self, options: FindJobOptions) -> "Finds":
        """Every spectrum that has all the given fragments and losses, and passes the filter."""
        from mmindex.question import asked
        from mmindex.search.find import find

        return asked(find(self._view, self._remote(), options), options, index=self)

    @takes(WriteSearchOptions)
    def write_search(
        self, input: Input | Sequence[Input], out: BinaryIO, options: WriteSearchOptions
    ) -> None:
        """Stream what `mmindex search` prints for a file, or for a list of files."""
        inputs: Any = input if isinstance(input, list | tuple) else [input]
        warn_of_second_library(inputs)
        self._searcher(_of_kernel(options)).write(inputs, out, options)


def as_index(given: Any, threads: int | None) -> Index:
    """An option's value, which is a path or an open index."""
    return given if isinstance(given, Index) else Index(given, threads)


def sids_to_export(
    index: Index, sids: Iterable[int] | None, options: ExportOptions
) -> list[int] | None:
    """Those of the given SIDs, or of all, that pass the filter. None stands for all."""
    chosen, view = None, index._view
    if sids is not None:
        checked = RemoveOptions(sids=sids).sids
        chosen = list(checked) if isinstance(checked, Iterable) else [checked]
    if not options.filter:
        if "tolerance" in options.given():
            notes = Notes()
            notes.unused("--tolerance", "there is no --filter")
            notes.warn()
        return chosen
    from mmindex.search.filters.selection import selected

    for sid in chosen or ():
        view.stored.check(sid)
    holds = selected(view, options.filter, options.tolerance)
    passed = holds.nonzero()[0].tolist() if chosen is None else [s for s in chosen if holds[s]]
    if not passed:
        warn(f"no spectrum of {index.path} passes the filter, so the output is empty")
    return passed


def searchers_of(index: Index) -> "Callable[[SearchOptions], Searcher]":
    return index._searcher


def queries_of(
    index: Index, spectra: Inputs, options: ReadOptions, notes: Notes
) -> Iterator[Batch]:
    return index._queries(spectra, options, notes)


def snapshot_of(index: Index) -> Snapshot:
    """What an open index reads through, for the rest of mmindex and its benchmarks."""
    return index._view


@takes(ClusterOptions)
def open(path: files.PathLike, options: ClusterOptions) -> Index:
    """Map an index. It keeps the state that it has now, whatever is added later."""
    return Index(path, options.threads, options.scheduler)
