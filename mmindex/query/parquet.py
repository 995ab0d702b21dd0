"""The results of many queries as one Parquet table, with a row for each peak."""

from collections.abc import Iterable
from typing import BinaryIO

from mmindex.query.output import Piece, ResultWriter
from mmindex.tables.columns import Column
from mmindex.tables.parquet import ParquetWriter

COLUMNS = (
    Column("query", int, "The query's place in its file, from 0"),
    Column("sid", int, "The candidate's number in the index"),
    Column("mz", int, "The query's quantised m/z"),
    Column("intensity", int, "The candidate's quantised intensity"),
)


class ParquetResultWriter(ResultWriter):
    """Joins the pieces that `text.as_columns` made."""

    def __init__(self, out: BinaryIO) -> None:
        super().__init__(out, "parquet")
        self._table = ParquetWriter(out, COLUMNS)

    def write(self, pieces: Iterable[Piece]) -> None:
        for piece in pieces:
            for numbers in piece.text:
                self._table.write(self._table.render(dict(zip(COLUMNS, numbers)).__getitem__))
            self.candidates += piece.candidates
            self.seconds += piece.seconds
            self.queries += piece.ends_query

    def finish(self) -> None:
        self._table.finish()
