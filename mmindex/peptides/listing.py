"""What the results of `identify` and `denovo` share: rows in order, and the spectra behind them."""

from collections.abc import Iterator, Sequence
from typing import Protocol, TypeVar

from mmindex.errors import UsageError
from mmindex.spectra.spectrum import Spectrum
from mmindex.spectra.spool import Spool
from mmindex.tables.columns import Column
from mmindex.tables.table import Listing

SPECTRUM_COLUMNS = (
    Column("source", str, "The spectrum's file", is_minor=True),
    Column("query", int, "Its place there, from 0", -1),
    Column("title", str, "Its title", is_minor=True),
    Column("charge", int, "The charge that was tried"),
    Column("rank", int, "Among the spectrum's peptides, over all charges, from 1"),
    Column("peptide", str, "In ProForma, with mass shifts"),
)
PRECURSOR_COLUMNS = (
    Column("precursor_mz", float, "As observed", is_minor=True),
    Column("retention_time", float, "In seconds", is_minor=True),
    Column("mass", float, "The peptide's neutral mass", is_minor=True),
)
MASS_ERROR = Column("mass_error_ppm", float, "Observed less calculated", is_minor=True)


class _OfSpectrum(Protocol):
    @property
    def spectrum(self) -> int: ...


SpectrumRow = TypeVar("SpectrumRow", bound=_OfSpectrum)


class SpectrumListing(Listing[SpectrumRow]):
    """Rows by spectrum and then by rank. `spectra` is how many were read."""

    spectra: int
    _spool: Spool | None

    def with_spectra(self, rows: Sequence[SpectrumRow]) -> Iterator[tuple[SpectrumRow, Spectrum]]:
        """Some rows, in their order here, each with its spectrum."""
        if self._spool is None:
            raise UsageError("the spectra were not kept; pass keep_spectra=True")
        return zip(rows, self._spool.chosen(row.spectrum for row in rows))
