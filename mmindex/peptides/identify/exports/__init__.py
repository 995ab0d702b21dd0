"""The results of a search in the formats that other programs read."""

from typing import TYPE_CHECKING, BinaryIO

from mmindex import files
from mmindex.formats import writers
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
    """A consensus spectrum for each accepted peptide and charge, as MSP. Returns their number."""
    from mmindex.peptides.identify.exports.library import consensus_entries  # it loads networks

    count = 0
    with files.stream_to(out) as stream:
        for batch in batches_of(consensus_entries(found, fdr)):
            stream.write(writers.as_text(batch, "msp"))
            count += len(batch)
    return count
