"""MassBank's record format: "TAG: value" lines from ACCESSION to "//"."""

import re
from collections.abc import Iterator

from mmindex.formats.current_file import FileStart, Reading
from mmindex.formats.fields import values
from mmindex.formats.fields.adducts import adduct_charge
from mmindex.formats.text import records
from mmindex.formats.text.records import Damaged, Fields, LeftOut, Record, first_value
from mmindex.spectra.batch import Batch

# The value of these tags starts with a subtag, which makes the better key.
_WITH_SUBTAGS = ("AC$MASS_SPECTROMETRY", "AC$CHROMATOGRAPHY", "MS$FOCUSED_ION", "CH$LINK")


def _fields(text: str) -> Fields:
    fields: Fields = []
    for line in filter(str.strip, text.split("\n")):
        tagged = re.match(r"\s*([A-Za-z_$]+)\s*:\s*(.*)", line)
        if not tagged:  # a further line of the last tag
            fields += [(fields[-1][0], line.strip())] if fields else []
        elif tagged[1].upper() in _WITH_SUBTAGS:
            subtag, *value = tagged[2].split(None, 1) or [tagged[1]]
            fields.append((subtag.upper(), "".join(value).strip()))
        else:
            fields.append((tagged[1].upper(), tagged[2].strip()))
    return fields


def _parse(text: bytes) -> Record | None:
    if not re.search(rb"(?im)^[ \t]*(?:ACCESSION|PK\$PEAK)[ \t]*:", text):
        return None
    if re.search(rb"(?im)^[ \t]*DEPRECATED[ \t]*:", text):
        raise LeftOut("left out {} that MassBank has withdrawn as DEPRECATED")
    end = re.search(rb"(?m)^[ \t]*//", text)
    if not end:
        raise Damaged('no "//" at its end', if_last_is_cut=True)
    start = re.search(rb"(?im)^[ \t]*PK\$PEAK[ \t]*:.*\n", text[: end.start()])
    if not start:
        raise Damaged("no PK$PEAK")
    fields = _fields(text[: start.start()].decode())
    declared = first_value(fields, "PK$NUM_PEAK").decode()
    return Record(
        *records.read_peaks(text, start.end(), end.start(), declared),
        fields,
        values.precursor(first_value(fields, "PRECURSOR_M/Z")),
        [adduct_charge(first_value(fields, "PRECURSOR_TYPE"))],
        values.polarity(first_value(fields, "ION_MODE")),
        values.seconds(first_value(fields, "RETENTION_TIME"), 60),
        values.level(first_value(fields, "MS_TYPE")),
    )


def resembles(head: FileStart) -> bool | None:
    if re.match(rb"\s*ACCESSION:", head.text) and b"CH$" in head.text:
        return head.is_all or None
    return False


def read(reading: Reading) -> Iterator[Batch]:
    pieces = records.split_records(reading, records.starts_of(rb"ACCESSION[ \t]*:"))
    return records.read_records(reading, pieces, _parse)
