"""What the ending of a file's name promises."""

from collections.abc import Sequence

# The endings of well-known formats, each spelt as its format is named.
_FORMAT_NAMES = """
    TSV CSV JSON JSONL XML HTML YAML TOML PDF PNG SVG JPEG DOC DOCX XLS XLSX ODS
    Parquet Feather Arrow Avro ORC HDF5 NPY NPZ pickle RDS RData SQLite DuckDB
    GraphML GML GEXF XGMML CYS CX SIF DOT
    MGF MSP mzML mzXML mzMLb mzData mz5 MS MS1 MS2 MAT DTA PKL SDF MMI MMP MXS FASTA PEFF
    sptxt splib blib dlib elib ssl speclib mzSpecLib TraML PQP
    pin mzTab mzid pepXML protXML idXML featureXML consensusXML mzQC SQT
    bz2 xz zip tar
""".split()  # noqa: SIM905
_NAMES = {name.lower(): name for name in _FORMAT_NAMES} | {
    "ndjson": "JSONL",
    "htm": "HTML",
    "yml": "YAML",
    "md": "Markdown",
    "jpg": "JPEG",
    "pq": "Parquet",
    "h5": "HDF5",
    "sqlite3": "SQLite",
    "fa": "FASTA",
    "faa": "FASTA",
    "mzidentml": "mzid",
    "pep.xml": "pepXML",
    "prot.xml": "protXML",
    "mzspeclib.txt": "mzSpecLib",
    "mzspeclib.json": "mzSpecLib",
    "gz": "gzip",
    "zst": "Zstandard",
}
_WRITTEN_ELSEWHERE = {"HTML": "--report writes a page", "MMI": "`mmindex build` writes an index"}
_IS_A_KIND_OF = {"graphml": "XML", "mzid": "XML"}


def _known_ending(path: str) -> str | None:
    """The longest one, so that x.pep.xml is more than XML."""
    name = path.lower()
    return max((one for one in _NAMES if name.endswith(f".{one}")), key=len, default=None)


def broken_promise(path: str | None, format: str, choices: Sequence[str]) -> str | None:
    """What to tell a user whose file is named like another format than the one that it gets.

    `choices` has the formats that this output can have.
    """
    ending = _known_ending(path or "")
    if ending is None:
        return None
    promised = _NAMES[ending]
    if format == promised.lower() or _IS_A_KIND_OF.get(format) == promised:
        return None
    held = "a table for reading" if format == "table" else format
    fact = f"{path} holds {held}, although its name ends in .{ending}"
    if promised.lower() in choices:
        return (
            fact if ending in choices else f"{fact}; for {promised}, end it in .{promised.lower()}"
        )
    others = f"this output can be {', '.join(choices)}" if len(choices) > 1 else None
    advice = _WRITTEN_ELSEWHERE.get(promised, others)
    refusal = f"mmindex does not write {promised} here, so {fact}"
    return f"{refusal}; {advice}" if advice else refusal
