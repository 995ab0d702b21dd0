"""Telling a file's format from its first bytes."""

import functools
import re
from importlib import import_module
from typing import Any

from mmindex.errors import excerpt
from mmindex.formats.current_file import FileStart
from mmindex.formats.foreign import FASTA, TABLE, why_unread
from mmindex.formats.registry import FORMATS
from mmindex.formats.sources.source import Source
from mmindex.formats.text import cells
from mmindex.formats.text.lines import sample, wide_encoding

_ENOUGH_BYTES = 1 << 20

_INDEX_START = b"\x89MMI"
_ONE_OR_TWO_WHOLE_NUMBERS = rb"(?:\d+(?: \d+)? *(?:\n+|\Z))+"  # on each line


def module_of(format: str) -> Any:
    return import_module(f"mmindex.formats.{FORMATS[format].module}")


@functools.cache
def _signs() -> re.Pattern[bytes]:
    signs = (b"(?P<%s>%s)" % (one.name.encode(), one.sign) for one in FORMATS.values() if one.sign)
    return re.compile(rb"(?im)^[ \t]*(?:%s)" % b"|".join(signs))


def _bare_format(start: FileStart) -> str | None:
    """Tells the reference program's queries without loading the readers that they cannot be for."""
    if start.ending in FORMATS or not re.fullmatch(_ONE_OR_TWO_WHOLE_NUMBERS, start.text):
        return None
    return "counted" if len(start.text.partition(b"\n")[0].split()) == 1 else "peaks"


def _text_format(text: bytes, is_all: bool, name: str) -> str | None:
    # In XML and JSON, lines mean nothing.
    is_tree = re.match(rb'(?i)\s*(?:<(?!mzSpecLib)|\{\s*"|\[\s*[\[{])', text)
    if not is_all and not is_tree:
        text = text[: text.rfind(b"\n") + 1]
    start = FileStart(text, is_all, name)
    if bare := _bare_format(start):
        return bare
    if found := (_signs().match if is_tree else _signs().search)(text):
        return found.lastgroup
    for format in FORMATS.values():
        if format.is_guessed and not is_tree:
            verdict = module_of(format.name).resembles(start)
            if verdict is not False:
                return format.name if verdict else None
    return None


def _looks_like_mxs(head: bytes) -> bool:
    """Its first words are small numbers, which have zero bytes. Text does not load its reader."""
    return b"\0" in head[:64] and bool(module_of("mxs").looks_like(head))


def _why_unknown(text: bytes, head: bytes) -> str:
    """`text` is the start of the file as text, or empty if it is binary."""
    lines = text.decode(errors="replace").strip().split("\n", 2)[:2]
    if text.startswith(b">"):
        return FASTA
    if cells.look_like_table(lines) and not lines[0].startswith(("<", "{", "[")):
        return TABLE
    return f"not a known format (it starts {excerpt(lines[0] or head[:20])}); see --input-format"


def detect(source: Source) -> str:
    """Look at no more than is needed: the rest of a pipe may depend on the answer to its start."""
    is_all = not source.head and not source.look_further()
    while True:
        head = source.head
        if source.is_zip:  # first, since a time stamp soon after midnight looks like an .mxs offset
            return "zip"
        if not _looks_like_mxs(head):
            if head.startswith(_INDEX_START):
                return "index"
            if why := why_unread(head):
                raise source.unknown("byte 0", why)
            if head.startswith(b">") and not re.match(rb"(?i)>compound\b", head):
                raise source.unknown("byte 0", FASTA)
        if re.search(r"(?i)\.mxs(\.\w{2,3})?$", source.name) and (b"\0" in head or len(head) < 8):
            return "mxs"
        if b"\0" in head[:256].rstrip(b"\0")[:64] + head[:12] and not wide_encoding(head):
            if _looks_like_mxs(head):
                return "mxs"
            text = b""
        else:
            text = sample(head)
        if (text or not head) and (found := _text_format(text, is_all, source.name)):
            return found
        if is_all or len(head) >= _ENOUGH_BYTES:
            raise source.unknown("line 1" if text else "byte 0", _why_unknown(text, head))
        is_all = not source.look_further()
