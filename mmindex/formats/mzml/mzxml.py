"""mzXML 2 and 3. A scan may hold the scans made from it, so scans close out of order."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from mmindex.formats.current_file import Reading
from mmindex.formats.fields import isolation, values
from mmindex.formats.mzml import xml_runs
from mmindex.formats.text import records
from mmindex.formats.text.records import Damaged, Record
from mmindex.native import Array
from mmindex.spectra.batch import Batch
from mmindex.spectra.limits import MAX_ARRAY_BYTES

_TRUE = ("1", "true")


def _seconds(duration: str) -> float:
    """An xs:duration such as PT1M30.5S, or a bare number of seconds."""
    parts = re.fullmatch(r"P(?:(\d+)D)?T?(?:([\d.]+)H)?(?:([\d.]+)M)?(?:([\d.eE+-]+)S)?", duration)
    if not parts or not any(parts.groups()):
        return values.seconds(duration.encode(), 1)
    units = zip(parts.groups(), (86400, 3600, 60, 1))
    return sum(values.number(part.encode()) * unit for part, unit in units if part)


def _peaks(scan: Any) -> tuple[Array, Array]:
    if scan.get("peaksCount") == "0":  # converters write a pair of zeros for these
        return np.empty(0), np.empty(0)
    columns: dict[str, Array] = {}
    for element in scan.iterchildren("{*}peaks"):
        kind = element.get("contentType") or element.get("pairOrder") or "m/z-int"
        if kind not in ("m/z-int", "m/z", "intensity"):
            continue
        is_zlib = element.get("compressionType") == "zlib"
        per_peak = 2 if kind == "m/z-int" else 1
        data = xml_runs.decode(element.text, is_zlib, per_peak * MAX_ARRAY_BYTES)
        numbers = xml_runs.numbers(data, ">f8" if element.get("precision") == "64" else ">f4")
        pairs = {"m/z": numbers[::2], "intensity": numbers[1::2]}
        columns.update(pairs if per_peak == 2 else {kind: numbers})
    if len(columns) < 2:
        raise Damaged("no m/z array or no intensity array")
    xml_runs.check_length(columns["m/z"], scan.get("peaksCount"))
    return columns["m/z"], columns["intensity"]


def _record(reading: Reading, scan: Any, level: int) -> Record:
    fields = [("title", f"scan={scan.get('num')}"), *scan.items()]
    precursors = list(scan.iterchildren("{*}precursorMz"))
    for element in precursors:
        fields += [("precursorMz", (element.text or "").strip()), *element.items()]
    fields += [(e.get("name", ""), e.get("value", "")) for e in scan.iterchildren("{*}nameValue")]
    masses = [values.number((one.text or "").strip().encode()) for one in precursors]
    stages = [values.number(one.get("precursorScanNum", "").encode()) for one in precursors]
    last = xml_runs.fragmented_last(masses, stages, scan.get("filterLine", ""))
    if len(precursors) >= max(level, 2):
        reading.note_several_precursors(level, records.SEVERAL_PRECURSORS)
    outer = next(scan.iterancestors("{*}scan"), None) if level > 2 else None
    if outer is not None and not any(stage > 0 for stage in stages):
        fields.append(("precursor spectrum", f"scan={outer.get('num')}"))
    first = dict(precursors[last].items()) if precursors else {}
    mass = masses[last] if masses else np.nan
    width = values.number(first.get("windowWideness", "").encode())
    if width >= isolation.WIDE_DA:  # the format has one m/z, which is the window's middle
        reading.notes.count(isolation.WIDE_NOTE)
        fields.append(isolation.wide_field(width))
        mass, first = np.nan, {}
    charges = values.charges(first.get("precursorCharge", "").encode())
    return Record(
        *_peaks(scan),
        fields,
        mass,
        charges if any(charges) else values.charges(first.get("possibleCharges", "").encode()),
        values.polarity(scan.get("polarity", "").encode()),
        _seconds(scan.get("retentionTime", "")),
        level,
    )


class _Run:
    def __init__(self, reading: Reading) -> None:
        self._reading = reading
        self._scans = xml_runs.Scans(reading)
        self._centroided: str | None = None

    def scans(self) -> Iterator[tuple[Any, int, bool]]:
        """Scans in the order in which they open: an outer one is whole once an inner one closes."""
        early: list[Any] = []
        for element in xml_runs.Elements(
            self._reading.source, ("scan", "dataProcessing", "offset")
        ):
            kind = xml_runs.local_name(element.tag)
            if kind == "dataProcessing" and self._centroided not in _TRUE:
                self._centroided = element.get("centroided", self._centroided)
            elif kind == "scan":
                for scan in [*reversed(list(element.iterancestors("{*}scan"))), element]:
                    if scan not in early:
                        early.append(scan)
                        yield scan, scan.sourceline, False
                early.pop()
            xml_runs.discard(element)

    def parse(self, scan: Any) -> Record | None:
        level = values.level(scan.get("msLevel", "").encode())
        if not level:
            level = 1 if scan.find("{*}precursorMz") is None else 2
        is_profile = scan.get("centroided", self._centroided or "1") not in _TRUE
        return self._scans.take(level, is_profile, lambda: _record(self._reading, scan, level))


def read(reading: Reading) -> Iterator[Batch]:
    run = _Run(reading)
    return records.read_records(reading, run.scans(), run.parse)
