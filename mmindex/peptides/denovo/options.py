"""The options of de novo sequencing, and of listing compositions."""

from dataclasses import KW_ONLY

from mmindex import option_values as kinds
from mmindex.options import as_in, option
from mmindex.peptides.options import (
    DigestOptions,
    MassOptions,
    ModificationOptions,
    PrecursorOptions,
)
from mmindex.spectra.tolerance import TOLERANCE, ToleranceLike

# Each has weights of its own, fitted at this tolerance in Da.
INSTRUMENTS = {"hcd": 0.02, "q-tof": 0.1, "ion-trap": 0.5, "timstof": 0.025}
UNUSED_BY = {
    "ions": ("ion", "peaks", "resolution", "index_mass"),
    "ambiguity": ("instrument", "beam", "auto"),
}


class DenovoOptions(ModificationOptions, PrecursorOptions, kw_only=False):
    method: str = option(
        "ions",
        "ambiguity is the method of Ulate's thesis, which reads one ion series.",
        choices=tuple(UNUSED_BY),
    )
    top: int = option(3, "Answers for each spectrum.", "N", least=1, most=100)
    _: KW_ONLY
    tolerance: ToleranceLike | None = option(
        None,
        "How far fragment m/z may be off: 0.001 to 1 Da, or 1 to 200 ppm.",
        "T",
        kind=TOLERANCE,
        unset="0.02 to 0.5 Da by instrument; 0.25 Da for --method ambiguity",
    )
    instrument: str | None = option(
        None,
        "The kind of instrument, whose scoring weights are used.",
        choices=tuple(INSTRUMENTS),
        unset="measured, or by --tolerance",
    )
    auto: bool = option(True, "Measure the label, instrument and tolerances that are not given.")
    gaps: bool = option(False, "Print a stretch with no ions inside it as its mass.")
    enzyme: str = as_in(DigestOptions, "enzyme")
    common_mods: bool = option(True, "Try acetyl, carbamyl and pyro-Glu at the N-terminus.")
    min_peaks: int = as_in(PrecursorOptions, "min_peaks", default=5)
    beam: int = option(
        128, "For --method ions: the paths kept in the search.", "N", least=1, most=10_000
    )
    ion: str = option("y", "For --method ambiguity: the ion series.", choices=("b", "y"))
    peaks: int = option(
        70, "For --method ambiguity: use only the N highest peaks.", "N", least=2, most=500
    )
    resolution: int = option(
        100, "For --method ambiguity: bins to a dalton.", "R", least=1, most=100_000
    )
    index_mass: float = option(
        1000.0,
        "For --method ambiguity: the mass at which its index ends.",
        "DA",
        kind=kinds.DALTONS,
        least=200,
    )


class ComposeOptions(MassOptions, ModificationOptions, kw_only=False):
    tolerance: ToleranceLike = as_in(MassOptions, "tolerance")
    _: KW_ONLY
    limit: int | None = option(
        100, "List the N closest; 0 for all.", "N", kind=kinds.WHOLE_NUMBER.or_none(), least=0
    )
