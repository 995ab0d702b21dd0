"""Cutting lines into cells, as people and spreadsheets write them, and finding the delimiter.

What shows the delimiter depends on the table: its numbers, its known headings, or else the
regularity of its lines. Where the evidence is equal, the first delimiter tried wins.
"""

import re
from collections import Counter

_DELIMITERS = "\t;,|"
_LINES_SURVEYED = 50
_DIGITS = r"(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][-+]?\d+)?"
_GROUPED = r"\d{1,3}(?:([,.' \xa0\u202f’])\d{3})(?:\1\d{3})*(?:[.,]\d+)?"
# A spreadsheet's errors, such as #N/A and #DIV/0!, start like comments but stand for values.
_COMMENT = r'[ \t"]*(?://|```|#(?![A-Z]+(?:/[A0]|[!?])|NV\b|#{3,}"?[\t,;]))'


def is_number(cell: str) -> bool:
    """Whether a cell is a number in some country's spelling."""
    return bool(re.fullmatch(rf"[-+−]?(?:{_DIGITS}|{_GROUPED})(?: ?%)?", cell))


def _split_quoted(line: str, delimiter: str) -> list[str]:
    import csv

    if len(line) >= csv.field_size_limit():
        return line.split(delimiter)
    return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))


def split(line: str, delimiter: str | None) -> list[str]:
    """The cells of a line, without quotes, padding or empty cells at the end."""
    if delimiter is None:
        cells = [cell.strip("\"'") for cell in line.split()]
    elif '"' in line and "\0" not in line:
        cells = _split_quoted(line, delimiter)
    else:
        cells = line.split(delimiter)
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def is_blank(line: str) -> bool:
    """Whether a line is a comment or has only empty cells."""
    return not line.strip(_DELIMITERS + ' "') or bool(re.match(_COMMENT, line))


def delimiter_of_numbers(lines: list[str]) -> str | None:
    """The delimiter that parts most of these lines into numbers. None is any white space.

    A comma comes last, so that "100,5 20,3" has decimal commas.
    """

    def rows_of_numbers(delimiter: str | None) -> tuple[int, int]:
        numbers = [sum(map(is_number, split(line, delimiter))) for line in lines]
        return sum(count >= 2 for count in numbers), sum(count >= 1 for count in numbers)

    return max((*_DELIMITERS.replace(",", ""), None, ","), key=rows_of_numbers)


def look_like_table(lines: list[str]) -> bool:
    """Whether the first two lines have equally many cells, and more than one."""
    return len(lines) > 1 and any(
        lines[0].count(delimiter) == lines[1].count(delimiter) > 0 for delimiter in _DELIMITERS
    )


def split_at_any_delimiter(line: str) -> list[str]:
    """For seeking known headings before the delimiter is known."""
    return re.split(f"[{_DELIMITERS}]", line)


def delimiter_of_headings(line: str) -> str:
    """The commonest one in a line of headings. A comma goes before a semicolon here."""
    return max("\t," + _DELIMITERS, key=line.count)


def delimiter_of_text(text: str) -> str:
    """The one that most of the first lines have equally often, outside quotes if any is there."""
    start = "\n".join(text.split("\n", _LINES_SURVEYED)[:_LINES_SURVEYED])
    # Tabs are left in, because between stray quotes they still separate cells.
    without_quoted = re.sub(r'"[^"\t]*"', "", start)

    def agreeing_lines(lines: str, delimiter: str) -> int:
        counts = Counter(line.count(delimiter) for line in lines.split("\n") if delimiter in line)
        return max(counts.values(), default=0)

    def regularity(delimiter: str) -> tuple[int, int]:
        outside_quotes = agreeing_lines(without_quoted, delimiter)
        return outside_quotes, 0 if outside_quotes else agreeing_lines(start, delimiter)

    return max(_DELIMITERS, key=regularity)
