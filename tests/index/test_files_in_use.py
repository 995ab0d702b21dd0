"""Files in use, under Windows's rules: on Windows itself, and imposed on Linux."""

import errno
import gc
import os
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

import mmindex
from mmindex import files
from mmindex.index.mapped import MappedIndex
from mmindex.index.writer import appending
from mmindex.system import descriptors, names

from support import ON_WINDOWS, write

pytestmark = pytest.mark.skipif(
    not ON_WINDOWS and not os.path.isdir("/proc/self"), reason="needs /proc"
)
IN_USE = "cannot replace the file while a program has it open"


def is_mapped(path):
    with open("/proc/self/maps") as maps:
        return any(line.rstrip().endswith(os.path.realpath(path)) for line in maps)


def is_open(path):
    links = (os.path.realpath(f"/proc/self/fd/{one}") for one in os.listdir("/proc/self/fd"))
    return os.path.realpath(path) in links


def lasts(condition):
    for _ in range(3):
        if not condition():
            return False
        gc.collect()
        time.sleep(0.4)
    return True


@pytest.fixture(autouse=True)
def windows_rules(monkeypatch):
    if ON_WINDOWS:
        return

    def replace(source, target, held=None):
        if lasts(lambda: is_mapped(target) or (held is None and is_open(target))):
            raise OSError(errno.EBUSY, "another program has the file open")
        os.replace(source, target)

    def cut(descriptor, size):
        if not is_mapped(f"/proc/self/fd/{descriptor}"):
            os.ftruncate(descriptor, size)

    monkeypatch.setattr(names, "replace", replace)
    monkeypatch.setattr(names, "is_held", lambda at: lasts(lambda: is_mapped(at) or is_open(at)))
    monkeypatch.setattr(descriptors, "cut_if_possible", cut)


def mgf(folder, number):
    text = f"BEGIN IONS\nTITLE=s{number}\nPEPMASS=500\n{100 + number} 5\n200 9\nEND IONS\n"
    return write(folder / f"{number}.mgf", text)


def titles(path):
    with mmindex.open(path) as index:
        return [spectrum.title for spectrum in index]


@pytest.fixture
def path(tmp_path):
    mmindex.build(mgf(tmp_path, 0), tmp_path / "a.mmi")
    mmindex.add(tmp_path / "a.mmi", mgf(tmp_path, 1))
    return tmp_path / "a.mmi"


@pytest.mark.parametrize(("job", "threads"), [("compact", 1), ("compact", 2), ("build", 1)])
def test_an_index_is_replaced_only_once_its_readers_have_gone(path, job, threads):
    def run():
        if job == "compact":
            mmindex.compact(path, threads=threads)
        else:
            mmindex.build([path.parent / "0.mgf", path.parent / "1.mgf"], path, force=True)

    before = path.read_bytes(), set(path.parent.iterdir())
    with mmindex.open(path), pytest.raises(mmindex.OutputError, match=IN_USE):
        run()
    assert (path.read_bytes(), set(path.parent.iterdir())) == before
    run()
    assert path.read_bytes() != before[0]
    assert (titles(path), mmindex.verify(path)) == (["s0", "s1"], [])


def test_a_failed_compact_can_be_repeated_while_its_error_is_kept(path, monkeypatch):
    def write_at(descriptor, data, offset, real=descriptors.write_at):
        if offset:
            raise OSError(errno.ENOSPC, "No space left on device")
        return real(descriptor, data, offset)

    with monkeypatch.context() as patch, pytest.raises(mmindex.OutputError) as kept:
        patch.setattr(descriptors, "write_at", write_at)
        mmindex.compact(path, threads=1)
    assert mmindex.compact(path) == (2, 1)
    assert "no space left" in str(kept.value)


def test_a_reader_that_comes_during_a_build_loses_nothing(path):
    readers, before = [], (path.read_bytes(), set(path.parent.iterdir()))

    def spectra():
        readers.append(mmindex.open(path))
        yield from mmindex.read(path.parent / "0.mgf")

    with pytest.raises(mmindex.OutputError, match="another program has the file open"):
        mmindex.build(spectra(), path, force=True)
    assert (path.read_bytes(), set(path.parent.iterdir())) == before


def test_add_and_remove_work_beside_a_reader_after_a_crash(path):
    with open(path, "ab") as file:
        file.write(b"left by a crash" * 999)
    with mmindex.open(path) as reader:
        mmindex.add(path, mgf(path.parent, 2))
        mmindex.remove(path, sids=[0])
        assert [spectrum.title for spectrum in reader] == ["s0", "s1"]
    assert (titles(path), mmindex.verify(path)) == (["s1", "s2"], [])
    mmindex.compact(path)
    assert b"left by a crash" not in path.read_bytes()


def test_the_lock_stops_writers_but_covers_no_byte(path):
    before = path.read_bytes()
    with appending(str(path)):
        with descriptors.open_to_read(path) as file:
            assert file.read() == before
        with pytest.raises(mmindex.OutputError, match="another process is writing"):
            mmindex.add(path, mgf(path.parent, 2))


def test_an_open_output_is_refused_but_a_brief_hold_is_waited_out(tmp_path):
    table = write(tmp_path / "hits.csv", "old")
    with open(table) as held:
        with pytest.raises(mmindex.OutputError, match=IN_USE), files.output(table):
            pytest.fail("the work began")
        assert held.read() == "old"
    with files.output(table) as out:
        out.write(b"new\n\x1a")
        threading.Timer(0.1, open(table).close).start()  # noqa: SIM115
    assert (table.read_bytes(), os.listdir(tmp_path)) == (b"new\n\x1a", ["hits.csv"])


def test_a_temporary_index_outlives_its_folder_and_leaves_nothing(path):
    (folder := path.parent / "scratch").mkdir()
    with files.temporary_file("copy.mmi", str(folder)) as copy:
        mmindex.build(path, copy)
        index = MappedIndex(copy)
    assert index.segments[0].runs[0].spectra == 1
    del index
    gc.collect()
    assert os.listdir(folder) == []


def test_threads_share_a_descriptor_beyond_4_gib_and_leave_its_position(tmp_path):
    descriptor = descriptors.open_descriptor(tmp_path / "big", os.O_RDWR | os.O_CREAT | os.O_EXCL)

    def round_trip(number):
        data, offset = bytes([number]) * 100, 2**32 + 100 * (number - 20)
        assert descriptors.write_at(descriptor, memoryview(data), offset) == 100
        return descriptors.read_at(descriptor, 100, offset) == data

    try:
        with ThreadPoolExecutor(4) as pool:
            assert all(pool.map(round_trip, range(40)))
        assert descriptors.read_at(descriptor, 9, 2**32 + 1998) == bytes([39, 39])
        assert os.lseek(descriptor, 0, os.SEEK_CUR) == 0
    finally:
        os.close(descriptor)
        os.unlink(tmp_path / "big")


def test_the_null_device_takes_results_but_no_index(path):
    with files.output(os.devnull) as out:
        out.write(b"nothing")
    with pytest.raises(mmindex.OutputError, match="not a regular file"):
        mmindex.build(path, os.devnull, force=True)
