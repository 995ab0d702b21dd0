"""The text form of HUPO-PSI's mzSpecLib: sections of "[group]accession|name=value" lines."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from mmindex.formats import field_values, records
from mmindex.formats.reading import Reading
from mmindex.formats.records import Damaged, Fields, Record, first_value
from mmindex.spectra.batch import Batch

_PRECURSOR_NAMES = (
    "experimental precursor monoisotopic m/z",
    "selected ion m/z",
    "theoretical monoisotopic m/z",
)


class _Term(NamedTuple):
    group: str
    name: str
    value: str


def _sections(text: str) -> Iterator[tuple[str, list[_Term]]]:
    parts = re.split(r"(?m)^[ \t]*<(.*)>[ \t]*$", text)
    line = r"(?m)^[ \t]*(?:\[(\d+)\])?\w+:\w+\|(.*?)[ \t]*=[ \t]*(?:[A-Za-z]+:\d+\|)?(.*?)[ \t]*$"
    for heading, body in zip(parts[1::2], parts[2::2]):
        yield heading, [_Term(*term) for term in re.findall(line, body)]


def _fields(terms: list[_Term]) -> Fields:
    """A unit joins the value in its group, and a free-form attribute gets its own name."""
    grouped = {(term.group, term.name.lower()): term.value for term in terms if term.group}
    fields = []
    for group, name, value in terms:
        name = name.lower() if name.isupper() else name
        if name == "other attribute value":
            name = grouped.get((group, "other attribute name"), name)
        if name not in ("unit", "other attribute name") or not group:
            fields.append((name, f"{value} {grouped.get((group, 'unit'), '')}".strip()))
    return fields


class _Library:
    def __init__(self) -> None:
        self._sets: dict[tuple[str, str], Fields] = {}

    def _with_sets(self, kind: str, fields: Fields) -> Fields:
        """A section's own terms come first, then those of the sets it names, then of "all"."""
        named = [value for name, value in fields if name == "library attribute set name"]
        for name in [*reversed(named), "all"]:
            own = {key for key, _ in fields}
            fields = fields + [f for f in self._sets.get((kind, name), []) if f[0] not in own]
        return fields

    def parse(self, text: bytes) -> Record | None:
        if not re.match(rb"(?i)\s*<Spectrum=", text):
            for heading, terms in _sections(text.decode()):
                if named := re.fullmatch(r"(?i)AttributeSet (\w+)=(.*)", heading):
                    self._sets[named[1].lower(), named[2]] = _fields(terms)
            return None
        start = re.search(rb"(?im)^[ \t]*<Peaks>.*\n", text)
        if not start:
            raise Damaged("no <Peaks>", if_last_is_cut=True)
        fields = []
        for heading, terms in _sections(text[: start.start()].decode()):
            kind, _, key = heading.partition("=")
            fields += [("library spectrum key", key)] if kind.lower() == "spectrum" else []
            fields += self._with_sets(kind.lower(), _fields(terms))
        possible = [value for name, value in fields if name == "possible charge state"]
        declared = first_value(fields, "number of peaks").decode()
        return Record(
            *records.read_peaks(text, start.end(), None, declared),
            fields,
            field_values.number(first_value(fields, *_PRECURSOR_NAMES)),
            field_values.charges(
                first_value(fields, "charge state") or " ".join(possible).encode()
            ),
            field_values.polarity(first_value(fields, "scan polarity")),
            field_values.seconds(first_value(fields, "retention time"), 60),
            field_values.level(first_value(fields, "ms level")),
        )


def read(reading: Reading) -> Iterator[Batch]:
    pieces = records.split_records(reading, records.starts_of(rb"<(?:Spectrum|Cluster)="))
    return records.read_records(reading, pieces, _Library().parse)
