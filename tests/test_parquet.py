"""Any table can be Parquet, and then has the values of its JSON."""

import io
import json
import math
import os
import random
import subprocess
import sys

import numpy as np
import pytest

import mmindex
from mmindex.tables.columns import Column, Texts, cells_of
from mmindex.tables.frame import Frame
from mmindex.tables.writer import table_writer

from support import COMMAND, cli, generated_run, windows_lacks, write

pq = pytest.importorskip("pyarrow.parquet")


def as_parquet(table):
    table.write(out := io.BytesIO(), "parquet")
    return pq.read_table(io.BytesIO(out.getvalue()))


def frame_of(**columns):
    made = {Column(name, kind, f"About {name}", *rest): values for name, (kind, values, *rest) in columns.items()}  # fmt: skip
    return Frame({column: cells_of(column, values) for column, values in made.items()})


def test_types_nulls_and_meanings():
    read = as_parquet(
        frame_of(
            whole=(int, [3, None], -1),
            decimal=(float, [math.nan, math.inf]),
            flag=(bool, [True, False]),
            text=(str, ["=1+1\t\x00é", None]),
            name=(str, ["\udcff.mgf", ""]),
            several=(object, [(0.5, 1.0), None]),
            huge=(object, [1, 10**30]),
        )
    )
    types = "int64 double bool string string list<element: double> string"
    assert " ".join(map(str, read.schema.types)) == types
    assert read.to_pydict() == {
        "whole": [3, None],
        "decimal": [None, math.inf],
        "flag": [True, False],
        "text": ["=1+1\t\x00é", None],
        "name": ["\\udcff.mgf", ""],
        "several": [[0.5, 1.0], None],
        "huge": ["1", str(10**30)],
    }
    assert read.schema.field("flag").metadata == {b"description": b"About flag"}
    assert json.loads(read.schema.metadata[b"mmindex.columns"])["text"] == "About text"


def test_an_empty_table_keeps_its_types():
    read = as_parquet(frame_of(whole=(int, []), text=(str, [])))
    assert (len(read), [*map(str, read.schema.types)]) == (0, ["int64", "string"])


@pytest.mark.parametrize(
    ("last", "kind", "first"), [(3, "int64", 2), (2.5, "double", 2.0), ("2 or 3", "string", "2")]
)
def test_the_last_of_many_rows_may_decide_a_type(last, kind, first):
    values = [*[None] * 9000, *[2] * 140_000, last]
    read = as_parquet(frame_of(charge=(object, values)))["charge"]
    assert str(read.type) == kind
    assert read.to_pylist() == [*[None] * 9000, *[first] * 140_000, last]


@pytest.mark.parametrize("alphabet", [b"abc", "aé".encode()])
def test_texts_that_lie_in_bytes(alphabet):
    rng = np.random.default_rng(1)
    data = np.frombuffer(bytes(random.Random(1).choices(alphabet, k=200)), np.uint8)
    cells = Texts(data, rng.integers(0, 190, 300), rng.integers(-1, 9, 300))
    assert as_parquet(Frame({Column("a", str, ""): cells}))["a"].to_pylist() == cells.tolist()


def test_a_long_table_streams_and_only_a_finished_one_can_be_read():
    writer = table_writer(out := io.BytesIO(), "parquet", [Column("a", int, "")])
    for _ in range(3):
        writer.write(writer.render(lambda _: np.arange(200_000)))
    assert out.tell() > 200_000
    del writer
    assert not out.getvalue().endswith(b"PAR1")


@pytest.mark.parametrize(
    "command",
    [
        "search runs.mmi run.mgf --top 3 --fields charge --fields retention_time --fields none -o",
        "search runs.mmi run.mgf --score shared-peaks -o",
        "search runs.mmi run.mgf --per source -o",
        "find runs.mmi --filter precursor_mz>1 -o",
        "annotate runs.mmi run.mgf --analogs -o",
        "annotate runs.mmi run.mgf --per source -o",
        "annotate runs.mmi run.mgf --matrix",
        "network run.mgf run2.mgf -o",
        "network run.mgf --nodes",
        "consensus run.mgf --members",
        "identify proteins.fasta run.mgf --top 2 -o",
        "identify proteins.fasta run.mgf --fdr 0.5 --proteins",
        "denovo run.mgf -o",
        "compose 259.1 --tolerance 0.05Da -o",
        "submass proteins.fasta 400 --tolerance 1Da -o",
    ],
)
def test_a_command_writes_what_its_json_has(tmp_path, command):
    write(tmp_path / "run2.mgf", generated_run(tmp_path, 12)[1].read_text())
    mmindex.build(tmp_path / "run.mgf", tmp_path / "runs.mmi")
    for name in ("out.json", "out.parquet"):
        assert "although" not in cli(*command.split(), name, cwd=tmp_path).stderr
    expected = json.loads((tmp_path / "out.json").read_text())
    assert pq.read_table(tmp_path / "out.parquet").to_pylist() == expected


def test_query(example):
    job = "query", "db.mmi", "query.txt"
    heading, *lines = cli(*job, "--format", "tsv", cwd=example).stdout.splitlines()
    piped = subprocess.run(
        [*COMMAND, *job, "--format", "parquet"], cwd=example, capture_output=True
    )
    assert lines
    assert pq.read_table(io.BytesIO(piped.stdout)).to_pylist() == [
        dict(zip(heading.split(), map(int, line.split()))) for line in lines
    ]


@windows_lacks("pseudo-terminals")
def test_parquet_does_not_go_to_a_terminal():
    ends = os.openpty()
    job = [*COMMAND, "compose", "259.1", "--format", "parquet"]
    done = subprocess.run(job, stdout=ends[1], stderr=subprocess.PIPE, text=True)
    for end in ends:
        os.close(end)
    assert (done.returncode, "cannot go to a terminal" in done.stderr) == (2, True)


@pytest.mark.parametrize(
    "command",
    [
        "identify absent.fasta absent.mgf -o a.parquet",
        "identify absent.fasta absent.mgf -o a.tsv --proteins a.parquet",
        "denovo absent.mgf --format parquet",
        "network absent.mgf -o a.graphml --nodes a.parquet",
        "consensus absent.mgf --members a.parquet",
        "submass absent.fasta 400 -o a.parquet",
    ],
)
def test_a_missing_extra_is_told_before_any_input_is_read(tmp_path, command):
    code = "import sys; sys.modules['pyarrow'] = None; from mmindex.cli import main; main()"
    job = [sys.executable, "-c", code, *command.split()]
    done = subprocess.run(job, cwd=tmp_path, capture_output=True, text=True)
    line = "writing parquet needs the extra mmindex[parquet]; run pip install pyarrow"
    assert (done.returncode, done.stderr) == (1, f"mmindex: error: {line}\n")
    assert not os.listdir(tmp_path)
