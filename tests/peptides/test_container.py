"""The files of arrays behind the peptide index and the saved tables of submass."""

import numpy as np

import mmindex
from mmindex.peptides import container
from mmindex.peptides.identify.database import MATCH
from mmindex.peptides.identify.peptide_index import PeptideIndex

from support import generated_run


def test_arrays_start_at_multiples_of_64_bytes(tmp_path):
    arrays = [np.arange(3, dtype="u2"), np.zeros(0), np.arange(8.0), np.ones(65, "u1")]
    with open(tmp_path / "file", "wb") as out:
        writer = container.ArrayWriter(out, bytes(64))
        starts = [writer.append(array) for array in arrays]
    data = container.mapped(tmp_path / "file")
    assert (starts, len(data)) == ([64, 128, 128, 192], 320)
    for start, array in zip(starts, arrays):
        assert data[start : start + array.nbytes].tobytes() == array.tobytes()


def test_a_peptide_index_holds_no_stray_memory(tmp_path):
    fasta, _ = generated_run(tmp_path, 1)
    mmindex.digest(fasta, tmp_path / "peptides.mmp")
    forms = PeptideIndex(str(tmp_path / "peptides.mmp"))._section("forms 0").view(MATCH)
    only_fields = np.zeros(len(forms), MATCH)
    for name in MATCH.names:
        only_fields[name] = forms[name]
    assert forms.tobytes() == only_fields.tobytes()
