"""Searching an open index for many queries: as lists of hits, as a table, or as a stream."""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, islice
from typing import BinaryIO, NamedTuple, TypeVar

from mmindex import files
from mmindex.formats.all_inputs import Reader
from mmindex.formats.sources.source import Input
from mmindex.index.stored import require_search_sections
from mmindex.notes import Notes
from mmindex.question import question_of
from mmindex.search.batches import search_batches
from mmindex.search.columns import HitColumns, Layout, chunks_of
from mmindex.search.engine import Search
from mmindex.search.extra_columns import LibraryFields
from mmindex.search.hits import Hit, hits_by_query, hits_of
from mmindex.search.kernel_hits import Found, join
from mmindex.search.options import SearchTableOptions, WriteSearchOptions, names_in
from mmindex.search.table import Hits
from mmindex.search.workers import Workers
from mmindex.spectra.batch import BATCH_SPECTRA, Batch, batch_of, batches_of
from mmindex.spectra.spectrum import Spectrum
from mmindex.spectra.tolerance import tolerance_of
from mmindex.tables.table import CHUNK_ROWS
from mmindex.tables.writer import Rendered, table_writer

Result = TypeVar("Result")


def _grouped(layout: Layout, options: SearchTableOptions, found: Found) -> Found:
    return layout.library.grouped(found, options.per, options.top) if options.per else found


def _is_on_disk(input: Input) -> bool:
    return isinstance(input, str | os.PathLike) and (os.path.isfile(input) or os.path.isdir(input))


class Searcher(NamedTuple):
    """A search, and the threads or the cluster that it runs on."""

    search: Search
    threads: int
    workers: Workers | None

    def run(
        self, queries: Iterable[Batch], then: Callable[[Batch, Found], Result]
    ) -> Iterator[Result]:
        if (workers := self.workers) is None:
            return search_batches(self.search, queries, self.threads, then)
        options = self.search.options
        return (then(*part) for batch in queries for part in workers.search(options, batch))

    def all_hits(self, queries: Batch) -> Found:
        return join(list(self.run([queries], lambda _, found: found)))

    def _count_notes(self, queries: Batch, found: Found, notes: Notes) -> None:
        notes.update(self.search.unused)
        found.count_unsearched(notes)
        self.search.count_doubts(queries, notes)

    def _account_for(
        self, queries: Batch, found: Found, options: SearchTableOptions, notes: Notes
    ) -> None:
        """Count the notes and the progress of some queries of a table."""
        self._count_notes(queries, found, notes)
        if found.groups and "top" not in options.given():
            sentence = f"showed only the best {options.top} groups of {{}}; --top 0 shows all"
            notes.count(sentence, found.groups.cut)
        if options.progress:
            options.progress(len(queries))

    def one(self, query: Spectrum) -> list[Hit]:
        search = self.search
        if self.workers:
            ((_, found),) = self.workers.search(search.options, batch_of([query]))
        else:
            found = search.run(query, self.threads)
        search.count_doubts(query, notes := Notes())
        if notes or search.unused or not len(found.hits):
            notes.update(search.unused)
            found.count_unsearched(notes)
            notes.warn()
        return hits_of(found.hits, query, search)

    def many(self, spectra: Iterable[Spectrum]) -> Iterator[list[Hit]]:
        notes, rest = Notes(), iter(spectra)
        for some in iter(lambda: list(islice(rest, BATCH_SPECTRA)), []):
            own = iter(some)
            for queries, found in self.run(batches_of(some), lambda *part: part):
                self._count_notes(queries, found, notes)
                yield from hits_by_query(islice(own, len(found.counts)), found, self.search)
        notes.warn()

    def _layout(self, options: SearchTableOptions, notes: Notes) -> Layout:
        fields, snapshot = names_in(options.fields), self.search.snapshot
        library = LibraryFields(snapshot, options.metadata, notes)
        if any(map(library.is_stored, fields)):
            require_search_sections(snapshot.index, "--fields")
        if options.per:
            library.check_group(options.per)
        fields = library.shown_fields(fields, options.per)
        return Layout(self.search, library, fields, names_in(options.query_fields), options.per)

    def table(self, batches: Iterable[Batch], options: SearchTableOptions, notes: Notes) -> Hits:
        layout, parts = self._layout(options, notes), []
        for queries, found in self.run(batches, lambda q, f: (q, _grouped(layout, options, f))):
            self._account_for(queries, found, options, notes)
            parts.append((queries, found))
        self.search.count_left_out(notes)
        notes.warn()
        return Hits._of(layout, parts, notes.lines())

    def write(self, inputs: Sequence[Input], out: BinaryIO, options: WriteSearchOptions) -> None:
        search, notes = self.search, Notes()
        layout = self._layout(options, notes)
        columns, keys = layout.columns, layout.keys
        writer = table_writer(out, options.format, columns, options.exact_text)
        is_fed = options.format == "jsonl"
        reader = Reader(options, notes, is_query=True, answers_at_once=is_fed, threads=self.threads)
        missing, page = {*keys, *layout.query_keys} - {"usi"}, None
        if options.report is not None:
            from mmindex.search.page import SearchReport

            page = SearchReport(layout)

        def render(chunk: HitColumns) -> Rendered:
            rendered = writer.render(chunk)
            missing.difference_update(chunk.met)
            return rendered

        def prepare(queries: Batch, found: Found) -> tuple[Batch, Found, Iterable[Rendered]]:
            """The text of very many hits is made bit by bit, as it is written."""
            found = _grouped(layout, options, found)
            texts = map(render, chunks_of(layout, queries, found, CHUNK_ROWS))
            return queries, found, list(texts) if len(found.hits) <= 4 * CHUNK_ROWS else texts

        # A program that feeds a pipe may wait for its answers, so then nothing is read ahead.
        read = (batch.expanded() for batch in reader.batches(inputs))
        is_stored = all(map(_is_on_disk, inputs))
        groups: Iterable[Iterable[Batch]] = [read] if is_stored else ([batch] for batch in read)
        total = 0
        for queries, found, texts in chain.from_iterable(self.run(g, prepare) for g in groups):
            for text in texts:
                writer.write(text)
            out.flush()
            self._account_for(queries, found, options, notes)
            total += len(found.hits)
            if page:
                page.add_found(queries, found)
        writer.finish()
        for name in sorted(missing) if total else ():
            if name in keys:
                notes.remark(f"no hit has the field {keys[name]!r}; `info` lists the fields")
            else:
                notes.remark(f"no query has the field {layout.query_keys[name]!r}")
        search.count_left_out(notes)
        if page and options.report is not None:
            how = f"by {options.score}, in {search.mode} mode at {tolerance_of(options.tolerance)}"
            path = search.snapshot.index.path
            question = question_of(options, index=path, spectra=inputs)
            with files.stream_to(options.report) as stream:
                page.page([f"Searched {os.path.basename(path)} {how}"]).asking(question).write(
                    stream
                )
        notes.warn()
