"""Streaming the results of many queries, in pieces that are made on all threads."""

import time
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import BinaryIO, NamedTuple

from mmindex.native import Array
from mmindex.parallel import ordered_map
from mmindex.query.reconstruct import BucketTable, Query
from mmindex.query.text import COLUMNS, as_columns, as_json, as_rows
from mmindex.spectra.spectrum import Spectrum, query_mz

_DELIMITERS = {"tsv": b"\t", "csv": b","}
_PIECE_POSTINGS = 1 << 16


class Piece(NamedTuple):
    """Part of one query's result as text, or for Parquet as numbers."""

    text: list[Array]
    candidates: int
    seconds: float  # spent reconstructing
    ends_query: bool


def piece_jobs(
    table: BucketTable,
    spectrum: Spectrum,
    format: str,
    min_matches: int,
    within: tuple[int, int] | None = None,
) -> Iterator[Callable[[], Piece]]:
    """Functions that make the pieces of one query's result: at least one."""
    query = Query(table, query_mz(spectrum), min_matches)
    within = within or (0, len(table.blocks))
    if not len(query.mz) or not len(table.blocks):
        yield partial(Piece, [], 0, 0.0, True)
        return
    delimiter, position = _DELIMITERS.get(format), spectrum.position or 0
    text = partial(as_rows, query=position, delimiter=delimiter) if delimiter else as_json
    if format == "parquet":
        text = partial(as_columns, query=position)

    def piece(blocks: tuple[int, int]) -> Piece:
        start = time.perf_counter()
        found = query.piece(blocks)
        seconds = time.perf_counter() - start
        is_last = blocks[1] == within[1]
        return Piece([text(found)] if len(found) else [], len(found), seconds, is_last)

    for blocks in query.ranges(_PIECE_POSTINGS, within):
        yield partial(piece, blocks)


def pieces(
    table: BucketTable, spectra: Iterable[Spectrum], format: str, min_matches: int, threads: int
) -> Iterator[Piece]:
    """The results of these queries in order."""
    jobs = (job for one in spectra for job in piece_jobs(table, one, format, min_matches))
    return ordered_map(lambda job: job(), jobs, threads)


class ResultWriter:
    """Joins pieces into one document. With `single`, JSON is one candidate list and not a list."""

    def __init__(self, out: BinaryIO, format: str) -> None:
        self._out = out
        self._format = format
        delimiter = _DELIMITERS.get(format)
        self._header = delimiter and delimiter.join(COLUMNS) + b"\n"
        self.single = False
        self._in_query = self._has_candidates = False
        self.queries = self.candidates = 0
        self.seconds = 0.0

    @property
    def _nested(self) -> bool:
        return self._format == "json" and not self.single

    def write(self, pieces: Iterable[Piece]) -> None:
        """Write whole queries' pieces, and flush."""
        for piece in pieces:
            if not self._in_query:
                self._out.write(self._opening())
                self._in_query, self._has_candidates = True, False
            for text in piece.text:
                has_spare_comma = not self._header and not self._has_candidates
                self._out.write(text[int(has_spare_comma) :].data)
                self._has_candidates = True
            self.candidates += piece.candidates
            self.seconds += piece.seconds
            if piece.ends_query:
                self._out.write(b"" if self._header else b"]" if self._nested else b"]\n")
                self._in_query = False
                self.queries += 1
                self._out.flush()

    def _opening(self) -> bytes:
        if self._header:
            return b"" if self.queries else self._header
        if self._nested:
            return b",\n[" if self.queries else b"[["
        return b"["

    def finish(self) -> None:
        if self._nested:
            self._out.write(b"]\n" if self.queries else b"[]\n")
        elif self._header and not self.queries:
            self._out.write(self._header)


def result_writer(out: BinaryIO, format: str) -> ResultWriter:
    if format == "parquet":
        from mmindex.query.parquet import ParquetResultWriter  # here, since it loads pyarrow

        return ParquetResultWriter(out)
    return ResultWriter(out, format)
