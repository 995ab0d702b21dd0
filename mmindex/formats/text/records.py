"""For formats that are read a record at a time."""

import math
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from mmindex.formats.current_file import Reading
from mmindex.formats.fields.values import rows_from_fields
from mmindex.formats.text.lines import record_chunks
from mmindex.formats.text.tokens import FAULTS, tokenise
from mmindex.native import Array, lib
from mmindex.spectra import peaks
from mmindex.spectra.batch import BATCH_SPECTRA, Batch, batches_of
from mmindex.spectra.fields import pack_fields
from mmindex.spectra.limits import MAX_MZ
from mmindex.spectra.rows import PROTON, pack_charges
from mmindex.spectra.spectrum import Spectrum, unchecked_spectrum

Fields = list[tuple[str, str]]


class Damaged(Exception):
    """A record that cannot be read. `line` counts from the record's first."""

    def __init__(self, reason: str, line: int = 0, if_last_is_cut: bool = False) -> None:
        self.reason, self.line, self.if_last_is_cut = reason, line, if_last_is_cut


class LeftOut(Exception):
    """A sound record that is not wanted. The message has {} where their number goes."""


class Record(NamedTuple):
    """One spectrum as a reader found it. Unknown values are NaN, 0 or empty."""

    mz: Array
    intensity: Array
    fields: Fields
    precursor_mz: float = math.nan
    charges: Sequence[int] = ()
    polarity: int = 0
    seconds: float = math.nan
    ms_level: int = 0
    is_told_by_fields: bool = False  # the five above are to be looked for in the fields


def spectrum_of(record: Record, source: str | None, position: int) -> Spectrum:
    if fault := peaks.fault_of(record.mz, record.intensity):
        raise Damaged(fault)
    charge, more = pack_charges(tuple(record.charges))
    row = (
        record.precursor_mz if 0 < record.precursor_mz <= MAX_MZ else math.nan,
        record.seconds if 0 <= record.seconds < math.inf else math.nan,
        position,
        more,
        -abs(charge) if record.polarity < 0 else charge,
        record.polarity or -(charge < 0),
        record.ms_level if 0 < record.ms_level < 256 else 0,
    )
    return unchecked_spectrum(record.mz, record.intensity, row, pack_fields(record.fields), source)


def mz_of_protonated(mass: float, charge: int) -> float:
    """The m/z of an ion whose MH+ is `mass`."""
    return (mass + (charge - 1) * PROTON) / abs(charge) if charge else mass


def _parse_peaks(text: bytes, at_end: bool, out: Any) -> int:
    return int(lib.mm_parse_peaks(text, len(text), out))


def read_peaks(
    record: bytes, start: int, stop: int | None = None, declared: str = ""
) -> tuple[Array, Array]:
    """The peak lines in part of a record. If `declared` is a number, there must be so many."""
    tokens = tokenise(_parse_peaks, record[start:stop], False)
    _, _, fault, line = tokens.records[0].tolist()
    if fault:
        is_in_last_line = fault == lib.MM_BAD_PEAK and line == tokens.lines - 1 and stop is None
        raise Damaged(FAULTS[fault], record.count(b"\n", 0, start) + line, is_in_last_line)
    if re.fullmatch(r"[0-9]{1,18}", declared) and len(tokens.mz) != int(declared):
        is_short = len(tokens.mz) < int(declared)
        fault = lib.MM_TOO_FEW_PEAKS if is_short else lib.MM_TOO_MANY_PEAKS
        raise Damaged(FAULTS[fault], 0, is_short and stop is None)
    return tokens.mz, tokens.intensity


DECOYS = "left out {} that the library marks as decoys"
SEVERAL_PRECURSORS = "took the first of several precursors for {}"


class Text(NamedTuple):
    text: bytes
    line: int
    is_last: bool


def starts_of(pattern: bytes) -> Callable[[bytes], list[int]]:
    """A function that finds the lines which start with a pattern."""
    find = re.compile(rb"(?im)^[ \t]*" + pattern).finditer
    return lambda text: [match.start() for match in find(text)]


def split_records(
    reading: Reading, starts: Callable[[bytes], list[int]], chunks: Iterator[bytes] | None = None
) -> Iterator[Text]:
    """The file cut at each record's start. What comes before the first is a piece too."""
    line = 1
    for chunk, at_end in record_chunks(reading, lambda text: max(starts(text), default=0), chunks):
        for start, stop in pairwise(sorted({0, *starts(chunk), len(chunk)})):
            yield Text(chunk[start:stop], line, at_end and stop == len(chunk))
            line += chunk.count(b"\n", start, stop)


def read_records(
    reading: Reading,
    items: Iterable[tuple[Any, int, bool]],
    parse: Callable[[Any], Record | None],
) -> Iterator[Batch]:
    """Parse (item, line, whether it is the last). An item that gives None takes no position."""
    by_fields: list[int] = []  # the positions of the records that are told by their fields

    def spectra() -> Iterator[Spectrum]:
        for item, line, is_last in items:
            try:
                record = parse(item)
                if record is None:
                    continue
                if record.is_told_by_fields:
                    by_fields.append(reading.position)
                yield spectrum_of(record, reading.source.name, reading.position)
            except LeftOut as why:
                reading.notes.count(str(why))
                reading.why_empty = str(why).format("every spectrum")
            except Damaged as damage:
                if is_last and damage.if_last_is_cut:
                    raise reading.cut_short(line) from None
                reading.damaged(f"line {line + damage.line}", damage.reason)
            reading.position += 1

    is_fed = reading.source.is_live and reading.options.answers_at_once
    for batch in batches_of(spectra(), 1 if is_fed else BATCH_SPECTRA):
        batch.origin = reading.source.origin
        if by_fields:
            told = rows_from_fields(batch.text, batch.text_offsets)
            told["position"] = batch.rows["position"]
            np.copyto(batch.rows, told, where=np.isin(told["position"], by_fields))
            by_fields.clear()
        yield batch


def first_value(fields: Fields, *keys: str) -> bytes:
    """The value of the first of these keys that is there, for the parsers in `values`."""
    values = {key: value for key, value in reversed(fields) if value}
    return next((values[key] for key in keys if key in values), "").encode(errors="replace")
