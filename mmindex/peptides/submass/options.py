"""The options of submass search."""

from collections.abc import Iterator, Mapping

from mmindex import option_values as kinds
from mmindex.files import PathLike
from mmindex.options import as_in, option
from mmindex.peptides.options import (
    DigestOptions,
    MassOptions,
    ModificationOptions,
    ModificationsLike,
)

ALGORITHMS = ("linsearch", "binsearch", "lookup", "cluster")
MAX_BLOCK = 16
MAX_MASS = 10**7


class SubmassOptions(MassOptions, DigestOptions):
    masses: str = option(
        "monoisotopic", "Which masses the residues have.", choices=("monoisotopic", "average")
    )
    alphabet: str | Mapping[str, float] | None = option(
        None,
        "Letters and masses in place of amino acids.",
        "a=1,b=2",
        kind=kinds.TEXT.or_mapping(),
    )
    fixed_mods: ModificationsLike = as_in(ModificationOptions, "fixed_mods", default=None)
    enzyme: str = as_in(DigestOptions, "enzyme", default="none")
    first: bool = option(False, "Stop at one piece for each protein and mass.")
    algorithm: str = option(
        "auto", "How to search. All list the same pieces.", choices=("auto", *ALGORITHMS)
    )
    block: int = option(
        3, "For --algorithm lookup: letters to a block.", "N", least=1, most=MAX_BLOCK
    )
    indices: int = option(
        5, "For --algorithm cluster: positions to an interval.", "N", least=1, most=1000
    )
    tables: PathLike | None = option(
        None, "Keep the preprocessing in this file.", "FILE", kind=kinds.PATH
    )
    max_mass: float | None = option(
        None,
        "The largest mass that --tables holds.",
        "DA",
        kind=kinds.DALTONS,
        least=0,
        most=MAX_MASS,
        unset="by the masses asked for",
    )

    def unused(self) -> Iterator[tuple[str, str]]:
        yield from super().unused()
        for name, algorithm in (("block", "lookup"), ("indices", "cluster")):
            if self.algorithm != algorithm:
                yield name, f"it is for --algorithm {algorithm}"
        if self.alphabet and self.mass_as == "residues":
            yield "masses", "--alphabet gives them"
