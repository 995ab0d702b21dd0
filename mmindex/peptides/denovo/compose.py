"""The compositions of one mass, as `compose` lists them."""

from mmindex.errors import UsageError
from mmindex.peptides.chemistry import added_mass
from mmindex.peptides.denovo import alphabet
from mmindex.peptides.denovo.compositions import HEAVIEST_COMPOSED, Decomposer
from mmindex.peptides.denovo.options import ComposeOptions
from mmindex.peptides.denovo.results import Compositions
from mmindex.peptides.modifications import parse_modifications, variable_over
from mmindex.spectra.tolerance import tolerance_of


def compositions_of(mass: float, options: ComposeOptions) -> Compositions:
    within, added = tolerance_of(options.tolerance), added_mass(options.mass_as)
    if not 0 < mass - added <= HEAVIEST_COMPOSED:
        most = f"{HEAVIEST_COMPOSED + added:,g}"
        raise UsageError(f"the mass must be over {added:g} and at most {most} Da, not {mass:g}")
    if within.at(mass) > 10:
        raise UsageError(f"the tolerance must be at most 10 Da, not {within}")
    fixed = parse_modifications(options.fixed_mods)
    mods = fixed, variable_over(options.variable_mods, fixed)
    if any(one.terminus for some in mods for one in some):
        raise UsageError("a composition has no termini: name a residue, as in Acetyl@K")
    residues = alphabet.residues(*mods)
    decomposer = Decomposer(residues, mass, added, within.at(mass))
    rows = [*decomposer.closest(options.limit)]
    return Compositions(rows, decomposer.count, mass, mass - added, within, residues)
