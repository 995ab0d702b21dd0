import gc
import signal

import pytest

import mmindex
from mmindex import synthetic
from mmindex.index import blocks, layout, segments
from mmindex.native import usable_kernels

from support import generated_mgf, shared

# A background job ignores SIGINT, and so would the commands that the tests interrupt.
signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_collection_finish():
    """The peers' modules are millions of objects, which every collection would walk again."""
    gc.freeze()


def pytest_make_parametrize_id(val, argname):
    """All workers must give a test the same name, and compressed bytes hold the time."""
    return argname if isinstance(val, bytes) else None


@pytest.fixture(params=usable_kernels())
def kernel(request, monkeypatch):
    monkeypatch.setenv("MMINDEX_KERNEL", request.param)


@pytest.fixture
def small_blocks(monkeypatch):
    """Blocks of 50 spectra and segments of 3 blocks, so that little data crosses many borders."""
    monkeypatch.setattr(layout, "BLOCK_SPECTRA", 50)
    monkeypatch.setattr(blocks, "BLOCK_PEAKS", 2000)
    monkeypatch.setattr(segments, "SEGMENT_BLOCKS", 3)


@pytest.fixture
def example(tmp_path):
    """A folder with the task's worked example: db.mxs, query.txt and db.mmi."""
    synthetic.write_example(tmp_path / "db.mxs", tmp_path / "query.txt")
    mmindex.build([tmp_path / "db.mxs"], tmp_path / "db.mmi")
    return tmp_path


@pytest.fixture(scope="session")
def massbank(tmp_path_factory):
    path = tmp_path_factory.mktemp("massbank") / "massbank.mmi"
    mmindex.build([shared("data/library/massbank.msp.gz")], path)
    return path


@pytest.fixture
def queries(tmp_path):
    return generated_mgf(tmp_path / "queries.mgf", 3, seed=1)
