"""HUPO-PSI's mzML 1.1. Terms are told by accession, since files get names wrong.

lxml reads all that the C scanner leaves. The two must agree, so a change here is one in mzml.c too.
"""

import math
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from mmindex.formats.current_file import Reading
from mmindex.formats.fields import isolation, values
from mmindex.formats.fields.values import BY_ELECTRONS
from mmindex.formats.mzml import scanner, xml_runs
from mmindex.formats.mzml.arrays import values_of
from mmindex.formats.text import records
from mmindex.formats.text.records import Damaged, Record
from mmindex.native import Array
from mmindex.parallel import ordered_map
from mmindex.spectra.batch import Batch

_MS_LEVEL, _PROFILE = "MS:1000511", "MS:1000128"
_MS1_SPECTRA = {"MS:1000579", "MS:1000789"}
_POSITIVE, _NEGATIVE, _START_TIME = "MS:1000130", "MS:1000129", "MS:1000016"
_CHARGE, _POSSIBLE_CHARGE = "MS:1000041", "MS:1000633"
_PRECURSOR_MZ = ("MS:1000744", "MS:1000040", "MS:1000827")  # selected ion, its old term, target
_OFFSETS, _LIMITS = ("MS:1000828", "MS:1000829"), ("MS:1000794", "MS:1000793")  # of isolation
_NO_ISOLATION, _SCAN_LIMITS = "MS:1003159", ("MS:1000501", "MS:1000500")
_LIGHT = {"MS:1000804", "MS:1000805", "MS:1000806", "MS:1000620"}  # spectra of a UV detector
_MZ_ARRAY, _INTENSITY_ARRAY = "MS:1000514", "MS:1000515"
_FILTER_LINE = "MS:1000512"

_PARAMETERS = ("{*}cvParam", "{*}userParam", "{*}referenceableParamGroupRef")

_IN_LIST = re.compile(rb"(?:<spectrumList\b[^<>]*(?<!/)|</spectrum)>\s*\Z").search
_TAIL_BYTES = 1024
_OFFSET = re.compile(rb'<offset idRef="[\w =.:-]*">\d+</offset>')  # well-formed, and of no use

_Term = tuple[str, str, str, str]  # accession, name, value, unit


def _mass_of(precursor: list[_Term]) -> float:
    by_accession = {term[0]: term[2].encode() for term in reversed(precursor)}
    masses = (values.number(by_accession.get(term, b"")) for term in _PRECURSOR_MZ)
    return next((mass for mass in masses if mass > 0), math.nan)


def _value(terms: list[_Term], part: int, wanted: str) -> str:
    return next((term[2] for term in terms if term[part] == wanted), "")


def _numbers(terms: list[_Term], accessions: tuple[str, ...]) -> list[float]:
    by_accession = {term[0]: term[2] for term in reversed(terms)}
    return [values.number(by_accession.get(one, "").encode()) for one in accessions]


def _wide_window(precursor: list[_Term], terms: list[_Term]) -> float | None:
    """The width of a window that leaves the scan with no precursor. It is NaN if not stated."""
    mass = _mass_of(precursor)
    target, lower, upper, low, high = _numbers(precursor, (_PRECURSOR_MZ[2], *_OFFSETS, *_LIMITS))
    width = isolation.width_of(mass, lower, upper)
    if math.isnan(width):
        width = high - low
    is_unisolated = any(term[0] == _NO_ISOLATION for term in precursor)
    if not (is_unisolated or width >= isolation.WIDE_DA):
        return None
    if isolation.is_real_ion(mass, target if target > 0 else (low + high) / 2):
        return None
    if width > 0:
        return width
    first, last = _numbers(terms, _SCAN_LIMITS)
    return last - first


class _Run:
    def __init__(self, reading: Reading) -> None:
        self._reading = reading
        self._scans = xml_runs.Scans(reading)
        self._groups: dict[str, list[_Term]] = {}
        names = ("spectrum", "referenceableParamGroup", "chromatogram", "offset", "sourceFile")
        self._elements = xml_runs.Elements(reading.source, names)

    def by_lxml(self, text: bytes) -> Iterator[Batch]:
        return records.read_records(self._reading, self._spectra(text), self.parse)

    def by_scanner(self, scanned: scanner.Scanned) -> Iterator[Batch]:
        reading, batch = self._reading, scanned.batch
        self._elements.skip(scanned.lines)
        for level, count in enumerate(scanned.passed):
            if count:
                self._scans.pass_over(level, count)
        reading.notes.count(isolation.WIDE_NOTE, scanned.wide)
        batch.rows["position"] += reading.position
        batch.origin, reading.position = reading.source.origin, reading.position + len(batch)
        if len(batch):
            yield batch

    def _spectra(self, text: bytes) -> Iterator[tuple[Any, int, bool]]:
        for element in self._elements.fed(text):
            kind = xml_runs.local_name(element.tag)
            if kind == "spectrum":
                yield element, element.sourceline + self._elements.lines_skipped, False
            elif kind == "referenceableParamGroup":
                self._groups[element.get("id")] = self._terms(element.iter())
            xml_runs.discard(element)

    def _terms(self, elements: Iterator[Any]) -> list[_Term]:
        """The parameters among these elements, with references to groups resolved."""
        terms = []
        for element in elements:
            get = element.get
            accession, name = get(b"accession", ""), get(b"name", "")  # bytes skip an encoding step
            if accession or name:
                unit = accession == _START_TIME and (get("unitAccession") or get("unitName"))
                name = BY_ELECTRONS.get(accession, name)
                terms.append((accession, name, get(b"value", ""), unit or ""))
            elif xml_runs.local_name(element.tag) == "referenceableParamGroupRef":
                if get("ref") not in self._groups:
                    raise Damaged("a reference to a group of parameters that is not there")
                terms += self._groups[get("ref")]
        return terms

    def _below(self, element: Any) -> list[_Term]:
        return self._terms(element.iter(*_PARAMETERS))

    def parse(self, element: Any) -> Record | None:
        children = element[:]
        lists = [child for child in children if len(child)]
        own = self._terms(child for child in children if child not in lists)
        by_accession = {term[0]: term[2] for term in own}
        if not _LIGHT.isdisjoint(by_accession):
            self._reading.notes.count("left out {} of light, such as those of a UV detector")
            return None
        level = values.level(by_accession.get(_MS_LEVEL, "").encode())
        if not level:
            is_first = _MS1_SPECTRA & by_accession.keys() or element.find(".//{*}precursor") is None
            level = 1 if is_first else 2
        return self._scans.take(
            level, _PROFILE in by_accession, lambda: self._record(element, lists, own, level)
        )

    def _record(self, element: Any, lists: list[Any], terms: list[_Term], level: int) -> Record:
        arrays: dict[str, Array] = {}
        each: list[list[_Term]] = []
        references = []
        for child in lists:
            kind = xml_runs.local_name(child.tag)
            if kind == "binaryDataArrayList":
                arrays = dict(self._arrays(child, element.get("defaultArrayLength")))
            elif kind == "precursorList":
                each = [self._below(one) for one in child]
                terms = terms + [term for one in each for term in one]
                references = [
                    ("precursor spectrum", ref) for one in child if (ref := one.get("spectrumRef"))
                ]
            else:
                terms = terms + self._below(child)
        if len(arrays) < 2 and (arrays or element.get("defaultArrayLength", "0") != "0"):
            raise Damaged("no m/z array or no intensity array")

        first = {term[0]: term for term in reversed(terms)}
        precursor = self._chosen(each, level, _value(terms, 0, _FILTER_LINE))
        fields = [("title", element.get("id", "")), *(term[1:3] for term in terms), *references]
        if (width := _wide_window(precursor, terms)) is not None:
            self._reading.notes.count(isolation.WIDE_NOTE)
            precursor = []
            if width > 0:
                fields.append(isolation.wide_field(width))
        charges = values.charges(_value(precursor, 0, _CHARGE).encode())
        if not any(charges):
            charges = values.charges(
                " ".join(t[2] for t in precursor if t[0] == _POSSIBLE_CHARGE).encode()
            )
        polarity = 1 if _POSITIVE in first else -1 if _NEGATIVE in first else 0
        _, _, time, unit = first.get(_START_TIME, ("", "", "", ""))
        return Record(
            arrays.get(_MZ_ARRAY, np.empty(0)),
            arrays.get(_INTENSITY_ARRAY, np.empty(0)),
            fields,
            _mass_of(precursor),
            charges,
            polarity,
            values.seconds(time.encode(), scanner.SECONDS.get(unit, 1)),
            level,
        )

    def _chosen(self, each: list[list[_Term]], level: int, filter_line: str) -> list[_Term]:
        """The terms of the ion that was fragmented last, and of no other selected with it."""
        chosen = each[0] if each else []
        if len(each) > 1:
            stages = [values.level(_value(one, 1, "ms level").encode()) for one in each]
            chosen = each[xml_runs.fragmented_last([*map(_mass_of, each)], stages, filter_line)]
        ions = [at for at, term in enumerate(chosen) if term[0] == _PRECURSOR_MZ[0]]
        if len(ions) > 1 or len(each) >= max(level, 2):
            self._reading.note_several_precursors(level, records.SEVERAL_PRECURSORS)
        return chosen[: ions[1]] if len(ions) > 1 else chosen

    def _arrays(self, parent: Any, default_length: str | None) -> Iterator[tuple[str, Array]]:
        for element in parent[:]:
            *children, binary = element[:] or [element]
            terms = {child.get(b"accession") for child in children}
            if None in terms:
                terms = {term[0] for term in self._terms(iter(children))}
            kind = _MZ_ARRAY if _MZ_ARRAY in terms else _INTENSITY_ARRAY
            if kind not in terms:
                continue
            length = element.get("arrayLength", default_length)
            array = values_of(binary.text, terms, length)
            xml_runs.check_length(array, length)
            yield kind, array


def read(reading: Reading) -> Iterator[Batch]:
    def scan(stretch: tuple[bytes, bool]) -> tuple[bytes, scanner.Scanned | None]:
        text, is_whole = stretch
        return text, scanner.scan(reading.options, text) if is_whole else None

    run = _Run(reading)
    source = reading.source
    tail = b""
    is_safe = True
    threads = 1 if source.is_live else reading.options.threads
    for text, scanned in ordered_map(scan, scanner.stretches(source), threads):
        # lxml must stand between two spectra, if it is to miss some.
        if scanned and is_safe and _IN_LIST(tail):
            yield from run.by_scanner(scanned)
        else:
            is_safe = is_safe and not scanner.may_hide_tags(tail[-1:] + text)
            tail = (tail + text[-_TAIL_BYTES:])[-_TAIL_BYTES:]
            head, mark, index = text.partition(b"<indexList") if is_safe else (text, b"", b"")
            yield from run.by_lxml(head + mark + _OFFSET.sub(b"", index))
    yield from run.by_lxml(b"")
