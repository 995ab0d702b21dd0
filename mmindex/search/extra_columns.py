"""The columns that a user adds: fields of the hits, of their samples, and of the queries."""

from collections.abc import Sequence

import numpy as np

from mmindex.errors import UsageError
from mmindex.formats.sources.source import Input
from mmindex.index.columns import PARSED, records_in, records_of, stored_field
from mmindex.index.stored import BLOCKS_SURVEYED, Records, require_search_sections
from mmindex.native import Array
from mmindex.notes import Notes
from mmindex.parallel import shared_property
from mmindex.search.kernel_hits import Found, Groups
from mmindex.search.snapshot import Snapshot
from mmindex.spectra.batch import Batch
from mmindex.spectra.common_fields import ID_RULES
from mmindex.spectra.fields import plain_key
from mmindex.spectra.identity import places, spectrum_ids
from mmindex.spectra.peaks import offsets_of
from mmindex.spectra.usi import names_a_file, run_prefixes, usi_of
from mmindex.tables.columns import Cells, Coded, Column, Texts, as_list

_OF_PLACES = ("id", "usi")


def _unless_stored(records: Records, key: str, derived: Sequence[object]) -> Coded:
    """A file's own field of that name comes before one that is worked out."""
    stored = stored_field(records, key).tolist()
    values = [own or (None if one is None else str(one)) for own, one in zip(stored, derived)]
    return Coded(values, np.arange(len(values)))


def query_field(queries: Batch, key: str) -> Cells:
    """A stored field of queries, or their `id`, `usi`, `source` or `position`."""
    records, name = records_in(queries), queries.origin.name
    match key:
        case "precursor_mz" | "retention_time":
            return queries.rows[key].copy()
        case "id":
            return Coded(spectrum_ids(*records), np.arange(len(queries)))
        case "position":
            return _unless_stored(records, key, queries.rows[key].tolist())
        case "usi" if name:
            prefix, is_file = run_prefixes([name])[name], names_a_file(name)
            usis = [usi_of(prefix, place, is_file) for place in places(*records)]
            return _unless_stored(records, key, usis)
    return stored_field(records, key)


class LibraryFields:
    """A field of library spectra by name: `source`, `usi`, a sample's column, or a stored one."""

    def __init__(
        self, snapshot: Snapshot, metadata: Input | None = None, notes: Notes | None = None
    ) -> None:
        self._snapshot, self.samples = snapshot, None
        if metadata is not None:
            from mmindex.samples.sample_table import Samples

            files = snapshot.index.file_names()
            self.samples = Samples(metadata, files, Notes() if notes is None else notes)

    def is_stored(self, key: str) -> bool:
        return not (self.samples and self.samples.heading(key))

    def shown_fields(self, asked: Sequence[str], per: str | None) -> list[str]:
        """Those asked for, and those that a sample table or groups bring with them."""
        fields = list(asked)
        if self.samples and per in (None, "source") and all(map(self.is_stored, fields)):
            fields += self.samples.headings
        if per and self._snapshot.index.settings.searchable:
            fields.append("usi")
        return fields

    def records(self, sids: Array, keys: Sequence[str]) -> Records:
        """With all that `cells` needs for these fields."""
        index, stored = self._snapshot.index, self._snapshot.stored
        return records_of(index, stored, sids, keys, ID_RULES if {*keys} & {*_OF_PLACES} else ())

    @shared_property
    def _usi_prefixes(self) -> dict[str, str]:
        return run_prefixes(self._snapshot.index.file_names())

    def _usis(self, sids: Array, records: Records) -> list[str | None]:
        stored, origins = self._snapshot.stored, {}
        codes = stored.sources(sids).codes
        for code, first in zip(*np.unique(codes, return_index=True)):
            origins[code] = stored.origin(int(sids[first]))
        return [
            name and usi_of(self._usi_prefixes[name], place, bool(fingerprint))
            for (name, fingerprint), place in zip(map(origins.__getitem__, codes), places(*records))
        ]

    def cells(self, key: str, sids: Array, records: Records) -> Texts | Coded:
        stored = self._snapshot.stored
        if self.samples and (heading := self.samples.heading(key)):
            files, codes = stored.sources(sids)
            return Coded([self.samples.value(file, heading) for file in files], codes)
        if key == "source":
            return _unless_stored(records, key, stored.sources(sids).tolist())
        if self._snapshot.index.settings.searchable:
            match key:
                case "usi":
                    return _unless_stored(records, key, self._usis(sids, records))
                case "id":
                    return _unless_stored(records, key, spectrum_ids(*records))
                case "position" | "precursor_mz":
                    numbers = as_list(Column(key, float, ""), records.rows[key])
                    return _unless_stored(records, key, numbers)
        return stored_field(records, key)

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
                    f"--per: there is no field {key!r}; choose from {', '.join(known)}",
                    option="per",
                )

    def groups(self, sids: Array, key: str) -> Coded:
        """Each spectrum's group, with one code for each. Those without a value are one group."""
        if key == "source":
            cells = self._snapshot.stored.sources(sids)
        else:
            distinct, codes = np.unique(sids, return_inverse=True)
            records = self.records(distinct, [key])
            cells = Coded(self.cells(key, distinct, records).tolist(), codes)
        numbers: dict[object, int] = {}
        codes = np.array([numbers.setdefault(one, len(numbers)) for one in cells.values], int)
        return Coded([None if one is None else str(one) for one in numbers], codes[cells.codes])

    def grouped(self, found: Found, key: str, top: int) -> Found:
        """The best hit of each group of each query's hits."""
        names, codes = self.groups(found.hits["sid"].astype(np.int64), key)
        owners = np.repeat(np.arange(len(found.counts)), np.maximum(found.counts, 0))
        _, firsts, sizes = np.unique(
            owners * len(names) + codes, return_index=True, return_counts=True
        )
        order = np.argsort(firsts)
        counts = np.bincount(owners[firsts], minlength=len(found.counts))
        cut = int(np.count_nonzero(counts > top)) if top else 0
        if cut:
            order = order[np.arange(len(order)) - np.repeat(offsets_of(counts)[:-1], counts) < top]
            counts = np.minimum(counts, top)
        groups = Groups(Coded(names, codes[firsts[order]]), sizes[order], cut)
        return Found(
            found.hits[firsts[order]], np.where(found.counts < 0, found.counts, counts), groups
        )
