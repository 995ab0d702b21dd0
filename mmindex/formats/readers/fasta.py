"""FASTA files of proteins, as they come."""

import os
import re
import string
from collections.abc import Iterator

from mmindex.errors import InputError, excerpt, plural
from mmindex.files import PEPTIDE_MAGIC
from mmindex.formats.current_file import Reading, ReadSettings
from mmindex.formats.detect import detect
from mmindex.formats.foreign import UnknownFormat
from mmindex.formats.sources.source import Input, Source, open_source
from mmindex.formats.text import records
from mmindex.formats.text.lines import sample
from mmindex.notes import Notes

_LAYOUT = (string.whitespace + string.digits + "-.").encode()  # numbering, and alignment gaps
_LETTERS = (string.ascii_uppercase + "*").encode()


def _refuse_spectra(source: Source) -> None:
    source.look_further()
    if source.head.startswith(PEPTIDE_MAGIC):
        raise source.error("byte 0", "this is a peptide index; give the FASTA file itself")
    if source.is_zip:
        why = "this is a workbook, a document or an archive within an archive, not a FASTA file"
        raise source.error("byte 0", why)
    if sample(source.head).lstrip()[:1] in b">;" or source.is_live:
        return
    try:
        format = detect(source)
    except UnknownFormat:
        return
    why = f"this is a file of spectra ({format}), where a FASTA file of proteins belongs"
    raise source.error("line 1", why)


def _starts(text: bytes) -> list[int]:
    """Looking for the rare mark first is faster than looking at each line."""
    starts, mark = [], -1
    while (mark := text.find(b">", mark + 1)) >= 0:
        start = text.rfind(b"\n", 0, mark) + 1
        if mark == start or (start and not text[start:mark].strip(b" \t")):
            starts.append(start)
        if (mark := text.find(b"\n", mark)) < 0:
            break
    return starts


def read_entries(
    input: Input, notes: Notes, descriptions: dict[str, str] | None = None
) -> Iterator[tuple[str, bytes]]:
    """(accession, sequence in upper case). A sequence with no header is named after its file.

    `descriptions` receives the rest of the first header of each accession.
    """
    with open_source(input) as source:
        _refuse_spectra(source)
        reading, seen = Reading(source, ReadSettings(), notes), set()
        total = empty = 0
        for text, line, _ in records.split_records(reading, _starts):
            has_header = text.lstrip(b" \t").startswith(b">")
            header, _, body = text.partition(b"\n") if has_header else (b"", b"", text)
            if b";" in body or b"#" in body:
                body = re.sub(rb"(?m)^[ \t]*[;#].*", b"", body)
            sequence = body.upper().translate(None, _LAYOUT)
            if wrong := sequence.translate(None, _LETTERS):
                at = body.index(wrong[:1])
                lines_before = has_header + body.count(b"\n", 0, at)
                place = f"line {line + lines_before}"
                letter = excerpt(body[at : at + 4].decode(errors="replace")[0])
                raise source.error(place, f"{letter} is not a residue; is this a FASTA file?")
            if not sequence:
                empty += has_header
                continue
            words = header.lstrip(b" \t>").decode().split(None, 1)
            unnamed = f"protein_{total + 1}" if has_header else os.path.basename(source.name)
            accession = words[0] if words else unnamed
            if descriptions is not None:
                descriptions.setdefault(accession, "".join(words[1:]).strip())
            seen.add(accession)
            total += 1
            yield accession, sequence
        if not total:
            raise InputError(
                f"{source.name}: no proteins: give a FASTA file with at least one sequence"
            )
        if empty:
            reading.remark(f"left out {plural(empty, 'entry', 'entries')} with no sequence")
        if len(seen) < total:
            reading.remark(f"kept {plural(total - len(seen), 'protein')} with a repeated accession")
