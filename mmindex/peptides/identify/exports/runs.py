"""How the formats of the Proteomics Standards Initiative point at runs and their spectra."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple
from urllib.parse import quote

from mmindex.peptides.identify.matches import Match
from mmindex.peptides.identify.settings import IdentifySettings
from mmindex.spectra.file_identity import has_drive, with_slashes

if TYPE_CHECKING:
    from mmindex.peptides.identify.results import Identifications

Term = tuple[str, str]  # an accession of the PSI-MS vocabulary, and its name

_FORMATS = {
    "mzml": ("MS:1000584", "mzML format"),
    "mzxml": ("MS:1000566", "ISB mzXML format"),
    "mgf": ("MS:1001062", "Mascot MGF format"),
    "ms2": ("MS:1001466", "MS2 format"),
    "dta": ("MS:1000613", "DTA format"),
    "pkl": ("MS:1000565", "Micromass PKL format"),
}
_NATIVE_IDS = {  # by how a reference starts
    "controllerType=": ("MS:1000768", "Thermo nativeID format"),
    "function=": ("MS:1000769", "Waters nativeID format"),
    "sample=": ("MS:1000770", "WIFF nativeID format"),
    "index=": ("MS:1000774", "multiple peak list nativeID format"),
    "scan=": ("MS:1000776", "scan number only nativeID format"),
    "spectrum=": ("MS:1000777", "spectrum identifier nativeID format"),
    "scanId=": ("MS:1001508", "Agilent MassHunter nativeID format"),
    "frame=": ("MS:1002818", "Bruker TDF nativeID format"),
    "": ("MS:1001530", "mzML unique identifier"),
}
_NATIVE_ID = re.compile(r"(?:\w+=\d+ )*(?:scan|scanId|spectrum|experiment)=\d+")


class Run(NamedTuple):
    """A file of spectra, with its matches. `source` is None for spectra that came from no file."""

    source: str | None
    format: str | None
    settings: IdentifySettings
    matches: list[Match]

    def reference(self, match: Match) -> str:
        """Spectra from no file, or from an index, are of a run if their title shows it."""
        is_native = self.format is None and _NATIVE_ID.fullmatch(match.title or "")
        if match.title and (self.format in ("mzml", "mzxml", "ms2") or is_native):
            return match.title
        return f"index={match.spectrum if match.query is None else match.query}"

    @property
    def location(self) -> str | None:
        return uri_of(self.source) if self.source else None

    @property
    def format_term(self) -> Term | None:
        return _FORMATS.get(self.format or "")

    @property
    def id_term(self) -> Term:
        reference = self.reference(self.matches[-1])
        return next(term for start, term in _NATIVE_IDS.items() if reference.startswith(start))


def uri_of(path: str) -> str:
    """An absolute path, which an index may have from another system, gives the same URI on all."""
    slashed = with_slashes(path)
    parts = [part for part in slashed.split("/") if part not in ("", ".")]
    quoted = [quote(part, errors="surrogateescape") for part in parts]
    if has_drive(path):
        return "file:///" + "/".join([parts[0], *quoted[1:]])
    if path.startswith("\\\\"):  # the first part is a host
        return "file://" + "/".join(quoted)
    if path.startswith("/") and not path.startswith("//"):
        return "file:///" + "/".join(quoted)
    return Path(slashed).absolute().as_uri()


def runs_of(found: "Identifications") -> list[Run]:
    """The runs that have some match, in order."""
    matches_of: dict[str | None, list[Match]] = {}
    for match in found:
        matches_of.setdefault(match.source, []).append(match)
    return [
        Run(
            source,
            found.format_of.get(source or ""),
            found.run_settings.get(source, found.settings),
            matches,
        )
        for source, matches in matches_of.items()
    ]
