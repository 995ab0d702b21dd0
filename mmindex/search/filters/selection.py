"""The spectra of an index for which a filter holds.

Block by block, each term looks only at the spectra that the cheaper terms have left.
"""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from mmindex.errors import UsageError
from mmindex.index.columns import rules_of
from mmindex.index.stored import require_search_sections
from mmindex.index.stored_block import StoredBlock
from mmindex.native import Array
from mmindex.option_values import shown
from mmindex.parallel import check_stop
from mmindex.search.filters import peaks, texts
from mmindex.search.filters.expression import terms_of
from mmindex.search.filters.structures import STRUCTURE_FIELDS, Substructures
from mmindex.search.filters.terms import NUMBER_FIELDS, OWN_FIELDS, Interval, Term
from mmindex.spectra.fields import NAME_KEYS
from mmindex.spectra.file_identity import path_parts, run_name
from mmindex.spectra.rows import POLARITY_NAMES, unpack_charges
from mmindex.spectra.tolerance import ToleranceLike, tolerance_of

if TYPE_CHECKING:
    from mmindex.samples.sample_table import Samples
    from mmindex.search.snapshot import Snapshot

_CHEAP_FIELDS = (*NUMBER_FIELDS, "polarity", "source", "precursor", "fragment")
_STRUCTURE_RULES = tuple(rule for field in STRUCTURE_FIELDS for rule in rules_of(field))


class _Block(NamedTuple):
    """A block, its number in the index, and what its segment adds to SIDs and positions."""

    stored: StoredBlock
    number: int
    first_sid: int
    position_base: int


def _blocks(snapshot: "Snapshot") -> Iterator[_Block]:
    starts = (
        (segment.first_sid + start, int(segment.entry["position_base"]))
        for segment in snapshot.index.segments
        for start in segment.block_starts[:-1].tolist()
    )
    for number, (stored, start) in enumerate(zip(snapshot.stored.blocks(), starts)):
        check_stop()
        yield _Block(stored, number, *start)
        snapshot.index.release()


def _within(values: Array, intervals: Sequence[Interval]) -> Array:
    fits = np.zeros(len(values), bool)
    for low, high in intervals:
        fits |= (values >= low) & (values <= high)
    return fits


def _fitting_numbers(term: Term, values: Array) -> Array:
    """An unknown number is NaN, which only the empty value fits."""
    fits = _within(values, term.intervals)
    return fits | np.isnan(values) if "" in term.values else fits


def _fitting_charges(term: Term, rows: Array) -> Array:
    """Any of a spectrum's possible charges may fit."""
    fits = _fitting_numbers(term, np.where(rows["charge"], rows["charge"], np.nan))
    for more in np.unique(rows["more_charges"][rows["more_charges"] > 0]).tolist():
        has_more = rows["more_charges"] == more
        for charge in np.unique(rows["charge"][has_more]).tolist():
            if _within(np.array(unpack_charges(charge, more)), term.intervals).any():
                fits |= has_more & (rows["charge"] == charge)
    return fits


def _source_fits(term: Term, name: str | None) -> bool:
    """A file may be named without its first folders, or without its folders and ending."""
    if name is None or term.operator != "=":
        return term.fits(name)
    parts = path_parts(name)
    tails = ("/".join(parts[at:]) for at in range(len(parts)))
    return any(term.fits(one) for one in (name, run_name(name), *tails) if one)


def is_of_samples(term: Term, samples: "Samples | None") -> bool:
    """Whether the term's field is a column of the sample table."""
    return bool(samples and term.key not in OWN_FIELDS and samples.heading(term.field))


def _rules(term: Term) -> tuple[str, ...]:
    """A spectrum without a name goes by its title, as it does in every result."""
    return NAME_KEYS if term.key == "name" else rules_of(term.key)


def _has_field(snapshot: "Snapshot", rules: tuple[str, ...]) -> bool:
    """Most fields show in a block's first spectra, so those are tried before all."""
    for most in (64, None):
        for block in _blocks(snapshot):
            fields = texts.fields_for(block.stored, np.arange(len(block.stored))[:most], rules)
            if (texts.cells_in(fields, rules).lengths >= 0).any():
                return True
    return False


def check_fields(
    snapshot: "Snapshot", expressions: Sequence[str], samples: "Samples | None" = None
) -> None:
    """Refuse a filter by a field that no spectrum has.

    A worker that sees only some of the segments cannot tell, and leaves this to its client.
    """
    index = snapshot.index
    require_search_sections(index, "--filter")
    if not index.spectra or len(index.segments) < len(index.entries):
        return
    for term in terms_of(expressions):
        if term.key == "smarts":
            rules, lack = _STRUCTURE_RULES, "no spectrum has the SMILES or InChI that smarts needs"
        elif term.key in OWN_FIELDS or is_of_samples(term, samples):
            continue
        else:
            rules, lack = _rules(term), f"no spectrum has the field {shown(term.field)}"
        if not _has_field(snapshot, rules):
            stored = snapshot.stored.field_names()
            known = dict.fromkeys([*OWN_FIELDS, *(samples.headings if samples else ()), *stored])
            if index.settings.is_lean:
                lack += ", and a lean index keeps few fields"
            why = f"{index.path}: {lack}; the fields are {', '.join(known)}"
            raise UsageError(why, option="filter")


class _Tests:
    """Tells which spectra fit a term's values, for every kind of field."""

    def __init__(
        self,
        snapshot: "Snapshot",
        terms: Sequence[Term],
        tolerance: ToleranceLike,
        least_share: float,
        samples: "Samples | None",
    ) -> None:
        from mmindex.search.extra_columns import LibraryFields

        self._snapshot, self._samples, self._library = snapshot, samples, LibraryFields(snapshot)
        self._tolerance, self._least_share = tolerance_of(tolerance), least_share
        self._structures = {term: Substructures(term) for term in terms if term.key == "smarts"}

    def fitting(self, term: Term, block: _Block, numbers: Array) -> Array:
        rows, sids = block.stored.rows, numbers + block.first_sid
        if term.key == "source" or is_of_samples(term, self._samples):
            return self._by_file(term, sids)
        match term.key:
            case "sid":
                return _fitting_numbers(term, sids)
            case "position":
                positions = rows["position"][numbers].astype(np.int64) + block.position_base
                return _fitting_numbers(term, positions)
            case "precursor_mz" | "retention_time":
                return _fitting_numbers(term, rows[term.key][numbers])
            case "ms_level":
                levels = rows["ms_level"][numbers]
                return _fitting_numbers(term, np.where(levels, levels, np.nan))
            case "charge":
                return _fitting_charges(term, rows[numbers])
            case "polarity":
                signs = [sign for sign in (-1, 0, 1) if term.fits(POLARITY_NAMES.get(sign))]
                return np.isin(rows["polarity"][numbers], signs)
            case "precursor":
                return self._by_precursor(term, rows["precursor_mz"][numbers])
            case "fragment" | "loss":
                return self._by_peaks(term, block)[numbers]
            case "smarts":
                return self._by_structure(term, block, numbers)
            case "id" | "usi":
                records = self._library.records(sids, [term.key])
                cells = self._library.cells(term.key, sids, records)
                return texts.fitting_cells(term, cells.tolist())
        rules = _rules(term)
        return texts.fitting_fields(term, texts.fields_for(block.stored, numbers, rules), rules)

    def _by_file(self, term: Term, sids: Array) -> Array:
        files, codes = self._snapshot.stored.sources(sids)
        if self._samples and term.key != "source":
            heading = str(self._samples.heading(term.field))
            fits = [term.fits(self._samples.value(file, heading)) for file in files]
        else:
            fits = [_source_fits(term, file) for file in files]
        return np.array(fits, bool).take(codes)

    def _by_precursor(self, term: Term, precursors: Array) -> Array:
        fits = _within(precursors, term.intervals)
        for low, high in term.intervals:
            if low == high:
                fits |= abs(precursors - low) <= self._tolerance.at(low)
        return fits

    def _by_peaks(self, term: Term, block: _Block) -> Array:
        fits = np.zeros(len(block.stored), bool)
        for finder in peaks.finders_of(self._snapshot, term, self._tolerance, self._least_share):
            fits[finder.spectra(block.number, block.stored)] = True
        return fits

    def _by_structure(self, term: Term, block: _Block, numbers: Array) -> Array:
        fields = texts.fields_for(block.stored, numbers, _STRUCTURE_RULES)
        smiles, inchis = (texts.cells_in(fields, rules_of(key)) for key in STRUCTURE_FIELDS)
        fits = np.zeros(len(numbers), bool)
        for at, structure in enumerate(zip(smiles.tolist(), inchis.tolist())):
            check_stop()
            fits[at] = self._structures[term].are_in(*structure)
        return fits


def selected(
    snapshot: "Snapshot",
    expressions: Sequence[str],
    tolerance: ToleranceLike,
    *,
    among: Array | None = None,
    least_share: float = 0,
    samples: "Samples | None" = None,
) -> Array:
    """For each SID below `next_sid`, whether every term holds. None holds for a removed spectrum.

    Args:
        tolerance: for the terms `fragment`, `loss` and `precursor`.
        among: the only SIDs to look at.
        least_share: a peak counts only if it has this share of the highest one's intensity.
        samples: a sample table, whose columns then are fields too.
    """
    index, terms = snapshot.index, terms_of(expressions)
    is_selected = np.full(index.next_sid, among is None)
    if among is not None:
        is_selected[among] = True
    is_selected[index.removed.sids()] = False
    if not terms:
        return is_selected
    check_fields(snapshot, expressions, samples)
    tests = _Tests(snapshot, terms, tolerance, least_share, samples)
    terms.sort(key=lambda term: (term.key == "smarts", term.key not in _CHEAP_FIELDS))
    holds = np.zeros(index.next_sid, bool)
    for block in _blocks(snapshot):
        numbers = np.flatnonzero(is_selected[block.first_sid :][: len(block.stored)])
        for term in terms:
            if len(numbers):
                numbers = numbers[tests.fitting(term, block, numbers) != term.is_negated]
        holds[numbers + block.first_sid] = True
    return holds
