"""The results of a search in the formats that other programs read."""

from typing import TYPE_CHECKING, BinaryIO

from mmindex import files
from mmindex.formats import writers
from mmindex.peptides.identify.exports.library import library_entry
from mmindex.peptides.identify.exports.mztab import mztab_lines
from mmindex.peptides.identify.exports.pin import pin_lines
from mmindex.spectra.batch import batches_of

if TYPE_CHECKING:
    from mmindex.peptides.identify.results import Identifications

FORMATS = ("pin", "mztab", "mzid")


def write(found: "Identifications", out: files.PathLike | BinaryIO, format: str) -> None:
    """In one of `FORMATS`."""
    with files.stream_to(out) as stream:
        if format == "mzid":
            from mmindex.peptides.identify.exports.mzid.results import write_mzid  # it loads psims

            write_mzid(found, stream)
        else:
            lines = pin_lines(found) if format == "pin" else mztab_lines(found)
            stream.writelines(map(str.encode, lines))


def write_library(found: "Identifications", out: files.PathLike | BinaryIO, fdr: float) -> int:
    """The accepted spectra that have no mass shift, as MSP. Returns how many there are."""
    accepted = [match for match in found.accepted(fdr) if not match.shift_site]
    entries = (library_entry(*pair) for pair in found.with_spectra(accepted))
    with files.stream_to(out) as stream:
        stream.writelines(writers.as_text(batch, "msp") for batch in batches_of(entries))
    return len(accepted)
