"""One committed state of an index, with the tables that the kernels read it through."""

import os

import numpy as np

from mmindex.index import precursor_order
from mmindex.index.layout import Commit
from mmindex.index.mapped import MappedIndex
from mmindex.index.stored import StoredSpectra
from mmindex.index.stored_block import StoredBlock
from mmindex.native import Array, ffi, pointer, struct_dtype
from mmindex.parallel import shared_property
from mmindex.query.reconstruct import BucketTable


class SearchTable:
    """The blocks of an index's search sections, as the kernels see them."""

    def __init__(self, index: MappedIndex) -> None:
        blocks = []
        self._removed = []
        self.unknown_polarity = 0
        self.no_precursor = 0
        for segment in index.segments:
            described = precursor_order.describe(segment)
            if precursor_order.is_ordered(segment):
                removed = [index.removed_bits_of_segment(segment)] * len(described)
            else:
                removed = [index.removed_bits(segment, at) for at in range(len(described))]
            for (block, unknown), bits in zip(described, removed):
                self.unknown_polarity += unknown
                self.no_precursor += block["spectra"] - block["precursor_count"]
                if bits is not None:
                    self._removed.append(bits)
                    block["removed"] = pointer(bits)
                blocks.append(block)
            index.release()
        self.pointer = ffi.new("mm_search_block[]", blocks)

    def lacking(self, index: MappedIndex, column: str) -> int:
        """How many spectra have no "precursor_mz", or no "polarity"."""
        count = self.unknown_polarity if column == "polarity" else self.no_precursor
        for segment in index.segments if count and self._removed else ():
            for number in range(segment.blocks):
                if (is_removed := index.removed_in(segment, number)) is not None:
                    values = StoredBlock(segment, number).rows[column][is_removed]
                    count -= int((~(abs(values) > 0)).sum())
        return count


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

    @shared_property
    def by_precursor(self) -> Array:
        """Every spectrum as an mm_ranked, in order."""
        parts = [block.rows["precursor_mz"] for block in self.stored.blocks()]
        ranked = np.empty(self.index.next_sid, struct_dtype("mm_ranked"))
        ranked["precursor_mz"] = np.concatenate(parts)
        ranked["block"] = np.repeat(np.arange(len(parts)), [*map(len, parts)])
        ranked["sid"] = np.concatenate([np.arange(len(part)) for part in parts])
        return np.asarray(ranked.take(np.argsort(ranked["precursor_mz"], kind="stable")))
