"""Default paths that real data take, on generated data."""

import io
import re

import numpy as np
import pytest

import mmindex
from mmindex import synthetic
from mmindex.peptides.peptide import unmodified
from mmindex.peptides.submass import algorithms

from support import generated_run


@pytest.fixture(scope="module")
def proteins():
    text = synthetic.proteins(100, np.random.default_rng(0))
    return mmindex.read_fasta(io.BytesIO(text.encode()))


@pytest.mark.parametrize("protein", [0, 41, 99])
def test_a_fingerprint_ranks_its_protein_first(proteins, protein):
    pieces = re.split("(?<=[KR])(?!P)", proteins.sequence(protein))
    masses = [unmodified(piece).mass() for piece in pieces if 6 <= len(piece) <= 30]
    noise = np.random.default_rng(protein).uniform(700, 3000, 5)
    best, second, *_ = mmindex.submass(
        proteins, [*masses, *noise], mass_as="neutral", tolerance="0.05Da", enzyme="trypsin"
    ).ranked()
    assert best.protein == proteins.accessions[protein]
    assert best.matched_masses >= len(masses)
    assert best.e_value < 1e-6 < second.e_value


@pytest.mark.parametrize(("count", "expected"), [(2, "linsearch"), (2000, "binsearch")])
def test_many_masses_get_a_table_and_the_same_pieces(proteins, monkeypatch, count, expected):
    chosen, choose = [], algorithms.choose

    def recorded(*arguments):
        chosen.append(choose(*arguments))
        return chosen[-1]

    monkeypatch.setattr(algorithms, "choose", recorded)
    masses = np.linspace(500.25, 900.45, count)
    found = list(mmindex.submass(proteins, masses, tolerance="0.01Da"))
    assert chosen == [expected]
    assert found
    assert found == list(mmindex.submass(proteins, masses, tolerance="0.01Da", algorithm="lookup"))


@pytest.mark.parametrize(
    ("tolerance", "instrument"), [(None, "hcd"), ("0.1Da", "q-tof"), ("0.5Da", "ion-trap")]
)
def test_the_tolerance_chooses_weights_that_read_peptides(tmp_path, tolerance, instrument):
    found = mmindex.denovo(generated_run(tmp_path, 12)[1], tolerance=tolerance)
    right = {one.spectrum for one in found if one.peptide == one.title.replace("I", "L")}
    assert found.settings.instrument == instrument
    assert len(right) >= 6
