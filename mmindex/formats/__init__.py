"""Reading spectra from files. Each format has a module with one lazy `read`."""

from collections.abc import Callable, Iterable, Iterator
from importlib import import_module

from mmindex.errors import InputError, UsageError
from mmindex.formats.detect import detect
from mmindex.formats.options import Reading, ReadOptions
from mmindex.formats.source import Input, open_source
from mmindex.notes import Notes
from mmindex.spectra.batch import AnyBatch
from mmindex.spectra.spectrum import Spectrum

# Format name to module. Modules load on first use.
READERS = {
    "mgf": "mgf",
    "msp": "msp",
    "mxs": "mxs",
    "peaks": "peak_list",
    "counted": "counted",
}

Progress = Callable[[int], object]  # takes the number of further bytes read


class Reader:
    """Reads inputs one after another, and keeps count of what it skips.

    Attributes:
        is_single: whether the last input was of a form that holds only one spectrum.
    """

    def __init__(
        self, options: ReadOptions, notes: Notes, progress: Progress | None = None
    ) -> None:
        if options.format is not None and options.format not in READERS:
            raise UsageError(f"unknown format {options.format!r}; choose from {', '.join(READERS)}")
        if options.mz_units not in (None, "auto", "da", "quantised"):
            raise UsageError(f"m/z units must be auto, da or quantised, not {options.mz_units!r}")
        self.options = options
        self.notes = notes
        self.is_single = False
        self._progress = progress

    def batches(self, inputs: Iterable[Input]) -> Iterator[AnyBatch]:
        """All the inputs' spectra. It is an error if there are none, unless the files say so."""
        empty: list[Reading] = []
        total = 0
        for input in inputs:
            with open_source(input) as source:
                reading = Reading(source, self.options, self.notes)
                module = import_module(
                    f"{__name__}.{READERS[self.options.format or detect(source)]}"
                )
                before, reported = total, 0
                for batch in module.read(reading):
                    self.is_single = reading.is_single
                    total += len(batch)
                    if self._progress:
                        self._progress(source.bytes_read - reported)
                        reported = source.bytes_read
                    yield batch
                if total == before and not reading.declares_none:
                    empty.append(reading)
        if empty and not total:
            others = f" (nor do the other {len(empty) - 1:,} files)" if len(empty) > 1 else ""
            raise InputError(f"{empty[0].source.name}: no spectra: {empty[0].why_empty}{others}")
        for reading in empty:
            reading.remark(f"no spectra: {reading.why_empty}")


def read(
    input: Input, *, format: str | None = None, mz_units: str = "auto", strict: bool = False
) -> Iterator[Spectrum]:
    """Yield the spectra of a file, which is read as they are needed.

    Args:
        input: a path, "-" for standard input, or an open file. It may be compressed.
        format: one of `READERS`. By default it is found from the content.
        mz_units: for bare lists of numbers: "da", "quantised" (m/z × 20), or "auto", which takes
            whole numbers as quantised, as the reference program does.
        strict: raise InputError at a damaged record. Otherwise such records are skipped, and a
            DataWarning counts them at the end.
    """
    reader = Reader(ReadOptions(format, mz_units, strict, is_query=True), Notes())

    def spectra() -> Iterator[Spectrum]:
        for batch in reader.batches([input]):
            yield from batch.expanded()
        reader.notes.warn()

    return spectra()
