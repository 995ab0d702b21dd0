"""The tables of peptides and of protein groups."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple, TypeVar

from mmindex.errors import plural
from mmindex.peptides.identify.description import SearchDescription
from mmindex.peptides.identify.error_rates import (
    USUAL_FDR,
    decoy_weights,
    is_within,
    percent,
    preference,
    q_values_by_best_match,
)
from mmindex.peptides.identify.matches import Match
from mmindex.peptides.identify.protein_groups import ProteinGroup
from mmindex.peptides.identify.run_names import run_names
from mmindex.tables.columns import Column, cells_of
from mmindex.tables.frame import Frame

_IS_DECOY = Column("is_decoy", bool, "Whether it is a decoy")
_Q_VALUE = Column(
    "q_value",
    float,
    "The lowest FDR that accepts it, among the rows of its class; empty if too few reach `--fdr`. "
    "A relative that the database lacks may be the true source",
)
_SPECTRA = Column("spectra", int, "Its matches that are accepted at `--fdr`, or else at 1%")
PEPTIDE_COLUMNS = (
    Column("peptide", str, "In ProForma"),
    Column("proteins", str, "All that yield it"),
    _IS_DECOY,
    Column("score", float, "That of its best match"),
    _Q_VALUE,
    _SPECTRA,
    Column("mass_shift", float, "That of its best match, in open search"),
)
PROTEIN_COLUMNS = (
    Column("proteins", str, "Those that have just the same peptides, joined by `;`"),
    _IS_DECOY,
    Column("score", float, "That of its best match that no other group shares"),
    _Q_VALUE,
    _SPECTRA,
    Column("peptides", int, "Its distinct sequences, without those that a larger group took"),
    Column("coverage", float, "The share of the first protein's residues in any of its peptides"),
)
DESCRIPTION = Column(
    "description", str, "The rest of the first protein's FASTA header. An index does not keep it"
)


class FoundPeptide(NamedTuple):
    """A peptide's best match, its q-value among the peptides, and its accepted matches."""

    top: Match
    is_decoy: bool
    q_value: float | None
    matches: Sequence[Match]


Inferred = TypeVar("Inferred", FoundPeptide, ProteinGroup)


def found_peptides(best: Sequence[Match], weight: float, fdr: float) -> list[FoundPeptide]:
    """Every peptide, decoys too, with its matches whose q-value is within `fdr`."""
    tops, accepted = dict[str, Match](), defaultdict[str, list[Match]](list)
    for match in sorted(best, key=preference(best, fdr)):
        tops.setdefault(match.peptide, match)
        if is_within(match, fdr):
            accepted[match.peptide].append(match)
    q_values = q_values_by_best_match(list(tops.values()), decoy_weights(best, weight))
    return [
        FoundPeptide(top, top.is_decoy, q_value, accepted[peptide])
        for (peptide, top), q_value in zip(tops.items(), q_values)
    ]


def passing(rows: Iterable[Inferred], fdr: float) -> list[Inferred]:
    """The targets within `fdr`. If there is none, those with accepted matches, and no q-value."""
    targets = [row for row in rows if not row.is_decoy]
    within = [row for row in targets if row.q_value is not None and row.q_value <= fdr]
    return within or [row._replace(q_value=None) for row in targets if row.matches]


def shortage_notes(
    rows: Iterable[Inferred], noun: str, fdr: float | None, class_of: Callable[[Match], str]
) -> list[str]:
    """Where the rows with accepted matches, or those of one class, are too few to reach `fdr`."""
    rate = USUAL_FDR if fdr is None else fdr
    supported = [row for row in rows if row.matches and not row.is_decoy]
    counts = Counter(class_of(row.top) for row in supported)
    reached = {class_of(row.top) for row in passing(supported, rate) if row.q_value is not None}
    too_few = f"too few to estimate an FDR of {percent(rate)}"
    if supported and not reached:
        listed = "" if fdr is None else ", so all are listed, without a q-value"
        return [f"{plural(len(supported), noun)} with accepted matches: {too_few}{listed}"]
    left_out = "" if fdr is None else ", so they are left out"
    return [
        f"{plural(count, noun)} whose best match is {name}: {too_few}{left_out}"
        for name, count in counts.items()
        if name not in reached
    ]


def run_column(name: str) -> Column:
    return Column(f"spectra_{name}", int, "With several runs: the `spectra` of each")


def _table(
    columns: Sequence[Column],
    values_of: Callable[[Inferred], Sequence[Any]],
    rows: Sequence[Inferred],
    runs: Sequence[str | None],
) -> dict[Column, list[Any]]:
    values = [values_of(row) for row in rows]
    table = {column: [row[at] for row in values] for at, column in enumerate(columns)}
    if len(runs) > 1:
        counts = [Counter(match.source for match in row.matches) for row in rows]
        for run, name in zip(runs, run_names(runs)):
            table[run_column(name)] = [own[run] for own in counts]
    return table


def _frame(table: dict[Column, list[Any]], notes: Sequence[str]) -> Frame:
    return Frame({column: cells_of(column, values) for column, values in table.items()}, notes)


def peptide_table(
    peptides: Sequence[FoundPeptide], runs: Sequence[str | None], notes: Sequence[str]
) -> Frame:
    def values_of(found: FoundPeptide) -> Sequence[Any]:
        top, is_decoy, q_value, matches = found
        return top.peptide, top.proteins, is_decoy, top.score, q_value, len(matches), top.mass_shift

    return _frame(_table(PEPTIDE_COLUMNS, values_of, peptides, runs), notes)


def reporter_sum_column(name: str) -> Column:
    meaning = (
        "With `--reporters`: the summed peak heights of its accepted matches that no other group "
        "shares. They are not normalised, and not corrected for isotope impurities"
    )
    return Column(name, float, meaning)


def protein_table(
    groups: Sequence[ProteinGroup],
    runs: Sequence[str | None],
    description: SearchDescription,
    notes: Sequence[str],
) -> Frame:
    def values_of(group: ProteinGroup) -> Sequence[Any]:
        names, counts = ";".join(group.members), (len(group.matches), len(group.peptides))
        return names, group.is_decoy, group.score, group.q_value, *counts, group.coverage

    table = _table(PROTEIN_COLUMNS, values_of, groups, runs)
    for at, name in enumerate(description.reporters):
        sums = [group.reporters[at] if group.reporters else None for group in groups]
        table[reporter_sum_column(name)] = sums
    headers = description.proteins.descriptions if description.proteins else {}
    table[DESCRIPTION] = [headers.get(group.members[0]) or None for group in groups]
    return _frame(table, notes)
