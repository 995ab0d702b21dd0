"""Transition lists of DIA-NN, Spectronaut and OpenSWATH: a table with a row for each fragment.

A precursor's rows need not stand together, so the peaks of the whole file are gathered first.
Retention times are on the library's own scale, and stay mere fields.
"""

import csv
import math
import re
from array import array
from collections.abc import Iterator, Sequence

import numpy as np

from mmindex.errors import plural
from mmindex.formats.current_file import FileStart, Reading
from mmindex.formats.fields import values
from mmindex.formats.fields.adducts import adduct_charge
from mmindex.formats.text import records
from mmindex.formats.text.cells import delimiter_of_headings, split_at_any_delimiter
from mmindex.formats.text.lines import line_chunks
from mmindex.formats.text.records import Damaged, Fields, LeftOut, Record
from mmindex.spectra.batch import Batch
from mmindex.spectra.fields import field_pairs, pack_fields

# fmt: off
_HEADINGS = {  # in order of preference
    "precursor": ("precursormz", "q1"),
    "mz": ("productmz", "fragmentmz", "q3"),
    "intensity": ("libraryintensity", "relativeintensity", "relativefragmentintensity"),
    "charge": ("precursorcharge", "precz"),
    "name": (
        "modifiedpeptide", "modifiedpeptidesequence", "modifiedsequence", "fullunimodpeptidename",
        "fullpeptidename", "peptidesequence", "strippedpeptide", "sequence",
    ),
    "group": ("transitiongroupid", "precursorid"),
    "decoy": ("decoy", "isdecoy"),
    "compound": ("compoundname",),
    "adduct": ("adducts", "adduct"),
    "detecting": ("detectingtransition",),
}
# fmt: on
_MAY_BE_CUT = ("compound", "adduct", "detecting")  # a row that ends before these is still whole
_TITLE_LINES = 10  # the headings are among so many first lines
_OF_FRAGMENT = re.compile(r"frag|product|annotation|transition(?:name|id)|exclude|.*ingtransition")


def _plain(heading: str) -> str:
    return re.sub(r"[\W_]", "", heading.lower())


def _columns(headings: Sequence[str]) -> dict[str, int] | None:
    plain = [*map(_plain, headings)]
    found = {
        kind: plain.index(name)
        for kind, names in _HEADINGS.items()
        for name in reversed(names)
        if name in plain
    }
    return found if {"precursor", "mz", "intensity"} <= found.keys() else None


def resembles(head: FileStart) -> bool:
    lines = head.text.decode(errors="replace").split("\n", _TITLE_LINES)[:_TITLE_LINES]
    return any(_columns(split_at_any_delimiter(line)) for line in lines)


class _Precursor:
    __slots__ = ("fault", "line", "peaks", "text")

    def __init__(self, fields: Fields, line: int) -> None:
        self.text, self.line, self.peaks = pack_fields(fields), line, array("f")
        self.fault: Damaged | None = None


def _rows(reading: Reading) -> Iterator[tuple[int, list[str]]]:
    lines = (line for chunk in line_chunks(reading) for line in chunk.decode().split("\n")[:-1])
    delimiter = ""
    for number, line in enumerate(lines, 1):
        if not line.strip(' \t,;"'):
            continue
        if not delimiter and number < _TITLE_LINES and not _columns(split_at_any_delimiter(line)):
            continue
        delimiter = delimiter or delimiter_of_headings(line)
        try:
            is_plain = '"' not in line
            cells = (
                line.split(delimiter) if is_plain else next(csv.reader([line], delimiter=delimiter))
            )
        except csv.Error as error:
            raise reading.source.error(f"line {number}", str(error)) from None
        yield number, cells


def read(reading: Reading) -> Iterator[Batch]:
    rows = _rows(reading)
    first, headings = next(rows, (1, []))
    columns = _columns(headings)
    if columns is None:
        why = "a transition list needs columns such as PrecursorMz, ProductMz and LibraryIntensity"
        raise reading.source.error(f"line {first}", why)
    peak = columns.pop("mz"), columns.pop("intensity")
    kept = [
        n for n, h in enumerate(headings) if n not in peak and not _OF_FRAGMENT.match(_plain(h))
    ]
    needed = max(*peak, *(at for kind, at in columns.items() if kind not in _MAY_BE_CUT))
    detecting, passed_over = columns.pop("detecting", None), 0
    found: dict[tuple[str, ...], _Precursor] = {}
    for line, cells in rows:
        if len(cells) < len(headings) and reading.is_in_open_line:
            raise reading.cut_short(line)
        if cells == headings:  # of files that were joined
            continue
        if len(cells) <= needed:
            reading.damaged(f"line {line}", "a row with fewer cells than there are headings")
            continue
        if len(cells) < len(headings):
            cells += [""] * (len(headings) - len(cells))
        if detecting is not None and cells[detecting].strip().lower() in ("0", "0.0", "false"):
            passed_over += 1  # it tells the forms of a peptide apart, and has no real intensity
            continue
        key = tuple([cells[at].strip() for at in columns.values()])
        if key not in found:
            fields = [(headings[at], cells[at]) for at in kept if cells[at]]
            found[key] = _Precursor(fields, line)
        try:
            found[key].peaks.extend([float(cells[at].replace(",", ".")) for at in peak])
        except ValueError:
            found[key].fault = Damaged("a fragment that is not two numbers", line - found[key].line)
    if passed_over:
        reading.remark(f"passed over {plural(passed_over, 'row')} whose DetectingTransition is 0")

    def parse(key: tuple[str, ...]) -> Record:
        one, own = found[key], dict(zip(columns, key))
        if own.get("decoy", "").lower() in ("1", "true"):
            raise LeftOut(records.DECOYS)
        if one.fault:
            raise one.fault
        charge, pairs = own.get("charge", ""), np.frombuffer(one.peaks, np.float32)
        peptide, adduct = own.get("name", "").strip("_"), own.get("adduct", "")
        if peptide in ("", "NA"):
            name = own.get("compound", "")
        else:
            name = f"{peptide}/{charge}" if charge else peptide
        lead = [("Name", name)] if name else []
        if adduct not in ("", "NA") and _plain(headings[columns["adduct"]]) != "adduct":
            lead.append(("adduct", adduct))
        mass = values.number(own["precursor"].encode())
        if not mass > 0:
            raise Damaged("a precursor m/z that is no number")
        ion = values.charges_and_polarity(charge.encode(), adduct_charge(adduct.encode()))
        known = mass, *ion, math.nan, 2
        return Record(pairs[::2], pairs[1::2], lead + field_pairs(one.text), *known)

    return records.read_records(reading, ((k, one.line, False) for k, one in found.items()), parse)
