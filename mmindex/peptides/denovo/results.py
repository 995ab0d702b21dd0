"""What `denovo` and `compose` return."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from mmindex.errors import plural, spectra_count
from mmindex.peptides.denovo.alphabet import Token
from mmindex.peptides.denovo.compositions import Composition
from mmindex.peptides.denovo.engine import Answer
from mmindex.peptides.denovo.measuring import Measured
from mmindex.peptides.denovo.settings import DenovoSettings
from mmindex.peptides.listing import (
    MASS_ERROR,
    PRECURSOR_COLUMNS,
    SPECTRUM_COLUMNS,
    SpectrumListing,
)
from mmindex.peptides.peptide import Peptide
from mmindex.spectra.spool import Spool
from mmindex.spectra.tolerance import Tolerance
from mmindex.tables.columns import Column
from mmindex.tables.table import Listing

if TYPE_CHECKING:
    from mmindex.report.page import Page

COLUMNS = (
    *SPECTRUM_COLUMNS,
    Column("score", float, "Compares one spectrum's answers. Higher is better, but for ambiguity"),
    Column(
        "confidence",
        float,
        "The mean of the residues' chances of being right. It is too high if the spectrum is no "
        "peptide's, has a wrong precursor, or has a modification that was not tried",
    ),
    Column(
        "residue_confidence",
        object,
        "For each residue or gap, the chance that it has the right mass and position",
        is_minor=True,
    ),
    *PRECURSOR_COLUMNS,
    MASS_ERROR,
    Column("database_peptides", str, "With `--fasta`: the peptides that fit, joined by `;`"),
    Column("proteins", str, "With `--fasta`: their proteins"),
)
COMPOSITION_COLUMNS = (
    Column("composition", str, "Residues and their counts, as `F1 T1`"),
    Column("mass", float, "In the meaning of `--as`"),
    Column("error", float, "The mass asked for less that"),
    Column("permutations", object, "The number of its sequences, which may pass 64 bits"),
)
_CONFIDENT = 0.8
_FEWEST_RESIDUES = 5


def _is_short(form: Peptide) -> bool:
    """So few sequences have its mass that the best one is confident without much evidence."""
    residues = len(form.sequence) + form.sequence.count("X")  # a gap has two at least
    return residues < _FEWEST_RESIDUES


def _columns_of(has_fasta: bool) -> Sequence[Column]:
    return COLUMNS if has_fasta else COLUMNS[:-2]


class Answers(SpectrumListing[Answer]):
    """The peptides that de novo sequencing proposes. `best` has each spectrum's first answer.

    `runs` has the settings of each run in turn, and `settings` are those of the first.
    """

    _noun = "answer", "answers"
    runs: Sequence[Measured] = ()  # for a pickle of an earlier release

    def __init__(
        self,
        rows: list[Answer],
        spectra: int,
        spool: Spool | None,
        settings: DenovoSettings,
        has_fasta: bool,
        notes: list[str],
        runs: Sequence[Measured] = (),
    ) -> None:
        super().__init__(rows, _columns_of(has_fasta), notes)
        self.spectra, self._spool = spectra, spool
        self.settings, self.has_fasta = settings, has_fasta
        self.runs = runs
        self.best = [answer for answer in rows if answer.rank == 1]

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A pickle of release 1.0.0 has no columns."""
        vars(self).update({"_columns": _columns_of(state["has_fasta"])} | state)

    def page(self) -> "Page":
        """Its HTML report, which needs `keep_spectra=True`."""
        from mmindex.peptides.denovo.page import answers_page  # here, since it loads jinja2

        return answers_page(self)

    def summary(self) -> list[str]:
        confident = [answer for answer in self.best if answer.confidence >= _CONFIDENT]
        sure = len(confident)
        line = f"Sequenced {len(self.best):,} of {spectra_count(self.spectra)}"
        if self.settings.method == "ions":
            line += f": {sure:,} with a mean confidence of {_CONFIDENT} or more"
        fitting = len({answer.spectrum for answer in self if answer.proteins})
        if self.has_fasta:
            line += f", and {fitting:,} with a peptide in the database"
        lines = [line]
        short = sum(_is_short(answer.form) for answer in confident)
        if short and self.settings.method == "ions":
            lines.append(
                f"Do not rely on the {plural(short, 'confident answer')} with under "
                f"{_FEWEST_RESIDUES} residues: compounds that are no peptides get such answers too"
            )
        for run in self.runs:
            which = f" of {run.source}" if run.source and len(self.runs) > 1 else ""
            if run.is_poor:
                lines.append(
                    f"The spectra{which} fit poorly, so do not rely on the confidence. They may "
                    "suit no model, or need another --instrument, --enzyme or modification"
                )
            if run.flags:
                lines.append(f"Measured the settings{which}: {run.flags}")
        is_fine = self.settings.method == "ions" and self.settings.instrument == "hcd"
        is_fine = is_fine and not any(run.flags or run.is_poor for run in self.runs)
        if is_fine and len(self.best) >= 20 and sure < len(self.best) / 50:
            lines.append("Few answers are confident. For an ion trap, give --instrument ion-trap")
        return lines


class Compositions(Listing[Composition]):
    """The closest compositions. `total` counts all that lie within the tolerance of `mass`."""

    _noun = "composition", "compositions"
    _columns = COMPOSITION_COLUMNS  # for a pickle of release 1.0.0, which has none

    def __init__(
        self,
        rows: list[Composition],
        total: int,
        mass: float,
        residue_mass: float,
        tolerance: Tolerance,
        residues: Sequence[Token],
    ) -> None:
        super().__init__(rows, COMPOSITION_COLUMNS)
        self.total, self.tolerance, self.residues = total, tolerance, residues
        self.mass, self.residue_mass = mass, residue_mass

    def page(self) -> "Page":
        """Its HTML report."""
        from mmindex.peptides.denovo.page import compositions_page  # here, since it loads jinja2

        return compositions_page(self)

    def summary(self) -> list[str]:
        line = f"{plural(self.total, 'composition')} within {self.tolerance} of {self.mass:.4f} Da"
        if self.mass != self.residue_mass:
            line += f", or {self.residue_mass:.4f} Da of residues"
        if len(self) < self.total:
            line += f"; listed the closest {len(self):,}"
        if not self.total:
            line += "; a less exact mass needs a wider --tolerance"
        return [line]
