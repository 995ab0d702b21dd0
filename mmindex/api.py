"""`build`, `open` and the Index that joins the other packages."""

import io
import operator
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import groupby, islice
from typing import Any, BinaryIO

from mmindex import files
from mmindex.errors import UsageError
from mmindex.formats.options import Levels, ReadOptions, ms_levels
from mmindex.formats.reader import Progress, Reader
from mmindex.formats.source import Input, name_of
from mmindex.index.build import Summary, build_index
from mmindex.index.layout import Settings
from mmindex.index.mapped import MappedIndex
from mmindex.index.stored import require_search_sections
from mmindex.notes import Notes
from mmindex.parallel import ordered_map, thread_count
from mmindex.query.candidates import Candidates
from mmindex.query.output import ResultWriter, pieces
from mmindex.query.reconstruct import Query
from mmindex.search.engine import REASONS, Library, Search
from mmindex.search.hits import Hit, hits_of
from mmindex.search.options import SearchOptions
from mmindex.spectra.batch import BATCH_SPECTRA, AnyBatch, Batch, batches_of
from mmindex.spectra.cleaning import NO_CLEANING, Cleaning
from mmindex.spectra.spectrum import Spectrum, query_mz
from mmindex.spectra.tolerance import ToleranceLike

# An mmindex.Spectrum, a matchms spectrum or a pyteomics dictionary.
SpectrumLike = Any


def _as_spectrum(item: SpectrumLike) -> Spectrum:
    if isinstance(item, Spectrum):
        return item
    from mmindex.formats.objects import as_spectrum

    return as_spectrum(item)


def _is_file(item: object) -> bool:
    return isinstance(item, str | os.PathLike | io.IOBase)


def _batches(inputs: Any, index: str, reader: Reader) -> Iterator[AnyBatch]:
    def checked(input: Input) -> Input:
        if files.same_file(name_of(input), index):
            raise UsageError(f"{index}: the index cannot also be an input")
        return input

    is_one = _is_file(inputs) or isinstance(inputs, Spectrum | Mapping) or hasattr(inputs, "peaks")
    for are_files, group in groupby([inputs] if is_one else inputs, _is_file):
        items: Iterator[Any] = group
        if are_files:
            yield from reader.batches(map(checked, items))
        else:
            yield from batches_of(map(_as_spectrum, items))


def build(
    inputs: Input | Iterable[Input | SpectrumLike],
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
    input_format: str | None = None,
    ms_level: Levels = None,
    centroid: bool = True,
    mz_units: str | None = None,
    strict: bool = False,
    threads: int | None = None,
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
        input_format, ms_level, centroid, mz_units, strict: as for `read`, except that a bare peak
            list is in daltons.
        threads: by default the usable cores. The index does not depend on it.
        progress: called with the number of further bytes read.
    """
    threads, name = thread_count(threads), os.fspath(path)
    options = ReadOptions(input_format, ms_levels(ms_level), centroid, mz_units, strict, threads)
    reader = Reader(options, Notes(), progress)
    cleaning = Cleaning(precursor_margin, merge_width, noise_floor) if clean else NO_CLEANING
    settings = Settings(bucket_width, buckets, not reconstruct_only, cleaning)
    summary = build_index(_batches(inputs, name, reader), name, settings, threads, force)
    reader.notes.warn()
    return summary


class Index:
    """An open index. It may be shared between threads, and its results outlive it."""

    def __init__(self, path: files.PathLike, threads: int | None = None) -> None:
        self.path = os.fspath(path)
        self.threads = thread_count(threads)
        self._open_view: Library | None = Library(MappedIndex(self.path))
        self._searches: dict[tuple[Any, ...], Search] = {}

    @property
    def _view(self) -> Library:
        view = self._open_view
        if view is None:
            raise UsageError(f"{self.path}: the index is closed")
        return view

    def close(self) -> None:
        """Let go of the file. Calls that other threads have under way still finish."""
        self._open_view = None
        self._searches = {}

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

    def query(self, spectrum: SpectrumLike, *, min_matches: int = 1) -> Candidates:
        """Reconstruct every spectrum with `min_matches` peaks or more in the query's buckets."""
        return self._query(spectrum, min_matches, self.threads)

    def query_many(
        self, spectra: Iterable[SpectrumLike], *, min_matches: int = 1
    ) -> Iterator[Candidates]:
        """`query` for each spectrum in order, with the queries spread over the threads."""
        return ordered_map(lambda one: self._query(one, min_matches, 1), spectra, self.threads)

    def _query(self, spectrum: SpectrumLike, min_matches: int, threads: int) -> Candidates:
        query = Query(self._view.buckets, query_mz(_as_spectrum(spectrum)))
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
        reader, table = Reader(options, Notes()), self._view.buckets
        writer = ResultWriter(out, format)
        for batch in reader.batches([input]):
            writer.single = reader.is_single
            writer.write(pieces(table, batch.expanded(), format, min_matches, self.threads))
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
        search, query = self._search(options), _as_spectrum(spectrum)
        return hits_of(search.one(query, self.threads), query, search)

    def search_many(self, spectra: Iterable[SpectrumLike], **options: Any) -> Iterator[list[Hit]]:
        """`search` for each spectrum in order, with the queries spread over the threads."""
        search, rest = self._search(SearchOptions(**options)), map(_as_spectrum, spectra)
        return (
            hits_of(found, query, search)
            for queries in iter(lambda: list(islice(rest, BATCH_SPECTRA)), [])
            for query, found in zip(queries, search.many(queries, self.threads))
        )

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
        **options: Any,
    ) -> None:
        """Stream what `mmindex search` prints for a file. `options` are those of `search`."""
        from mmindex.search.rows import columns, rows
        from mmindex.tables import Row, write_table

        search, notes = self._search(SearchOptions(**options)), Notes()
        if fields:
            require_search_sections(search.index, "--fields")
        reading = ReadOptions(input_format, ms_levels(ms_level), centroid, mz_units, strict)
        reader = Reader(reading._replace(is_query=True, answers_at_once=format == "jsonl"), notes)

        def all_rows() -> Iterator[Row]:
            missing, shown = set(fields), False
            for batch in reader.batches([input]):
                queries = list(batch.expanded())
                for query, found in zip(queries, search.many(queries, self.threads)):
                    if isinstance(found, int):
                        notes.count(REASONS[found])
                    for row in rows(query, hits_of(found, query, search), fields, search.is_shared):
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
        notes.warn()


def open(path: files.PathLike, *, threads: int | None = None) -> Index:
    """Map an index. `threads` defaults to the usable cores, and never changes a result."""
    return Index(path, threads)
