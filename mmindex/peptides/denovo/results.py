"""What `denovo` and `compose` return."""

from collections.abc import Sequence
from typing import BinaryIO

from mmindex import files
from mmindex.errors import plural, spectra_count
from mmindex.peptides.denovo.alphabet import Token
from mmindex.peptides.denovo.compositions import Composition
from mmindex.peptides.denovo.engine import Answer
from mmindex.peptides.denovo.settings import Settings
from mmindex.peptides.listing import Listing, SpectrumListing
from mmindex.spectra.spool import Spool
from mmindex.spectra.tolerance import Tolerance
from mmindex.tables import write_table


class Answers(SpectrumListing[Answer]):
    """`best` has each spectrum's first answer."""

    def __init__(
        self,
        rows: list[Answer],
        spectra: int,
        spool: Spool | None,
        settings: Settings,
        has_fasta: bool,
    ) -> None:
        super().__init__(rows, spectra, spool)
        self.settings, self.has_fasta = settings, has_fasta
        self.best = [answer for answer in rows if answer.rank == 1]

    def summary(self) -> list[str]:
        sure = sum(answer.confidence >= 0.8 for answer in self.best)
        line = f"Sequenced {len(self.best):,} of {spectra_count(self.spectra)}"
        if self.settings.method == "ions":
            line += f": {sure:,} with a mean confidence of 0.8 or more"
        fitting = len({answer.spectrum for answer in self if answer.proteins})
        lines = [line + f", and {fitting:,} with a peptide in the database" * self.has_fasta]
        is_fine = self.settings.method == "ions" and self.settings.instrument == "hcd"
        if is_fine and len(self.best) >= 20 and sure < len(self.best) / 50:
            lines.append("Few answers are confident. For an ion trap, give --instrument ion-trap")
        return lines

    def write(self, out: files.PathLike | BinaryIO, format: str = "tsv") -> None:
        """As "tsv", "json", "jsonl" or "table"."""
        width = Answer._fields.index("form" if self.has_fasta else "database_peptides")
        with files.stream_to(out) as stream:
            write_table(stream, format, Answer._fields[:width], (row[:width] for row in self))  # type: ignore[misc]


class Compositions(Listing[Composition]):
    """The closest compositions. `total` counts all that lie within the tolerance of `mass`."""

    def __init__(
        self,
        rows: list[Composition],
        total: int,
        mass: float,
        residue_mass: float,
        tolerance: Tolerance,
        residues: Sequence[Token],
    ) -> None:
        super().__init__(rows)
        self.total, self.tolerance, self.residues = total, tolerance, residues
        self.mass, self.residue_mass = mass, residue_mass

    def summary(self) -> list[str]:
        line = f"{plural(self.total, 'composition')} within {self.tolerance} of {self.mass:.4f} Da"
        line += f", or {self.residue_mass:.4f} Da of residues" * (self.mass != self.residue_mass)
        line += f"; listed the closest {len(self):,}" * (len(self) < self.total)
        return [line + "; a less exact mass needs a wider --tolerance" * (not self.total)]

    def write(self, out: files.PathLike | BinaryIO, format: str = "tsv") -> None:
        """As "tsv", "json", "jsonl" or "table"."""
        with files.stream_to(out) as stream:
            write_table(stream, format, Composition._fields, self)
