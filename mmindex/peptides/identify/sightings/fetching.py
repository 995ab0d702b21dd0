"""The spectra whose precursor and charge fit a peptide, from indexes and from files."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from mmindex.index import precursor_order
from mmindex.index.mapped import MappedIndex, Segment
from mmindex.index.precursor_order import OrderedSegment
from mmindex.index.stored import require_search_sections
from mmindex.native import Array, lib
from mmindex.parallel import check_stop, ordered_map
from mmindex.peptides.identify.candidates import ENTRY
from mmindex.peptides.identify.engine import ion_tolerance
from mmindex.peptides.identify.sightings.contest import LEAST_EVIDENCE
from mmindex.peptides.identify.sightings.ions import Ions, has_charge, spread
from mmindex.peptides.identify.sightings.question import Question
from mmindex.search.snapshot import Snapshot
from mmindex.spectra.batch import Batch, Origin
from mmindex.spectra.peaks import gather_runs, offsets_of
from mmindex.spectra.rows import ROW
from mmindex.spectra.spectrum import Spectrum
from mmindex.system import paging

_SPECTRA_AT_ONCE = 1 << 13
_SEGMENTS_AT_ONCE = 64
_SCREEN_MARGIN = 1.0  # in evidence, since rounding may swap the ranks of two peaks


class _Stretches(NamedTuple):
    """Ranges of places in a segment, which hold all that lies in the windows."""

    segment: Segment
    ordered: OrderedSegment
    starts: Array
    stops: Array


class _Fitting(NamedTuple):
    """Places in a segment, and the window that each lies in."""

    segment: Segment
    ordered: OrderedSegment
    places: Array
    windows: Array


def _stretches(segment: Segment, windows: Array) -> _Stretches:
    """Only the marks are read here. The summaries are asked for."""
    ordered, step = OrderedSegment(segment), lib.MM_MARK_STEP
    starts, stops = [np.empty(0, int)], [np.empty(0, int)]
    for block, shape in enumerate(ordered.shapes()):
        own = windows[
            (windows["high"] >= shape.lowest_precursor)
            & (windows["low"] <= shape.highest_precursor)
        ]
        if not len(own):
            continue
        first, count = int(segment.block_starts[block]), int(shape.precursors)
        marks = segment.section(precursor_order.MARKS, "<f8", block, -(-count // step))
        lows = np.maximum(marks.searchsorted(own["low"]) - 1, 0)
        steps = np.unique(spread(lows, marks.searchsorted(own["high"], "right"))[0]) * step
        starts.append(first + steps)
        stops.append(first + np.minimum(steps + step, count))
    found = _Stretches(segment, ordered, np.concatenate(starts), np.concatenate(stops))
    paging.will_need_runs(ordered.summaries, found.starts, found.stops + 1)
    paging.will_need_runs(ordered.sids, found.starts, found.stops)
    return found


def _peak_runs(fitting: _Fitting) -> tuple[Array, Array]:
    firsts = fitting.ordered.summaries["first_peak"]
    starts, stops = (firsts[fitting.places + step].astype(np.int64) for step in (0, 1))
    if ((stops < starts) | (stops > len(fitting.ordered.peaks))).any():
        raise fitting.segment.damaged("section search.summaries", "the offsets are out of order")
    return starts, stops


def _sids(fitting: _Fitting) -> Array:
    within = fitting.ordered.sids[fitting.places].astype(np.int64)
    if within.max(initial=0) >= fitting.segment.spectra:
        raise fitting.segment.damaged(f"section {precursor_order.SIDS}", "one is out of range")
    return np.asarray(within + fitting.segment.first_sid)


class Fetcher:
    """Yields those spectra, and keeps count.

    Attributes:
        tried: for each peptide, how many spectra had the m/z of one of its ions.
        files: every file that was looked in.
        origins: the file of each spectrum that was yielded.
    """

    def __init__(self, question: Question, threads: int) -> None:
        self._question, self._threads = question, threads
        self._ions = Ions(question.peptides, question.resolutions[0])
        self.tried = np.zeros(len(question.peptides), np.int64)
        self.files: dict[Origin, None] = {}
        self.origins: list[Origin] = []

    def _count(self, windows: Array) -> None:
        self.tried += np.bincount(windows["peptide"], minlength=len(self.tried))

    def from_batches(self, batches: Iterable[Batch]) -> Iterator[Spectrum]:
        for batch in batches:
            check_stop()
            self.files[batch.origin] = None
            places, windows = self._ions.pairs(batch.rows["precursor_mz"])
            self._count(windows)
            places = np.unique(places[has_charge(batch.rows[places], windows["charge"])])
            self.origins += [batch.origin] * len(places)
            if len(places):
                yield from batch.take(places)

    def _in_windows(self, stretches: _Stretches, index: MappedIndex) -> _Fitting:
        segment, ordered, starts, stops = stretches
        places = spread(starts, stops)[0]
        inside, owners = self._ions.pairs_in_order(ordered.summaries["precursor_mz"][places])
        found = _Fitting(segment, ordered, places[inside], self._ions.windows[owners])
        is_kept = ~index.removed.holds(_sids(found))
        return found._replace(places=found.places[is_kept], windows=found.windows[is_kept])

    def _screened(self, fitting: _Fitting) -> _Fitting:
        """Without the spectra that show no sign of their peptide.

        The peaks of a lean index lie in order of precursor, so they cost far less to read than a
        spectrum's charge and fields do. Evidence depends only on the ranks of their heights.
        """
        check_stop()
        starts, stops = _peak_runs(fitting)
        offsets = offsets_of(stops - starts)
        stored = gather_runs(fitting.ordered.peaks, starts, offsets)
        peaks = stored["mz"].copy(), stored["weight"].copy()
        entries = np.zeros(len(starts), ENTRY)
        entries["first_peak"], entries["peaks"] = offsets[:-1], stops - starts
        entries["charge"], peptides = fitting.windows["charge"], fitting.windows["peptide"]
        is_kept = np.zeros(len(entries), bool)
        for is_etd in (False, True):
            entries["is_etd"] = is_etd
            for tolerance in map(ion_tolerance, self._question.resolutions):
                evidence = self._ions.evidence(peaks, entries, peptides, tolerance)
                is_kept |= evidence > LEAST_EVIDENCE - _SCREEN_MARGIN
        return fitting._replace(places=fitting.places[is_kept], windows=fitting.windows[is_kept])

    def _by_order(self, index: MappedIndex) -> Iterator[tuple[Array, Array]]:
        """Each step asks the disk for what the next one needs, for many segments at once."""
        may_screen = index.settings.is_lean and not index.settings.cleaning.mz_power
        for first in range(0, len(index.segments), _SEGMENTS_AT_ONCE):
            segments = index.segments[first : first + _SEGMENTS_AT_ONCE]
            stretches = [_stretches(segment, self._ions.windows) for segment in segments]
            found = [self._in_windows(one, index) for one in stretches]
            for one in found:
                self._count(one.windows)
                if index.settings.is_lean:
                    paging.will_need_runs(one.ordered.peaks, *_peak_runs(one))
            if may_screen and not self._question.wants_all:
                parts = (
                    one._replace(places=one.places[some], windows=one.windows[some])
                    for one in found
                    for start in range(0, len(one.places), _SPECTRA_AT_ONCE)
                    for some in [slice(start, start + _SPECTRA_AT_ONCE)]
                )
                found = list(ordered_map(self._screened, parts, self._threads))
            yield from ((_sids(one), one.windows["charge"]) for one in found)

    def _by_rows(self, snapshot: Snapshot) -> Iterator[tuple[Array, Array]]:
        """For formats 1 and 2. It reads each spectrum's precursor, and none of its peaks."""
        first = 0
        for block in snapshot.stored.blocks():
            check_stop()
            paging.will_need(block.rows)
            places, windows = self._ions.pairs(block.rows["precursor_mz"])
            is_kept = ~snapshot.index.removed.holds(first + places)
            self._count(windows[is_kept])
            yield first + places[is_kept], windows["charge"][is_kept]
            first += len(block)

    def from_index(self, snapshot: Snapshot) -> Iterator[Spectrum]:
        index, stored = snapshot.index, snapshot.stored
        require_search_sections(index, "--peptide")
        self.files |= dict.fromkeys(run.origin for run in index.sources())
        is_ordered = index.settings.version >= precursor_order.FIRST_VERSION
        found = list(self._by_order(index) if is_ordered else self._by_rows(snapshot))
        if not found:
            return
        sids, charges = (np.concatenate(one) for one in zip(*found))
        if not len(sids):
            return
        rows = _rows(snapshot, sids)
        sids = np.unique(sids[has_charge(rows, charges) & np.isin(rows["ms_level"], (0, 2))])
        for start in range(0, len(sids), _SPECTRA_AT_ONCE):
            check_stop()
            some = sids[start : start + _SPECTRA_AT_ONCE]
            for _, block, _, own in stored.by_block(some) if index.disk.is_cold else ():
                block.will_need_fields(own)
                block.will_need_peaks(own)
            for sid, spectrum in zip(some.tolist(), stored.take(some)):
                self.origins.append(stored.origin(sid))
                spectrum.source = self.origins[-1].name
                yield spectrum


def _rows(snapshot: Snapshot, sids: Array) -> Array:
    parts = list(snapshot.stored.by_block(sids))
    for _, block, _, own in parts if snapshot.index.disk.is_cold else ():
        block.will_need_rows(own)
        block.will_need_peak_offsets(own)
    rows = np.empty(len(sids), ROW)
    for _, block, at, own in parts:
        rows[at] = block.rows[own]
    return rows
