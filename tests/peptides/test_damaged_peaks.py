"""An index may hold any bytes for its peaks, and the kernels of `identify` must stay in bounds."""

import numpy as np
import pytest

import mmindex
from mmindex import synthetic
from mmindex.peptides.peptide import unmodified

pytestmark = [pytest.mark.kernel, pytest.mark.filterwarnings("ignore")]

PEPTIDE = unmodified("LVNELTEFAK")
SETTINGS = {"fragment_bin": 0.02, "precursor_tolerance": "20ppm"}


def damages(values, random):
    strange = random.choice(np.float32([np.nan, np.inf, -np.inf, -1, 0, 3e38]), len(values))
    yield random.permutation(values)
    yield np.where(random.random(len(values)) < 0.3, strange, values)


@pytest.mark.parametrize("column", ["mz", "intensity"])
def test_damaged_peaks_leave_the_sound_spectrum_its_match(tmp_path, column):
    random = np.random.default_rng(0)
    sound, other = (synthetic.peptide_spectrum(PEPTIDE, 2, random) for _ in range(2))
    fields = {"metadata": {"Peptide": PEPTIDE.sequence}}
    entries = [
        mmindex.Spectrum(s.mz, s.intensity, s.precursor_mz, 2, **fields) for s in (sound, other)
    ]
    mmindex.build(entries, tmp_path / "whole.mmi")
    (fasta := tmp_path / "p.fasta").write_text(">one\nMKLVNELTEFAKLVNETLEFAK\n")
    whole, values = (tmp_path / "whole.mmi").read_bytes(), getattr(entries[1], column)
    assert values.tobytes() in whole
    for number, damaged in enumerate(damages(values, random)):
        path = tmp_path / f"{number}.mmi"
        path.write_bytes(whole.replace(values.tobytes(), damaged.tobytes()))
        assert not mmindex.identify(fasta, path, peptide=PEPTIDE.sequence, **SETTINGS).unseen
        assert mmindex.identify(path, sound, **SETTINGS)[0].form == PEPTIDE
