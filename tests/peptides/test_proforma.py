"""Reading ProForma."""

import random

import pytest

from mmindex.peptides.peptide import Peptide
from mmindex.peptides.proforma import BadPeptide, parse_proforma


@pytest.mark.parametrize(
    ("text", "written", "charge"),
    [
        (" peptidek\n", "PEPTIDEK", None),
        ("[Acetyl]-PEM[oxidation]K/2", "[+42.0106]-PEM[+15.9949]K", 2),
        ("AS[UNIMOD:21]M[U:Oxidation]K-[Amidated]", "AS[+79.9663]M[+15.9949]K-[-0.9840]", None),
        ("AK[Label:13C(6)15N(2)][Acetyl]/+3", "AK[+50.0248]", 3),
        ("AK[Formula:[13C2]C-2 H2]", "AK[+4.0224]", None),
        ("AD[Cation:Ca[II]]K", "AD[+37.9469]K", None),
        ("AM[Rare|Obs:+15.99|INFO:seen #1]K[INFO:x]", "AM[+15.9900]K", None),
        ("<[CAM|+57]@C><[TMT6plex]@K,N-term>CK", "[+229.1629]-C[+57.0000]K[+229.1629]", None),
    ],
)
def test_the_ways_to_write_a_modification(text, written, charge):
    peptide, read_charge = parse_proforma(text)
    assert (str(peptide), read_charge) == (written, charge)


@pytest.mark.parametrize(
    ("text", "why"),
    [
        ("", "no residues"),
        ("PEPXK", "X is no residue"),
        ("PEM(ox)K", "character 4: .* square brackets"),
        ("PEM[Oxidation", "not closed"),
        ("PEM[15.99]K", "with a sign"),
        ("PEM[UNIMOD:999999]K", "not known"),
        ("[Phospho]?PESK", "character 1"),
        ("PES[Phospho#g1]T[#g1]K", "no certain site"),
        ("PEPK/0", "positive whole number"),
        ("PEPK/-2", "positive whole number"),
        ("PEPK[+1e999]", "not known"),
        ("PEPK[+99999]", "weighs over"),
        ("PEG[-100]K", "less than nothing"),
        ("<[-100]@G>PEGK", "less than nothing"),
        ("PEP TIDE", "character 4"),
        ("<[+1]@B>PEPK", "no site"),
    ],
)
def test_what_cannot_be_weighed_is_refused(text, why):
    with pytest.raises(BadPeptide, match=why):
        parse_proforma(text)


def test_what_mmindex_writes_reads_back():
    rng = random.Random(1)

    def shift():
        return rng.choice([0.0, 0.0, round(rng.uniform(-50, 500), 4)])

    for _ in range(300):
        sequence = "".join(rng.choices("ACDEFGHIKLMNPQRSTUVWY", k=rng.randint(1, 20)))
        peptide = Peptide(sequence, tuple(shift() for _ in sequence), shift(), shift())
        assert parse_proforma(str(peptide)) == (peptide, None)
