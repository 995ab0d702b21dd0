"""Reading and writing files of spectra. Each format has a module with one lazy `read`."""

from collections.abc import Iterator

from mmindex.formats.options import Levels, ReadOptions, ms_levels
from mmindex.formats.reader import Reader
from mmindex.formats.source import Input
from mmindex.notes import Notes
from mmindex.spectra.spectrum import Spectrum


def read(
    input: Input,
    *,
    input_format: str | None = None,
    ms_level: Levels = None,
    centroid: bool = True,
    mz_units: str | None = "auto",
    strict: bool = False,
) -> Iterator[Spectrum]:
    """Yield the spectra of a file, which is read as they are needed.

    Args:
        input: a file or folder, "-" for standard input, or an open file. It may be compressed.
        input_format: such as "mgf" or "mzml". By default it is found from the content.
        ms_level: which scans of a run to take: 1, [2, 3] or "all". By default MS2 and higher.
        centroid: whether to centroid scans that are in profile mode.
        mz_units: for bare lists of numbers: "da", "quantised" (m/z × 20), or "auto", which takes
            whole numbers as quantised, as the reference program does.
        strict: raise InputError at a damaged record. Otherwise such records are skipped, and a
            DataWarning counts them at the end.
    """
    options = ReadOptions(input_format, ms_levels(ms_level), centroid, mz_units, strict)
    reader = Reader(options._replace(is_query=True), Notes())

    def spectra() -> Iterator[Spectrum]:
        for batch in reader.batches([input]):
            yield from batch.expanded()
        reader.notes.warn()

    return spectra()
