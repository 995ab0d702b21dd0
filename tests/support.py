"""What tests share: the real data, the command line, and reconstruction done the plain way."""

import gc
import io
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import mmindex
from mmindex import synthetic
from mmindex.formats import writers

ROOT = Path(__file__).resolve().parents[1]
SHARED = Path(os.environ.get("MMINDEX_SHARED", ROOT.parent / "shared"))
COMMAND = [sys.executable, "-m", "mmindex"]
ON_WINDOWS = sys.platform == "win32"


def windows_lacks(what):
    """A mark for a test, or for one of its cases, that needs something that Windows has not."""
    return pytest.mark.skipif(ON_WINDOWS, reason=f"Windows has no {what}")


def shared(path):
    if not SHARED.is_dir():
        pytest.skip(f"the real data are not in {SHARED}; set MMINDEX_SHARED")
    return SHARED / path


def cli(*arguments, status=0, env=None, **options):
    done = subprocess.run(
        [*COMMAND, *map(str, arguments)],
        capture_output=True,
        encoding=None if isinstance(options.get("input"), bytes) else "utf-8",
        env={**os.environ, **(env or {})},
        timeout=300,
        **options,
    )
    assert done.returncode == status, done.stderr
    return done


def refusal(*arguments, status=1, **options):
    """The one line with which a command fails."""
    lines = cli(*arguments, status=status, **options).stderr.splitlines()
    assert len(lines) == 1, lines
    assert lines[0].startswith("mmindex: error: ")
    return lines[0]


def write(path, content):
    data = content if isinstance(content, bytes) else content.encode()
    try:
        path.write_bytes(data)
    except OSError:  # Windows cannot rewrite a mapped file, and an old error may still hold a map
        gc.collect()
        path.write_bytes(data)
    return path


def plain_reconstruction(database, query, width=20, buckets=2000):
    index, found = {}, {}
    for sid, peaks in enumerate(database):
        for mz, intensity in peaks:
            if mz // width < buckets:
                index.setdefault(mz // width, []).append((sid, intensity))
    for mz in query:
        for sid, intensity in sorted(index.get(mz // width, [])):
            found.setdefault(sid, []).append([mz, intensity])
    return [{str(sid): found[sid]} for sid in sorted(found)]


def random_database(random, spectra, most_peaks, highest_mz):
    counts = random.integers(0, most_peaks + 1, spectra)
    peaks = iter(random.integers(0, [highest_mz, 256], (counts.sum(), 2)).tolist())
    return [[next(peaks) for _ in range(count)] for count in counts]


def quantised_index(folder, database, **settings):
    synthetic.write_spectra_as_mxs(folder / "db.mxs", database)
    settings = {"reconstruct_only": True, "force": True, **settings}
    mmindex.build([folder / "db.mxs"], folder / "db.mmi", **settings)
    return folder / "db.mmi"


def quantised_query(folder, mz):
    synthetic.write_plain_query(folder / "query.txt", [(step, 1) for step in mz])
    (spectrum,) = mmindex.read(folder / "query.txt")
    return spectrum


def peaks_of(spectrum):
    """Peaks as the decimals that a file would show."""
    pairs = np.stack([spectrum.mz, spectrum.intensity], axis=1)
    return [(float(str(mz)), float(str(intensity))) for mz, intensity in pairs]


def generated_mgf(path, count, seed):
    spectra = synthetic.compounds(count, np.random.default_rng(seed))
    return write(path, writers.as_text(spectra, "mgf"))


def everything(path, queries, **options):
    """All that an index answers, as bytes."""
    out = io.BytesIO()
    with mmindex.open(path, **options) as index:
        for format in ("json", "tsv"):
            index.write_query(queries, out, format=format)
        index.write_search(queries, out, score="shared-peaks")
        info = index.info()
        if info["searchable"]:
            index.write_search(queries, out, mode="hybrid", top=5)
            index.write_search(queries, out, score="cosine", top=0, min_score=0.2)
            index.export(out, format="jsonl")
    return out.getvalue(), {key: info[key] for key in info if key not in ("segments", "bytes")}


def generated_run(folder, count):
    paths = folder / "proteins.fasta", folder / "run.mgf"
    synthetic.write_run(*paths, count)
    return paths
