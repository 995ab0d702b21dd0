"""Walking a JSON document of any size, with one value in memory at a time."""

import codecs
import json
import re
from collections.abc import Iterator
from typing import Any

from mmindex.errors import InputError
from mmindex.formats.current_file import Reading
from mmindex.formats.text.lines import raw_chunks
from mmindex.spectra import limits

_NEXT = re.compile(r"[^\s\ufeff]").search
_DECODE = json.JSONDecoder(strict=False).raw_decode
_LONGEST_WORD = 16  # an error this near to the end may be a word or an escape that was cut


class JsonStream:
    def __init__(self, reading: Reading) -> None:
        self._source = reading.source
        self._chunks = codecs.iterdecode(raw_chunks(reading), "utf-8", "mmindex.1252")
        self._text, self._at = "", 0
        self._line, self._counted = 1, 0

    @property
    def line(self) -> int:
        """That of the next value."""
        self._line += self._text.count("\n", self._counted, self._at)
        self._counted = self._at
        return self._line

    def _error(self, why: str) -> InputError:
        return self._source.error(f"line {self.line}", why)

    def _read_more(self) -> bool:
        """At least as much again, so that a long value is not parsed over and over."""
        self._line, held = self.line, self._text[self._at :]
        if len(held) > limits.MAX_RECORD_BYTES:
            raise self._error(limits.LONG_RECORD)
        more, size = [], 0
        while size <= len(held) and (chunk := next(self._chunks, "")):
            more.append(chunk)
            size += len(chunk)
        self._text, self._at, self._counted = "".join([held, *more]), 0, 0
        return bool(more)

    def peek(self) -> str:
        """The next character but white space, or none at the end."""
        while not (found := _NEXT(self._text, self._at)):
            self._at = len(self._text)
            if not self._read_more():
                return ""
        self._at = found.start()
        return found[0]

    def _take(self, allowed: str) -> str:
        mark = self.peek()
        if not mark:
            raise self._error("the file is cut short")
        if mark not in allowed:
            raise self._error(f"the JSON is malformed: expected {' or '.join(map(repr, allowed))}")
        self._at += 1
        return mark

    def value(self) -> Any:
        self.peek()
        while True:
            try:
                value, end = _DECODE(self._text, self._at)
            except RecursionError:
                raise self._error(limits.DEEP_RECORD) from None
            except json.JSONDecodeError as error:
                rest = self._text[error.pos : error.pos + _LONGEST_WORD]
                if (
                    len(rest) == _LONGEST_WORD or rest[:1] in ("]", "}")
                ) and "Unterm" not in error.msg:
                    self._at = error.pos
                    raise self._error(f"the JSON is malformed: {error.msg.lower()}") from None
                if not self._read_more():
                    raise self._error("the file ends in the middle of this record") from None
            except ValueError:
                raise self._error("the JSON is malformed: a number is too long") from None
            else:
                length = end - self._at
                may_go_on = isinstance(value, int | float) and end > len(self._text) - _LONGEST_WORD
                if not may_go_on or not self._read_more():
                    self._at += length
                    return value

    def _members(self, opening: str, closing: str) -> Iterator[None]:
        self._take(opening)
        mark = self._take(closing) if self.peek() == closing else ","
        while mark == ",":
            self.peek()
            yield
            mark = self._take("," + closing)

    def items(self) -> Iterator[tuple[int, Any]]:
        """The line and the value of each item of the array that comes next."""
        return ((self.line, self.value()) for _ in self._members("[", "]"))

    def keys(self) -> Iterator[Any]:
        """The keys of the object that comes next. The caller takes each one's value."""
        for _ in self._members("{", "}"):
            key = self.value()
            self._take(":")
            yield key
