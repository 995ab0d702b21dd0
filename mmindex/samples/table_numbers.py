"""Numbers in users' tables, whose points and commas mean what the rest of the table shows."""

import re
from collections.abc import Iterable

_MINUS = "\u2212"
_OTHER_MARK = {".": ",", ",": "."}
_SPACES = re.compile(r"[ '\u00a0\u2019\u202f]")
_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}").fullmatch


def _spelling(decimal: str, thousands: str) -> re.Pattern[str]:
    """A number keeps to one separator of thousands. India's groups have two digits."""
    grouped = rf"[1-9]\d{{0,2}}(?P<gap>{thousands})(?:\d{{2,3}}(?P=gap))*\d{{3}}"
    return re.compile(
        rf"[-+]?(?:(?:\d+|{grouped})(?:{decimal}\d*)?|{decimal}\d+)(?:[eE][-+]?0?\d{{1,2}})?"
    )


_SPELLINGS = {
    mark: _spelling(re.escape(mark), f"(?:{re.escape(other)}|{_SPACES.pattern})")
    for mark, other in _OTHER_MARK.items()
}


def _readings(cell: str) -> dict[str, float]:
    """The cell's value under each decimal mark that it allows."""
    cell = cell.replace(_MINUS, "-")
    return {
        mark: float(_SPACES.sub("", cell).replace(_OTHER_MARK[mark], "").replace(mark, "."))
        for mark, spelling in _SPELLINGS.items()
        if spelling.fullmatch(cell)
    }


def is_number(cell: str) -> bool:
    return bool(_readings(cell))


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """Those that some cell proves: 80.5 and 1,234,567 prove the point, and 12,345 nothing."""
    marks: set[str] = set()
    for cell in cells:
        may_tell_more = "." not in marks or "," in cell or cell.count(".") > 1
        if may_tell_more and not cell.isdigit() and len(readings := _readings(cell)) == 1:
            marks.update(readings)
    return marks


def value_of(cell: str, marks: set[str]) -> float:
    """Raises a ValueError that says why, unless the cell is one number in a table with `marks`."""
    if "," not in marks and cell.isascii() and cell.replace(".", "", 1).isdigit():
        return float(cell)
    if not (readings := _readings(cell)):
        raise ValueError("is not a number")
    if not _EITHER_WAY(cell.replace(_MINUS, "-")):
        return next(iter(readings.values()))
    if len(marks) != 1:
        low, high = sorted(readings.values(), key=abs)
        raise ValueError(
            f"may be {low:g} or {high:g}; save the table with decimal points and without "
            "separators of thousands"
        )
    return readings[next(iter(marks))]
