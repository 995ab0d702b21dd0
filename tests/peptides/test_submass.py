import re

import numpy as np
import pytest

import mmindex
from mmindex.peptides import chemistry
from mmindex.peptides.submass import algorithms
from mmindex.peptides.submass.options import SubmassOptions
from mmindex.system import memory

from support import cli, refusal, shared, write

pytestmark = pytest.mark.filterwarnings("ignore:.*with no mass")
ABC = {"alphabet": "a=1,b=2,c=5", "tolerance": 0}


def proteins_of(*sequences):
    return mmindex.Proteins(
        (f"p{number}", text.upper().encode()) for number, text in enumerate(sequences)
    )


@pytest.mark.parametrize(
    ("text", "mass", "options", "expected"),
    [
        ("abbcaba", 8, {"algorithm": "linsearch"}, (3, 5, "bca")),
        ("abbcaba", 8, {"algorithm": "binsearch"}, (3, 5, "bca")),
        ("abbcabccaabb", 14, {"algorithm": "lookup", "block": 3}, (5, 9, "abcca")),
        ("ccaccb", 6, {"algorithm": "cluster", "indices": 2}, (2, 3, "ca")),
    ],
)
def test_the_papers_searches(text, mass, options, expected):
    (found,) = mmindex.submass(proteins_of(text), mass, first=True, **ABC, **options)
    assert found[2:5] == expected


@pytest.mark.parametrize(
    ("indices", "bounds", "positions"),
    [
        (2, [1, 2, 5, 6, 7, 11, 12, 13, 16, 23], [3, 6, 1, 2, 5, 1, 4, 3, 1, 2]),
        (4, [1, 11, 12, 23], [3, 6, 1, 5, 4, 3, 1, 2]),
    ],
)
def test_the_papers_intervals(indices, bounds, positions):
    weights = np.nan_to_num(chemistry.by_letter({"A": 1, "B": 2, "C": 5})).astype(np.int64)
    text = algorithms.Weighted(proteins_of("ccaccb"), weights, 100)
    tables = algorithms.preprocess(text, algorithms.Shape("cluster", indices=indices, first=True))
    assert (tables["bounds"].tolist(), (tables["positions"] + 1).tolist()) == (bounds, positions)


@pytest.mark.kernel
@pytest.mark.parametrize("algorithm", SubmassOptions.declared["algorithm"].choices)
@pytest.mark.parametrize("seed", range(16))
@pytest.mark.filterwarnings("ignore:.*has no effect")
def test_all_four_equal_brute_force(monkeypatch, algorithm, seed):
    monkeypatch.setattr(algorithms, "_THREAD_RESIDUES", 10)
    random = np.random.default_rng(seed)
    weights = dict(zip("ABC", [(1, 2, 5), (3, 3, 40), (57, 71, 186), (1, 1, 1)][seed % 4]))
    texts = [
        "".join(random.choice(list("ABC" * 8 + "*X"), random.integers(1, 70))) for _ in range(5)
    ]
    masses, tolerance = random.integers(1, 12 * weights["C"], 12).tolist(), [0, 0, 1, 6][seed // 4]
    expected = [
        (mass, f"p{p}", a + 1, b, text[a:b], mass - sum(map(weights.get, text[a:b])))
        for mass in masses
        for p, text in enumerate(texts)
        for a in range(len(text))
        for b in range(a + 1, len(re.match("[ABC]*", text[a:])[0]) + a + 1)
        if abs(mass - sum(map(weights.get, text[a:b]))) <= tolerance
    ]
    options = {
        "algorithm": algorithm,
        "alphabet": weights,
        "tolerance": tolerance,
        "threads": 1 + seed % 3,
    }
    options |= {"block": [1, 2, 3, 7, 16][seed % 5], "indices": 1 + seed % 6}
    assert list(mmindex.submass(proteins_of(*texts), masses, **options)) == expected
    for mass in masses:
        own = [row for row in expected if row[0] == mass]
        witnesses = list(mmindex.submass(proteins_of(*texts), mass, first=True, **options))
        leftmost = sorted({row[1]: row for row in reversed(own)}.values())
        assert set(witnesses) <= set(own)
        assert [row.protein for row in witnesses] == [row[1] for row in leftmost]
        assert algorithm == "cluster" or witnesses == leftmost


@pytest.mark.parametrize(
    ("mass", "options", "peptide"),
    [
        (437.41, {"masses": "average"}, "HQDG"),
        (437.1659, {}, "HQDG"),
        (455.1765, {"mass_as": "neutral"}, "HQDG"),
        (456.1837, {"mass_as": "mh", "tolerance": "1ppm"}, "HQDG"),
        (
            288.1256,
            {"fixed_mods": "Carbamidomethyl", "enzyme": "trypsin", "semi": True},
            "C[+57.0215]K",
        ),
    ],
)
def test_what_a_mass_means(mass, options, peptide):
    assert [
        row.peptide for row in mmindex.submass(proteins_of("AHQDGCKWWKC*"), mass, **options)
    ] == [peptide] + (["KC[+57.0215]"] if "semi" in options else [])


@pytest.mark.parametrize("algorithm", ["binsearch", "lookup", "cluster"])
def test_saved_tables_are_used_until_something_changes(tmp_path, monkeypatch, algorithm):
    path, options = tmp_path / "tables", {"algorithm": algorithm, **ABC}
    expected = list(mmindex.submass(proteins_of("abbcaba"), 8, tables=path, **options))
    with monkeypatch.context() as patch:
        patch.setattr(algorithms, "preprocess", None)
        assert list(mmindex.submass(proteins_of("abbcaba"), 8, tables=path, **options)) == expected
    write(path, path.read_bytes()[:1030] + b"\xff" + path.read_bytes()[1031:])
    for text, mass, why, count in [
        ("abbcaba", 8, "damaged", 2),
        ("c" * 400, 10, "changed", 399),
        ("c" * 400, 2000, "reach", 1),
    ]:
        with pytest.warns(mmindex.DataWarning, match=why):
            assert len(mmindex.submass(proteins_of(text), mass, tables=path, **options)) == count
    with pytest.raises(mmindex.OutputError, match="no submass tables"):
        mmindex.submass(
            proteins_of("a"), 1, tables=write(tmp_path / "thesis", "precious"), **options
        )


def test_a_table_too_large_is_refused_with_its_size(monkeypatch):
    monkeypatch.setattr(memory, "available_memory", lambda: 10**9)
    with pytest.raises(mmindex.Error, match=r"would take 80\.0 GB.*--max-mass"):
        mmindex.submass(proteins_of("a" * 100_000), 100_000, algorithm="binsearch", **ABC)


def test_the_command(tmp_path):
    write(tmp_path / "p.fasta", ">one\nAHQDGXK\n")
    write(tmp_path / "masses.csv", "mass;height\n437,1659;5\n128,095;7\n")
    done = cli("submass", "p.fasta", "masses.csv", "71.037", cwd=tmp_path)
    rows = [line.split("\t")[:5] for line in done.stdout.splitlines()]
    assert rows == [
        ["mass", "protein", "start", "end", "peptide"], ["437.1659", "one", "2", "5", "HQDG"],
        ["128.095", "one", "7", "7", "K"], ["71.037", "one", "1", "1", "A"],
    ]  # fmt: skip
    assert "1 letter with no mass (X)" in done.stderr
    assert "neither a mass nor a file" in refusal(
        "submass", "p.fasta", "abc", cwd=tmp_path, status=2
    )
    assert "unknown enzyme" in refusal(
        "submass", "p.fasta", "1", "--enzyme", "x", cwd=tmp_path, status=2
    )


def test_fingerprints_rank_their_yeast_protein_first():
    yeast = mmindex.read_fasta(shared("data/peptides/proteome/yeast_uniprot.fasta.gz"))
    random = np.random.default_rng(0)
    residues, firsts = chemistry.residue_masses(), []
    for protein in random.permutation(len(yeast)):
        peptides = sorted(
            {p for p in re.split("(?<=[KR])(?!P)", yeast.sequence(protein)) if 6 <= len(p) <= 30}
        )
        if len(peptides) < 15 or "X" in "".join(peptides):
            continue
        masses = [
            sum(map(residues.get, p)) + chemistry.WATER
            for p in random.choice(peptides, 15, replace=False)
        ]
        masses = [*(masses * (1 + random.uniform(-1e-5, 1e-5, 15))), *random.uniform(700, 3000, 5)]
        best = mmindex.submass(
            yeast, masses, mass_as="neutral", tolerance="12ppm", enzyme="trypsin"
        ).ranked()[0]
        firsts.append(best.protein == yeast.accessions[protein])
        if len(firsts) == 20:
            break
    assert sum(firsts) >= 19
