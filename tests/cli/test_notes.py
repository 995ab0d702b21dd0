"""What would otherwise mislead in silence gets a note."""

import pytest

import mmindex

from support import cli, generated_run, refusal


@pytest.mark.parametrize(
    ("arguments", "note"),
    [
        ("search db.mmi query.txt --precursor-tolerance 0.01Da", "--precursor-tolerance has no effect"),
        ("search db.mmi run.mgf --mode hybrid --precursor-tolerance 5ppm", "--precursor-tolerance has no effect"),
        ("search db.mmi query.txt --score shared-peaks --tolerance 1Da", "--tolerance has no effect"),
        ("search db.mmi run.mgf --ms-level 2", "--ms-level has no effect"),
        ("build run.mgf -o out --mz-units quantised", "--mz-units has no effect"),
        ("build run.mgf -o out --no-clean --noise-floor 0.1", "--noise-floor has no effect"),
        ("submass proteins.fasta 400 --block 4", "--block has no effect"),
        ("submass proteins.fasta 400 --indices 4 --algorithm lookup", "--indices has no effect"),
        ("submass proteins.fasta 400 --max-mass 500", "--max-mass has no effect"),
        ("submass proteins.fasta 400 --semi", "--semi has no effect"),
        ("submass proteins.fasta 400 --missed-cleavages 1", "--missed-cleavages has no effect"),
        ("identify proteins.fasta run.mgf --enzyme none --semi", "--semi has no effect"),
        ("search db.mmi query.txt -o net.graphml", "net.graphml holds tsv, although its name ends in .graphml"),
        ("search db.mmi query.txt -o hits.json --format tsv", "holds tsv, although its name ends in .json"),
        ("search db.mmi query.txt --min-score 70", "nothing reaches --min-score 70"),
        ("find db.mmi --fragment 327.1 --tolerance 100Da --fields foo", "has the field 'foo'"),
        ("identify proteins.fasta run.mgf --fdr 1", "1% is 0.01"),
        ("export db.mmi -o all.tsv", "holds mgf, although its name ends in .tsv"),
        ("build run.mgf -o out.msp", "holds mmi, although its name ends in .msp"),
    ],
)  # fmt: skip
def test_a_note(example, arguments, note):
    generated_run(example, 2)
    assert note in cli(*arguments.split(), cwd=example).stderr


@pytest.mark.parametrize(
    "arguments",
    ["search db.mmi query.txt -o hits.txt --tolerance 1Da",
     "search db.mmi query.txt -o hits.json --tolerance 1Da",
     "submass proteins.fasta 400 --algorithm lookup --block 4 --enzyme trypsin --semi"],
)  # fmt: skip
def test_no_note(example, arguments):
    generated_run(example, 2)
    assert cli(*arguments.split(), cwd=example).stderr == ""


@pytest.mark.parametrize(
    ("arguments", "why"),
    [("find db.mmi --fragment 1,2", "'--fragment': '1,2' is not a number; repeat"),
     ("search db.mmi query.txt --precursor-tolerance 20", "'--precursor-tolerance': a tolerance is"),
     ("network db.mmi --min-score 70", "--min-score must be 0 to 1")],
)  # fmt: skip
def test_a_wrong_value_is_told_with_its_flag(example, arguments, why):
    assert why in refusal(*arguments.split(), cwd=example, status=2)


def test_python_warns_of_a_query_that_cannot_be_searched(example):
    index, query = mmindex.open(example / "db.mmi"), mmindex.Spectrum([327.1], [1])
    with pytest.warns(mmindex.DataWarning, match="1 spectrum among the queries had no precursor"):
        assert index.search(query, mode="hybrid") == []
    with pytest.warns(mmindex.DataWarning, match="2 spectra among the queries had no precursor"):
        assert list(index.search_many([query] * 2, mode="hybrid")) == [[], []]
    with pytest.warns(mmindex.DataWarning, match="--precursor-tolerance has no effect"):
        assert index.search(query, precursor_tolerance="1Da")
