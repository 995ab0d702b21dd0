import gzip
import io
import re

import numpy as np
import pytest

import mmindex
from mmindex.peptides import chemistry
from mmindex.peptides.digestion import Digest, Sites
from mmindex.peptides.enzymes import ENZYMES
from mmindex.peptides.modifications import parse_modifications, proforma

from support import write


@pytest.mark.parametrize("kind", chemistry.KINDS)
def test_residue_masses_equal_pyteomics(kind):
    mass = pytest.importorskip("pyteomics.mass")
    for letter, ours in chemistry.residue_masses(kind).items():
        formula = mass.std_aa_comp[letter.replace("J", "L")]
        assert ours == pytest.approx(
            mass.calculate_mass(composition=formula, average=kind == "average"), abs=2e-6
        )


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("C+57.0215", [(57.0215, "C", None)]),
        ("oxidation", [(15.9949, "M", None)]),
        ("Phospho@ST", [(79.9663, "ST", None)]),
        ("Oxidation (W)", [(15.9949, "W", None)]),
        ("K[Acetyl]", [(42.0106, "K", None)]),
        ("Acetyl@protein-N-term", [(42.0106, "", "protein-N-term")]),
        ("N-term:Q-17.0265", [(-17.0265, "Q", "N-term")]),
        ("-0.984@cterm", [(-0.984, "", "C-term")]),
        ("TMT", [(229.1629, "K", None), (229.1629, "", "N-term")]),
        ("none", []),
    ],
)
def test_modifications(text, expected):
    assert [(round(m.mass, 4), *m[1:]) for m in parse_modifications(text)] == expected


@pytest.mark.parametrize("text", ["Oxidisation", "B+1", "M+0", "Phospho@4"])
def test_a_bad_modification_says_what_to_do(text):
    with pytest.raises(mmindex.UsageError, match="write it as|must weigh"):
        parse_modifications(text)


def test_proforma_is_read_by_pyteomics():
    text = proforma("PEMK", [0, 0, 15.994915, 0], 42.010565, -0.984)
    assert text == "[+42.0106]-PEM[+15.9949]K-[-0.9840]"
    assert pytest.importorskip("pyteomics.proforma").ProForma.parse(text).mass == pytest.approx(
        560.263, abs=1e-3
    )


@pytest.mark.parametrize("enzyme", ENZYMES)
@pytest.mark.parametrize("semi", [False, True])
def test_digestion_equals_the_definition(enzyme, semi):
    text = "".join(np.random.default_rng(0).choice(list("KRPDEFLMAGGGSSS" * 3 + "*X"), 300))
    before, after = ENZYMES[enzyme]

    def is_site(at):
        return (
            at in (0, len(text))
            or "*" in text[at - 1 : at + 1]
            or (text[at - 1] in before and text[at] in after)
        )

    allowed = [
        (a, b)
        for a in range(len(text))
        for b in range(a + 2, min(a + 12, len(text)) + 1)
        if "*" not in text[a:b] and sum(map(is_site, range(a + 1, b))) <= 1
        and (enzyme == "none" or is_site(a) + is_site(b) >= 2 - semi)
    ]  # fmt: skip
    sites = Sites(mmindex.Proteins([("p", text.encode())]), Digest(enzyme, 1, semi, 2, 12))
    found = [pair for starts, stops in sites.peptides() for pair in zip(starts, stops)]
    assert found == [(a, b) for a, b in allowed if "X" not in text[a:b]]
    assert sites.left_out == len(allowed) - len(found)


FASTA = ">sp|A first\nMKUO\nJAG*\n>B\nPEP\n"


@pytest.mark.parametrize(
    "content",
    [FASTA.encode(), gzip.compress(FASTA.encode()), FASTA.replace("\n", "\r\n").encode("utf-8-sig"),
     FASTA.encode("utf-16"), b"; note\n\n> sp|A\n 1 mk uo\n\n 5 j-ag*\n>B x\n;c\npep"],
)  # fmt: skip
def test_fasta_as_it_comes(content):
    proteins = mmindex.read_fasta(io.BytesIO(content))
    assert (proteins.accessions, proteins.letters) == (["sp|A", "B"], b"MKUOJAG**PEP*")


def test_a_bare_sequence_and_repeated_accessions(tmp_path):
    assert mmindex.read_fasta(write(tmp_path / "p.txt", "pep\ntide")).accessions == ["p.txt"]
    with pytest.warns(mmindex.DataWarning, match="1 protein with a repeated accession"):
        assert len(mmindex.read_fasta(write(tmp_path / "p", ">a\nK\n>a\nR\n"))) == 2


@pytest.mark.parametrize(
    ("content", "why"),
    [("", "no proteins"), (">a\n", "no proteins"), (">a\nPEP\nTI?E\n", "line 3: '?' is not a residue"),
     ("BEGIN IONS\n1 1\nEND IONS\n", "where a FASTA file of proteins belongs")],
)  # fmt: skip
def test_bad_fasta(tmp_path, content, why):
    with pytest.raises(mmindex.InputError, match=re.escape(why)):
        mmindex.read_fasta(write(tmp_path / "p", content))
