"""Writing tables of nodes and edges as GraphML."""

import re
from collections.abc import Iterator
from typing import Any, BinaryIO

from mmindex.tables.columns import Column
from mmindex.tables.table import Table, declared_columns, value_lists

_TYPES = {int: "int", float: "double", bool: "boolean"}
_TEXT = "string"
_ENTITIES = {ord(letter): f"&#{ord(letter)};" for letter in '&<>"\t\n\r'}
_NOT_XML = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def _escaped(text: str) -> str:
    return _NOT_XML.sub("\ufffd", text.translate(_ENTITIES))


def _elements(table: Table[Any], start: str, ends: int, tag: str) -> Iterator[str]:
    """The first `ends` columns fill the start tag, and the rest are data."""

    def data(number: int, column: Column, values: list[Any]) -> list[str]:
        key, spell = f'<data key="{tag[0]}{number}">', repr if column.kind in _TYPES else _escaped
        return ["" if one is None else f"{key}{spell(one)}</data>" for one in values]

    columns = declared_columns(table)
    for values in value_lists(table):
        cells = (data(at, c, own) for at, (c, own) in enumerate(zip(columns[ends:], values[ends:])))
        rows = zip(map(start.format, *values[:ends]), *cells)
        yield "".join(f"{''.join(row)}</{tag}>\n" for row in rows)


def write_graphml(nodes: Table[Any], edges: Table[Any], out: BinaryIO) -> None:
    head = [
        '<?xml version="1.0" encoding="UTF-8"?>',
        '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">',
    ]
    for tag, columns in (
        ("node", declared_columns(nodes)[1:]),
        ("edge", declared_columns(edges)[2:]),
    ):
        head += [
            f'<key id="{tag[0]}{number}" for="{tag}" attr.name="{_escaped(column.name)}" '
            f'attr.type="{_TYPES.get(column.kind, _TEXT)}"/>'
            for number, column in enumerate(columns)
        ]
    out.write("\n".join([*head, '<graph edgedefault="undirected">', ""]).encode())
    out.writelines(map(str.encode, _elements(nodes, '<node id="{}">', 1, "node")))
    out.writelines(map(str.encode, _elements(edges, '<edge source="{}" target="{}">', 2, "edge")))
    out.write(b"</graph>\n</graphml>\n")
