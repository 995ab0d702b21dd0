"""An open index."""

import operator
import os
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import TYPE_CHECKING, Any, BinaryIO

from mmindex import files
from mmindex.api.inputs import Scheduler, SpectrumLike, as_spectrum
from mmindex.errors import UsageError, refuse_unknown
from mmindex.formats.options import Levels, ReadOptions, ms_levels
from mmindex.formats.reader import Progress, Reader
from mmindex.formats.source import Input
from mmindex.index.mapped import MappedIndex
from mmindex.index.stored import require_search_sections
from mmindex.notes import Notes
from mmindex.parallel import ordered_map, thread_count
from mmindex.query.candidates import Candidates
from mmindex.query.output import ResultWriter, pieces
from mmindex.query.reconstruct import Query
from mmindex.search.engine import REASONS, Found, Library, Search
from mmindex.search.hits import Hit, hits_of
from mmindex.search.options import SearchOptions
from mmindex.spectra.batch import BATCH_SPECTRA, Batch
from mmindex.spectra.spectrum import Spectrum, query_mz
from mmindex.spectra.tolerance import ToleranceLike

if TYPE_CHECKING:
    from mmindex.cluster.scanning import RemoteIndex


class Index:
    """An open index. It may be shared between threads, and its results outlive it."""

    def __init__(
        self, path: files.PathLike, threads: int | None = None, scheduler: Scheduler = None
    ) -> None:
        self._set_up(os.fspath(path), os.path.abspath(path), thread_count(threads), scheduler)
        self._commit = self._open(MappedIndex(self.path)).index.state.commit

    def _set_up(self, path: str, location: str, threads: int, scheduler: Scheduler) -> None:
        self.path, self.threads = path, threads
        self._location, self._scheduler = location, scheduler
        self._is_closed = False
        self._open_view: Library | None = None
        self._searches: dict[tuple[Any, ...], Search] = {}
        self._connection: RemoteIndex | None = None

    def _open(self, index: MappedIndex) -> Library:
        view = Library(index)
        if self._scheduler is not None:
            from mmindex.cluster.scanning import RemoteIndex

            self._connection = RemoteIndex(view, self._location, self._scheduler)
            self._address = self._connection.cluster.address
        self._open_view = view
        return view

    def __getstate__(self) -> tuple[Any, ...]:
        """A copy opens the same state of the same file, when it is first used."""
        self._view  # noqa: B018
        address = None if self._scheduler is None else self._address
        return self._commit, self.path, self._location, self.threads, address

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        self._commit = state[0]
        self._set_up(*state[1:])

    @property
    def _view(self) -> Library:
        view = self._open_view
        if self._is_closed:
            raise UsageError(f"{self.path}: the index is closed")
        return view or self._open(MappedIndex(self._location, False, self._commit))

    @property
    def _remote(self) -> "RemoteIndex | None":
        """The cluster, if there is one and this process can use it for anything."""
        if self._scheduler is None or not self._view.index.spectra:
            return None
        remote = self._connection
        return None if not remote or remote.cluster.is_inherited else remote

    def close(self) -> None:
        """Let go of the file. Calls that other threads have under way still finish."""
        self._is_closed, self._open_view, self._searches = True, None, {}
        if self._connection:
            self._connection.cluster.close()
            self._connection = None

    def __enter__(self) -> "Index":
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __len__(self) -> int:
        return self._view.index.spectra

    def __repr__(self) -> str:
        return f"<Index {self.path!r}>"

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
        for sid, stop in [(0, len(self))] if sids is None else [(sid, sid + 1) for sid in chosen]:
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
    ) -> None:
        """Write all or the chosen spectra as "mgf", "msp" or "jsonl"."""
        from mmindex.formats import writers

        writers.check_format(format)
        with files.stream_to(out) as stream:
            for sid, batch in self._stored(sids, "export"):
                stream.write(writers.as_text(batch, format, sid))
                if progress:
                    progress(len(batch))

    def info(self) -> dict[str, Any]:
        """What `mmindex info --json` prints."""
        return self._view.index.info()

    def write_report(self, out: files.PathLike | BinaryIO) -> None:
        """Write the page of `mmindex info --report`."""
        from mmindex.report.info import write_info

        with files.stream_to(out) as stream:
            write_info(self._view.index, stream)

    def query(self, spectrum: SpectrumLike, *, min_matches: int = 1) -> Candidates:
        """Reconstruct every spectrum with `min_matches` peaks or more in the query's buckets."""
        return self._query(spectrum, min_matches, self.threads)

    def query_many(
        self, spectra: Iterable[SpectrumLike], *, min_matches: int = 1
    ) -> Iterator[Candidates]:
        """`query` for each spectrum in order, with the queries spread over the threads."""
        return ordered_map(lambda one: self._query(one, min_matches, 1), spectra, self.threads)

    def _query(self, spectrum: SpectrumLike, min_matches: int, threads: int) -> Candidates:
        if self._remote:
            return self._remote.candidates(as_spectrum(spectrum)).with_matches(min_matches)
        query = Query(self._view.buckets, query_mz(as_spectrum(spectrum)))
        return query.candidates(threads).with_matches(min_matches)

    def write_query(
        self,
        input: Input,
        out: BinaryIO,
        *,
        format: str = "json",
        min_matches: int = 1,
        input_format: str | None = None,
        ms_level: Levels = None,
        centroid: bool = True,
        mz_units: str = "auto",
        strict: bool = False,
    ) -> int:
        """Stream what `mmindex query` prints for a file, and return the number of candidates."""
        options = ReadOptions(input_format, ms_levels(ms_level), centroid, mz_units, strict)
        options = options._replace(is_query=True, explains=True, answers_at_once=format == "jsonl")
        reader = Reader(options, Notes())
        writer = ResultWriter(out, format)
        for batch in reader.batches([input]):
            writer.single = reader.is_single
            job = batch.expanded(), format, min_matches
            writer.write(
                self._remote.pieces(*job)
                if self._remote
                else pieces(self._view.buckets, *job, self.threads)
            )
        writer.finish()
        reader.notes.warn()
        return writer.candidates

    def search(
        self,
        spectrum: SpectrumLike,
        score: str = "entropy",
        mode: str | None = None,
        top: int = 10,
        *,
        min_score: float = 0.0,
        min_matches: int = 1,
        tolerance: ToleranceLike = "0.02Da",
        precursor_tolerance: ToleranceLike = "0.01Da",
        polarity: str | None = None,
    ) -> list[Hit]:
        """The spectra most like this one, best first. Ties go to the lower SID.

        Args:
            score: "entropy", "cosine", "modified-cosine" or "shared-peaks".
            mode: "open" (the default), "identity", "neutral-loss" or "hybrid".
            top: how many hits, after the filters; 0 for all.
            min_score, min_matches, polarity: filters. Polarity is "positive" or "negative".
            tolerance: for fragments, as "0.02Da" or "10ppm", where ppm are of the query's m/z.
            precursor_tolerance: for identity search.
        """
        options = (
            score,
            mode,
            top,
            min_score,
            min_matches,
            tolerance,
            precursor_tolerance,
            polarity,
        )
        search, query = self._search(options), as_spectrum(spectrum)
        found = (
            next(self._found(search, [query])) if self._remote else search.one(query, self.threads)
        )
        if isinstance(found, int) or (precursor_tolerance, tolerance) != ("0.01Da", "0.02Da"):
            notes, usual = Notes(), SearchOptions()
            given = [k for k, a, b in zip(usual._fields, options, usual) if a != b]
            search.note_unused(given, notes)
            if isinstance(found, int):
                notes.count(REASONS[found])
            notes.warn()
        return hits_of(found, query, search)

    def search_many(self, spectra: Iterable[SpectrumLike], **options: Any) -> Iterator[list[Hit]]:
        """`search` for each spectrum in order, with the queries spread over the threads."""
        refuse_unknown(options, SearchOptions._fields)
        search, rest = self._search(SearchOptions(**options)), map(as_spectrum, spectra)
        notes = Notes()
        search.note_unused(options, notes)

        def results() -> Iterator[list[Hit]]:
            for queries in iter(lambda: list(islice(rest, BATCH_SPECTRA)), []):
                for query, found in zip(queries, self._found(search, queries)):
                    if isinstance(found, int):
                        notes.count(REASONS[found])
                    yield hits_of(found, query, search)
            notes.warn()

        return results()

    def _found(self, search: Search, queries: Sequence[Spectrum]) -> Iterator[Found]:
        if self._remote:
            return self._remote.search(search.options, queries)
        return search.many(queries, self.threads)

    def _search(self, options: tuple[Any, ...]) -> Search:
        search = self._searches.get(options)
        if search is None:
            search = Search(self._view, SearchOptions(*options))
            self._searches = {
                **(self._searches if len(self._searches) < 32 else {}),
                options: search,
            }
        return search

    def write_search(
        self,
        input: Input,
        out: BinaryIO,
        *,
        format: str = "tsv",
        fields: Sequence[str] = (),
        input_format: str | None = None,
        ms_level: Levels = None,
        centroid: bool = True,
        mz_units: str | None = None,
        strict: bool = False,
        progress: Progress | None = None,
        report: files.PathLike | BinaryIO | None = None,
        **options: Any,
    ) -> None:
        """Stream what `mmindex search` prints for a file. `options` are those of `search`.

        `report` also gets the hits as an HTML page.
        """
        from mmindex.search.rows import columns, rows
        from mmindex.tables import Row, write_table

        refuse_unknown(options, SearchOptions._fields)
        search, notes = self._search(SearchOptions(**options)), Notes()
        search.note_unused(options, notes)
        if fields:
            require_search_sections(search.index, "--fields")
        reading = ReadOptions(input_format, ms_levels(ms_level), centroid, mz_units, strict)
        reader = Reader(reading._replace(is_query=True, answers_at_once=format == "jsonl"), notes)

        page = None
        if report is not None:
            from mmindex.report.search import SearchReport

            page = SearchReport()

        def all_rows() -> Iterator[Row]:
            missing, shown = set(fields), False
            for batch in reader.batches([input]):
                queries = list(batch.expanded())
                for query, found in zip(queries, self._found(search, queries)):
                    if isinstance(found, int):
                        notes.count(REASONS[found])
                    hits = hits_of(found, query, search)
                    if page:
                        page.add(hits)
                    for row in rows(query, hits, fields, search.is_shared):
                        missing -= {
                            f for f, cell in zip(fields[::-1], row[::-1]) if cell is not None
                        }
                        shown = True
                        yield row
                    if progress:
                        progress(1)
                out.flush()
            for field in sorted(missing) if shown else ():
                notes.remark(f"no hit has the field {field!r}")

        write_table(out, format, columns(fields), all_rows())
        search.count_left_out(notes)
        if page and report is not None:
            used = search.options
            how = f"{self.path} by {used.score}, in {used.mode} mode at {used.tolerance}"
            with files.stream_to(report) as stream:
                page.write(stream, [f"Searched {how}"])
        notes.warn()


def open(path: files.PathLike, *, threads: int | None = None, scheduler: Scheduler = None) -> Index:
    """Map an index. It keeps the state that it has now, whatever is added later.

    Args:
        threads: by default the usable cores.
        scheduler: the address of a Dask scheduler, or a Client, to query and search on.
            Neither changes a result.
    """
    return Index(path, threads, scheduler)
