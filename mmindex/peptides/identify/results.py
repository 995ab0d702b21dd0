"""All the matches of a search, with q-values over the whole of it."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, BinaryIO

import numpy as np

from mmindex import files
from mmindex.errors import UsageError, plural, spectra_count
from mmindex.option_values import plain, shown
from mmindex.peptides.identify import exports, inferred_tables
from mmindex.peptides.identify.cautions import cautions
from mmindex.peptides.identify.description import SearchDescription
from mmindex.peptides.identify.error_rates import (
    ORDINARY,
    USUAL_FDR,
    is_within,
    match_class,
    percent,
    with_error_rates,
)
from mmindex.peptides.identify.inferred_tables import FoundPeptide, Inferred, passing
from mmindex.peptides.identify.matches import Match
from mmindex.peptides.identify.protein_groups import ProteinGroup, evidence_class, protein_groups
from mmindex.peptides.identify.settings import IdentifySettings, described
from mmindex.peptides.identify.shifts import shift_table
from mmindex.peptides.listing import (
    MASS_ERROR,
    PRECURSOR_COLUMNS,
    SPECTRUM_COLUMNS,
    SpectrumListing,
)
from mmindex.spectra.spool import Spool
from mmindex.tables.columns import Cells, Chunk, Column, cells_of
from mmindex.tables.frame import Frame

if TYPE_CHECKING:
    from mmindex.report.page import Page

COLUMNS = (
    *SPECTRUM_COLUMNS,
    Column("proteins", str, "Every protein that yields it, with I and L alike, joined by `;`"),
    Column("is_decoy", bool, "Whether only decoys yield it"),
    Column("sp", float, "SEQUEST's preliminary score; for a library, the evidence", is_minor=True),
    Column("xcorr", float, "The cross-correlation; for a library, the cosine"),
    Column("cn", float, "XCorr over the best at that charge", is_minor=True),
    Column("delta_cn", float, "Its step down to the next peptide", is_minor=True),
    Column(
        "e_value",
        float,
        "The candidates expected to score as well by chance. It can be too low by half, so accept "
        "matches by their q-values",
        is_minor=True,
    ),
    Column(
        "q_value",
        float,
        "For rank 1, where there are decoys: the lowest FDR that accepts it, among the matches of "
        "its class in all runs. It does not count a near copy of a peptide that was not searched "
        "as false, and peptides of under seven residues are false more often",
    ),
    *PRECURSOR_COLUMNS,
    Column("isotope_error", int, "Isotope steps taken off the precursor", is_minor=True),
    MASS_ERROR,
    Column(
        "score",
        float,
        "What ranks the matches: the model's score, or else -log10 of the E-value",
        is_minor=True,
    ),
    Column(
        "posterior_error", float, "For rank 1: the chance that this match is wrong", is_minor=True
    ),
    Column(
        "mass_shift",
        float,
        "In open search: what the precursor weighs beyond the peptide",
        is_minor=True,
    ),
    Column("shift_site", int, "The residue that best carries that, from 1", -1, is_minor=True),
    Column("scan", str, "The spectrum's scan number, if its file gives one", is_minor=True),
    Column(
        "run_q_value",
        float,
        "The lowest FDR that accepts it, among the matches of its class in its own file",
        is_minor=True,
    ),
    Column(
        "site_probability",
        float,
        "The chance that its modifications are on the right residues, if the peptide is right and "
        "the search allowed the true sites",
        is_minor=True,
    ),
    Column("usi", str, "The Universal Spectrum Identifier of the match", is_minor=True),
)


def reporter_column(name: str) -> Column:
    return Column(name, float, "With `--reporters`: each reporter ion's intensity", is_minor=True)


def _from_1_0(state: dict[str, Any]) -> dict[str, Any]:
    """The state in a pickle of release 1.0.0, as that of 1.1.0. It keeps its columns."""

    def scored(matches: list[Match]) -> list[Match]:
        return [match._replace(score=float(-np.log10(match.e_value))) for match in matches]

    return state | {
        "_rows": scored(state["_rows"]),
        "best": scored(state["best"]),
        "_columns": COLUMNS[: COLUMNS.index(MASS_ERROR) + 1],
        "format_of": {},
        "_weight": 1 if state["has_decoys"] else None,
        "_proteins": None,
        "_remarks": [],
        "_fdr": None,
    }


def _from_1_1(state: dict[str, Any]) -> dict[str, Any]:
    """The state in a pickle of release 1.1.0, as today's. It keeps its columns and q-values."""
    kept = dict(state)
    name, weight, proteins, fdr = map(kept.pop, ("_database", "_weight", "_proteins", "_fdr"))
    description = SearchDescription(name, kept["settings"], weight, proteins)
    return kept | {"description": description, "fdr": fdr, "run_settings": {}}


class Identifications(SpectrumListing[Match]):
    """The matches, by spectrum and then by rank.

    Attributes:
        best: every spectrum's best match, whatever `fdr` kept.
        spectra: how many were read.
        fdr: the false discovery rate that filters every table, or None.
        description: what was searched.
        format_of: the format of each file.
        run_settings: the settings of each file, where they were found for each.
    """

    _noun = "match", "matches"

    def __init__(
        self,
        matches: list[Match],
        description: SearchDescription,
        spectra: int,
        fdr: float | None,
        spool: Spool | None,
        notes: list[str],
        remarks: Sequence[str] = (),
        is_rescored: bool = False,
    ) -> None:
        self.description, self.settings, self.fdr = description, description.settings, fdr
        self.format_of: dict[str, str] = {}
        self.run_settings: dict[str | None, IdentifySettings] = {}
        self.has_decoys = description.decoy_weight is not None
        self.best = [match for match in matches if match.rank == 1]
        if description.decoy_weight is not None:
            self.best = with_error_rates(self.best, description.decoy_weight, is_rescored)
            rated = iter(self.best)
            matches = [next(rated) if match.rank == 1 else match for match in matches]
        if fdr is not None:
            accepted = {match.spectrum for match in self.accepted(fdr)}
            matches = [
                match for match in matches if match.spectrum in accepted and not match.is_decoy
            ]
        columns = (*COLUMNS, *map(reporter_column, description.reporters))
        super().__init__(matches, columns, [*notes, *remarks])
        self.spectra, self._spool, self._remarks = spectra, spool, list(remarks)

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_columns" not in state:
            state = _from_1_0(state)
        vars(self).update(state if "description" in state else _from_1_1(state))

    def _cells(self, rows: Sequence[Match], column: Column) -> Cells:
        if column.name not in self.description.reporters:
            return cells_of(column, [getattr(row, column.name) for row in rows])
        at = self.description.reporters.index(column.name)
        return cells_of(column, [row.reporters[at] if row.reporters else None for row in rows])

    def _chunks(self, size: int) -> Iterator[Chunk]:
        starts = range(0, len(self), size)
        return (partial(self._cells, self._rows[at : at + size]) for at in starts)

    @property
    def accepted_fdr(self) -> float:
        """The rate that accepts matches for the other tables: `fdr`, or else 1%."""
        return USUAL_FDR if self.fdr is None else self.fdr

    @property
    def runs(self) -> list[str | None]:
        """The files of spectra. None stands for spectra that came from no file."""
        return list(dict.fromkeys([*self.format_of, *(match.source for match in self.best)]))

    def page(self) -> "Page":
        """Its HTML report, which needs `keep_spectra=True`."""
        from mmindex.peptides.identify.page import (
            identifications_page,  # here, since it loads jinja2
        )

        return identifications_page(self)

    def _decoy_weight(self) -> float:
        if self.description.decoy_weight is None:
            raise UsageError("a false discovery rate needs decoys, and this search has none")
        return self.description.decoy_weight

    def accepted(self, fdr: float) -> list[Match]:
        """The best matches that are targets with a q-value of at most `fdr`."""
        self._decoy_weight()
        if not isinstance(plain(fdr), int | float) or fdr != fdr:
            raise UsageError(f"a false discovery rate must be a number, not {shown(fdr)}")
        return [match for match in self.best if not match.is_decoy and is_within(match, fdr)]

    def summary(self) -> list[str]:
        head = f"Matched {len(self.best):,} of {spectra_count(self.spectra)}"
        if not self.has_decoys:
            return [f"{head}; with no decoys there are no q-values", *self._remarks]
        strict, loose = self.accepted(0.01), self.accepted(0.05)
        lines = [f"{head}: {len(strict):,} at 1% FDR and {len(loose):,} at 5%"]
        if self.best and not strict:
            least = min(match.q_value or 1 for match in self.best)
            needed = (
                math.ceil(100 * min(self._decoy_weight(), 1)) if self.settings.is_library else 100
            )
            lines.append(
                f"The run is too small to reach 1%, or the settings do not suit it: that takes "
                f"{needed} targets above the best decoy, and its lowest q-value is {least:.3f}"
            )
        if (classes := {*map(match_class, self.best)}) - {ORDINARY}:
            counts = Counter(map(match_class, self.accepted(self.accepted_fdr)))
            listed = ", ".join(f"{counts[name]:,} {name}" for name in sorted(classes))
            rate = percent(self.accepted_fdr)
            lines.append(f"Each class of match has its own q-values. At {rate} FDR: {listed}")
        is_library = self.settings.is_library
        lines += cautions(self.best, self._decoy_weight(), self.accepted_fdr, is_library)
        searched = f"Searched {self.description.name}"
        settings = {*map(described, self.run_settings.values() or [self.settings])}
        if len(settings) == 1:
            searched += f" with {settings.pop()}"
        return [*lines, *self._remarks, searched]

    def _peptides(self) -> list[FoundPeptide]:
        return inferred_tables.found_peptides(self.best, self._decoy_weight(), self.accepted_fdr)

    def _groups(self) -> list[ProteinGroup]:
        self._decoy_weight()
        return protein_groups(self.best, self.description, self.accepted_fdr)

    def _kept(self, rows: list[Inferred]) -> list[Inferred]:
        return rows if self.fdr is None else passing(rows, self.fdr)

    def peptides(self) -> Frame:
        """Each peptide's best match, with q-values among the peptides. `fdr` filters by those."""
        peptides = self._peptides()
        notes = inferred_tables.shortage_notes(peptides, "peptide", self.fdr, match_class)
        return inferred_tables.peptide_table(self._kept(peptides), self.runs, notes)

    def protein_groups(self) -> list[ProteinGroup]:
        """The rows of `proteins()`, each with its `members`, `peptides` and `matches`."""
        return self._kept(self._groups())

    def proteins(self) -> Frame:
        """The fewest groups of proteins that explain the accepted matches, with their q-values."""
        groups = self._groups()
        notes = inferred_tables.shortage_notes(groups, "protein", self.fdr, evidence_class)
        return inferred_tables.protein_table(self._kept(groups), self.runs, self.description, notes)

    def shifts(self) -> Frame:
        """The mass shifts of the accepted matches, commonest first."""
        return shift_table(self.accepted(self.accepted_fdr))

    def table_summary(self, kind: str, path: str, table: Frame | None = None) -> list[str]:
        """What to say of the "peptides", "proteins" or "shifts" written to `path` as `table`."""
        table = getattr(self, kind)() if table is None else table
        notes = [f"{path}: {note}" for note in table.notes]
        if kind == "shifts":
            return notes
        count = np.count_nonzero(~table["is_decoy"] & (table["q_value"] <= self.accepted_fdr))
        head = f"{kind.capitalize()} at {percent(self.accepted_fdr)} FDR in {path}: {count:,}"
        if count < len(table):
            head += f" of {plural(len(table), 'row')}; --fdr {self.accepted_fdr:g} keeps only those"
        is_unrated = len(table) and np.isnan(table["q_value"]).all()
        return notes if is_unrated else [head, *notes]

    def write(
        self, out: files.PathLike | BinaryIO, format: str = "tsv", *, exact_text: bool = False
    ) -> None:
        """As "tsv", "csv", "json", "jsonl", "table", "parquet", "pin", "mztab" or "mzid"."""
        if format in exports.FORMATS:
            exports.write(self, out, format)
        else:
            super().write(out, format, exact_text=exact_text)

    def write_library(self, out: files.PathLike | BinaryIO, fdr: float = 0.01) -> int:
        """Write a consensus spectrum of each accepted peptide and charge as MSP, and count them.

        Those with a mass shift are left out, since their peptide is not known in full.
        """
        return exports.write_library(self, out, fdr)
