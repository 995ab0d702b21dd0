"""The library that a search writes."""

import numpy as np
import pytest

import mmindex
from mmindex.peptides.chemistry import PROTON
from mmindex.peptides.identify.exports import library
from mmindex.peptides.peptide import unmodified

SEQUENCES = ["LVNELTEFAK", "YLYEIAR", "HLVDEPQNLIK"]


def replicate(sequence, charge, run):
    peptide = unmodified(sequence)
    mz = [ion[3] + (run - 2) * 0.002 for ion in peptide.ions()] + [1500.0 + run]
    return mmindex.Spectrum(
        *(mz, np.ones(len(mz)), peptide.mass() / charge + PROTON, charge),
        retention_time=[10, 11, 12, 13, 500][run],
        metadata={"ION_MOBILITY": 1 + run / 100},
        source=f"run{run}",
    )


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("held", [1, 1000])
def test_one_spectrum_for_each_peptide_and_charge_of_all_runs(tmp_path, monkeypatch, held):
    monkeypatch.setattr(library, "_HELD_SPECTRA", held)
    (tmp_path / "a.fasta").write_text(f">P1\n{''.join(SEQUENCES)}\n>P2\nAAAAK{SEQUENCES[0]}\n")
    spectra = [replicate(sequence, 2, run) for run in range(5) for sequence in SEQUENCES]
    spectra.append(replicate(SEQUENCES[0], 3, 4))
    found = mmindex.identify(
        tmp_path / "a.fasta", spectra, fragment_bin=0.02, auto=False, keep_spectra=True
    )
    assert found.write_library(tmp_path / "out.msp", 1) == 4
    *merged, lone = mmindex.read(tmp_path / "out.msp")
    for sequence, entry in zip(SEQUENCES, merged, strict=True):
        assert (entry.name, entry.field("replicates")) == (f"{sequence}/2", "5")
        assert (entry.retention_time, entry.field("ion_mobility")) == (12, "1.02")
        ions = sorted(ion[3] for ion in unmodified(sequence).ions())
        assert entry.mz == pytest.approx(ions, abs=2e-4)
    assert merged[0].field("proteins") == "P1;P2"
    assert (lone.charge, lone.mz.tolist()) == (3, spectra[-1].mz.tolist())
