"""One spectrum: the reference's plain query, a table from a spreadsheet, or pasted pairs."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from mmindex.errors import excerpt
from mmindex.formats.current_file import FileStart, Reading
from mmindex.formats.foreign import TABLE
from mmindex.formats.text import cells
from mmindex.formats.text.lines import record_chunks
from mmindex.native import Array
from mmindex.spectra import limits, peaks
from mmindex.spectra.batch import Batch
from mmindex.spectra.rows import unknown_rows

Cells = tuple[list[str], list[str], list[int]]  # of m/z, of intensity, and their lines

_MZ_HEADING = r"(?i)\W*(?:m\W?z|mass\b|m\W?q\b|masse\b)"
_INTENSITY_HEADING = r"(?i)\W*(?:i\W*$|int|abund|height|count|rel|abs)"
_OF_SPECTRUM = (
    r"(?i)\W*(?:precursor|parent|scan|spectrum.?(?:id|index)|feature|rt\b|ret|time\b|wavel)"
)
# Plain columns have no brackets or colons, and seldom three numbers on a line.
_MAY_BE_PAIRS = r"[:(\[{]|\d[^\d\n.]+[\d.]+[^\d\n.]+\d"
_LONGEST_PASTE = 1 << 20


def _columns(heading: Sequence[str]) -> tuple[int, int] | None:
    """The columns that a heading names m/z and intensity."""
    mz, intensity = (
        [at for at, cell in enumerate(heading) if re.match(pattern, cell)]
        for pattern in (_MZ_HEADING, _INTENSITY_HEADING)
    )
    return (mz[0], intensity[0]) if mz and intensity else None


def _doubt(heading: list[str], rows: list[list[str]], delimiter: str | None) -> str | None:
    """Why a table may be something else than one spectrum. `heading` is the line above it."""
    width = min(map(len, rows))
    if _columns(heading):
        for at, cell in enumerate(heading[:width]):
            if re.match(_OF_SPECTRUM, cell) and len({row[at] for row in rows}) > 1:
                return f"the column {excerpt(cell)} varies, so the rows are not of one spectrum"
        return None
    is_titled = delimiter is None and width == 2  # two words may be a title
    if len(heading) >= width and (not is_titled or any(re.match(_OF_SPECTRUM, c) for c in heading)):
        if width == 2 and (
            re.match(_MZ_HEADING, heading[0]) or heading in (["x", "y"], ["X", "Y"])
        ):
            return None
        if len(heading) <= max(map(len, rows)):
            return f"the headings {excerpt(', '.join(heading))} are not m/z and intensity"
    numbers = min(sum(map(cells.is_number, row)) for row in rows)
    is_counted = len(rows) > 2 and all(row[0] == str(n) for n, row in enumerate(rows, 1))
    if numbers > 3 or (numbers == 3 and is_counted):
        return f"it has {numbers} columns of numbers, and no headings m/z and intensity"
    return None


def decimal_mark(texts: Sequence[str]) -> str | None:
    """The mark that these numbers show to be the decimal one, if they do."""
    joined = "\n".join(texts)
    for mark, other in (".,", ",."):
        no_group = rf"(?m)\{mark}(?!\d{{3}}(?!\d))|(?:^\D*0?|\d{{4}})\{mark}|\{other}\d+\{mark}"
        if re.search(no_group, joined):
            return mark
    return None


def read_column(reading: Reading, texts: list[str], lines: list[int], mark: str) -> Array:
    group = re.escape("," if mark == "." else ".") + "' \xa0\u202f’"
    joined = re.sub(r"(?m) ?%$", "", "\n".join(texts)).replace("−", "-")
    joined = re.sub(rf"(?<=\d)[{group}](?=\d{{3}}(?!\d))", "", joined)
    plain = (joined if mark == "." else joined.replace(".", "?").replace(",", ".")).split("\n")
    try:
        if "_" not in joined:
            return np.array(plain, np.float64)
    except ValueError:
        pass
    number = re.compile(r"(?i)[-+]?(?:(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|nan|inf)").fullmatch
    at = next(at for at, text in enumerate(plain) if not number(text))
    raise reading.source.error(f"line {lines[at]}", f"{excerpt(texts[at])} is not a number")


def _filled_lines(text: str) -> list[tuple[int, str]]:
    return [(n, line) for n, line in enumerate(text.split("\n"), 1) if not cells.is_blank(line)]


def _read_pairs(reading: Reading, text: str) -> Cells | None:
    if len(text) > _LONGEST_PASTE or not re.search(_MAY_BE_PAIRS, text[:4096]):
        return None
    from mmindex.formats.readers import peak_pairs

    try:
        return peak_pairs.read_pairs(_filled_lines(text))
    except peak_pairs.Ambiguous as doubt:
        if reading.options.format:
            return None
        why = "these numbers can be paired in several ways; put each peak on a line of its own"
        raise reading.source.unknown(f"line {doubt}", why) from None


def _read_table(reading: Reading, text: str) -> Cells:
    lines = _filled_lines(text)
    delimiter = cells.delimiter_of_numbers([line for _, line in lines[:100]])
    columns, has_heading, titles = (0, 1), False, 0
    mz: list[str] = []
    intensity = []
    numbers = []
    heading = list[str]()
    rows = []
    for number, line in lines:
        row = cells.split(line, delimiter)
        if len(row) < 2 and delimiter == "\t":  # tabs and spaces, mixed by hand
            row = cells.split(line, None)
        if not mz and not any(cells.is_number(cell) for cell in row[: max(columns) + 1]):
            named = _columns(row)
            heading = row if named or not (has_heading or line.startswith("sep=")) else heading
            columns, has_heading = named or columns, has_heading or bool(named)
            titles += not named and not line.startswith("sep=")
            continue
        if not mz and not has_heading:
            row_start = next(at for at, cell in enumerate(row) if cell)
            columns = (row_start, row_start + 1)
            if len(row) > 2 and not any(map(cells.is_number, (row[row_start], row[-1]))):
                titles += 1
                continue
        if len(row) <= max(columns):
            why = f"{excerpt(line)} is not an m/z and an intensity"
            raise reading.source.unknown(f"line {number}", why)
        mz.append(row[columns[0]])
        intensity.append(row[columns[1]])
        numbers.append(number)
        rows.append(row)
    if rows and not reading.options.format and (doubt := _doubt(heading, rows, delimiter)):
        why = f"{doubt}; if it is one spectrum, give --input-format peaks"
        raise reading.source.unknown(f"line {lines[0][0]}", why)
    if titles and not mz:
        is_table = cells.look_like_table([line for _, line in lines[:2]])
        why = TABLE if is_table else f"{excerpt(lines[0][1])} is not a peak"
        raise reading.source.unknown(f"line {lines[0][0]}", why)
    return mz, intensity, numbers


def check_peaks(reading: Reading, mz: Array, intensity: Array, lines: Sequence[int]) -> None:
    """Refuse the first bad peak: with it the query would be another one."""
    if len(mz) > limits.MAX_PEAKS:
        raise reading.source.error(f"line {lines[limits.MAX_PEAKS]}", limits.TOO_MANY_PEAKS)
    is_good = (mz >= 0) & (mz <= limits.MAX_MZ) & (intensity >= 0) & (intensity <= 3.4e38)
    for at in np.flatnonzero(~is_good).tolist():
        if fault := peaks.fault_of(mz[at : at + 1], intensity[at : at + 1]):
            raise reading.source.error(f"line {lines[at]}", fault)


def query_batch(
    reading: Reading, mz: Array, intensity: Array, lines: Sequence[int], quantised: bool
) -> Batch:
    """One spectrum that remembers the order of its peaks."""
    if quantised:
        for at in np.flatnonzero(np.isfinite(mz) & (mz != np.floor(mz)))[:1].tolist():
            why = f"{mz[at]} is not a whole number, as a quantised m/z must be"
            raise reading.source.error(f"line {lines[at]}", why)
        # Whatever is past the last possible bucket matches nothing, however far past.
        mz = np.where(np.isfinite(mz), np.minimum(mz, limits.MAX_QUANTISED_MZ), mz)
    check_peaks(reading, mz / peaks.STEPS_PER_DALTON if quantised else mz, intensity, lines)
    in_daltons = peaks.daltons(mz) if quantised else mz.astype(np.float32)
    order = mz.astype(np.uint32) if quantised else peaks.quantise_mz(in_daltons)
    offsets, heights = np.array([0, len(mz)], np.int64), intensity.astype(np.float32)
    peaks.sort_spectrum(in_daltons, heights)
    no_text = np.zeros(2, np.int64), np.empty(0, np.uint8)
    origin = reading.source.origin
    rows = unknown_rows(1)
    rows["precursor_mz"] = reading.options.precursor_mz or np.nan
    return Batch(offsets, in_daltons, heights, rows, *no_text, origin, order)


def resembles(head: FileStart) -> bool:
    if not head.rows:
        return head.is_all
    has_peaks = any(sum(map(cells.is_number, row)) >= 2 for row in head.rows)
    if has_peaks or (len(head.rows[-1]) == 2 and any(map(cells.is_number, head.rows[-1]))):
        return True
    from mmindex.formats.readers import peak_pairs

    try:
        return bool(peak_pairs.read_pairs(_filled_lines(head.text.decode(errors="replace"))))
    except peak_pairs.Ambiguous:
        return True


def read(reading: Reading) -> Iterator[Batch]:
    reading.is_single = True
    text = b"".join(chunk for chunk, _ in record_chunks(reading, lambda _: 0)).decode()
    *texts, lines = _read_pairs(reading, text) or _read_table(reading, text)
    if not lines:
        reading.why_empty = "the file is empty"
        reading.declares_none = reading.source.is_live and reading.options.answers_at_once
        is_plain = re.search(r"(?i)(?:^|/)[^./]*$|\.(?:txt|csv|tsv)$", reading.source.name)
        if reading.declares_none or not (reading.options.is_query and is_plain):
            return
        if reading.options.explains:
            reading.remark("the query has no peaks")
    columns = [np.empty(0), np.empty(0)]
    if lines:
        # "100,125" could be a hundred thousand, but as an m/z it is not.
        mark = decimal_mark(texts[0] + texts[1]) or ("," if "," in "".join(texts[0]) else ".")
        columns = [read_column(reading, column, lines, mark) for column in texts]
    units = reading.options.mz_units
    is_whole = all(cell.lstrip("+-").isdigit() for cell in texts[0])
    if units == "auto" and is_whole and lines and reading.options.explains:
        reading.remark("whole-number m/z are taken as quantised (m/z × 20); see --mz-units")
    quantised = units == "quantised" or (units == "auto" and is_whole)
    yield query_batch(reading, columns[0], columns[1], lines, quantised)
