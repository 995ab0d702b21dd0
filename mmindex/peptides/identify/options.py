"""The options of a database search."""

from collections.abc import Sequence
from typing import Any

from mmindex import option_values as kinds
from mmindex._native import lib
from mmindex.options import as_in, option
from mmindex.peptides.options import (
    DigestOptions,
    ModificationOptions,
    ModificationsLike,
    PrecursorOptions,
)
from mmindex.spectra.tolerance import ToleranceLike

PRESETS: dict[str, dict[str, Any]] = {
    "sequest-1994": {
        "enzyme": "none",
        "fixed_mods": "none",
        "variable_mods": "none",
        "precursor_tolerance": "500ppm",
        "isotope_errors": "0",
        "fragment_bin": 1.0,
        "fragment_offset": 0.5,
        "flanks": True,
        "losses": True,
    }
}


def bin_or_auto(text: str | float) -> float | str:
    return "auto" if text == "auto" else kinds.DALTONS.parse(str(text))


class PeptideOptions(DigestOptions):
    """Which peptides there are. A peptide index fixes these."""

    fixed_mods: ModificationsLike = as_in(
        ModificationOptions, "fixed_mods", default="Carbamidomethyl"
    )
    variable_mods: ModificationsLike = as_in(
        ModificationOptions, "variable_mods", default="Oxidation"
    )
    max_variable_mods: int = option(
        3, "The most variable modifications in one peptide.", "N", least=0, most=lib.MM_MOST_MODS
    )
    clip_methionine: bool = option(True, "Also try each protein without its first M.")
    min_length: int = option(
        5, "The fewest residues of a peptide.", "N", least=2, most=lib.MM_MAX_LENGTH
    )
    max_length: int = option(
        63, "The most residues of a peptide.", "N", least=2, most=lib.MM_MAX_LENGTH
    )
    min_mass: float = option(
        600.0,
        "The lowest neutral mass of a peptide.",
        "DA",
        kind=kinds.DALTONS,
        least=0,
        most=30_000,
    )
    max_mass: float = option(
        5000.0,
        "The highest neutral mass of a peptide.",
        "DA",
        kind=kinds.DALTONS,
        least=0,
        most=30_000,
    )
    decoy_prefix: str | None = option(
        None,
        "What marks decoys in the FASTA: at the start of their accessions, or elsewhere in them.",
        "TEXT",
        kind=kinds.TEXT,
        unset="DECOY_, rev_, _REVERSED and the like",
    )
    decoys: bool = option(True, "Make decoys for a FASTA that has too few.")


class IdentifyOptions(PeptideOptions, PrecursorOptions):
    """An option that is None takes the preset's value, a measured one, or else its default."""

    auto: bool = option(
        True,
        "Measure the settings that are not given: the fragment bin, the precursor's tolerance and "
        "offset, isobaric labels and the alkylation of cysteine.",
    )
    top: int = option(1, "Matches for each spectrum.", "N", least=1, most=100)
    preset: str | None = option(
        None, "Take the settings of the original method.", choices=tuple(PRESETS)
    )
    fixed_mods: ModificationsLike = as_in(
        PeptideOptions, "fixed_mods", unset="measured; else Carbamidomethyl"
    )
    precursor_tolerance: ToleranceLike = as_in(
        PrecursorOptions, "precursor_tolerance", unset="measured; else 20ppm"
    )
    precursor_offset: float = option(
        0.0,
        "The instrument's error: observed less true mass.",
        "PPM",
        kind=kinds.PPM,
        least=-1000,
        most=1000,
        unset="measured with the tolerance; else 0",
    )
    isotope_errors: str | int | Sequence[int] = option(
        "0,1",
        "Each isotope peak that a precursor may be, as 0,1,2.",
        "LIST",
        kind=kinds.LIST_OF_WHOLE_NUMBERS,
    )
    fragment_bin: float | str = option(
        1.0005,
        "In Da, from 0.005 to 1.1; 0.02 suits high resolution, and auto measures. It is the "
        "tolerance for fragments.",
        "DA|auto",
        unset="measured; else 1.0005, or with --open 0.02",
        kind=kinds.number_or_text(bin_or_auto),
    )
    rescore: bool = option(True, "Rank matches by a model that is learnt from the run.")
    open: bool = option(
        False, "Let a peptide differ from the precursor by an unknown modification."
    )
    shifts: str | Sequence[float] = option(
        "-150:500",
        "The mass shifts that --open tries, in Da.",
        "LOW:HIGH",
        flag="--shift-range",
        kind=kinds.RANGE,
    )
    fragment_offset: float | None = option(
        None,
        "Where the fragment bins start, as a share of a bin.",
        "SHARE",
        kind=kinds.SHARE,
        least=0,
        most=1,
        unset="0.4 for unit bins, else 0",
    )
    flanks: bool | None = option(
        None, "Score the bins beside each ion.", kind=kinds.SWITCH, unset="for fine bins"
    )
    losses: bool | None = option(None, "Score neutral losses.", kind=kinds.SWITCH, unset="no")
    top_peaks: int = option(0, "Use only the N highest peaks; 0 for all.", "N", least=0, most=10**9)
