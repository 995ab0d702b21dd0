"""Telling a file's format from its first bytes."""

import re

from mmindex.errors import InputError, excerpt
from mmindex.formats import cells, mxs
from mmindex.formats.source import Source
from mmindex.formats.text import sample, wide_encoding

_ENOUGH_BYTES = 1 << 20

_OTHER_FILES = {
    b"\x89MMI": "this is an mmindex index, not a file of spectra",
    b"PK\x03\x04": "this is a zip archive or a workbook; unpack it, or save the sheet as CSV",
    b"\xd0\xcf\x11\xe0": "this is a workbook or a vendor's file; convert it to CSV or mzML",
    b"\x01\xa1F\0i\0n\0n": "this is a Thermo RAW file; convert it to mzML",
    b"\x28\xb5\x2f\xfd": "this is compressed with Zstandard; unpack it, or pipe it in",
    b">": "this looks like a FASTA file of proteins, not a file of spectra",
    b"\x89HDF": "this is an HDF5 file (mzMLb or mz5); convert it to mzML",
}

# A line that only one format has. The first that is found decides.
_SIGNS = {
    "mgf": rb"[ \t]*BEGIN[ \t_]*IONS[ \t]*$",
    "mzspeclib": rb"[ \t]*<mzSpecLib",
    "massbank": rb"[ \t]*PK\$PEAK[ \t]*:",
    "msp": rb"[ \t]*Num[ _]?Peaks[ \t]*:",
    "ms2": rb"[ \t]*(?:S[ \t]+\d+[ \t]+\d+\b|H[ \t]+(?:CreationDate|Extractor))",
    "dta": rb"=====+ *\".*\.dta\"",
}


class UnknownFormat(InputError):
    """A file that holds no spectra in any format that mmindex reads."""


def _unknown(source: Source, place: str, why: str) -> UnknownFormat:
    return UnknownFormat(str(source.error(place, why)))


def _is_dta(rows: list[list[str]]) -> bool:
    """A decimal mass and a small charge, above the first of some peaks that ascend."""
    if len(rows) < 4 or not re.fullmatch(r"\d+\.\d+ [1-9]", " ".join(rows[0])):
        return False
    if not all(len(row) == 2 and re.fullmatch(r"\d+\.?\d*", row[0]) for row in rows[:8]):
        return False
    mass, *mz = (float(row[0]) for row in rows[:8])
    return mass > mz[0] and mz == sorted(mz)


def _table_format(text: str, is_all: bool) -> str | None:
    lines = [line for line in text.split("\n")[:200] if not cells.is_blank(line)]
    delimiter = cells.find_delimiter(lines)
    rows = [cells.split(line, delimiter) for line in lines if not line.startswith("sep=")]
    if not rows:
        return "peaks" if is_all else None
    first = rows[0]
    if re.fullmatch(r"[-+]?\d+[,;|]*", "\0".join(first)):
        return "counted"
    if len(first) > 3 and all(cell.isdigit() for cell in first) and len(rows) == 1:
        return "counted"
    if len(rows) > 1 and (len(first), len(rows[1])) == (3, 2):
        is_spaced = delimiter in ("\t", None) and all(map(cells.is_number, first + rows[1]))
        if is_spaced and re.fullmatch(r"[-+]?\d{1,2}(?:[.,]0*)?", first[2]):
            return "pkl"
    if delimiter in ("\t", None) and _is_dta(rows):
        return "dta"
    has_peaks = any(sum(map(cells.is_number, row)) >= 2 for row in rows)
    return (
        "peaks"
        if has_peaks or (len(rows[-1]) == 2 and any(map(cells.is_number, rows[-1])))
        else None
    )


def _text_format(text: bytes, is_all: bool, name: str) -> str | None:
    if re.match(rb"\s*<(?!mzSpecLib)", text, re.I):
        root = re.search(rb"<(?:\w+:)?(?:indexed)?(mzML|mzXML|msRun)\b", text)
        return None if not root else "mzml" if root[1] == b"mzML" else "mzxml"
    if re.match(rb'\s*\{\s*"', text):
        return "jsonl" if re.search(rb'"(?:sid|mz)"', text) else None
    if not is_all:
        text = text[: text.rfind(b"\n") + 1]
    signs = b"|".join(b"(?P<%s>%s)" % (name.encode(), sign) for name, sign in _SIGNS.items())
    if found := re.search(rb"(?im)^(?:%s)" % signs, text):
        return found.lastgroup
    if re.match(rb"\s*ACCESSION:", text) and b"CH$" in text:
        return "massbank" if is_all else None
    has_name = re.search(rb"(?im)^[ \t]*(?:compound[ _]?)?name[ \t]*:", text)
    has_peak = re.search(rb"(?m)^[ \t(]*[\d.]+[ \t,;:]+[\d.]", text)
    if has_name or re.search(rb"(?im)^precursor_?mz[ \t]*:", text):
        return "msp" if has_peak or is_all else None
    if re.search(rb"(?im)^[ \t]*(?:END IONS|PEPMASS=)", text):
        return "mgf"
    # These two can look just like a peak list, so here the file's name counts.
    suffix = re.search(r"(?i)\.(dta|pkl)(?:\.(?:gz|bz2|xz))?$", name)
    if suffix and has_peak:
        return suffix[1].lower()
    return _table_format(text.decode(errors="replace"), is_all)


def detect(source: Source) -> str:
    """Look at no more than is needed: the rest of a pipe may depend on the answer to its start."""
    is_all = not source.head and not source.look_further()
    while True:
        head = source.head
        for magic, why in _OTHER_FILES.items():
            if head.startswith(magic) and not mxs.looks_like(head):
                raise _unknown(source, "byte 0", why)
        if re.search(r"(?i)\.mxs(\.\w{2,3})?$", source.name) and (b"\0" in head or len(head) < 8):
            return "mxs"
        if b"\0" in head[:256].rstrip(b"\0")[:64] + head[:12] and not wide_encoding(head):
            if mxs.looks_like(head):
                return "mxs"
            text = b""
        else:
            text = sample(head)
        if (text or not head) and (found := _text_format(text, is_all, source.name)):
            return found
        if is_all or len(head) >= _ENOUGH_BYTES:
            start = excerpt(text.strip().partition(b"\n")[0] or head[:20])
            why = f"not a known format (it starts {start}); see --input-format"
            raise _unknown(source, "line 1" if text else "byte 0", why)
        is_all = not source.look_further()
