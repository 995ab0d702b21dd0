"""One committed state of an index, with the tables that the kernels read it through."""

import os

from mmindex.index import search_tables
from mmindex.index.layout import Commit
from mmindex.index.mapped import MappedIndex
from mmindex.index.stored import StoredSpectra
from mmindex.native import ffi
from mmindex.parallel import shared_property
from mmindex.query.reconstruct import BucketTable


class SearchTable:
    """The blocks of an index's search sections, as the kernels see them."""

    def __init__(self, index: MappedIndex) -> None:
        blocks = []
        for segment in index.segments:
            blocks += [search_tables.describe(segment, block) for block in range(segment.blocks)]
            index.release()
        self.pointer = ffi.new("mm_search_block[]", [described for described, _ in blocks])
        self.unknown_polarity = sum(unknown for _, unknown in blocks)
        self.no_precursor = index.spectra - sum(block["precursor_count"] for block, _ in blocks)


class Snapshot:
    """It never changes, and holds the map but no descriptor. Each part is made on first use.

    It pickles as a path and a state, which a copy maps when it is first used.
    """

    def __init__(self, index: MappedIndex) -> None:
        vars(self)["index"] = index
        self.location, self.commit = os.path.abspath(index.path), index.state.commit

    def __getstate__(self) -> dict[str, str | Commit]:
        return {"location": self.location, "commit": self.commit}

    @shared_property
    def index(self) -> MappedIndex:
        return MappedIndex(self.location, False, self.commit)

    @shared_property
    def buckets(self) -> BucketTable:
        return BucketTable(self.index)

    @shared_property
    def table(self) -> SearchTable:
        return SearchTable(self.index)

    @shared_property
    def stored(self) -> StoredSpectra:
        return StoredSpectra(self.index)
