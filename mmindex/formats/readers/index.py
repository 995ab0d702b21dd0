"""An index read like any file of spectra. They keep the sources and positions that they have."""

from collections.abc import Iterator

from mmindex.formats.current_file import Reading
from mmindex.index.mapped import MappedIndex
from mmindex.index.stored import StoredSpectra, require_search_sections
from mmindex.spectra.batch import Batch


def read(reading: Reading) -> Iterator[Batch]:
    source = reading.source
    if source.descriptor is None:
        raise source.error("byte 0", "an index is mapped, so it cannot be piped or compressed")
    index = MappedIndex(source.name)
    require_search_sections(index, "reading it as an input")
    for origin in {run.origin.fingerprint: run.origin for run in index.sources()}.values():
        reading.admit(origin)
    if index.settings.is_lean:
        reading.remark("it is lean, so its spectra are the cleaned ones")
    for sids, batch in StoredSpectra(index).all_batches():
        source.progress = len(index.map) * (int(sids[-1]) + 1) // index.next_sid
        yield batch
