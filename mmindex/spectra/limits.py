"""Bounds on input, far above real use. They keep memory in check whatever a file holds."""

from mmindex.native import lib

MAX_MZ: int = lib.MM_MAX_MZ
MAX_QUANTISED_MZ: int = lib.MM_MAX_QUANTISED_MZ
MAX_PEAKS = 4_000_000
MAX_CHARGE = 999
MAX_NESTING = 64
MAX_LINE_BYTES = 128 << 20
MAX_RECORD_BYTES = 256 << 20
MAX_ARRAY_BYTES = 8 * MAX_PEAKS

TOO_MANY_PEAKS = f"more than {MAX_PEAKS:,} peaks in one spectrum, which is the limit"
HUGE_MZ = f"an m/z above {MAX_MZ:,}, which is the limit"
HUGE_ARRAY = (
    f"an array that inflates to more than {MAX_ARRAY_BYTES // 10**6} MB, which is the limit"
)
LONG_RECORD = f"a record longer than {MAX_RECORD_BYTES >> 20} MiB, which is the limit"
DEEP_RECORD = f"JSON nested more than {MAX_NESTING} deep, which is the limit"
