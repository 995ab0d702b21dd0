"""Telling a file's format from its first bytes."""

import re

from mmindex.errors import excerpt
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
    b"\x89HDF": "this is an HDF5 file (mzMLb or mz5); convert it to mzML",
}

# A line that only one format has. The first that is found decides.
_SIGNS = {
    "mgf": rb"[ \t]*BEGIN[ \t_]*IONS[ \t]*$",
    "msp": rb"[ \t]*Num[ _]?Peaks[ \t]*:",
}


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
    has_peaks = any(sum(map(cells.is_number, row)) >= 2 for row in rows)
    return (
        "peaks"
        if has_peaks or (len(rows[-1]) == 2 and any(map(cells.is_number, rows[-1])))
        else None
    )


def _text_format(text: bytes, is_all: bool) -> str | None:
    signs = b"|".join(b"(?P<%s>%s)" % (name.encode(), sign) for name, sign in _SIGNS.items())
    if found := re.search(rb"(?im)^(?:%s)" % signs, text):
        return found.lastgroup
    has_name = re.search(rb"(?im)^[ \t]*(?:compound[ _]?)?name[ \t]*:", text)
    has_peak = re.search(rb"(?m)^[ \t(]*[\d.]+[ \t,;:]+[\d.]", text)
    if has_name or re.search(rb"(?im)^precursor_?mz[ \t]*:", text):
        return "msp" if has_peak or is_all else None
    if re.search(rb"(?im)^[ \t]*(?:END IONS|PEPMASS=)", text):
        return "mgf"
    return _table_format(text.decode(errors="replace"), is_all)


def detect(source: Source) -> str:
    """Look at no more than is needed: the rest of a pipe may depend on the answer to its start."""
    is_all = not source.head and not source.look_further()
    while True:
        head = source.head
        for magic, why in _OTHER_FILES.items():
            if head.startswith(magic):
                raise source.error("byte 0", why)
        if re.search(r"(?i)\.mxs(\.\w{2,3})?$", source.name) and (b"\0" in head or len(head) < 8):
            return "mxs"
        if b"\0" in head[:256].rstrip(b"\0")[:64] + head[:12] and not wide_encoding(head):
            if mxs.looks_like(head):
                return "mxs"
            text = b""
        else:
            text = sample(head)
        whole_lines = text if is_all else text[: text.rfind(b"\n") + 1]
        if (text or not head) and (found := _text_format(whole_lines, is_all)):
            return found
        if is_all or len(head) >= _ENOUGH_BYTES:
            start = excerpt(text.strip().partition(b"\n")[0] or head[:20])
            why = f"not a known format (it starts {start}); see --input-format"
            raise source.error("line 1" if text else "byte 0", why)
        is_all = not source.look_further()
