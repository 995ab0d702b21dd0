"""SIRIUS's .ms: ">key value" lines about a compound, then its lists of peaks.

A list starts at a line such as ">ms1" or ">collision 20", or at peaks after a blank line.
A "#" line does not end it.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

from mmindex.formats.current_file import Reading
from mmindex.formats.text import records
from mmindex.formats.text.records import Fields, LeftOut, Record, Text
from mmindex.spectra.batch import Batch

_KEYS = {
    "compound": "name",
    "parentmass": "precursor m/z",
    **dict.fromkeys(("ionization", "ion"), "adduct"),
    **dict.fromkeys(("rt", "retention"), "rtinseconds"),
    "smarts": "smiles",
}
_PEAK, _COMMENT = rb"[ \t]*[^\s>#].*\n", rb"[ \t]*#.*\n"
_PEAKS = rb"%s(?:(?:%s)*%s)*" % (_PEAK, _COMMENT, _PEAK)
_PIECE = re.compile(rb"(?m)^[ \t]*(?:(>|##?)[ \t]*(\S*)(.*)\n|%s)" % _PEAKS)


class _List(NamedTuple):
    peaks: bytes
    level: int
    fields: Fields


def _lists(compound: Text) -> Iterator[tuple[_List, int, bool]]:
    shared: Fields = []
    own: Fields = []
    found = []
    level = 2
    line = compound.line
    counted = 0
    for piece in _PIECE.finditer(compound.text):
        if not piece[1]:
            line, counted = line + compound.text.count(b"\n", counted, piece.start()), piece.start()
            found.append((_List(piece[0], level, own), line))
            level, own = 2, []
            continue
        key, value = piece[2].decode(), piece[3].decode().strip()
        if piece[1] == b">" and re.search(r"(?i)^ms[12]|collision|energy", key):
            level = 1 if key.lower().startswith("ms1") else 2
            own = [("collision energy", value)] if value and level == 2 else []
        elif key:
            (own if piece[1] == b"##" else shared).append((_KEYS.get(key.lower(), key), value))
    for one, line in found:
        fields = [*shared, *one.fields, ("ms level", str(one.level))]
        yield one._replace(fields=fields), line, False


def read(reading: Reading) -> Iterator[Batch]:
    def parse(one: _List) -> Record:
        if one.level == 1 and reading.options.ms_level is None:
            raise LeftOut("left out {} of MS1; see --ms-level")
        return Record(*records.read_peaks(one.peaks, 0), one.fields, is_told_by_fields=True)

    compounds = records.split_records(reading, records.starts_of(rb">compound\b"))
    return records.read_records(reading, (one for c in compounds for one in _lists(c)), parse)
