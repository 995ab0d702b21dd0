"""Memory: what is free, and input that would take too much."""

import io

import numpy as np
import pytest

import mmindex
from mmindex.system.memory import available_memory

from support import windows_lacks

MB = 1 << 20
V2 = "30 25 0:26 {} /sys/fs/cgroup rw shared:4 - cgroup2 cgroup2 rw,nsdelegate\n"
V1 = "35 25 0:31 {} /sys/fs/cgroup/memory rw - cgroup cgroup rw,memory\n36 25 0:32 / /sys/fs/cgroup/cpu rw - cgroup cgroup rw,cpu\n"


@pytest.mark.parametrize(
    ("groups", "mounts", "files", "expected"),
    [
        ("0::/slurm/job_7/step_0\n", V2.format("/"),
         {"slurm/job_7/step_0/memory.max": "max", "slurm/job_7/memory.max": 500 * MB, "slurm/job_7/memory.current": 300 * MB,
          "slurm/job_7/memory.stat": f"anon 1\ninactive_file {150 * MB}\nactive_file {50 * MB}\n"}, 400),
        ("0::/\n", V2.format("/"), {"memory.max": 300 * MB, "memory.high": 200 * MB}, 200),
        ("5:cpu:/x\n4:memory:/slurm/uid_1/job_7\n", V1.format("/"),
         {"memory/memory.limit_in_bytes": 2**63 - 4096, "memory/slurm/uid_1/job_7/memory.limit_in_bytes": 250 * MB,
          "memory/slurm/uid_1/job_7/memory.usage_in_bytes": 50 * MB}, 200),
        ("4:memory:/docker/abc\n", V1.format("/docker/abc"), {"memory/memory.limit_in_bytes": 128 * MB}, 128),
    ],
)  # fmt: skip
@windows_lacks("control groups or Slurm")
def test_the_limits_of_slurm_and_of_containers(tmp_path, groups, mounts, files, expected):
    texts = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in {**texts, "proc/self/cgroup": groups, "proc/self/mountinfo": mounts}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    assert available_memory(tmp_path) == expected * MB


@windows_lacks("control groups or Slurm")
def test_a_limit_that_slurm_only_states(tmp_path, monkeypatch):
    monkeypatch.setenv("SLURM_MEM_PER_CPU", "100")
    monkeypatch.setenv("SLURM_CPUS_ON_NODE", "3")
    assert available_memory(tmp_path) == 300 * MB


@pytest.mark.kernel
def test_too_many_pairs_are_refused(tmp_path):
    crowd = mmindex.Spectrum(
        np.linspace(100, 1100, 100_000), np.ones(100_000), source="a", position=4
    )
    mmindex.build(crowd, tmp_path / "index", clean=False)
    with mmindex.open(tmp_path / "index") as index:
        with pytest.raises(mmindex.InputError, match="a: spectrum 4: over 1,048,576 pairs"):
            index.search(crowd, tolerance="0.5Da")
        assert index.search(crowd, tolerance="0.02Da")[0].matched_peaks == 100_000


@pytest.mark.parametrize(
    "start", [b"BEGIN IONS\n", b"Name: x\nNum Peaks: 1\n", b"S 1 1 500\n", b""]
)
def test_endless_peaks_are_read_only_up_to_the_limit(start):
    stream = io.BytesIO(start + b"100.5 1\n" * 12_000_000)
    with pytest.raises(mmindex.InputError, match="more than 4,000,000 peaks"):
        list(mmindex.read(stream))
    assert stream.tell() < 8 * 5_500_000
