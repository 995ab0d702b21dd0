"""Streaming the results of many queries, in pieces that are made on all threads."""

import time
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import BinaryIO, NamedTuple

from mmindex.errors import UsageError
from mmindex.native import Array
from mmindex.parallel import ordered_map
from mmindex.query.candidates import Candidates
from mmindex.query.reconstruct import BucketTable, Query
from mmindex.query.text import JsonText, TsvText
from mmindex.spectra.spectrum import Spectrum, query_mz

FORMATS = ("json", "jsonl", "tsv")
_PIECE_POSTINGS = 1 << 16


class Piece(NamedTuple):
    """Part of one query's result as text."""

    text: list[Array]
    candidates: int
    seconds: float  # spent reconstructing
    ends_query: bool


def _piece(
    query: Query,
    blocks: tuple[int, int],
    text: Callable[[Candidates], Iterator[Array]],
    min_matches: int,
) -> Piece:
    start = time.perf_counter()
    found = query.piece(blocks).with_matches(min_matches)
    seconds = time.perf_counter() - start
    is_last = blocks[1] == len(query.table.blocks)
    return Piece(list(text(found)) if len(found) else [], len(found), seconds, is_last)


def pieces(
    table: BucketTable, spectra: Iterable[Spectrum], format: str, min_matches: int, threads: int
) -> Iterator[Piece]:
    """The results of these queries in order, with at least one piece for each."""

    def jobs() -> Iterator[Callable[[], Piece]]:
        for number, spectrum in enumerate(spectra):
            query = Query(table, query_mz(spectrum))
            if not len(query.mz) or not len(table.blocks):
                yield partial(Piece, [], 0, 0.0, True)
                continue
            position = number if spectrum.position is None else spectrum.position
            text = TsvText(query.mz, position) if format == "tsv" else JsonText(query.mz)
            for blocks in query.ranges(_PIECE_POSTINGS):
                yield partial(_piece, query, blocks, text, min_matches)

    return ordered_map(lambda job: job(), jobs(), threads)


class ResultWriter:
    """Joins pieces into one document. With `single`, JSON is one candidate list and not a list."""

    def __init__(self, out: BinaryIO, format: str) -> None:
        if format not in FORMATS:
            raise UsageError(f"unknown format {format!r}; choose from {', '.join(FORMATS)}")
        self._out = out
        self._format = format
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
                has_spare_comma = self._format != "tsv" and not self._has_candidates
                self._out.write(text[int(has_spare_comma) :].data)
                self._has_candidates = True
            self.candidates += piece.candidates
            self.seconds += piece.seconds
            if piece.ends_query:
                self._out.write(b"" if self._format == "tsv" else b"]" if self._nested else b"]\n")
                self._in_query = False
                self.queries += 1
                self._out.flush()

    def _opening(self) -> bytes:
        if self._format == "tsv":
            return b"" if self.queries else TsvText.HEADER
        if self._nested:
            return b",\n[" if self.queries else b"[["
        return b"["

    def finish(self) -> None:
        if self._nested:
            self._out.write(b"]\n" if self.queries else b"[]\n")
        elif self._format == "tsv" and not self.queries:
            self._out.write(TsvText.HEADER)
