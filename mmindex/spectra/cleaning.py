"""Cleaning spectra before they are scored."""

import copy
import math
from typing import Any, NamedTuple

import numpy as np

from mmindex.native import Array, check, ffi, lib, pointer, struct_dtype
from mmindex.notes import Notes
from mmindex.spectra.batch import Batch
from mmindex.spectra.fields import find_fields, first_field
from mmindex.spectra.limits import MAX_MZ
from mmindex.spectra.peaks import offsets_of
from mmindex.spectra.rows import PROTON
from mmindex.spectra.spectrum import Spectrum

PEAK = struct_dtype("mm_peak")
SUMMARY = struct_dtype("mm_summary")

_EI_KEYS = (
    "ionization",
    "ionisation",
    "ionizationmode",
    "ionizationmethod",
    "ionsource",
    "ionmode",
)
MAY_NAME_EI = (*_EI_KEYS, "instrumenttype", "ac$instrumenttype", "sourceinstrument")
MARKED_EI = tuple(f"{key}:~" for key in MAY_NAME_EI)
_MARKED_CLEAN = ("mmindexcleaned",)
_CLEAN_MARK = b"mmindex_cleaned\0yes\0"
CLEANING_KEYS = (*MAY_NAME_EI, *_MARKED_CLEAN)  # the fields that cleaning looks at
_MOSTLY_CUT = "cleaning cut most of the signal of {}, which lies above the precursor; "
_IF_EI = "for EI spectra, build with --precursor-margin off"
_IF_PEPTIDES = "their stated charge may be too low"
_WHOLE_MZ = "{} among the queries had only whole-number m/z; --tolerance 0.5Da suits such spectra"


class Cleaning(NamedTuple):
    """The steps, in order, as `IndexOptions` describes them. None leaves one out.

    Attributes:
        respects_spectrum: whether the precursor's cut follows its charge and spares EI spectra.
            It does not in an index that was first built in format 1.
        drops_reporters: only for a temporary index, since no file records it.
    """

    precursor_margin: float | None
    merge_width: float | None
    noise_floor: float | None
    precursor_window: float | None = None
    window_peaks: int | None = None
    top_peaks: int | None = None
    intensity_power: float | None = None
    respects_spectrum: bool = True
    drops_reporters: bool = False
    mz_power: float | None = None

    def numbers(self) -> list[float]:
        """As the kernels and the index file hold the steps: -1 for one that is left out."""
        values = (getattr(self, step) for step in STEPS)
        return [-1.0 if value is None else value for value in values]

    def described(self) -> dict[str, float | None]:
        """The first three steps, and those of the rest that are taken."""
        steps = enumerate((step, getattr(self, step)) for step in STEPS)
        return {name: value for at, (name, value) in steps if at < 3 or value is not None}


STEPS = tuple(
    one for one in Cleaning._fields if one not in ("respects_spectrum", "drops_reporters")
)
NO_CLEANING = Cleaning(None, None, None)


def _is_ei(text: bytes) -> bool:
    lower = text.lower()
    return (b"ei" in lower or b"electron" in lower) and bool(first_field(text, MARKED_EI))


def _is_marked_clean(text: bytes) -> bool:
    return (b"cleaned" in text or b"CLEANED" in text) and bool(first_field(text, _MARKED_CLEAN))


def _highest_charges(rows: Array) -> Array:
    """Signed, and 1 where the charge is unknown."""
    charges = rows["charge"].astype(np.int16)
    if rows["more_charges"].any():
        charges += np.sign(charges) * np.frexp(rows["more_charges"])[1].astype(np.int16)
    charges[charges == 0] = 1
    return charges


def ions_of(rows: Array) -> Array:
    """An mm_ion for each row, as a pair of numbers."""
    return np.stack([_highest_charges(rows), rows["polarity"]], axis=1)


class KernelSpectra:
    """Spectra as an mm_spectra, and each one's mm_ion. It keeps alive what they point to."""

    def __init__(self, spectra: Batch | Spectrum, cleaning: Cleaning) -> None:
        self._held: tuple[Any, ...]
        if isinstance(spectra, Spectrum):
            charge, text = (spectra.charges or (1,))[-1], spectra._text
            is_ei = cleaning.respects_spectrum and _is_ei(text)
            cut = 0 if is_ei else charge if cleaning.respects_spectrum else 1
            cut = lib.MM_CLEANED if _is_marked_clean(text) else cut
            self._ions, count = ffi.new("int16_t[]", [charge, spectra._row[5], cut]), 1
            offsets = ffi.new("int64_t[]", [0, len(spectra)])
            known = ffi.new("double[]", [spectra.precursor_mz or math.nan]), self._ions + 2
        else:
            charges = _highest_charges(spectra.rows)
            count = len(spectra)
            ends = spectra.text_offsets
            cuts = np.ones(count, np.int16)
            if cleaning.respects_spectrum:
                cuts = charges.copy()
            rules = (*_MARKED_CLEAN, *MARKED_EI) if cleaning.respects_spectrum else _MARKED_CLEAN
            spared = np.flatnonzero(
                find_fields(spectra.text, ends[:-1], ends[1:], rules).lengths > 0
            )
            marks = find_fields(spectra.text, ends[spared], ends[spared + 1], _MARKED_CLEAN)
            cuts[spared] = np.where(marks.lengths > 0, lib.MM_CLEANED, 0)
            self._ions = pointer(ions_of(spectra.rows))
            offsets = pointer(spectra.offsets)
            known = pointer(spectra.rows["precursor_mz"].copy()), pointer(cuts)
        self._held = offsets, pointer(spectra.mz), pointer(spectra.intensity), *known, count
        self.struct = ffi.new("mm_spectra *", self._held)
        self.ions = ffi.cast("mm_ion *", self._ions)

    def _has_mostly_several_charges(self) -> bool:
        """As a run of peptides has. EI gives ions of one charge."""
        charges = ffi.unpack(self.struct.cut_charges, self.struct.count)
        several = sum(abs(one) > 1 and one != lib.MM_CLEANED for one in charges)
        return bool(2 * several > len(charges))

    def note_doubts(self, cleaning: Cleaning, notes: Notes, is_narrow: bool = False) -> None:
        """`is_narrow` says that these are queries, at a tolerance for accurate masses."""
        doubts = np.empty(self.struct.count, np.uint8)
        lib.mm_doubts(self.struct, pointer(doubts))
        if cleaning.precursor_margin is not None:
            count = int(np.count_nonzero(doubts & lib.MM_MOSTLY_CUT))
            is_of_peptides = count and self._has_mostly_several_charges()
            notes.count(_MOSTLY_CUT + (_IF_PEPTIDES if is_of_peptides else _IF_EI), count)
        if is_narrow:
            notes.count(_WHOLE_MZ, int(np.count_nonzero(doubts & lib.MM_WHOLE_MZ)))


def clean(batch: Batch, cleaning: Cleaning, notes: Notes | None = None) -> tuple[Array, Array]:
    """Each spectrum's summary and one more that ends the last, and the weighted peaks."""
    summaries, peaks = np.zeros(len(batch) + 1, SUMMARY), np.empty(len(batch.mz), PEAK)
    summaries["precursor_mz"] = np.append(batch.rows["precursor_mz"], math.nan)
    summaries["polarity"][:-1] = batch.rows["polarity"]
    if batch.cosine_terms is not None:
        summaries["first_peak"], peaks["mz"], peaks["weight"] = (
            batch.offsets,
            batch.mz,
            batch.intensity,
        )
        summaries["cosine_power"][:-1], summaries["cosine_scale"][:-1] = batch.cosine_terms.T
        return summaries, peaks
    spectra, steps = KernelSpectra(batch, cleaning), ffi.new("mm_cleaning *", cleaning.numbers())
    steps.drops_reporters = cleaning.drops_reporters
    check(lib.mm_clean(spectra.struct, steps, pointer(summaries), pointer(peaks)))
    if notes is not None:
        spectra.note_doubts(cleaning, notes)
    return summaries, peaks[: summaries["first_peak"][-1]]


def marked_clean(batch: Batch, usual: Cleaning) -> Batch:
    """Cleaned spectra, with a mark on those that the usual cleaning would cut again.

    That happens where their index was cleaned more gently, where it did not keep the field that
    said EI, and where rounding leaves a peak just under the noise floor.
    """
    summaries, _ = clean(batch, usual)
    would_lose = np.diff(summaries["first_peak"]) < np.diff(batch.offsets)
    if not would_lose.any():
        return batch
    marked, mark = copy.copy(batch), np.frombuffer(_CLEAN_MARK, np.uint8)
    places = np.repeat(batch.text_offsets[1:][would_lose], len(mark))
    marked.text = np.insert(batch.text, places, np.tile(mark, np.count_nonzero(would_lose)))
    marked.text_offsets = batch.text_offsets + offsets_of(would_lose * len(mark))
    return marked


def cut_of(spectrum: Spectrum, margin: float | None, respects_spectrum: bool) -> float:
    """The m/z from which cleaning drops a spectrum's peaks, for a plot to show."""
    if margin is None or not spectrum.precursor_mz or _is_marked_clean(spectrum._text):
        return MAX_MZ
    if respects_spectrum and _is_ei(spectrum._text):
        return MAX_MZ
    charge = abs((spectrum.charges or (1,))[-1]) if respects_spectrum else 1
    return spectrum.precursor_mz * charge - (charge - 1) * PROTON - margin


def heights(offsets: Array, mz: Array, weights: Array, powers: Array, cleaning: Cleaning) -> Array:
    """The intensities that cleaned peaks had, as shares of 1,000 for the highest."""
    sizes = np.diff(offsets)
    if not len(weights):
        return np.empty(0, np.float32)
    exponents = np.repeat(powers, sizes) / np.float32(cleaning.intensity_power or 1)
    with np.errstate(all="ignore"):  # a damaged index may hold anything
        if cleaning.mz_power:
            weights = weights / mz.astype("f8") ** (cleaning.mz_power / np.repeat(powers, sizes))
        highest = np.maximum.reduceat(weights, offsets[:-1][sizes > 0])
        shares = weights / np.repeat(highest, sizes[sizes > 0])
        # In float32, the last digit of numpy's power depends on the processor.
        return np.asarray(1000 * np.power(shares, exponents, dtype="f8").astype("f4"))
