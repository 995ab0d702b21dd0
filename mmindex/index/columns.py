"""What is stored of some spectra, as the columns of a table."""

from collections.abc import Sequence

import numpy as np

from mmindex.index.mapped import MappedIndex
from mmindex.index.stored import Records, StoredSpectra
from mmindex.native import Array
from mmindex.spectra.batch import Batch
from mmindex.spectra.fields import NAME_KEYS, TITLE_KEYS, find_fields, rules_for
from mmindex.spectra.rows import POLARITY_NAMES, unknown_rows, unpack_charges
from mmindex.tables.columns import Cells, Coded, Column, Texts, as_list

COLUMNS = (
    Column("sid", int, "The spectrum's number in the index"),
    Column("name", str, "Its name"),
    Column("source", str, "The file that it came from"),
    Column("position", int, "Its place in that file, from 0", -1),
    Column("precursor_mz", float, "Its precursor"),
    Column("retention_time", float, "In seconds"),
)
PARSED = ("charge", "retention_time", "ms_level")  # the text is shown if it was not understood


def rules_of(key: str) -> tuple[str, ...]:
    return TITLE_KEYS if key == "title" else rules_for(key)


def _parsed(rows: Array, key: str) -> Coded:
    """One of the numbers that are known of spectra, with None where it is unknown."""
    if key == "charge":
        packed = rows["more_charges"].astype(np.int64) << 16 | rows["charge"].view(np.uint16)
        _, firsts, codes = np.unique(packed, return_index=True, return_inverse=True)
        every = [unpack_charges(*one) for one in rows[["charge", "more_charges"]][firsts].tolist()]
        return Coded([one if len(one) > 1 else one[0] if one else None for one in every], codes)
    values, codes = np.unique(rows[key], return_inverse=True)
    if key == "polarity":
        return Coded([POLARITY_NAMES.get(sign) for sign in values.tolist()], codes)
    return Coded(as_list(Column(key, int, "", 0 if key == "ms_level" else None), values), codes)


def stored_field(records: Records, key: str) -> Texts | Coded:
    """A field of some spectra, by any spelling of its name."""
    texts = find_fields(records.text, records.starts, records.stops, rules_of(key))
    if key not in (*PARSED, "polarity"):
        return texts
    values, codes = _parsed(records.rows, key)
    is_unknown = np.array([value is None for value in values], bool)[codes]
    unread = np.flatnonzero(is_unknown & (texts.lengths >= 0))
    codes[unread] = np.arange(len(unread)) + len(values)
    return Coded([*values, *texts.take(unread).tolist()], codes)


def records_in(batch: Batch) -> Records:
    return Records(batch.rows, batch.text, batch.text_offsets[:-1], batch.text_offsets[1:])


def some_records(records: Records, places: Array) -> Records:
    return Records(
        records.rows[places], records.text, records.starts[places], records.stops[places]
    )


def records_of(
    index: MappedIndex,
    stored: StoredSpectra,
    sids: Array,
    keys: Sequence[str],
    rules: Sequence[str] = (),
) -> Records:
    """With the names and these further fields and rules. An index of bare buckets knows nothing."""
    if index.settings.searchable:
        of_keys = (rule for key in keys for rule in rules_of(key))
        return stored.records(sids, [*NAME_KEYS, *rules, *of_keys])
    rows, nowhere = unknown_rows(len(sids)), np.zeros(len(sids), np.int64)
    rows["position"] = (1 << 64) - 1
    return Records(rows, np.empty(1, np.uint8), nowhere, nowhere)


def further_columns(
    fields: Sequence[str], taken: Sequence[Column], prefix: str
) -> dict[Column, str]:
    """A column for each field. One whose name is in use gets a prefix."""
    names = {column.name for column in taken}
    return {
        Column(prefix * (key in names) + key, object if key in PARSED else str, "Stored"): key
        for key in fields
    }


def stored_cells(
    index: MappedIndex, stored: StoredSpectra, sids: Array, fields: Sequence[str] = ()
) -> dict[Column, Cells]:
    """COLUMNS, and one for each further field."""
    records = records_of(index, stored, sids, fields)
    rows, names = records.rows, find_fields(*records[1:], NAME_KEYS)
    known = (
        rows["position"].astype(np.int64),
        rows["precursor_mz"].copy(),
        rows["retention_time"].copy(),
    )
    further = further_columns(fields, COLUMNS, "library_").items()
    cells: dict[Column, Cells] = dict(zip(COLUMNS, (sids, names, stored.sources(sids), *known)))
    return cells | {column: stored_field(records, key) for column, key in further}
