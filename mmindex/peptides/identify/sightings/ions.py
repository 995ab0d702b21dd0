"""The precursors and fragments of the peptides that are asked for, as arrays."""

from collections.abc import Sequence

import numpy as np

from mmindex.native import Array, check, lib, pointer
from mmindex.peptides.chemistry import ISOTOPE_STEP, PROTON
from mmindex.peptides.identify.engine import offset_factor_of
from mmindex.peptides.identify.settings import IdentifySettings
from mmindex.peptides.identify.sightings.asked import Asked
from mmindex.peptides.precursors import UNKNOWN_CHARGES
from mmindex.spectra.peaks import offsets_of

WINDOW = np.dtype([("low", "f8"), ("high", "f8"), ("peptide", "i8"), ("charge", "i8")])


def spread(starts: Array, stops: Array) -> tuple[Array, Array]:
    """Every number of some ranges, and the range that each is of."""
    sizes = np.maximum(stops - starts, 0)
    owners = np.repeat(np.arange(len(sizes)), sizes)
    return starts[owners] + np.arange(len(owners)) - offsets_of(sizes)[owners], owners


def _windows(peptides: Sequence[Asked], settings: IdentifySettings) -> Array:
    rows, factor = list[tuple[float, float, int, int]](), offset_factor_of(settings)
    for number, one in enumerate(peptides):
        mass, ranges = one.form.mass(), list[tuple[float, float]]()
        for step in range(settings.isotopes[0], settings.isotopes[1] + 1):
            middle = mass + step * ISOTOPE_STEP
            low, high = (middle + side * settings.tolerance.at(middle) for side in (-1, 1))
            if ranges and low <= ranges[-1][1]:
                low = ranges.pop()[0]
            ranges.append((low, high))
        rows += [
            (low * factor / charge + PROTON, high * factor / charge + PROTON, number, charge)
            for charge in one.charges
            for low, high in ranges
        ]
    return np.array(rows, WINDOW)


def has_charge(rows: Array, charges: Array) -> Array:
    """Whether each of some spectra may have a charge. The rows are those of a batch."""
    above = charges - rows["charge"]
    is_listed = (above > 0) & (rows["more_charges"] >> (above - 1).clip(0, 63) & 1 > 0)
    fits = np.where(rows["charge"], (above == 0) | is_listed, np.isin(charges, UNKNOWN_CHARGES))
    return np.asarray(fits & (rows["charge"] >= 0) & (rows["polarity"] >= 0))


class Ions:
    """What the kernels and the index are asked for.

    Attributes:
        windows: the precursor m/z of each peptide, charge and isotope error.
    """

    def __init__(self, peptides: Sequence[Asked], settings: IdentifySettings) -> None:
        self.peptides, self.windows = peptides, _windows(peptides, settings)
        ladders = [np.array(one.form.prefix()) for one in peptides]
        for ladder, one in zip(ladders, peptides):
            ladder[1:] += one.form.n_term
            ladder[-1] += one.form.c_term
        ends = offsets_of([*map(len, ladders)]).astype(np.int64)
        self._prefixes, self._spans = np.concatenate(ladders), np.c_[ends[:-1], ends[1:] - 1]

    def pairs(self, precursors: Array) -> tuple[Array, Array]:
        """The places of the precursors that lie in a window, and those windows."""
        order = np.argsort(precursors, kind="stable")
        places, owners = self.pairs_in_order(precursors[order])
        return order[places], self.windows[owners]

    def pairs_in_order(self, rising: Array) -> tuple[Array, Array]:
        """The same for sorted precursors, with the numbers of the windows."""
        low, high = self.windows["low"], self.windows["high"]
        return spread(rising.searchsorted(low), rising.searchsorted(high, "right"))

    def ladders(self, peptides: Array) -> tuple[object, object]:
        """Some peptides, by their numbers, as given.c takes them."""
        return pointer(self._prefixes), pointer(self._spans[peptides].ravel())

    def evidence(
        self, peaks: tuple[Array, Array], entries: Array, peptides: Array, tolerance: float
    ) -> Array:
        """The log of how much likelier each entry's peaks are with its peptide than without."""
        found = np.empty(len(entries))
        spectra = *map(pointer, peaks), pointer(entries), len(entries)
        check(lib.mm_given_evidence(*spectra, *self.ladders(peptides), tolerance, pointer(found)))
        return found
