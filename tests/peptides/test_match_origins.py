"""A match's Universal Spectrum Identifier, and how many of its ends the enzyme explains."""

import io

import numpy as np
import pytest

import mmindex
from mmindex import synthetic
from mmindex.peptides.peptide import unmodified

from support import write

pytestmark = pytest.mark.filterwarnings("ignore::mmindex.errors.DataWarning")
FASTA = b">one\nGGKAVLDEFSTHYKWWNQESTVADLFRGGG\n>two\nAAKQESTVADLFRAA\n"


def spectrum_of(sequence):
    return synthetic.peptide_spectrum(unmodified(sequence), 2, np.random.default_rng(0))


def identified(spectra, **options):
    return mmindex.identify(io.BytesIO(FASTA), spectra, fragment_bin=0.02, **options)


def test_enzyme_ends_are_the_most_of_any_protein():
    spectra = [spectrum_of(one) for one in ("AVLDEFSTHYK", "LDEFSTHYK", "QESTVADLFR")]
    assert [match.enzyme_ends for match in identified(spectra, semi=True)] == [2, 1, 2]
    assert {match.enzyme_ends for match in identified(spectra, enzyme="none")} == {2}


def test_a_decoy_has_the_ends_of_its_target():
    found = identified([spectrum_of("YHTSFEDLK")], semi=True)
    assert [(match.is_decoy, match.enzyme_ends) for match in found] == [(True, 1)]


def test_a_usi_ends_with_the_peptide_and_its_charge(tmp_path):
    spectrum = spectrum_of("AVLDEFSTHYK")
    peaks = "".join(f"{mz} {height}\n" for mz, height in zip(spectrum.mz, spectrum.intensity))
    text = "".join(
        f"BEGIN IONS\n{field}PEPMASS={spectrum.precursor_mz}\nCHARGE=2+\n{peaks}END IONS\n"
        for field in ("SCANS=412\n", "", "USI=mzspec:PXD000001:a:scan:7:PEPTIDE/3\n")
    )
    assert [match.usi for match in identified(write(tmp_path / "liver.mgf", text.encode()))] == [
        "mzspec:USI000000:liver:scan:412:AVLDEFSTHYK/2",
        "mzspec:USI000000:liver:index:1:AVLDEFSTHYK/2",
        "mzspec:PXD000001:a:scan:7:AVLDEFSTHYK/2",
    ]
    assert [match.usi for match in identified([spectrum])] == [None]
