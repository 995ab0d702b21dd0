"""Rows as TSV, CSV, JSON or JSON Lines. Text stays text in each of them.

Python says what stands between the cells and escapes the few that need it, and C joins them.
"""

import functools
import json
import re
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from mmindex.errors import printable
from mmindex.native import Array, address, ffi, lib, pointer
from mmindex.tables.columns import Cells, Chunk, Coded, Column, Texts

_FORMULA_STARTS = ("=", "+", "-", "@")
_NUMBER = re.compile(r"[-+](?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
_NEVER_UNKNOWN = -(1 << 63)
_FEW_CELLS = 32  # up to this many, escaping each cell is faster than packing them for C


def plain(cell: object) -> str:
    if isinstance(cell, bool):
        return "true" if cell else "false"
    if isinstance(cell, tuple):
        return ",".join(map(str, cell))
    return "" if cell is None else str(cell)


def _spreadsheet_cell(delimiter: str, exact_text: bool, cell: object) -> str:
    """One line. A spreadsheet would run a formula, and a reader would run on after a quote."""
    text = printable(plain(cell))
    if not exact_text and text.startswith(_FORMULA_STARTS) and not _NUMBER.fullmatch(text):
        text = "'" + text
    # Where commas are decimal marks, a spreadsheet cuts a CSV file at semicolons.
    is_quoted = text.startswith('"') if delimiter == "\t" else re.search('[",;]', text)
    return '"' + text.replace('"', '""') + '"' if is_quoted else text


@functools.cache
def _special_bytes(anywhere: bytes, at_start: bytes) -> Array:
    special = np.ones(256, np.uint8)
    special[32:127] = 0
    special[[*at_start]], special[[*anywhere]] = 2, 1
    return special


def _packed(texts: Iterable[str]) -> tuple[Array, Array, Array]:
    """Bytes that hold the texts, and the address and length of each."""
    encoded = [text.encode() for text in texts]
    data = np.frombuffer(b"".join(encoded) or b" ", np.uint8)
    lengths = np.fromiter(map(len, encoded), np.int64, len(encoded))
    return data, lengths.cumsum() - lengths + address(data), lengths


def _as_texts(cells: Coded) -> Texts | Coded:
    """ASCII texts as bytes, so that C finds the few to escape. Other cells stay as they are."""
    if not {*map(type, cells.values)} <= {str, type(None)}:
        return cells
    joined = "".join(filter(None, cells.values))
    if not joined.isascii():
        return cells
    lengths = np.array([-1 if text is None else len(text) for text in cells.values], np.int64)
    sizes = lengths.clip(0)
    data = np.frombuffer(joined.encode() or b" ", np.uint8)
    return Texts(data, sizes.cumsum() - sizes, lengths).take(cells.codes)


class Delimited:
    """One format for some columns. Threads may render chunks at once."""

    def __init__(self, format: str, columns: Sequence[Column], exact_text: bool) -> None:
        self._columns, self._is_json = columns, format.startswith("json")
        self._spell: Callable[[Any], str]
        if self._is_json:
            self._spell, self._special = json.dumps, _special_bytes(b'"\\', b"")
            keys = [f"{json.dumps(column.name)}: " for column in columns]
            row_start = ",\n{" if format == "json" else "{"
            before = [row_start + keys[0], *(f", {k}" for k in keys[1:])]
            self.header, self._row_end = b"", b"}\n" if format == "jsonl" else b"}"
        else:
            delimiter = "\t" if format == "tsv" else ","
            self._spell = functools.partial(_spreadsheet_cell, delimiter, exact_text)
            starts = '"' + "".join(_FORMULA_STARTS)
            self._special = _special_bytes(b'",;' if format == "csv" else b"", starts.encode())
            before = ["", *[delimiter] * (len(columns) - 1)]
            names = delimiter.join(self._spell(column.name) for column in columns)
            self.header, self._row_end = f"{names}\n".encode(), b"\n"
        self._before = [ffi.new("char[]", text.encode()) for text in before]

    def _texts(self, cells: Texts) -> tuple[Array, Array, Array]:
        addresses, lengths = cells.starts + address(cells.data), cells.lengths
        special = np.empty(len(lengths), np.int64)
        texts = pointer(addresses.view(np.uint64)), pointer(lengths), len(lengths)
        special = special[: lib.mm_find_special(*texts, pointer(self._special), pointer(special))]
        if not len(special):
            return cells.data, addresses, lengths
        _, firsts, which = np.unique(addresses[special], return_index=True, return_inverse=True)
        inside = slice(1, -1) if self._is_json else slice(None)  # C adds JSON's quotes
        spelt = (self._spell(text)[inside] for text in cells.take(special[firsts]).tolist())
        data, own_addresses, own_lengths = _packed(spelt)
        lengths = lengths.copy()
        addresses[special], lengths[special] = own_addresses[which], own_lengths[which]
        return data, addresses, lengths

    def _describe(self, column: Column, cells: Cells, struct: Any) -> tuple[int, int, object]:
        """Fill an mm_column. Returns its rows, the most bytes that they take, and its arrays."""
        if isinstance(cells, np.ndarray) and cells.dtype == bool:
            cells = Coded((False, True), cells.view(np.uint8))
        if isinstance(cells, np.ndarray):
            is_float = cells.dtype.kind == "f"
            values = np.ascontiguousarray(cells, np.float64 if is_float else np.int64)
            struct.kind = lib.MM_DECIMAL if is_float else lib.MM_WHOLE
            struct.values = pointer(values)
            struct.unknown = _NEVER_UNKNOWN if column.unknown is None else column.unknown
            return len(values), lib.MM_NUMBER_BYTES * len(values), values
        if isinstance(cells, Coded) and len(cells.values) == len(cells.codes) > _FEW_CELLS:
            cells = _as_texts(cells)
        if isinstance(cells, Texts):
            data, addresses, lengths = self._texts(cells)
            struct.quote = b'"' if self._is_json else b"\0"
        else:
            data, addresses, lengths = _packed(map(self._spell, cells.values))
            addresses, lengths = addresses[cells.codes], lengths[cells.codes]
        struct.kind = lib.MM_TEXT
        struct.values = pointer(addresses)
        struct.lengths = pointer(lengths)
        return (
            len(lengths),
            int(lengths.sum()) + 5 * len(lengths),
            (cells, data, addresses, lengths),
        )

    def render(self, chunk: Chunk) -> memoryview:
        structs = ffi.new("mm_column[]", [{"before": before} for before in self._before])
        described = [
            self._describe(column, chunk(column), structs + at)
            for at, column in enumerate(self._columns)
        ]
        rows, between = described[0][0], sum(map(len, self._before)) + len(self._row_end)
        out = np.empty(sum(size for _, size, _ in described) + rows * between, np.uint8)
        marks = b"null" if self._is_json else b"", self._row_end
        return out[: lib.mm_write_rows(structs, len(structs), rows, *marks, pointer(out))].data
