"""The one rule for telling files apart, and for which file a name means."""

import re

_COMPRESSION = "gz bz2 xz zst zstd lz4 zip 7z tar tgz"
_OPEN_FORMATS = (
    "mzml mzmlb mzxml mzdata mz5 imzml mzpeak cdf netcdf mgf msp ms1 ms2 ms cms2 bms2 dta pkl "
    "json jsonl ndjson mzspeclib mzlb sptxt mxs txt csv tsv xml"
)
# Thermo, Waters and PerkinElmer; Agilent and Bruker; Sciex; Shimadzu; LECO, Varian and others.
_VENDORS = "raw d baf tdf tsf yep fid wiff wiff2 t2d lcd qgd gcd peg smp sms xms uimf mbi abf ibf"
_ENDING = "|".join([*f"{_COMPRESSION} {_OPEN_FORMATS} {_VENDORS}".split(), r"wiff\.scan"])
_ENDINGS = re.compile(rf"(?<=.)(?:\.(?:{_ENDING}))+$", re.IGNORECASE)


def run_name(path: str) -> str:
    """A file's name without its folders, and without compression, format or vendor endings."""
    name = re.split(r"[/\\]", path.strip().rstrip("/\\"))[-1]
    return _ENDINGS.sub("", name)
