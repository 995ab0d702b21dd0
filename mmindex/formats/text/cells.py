"""Tables of numbers as people and spreadsheets write them."""

import csv
import re

_DIGITS = r"(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][-+]?\d+)?"
_GROUPED = r"\d{1,3}(?:([,.' \xa0\u202f’])\d{3})(?:\1\d{3})*(?:[.,]\d+)?"
# A spreadsheet's errors, such as #N/A and #DIV/0!, start like comments but stand for values.
_COMMENT = r'[ \t"]*(?://|```|#(?![A-Z]+(?:/[A0]|[!?])|NV\b|#{3,}"?[\t,;]))'


def is_number(cell: str) -> bool:
    """Whether a cell is a number in some country's spelling."""
    return bool(re.fullmatch(rf"[-+−]?(?:{_DIGITS}|{_GROUPED})(?: ?%)?", cell))


def split(line: str, delimiter: str | None) -> list[str]:
    """The cells of a line, without quotes, padding or empty cells at the end."""
    if delimiter is None:
        cells = [cell.strip("\"'") for cell in line.split()]
    elif '"' in line and len(line) < csv.field_size_limit() and "\0" not in line:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    else:
        cells = line.split(delimiter)
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def is_blank(line: str) -> bool:
    """Whether a line is a comment or has only empty cells."""
    return not line.strip(' \t,;|"') or bool(re.match(_COMMENT, line))


def find_delimiter(lines: list[str]) -> str | None:
    """The delimiter that parts most of these lines into numbers. None is any white space.

    A comma comes last, so that "100,5 20,3" has decimal commas.
    """

    def rows_of_numbers(delimiter: str | None) -> tuple[int, int]:
        numbers = [sum(map(is_number, split(line, delimiter))) for line in lines]
        return sum(count >= 2 for count in numbers), sum(count >= 1 for count in numbers)

    return max(("\t", ";", "|", None, ","), key=rows_of_numbers)
