"""Peaks that are written as pairs and not as columns, as people paste them from papers and sites.

Examples are `100.1 20, 110.2 30`, `100.1:20 110.2:30`, `(100.1, 20) (110.2, 30)` and `100.1 (20)`.
One mark stands within every pair, and another one between the pairs.
"""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from mmindex.formats.text import cells

Line = tuple[int, str]  # its number and its text

_WITH_POINT = re.compile(r"((?:\d+(?:\.\d+)?|\.\d+)(?:[eE][-+]?\d+)?) ?%?")
_WITH_COMMA = re.compile(r"(\d+(?:,\d+)?(?:[eE][-+]?\d+)?) ?%?")
_MARKS = re.compile(r"""[\s,;:|()\[\]{}"']*""")
_WITHIN_PAIR = ("", ",", ";", ":", "|", "(")  # white space is taken out of a mark
_HEADING = re.compile(
    r"(?i)\W*(?:m\W?z|mass)\W+(?:rel\w*\W+)?(?:int|abund)[a-z]*[^\w(\[]*(?:\(%\))?"
)
# A table could read "138 999" and "138.066,999" as numbers, but no m/z is so large.
_TOO_LARGE = re.compile(r"\d{2,3}(?: \d{3}|\.\d{3},)")
# In "138.1 999,195.1 420", an intensity and the next m/z look like one number.
_RUN_TOGETHER = re.compile(r"\d{1,3}[ ,]\d{3}\.\d+")


class Ambiguous(Exception):
    """The numbers can be read in more than one way. The argument is their line."""


class Pairs(NamedTuple):
    mz: list[str]
    intensity: list[str]
    lines: list[int]


def _rises(numbers: Sequence[str]) -> bool:
    values = [float(number.replace(",", ".")) for number in numbers]
    return all(first < second for first, second in pairwise(values))


def _is_table(lines: Sequence[Line]) -> bool:
    """Whether the text starts with two or three columns of numbers."""
    texts = [text for _, text in lines[:100]]
    delimiter = cells.delimiter_of_numbers(texts)
    rows = [cells.split(text, delimiter) for text in texts]
    if not all(len(row) in (2, 3) and all(map(cells.is_number, row)) for row in rows):
        return False
    first = rows[0]
    if len(rows) == 1 and len(first) == 3:
        if _RUN_TOGETHER.fullmatch(first[1]):
            return False
        if all(re.fullmatch(r"\d+[.,]\d+", cell) for cell in first) and _rises(first):
            raise Ambiguous(lines[0][0])  # three m/z, three pairs, or one peak
    return not _TOO_LARGE.match(first[0])


def _alternates(numbers: Sequence[str]) -> bool:
    """Whether numbers with the same mark between all of them are m/z and intensity in turn.

    They could also be m/z alone, or all the m/z and then all the intensities.
    """
    has_fraction = [not number.isdigit() for number in numbers]
    if all(has_fraction[::2]) and not any(has_fraction[1::2]):
        return True
    if all("," in number for number in numbers):  # each may be a pair of its own
        return False
    are_alike = all(has_fraction[::2]) or (not any(has_fraction) and len(numbers) > 4)
    return are_alike and _rises(numbers[::2]) and not _rises(numbers[: len(numbers) // 2])


def _pairs(lines: Sequence[Line], number: re.Pattern[str]) -> Pairs | None:
    pairs, within, between = Pairs([], [], []), set[str](), set[str]()
    for line, text in lines:
        parts = number.split(text.removesuffix("."))
        marks, numbers = parts[::2], parts[1::2]
        if not numbers or len(numbers) % 2 or not all(map(_MARKS.fullmatch, marks)):
            return None
        marks = [re.sub(r"""[\s"']""", "", mark) for mark in marks[1:-1]]
        within.update(marks[::2])
        between.update(marks[1::2])
        pairs.mz.extend(numbers[::2])
        pairs.intensity.extend(numbers[1::2])
        pairs.lines.extend([line] * (len(numbers) // 2))
    if len(within) > 1 or len(between) > 1 or not within.issubset(_WITHIN_PAIR):
        return None
    if within == between:
        if len(lines) > 1:
            return None  # a table of many columns
        if not _alternates(numbers):
            raise Ambiguous(line)
    is_whole = [text.isdigit() for text in numbers]
    if len(lines) == 1 and is_whole == [False, False, True, True]:  # two m/z, then two intensities?
        raise Ambiguous(line)
    return pairs


def read_pairs(lines: Sequence[Line]) -> Pairs | None:
    """The peaks of these lines, or None if they are a table or anything else."""
    if lines and (heading := _HEADING.match(lines[0][1])):
        rest = lines[0][1][heading.end() :].strip()
        lines = [(lines[0][0], rest), *lines[1:]] if rest else lines[1:]
    lines = [(line, text.strip()) for line, text in lines]
    if not lines or _is_table(lines):
        return None
    if any("." in text.removesuffix(".") for _, text in lines):
        return _pairs(lines, _WITH_POINT)
    if re.match(r"[(\[{]", lines[0][1]):  # in "(100,20)" the comma cannot be a decimal one
        return _pairs(lines, _WITH_POINT) or _pairs(lines, _WITH_COMMA)
    return _pairs(lines, _WITH_COMMA)
