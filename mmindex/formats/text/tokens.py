"""Running the C parsers over chunks of text, and turning what they find into batches."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from mmindex.errors import plural
from mmindex.formats.current_file import Reading
from mmindex.formats.fields.values import rows_from_fields
from mmindex.native import Array, check, ffi, lib, pointer, struct_dtype
from mmindex.parallel import ordered_map
from mmindex.spectra import limits, peaks
from mmindex.spectra.batch import Batch

RECORD = struct_dtype("mm_record")

FAULTS: dict[int, str] = {
    lib.MM_BAD_PEAK: "a peak line that is not two numbers",
    **peaks.FAULTS,
    lib.MM_TOO_FEW_PEAKS: "fewer peaks than it declares",
    lib.MM_TOO_MANY_PEAKS: "more peaks than it declares",
    lib.MM_NO_BEGIN: "no BEGIN IONS",
    lib.MM_NO_END: "no END IONS",
}

Parser = Callable[[bytes, bool, Any], int]  # text, whether the file ends with it, mm_parsed *


class Tokens(NamedTuple):
    records: Array
    mz: Array
    intensity: Array
    text: Array
    lines: int
    stray_lines: int
    first_stray_line: int


def tokenise(parser: Parser, text: bytes, at_end: bool) -> Tokens:
    """Room is a guess that suits most files. A parser that needs more is run again."""
    out = ffi.new("mm_parsed *")
    room = len(text) + 64
    while True:
        records, fields = np.empty(room // 64, RECORD), np.empty(room, np.uint8)
        mz, intensity = np.empty(room // 6, np.float32), np.empty(room // 6, np.float32)
        out.records, out.mz, out.intensity, out.text = map(
            pointer, (records, mz, intensity, fields)
        )
        out.record_room, out.peak_room, out.text_room = len(records), len(mz), len(fields)
        status = parser(text, at_end, out)
        if status != lib.MM_FULL:
            check(status)
            columns = mz[: out.peak_count], intensity[: out.peak_count], fields[: out.text_count]
            lines = out.lines, out.stray_lines, out.first_stray_line
            return Tokens(records[: out.record_count], *columns, *lines)
        room *= 4


def _batch_of(tokens: Tokens) -> Batch:
    """The sound records, with positions that count the damaged ones."""
    sound = np.flatnonzero(tokens.records["fault"] == lib.MM_SOUND)
    offsets, text_offsets = (
        np.append(0, tokens.records[k][sound]) for k in ("peak_end", "text_end")
    )
    mz, intensity, text = tokens.mz.copy(), tokens.intensity.copy(), tokens.text.copy()
    peaks.sort_peaks(offsets, mz, intensity)
    rows = rows_from_fields(text, text_offsets)
    rows["position"] = sound
    return Batch(offsets, mz, intensity, rows, text_offsets, text)


def parse_chunks(
    reading: Reading, parser: Parser, chunks: Iterable[tuple[bytes, bool]], line: int = 1
) -> Iterator[Batch]:
    """Parse chunks of whole records on all threads. `line` is the number of their first line."""

    def parse(chunk: tuple[bytes, bool]) -> tuple[Tokens, Batch]:
        tokens = tokenise(parser, *chunk)
        return tokens, _batch_of(tokens)

    position = strays = first_stray = 0
    threads = 1 if reading.source.is_live else reading.options.threads
    for tokens, batch in ordered_map(parse, chunks, threads):
        records = tokens.records
        for _, _, fault, at in records[records["fault"] != lib.MM_SOUND].tolist():
            if fault == lib.MM_CUT_SHORT:
                raise reading.cut_short(line + at)
            reading.damaged(f"line {line + at}", FAULTS[fault])
        for at in batch.rows["position"][np.diff(batch.offsets) > limits.MAX_PEAKS]:
            reading.damaged(f"line {line + records['line'][at]}", limits.TOO_MANY_PEAKS)
        if tokens.stray_lines and not strays:
            first_stray = line + tokens.first_stray_line
        strays += tokens.stray_lines
        batch.rows["position"] += position
        batch.origin = reading.source.origin
        position, line = position + len(records), line + tokens.lines
        if len(batch):
            yield batch
    if strays:
        reading.remark(
            f"ignored {plural(strays, 'line')} outside any record, from line {first_stray}"
        )
