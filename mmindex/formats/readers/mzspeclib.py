"""The text form of HUPO-PSI's mzSpecLib: sections of "[group]accession|name=value" lines."""

import re
from collections.abc import Iterator
from functools import partial

from mmindex.formats.current_file import Reading
from mmindex.formats.fields.mzspeclib_terms import AttributeSets, Term, fields_of, record_of
from mmindex.formats.text import records
from mmindex.formats.text.records import Damaged, Fields, Record
from mmindex.spectra.batch import Batch

_LINE = re.compile(
    r"(?m)^[ \t]*(?:\[(\d+)\][ \t]*)?(\w+:\w+)\|([^=\n]*)"
    r"(?:=[ \t]*(?:([A-Za-z]+:\d+)\|)?(.*))?$"
)


def _sections(text: bytes) -> Iterator[tuple[str, Fields]]:
    parts = re.split(r"(?m)^[ \t]*<(.*)>[ \t]*$", text.decode())
    for heading, body in zip(parts[1::2], parts[2::2]):
        terms = (
            Term(group, accession, name.rstrip(), value.rstrip(), value_accession)
            for group, accession, name, value_accession, value in _LINE.findall(body)
        )
        yield heading, fields_of(terms)


def _parse(sets: AttributeSets, text: bytes) -> Record | None:
    if not re.match(rb"(?i)\s*<Spectrum=", text):
        for heading, own in _sections(text):
            if named := re.fullmatch(r"(?i)AttributeSet (\w+)=(.*)", heading):
                sets[named[1].lower(), named[2]] = own
        return None
    start = re.search(rb"(?im)^[ \t]*<Peaks>.*\n", text)
    if not start:
        raise Damaged("no <Peaks>", if_last_is_cut=True)
    fields = []
    for heading, own in _sections(text[: start.start()]):
        kind, _, key = heading.partition("=")
        fields += [("library spectrum key", key)] if kind.lower() == "spectrum" else []
        fields += sets.applied(kind.lower(), own)
    declared = records.first_value(fields, "number of peaks").decode()
    return record_of(*records.read_peaks(text, start.end(), None, declared), fields)


def read(reading: Reading) -> Iterator[Batch]:
    pieces = records.split_records(reading, records.starts_of(rb"<(?:Spectrum|Cluster)="))
    return records.read_records(reading, pieces, partial(_parse, AttributeSets()))
