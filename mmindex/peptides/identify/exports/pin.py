"""Matches as Percolator's input."""

import math
import re
from collections.abc import Iterator, Sequence

from mmindex.peptides.chemistry import PROTON
from mmindex.peptides.identify.exports.lines import line_of
from mmindex.peptides.identify.matches import Match
from mmindex.spectra.file_identity import path_parts


def _spectrum_ids(matches: Sequence[Match]) -> list[str]:
    """run_scan_charge_rank, as Comet's. The spectrum's number makes up for a missing scan."""
    runs = [path_parts(m.source or "spectra")[-1].partition(".")[0] for m in matches]
    ids = [f"{run}_{m.scan or m.spectrum}_{m.charge}_{m.rank}" for run, m in zip(runs, matches)]
    if len(set(ids)) == len(ids):
        return ids
    return [f"{one}_{m.spectrum}" for one, m in zip(ids, matches)]


def pin_lines(matches: Sequence[Match]) -> Iterator[str]:
    """ScanNr is the spectrum's number in the whole search, so that files cannot clash."""
    charges = sorted({match.charge for match in matches})
    has_shifts = any(match.shift_site for match in matches)
    headings = (
        "SpecId Label ScanNr ExpMass CalcMass "
        "lnExpect Xcorr Cn deltaCn Sp lnCandidates matchedIons PepLen Mass isotope ppm absPpm "
    )
    if has_shifts:
        headings += "isShifted absShift"
    yield line_of([*headings.split(), *(f"Charge{z}" for z in charges), "Peptide", "Proteins"])
    for m, name in zip(matches, _spectrum_ids(matches)):
        observed = round((m.precursor_mz - PROTON) * m.charge + PROTON, 5)
        error = 0.0 if m.shift_site else m.mass_error_ppm
        peptide = re.sub(r"-\[\+?(.*)", r"c[\1", re.sub(r"^\[\+?(.*?\])-", r"n[\1", m.peptide))
        flanks = m.flanks or "--"
        shift = (int(bool(m.shift_site)), abs(m.mass_shift)) if has_shifts else ()
        yield line_of(
            [
                *(name, -1 if m.is_decoy else 1, m.spectrum, observed, round(m.mass + PROTON, 5)),
                *(round(math.log(m.e_value), 4), m.xcorr, m.cn, m.delta_cn, m.sp),
                *(round(math.log(m.candidates), 4), m.matched_ions, len(m.form.sequence), observed),
                *(m.isotope_error, error, abs(error)),
                *shift,
                *(int(m.charge == charge) for charge in charges),
                *(f"{flanks[0]}.{peptide}.{flanks[1]}", *(m.accessions or ["unknown"])),
            ]
        )
