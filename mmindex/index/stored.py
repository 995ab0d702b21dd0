"""The spectra themselves, as they were read: sections of each block."""

from mmindex.native import Array
from mmindex.spectra.batch import Batch

OFFSETS = "spectra.offsets"
MZ = "spectra.mz"
INTENSITY = "spectra.intensity"
ROWS = "spectra.rows"
TEXT_OFFSETS = "spectra.text_offsets"
TEXT = "spectra.text"


def sections(batch: Batch) -> dict[str, Array]:
    return {
        OFFSETS: batch.offsets.astype("<u4"),
        MZ: batch.mz,
        INTENSITY: batch.intensity,
        ROWS: batch.rows,
        TEXT_OFFSETS: batch.text_offsets,
        TEXT: batch.text,
    }
