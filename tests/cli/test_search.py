import csv
import io
import json

import pytest

import mmindex

from support import cli, refusal, write

NAME = '"tab\there\x1b[2J'
QUERIES = "".join(
    f"BEGIN IONS\n{body}END IONS\n"
    for body in (
        "TITLE=empty\n",
        "1 nan\n",
        "PEPMASS=51\n50 1\n",
        "TITLE=q\nPEPMASS=114\n50 1\n74 1\n",
        "50 1\n",
    )
)


@pytest.fixture
def folder(tmp_path):
    library = [
        mmindex.Spectrum(
            [50, 60], [1, 1], 100, metadata={"Name": NAME, "InChIKey": "KEY"}, source="lib"
        ),
        mmindex.Spectrum([50, 80], [1, 1], title="no precursor", source="lib"),
    ]
    mmindex.build(library, tmp_path / "lib.mmi")
    write(tmp_path / "q.mgf", QUERIES)
    return tmp_path


def test_rows_and_counts_of_what_was_left_out(folder):
    done = cli(
        "search", "lib.mmi", "q.mgf", "--mode", "hybrid", "--fields", "inchikey,nope", cwd=folder
    )
    assert list(csv.DictReader(io.StringIO(done.stdout), delimiter="\t")) == [
        {"query": "3", "title": "q", "rank": "1", "sid": "0", "score": "1.0", "matched_peaks": "2",
         "precursor_mz": "100.0", "precursor_delta": "14.0", "name": '"tab\\there\\x1b[2J', "source": "lib",
         "position": "0", "query_source": "q.mgf", "inchikey": "KEY", "nope": ""}
    ]  # fmt: skip
    for note in (
        "2 spectra among the queries had no peaks", "1 spectrum among the queries had no precursor",
        "left out 1 spectrum of the index", "skipped 1 damaged", "no hit has the field 'nope'",
    ):  # fmt: skip
        assert note in done.stderr


def test_json_and_table_keep_text_as_text(folder):
    cli("search", "lib.mmi", "q.mgf", "-o", "hits.json", cwd=folder)
    rows = json.loads((folder / "hits.json").read_text())
    assert [(row["name"], row["score"], row["precursor_delta"]) for row in rows[:2]] == [
        (NAME, 0.5, 14), ("no precursor", 0.5, None),
    ]  # fmt: skip
    table = cli("search", "lib.mmi", "q.mgf", "--format", "table", cwd=folder).stdout
    assert "\x1b" not in table
    assert len({line.index(".5000") for line in table.splitlines()[1:3]}) == 1


def test_no_hits_is_a_success(folder):
    assert (
        cli("search", "lib.mmi", "-", "--format", "json", input="999 1\n", cwd=folder).stdout
        == "[]\n"
    )


def test_a_bare_bucket_table_counts_shared_peaks_and_says_how_to_get_more(example):
    cli("build", "db.mxs", "-o", "bare.mmi", "--reconstruct-only", cwd=example)
    arguments = "search", "bare.mmi", "query.txt", "--mz-units", "quantised"
    (row,) = json.loads(
        cli(*arguments, "--score", "shared-peaks", "--format", "json", cwd=example).stdout
    )
    assert (row["sid"], row["score"], row["source"]) == (1, 2, "db.mxs")
    assert "rebuild it without --reconstruct-only" in refusal(*arguments, cwd=example)
