"""Rows as Parquet, with their types. Unknown cells are null."""

import io
import json
import pickle
import tempfile
from collections.abc import Sequence
from importlib import import_module
from typing import IO, Any, BinaryIO

import numpy as np

from mmindex import __version__, files
from mmindex.errors import import_for_format
from mmindex.native import Array
from mmindex.tables.columns import Cells, Chunk, Coded, Column, Texts
from mmindex.tables.delimited import plain

pyarrow = import_for_format("parquet")

GROUP_ROWS = 1 << 17
_GROUP_BYTES = 64 << 20
_TYPES = {
    int: pyarrow.int64(),
    float: pyarrow.float64(),
    bool: pyarrow.bool_(),
    str: pyarrow.string(),
}

Arrow = Any  # a column of pyarrow


def _strings(values: Sequence[Any]) -> Arrow:
    """A file's name may have bytes that are not UTF-8. They are spelt out."""
    texts = [
        None if one is None else plain(one).encode(errors="backslashreplace") for one in values
    ]
    return pyarrow.array(texts, pyarrow.string())


def _of_texts(cells: Texts) -> Arrow:
    lengths = np.maximum(cells.lengths, 0)
    offsets = np.concatenate([[0], lengths.cumsum()]).astype(np.int64)
    data = cells.data[np.repeat(cells.starts - offsets[:-1], lengths) + np.arange(offsets[-1])]
    is_known = np.packbits(cells.lengths >= 0, bitorder="little")
    buffers = [*map(pyarrow.py_buffer, (is_known, offsets, data))]
    try:
        raw = pyarrow.Array.from_buffers(pyarrow.large_binary(), len(lengths), buffers)
        return raw.cast(pyarrow.string())
    except pyarrow.ArrowInvalid:  # some text is not UTF-8
        return _strings(cells.tolist())


def _of_numbers(column: Column, values: Array) -> Arrow:
    is_unknown = values != values if column.unknown is None else values == column.unknown
    is_known = np.packbits(~is_unknown, bitorder="little")
    buffers = [*map(pyarrow.py_buffer, (is_known, np.ascontiguousarray(values)))]
    own = pyarrow.Array.from_buffers(pyarrow.from_numpy_dtype(values.dtype), len(values), buffers)
    return own if own.type == _TYPES.get(column.kind, own.type) else own.cast(_TYPES[column.kind])


def _of_objects(column: Column, values: Sequence[Any]) -> Arrow:
    if column.kind is str:
        return _strings(values)
    known = [None if one != one or one == column.unknown else one for one in values]
    if column.kind in _TYPES:
        return pyarrow.array(known, _TYPES[column.kind])
    try:
        return pyarrow.array(known)
    except (pyarrow.ArrowException, OverflowError, UnicodeError):  # no one type holds them all
        return _strings(known)


def _as_arrow(column: Column, cells: Cells) -> Arrow:
    if isinstance(cells, Texts):
        return _of_texts(cells)
    if isinstance(cells, Coded):
        return _of_objects(column, cells.values).take(cells.codes)
    if cells.dtype.kind in "iuf":
        return _of_numbers(column, cells)
    return _of_objects(column, cells.tolist())


def _common_type(types: set[Any]) -> Any:
    known = types - {pyarrow.null()}
    if len(known) == 1:
        return known.pop()
    if known and all(pyarrow.types.is_integer(t) or pyarrow.types.is_floating(t) for t in known):
        return pyarrow.float64()
    return pyarrow.string() if known else pyarrow.null()


def _converted(cells: Arrow, type: Any) -> Arrow:
    if cells.type == type:
        return cells
    return _strings(cells.to_pylist()) if type == pyarrow.string() else cells.cast(type)


class ParquetWriter:
    """Chunks are rendered on any thread, and written in order on one.

    A file states its types before its rows. The type of a column of objects is that of its
    values, such as whole numbers unless some cell is text. So a table with such a column waits in
    a temporary file until its last row is known.
    """

    def __init__(self, out: BinaryIO, columns: Sequence[Column]) -> None:
        self._out, self._columns = out, columns
        self._types = [{_TYPES.get(column.kind, pyarrow.null())} for column in columns]
        self._must_wait = any(column.kind not in _TYPES for column in columns)
        self._waiting: IO[bytes] | None = None
        self._held: list[Any] = []
        self._held_rows = self._held_bytes = 0
        # pyarrow ends a file even when its job fails. It writes here, so that only a job that
        # succeeds passes the end on, and a part of a table never looks like the whole.
        self._buffer = io.BytesIO()
        self._writer: Any = None

    def render(self, chunk: Chunk) -> list[Arrow]:
        return [_as_arrow(column, chunk(column)) for column in self._columns]

    def write(self, rendered: list[Arrow]) -> None:
        if not self._must_wait:
            self._hold(rendered)
            return
        for types, cells in zip(self._types, rendered):
            types.add(cells.type)
        with files.writing("a temporary file"):
            self._waiting = self._waiting or tempfile.TemporaryFile()  # noqa: SIM115
            pickle.dump(rendered, self._waiting)

    def _begun(self) -> Any:
        if self._writer is None:
            fields = [
                pyarrow.field(name, _common_type(types), metadata={"description": column.meaning})
                for column, types in zip(self._columns, self._types)
                for name in _strings([column.name]).to_pylist()
            ]
            meanings = {column.name: column.meaning for column in self._columns}
            about = {"mmindex.version": __version__, "mmindex.columns": json.dumps(meanings)}
            parquet = import_module("pyarrow.parquet")
            self._writer = parquet.ParquetWriter(self._buffer, pyarrow.schema(fields, about))
        return self._writer

    def _hold(self, rendered: list[Arrow]) -> None:
        schema = self._begun().schema
        arrays = [*map(_converted, rendered, schema.types)]
        batch = pyarrow.RecordBatch.from_arrays(arrays, schema=schema)
        self._held.append(batch)
        self._held_rows += batch.num_rows
        self._held_bytes += batch.nbytes
        if self._held_rows >= GROUP_ROWS or self._held_bytes >= _GROUP_BYTES:
            self._write_held()

    def _write_held(self) -> None:
        if self._held_rows:
            self._writer.write_table(pyarrow.Table.from_batches(self._held))
            self._pass_on()
        self._held, self._held_rows, self._held_bytes = [], 0, 0

    def _pass_on(self) -> None:
        self._out.write(self._buffer.getvalue())
        self._buffer.seek(0)
        self._buffer.truncate()

    def finish(self) -> None:
        if self._waiting:
            with self._waiting as waiting:
                end = waiting.tell()
                waiting.seek(0)
                while waiting.tell() < end:
                    self._hold(pickle.load(waiting))
        self._write_held()
        self._begun().close()
        self._pass_on()
