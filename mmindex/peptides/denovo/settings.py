"""The options of de novo sequencing, worked out."""

from typing import NamedTuple

from mmindex.errors import UsageError
from mmindex.notes import Notes
from mmindex.options import takes
from mmindex.peptides.denovo.options import INSTRUMENTS, UNUSED_BY, DenovoOptions
from mmindex.peptides.enzymes import enzyme_name
from mmindex.peptides.modifications import Modification, parse_modifications, variable_over
from mmindex.spectra.tolerance import Tolerance, tolerance_of

LIGHTEST, HEAVIEST = 150, 5000


class DenovoSettings(NamedTuple):
    method: str
    top: int
    tolerance: Tolerance
    precursor_tolerance: Tolerance
    instrument: str
    enzyme: str
    fixed_mods: tuple[Modification, ...]
    variable_mods: tuple[Modification, ...]
    common_mods: bool
    gaps: bool
    beam: int
    min_peaks: int
    ion: str
    peaks: int
    resolution: int
    index_mass: float


Settings = DenovoSettings  # its name in the pickles of release 1.0.0


def _instrument_for(daltons: float) -> str:
    return "hcd" if daltons <= 0.05 else "q-tof" if daltons < 0.3 else "ion-trap"


def worked_out(options: DenovoOptions) -> DenovoSettings:
    method = options.method
    usual = 0.25 if method == "ambiguity" else INSTRUMENTS[options.instrument or "hcd"]
    fragment = tolerance_of(usual if options.tolerance is None else options.tolerance)
    precursor = tolerance_of(options.precursor_tolerance)
    if not 0.001 <= fragment.at(1000) <= 1 or fragment.fraction > 2e-4:
        raise UsageError(f"the tolerance is 0.001 to 1 Da, or 1 to 200 ppm; not {fragment}")
    if method == "ambiguity" and fragment.fraction:
        raise UsageError("the ambiguity method measures gaps, so its tolerance must be in Da")
    if not 0 < precursor.at(1000) <= 10:
        raise UsageError(f"the precursor tolerance is above 0 and up to 10 Da, not {precursor}")
    return DenovoSettings(*(getattr(options, name) for name in DenovoSettings._fields))._replace(
        tolerance=fragment,
        precursor_tolerance=precursor,
        instrument=options.instrument or _instrument_for(fragment.at(1000)),
        enzyme=enzyme_name(options.enzyme),
        fixed_mods=(fixed := tuple(parse_modifications(options.fixed_mods))),
        variable_mods=tuple(variable_over(options.variable_mods, fixed)),
    )


def note_unused_by_method(options: DenovoOptions, has_fasta: bool, notes: Notes) -> None:
    method, given = options.method, options.given()
    names = [*UNUSED_BY[method]]
    if method == "ambiguity" and not has_fasta:  # it uses these only to look up tags
        names += ["enzyme", "common_mods"]
    if unused := [name.replace("_", "-") for name in names if name in given]:
        notes.remark(f"the {method} method does not use these options: {', '.join(unused)}")


settings_of = takes(DenovoOptions)(worked_out)
