"""From matches to peptides, groups of proteins, and the shifts of an open search."""

import heapq
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from mmindex.peptides.chemistry import ISOTOPE_STEP
from mmindex.peptides.identify.confidence import q_values
from mmindex.peptides.identify.decoys import untagged
from mmindex.peptides.identify.matches import Match
from mmindex.peptides.modifications import unimod_of
from mmindex.peptides.proteins import Proteins
from mmindex.spectra.differences import meaning_with_isotope_error
from mmindex.tables.columns import Column, cells_of
from mmindex.tables.frame import Frame

_JUDGED = (
    Column("is_decoy", bool, "Whether it is a decoy"),
    Column("score", float, "That of its best match"),
    Column("q_value", float, "Among the rows of this table"),
    Column("spectra", int, "Its matches at 1% FDR"),
)
PEPTIDE_COLUMNS = (
    Column("peptide", str, "In ProForma"),
    Column("proteins", str, "All that yield it"),
    *_JUDGED,
    Column("mass_shift", float, "That of its best match, in open search"),
)
PROTEIN_COLUMNS = (
    Column("proteins", str, "Those that have just the same peptides, joined by `;`"),
    *_JUDGED,
    Column("peptides", int, "Its distinct sequences, without those that a larger group took"),
    Column("coverage", float, "The share of the first protein's residues in any of its peptides"),
)
SHIFT_COLUMNS = (
    Column("mass_shift", float, "In Da, less the run's usual error"),
    Column("spectra", int, "The accepted matches with it"),
    Column("name", str, "What it likely is"),
    Column("isotope_error", int, "The isotope steps that this name leaves over"),
    Column("residues", str, "Its commonest sites"),
)
_ACCEPTED_FDR = 0.01
_SHIFT_TOLERANCE = 0.01  # Da


def _frame(columns: Sequence[Column], rows: Sequence[Sequence[Any]]) -> Frame:
    return Frame(
        {column: cells_of(column, [row[at] for row in rows]) for at, column in enumerate(columns)}
    )


def _judged(columns: Sequence[Column], rows: Sequence[Sequence[Any]], fdr: float | None) -> Frame:
    is_decoy, q_value = columns.index(_JUDGED[0]), columns.index(_JUDGED[2])
    kept = [row for row in rows if fdr is None or (not row[is_decoy] and row[q_value] <= fdr)]
    return _frame(columns, kept)


def _q_values(best: Sequence[Match], weight: float) -> list[float]:
    return list(
        q_values(
            -np.array([m.score for m in best]), np.array([m.is_decoy for m in best], bool), weight
        ).tolist()
    )


def _is_accepted(match: Match) -> bool:
    return match.q_value is not None and match.q_value <= _ACCEPTED_FDR


def peptides(best: Sequence[Match], weight: float, fdr: float | None = None) -> Frame:
    tops: dict[str, Match] = {}
    for match in sorted(best, key=lambda match: -match.score):
        tops.setdefault(match.peptide, match)
    counts, kept = Counter(m.peptide for m in best if _is_accepted(m)), list(tops.values())
    rows = [
        (m.peptide, m.proteins, m.is_decoy, m.score, q, counts[m.peptide], m.mass_shift)
        for m, q in zip(kept, _q_values(kept, weight))
    ]
    return _judged(PEPTIDE_COLUMNS, rows, fdr)


def _parsimonious(sequences_of: dict[str, set[str]]) -> list[tuple[list[str], set[str]]]:
    """Greedily, the group that explains most of the peptides that are left, with those peptides."""
    groups: dict[frozenset[str], list[str]] = defaultdict(list)
    for name, own in sequences_of.items():
        groups[frozenset(own)].append(name)
    heap = sorted((-len(own), names) for own, names in groups.items())
    chosen = []
    taken = set[str]()
    while heap:
        size, names = heapq.heappop(heap)
        if len(left := sequences_of[names[0]] - taken) == -size:
            chosen.append((names, left))
            taken |= left
        elif left:
            heapq.heappush(heap, (-len(left), names))
    return chosen


def proteins(
    best: Sequence[Match],
    weight: float,
    database: Proteins,
    tag: str | None,
    fdr: float | None = None,
) -> Frame:
    """Of a group and its own decoy, only the better competes (Savitski et al., 2015)."""
    matches_of, sequences_of = defaultdict[str, list[Match]](list), defaultdict[str, set[str]](set)
    for match in filter(_is_accepted, best):
        matches_of[sequence := match.form.sequence.replace("I", "L")].append(match)
        for name in match.accessions:
            sequences_of[name].add(sequence)
    groups = [
        (
            max((m for one in own for m in matches_of[one]), key=lambda m: (m.score, -m.spectrum)),
            names,
            own,
        )
        for names, own in _parsimonious(sequences_of)
    ]
    picked, seen = [], dict[str, bool]()
    for top, names, own in sorted(groups, key=lambda group: -group[0].score):
        if all(
            seen.setdefault(untagged(name, tag) if top.is_decoy else name, top.is_decoy)
            == top.is_decoy
            for name in names
        ):
            picked.append((top, names, own))
    numbers, rows = {name: at for at, name in enumerate(database.accessions)}, []
    for (top, names, own), q_value in zip(
        picked, _q_values([group[0] for group in picked], weight)
    ):
        text = database.sequence(numbers[names[0]]).replace("I", "L") if names[0] in numbers else ""
        covered = {
            at + k
            for one in sequences_of[names[0]]
            if (at := text.find(one)) >= 0
            for k in range(len(one))
        }
        spectra = sum(len(matches_of[one]) for one in own)
        coverage = round(len(covered) / len(text), 4) if text else None
        rows.append(
            (";".join(names), top.is_decoy, top.score, q_value, spectra, len(own), coverage)
        )
    return _judged(PROTEIN_COLUMNS, rows, fdr)


def _shift_name(shift: float, residue: str) -> tuple[str | None, int]:
    def modification(mass: float) -> str | None:
        known = unimod_of(mass, residue, _SHIFT_TOLERANCE)
        return known[0] if known else None

    return meaning_with_isotope_error(shift, _SHIFT_TOLERANCE, modification)


def shifts(accepted: Sequence[Match]) -> Frame:
    """The shifts in groups, commonest first."""
    errors = [m.mass_error_ppm for m in accepted if not m.shift_site]
    usual = float(np.median(errors or [0])) / 1e6
    values = np.array(
        [
            m.mass_shift - usual * m.mass if m.shift_site else m.isotope_error * ISOTOPE_STEP
            for m in accepted
        ]
    )
    order, rows = np.argsort(values, kind="stable"), []
    gaps = np.flatnonzero(np.diff(values[order]) > _SHIFT_TOLERANCE / 2) + 1
    for group in np.split(order, gaps) if accepted else ():
        shift, own = round(float(np.median(values[group])), 4), [accepted[at] for at in group]
        sites = Counter(m.form.sequence[m.shift_site - 1] for m in own if m.shift_site)
        commonest = " ".join(letter for letter, _ in sites.most_common(3))
        rows.append((shift, len(group), *_shift_name(shift, commonest[:1]), commonest or None))
    return _frame(SHIFT_COLUMNS, sorted(rows, key=lambda row: -row[1]))
