"""An index that lasts no longer than its map."""

import contextlib
from collections.abc import Iterable, Iterator

from mmindex import files
from mmindex.index.layout import IndexSettings
from mmindex.index.mapped import MappedIndex
from mmindex.index.segments import write_segments
from mmindex.index.writer import creating
from mmindex.notes import Notes
from mmindex.spectra.batch import AnyBatch


@contextlib.contextmanager
def temporary_index(
    batches: Iterable[AnyBatch],
    settings: IndexSettings,
    threads: int,
    within: str | None = None,
    notes: Notes | None = None,
) -> Iterator[MappedIndex]:
    """The file's name goes at the end of the block, and the map stays usable.

    It is of format 2, since a join takes the spectra in order of SID.
    """
    settings = settings._replace(version=2)
    with files.temporary_file("temporary.mmi", within) as path:
        with creating(path, settings, force=False, durable=False) as writer:
            writer.segments += write_segments(batches, settings, writer, threads, notes)
        yield MappedIndex(path)
