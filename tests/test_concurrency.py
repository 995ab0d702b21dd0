"""Callers' threads, forks and signals."""

import multiprocessing
import os
import pickle
import signal
import subprocess
import sys
import threading
import time

import numpy as np
import pytest

import mmindex
from mmindex import parallel, synthetic
from mmindex.index.mapped import MappedIndex
from mmindex.search import snapshot
from mmindex.system import paging

from support import COMMAND, ON_WINDOWS, generated_mgf, generated_run, windows_lacks, write

pytestmark = pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")


@pytest.fixture
def library(tmp_path):
    mmindex.build(generated_mgf(tmp_path / "library.mgf", 500, 1), tmp_path / "library.mmi")
    return tmp_path / "library.mmi", list(mmindex.read(tmp_path / "library.mgf"))


def test_racing_threads_share_one_table(library, monkeypatch):
    together, real = threading.Barrier(8), snapshot.SearchTable

    def slowly(index):
        together.wait(30)
        return real(index)

    monkeypatch.setattr(snapshot, "SearchTable", slowly)
    shared = snapshot.Snapshot(MappedIndex(str(library[0])))
    tables = parallel.run_all(lambda _: shared.table, range(8))
    assert all(table is shared.table for table in tables)


FIRST_SEARCHES = """
import sys, threading, mmindex
from mmindex.search.engine import share_bounds
sys.setswitchinterval(1e-6)
queries = list(mmindex.read(sys.argv[2]))[:16]
def search(index, start, number, found):
    start.wait()
    for score in ("entropy", "cosine", "shared-peaks"):
        found.append(index.search(queries[number], score, top=1)[0].sid == number)
for _ in range(20):
    share_bounds.cache_clear()
    index, start, found = mmindex.open(sys.argv[1]), threading.Barrier(16), []
    threads = [threading.Thread(target=search, args=(index, start, n, found)) for n in range(16)]
    [thread.start() for thread in threads], [thread.join() for thread in threads]
    assert found == [True] * 48
"""


@pytest.mark.kernel
def test_many_first_searches_with_freed_memory_scrambled(library):
    """`make install-test` runs this on Python 3.12 or later too."""
    command = [sys.executable, "-c", FIRST_SEARCHES, library[0], library[0].with_suffix(".mgf")]
    subprocess.run(command, env={**os.environ, "MALLOC_PERTURB_": "165"}, check=True)


def own_threads():
    return sum(thread.name == "mmindex" for thread in threading.enumerate())


def test_threads_are_shared_bounded_and_end_when_idle():
    for count in range(2, 17):
        parallel.run_all(time.sleep, [0.001] * count)
    assert own_threads() <= 16
    running, most = [], []

    def work(item):
        running.append(item)
        time.sleep(0.002)
        most.append(len(running))
        running.remove(item)

    list(parallel.ordered_map(work, range(60), 2, ahead=8))
    assert max(most) <= 2
    deadline = time.monotonic() + 30
    while own_threads() and time.monotonic() < deadline:
        time.sleep(0.05)
    assert not own_threads()
    assert parallel.run_all(abs, [-1, -2]) == [1, 2]


def in_child(function):
    """Fork, and return a function that waits for the child and says whether it succeeded."""
    if not (child := os.fork()):
        signal.signal(signal.SIGALRM, signal.SIG_DFL)
        signal.alarm(60)
        try:
            os._exit(0 if function() else 1)
        finally:
            os._exit(2)
    return lambda: os.waitpid(child, 0)[1] == 0


@windows_lacks("fork")
def test_a_child_forked_during_an_add_does_not_keep_the_lock(library):
    (path, spectra), (reading, writing), children = library, os.pipe(), []

    def forking():
        children.append(in_child(lambda: os.read(reading, 1)))
        yield spectra[0]

    mmindex.add(path, forking())
    assert mmindex.add(path, spectra[1]).spectra == 1
    os.write(writing, b"x")
    assert children[0]()


@windows_lacks("fork")
def test_a_batch_goes_on_in_a_child(library):
    index, queries = mmindex.open(library[0], threads=2), library[1] * 4
    expected, results = list(index.search_many(queries)), index.search_many(queries)
    next(results)
    assert in_child(lambda: list(results) == expected[1:])()
    assert list(results) == expected[1:]


@pytest.mark.parametrize("method", [pytest.param("fork", marks=windows_lacks("fork")), "spawn"])
def test_multiprocessing(library, method):
    index, queries = mmindex.open(library[0]), library[1][:6]
    expected = [index.search(one) for one in queries]
    mmindex.add(library[0], queries)  # the copies keep to the state that was opened
    with multiprocessing.get_context(method).Pool(2) as pool:
        found = pool.map_async(index.search, queries).get(120)
    assert found == expected
    assert [(h.name, h.pairs, h.source) for h in found[0]] == [
        (h.name, h.pairs, h.source) for h in expected[0]
    ]


def test_a_copy_of_a_replaced_index_says_so(library):
    copy = pickle.loads(pickle.dumps(mmindex.open(library[0])))
    mmindex.build(library[1][:5], library[0], force=True)
    with pytest.raises(mmindex.BadIndexError, match="compacted or replaced"):
        len(copy)


@pytest.fixture
def endless(tmp_path):
    """The arguments of an identify that would take many minutes in one call of its kernel."""
    generated_run(tmp_path, 150)
    write(tmp_path / "many.fasta", synthetic.proteins(30_000, np.random.default_rng(1)))
    return "many.fasta", "run.mgf"


def stopped(command, folder, number):
    """The status and the errors of a process that gets a signal once it has worked for a while."""
    with subprocess.Popen(command, cwd=folder, stderr=subprocess.PIPE, text=True) as process:
        try:
            with open(f"/proc/{process.pid}/stat") as stat:
                while (
                    int(os.pread(stat.fileno(), 1000, 0).split()[13]) < 250
                ):  # hundredths of a second
                    assert process.poll() is None
                    time.sleep(0.05)
            process.send_signal(number)
            return process.wait(20), process.stderr.read()
        finally:
            process.kill()


needs_proc = pytest.mark.skipif(
    ON_WINDOWS or not os.path.isdir("/proc/self"), reason="this system has no /proc"
)


def test_an_interrupt_that_wakes_no_thread_still_ends_a_call(tmp_path, endless):
    """That is how Ctrl-C arrives on Windows."""
    script = f"""
import _thread, threading, mmindex
from mmindex.peptides.identify import engine
score = engine._score
def interrupted(*arguments):
    threading.Timer(0.3, _thread.interrupt_main).start()
    engine._score = score
    return score(*arguments)
engine._score = interrupted
mmindex.identify(*{endless}, enzyme="none", precursor_tolerance="500Da", threads=1, auto=False)
"""
    command = [sys.executable, "-c", script]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=60)
    assert "KeyboardInterrupt" in done.stderr


@needs_proc
@pytest.mark.parametrize(("threads", "number"), [(1, signal.SIGINT), (2, signal.SIGTERM)])
def test_a_signal_ends_a_long_kernel(tmp_path, endless, threads, number):
    before = set(tmp_path.iterdir())
    options = f"--enzyme none --precursor-tolerance 500Da --threads {threads} -o out".split()
    assert stopped([*COMMAND, "identify", *endless, *options], tmp_path, number) == (
        128 + number,
        "",
    )
    assert set(tmp_path.iterdir()) == before


@needs_proc
@pytest.mark.parametrize(
    "call",
    ["identify('many.fasta', 'run.mgf', enzyme='none', precursor_tolerance='500Da', threads=1)",
     "submass('many.fasta', [900.5] * 100_000, algorithm='linsearch', tolerance='1ppm')"],
)  # fmt: skip
def test_ctrl_c_reaches_a_python_caller(tmp_path, endless, call):
    _, errors = stopped(
        [sys.executable, "-c", f"import mmindex; mmindex.{call}"], tmp_path, signal.SIGINT
    )
    assert errors.endswith("KeyboardInterrupt\n")


@needs_proc
def test_a_command_that_cannot_be_interrupted_is_abandoned_without_its_files(example):
    script = (
        "import hashlib, mmindex, mmindex.cli, mmindex.api.writing as w;"
        "w._segments = lambda *_: hashlib.pbkdf2_hmac('sha512', b'', b'', 2**31 - 1); mmindex.cli.main()"
    )
    command = [sys.executable, "-c", script, "build", "db.mxs", "-o", "out"]
    assert stopped(command, example, signal.SIGTERM) == (143, "")
    assert not list(example.glob("out*"))


def test_only_reads_within_a_kernel_make_an_index_cold(monkeypatch):
    reads, watch = [0], paging.DiskWatch(np.zeros(1000, np.uint8))
    monkeypatch.setattr(paging, "_disk_reads", lambda: reads[0])
    assert not watch.begin()
    watch.end()
    reads[0] += 1
    assert not watch.begin()
    reads[0] += 1
    watch.end()
    assert watch.begin()
