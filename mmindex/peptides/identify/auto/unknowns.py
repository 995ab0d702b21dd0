"""Which settings the user left open, and the flags that would give the ones that were found."""

from typing import NamedTuple

from mmindex.peptides.identify.auto.trial import Keywords
from mmindex.peptides.identify.options import IdentifyOptions
from mmindex.peptides.isobaric import LABELS
from mmindex.peptides.modifications import parse_modifications
from mmindex.system.shell import command_line


class Unknowns(NamedTuple):
    """What is to be measured."""

    bin: bool
    tolerance: bool
    offset: bool
    label: bool
    cysteine: bool


def unknowns_of(given: Keywords, has_index: bool) -> Unknowns:
    """A tolerance that is given is meant around 0, and a peptide index fixes the modifications."""
    is_auto = given.get("auto", True) and "preset" not in given
    tolerance = is_auto and "precursor_tolerance" not in given
    fixed = is_auto and "fixed_mods" not in given and not has_index
    variable = parse_modifications(given.get("variable_mods"))
    has_label = any(label.is_among(variable) for label in LABELS.values())
    return Unknowns(
        bin=given.get("fragment_bin", "auto" if is_auto else None) == "auto",
        tolerance=tolerance,
        offset=tolerance and "precursor_offset" not in given and not given.get("open"),
        label=fixed and not has_label,
        cysteine=fixed and not any("C" in one.residues for one in variable),
    )


def as_flags(found: Keywords) -> str:
    words = []
    for name, value in found.items():
        for one in value if isinstance(value, tuple) else [value]:
            words += [str(IdentifyOptions.declared[name].flag), str(one)]
    return command_line(words)
