"""Reading and writing files of spectra. `registry.py` lists the formats."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from mmindex.formats.options import QuantisedReadOptions
from mmindex.notes import Notes
from mmindex.options import takes

if TYPE_CHECKING:
    from mmindex.formats.sources.source import Input
    from mmindex.spectra.spectrum import Spectrum


@takes(QuantisedReadOptions)
def read(input: "Input", options: QuantisedReadOptions) -> Iterator["Spectrum"]:
    """Yield the spectra of a file, which is read as they are needed.

    `input` is a file or folder, "-" for standard input, or an open file. It may be compressed.
    Damaged records are skipped, and a DataWarning counts them at the end.
    """
    from mmindex.formats.all_inputs import Reader  # with numpy, which the options must not wait for

    reader = Reader(options, Notes(), is_query=True)

    def spectra() -> Iterator["Spectrum"]:
        for batch in reader.batches([input]):
            yield from batch.expanded()
        reader.notes.warn()

    return spectra()
