"""The options that the jobs on peptides share."""

from collections.abc import Iterable, Iterator

from mmindex import option_values as kinds
from mmindex.options import Options, option
from mmindex.peptides.enzymes import ENZYMES, enzyme_name
from mmindex.spectra.tolerance import TOLERANCE, ToleranceLike

ModificationsLike = str | Iterable[str] | None

_MODIFICATIONS = kinds.TEXTS.or_none()  # None is no modification, and not the default one
_SPELLING = "as C+57.0215, Phospho@ST or N-term+42.0106; or none. It replaces the default."


class DigestOptions(Options):
    enzyme: str = option(
        "trypsin", f"The enzyme: one of {', '.join(ENZYMES)}.", "NAME", kind=kinds.TEXT
    )
    missed_cleavages: int = option(2, "The most uncut sites in a peptide.", "N", least=0)
    semi: bool = option(False, "Let one end of a peptide be anywhere.")

    def unused(self) -> Iterator[tuple[str, str]]:
        if enzyme_name(self.enzyme) == "none":
            yield from ((name, "there is no --enzyme") for name in ("missed_cleavages", "semi"))


class ModificationOptions(Options):
    fixed_mods: ModificationsLike = option(
        "C+57.0215",
        f"A fixed modification, {_SPELLING}",
        "MOD",
        flag="--fixed-mod",
        kind=_MODIFICATIONS,
    )
    variable_mods: ModificationsLike = option(
        "M+15.9949",
        f"A variable modification, {_SPELLING}",
        "MOD",
        flag="--variable-mod",
        kind=_MODIFICATIONS,
    )


class PrecursorOptions(Options):
    precursor_tolerance: ToleranceLike = option(
        "20ppm",
        "How far the precursor's mass, not its m/z, may be off, in Da or ppm.",
        "T",
        kind=TOLERANCE,
    )
    min_peaks: int = option(10, "Leave out spectra with fewer peaks.", "N", least=0)


class MassOptions(Options):
    tolerance: ToleranceLike = option(
        "0.02Da", "How far a mass may be off, in Da or ppm.", "T", kind=TOLERANCE
    )
    mass_as: str = option(
        "residues",
        "What a mass is: the bare sum of residues; that and water; or MH+.",
        flag="--as",
        choices=("residues", "neutral", "mh"),
    )
