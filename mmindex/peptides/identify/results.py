"""All the matches of a search, with q-values over the whole of it."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, BinaryIO

import numpy as np

from mmindex import files
from mmindex.errors import UsageError, spectra_count
from mmindex.formats import writers
from mmindex.option_values import plain, shown
from mmindex.peptides.identify import inference, output
from mmindex.peptides.identify.confidence import posterior_errors, q_values
from mmindex.peptides.identify.database import Database
from mmindex.peptides.identify.matches import Match
from mmindex.peptides.identify.mztab import mztab_lines
from mmindex.peptides.identify.settings import described
from mmindex.peptides.listing import (
    MASS_ERROR,
    PRECURSOR_COLUMNS,
    SPECTRUM_COLUMNS,
    SpectrumListing,
)
from mmindex.spectra.batch import batches_of
from mmindex.spectra.spool import Spool
from mmindex.tables.columns import Column
from mmindex.tables.frame import Frame

if TYPE_CHECKING:
    from mmindex.report.page import Page

COLUMNS = (
    *SPECTRUM_COLUMNS,
    Column("proteins", str, "Every protein that yields it, with I and L alike, joined by `;`"),
    Column("is_decoy", bool, "Whether only decoys yield it"),
    Column("sp", float, "SEQUEST's preliminary score", is_minor=True),
    Column("xcorr", float, "The cross-correlation"),
    Column("cn", float, "XCorr over the best at that charge", is_minor=True),
    Column("delta_cn", float, "Its step down to the next peptide", is_minor=True),
    Column("e_value", float, "The candidates expected to score as well by chance", is_minor=True),
    Column("q_value", float, "For rank 1, where there are decoys"),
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
)


def _upgraded(state: dict[str, Any]) -> dict[str, Any]:
    """The state in a pickle of release 1.0.0, with what was added since. It keeps its columns."""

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


class Identifications(SpectrumListing[Match]):
    """The matches, by spectrum and then by rank.

    Attributes:
        best: every spectrum's best match, whatever `fdr` kept.
        spectra: how many were read.
        format_of: the format of each file.
    """

    _noun = "match", "matches"

    def __init__(
        self,
        matches: list[Match],
        database: Database,
        spectra: int,
        fdr: float | None,
        spool: Spool | None,
        notes: list[str],
        remarks: Sequence[str] = (),
        is_rescored: bool = False,
    ) -> None:
        self.settings = database.settings
        self.format_of: dict[str, str] = {}
        self._database = database.proteins.name
        weight = database.decoys.weight
        self.has_decoys = weight is not None
        places = [at for at, match in enumerate(matches) if match.rank == 1]
        if weight is not None:
            merits = np.array(
                [matches[at].score if is_rescored else -matches[at].e_value for at in places]
            )
            is_decoy = np.array([matches[at].is_decoy for at in places], bool)
            rates = (
                q_values(-merits, is_decoy, weight),
                posterior_errors(merits, is_decoy, weight).round(6),
            )
            for at, q_value, error in zip(places, *(one.tolist() for one in rates)):
                matches[at] = matches[at]._replace(q_value=q_value, posterior_error=error)
        self._weight, self._proteins, self._remarks = weight, database.proteins, list(remarks)
        self.best = [matches[at] for at in places]
        if fdr is not None:
            accepted = {match.spectrum for match in self.accepted(fdr)}
            matches = [
                match for match in matches if match.spectrum in accepted and not match.is_decoy
            ]
        super().__init__(matches, COLUMNS, [*notes, *remarks])
        self._fdr = fdr
        self.spectra, self._spool = spectra, spool

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state if "_columns" in state else _upgraded(state))

    def page(self) -> "Page":
        """Its HTML report, which needs `keep_spectra=True`."""
        from mmindex.peptides.identify.page import (
            identifications_page,  # here, since it loads jinja2
        )

        return identifications_page(self)

    def accepted(self, fdr: float) -> list[Match]:
        """The best matches that are targets with a q-value of at most `fdr`."""
        if not self.has_decoys:
            raise UsageError("a false discovery rate needs decoys, and this search has none")
        if not isinstance(plain(fdr), int | float) or fdr != fdr:
            raise UsageError(f"a false discovery rate must be a number, not {shown(fdr)}")
        return [
            m for m in self.best if not m.is_decoy and m.q_value is not None and m.q_value <= fdr
        ]

    def summary(self) -> list[str]:
        head = f"Matched {len(self.best):,} of {spectra_count(self.spectra)}"
        if not self.has_decoys:
            return [f"{head}; with no decoys there are no q-values"]
        strict, loose = self.accepted(0.01), self.accepted(0.05)
        lines = [f"{head}: {len(strict):,} at 1% FDR and {len(loose):,} at 5%"]
        if self.best and not strict:
            least = min(match.q_value or 1 for match in self.best)
            lines.append(
                "The run is too small to reach 1%, or the settings do not suit it: that takes 100 "
                f"targets above the best decoy, and its lowest q-value is {least:.3f}"
            )
        return [
            *lines,
            *self._remarks,
            f"Searched {self._database} with {described(self.settings)}",
        ]

    def peptides(self) -> Frame:
        """Each peptide's best match, with q-values among the peptides. `fdr` filters by those."""
        self.accepted(0)
        return inference.peptides(self.best, self._weight or 1, self._fdr)

    def proteins(self) -> Frame:
        """The fewest groups of proteins that explain the matches at 1% FDR, with their q-values."""
        self.accepted(0)
        if self._proteins is None:
            raise UsageError("a result of release 1.0.0 does not hold its proteins; search again")
        return inference.proteins(
            self.best, self._weight or 1, self._proteins, self.settings.decoy_prefix, self._fdr
        )

    def shifts(self) -> Frame:
        """The mass shifts of the matches at 1% FDR, commonest first."""
        return inference.shifts(self.accepted(0.01))

    def write(
        self, out: files.PathLike | BinaryIO, format: str = "tsv", *, exact_text: bool = False
    ) -> None:
        """As "tsv", "csv", "json", "jsonl", "table", "pin" or "mztab"."""
        if format == "pin":
            lines = output.pin_lines(self)
        elif format == "mztab":
            lines = mztab_lines(self, self.settings, self._database, self.format_of)
        else:
            return super().write(out, format, exact_text=exact_text)
        with files.stream_to(out) as stream:
            stream.writelines(map(str.encode, lines))

    def write_library(self, out: files.PathLike | BinaryIO, fdr: float = 0.01) -> int:
        """Write the accepted spectra with their peptides as MSP, and return how many there are.

        Those with a mass shift are left out, since their peptide is not known in full.
        """
        accepted = [match for match in self.accepted(fdr) if not match.shift_site]
        entries = (output.library_entry(*pair) for pair in self.with_spectra(accepted))
        with files.stream_to(out) as stream:
            stream.writelines(writers.as_text(batch, "msp") for batch in batches_of(entries))
        return len(accepted)
