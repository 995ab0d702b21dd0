import csv
import hashlib
import io
import json
import subprocess
import sys

import numpy as np
import pytest

import mmindex
from mmindex import synthetic

from support import cli, plain_reconstruction, random_database, shared


@pytest.mark.parametrize("spectra", ["2000", "50000", "1000000"])
def test_every_expected_result(tmp_path, spectra):
    database, out = tmp_path / "db.mxs", tmp_path / "out.json"
    subprocess.run(
        [sys.executable, shared("tools/make_workload.py"), database, spectra], check=True
    )
    table = csv.DictReader(
        io.StringIO(shared("reference/expected.tsv").read_text()), delimiter="\t"
    )
    rows = [row for row in table if row["spectra"] == spectra]
    assert rows
    for row in rows:
        flags = ["--as-published"] * (row["mode"] == "as-published")
        done = cli("run", database, shared("reference") / row["query"], out, *flags)
        assert hashlib.sha256(out.read_bytes().replace(b"\n", b"")).hexdigest() == row["sha256"]
        assert flags or f"Found {row['candidates']} candidates" in done.stderr
    database.unlink()


def published_database(path, demo):
    words = np.fromfile(path, "<u4").tolist()
    longest, has_failed, database = 5 if demo else 0, False, []
    ends = [words[1] + 2, *words[2 : 2 + words[1]]][: 4 if demo else None]
    for start, end in zip(ends, ends[1:]):  # noqa: RUF007
        longest = max(longest, end - start - 4)
        database.append([])
        for at in range(start + 4, start + 4 + longest):
            has_failed |= at >= len(words)
            database[-1].append(divmod(words[-1 if has_failed else at], 256))
    return database


@pytest.mark.kernel
@pytest.mark.parametrize("seed", range(12))
def test_as_published_reads_past_short_records_and_past_the_end(tmp_path, seed):
    random = np.random.default_rng(seed)
    database = random_database(random, seed + 1, 3, 9)
    database[seed // 3] += [(k % 9, k) for k in range(seed * 3)]
    synthetic.write_spectra_as_mxs(tmp_path / "db.mxs", database)
    synthetic.write_plain_query(tmp_path / "q.txt", [(mz, 1) for mz in range(9)])
    out, demo = io.BytesIO(), io.StringIO() if seed % 2 else None
    mmindex.run(tmp_path / "db.mxs", tmp_path / "q.txt", out, as_published=True, demo=demo)
    loaded = published_database(tmp_path / "db.mxs", demo)
    assert json.loads(out.getvalue()) == plain_reconstruction(loaded, range(9), 1, 20000)


def test_demo_mode_loads_only_the_start_and_lists_it(example):
    longer = [[*peaks, (6542, 99)] for peaks in synthetic.EXAMPLE_SPECTRA] + [[(6542, 1)]]
    synthetic.write_spectra_as_mxs(example / "db.mxs", longer)
    done = cli("run", example / "db.mxs", example / "query.txt", env={"DEMO": "1"})
    assert json.loads(done.stdout) == [{"1": [[6542, 7], [8563, 3]]}]
    lines = done.stderr.splitlines()
    assert lines[0].startswith("Query 0: 5162:3 5503:3")
    assert "Bucket 651: 2:10 2:12" in lines
    assert lines[-3] == "Found 1 candidates"
    assert lines[-2].startswith("Building the index took ")
    assert lines[-1].startswith("Reconstruction took     ")
