"""What the results of `identify` and `denovo` share: rows in order, and the spectra behind them."""

from collections.abc import Iterator, Sequence
from typing import Protocol, TypeVar, overload

from mmindex.errors import UsageError
from mmindex.spectra.spectrum import Spectrum
from mmindex.spectra.spool import Spool


class _OfSpectrum(Protocol):
    @property
    def spectrum(self) -> int: ...


Row = TypeVar("Row")
SpectrumRow = TypeVar("SpectrumRow", bound=_OfSpectrum)


class Listing(Sequence[Row]):
    def __init__(self, rows: list[Row]) -> None:
        self._rows = rows

    def __len__(self) -> int:
        return len(self._rows)

    @overload
    def __getitem__(self, at: int) -> Row: ...
    @overload
    def __getitem__(self, at: slice) -> list[Row]: ...
    def __getitem__(self, at: int | slice) -> Row | list[Row]:
        return self._rows[at]


class SpectrumListing(Listing[SpectrumRow]):
    """Rows by spectrum and then by rank. `spectra` is how many were read."""

    def __init__(self, rows: list[SpectrumRow], spectra: int, spool: Spool | None) -> None:
        super().__init__(rows)
        self.spectra, self._spool = spectra, spool

    def with_spectra(self, rows: Sequence[SpectrumRow]) -> Iterator[tuple[SpectrumRow, Spectrum]]:
        """Some rows, in their order here, each with its spectrum."""
        if self._spool is None:
            raise UsageError("the spectra were not kept; pass keep_spectra=True")
        return zip(rows, self._spool.chosen(row.spectrum for row in rows))
