"""The sections in which a block keeps its spectra, in each format and in a lean index."""

from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np

from mmindex.errors import BadIndexError
from mmindex.index import precursor_order, search_tables
from mmindex.index.layout import IndexSettings
from mmindex.index.mapped import Segment
from mmindex.index.options import IndexOptions
from mmindex.native import Array, address, check, ffi, lib, pointer
from mmindex.parallel import shared_property
from mmindex.spectra import cleaning
from mmindex.spectra.batch import Batch
from mmindex.spectra.common_fields import ID_RULES
from mmindex.spectra.fields import NAME_KEYS, TITLE_KEYS
from mmindex.spectra.limits import MAX_RECORD_BYTES
from mmindex.spectra.peaks import gather_runs, offsets_of
from mmindex.spectra.rows import ROW
from mmindex.system import paging

OFFSETS = "spectra.offsets"
MZ = "spectra.mz"
INTENSITY = "spectra.intensity"
ROWS = "spectra.rows"
TEXT_OFFSETS, TEXT = "spectra.text_offsets", "spectra.text"  # of format 1
FIELD_OFFSETS, FIELD_RECORDS, FIELD_POOL = "fields.offsets", "fields.records", "fields.pool"
SECTIONS = (
    OFFSETS,
    MZ,
    INTENSITY,
    ROWS,
    TEXT_OFFSETS,
    TEXT,
    FIELD_OFFSETS,
    FIELD_RECORDS,
    FIELD_POOL,
)

# What leads back to the scan, and what a later cleaning must know. Comments are too long to keep.
_LEAN_KEYS = {
    *(*NAME_KEYS, *TITLE_KEYS, "id", "usi", *cleaning.CLEANING_KEYS),
    *(rule for rule in ID_RULES if ":" not in rule),
}
_LED_SPECTRA = 8  # the fields of so many refer to the first one's
_USUAL_CLEANING = IndexSettings.of(IndexOptions()).cleaning


class Fields(NamedTuple):
    """The packed fields of spectrum i are text[offsets[i]:offsets[i + 1]]."""

    offsets: Array
    text: Array


def _key_list(keys: Collection[str] | None) -> object:
    return ffi.NULL if keys is None else "".join(f"{key}\0" for key in keys if key).encode()


def sections(batch: Batch, settings: IndexSettings) -> dict[str, Array]:
    made = {OFFSETS: batch.offsets.astype("<u4"), MZ: batch.mz, INTENSITY: batch.intensity}
    made = ({} if settings.is_lean else made) | {ROWS: batch.rows}
    if settings.version < 2:
        return made | {TEXT_OFFSETS: batch.text_offsets, TEXT: batch.text}
    offsets, size = np.empty(len(batch) + 1, np.uint32), ffi.new("size_t *")
    records, pool = np.empty((2, 2 * len(batch.text) + 8 * len(batch) + 8), np.uint8)
    keys = _key_list(_LEAN_KEYS if settings.is_lean else None)
    fields = pointer(batch.text), pointer(batch.text_offsets), len(batch), keys
    check(lib.mm_pack_fields(*fields, pointer(offsets), pointer(records), pointer(pool), size))
    return made | {
        FIELD_OFFSETS: offsets,
        FIELD_RECORDS: records[: offsets[-1]],
        FIELD_POOL: pool[: size[0]],
    }


class StoredBlock:
    """A block's sections as they lie in the map. Offsets are checked as they are used.

    In a lean index the peaks are the cleaned ones, and `weights` are not yet intensities. In
    format 3 those are the whole segment's, and a table of places leads to a spectrum's.
    """

    def __init__(self, segment: Segment, block: int) -> None:
        start, stop = segment.block_starts[block : block + 2].tolist()
        count = stop - start
        self._segment, self._block = segment, block
        self.rows = segment.section(ROWS, ROW, block, count)
        self._places: Array | None = None
        if precursor_order.is_ordered(segment):
            ordered = precursor_order.OrderedSegment(segment)
            self._summaries, self._peaks = ordered.summaries, ordered.peaks
            self._places = ordered.places[start:stop]
        else:
            self._summaries = segment.section(
                search_tables.SUMMARIES, cleaning.SUMMARY, block, count + 1
            )
            self._peaks = segment.section(search_tables.PEAKS, cleaning.PEAK, block)
        if segment.settings.is_lean:
            self.offsets = self._summaries["first_peak"]
            self.mz, self.weights = self._peaks["mz"], self._peaks["weight"]
        else:
            self.offsets = segment.section(OFFSETS, "<u4", block, count + 1)
            self.mz = segment.section(MZ, "<f4", block)
            self.weights = segment.section(INTENSITY, "<f4", block, len(self.mz))
        if segment.settings.version < 2:
            self.text_offsets = segment.section(TEXT_OFFSETS, "<i8", block, count + 1)
            self.text, self._table = segment.section(TEXT, np.uint8, block), None
        else:
            self.text_offsets = segment.section(FIELD_OFFSETS, "<u4", block, count + 1)
            self.text, pool = (
                segment.section(k, np.uint8, block) for k in (FIELD_RECORDS, FIELD_POOL)
            )
            arrays = map(pointer, (self.text_offsets, self.text, pool))
            self._table = ffi.new("mm_field_table *", [*arrays, len(self.text), len(pool)])

    def __len__(self) -> int:
        return len(self.rows)

    @shared_property
    def struct(self) -> Any:
        """The peaks as an mm_stored_peaks."""
        settings, summaries = self._segment.settings, self._summaries
        ordered = ffi.NULL if self._places is None else pointer(self._places)
        by_sid = [pointer(summaries), ordered, len(summaries) - 1]
        columns = zip(("uint32_t *", "float *", "float *"), (self.offsets, self.mz, self.weights))
        places = [ffi.cast(kind, address(column)) for kind, column in columns]
        strides = (summaries.itemsize // 4, 2) if settings.is_lean else (1, 1)
        power = (settings.cleaning.intensity_power or 1) if settings.is_lean else 0
        mz_power = (settings.cleaning.mz_power or 0) if settings.is_lean else 0
        described = [*places, by_sid, len(self.mz), *strides, power, mz_power]
        return ffi.new("mm_stored_peaks *", described)

    def _disordered(self, section: str) -> BadIndexError:
        return self._segment.damaged(f"section {section}", "the offsets are out of order")

    def _runs(self, section: str, offsets: Array, numbers: Array, size: int) -> tuple[Array, Array]:
        """Where some spectra's items start, and the offsets that they will have side by side."""
        starts, stops = (offsets[numbers + step].astype(np.int64) for step in (0, 1))
        if ((starts < 0) | (stops < starts) | (stops > size)).any():
            raise self._disordered(section)
        return starts, offsets_of(stops - starts)

    def _offset_places(self, numbers: Array) -> Array:
        """Where some spectra are in `offsets`."""
        if self._places is None or not self._segment.settings.is_lean:
            return numbers
        places = self._places[numbers].astype(np.int64)
        if places.max(initial=0) >= self._segment.spectra:
            raise self._segment.damaged(f"section {precursor_order.PLACES}", "one is out of range")
        return places

    def peak_counts(self, numbers: Array) -> Array:
        places = self._offset_places(numbers)
        return np.asarray(self.offsets[places + 1].astype(np.int64) - self.offsets[places])

    def will_need_rows(self, numbers: Array) -> None:
        """Ask the disk for some spectra's rows, and for the offsets of their fields."""
        numbers = np.sort(numbers)
        paging.will_need_runs(self.rows, numbers, numbers + 1)
        paging.will_need_runs(self.text_offsets, numbers - numbers % _LED_SPECTRA, numbers + 2)

    def will_need_fields(self, numbers: Array) -> None:
        """Ask for the fields themselves. It waits for their offsets."""
        numbers, offsets = np.sort(numbers), self.text_offsets
        leaders = numbers - numbers % _LED_SPECTRA
        paging.will_need_runs(self.text, offsets[leaders], offsets[numbers + 1])

    def will_need_peak_offsets(self, numbers: Array) -> None:
        """Ask for what leads to some spectra's peaks."""
        is_by_place = self._segment.settings.is_lean and self._places is not None
        table, numbers = self._places if is_by_place else self.offsets, np.sort(numbers)
        if table is not None and table.flags.c_contiguous:
            paging.will_need_runs(table, numbers, numbers + 2)

    def will_need_peaks(self, numbers: Array) -> None:
        """Ask for the uncleaned peaks, if the index has those. It waits for their offsets."""
        numbers = np.sort(numbers)
        for column in () if self._segment.settings.is_lean else (self.mz, self.weights):
            paging.will_need_runs(column, self.offsets[numbers], self.offsets[numbers + 1])

    def will_need_cleaned_peaks(self) -> None:
        """A lean block of format 3 has its peaks all over the segment's."""
        if self._segment.settings.is_lean:
            for array in (self._summaries, self._peaks, self._places):
                if array is not None:
                    paging.will_need(array)

    def fields(self, numbers: Array, keys: Collection[str] | None = None) -> Fields:
        """Copies of some spectra's fields: all, or at least those with some plain keys."""
        if self._table is None:
            starts, offsets = self._runs(TEXT_OFFSETS, self.text_offsets, numbers, len(self.text))
            return Fields(offsets, gather_runs(self.text, starts, offsets))
        offsets = np.empty(len(numbers) + 1, np.int64)
        room = (96 if keys else 768) * len(numbers) + 256
        asked = self._table, pointer(numbers), len(numbers), _key_list(keys)
        while room < 8 * MAX_RECORD_BYTES + (len(numbers) << 14):
            text = np.empty(room, np.uint8)
            status = lib.mm_unpack_fields(*asked, pointer(text), room, pointer(offsets))
            if status == lib.MM_DAMAGED:
                break
            if status != lib.MM_FULL:
                check(status)
                return Fields(offsets, text[: offsets[-1]])
            room *= 4
        raise self._segment.damaged(f"section {FIELD_RECORDS}", "it cannot be read")

    def copied(
        self, numbers: Array, as_cleaned: bool = False, keys: Collection[str] | None = None
    ) -> Batch:
        """Some spectra. `as_cleaned` leaves those of a lean index just as they are stored."""
        places = self._offset_places(numbers)
        starts, offsets = self._runs(OFFSETS, self.offsets, places, len(self.mz))
        rows, settings = self.rows[numbers], self._segment.settings
        rows["position"] += self._segment.entry["position_base"]
        if not settings.is_lean:
            if len(numbers) > 1 and starts[-1] - starts[0] == offsets[-2]:
                for column in (self.mz, self.weights):
                    self._segment.will_need(
                        column, [(int(starts[0]), int(starts[0] + offsets[-1]))]
                    )
            mz, weights = (
                gather_runs(column, starts, offsets) for column in (self.mz, self.weights)
            )
            return Batch(offsets, mz, weights, rows, *self.fields(numbers, keys))
        peaks = gather_runs(self._peaks, starts, offsets)
        mz, weights = peaks["mz"].copy(), peaks["weight"].copy()
        batch = Batch(offsets, mz, weights, rows, *self.fields(numbers, keys))
        powers, scales = (self._summaries[key][places] for key in ("cosine_power", "cosine_scale"))
        if as_cleaned:
            batch.cosine_terms = np.stack([powers, scales], axis=1)
            return batch
        batch.intensity = cleaning.heights(
            offsets, batch.mz, batch.intensity, powers, settings.cleaning
        )
        return cleaning.marked_clean(batch, _USUAL_CLEANING)
