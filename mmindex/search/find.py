"""Every spectrum with some fragments and neutral losses, or for which a filter holds."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from mmindex.errors import UsageError, plural, spectra_count
from mmindex.index.columns import further_columns, stored_cells
from mmindex.index.stored import require_search_sections
from mmindex.native import Array
from mmindex.notes import Notes
from mmindex.parallel import check_stop
from mmindex.search.extra_columns import LibraryFields
from mmindex.search.filters.expression import terms_of
from mmindex.search.filters.peaks import PeakFinder, Wanted, finders_of
from mmindex.search.filters.selection import check_fields, is_of_samples, selected
from mmindex.search.filters.terms import Term
from mmindex.search.group_tallies import Tallies, files_by_group, tallies_of
from mmindex.search.options import FindJobOptions, FindOptions, names_in
from mmindex.search.snapshot import Snapshot
from mmindex.search.workers import Workers
from mmindex.spectra.limits import MAX_MZ
from mmindex.spectra.tolerance import tolerance_of
from mmindex.tables.columns import Cells, Coded, Column, has_value
from mmindex.tables.frame import Frame

if TYPE_CHECKING:
    from mmindex.report.page import Page
    from mmindex.samples.sample_table import Samples

GROUP_COLUMNS = (
    Column("group", str, "With --per: the file, or the value, that this spectrum stands for"),
    Column("hits", int, "With --per: the spectra that were found in that group"),
)
_FLOAT32_DIGITS = (9, 8, 7, 6)
_POWERS_OF_TEN = np.array([float(10**power) for power in range(64)])


def masses_of(options: FindOptions) -> tuple[Array, Array]:
    """The fragments and the losses, checked."""
    fragments = np.array(options.fragments, float).ravel()
    losses = np.array(options.losses, float).ravel()
    why = f"a fragment must be above 0, and it or a loss at most {MAX_MZ:,}"
    if not ((fragments > 0) & (fragments <= MAX_MZ)).all():
        raise UsageError(why, option="fragments")
    if not (abs(losses) <= MAX_MZ).all():
        raise UsageError(why, option="losses")
    if not len(fragments) + len(losses) and options.precursor is None and not options.filter:
        why = "say what to find, by --fragment, --loss or --precursor, or by --filter"
        raise UsageError(why, option="fragments")
    if not tolerance_of(options.tolerance).at(1000) <= 100:
        raise UsageError("the tolerance must be at most 100Da", option="tolerance")
    return fragments, losses


def peak_columns(number: int) -> tuple[Column, Column]:
    """Those of the peak that matched the fragment or loss of this number, from 1."""
    return (
        Column(f"peak_{number}_mz", float, "The highest peak that matched a fragment or loss"),
        Column(f"peak_{number}_intensity", float, "That peak's intensity"),
    )


def _peak_terms(options: FindOptions) -> list[Term]:
    """The terms that ask for a peak to be present."""
    terms = terms_of(options.filter)
    return [term for term in terms if term.key in ("fragment", "loss") and not term.is_negated]


class Matches(NamedTuple):
    """Spectra in order of SID. `peaks` has an m/z and an intensity by spectrum and wanted peak."""

    sids: Array
    peaks: Array

    @classmethod
    def joined(cls, parts: Sequence["Matches"], peak_count: int) -> "Matches":
        nothing = cls(np.empty(0, np.int64), np.empty((0, peak_count, 2), np.float32))
        return cls(*map(np.concatenate, zip(nothing, *parts)))

    def take(self, rows: Array) -> "Matches":
        return Matches(self.sids[rows], self.peaks[rows])


def _with_masses(snapshot: Snapshot, options: FindOptions) -> Matches:
    """The spectra that have the masses of the flags. The filter is not looked at."""
    (fragments, losses), tolerance = masses_of(options), tolerance_of(options.tolerance)
    limits = tolerance, options.min_intensity / 100, options.precursor
    finder, parts = PeakFinder(snapshot, Wanted(fragments.tolist(), losses.tolist(), *limits)), []
    for number, block in enumerate(snapshot.stored.blocks()):
        check_stop()
        if len(found := finder.spectra(number, block)):
            sids = found + snapshot.buckets.first_sids[number]
            parts.append(Matches(sids, finder.peaks(block, found)))
        snapshot.index.release()
    return Matches.joined(parts, len(fragments) + len(losses))


def _peaks_of_term(snapshot: Snapshot, sids: Array, term: Term, options: FindOptions) -> Array:
    """Of the peaks that fit any of the term's values, each spectrum's highest."""
    finders = finders_of(snapshot, term, tolerance_of(options.tolerance), 0)
    highest = np.empty((len(sids), 1, 2), np.float32)
    for _, block, rows, numbers in snapshot.stored.by_block(sids):
        check_stop()
        peaks = np.hstack([finder.peaks(block, numbers) for finder in finders])
        highest[rows, 0] = peaks[np.arange(len(rows)), peaks[:, :, 1].argmax(axis=1)]
        snapshot.index.release()
    return highest


def _matches(snapshot: Snapshot, options: FindOptions, samples: "Samples | None" = None) -> Matches:
    if not options.filter:
        return _with_masses(snapshot, options)
    has_masses = sum(map(len, masses_of(options))) or options.precursor is not None
    found = _with_masses(snapshot, options) if has_masses else None
    holds = selected(
        snapshot,
        options.filter,
        options.tolerance,
        among=None if found is None else found.sids,
        least_share=options.min_intensity / 100,
        samples=samples,
    )
    sids = np.flatnonzero(holds)
    peaks = (
        np.empty((len(sids), 0, 2), np.float32) if found is None else found.peaks[holds[found.sids]]
    )
    of_terms = [_peaks_of_term(snapshot, sids, term, options) for term in _peak_terms(options)]
    return Matches(sids, np.hstack([peaks, *of_terms]))


def _as_written(values: Array) -> Array:
    """Stored numbers without the digits that widening them would add: 104.107, not 104.1070022."""
    exact = values.astype(np.float64)
    shortest = exact.copy()
    with np.errstate(all="ignore"):
        magnitudes = np.nan_to_num(np.floor(np.log10(exact)), posinf=0, neginf=0).astype(int)
        for digits in _FLOAT32_DIGITS:
            decimals = digits - 1 - magnitudes
            up, down = (
                _POWERS_OF_TEN[np.maximum(decimals, 0)],
                _POWERS_OF_TEN[np.maximum(-decimals, 0)],
            )
            rounded = np.rint(exact * up / down) * down / up
            np.copyto(shortest, rounded, where=rounded.astype(np.float32) == values)
    return shortest


def _one_of_each_group(found: Matches, groups: Coded) -> tuple[Matches, dict[Column, Cells]]:
    """A group's spectrum is the one whose matched peaks are highest, or else its first."""
    order = np.argsort(-found.peaks[:, :, 1].sum(axis=1, dtype=float), kind="stable")
    rows = np.sort(order[np.unique(groups.codes[order], return_index=True)[1]])
    codes = groups.codes[rows]
    cells = Coded(groups.values, codes), np.bincount(groups.codes)[codes]
    return found.take(rows), dict(zip(GROUP_COLUMNS, cells))


class Finds(Frame):
    """The spectra that `find` found, in order of SID."""

    _noun = "spectrum", "spectra"
    _tallies: Tallies | None = None

    def __init__(
        self,
        cells: Mapping[Column, Cells],
        notes: Sequence[str],
        snapshot: Snapshot,
        options: FindOptions,
        tallies: Tallies | None = None,
    ) -> None:
        super().__init__(cells, notes)
        self._snapshot, self._options, self._tallies = snapshot, options, tallies

    def summary(self) -> list[str]:
        if not getattr(self._options, "per", None):
            return [f"Found {spectra_count(len(self))}"]
        return [f"Found {spectra_count(int(self['hits'].sum()))} in {plural(len(self), 'group')}"]

    def page(self) -> "Page":
        """What `write_report` writes."""
        from mmindex.search.page import finds_page

        return finds_page(self, self._snapshot, self._options, self._tallies)


def _note_limits(snapshot: Snapshot, options: FindOptions, notes: Notes) -> None:
    index, (fragments, losses) = snapshot.index, masses_of(options)
    keys = {term.key for term in terms_of(options.filter)}
    needs_loss = len(losses) or any(term.key == "loss" for term in _peak_terms(options))
    if needs_loss or options.precursor is not None:
        lacking = snapshot.table.lacking(index, "precursor_mz")
        notes.count("left out {} of the index for lack of a precursor", lacking)
    reads_peaks = len(fragments) or len(losses) or keys & {"fragment", "loss"}
    if index.settings.is_lean and reads_peaks:
        notes.remark(f"{index.path} is lean, so only its cleaned peaks can be found")
    if options.min_intensity and not reads_peaks:
        notes.unused("--min-intensity", "no fragment or loss is asked for")


def _all_matches(
    snapshot: Snapshot, workers: Workers | None, options: FindOptions, samples: "Samples | None"
) -> Matches:
    """Workers do not have the sample table, so a filter by its columns runs here."""
    if not workers or any(is_of_samples(term, samples) for term in terms_of(options.filter)):
        return _matches(snapshot, options, samples)
    check_fields(snapshot, options.filter)
    parts = list(workers.over_segments(_matches, options))
    return Matches.joined(parts, parts[0].peaks.shape[1])


def find(snapshot: Snapshot, workers: Workers | None, options: FindJobOptions) -> Finds:
    index, asked, notes = snapshot.index, options.part(FindOptions), Notes()
    require_search_sections(index, "find")
    _note_limits(snapshot, asked, notes)
    library = LibraryFields(snapshot, options.metadata, notes)
    if options.per:
        library.check_group(options.per)
    found = _all_matches(snapshot, workers, asked, library.samples)
    of_groups: dict[Column, Cells] = {}
    tallies = None
    if per := options.per:
        groups = library.groups(found.sids, per)
        files = files_by_group(snapshot, library, per)
        tallies = Tallies(per, files, tallies_of(library, found.sids, groups))
        found, of_groups = _one_of_each_group(found, groups)
    sids, peaks = found.sids, _as_written(found.peaks)
    of_peaks = {
        column: peaks[:, at, part].copy()
        for at in range(peaks.shape[1])
        for part, column in enumerate(peak_columns(at + 1))
    }
    cells = stored_cells(index, snapshot.stored, sids) | of_groups
    named = names_in(options.fields)
    if fields := library.shown_fields(named, options.per):
        records = library.records(sids, fields)
        for column, key in further_columns(fields, [*cells, *of_peaks], "library_").items():
            cells[column] = library.cells(key, sids, records)
            if key in named and len(sids) and not has_value(column, cells[column]):
                notes.remark(f"no spectrum that was found has the field {key!r}")
    notes.warn()
    kept = FindJobOptions(**asked.given(), per=options.per)  # an open sample table cannot pickle
    return Finds(cells | of_peaks, notes.lines(), snapshot, kept, tallies)
