"""What matches repeat of their spectra, and the spectra's Universal Spectrum Identifiers."""

import re
from collections.abc import Collection, Sequence

import numpy as np

from mmindex.peptides.identify.candidates import Scan
from mmindex.spectra.fields import find_fields
from mmindex.spectra.identity import places
from mmindex.spectra.peaks import offsets_of
from mmindex.spectra.spectrum import Spectrum, packed_fields
from mmindex.spectra.usi import names_a_file, run_prefixes, usi_of

_WITHOUT_PEPTIDE = re.compile(r"mzspec:.+?:(?:scan|index|nativeId):[^:]+").match


def scans_of(spectra: Sequence[Spectrum]) -> list[Scan]:
    fields = [packed_fields(spectrum) for spectrum in spectra]
    ends = offsets_of([len(one) for one in fields])
    records = np.frombuffer(b"".join(fields), np.uint8), ends[:-1], ends[1:]
    rows = np.array([(s.position or 0,) for s in spectra], [("position", "i8")])
    stored_usis = find_fields(*records, ("usi",)).tolist()
    return [
        Scan(s.source, s.position, s.title, s.field("scan"), s.retention_time, place, usi)
        for s, place, usi in zip(spectra, places(rows, *records), stored_usis)
    ]


def spectrum_usis(scans: Sequence[Scan], files: Collection[str] = ()) -> list[str | None]:
    """Up to the locator. A USI that the file gives comes before one that is worked out.

    `files` are the runs that are known to have been files, whether or not they have a scan here.
    """
    prefixes = run_prefixes([*files, *(scan.source for scan in scans if scan.source)])
    known_files = {*files, *filter(names_a_file, prefixes)}

    def usi(scan: Scan) -> str | None:
        if scan.stored_usi and (stored := _WITHOUT_PEPTIDE(scan.stored_usi)):
            return stored[0]
        if not scan.source or not scan.place:
            return None
        is_from_file = scan.source in known_files and scan.position is not None
        return usi_of(prefixes[scan.source], scan.place, is_from_file)

    return [usi(scan) for scan in scans]
