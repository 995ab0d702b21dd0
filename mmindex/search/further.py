"""Columns beyond a search's own: fields of the hits, of their samples, and of the queries."""

import re
from collections.abc import Sequence

import numpy as np

from mmindex.errors import UsageError
from mmindex.formats.source import Input
from mmindex.index.columns import PARSED, records_of, stored_field
from mmindex.index.stored import BLOCKS_SURVEYED, Records, require_search_sections
from mmindex.native import Array
from mmindex.notes import Notes
from mmindex.search.found import Found, Groups
from mmindex.search.snapshot import Snapshot
from mmindex.spectra.batch import Batch
from mmindex.spectra.fields import plain_key
from mmindex.spectra.peaks import offsets_of
from mmindex.tables.columns import Cells, Coded, Texts

_COLLECTION = re.compile(r"(?:R?MSV\d{9}|R?PXD\d{6}|PXL\d{6}|MTBLS\d+|ST\d{6})(?!\d)").search
_UNPUBLISHED = "USI000000"  # the standard's placeholder for a collection


def query_field(queries: Batch, key: str) -> Cells:
    """`id` is the feature id or the scan, or else the position."""
    ends = queries.text_offsets
    records = Records(queries.rows, queries.text, ends[:-1], ends[1:])
    if key in ("precursor_mz", "retention_time"):
        return queries.rows[key].copy()
    if key != "id":
        return stored_field(records, key)
    known = (stored_field(records, name).tolist() for name in ("feature_id", "scan"))
    ids = [a or b or str(at) for a, b, at in zip(*known, queries.rows["position"].tolist())]
    return Coded(ids, np.arange(len(ids)))


class LibraryFields:
    """A field of library spectra by name: `source`, `usi`, a sample's column, or a stored one."""

    def __init__(
        self, snapshot: Snapshot, metadata: Input | None = None, notes: Notes | None = None
    ) -> None:
        self._snapshot, self.samples = snapshot, None
        if metadata is not None:
            from mmindex.formats.user_tables import Samples

            files = (run.origin.name for run in snapshot.index.sources() if run.origin.name)
            self.samples = Samples(metadata, files, Notes() if notes is None else notes)

    def is_stored(self, key: str) -> bool:
        return not (self.samples and self.samples.heading(key))

    def stored_keys(self, keys: Sequence[str]) -> list[str]:
        return [*keys, "scan"] if "usi" in keys else [key for key in keys if self.is_stored(key)]

    def cells(self, key: str, sids: Array, records: Records) -> Texts | Coded:
        if self.samples and (heading := self.samples.heading(key)):
            files, codes = self._snapshot.stored.sources(sids)
            return Coded([self.samples.value(file, heading) for file in files], codes)
        stored = stored_field(records, key)
        if key != "usi":
            return stored
        from mmindex.formats.user_tables import run_name

        files, codes = self._snapshot.stored.sources(sids)
        starts = [
            file and f"mzspec:{(_COLLECTION(file) or [_UNPUBLISHED])[0]}:{run_name(file)}:scan:"
            for file in files
        ]
        rows = zip(stored.tolist(), codes.tolist(), stored_field(records, "scan").tolist())
        made = [
            own or (starts[code] + scan if starts[code] and scan and scan.isdigit() else None)
            for own, code, scan in rows
        ]
        return Coded(made, np.arange(len(made)))

    def check_group(self, key: str) -> None:
        if key != "source" and self.is_stored(key):
            snapshot = self._snapshot
            require_search_sections(snapshot.index, "--per with a stored field")
            known = [
                "source",
                *(self.samples.headings if self.samples else ()),
                *snapshot.stored.field_names(),
            ]
            if len(snapshot.buckets.blocks) <= BLOCKS_SURVEYED and plain_key(key) not in map(
                plain_key, [*known, *PARSED, "polarity", "title"]
            ):
                raise UsageError(
                    f"--per: there is no field {key!r}; choose from {', '.join(known)}"
                )

    def grouped(self, found: Found, key: str, top: int) -> Found:
        """The best hit of each group of each query's hits. Hits without a value are one group."""
        sids, snapshot = found.hits["sid"].astype(np.int64), self._snapshot
        if key == "source":
            cells = snapshot.stored.sources(sids)
        else:
            distinct, places = np.unique(sids, return_inverse=True)
            records = records_of(snapshot.index, snapshot.stored, distinct, self.stored_keys([key]))
            cells = Coded(self.cells(key, distinct, records).tolist(), places)
        numbers: dict[object, int] = {}
        codes = np.array([numbers.setdefault(one, len(numbers)) for one in cells.values], int)[
            cells.codes
        ]
        owners = np.repeat(np.arange(len(found.counts)), np.maximum(found.counts, 0))
        _, firsts, sizes = np.unique(
            owners * len(numbers) + codes, return_index=True, return_counts=True
        )
        order = np.argsort(firsts)
        counts = np.bincount(owners[firsts], minlength=len(found.counts))
        cut = int(np.count_nonzero(counts > top)) if top else 0
        if cut:
            order = order[np.arange(len(order)) - np.repeat(offsets_of(counts)[:-1], counts) < top]
            counts = np.minimum(counts, top)
        names = [None if one is None else str(one) for one in numbers]
        groups = Groups(Coded(names, codes[firsts[order]]), sizes[order], cut)
        return Found(
            found.hits[firsts[order]], np.where(found.counts < 0, found.counts, counts), groups
        )
