"""SEQUEST's four steps for one spectrum, each on its own. `identify` runs the same kernels in bulk.

The default `Model` is that of 1994: nominal m/z, and the 50/25/10 theoretical spectrum.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from mmindex.native import Array, ffi, lib, pointer, struct_dtype
from mmindex.peptides.identify.database import MATCH, Database, letter_bits
from mmindex.peptides.identify.settings import Model
from mmindex.peptides.peptide import Peptide
from mmindex.spectra.limits import MAX_MZ
from mmindex.spectra.spectrum import Spectrum

BIN = struct_dtype("mm_bin")
LAGS: int = lib.MM_LAGS
CLASSIC = Model()


class Reduced(NamedTuple):
    """`bins` has the fields bin and value. `immonium` names the residues whose ion is there."""

    bins: Array
    immonium: str


def _spectrum(spectrum: Spectrum) -> tuple[int, Any, Any, float]:
    return (
        len(spectrum),
        pointer(spectrum.mz),
        pointer(spectrum.intensity),
        spectrum.precursor_mz or math.nan,
    )


def _peptide(peptide: Peptide, charges: int) -> Any:
    """An mm_peptide, and the array that it needs alive."""
    prefix = ffi.new("double[]", peptide.prefix())
    fields = [
        prefix,
        len(peptide.sequence),
        peptide.n_term,
        peptide.c_term,
        letter_bits(peptide.sequence),
        charges,
    ]
    return ffi.new("mm_peptide *", fields), prefix


def reduce_spectrum(spectrum: Spectrum, model: Model = CLASSIC) -> Reduced:
    """The 200 highest peaks away from the precursor, scaled to 100 and equalised within 1 u."""
    bins, immonium = np.empty(len(spectrum), BIN), ffi.new("uint32_t *")
    count = lib.mm_reduce(*_spectrum(spectrum), [model], pointer(bins), immonium)
    return Reduced(bins[:count], "".join(r for r in "FHMWY" if immonium[0] & letter_bits(r)))


def candidates(database: Database, mass: float, tolerance: float) -> list[Peptide]:
    """Every modified form of every peptide within `tolerance` Da of a neutral mass."""
    count, status = ffi.new("size_t *", 1024), lib.MM_FULL
    while status == lib.MM_FULL:
        matches = np.empty(count[0], MATCH)
        status = lib.mm_candidates_by_mass(
            database.struct, mass - tolerance, mass + tolerance, pointer(matches), count
        )
    return [
        database.peptide(dict(zip(MATCH.names or (), row))) for row in matches[: count[0]].tolist()
    ]


def preliminary_score(
    reduced: Reduced, peptide: Peptide, model: Model = CLASSIC, charges: int = 1
) -> float:
    """Sp: a quick score of how many of the peptide's ions match, how strongly and how evenly."""
    struct, _prefix = _peptide(peptide, charges)
    bins = pointer(reduced.bins), len(reduced.bins), letter_bits(reduced.immonium)
    return float(lib.mm_preliminary_score(*bins, struct, [model], ffi.new("uint32_t *")))


def observed_spectrum(
    spectrum: Spectrum, model: Model = CLASSIC, highest_mz: float = MAX_MZ
) -> Array:
    """The spectrum in ten regions, each scaled to 50."""
    bins = np.empty(len(spectrum), BIN)
    return bins[: lib.mm_observed(*_spectrum(spectrum), highest_mz, [model], pointer(bins))]


def theoretical_spectrum(peptide: Peptide, model: Model = CLASSIC, charges: int = 1) -> Array:
    struct, _prefix = _peptide(peptide, charges)
    bins = np.empty(len(peptide.sequence) * lib.MM_BINS_PER_RESIDUE * charges, BIN)
    return bins[: lib.mm_theoretical(struct, [model], pointer(bins))]


def hixcorr(a: Array, b: Array, lags: int = LAGS) -> float:
    """The correlation of two binned spectra at lag 0, less its mean over -lags to lags."""
    return float(lib.mm_hixcorr(pointer(a), len(a), pointer(b), len(b), lags))


def cross_correlation(
    observed: Array, peptide: Peptide, model: Model = CLASSIC, charges: int = 1
) -> float:
    """XCorr: how much better the two spectra agree as they are than when one is shifted."""
    return hixcorr(theoretical_spectrum(peptide, model, charges), observed) / 1e4


def normalised_rows(xcorrs: Array) -> tuple[Array, Array]:
    """Cn and ΔCn of rows of scores from the best down. ΔCn is the step down to the next score."""
    positive = xcorrs.astype(float).clip(0)
    best = positive.max(1, initial=0, keepdims=True)
    cn = positive / np.where(best > 0, best, 1)
    return cn, (-np.diff(cn, axis=1, append=0)).clip(0) + 0.0  # which turns -0.0 into 0.0


def normalised(xcorrs: Sequence[float]) -> list[tuple[float, float]]:
    """(Cn, ΔCn) of each of one spectrum's scores."""
    cn, delta_cn = normalised_rows(np.array([xcorrs]))
    return list(zip(cn[0].tolist(), delta_cn[0].tolist()))
