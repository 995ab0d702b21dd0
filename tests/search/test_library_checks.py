"""`verify --chemistry`, and what `annotate` makes of an entry that contradicts itself."""

import subprocess
import sys

import numpy as np
import pytest

import mmindex
from mmindex.annotation.checks import job, structures
from mmindex.annotation.checks.options import ChemistryOptions
from mmindex.annotation.checks.precursors import Claim, check_precursor
from mmindex.annotation.confidence import q_values
from mmindex.api.checking import check_chemistry

pytestmark = pytest.mark.filterwarnings("ignore::mmindex.DataWarning")

PEAKS = [(115.0542, 60), (135.0441, 50), (143.0491, 30), (171.0441, 25), (201.0546, 100)]
PIPERINE = {"Name": "piperine", "Formula": "C17H19NO3", "PrecursorMZ": 286.1438}
CAFFEINE = {"Name": "caffeine", "Formula": "C8H10N4O2", "PrecursorMZ": 195.0877}
FALSE_CAFFEINE = CAFFEINE | {"PrecursorMZ": 286.1438}
SMILES, KEY = "Cn1cnc2c1c(=O)n(C)c(=O)n2C", "RYYVLZVUVIJVGH-UHFFFAOYSA-N"
ETHANOL = "InChI=1S/C2H6O/c1-2-3/h3H,2H2,1H3"


def library(folder, *entries):
    """Each entry has peaks of its own, unless it names some."""
    text = ""
    for number, entry in enumerate(entries):
        fields = {"Name": "", "Precursor_type": "[M+H]+", "Ion_mode": "positive"} | entry
        peaks = fields.pop("peaks", [(50 + number, 10), (110, 100)])
        text += "".join(f"{key}: {value}\n" for key, value in fields.items())
        text += f"Num Peaks: {len(peaks)}\n" + "".join(f"{a} {b}\n" for a, b in peaks) + "\n"
    (folder / "library.msp").write_text(text)
    mmindex.build(folder / "library.msp", folder / "library.mmi", force=True)
    return folder / "library.mmi"


def problems(path, **options):
    return [(row.sid, row.problem) for row in check_chemistry(path, ChemistryOptions(**options))]


@pytest.mark.parametrize(
    "changes, expected",
    [
        ({}, None),
        ({"adduct": None, "precursor": 217.0696}, None),
        ({"adduct": None, "precursor": 195}, None),
        ({"formula": "[C5H14NO]+", "adduct": "[M]+", "precursor": 104.107}, None),
        ({"adduct": "[M+reagent]+", "precursor": 286.1438}, None),
        ({"precursor": 286.1438}, "precursor"),
        ({"precursor": 286}, "precursor"),
        ({"precursor": 286.1438, "adduct": None}, "precursor"),
        ({"precursor": 286.1438, "ms_level": 3}, "precursor"),
        ({"precursor": 138.0662}, "precursor"),
        ({"precursor": 138.0662, "ms_level": 3}, "MS3 or higher"),
        ({"precursor": 217.0696}, "adduct"),
        ({"precursor": 194.0804}, "adduct"),
        ({"precursor": 195.1241}, "inexact_precursor"),
        ({"precursor": 195}, "nominal mass"),
        ({"precursor": 196.091}, "isotope peak"),
        ({"precursor": 177.0771}, "in-source fragment"),
        ({"precursor": 204.1441}, "precursor"),
        ({"precursor": 204.1441, "name": "Caffeine-d9"}, "isotope label"),
        ({"precursor": 200.119, "name": "Resolvin D1-[d5]"}, "isotope label"),
        ({"formula": "C8H10N4O2.C6H8O4"}, "salt"),
        ({"formula": "C8H11ClN4O2"}, "salt"),
        ({"formula": "[C5H14NO]+", "precursor": 104.107}, "charged formula"),
    ],
)
def test_a_precursor_is_explained_before_it_is_blamed(changes, expected):
    claim = Claim("caffeine", "C8H10N4O2", "[M+H]+", 195.0877, 1, 2)._replace(**changes)
    finding = check_precursor(claim)
    assert (finding and (finding.cause or finding.problem)) == expected


def test_each_kind_of_problem_is_listed(tmp_path, monkeypatch):
    monkeypatch.setattr(job, "_TASK_SPECTRA", 3)
    path = library(
        tmp_path,
        PIPERINE | {"peaks": PEAKS},
        FALSE_CAFFEINE | {"peaks": PEAKS},
        CAFFEINE | {"Ion_mode": "negative"},
        CAFFEINE | {"InChI": ETHANOL},
        PIPERINE | {"peaks": PEAKS},
        CAFFEINE | {"PrecursorMZ": 195},
        {"Name": "ethanol", "InChI": ETHANOL, "PrecursorMZ": 195.0877},
    )
    steps = []
    assert problems(path, progress=steps.append) == [
        (0, "shared_spectrum"),
        (1, "precursor"),
        (1, "shared_spectrum"),
        (2, "polarity"),
        (3, "formula"),
        (4, "shared_spectrum"),
        (4, "repeated_spectrum"),
        (6, "precursor"),
    ]
    assert steps == [3, 3, 1]
    assert (5, "explained") in problems(path, explained=True)
    mmindex.remove(path, sids=[1, 2, 3, 6])
    assert problems(path) == [(4, "repeated_spectrum")]


def test_structures_are_compared_with_formula_and_key(tmp_path):
    pytest.importorskip("rdkit")
    right = CAFFEINE | {"SMILES": SMILES, "InChIKey": KEY}
    isomer = {"SMILES": "CCn1c(=O)c2[nH]cnc2n(C)c1=O"}
    path = library(
        tmp_path,
        right,
        right | isomer,
        right | {"SMILES": "CCO"},
        right | {"SMILES": SMILES + ".Cl"},
    )
    assert problems(path) == [(1, "inchikey"), (2, "formula"), (2, "inchikey")]


def test_without_rdkit_it_says_what_it_did_not_check(tmp_path, monkeypatch):
    monkeypatch.setattr(structures, "rdkit", lambda: None)
    for name in ("read_inchi", "read_smiles"):
        monkeypatch.setattr(structures, name, getattr(structures, name).__wrapped__)
    path = library(tmp_path, CAFFEINE | {"SMILES": "CCO", "InChI": ETHANOL, "InChIKey": KEY})
    found = check_chemistry(path, ChemistryOptions())
    assert found.counts == {"formula": 1}
    assert sum("pip install rdkit" in note for note in found.notes) == 2


def test_the_command_writes_a_table_and_a_page_and_fails_on_a_problem(tmp_path):
    def verify(*words):
        command = [sys.executable, "-m", "mmindex", "verify", *map(str, words)]
        return subprocess.run(command, capture_output=True, text=True, check=False)

    assert verify(library(tmp_path, CAFFEINE), "--chemistry").returncode == 0
    path, page = library(tmp_path, FALSE_CAFFEINE), tmp_path / "page.html"
    done = verify(path, "--chemistry", "--report", page)
    detail = "286.1438 is +91.0561 from 195.0877, the [M+H]+ of C8H10N4O2"
    assert done.stdout == f"sid\tname\tproblem\tdetail\n0\tcaffeine\tprecursor\t{detail}\n"
    assert done.returncode == 1 and detail in page.read_text(encoding="utf-8")
    assert "--output needs --chemistry" in verify(path, "-o", tmp_path / "x.tsv").stderr


def test_annotate_gives_a_contradicted_entry_no_chance_and_no_say(tmp_path):
    def answers(*entries):
        query = mmindex.Spectrum(*zip(*PEAKS), 286.1438, polarity="positive")
        with mmindex.open(library(tmp_path, *(one | {"peaks": PEAKS} for one in entries))) as index:
            return [(row.name, row.confidence, row.level) for row in index.annotate(query, top=0)]

    alone = answers(PIPERINE)
    assert alone[0][1] > 0.5
    assert answers(FALSE_CAFFEINE) == [("caffeine", 0, None)]
    assert answers(FALSE_CAFFEINE, PIPERINE) == [*alone, ("caffeine", 0, None)]


def test_sure_answers_do_not_carry_one_with_no_chance_past_the_fdr():
    assert q_values(np.array([1.0] * 99 + [0])).tolist() == [0] * 99 + [1]
