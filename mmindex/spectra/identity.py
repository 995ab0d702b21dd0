"""The one rule for a spectrum's id within its file, and for its place in a USI.

A USI (Universal Spectrum Identifier; Deutsch et al., 2021) ends with one of three locators:

    scan:412          where a scan number tells the spectra of a run apart
    nativeId:2,0,1    where the instrument needs several numbers, as Waters's and SCIEX's do
    index:7           the place in the file from 0, for library entries and all the rest
"""

import functools
import re
from collections.abc import Iterator
from typing import NamedTuple

from mmindex.native import Array
from mmindex.spectra.common_fields import COMMON_FIELDS, LIBRARY_ENTRY_KEYS
from mmindex.spectra.fields import find_fields

# The parts of native ids, in the order in which the PSI-MS vocabulary defines them.
_NATIVE_PARTS = (
    *("controllerType", "controllerNumber", "merged", "declaration", "collection"),
    *("function", "process", "sample", "period", "cycle", "experiment", "frame", "block"),
    *("scan", "scanStart", "scanEnd", "frameType"),
)
_PART = rf"(?:{'|'.join(_NATIVE_PARTS)})=\d+"
_NATIVE_ID = rf'(?:^|NativeID:"?)({_PART}(?: {_PART})+)(?:"|,|$)'
_THERMO_SCAN = "controllerType=0 controllerNumber=1 scan="
_BRUKER_SCANS = re.compile(r"MS:.*MSMS: *(\d+)").fullmatch
_NO_NUMBER = "-1"  # what mzmine and SIRIUS write for a scan or feature that they do not know


@functools.cache
def _native_id() -> re.Pattern[str]:
    return re.compile(_NATIVE_ID)  # on first use, since that takes a millisecond


class Place(NamedTuple):
    """What a file says about where a spectrum stands in it. Unknown parts are None.

    Attributes:
        scan: a scan number; the whole native id, where a number would not be unique; or the
            file's own words, such as the range 410-415.
    """

    feature_id: str | None
    scan: str | None
    position: int

    @property
    def id(self) -> str:
        return self.feature_id or self.scan or str(self.position)

    @property
    def locator(self) -> str:
        """The last two parts of its USI."""
        if self.scan and self.scan.isascii() and self.scan.isdigit():
            return f"scan:{int(self.scan)}"
        if self.scan and _native_id().search(self.scan):
            parts = dict(part.split("=") for part in self.scan.split())
            return "nativeId:" + ",".join(parts[key] for key in _NATIVE_PARTS if key in parts)
        return f"index:{self.position}"


def _scan(stated: str | None, title: str | None) -> str | None:
    title = title or ""
    if "=" in title and _THERMO_SCAN not in title and (native := _native_id().search(title)):
        return native[1]
    if stated is None or stated.isdigit():
        return stated
    if bruker := _BRUKER_SCANS(stated):
        return bruker[1]
    return None if stated == _NO_NUMBER else stated


def places(rows: Array, text: Array, starts: Array, stops: Array) -> Iterator[Place]:
    """Of spectra whose fields lie between `starts` and `stops`, and include those of ID_RULES."""
    features, scans, titles, libraries = (
        find_fields(text, starts, stops, rules)
        for rules in (
            COMMON_FIELDS["feature_id"],
            COMMON_FIELDS["scan"],
            ("title",),
            LIBRARY_ENTRY_KEYS,
        )
    )
    for feature, scan, title, is_entry, position in zip(
        features.tolist(),
        scans.tolist(),
        titles.tolist(),
        (libraries.lengths > 0).tolist(),
        rows["position"].tolist(),
    ):
        yield Place(
            None if feature == _NO_NUMBER else feature,
            None if is_entry else _scan(scan, title),
            position,
        )


def spectrum_ids(rows: Array, text: Array, starts: Array, stops: Array) -> list[str]:
    """Each spectrum's feature id, or else its scan, or else its place in its file."""
    return [place.id for place in places(rows, text, starts, stops)]


def id_candidates(
    rows: Array, text: Array, starts: Array, stops: Array
) -> dict[str, list[str | None]]:
    """Both kinds of id, since another program's table may list either."""
    every = list(places(rows, text, starts, stops))
    return {
        "feature_id": [place.feature_id for place in every],
        "scan": [place.scan for place in every],
    }
