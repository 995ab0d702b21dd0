"""A line of pin or mzTab."""

from collections.abc import Iterable

from mmindex.errors import printable


def line_of(cells: Iterable[object]) -> str:
    return "\t".join(printable(str(cell)) for cell in cells) + "\n"
