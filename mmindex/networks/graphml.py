"""Writing tables of nodes and edges as GraphML."""

import re
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, BinaryIO

from mmindex.networks.counts import CountedFrame, counts_in, without_counts
from mmindex.tables.columns import Column
from mmindex.tables.table import Table, declared_columns, value_lists

_TYPES = {int: "int", float: "double", bool: "boolean"}
_TEXT = "string"
# Some readers, such as networkx, do not give a node the default of a key. So zeros are left out
# only where there are more columns of counts than this.
_MOST_FULL_COUNTS = 100
_ENTITIES = {ord(letter): f"&#{ord(letter)};" for letter in '&<>"\t\n\r'}
_NOT_XML = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def _escaped(text: str) -> str:
    return _NOT_XML.sub("\ufffd", text.translate(_ENTITIES))


def _counts(nodes: CountedFrame, start: int, stop: int) -> list[str]:
    """For some nodes, the data of their counts that are not 0."""
    cells: list[list[str]] = [[] for _ in range(start, stop)]
    for row, column, value in counts_in(nodes, start, stop):
        cells[row].append(f'<data key="n{column - 1}">{value!r}</data>')
    return [*map("".join, cells)]


def _elements(
    table: Table[Any],
    start: str,
    ends: int,
    tag: str,
    more: Callable[[int, int], list[str]] | None = None,
) -> Iterator[str]:
    """The first `ends` columns fill the start tag, and the rest are data, as is `more` of rows."""

    def data(number: int, column: Column, values: list[Any]) -> list[str]:
        key, spell = f'<data key="{tag[0]}{number}">', repr if column.kind in _TYPES else _escaped
        return ["" if one is None else f"{key}{spell(one)}</data>" for one in values]

    columns, done = declared_columns(table), 0
    for values in value_lists(table):
        cells = [data(at, c, own) for at, (c, own) in enumerate(zip(columns[ends:], values[ends:]))]
        if more:
            cells.append(more(done, done + len(values[0])))
        done += len(values[0])
        rows = zip(map(start.format, *values[:ends]), *cells)
        yield "".join(f"{''.join(row)}</{tag}>\n" for row in rows)


def _key(tag: str, number: int, column: Column, is_sparse: bool) -> str:
    end = "><default>0.0</default></key>" if is_sparse else "/>"
    return (
        f'<key id="{tag[0]}{number}" for="{tag}" attr.name="{_escaped(column.name)}" '
        f'attr.type="{_TYPES.get(column.kind, _TEXT)}"{end}'
    )


def write_graphml(nodes: Table[Any], edges: Table[Any], out: BinaryIO) -> None:
    full, counts = nodes, None
    if isinstance(nodes, CountedFrame):
        plain = without_counts(nodes)
        if len(nodes.columns) - len(plain.columns) > _MOST_FULL_COUNTS:
            full, counts = plain, partial(_counts, nodes)
    head = [
        '<?xml version="1.0" encoding="UTF-8"?>',
        '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">',
    ]
    first_sparse = len(full.columns) - 1
    for number, column in enumerate(declared_columns(nodes)[1:]):
        head.append(_key("node", number, column, number >= first_sparse))
    for number, column in enumerate(declared_columns(edges)[2:]):
        head.append(_key("edge", number, column, False))
    out.write("\n".join([*head, '<graph edgedefault="undirected">', ""]).encode())
    out.writelines(map(str.encode, _elements(full, '<node id="{}">', 1, "node", counts)))
    out.writelines(map(str.encode, _elements(edges, '<edge source="{}" target="{}">', 2, "edge")))
    out.write(b"</graph>\n</graphml>\n")
