"""Files that are recognised but not read, each with the way to convert it."""

import os

from mmindex.errors import InputError

WORKBOOK = "this is a workbook; save the sheet as CSV"
FASTA = "this looks like a FASTA file of proteins, not a file of spectra"
TABLE = "this looks like a table, not a file of spectra"

_MSCONVERT = "convert it to mzML with ProteoWizard's msconvert"
_MAGIC = {
    b"\xd0\xcf\x11\xe0": f"this is a workbook, or a raw file of Sciex or Shimadzu; save it as CSV, or {_MSCONVERT}",  # noqa: E501
    b"\x01\xa1F\0i\0n\0n": f"this is a Thermo RAW file; {_MSCONVERT} or ThermoRawFileParser",
    b"\x89HDF": f"this is an HDF5 file (mzMLb or mz5); {_MSCONVERT}",
    b"CDF\x01": "this is a netCDF (ANDI) file; convert it to mzML with mzmine",
    b"PAR1": "this is a Parquet file; save a DIA-NN library as TSV, with the same columns",
    b"7z\xbc\xaf": "this is a 7z archive; unpack it",
    b"Rar!\x1a": "this is a RAR archive; unpack it",
}
_SQLITE = {  # by the name of a table
    b"RefSpectra": "a BiblioSpec library (.blib); convert it to MS2 with BlibToMs2",
    b"peptidetoprotein": "an EncyclopeDIA library; export it as MSP from its Convert menu",
    b"SpectrumTable": "an mzVault library; export it as MSP",
    b"TRANSITION": "an OpenSWATH library (.pqp); convert it to TSV with TargetedFileConverter",
    b"GlobalMetadata": f"part of a Bruker raw folder; {_MSCONVERT}",
}
_RAW_FOLDERS = {
    **dict.fromkeys(("analysis.tdf", "analysis.tsf", "analysis.baf"), "Bruker"),
    "AcqData": "Agilent",
    "_FUNC001.DAT": "Waters",
}


class UnknownFormat(InputError):
    """A file that holds no spectra in any format that mmindex reads."""


def why_unread(head: bytes) -> str | None:
    if head.startswith(b"SQLite format 3\0"):
        kinds = (kind for table, kind in _SQLITE.items() if table in head)
        return "this is an SQLite database: " + next(kinds, "export its spectra as MSP or MGF")
    if head[257:262] == b"ustar" and b"\0" in head[:257]:
        return "this is a tar archive; unpack it, and give the folder"
    return next((why for magic, why in _MAGIC.items() if head.startswith(magic)), None)


def why_folder_unread(folder: str) -> str | None:
    """A vendor's folder is told by the only name in it that is needed, and by its ending."""
    for name, vendor in _RAW_FOLDERS.items():
        is_named = folder.rstrip("/\\").lower().endswith((".d", ".raw"))
        if is_named and os.path.exists(os.path.join(folder, name)):
            return f"this is a raw folder of {vendor}; {_MSCONVERT}"
    return None
