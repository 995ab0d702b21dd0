"""Proteins that share a name, isotope labels, and scans that isolate no precursor."""

import pickle
import random

import pytest

import mmindex
from mmindex.peptides import modifications
from mmindex.peptides.chemistry import PROTON
from mmindex.peptides.identify import peptide_index
from mmindex.peptides.identify.decoys import untagged
from mmindex.peptides.modifications import parse_modifications, variable_over
from mmindex.peptides.peptide import Peptide, unmodified

from support import cli, write

pytestmark = pytest.mark.filterwarnings("ignore::mmindex.errors.DataWarning")

SILAC = {"fixed_mods": ["K+8.014199", "R+10.008269"], "variable_mods": "GG"}
HEAVY = Peptide("GLSDAEKWQTFVNR", (*[0.0] * 6, 8.014199 + 114.042927, *[0.0] * 6, 10.008269))


def mgf_of(peptides):
    return "".join(
        f"BEGIN IONS\nPEPMASS={one.mass() / 2 + PROTON}\nCHARGE=2+\n"
        + "".join(f"{mz} 100\n" for mz in sorted(ion[3] for ion in one.ions()))
        + "END IONS\n"
        for one in peptides
    )


def test_only_other_sequences_are_numbered_and_no_name_is_taken_twice():
    entries = [("a", b"PEP"), ("a", b"TIDE"), ("a#2", b"SAM"), ("a", b"PEP"), ("a", b"TIDE")]
    proteins = mmindex.Proteins(entries)
    assert proteins.accessions == ["a", "a#3", "a#2", "a", "a#3"]
    assert pickle.loads(pickle.dumps(proteins)).accessions == proteins.accessions


@pytest.mark.parametrize("decoy", ["DECOY_a#2", "a_REVERSED#2"])
def test_a_numbered_decoy_finds_its_target(decoy):
    assert untagged(decoy, None) == "a#2"


@pytest.mark.parametrize("database", ["a.fasta", "a.mmp", "released.mmp"])
def test_namesakes_stay_distinct_in_every_output(tmp_path, monkeypatch, database):
    monkeypatch.chdir(tmp_path)
    letters, names = random.Random(1), ["Bin1", "Bin1#2", "Bin1#3"]
    own = [["".join(letters.choices("ADEFGHLNQSTVWY", k=11)) + "K" for _ in range(40)] for _ in names]  # fmt: skip
    write(tmp_path / "a.fasta", "".join(f">Bin1 {at}\n{''.join(own[at])}\n" for at in range(3)))
    write(tmp_path / "run.mgf", mgf_of(unmodified(one) for some in own for one in some))
    mmindex.digest("a.fasta", "a.mmp")
    unnumbered = mmindex.read_fasta("a.fasta")
    unnumbered.accessions = ["Bin1"] * 3
    mmindex.digest(unnumbered, "released.mmp")

    found = mmindex.identify(database, "run.mgf", fragment_bin=0.02)
    assert [one.proteins for one in found] == [name for name in names for _ in range(40)]
    job = "identify", database, "run.mgf", "--fragment-bin", "0.02"
    cli(*job, "--proteins", "p.tsv", "-o", "a.mztab")
    cli(*job, "-o", "a.pin")
    for output, rows in (("p.tsv", 1), ("a.mztab", 41), ("a.pin", 40)):
        cells = (tmp_path / output).read_text().split()
        assert [cells.count(name) for name in names] == [rows] * 3
    pieces = mmindex.submass("a.fasta", unmodified(own[2][0]).mass(), mass_as="neutral")
    assert ("Bin1#3", own[2][0]) in [(one.protein, one.peptide) for one in pieces]


@pytest.mark.parametrize(
    ("fixed", "added"),
    [
        *((label, 114.0429) for label in ("K+8.014199", "K+6.0201", "K+4.03", "K+1.994", "K+8")),
        ("TMT6plex", 114.0429 - 229.1629),
        (["K+8.014199", "K+229.162932"], 114.0429 - 229.1629),
        ("K+14.01565", 114.0429 - 14.01565),
        ("K+32.056407", 114.0429 - 32.0564),  # dimethyl with deuterium is still a tag
    ],
)
def test_a_label_stays_and_a_tag_is_replaced(fixed, added):
    [variable] = variable_over("GG", parse_modifications(fixed))
    assert variable.mass == pytest.approx(added, abs=1e-4)


def test_a_labelled_and_modified_residue_is_found(tmp_path, monkeypatch):
    fasta = write(
        tmp_path / "a.fasta", f">a\nMSAMPLER{HEAVY.sequence}PEPTIDEK\n".replace("RP", "RA")
    )
    run = write(tmp_path / "run.mgf", mgf_of([HEAVY]))
    assert mmindex.identify(fasta, run, **SILAC)[0].peptide == str(HEAVY)
    assert "K[+122.0571]" in mmindex.denovo(run, **SILAC)[0].peptide
    assert "K[+122.0571]" in str([*mmindex.compose(250.1521, tolerance=0.001, **SILAC)])

    mmindex.digest(fasta, tmp_path / "a.mmp", **SILAC)
    with monkeypatch.context() as released:
        released.setattr(modifications, "is_isotope_label", lambda *_: False)
        released.setattr(peptide_index, "modifies_a_label", lambda *_: False)
        mmindex.digest(fasta, tmp_path / "released.mmp", **SILAC)
    for name in ("a.mmp", "released.mmp"):
        found = mmindex.identify(tmp_path / name, run, open=True)
        assert (found[0].peptide, found[0].mass_shift) == (str(HEAVY), 0)
        assert ("digest again" in str(found.notes)) == (name == "released.mmp")


def test_a_wide_isolation_window_is_given_as_the_reason(tmp_path):
    fasta = write(tmp_path / "a.fasta", ">a\nMPEPTIDEKSAMPLER\n")
    scans = [
        mmindex.Spectrum([100.1], [1], metadata=fields)
        for fields in ({"wide isolation window": "1150"}, {})
    ]
    for result in (mmindex.identify(fasta, scans), mmindex.denovo(scans)):
        assert list(result.notes)[:2] == [
            "left out 1 spectrum with a wide isolation window, which gives no single precursor",
            "left out 1 spectrum with no precursor",
        ]
