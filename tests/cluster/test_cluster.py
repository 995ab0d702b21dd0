import gzip
import io
import os
import socket
import sys
import time
import warnings

import numpy as np
import pytest

import mmindex
from mmindex import synthetic
from mmindex.cluster import building, kept_open, scanning
from mmindex.formats import writers

from support import (
    ON_WINDOWS,
    cli,
    everything,
    generated_mgf,
    generated_run,
    random_database,
    refusal,
    windows_lacks,
    write,
)


@pytest.fixture(autouse=True)
def small_tasks(monkeypatch):
    monkeypatch.setattr(building, "_LEAST_TASK_BYTES", 1)
    monkeypatch.setattr(building, "_MOST_TASK_BYTES", 20_000)
    monkeypatch.setattr(scanning, "_TASK_PEAKS", 300)


@pytest.fixture
def inputs(tmp_path):
    """Files that are split, with defaults, CRLF and damage, and small ones that are grouped."""
    mgf = generated_mgf(tmp_path / "a.mgf", 200, 1).read_text()
    mgf = "CHARGE=2+\nCOM=x\n" + mgf.replace("compound 150\n", "x\n1 nan\n").replace(
        "compound 20\n", "x\n-1 1\n"
    )
    msp = writers.as_text(synthetic.compounds(200, np.random.default_rng(2)), "msp")
    msp = msp.replace(b"compound 170\n", b"x\nNum Peaks: 1\n\nName: y\n").replace(b"\n", b"\r\n")
    synthetic.write_spectra_as_mxs(
        tmp_path / "c.mxs", random_database(np.random.default_rng(0), 600, 40, 9000)
    )
    small = [generated_mgf(tmp_path / f"{n}.mgf", 3, n) for n in range(3, 6)]
    packed = write(
        tmp_path / "d.gz", gzip.compress(generated_mgf(tmp_path / "d", 30, 9).read_bytes())
    )
    return [
        write(tmp_path / "a.mgf", mgf),
        *small,
        write(tmp_path / "b.msp", msp),
        tmp_path / "c.mxs",
        packed,
    ]


def noted(call, *arguments, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", mmindex.DataWarning)
        call(*arguments, **options)
    return sorted(str(w.message) for w in caught if w.category is mmindex.DataWarning)


@pytest.mark.filterwarnings("ignore:left out")
def test_a_cluster_gives_the_bytes_and_notes_of_one_machine(tmp_path, cluster, inputs, queries):
    here, there = tmp_path / "here", tmp_path / "there"
    notes = noted(mmindex.build, inputs[:-1], here)
    assert len(notes) == 3
    assert noted(mmindex.build, inputs[:-1], there, scheduler=cluster.address) == notes
    mmindex.add(here, inputs[-1])
    mmindex.add(there, inputs[-1], scheduler=cluster.client)
    assert mmindex.open(there).info()["segments"] > 12
    assert mmindex.verify(there) == []
    assert not list(tmp_path.glob("there.*"))
    expected = everything(here, queries)
    assert (
        everything(there, queries)
        == everything(there, queries, scheduler=cluster.address)
        == expected
    )
    if ON_WINDOWS:
        time.sleep(kept_open.IDLE_SECONDS + 2)
    mmindex.compact(there)
    assert everything(there, queries, scheduler=cluster.address) == expected
    query, local = next(mmindex.read(queries)), mmindex.open(here)
    with mmindex.open(there, scheduler=cluster.address) as index:
        mmindex.add(there, query)  # the workers too keep to the state that was opened
        assert index.query(query).to_list() == local.query(query).to_list()
        assert index.search(query) == local.search(query)


@pytest.mark.filterwarnings("ignore::mmindex.errors.DataWarning")
@pytest.mark.parametrize("mishap", ["a worker is killed", "the build is stopped and resumed"])
def test_a_mishap_in_mid_job(tmp_path, cluster, inputs, queries, mishap):
    steps = []

    def progress(size):
        steps.append(size)
        if len(steps) == 3 and "killed" in mishap:
            cluster.kill_a_worker()
        elif len(steps) == 8 and "stopped" in mishap:
            raise KeyboardInterrupt

    options = {"scheduler": cluster.address, "progress": progress, "resume": True}
    if "stopped" in mishap:
        with pytest.raises(KeyboardInterrupt):
            mmindex.build(inputs, tmp_path / "there", **options)
        building._MOST_TASK_BYTES = 27_000  # so that the stop falls inside a task
    mmindex.build(inputs, tmp_path / "there", **options)
    mmindex.build(inputs, tmp_path / "here")
    assert len(steps) > 10
    assert everything(tmp_path / "there", queries) == everything(tmp_path / "here", queries)


def test_an_error_in_a_later_part_names_its_true_line(tmp_path, cluster, inputs):
    messages = set()
    for scheduler in (None, cluster.address):
        with pytest.raises(mmindex.InputError, match="b.msp: line [0-9]{4}") as caught:
            mmindex.build(inputs[4], tmp_path / "out", strict=True, scheduler=scheduler)
        messages.add(str(caught.value))
    assert len(messages) == 1
    assert not list(tmp_path.glob("out*"))


def test_the_commands_take_a_scheduler_and_relative_paths(tmp_path, cluster, queries):
    remote = "--scheduler", cluster.address
    cli("build", queries.name, "-o", "index", *remote, cwd=tmp_path)
    for command in ("query", "search"):
        arguments = command, "index", queries.name
        assert cli(*arguments, *remote, cwd=tmp_path).stdout == cli(*arguments, cwd=tmp_path).stdout


def test_identify_has_q_values_over_the_whole_run(tmp_path, cluster, monkeypatch):
    monkeypatch.setattr("mmindex.api.identify._TASK_SPECTRA", 7)
    inputs = generated_run(tmp_path, 40)
    assert list(mmindex.identify(*inputs, top=2, scheduler=cluster.address)) == list(
        mmindex.identify(*inputs, top=2)
    )


def test_open_search_equals_that_of_one_machine(tmp_path, cluster, monkeypatch):
    monkeypatch.setattr("mmindex.api.identify._TASK_SPECTRA", 7)
    fasta, run = generated_run(tmp_path, 40)
    mmindex.digest(fasta, tmp_path / "peptides.mmp")
    here = list(mmindex.identify(fasta, run, open=True))
    assert here
    for database in (fasta, tmp_path / "peptides.mmp"):
        assert list(mmindex.identify(database, run, open=True, scheduler=cluster.address)) == here


@pytest.mark.parametrize("method", ["ions", "ambiguity"])
def test_denovo_equals_that_of_one_machine(tmp_path, cluster, monkeypatch, method):
    monkeypatch.setattr("mmindex.api.denovo._TASK_SPECTRA", 7)
    fasta, run = generated_run(tmp_path, 20)
    there = mmindex.denovo(run, method, fasta=fasta, scheduler=cluster.address)
    assert list(there) == list(mmindex.denovo(run, method, fasta=fasta))


@pytest.mark.skipif(
    sys.platform != "linux", reason="needs /proc, for a path that only one process sees"
)
def test_a_path_that_workers_cannot_see(cluster, example):
    with open(example / "db.mmi", "rb") as file:
        private = os.dup2(file.fileno(), 900)
    with pytest.raises(mmindex.ClusterError, match="cannot see this path"):
        mmindex.open(f"/proc/self/fd/{private}", scheduler=cluster.address)
    os.close(private)


def test_an_unreachable_scheduler(example):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        env = {"DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT": "1s"}
        why = refusal("build", "db.mxs", "-o", "out", "--scheduler", address, cwd=example, env=env)
    assert f"{address}: cannot reach the scheduler" in why
    assert not list(example.glob("out*"))


def test_a_missing_extra(example, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(mmindex.ClusterError, match="pip install dask distributed"):
        mmindex.open(example / "db.mmi", scheduler="tcp://127.0.0.1:1")


def test_the_client_reads_what_only_it_can(tmp_path, cluster, queries):
    other = generated_mgf(tmp_path / "other.mgf", 5, 7)
    names = ["-"] if ON_WINDOWS else ["/dev/stdin", "-"]
    for name in names:
        with open(queries) as stdin:
            arguments = "build", other, name, other, "-o", tmp_path / "index", "--force"
            cli(*arguments, "--scheduler", cluster.address, stdin=stdin)
        assert [one["spectra"] for one in mmindex.open(tmp_path / "index").info()["sources"]] == [
            5,
            3,
            5,
        ]
    fasta, run = generated_run(tmp_path, 3)
    with open(fasta) as stdin:
        found = cli("identify", names[0], run, "--scheduler", cluster.address, stdin=stdin)
    assert found.stdout == cli("identify", fasta, run).stdout


@pytest.mark.skipif(
    sys.platform != "linux", reason="needs /proc, for a path that differs by process"
)
def test_a_path_that_leads_elsewhere_on_a_worker(tmp_path, cluster, queries, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.warns(mmindex.DataWarning, match="does not see some files as the client does"):
        assert (
            mmindex.build("/proc/self/cwd/queries.mgf", "index", scheduler=cluster.address).spectra
            == 3
        )


def test_a_folder_with_the_name_of_the_scratch_folder_is_left_alone(example, cluster):
    (example / "db.mmi.parts").mkdir()
    input = generated_mgf(example / "db.mmi.parts/b.mgf", 4, 1)
    assert mmindex.add(example / "db.mmi", input, scheduler=cluster.address).spectra == 4
    assert [path.name for path in example.glob("db.mmi.*")] == ["db.mmi.parts"]
    assert input.exists()


@windows_lacks("way to replace a file that is open")
def test_an_open_index_outlives_a_compaction(tmp_path, cluster, queries):
    mmindex.build(queries, tmp_path / "index")
    mmindex.add(tmp_path / "index", generated_mgf(tmp_path / "more.mgf", 30, 5))
    query, local = next(mmindex.read(queries)), mmindex.open(tmp_path / "index")
    with mmindex.open(tmp_path / "index", scheduler=cluster.address) as index:
        assert mmindex.compact(tmp_path / "index") == (2, 1)
        with pytest.warns(mmindex.DataWarning, match="that work is done here"):
            assert index.search(query) == local.search(query)
        assert index.query(query).to_list() == local.query(query).to_list()


@pytest.mark.filterwarnings("ignore::mmindex.errors.DataWarning")
def test_answers_and_graphs_are_the_same_bytes(cluster, tmp_path, inputs):
    path, results = tmp_path / "index", []
    mmindex.build([inputs[0], inputs[0]], path, scheduler=cluster.address)
    mmindex.remove(path, sids=[1, 5])
    for scheduler in (None, cluster.address):
        out, job = io.BytesIO(), {"scheduler": scheduler, "scratch": str(tmp_path)}
        with mmindex.open(path, scheduler=scheduler) as index:
            some = [index[sid] for sid in (0, 2, 3)]
            index.annotate(some, analogs=True).write(out)
            index.search_table(some, per="source").write(out)
            index.find(fragments=some[0].mz[0], tolerance=1).write(out)
        mmindex.network(path, **job).write(out)
        mmindex.consensus(path, **job).write(out)
        results.append(out.getvalue())
    assert results[0] == results[1]
