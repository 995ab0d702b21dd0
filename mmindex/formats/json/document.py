"""A JSON document: an array of spectra, an mzSpecLib library, one spectrum, or bare peaks."""

import marshal
import re
import tempfile
from collections.abc import Iterator
from functools import partial
from itertools import chain, islice
from typing import Any

import numpy as np

from mmindex import files
from mmindex.formats.current_file import Reading
from mmindex.formats.fields import mzspeclib_terms
from mmindex.formats.fields.mzspeclib_terms import AttributeSets, Term
from mmindex.formats.json.records import parse_object
from mmindex.formats.json.stream import JsonStream
from mmindex.formats.text import records
from mmindex.formats.text.records import Damaged, Fields, Record
from mmindex.spectra import limits
from mmindex.spectra.batch import Batch

_Item = tuple[int, Any]  # a line, and the value that starts there


def _term(attribute: dict[str, Any]) -> Term:
    """Only the accession must be there. A value that is a term may be written "accession|name"."""
    group, name, value, value_accession = (
        _text(attribute.get(key)) for key in ("cv_param_group", "name", "value", "value_accession")
    )
    if joined := re.fullmatch(r"([A-Za-z]+:\d+)\|(.*)", value):
        value_accession, value = joined.groups()
    accession = attribute["accession"]
    return Term(group, accession, name or str(accession), value, value_accession)


def _terms(attributes: list[dict[str, Any]]) -> Fields:
    return mzspeclib_terms.fields_of(map(_term, attributes))


def _text(value: Any) -> str:
    if value is None:
        return ""
    return ",".join(map(str, value)) if isinstance(value, list) else str(value)


def _parse(sets: AttributeSets, item: Any) -> Record:
    if not isinstance(item, dict) or not {"attributes", "mzs"} <= item.keys():
        return parse_object(item)
    try:
        fields = sets.applied("spectrum", _terms(item["attributes"]))
        for kind in ("analyte", "interpretation"):
            for section in (item.get(f"{kind}s") or {}).values():
                fields += sets.applied(kind, _terms(section["attributes"]))
        mz, intensity = (np.array(item[key], float).ravel() for key in ("mzs", "intensities"))
    except (AttributeError, KeyError, TypeError, ValueError, OverflowError):
        raise Damaged("attributes or peaks that are not those of mzSpecLib") from None
    return mzspeclib_terms.record_of(mz, intensity, fields)


def _of_array(stream: JsonStream, reading: Reading) -> Iterator[_Item]:
    items = stream.items()
    for line, item in items:
        if isinstance(item, list):
            pairs = [item, *(pair for _, pair in islice(items, limits.MAX_PEAKS))]
            item = {"peaks": pairs, "precursor_mz": reading.options.precursor_mz}
            reading.is_single = True
        yield line, item


def _of_object(stream: JsonStream, sets: AttributeSets, reading: Reading) -> Iterator[_Item]:
    """mzSpecLib's sets may follow the spectra that use them, so those wait in a temporary file."""
    line, rest, count = stream.line, {}, None
    with files.writing("a temporary file"), tempfile.TemporaryFile() as waiting:
        for key in stream.keys():  # noqa: SIM118
            if key == "spectra" and stream.peek() == "[":
                count = 0
                for count, item in enumerate(stream.items(), 1):  # noqa: B007
                    try:
                        marshal.dump(item, waiting)
                    except ValueError:
                        raise reading.source.error(f"line {item[0]}", limits.DEEP_RECORD) from None
            elif key == "clusters" and stream.peek() == "[":
                for _ in stream.items():
                    pass
            else:
                rest[str(key)] = stream.value()
        try:
            for kind in ("spectrum", "analyte", "interpretation"):
                named = rest.get(f"{kind}_attribute_sets") or {}
                sets.update({(kind, name): _terms(own) for name, own in named.items()})
        except (AttributeError, KeyError, TypeError):
            raise reading.source.error(f"line {line}", "its attribute sets are malformed") from None
        waiting.seek(0)
        yield from (
            [(line, rest)] if count is None else (marshal.load(waiting) for _ in range(count))
        )


def read(reading: Reading) -> Iterator[Batch]:
    stream, sets = JsonStream(reading), AttributeSets()
    documents = (
        _of_array(stream, reading) if mark == "[" else _of_object(stream, sets, reading)
        for mark in iter(stream.peek, "")
    )
    items = ((item, line, False) for line, item in chain.from_iterable(documents))
    return records.read_records(reading, items, partial(_parse, sets))
