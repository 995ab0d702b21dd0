"""The MS2 format (McDonald et al., 2004): an S line, then I, Z and D lines, then peaks."""

import re
from collections.abc import Iterator

from mmindex.formats.current_file import Reading
from mmindex.formats.fields import values
from mmindex.formats.text import records
from mmindex.formats.text.records import Damaged, Record
from mmindex.spectra.batch import Batch

_HEAD = re.compile(rb"(?i)(?:[ \t]*(?:[HSIZD][ \t].*|#.*)?\n)*")


def _parse(text: bytes) -> Record | None:
    head = _HEAD.match(text)
    assert head
    lines = [line.split(None, 2) for line in head[0].decode().split("\n")]
    tagged = [(tag.upper(), rest) for tag, *rest in filter(None, lines)]
    scan = next((" ".join(rest).split() for tag, rest in tagged if tag == "S"), None)
    if scan is None:
        if head.end() < len(text):
            raise Damaged("no S line", text.count(b"\n", 0, head.end()))
        return None
    if len(scan) < 2:
        raise Damaged("an S line without scan numbers", if_last_is_cut=True)
    fields = [
        ("title", f"scan={scan[0].lstrip('0') or 0}"),
        ("first scan", scan[0]),
        ("last scan", scan[1]),
    ]
    precursor = values.number(" ".join(scan[2:]).encode())
    charges: list[int] = []
    for tag, rest in tagged:
        if tag in ("I", "D") and rest:
            fields.append((rest[0], " ".join(rest[1:]).strip()))
        elif tag == "Z" and rest:
            fields.append(("Z", " ".join(rest).strip()))
            charges += values.charges(rest[0].encode())
            if not precursor > 0 and charges:
                precursor = records.mz_of_protonated(values.number(rest[-1].encode()), charges[-1])
    seconds = values.seconds(records.first_value(fields, "RTime", "RetTime"), 60)
    return Record(*records.read_peaks(text, head.end()), fields, precursor, charges, 0, seconds, 2)


def read(reading: Reading) -> Iterator[Batch]:
    pieces = records.split_records(reading, records.starts_of(rb"S[ \t]"))
    return records.read_records(reading, pieces, _parse)
