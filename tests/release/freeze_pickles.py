"""Has the installed release pickle all that it can: `python freeze_pickles.py`.

It writes pickles/VERSION.tar.xz, with the pickles, the indexes that they name, and what the release
itself read back from them. Run it once for each release, with that release's Python.
"""

import contextlib
import io
import json
import os
import pickle
import tarfile
import tempfile
import warnings
from pathlib import Path

import numpy as np

import mmindex
from mmindex import synthetic

FROZEN = Path(__file__).with_name("pickles")
_TABLES = ("peptides", "proteins", "shifts", "ranked", "counts", "by_query")
_OF_SPECTRA = "mz intensity precursor_mz charge title name source position retention_time metadata"
_OF_HITS = "sid score matched_peaks rank name source position precursor_mz query spectrum pairs"


def pickled(value, folder):
    """Paths within the folder are kept relative to it, so that the pickle works elsewhere."""

    class Pickler(pickle.Pickler):
        def persistent_id(self, one):
            is_inside = isinstance(one, str) and one.startswith(str(folder))
            return os.path.relpath(one, folder) if is_inside else None

    out = io.BytesIO()
    Pickler(out).dump(value)
    return out.getvalue()


def unpickled(data, folder):
    class Unpickler(pickle.Unpickler):
        def persistent_load(self, name):
            return str(Path(folder, name))

    return Unpickler(io.BytesIO(data)).load()


def _attributes(value, names):
    return {name: content(getattr(value, name)) for name in names if hasattr(value, name)}


def _written(result):
    """The columns of its table, or else the lines of its file."""
    out = io.BytesIO()
    result.write(out)
    lines = out.getvalue().decode().splitlines()
    if type(result).__name__ == "Consensus":
        return lines
    return {column[0]: list(column[1:]) for column in zip(*(line.split("\t") for line in lines))}


def content(value):
    """What a program can read from a value, as JSON holds it."""
    kind = type(value).__name__
    if isinstance(value, np.ndarray | np.generic):
        return content(value.tolist())
    if isinstance(value, float):
        return f"{value:.6g}"
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, Exception):
        return {"class": kind, "text": str(value)}
    if kind == "Spectrum":
        return _attributes(value, _OF_SPECTRA.split())
    if kind == "Hit":
        return _attributes(value, _OF_HITS.split())
    if kind == "Candidates":
        return _attributes(value, ("sids", "offsets", "mz", "intensity"))
    if kind == "Proteins":
        return {name: value.sequence(at) for at, name in enumerate(value.accessions)}
    if kind == "Index":
        return {"spectra": len(value), "hits": content(value.search(value[1], top=2))}
    if hasattr(value, "write"):
        parts = {"class": kind, "written": _written(value), "rows": content(list(value)[:3])}
        for name in _TABLES:
            if hasattr(value, name):
                method = getattr(value, name)
                with contextlib.suppress(mmindex.UsageError):  # an old result may lack the data
                    parts[name] = content(method() if callable(method) else method)
        if hasattr(value, "summary"):
            parts["summary"] = value.summary()[0]
        return parts | _attributes(value, ("columns", "nodes", "total"))
    if hasattr(value, "_fields"):
        return _attributes(value, value._fields)
    if hasattr(value, "items"):
        return {str(key): content(one) for key, one in value.items()}
    if hasattr(value, "__iter__"):
        return [content(one) for one in value]
    return _attributes(value, [name for name in vars(value) if not name.startswith("_")])


def _makers():
    """By name, a function that makes each value from files in the current folder."""
    synthetic.write_library("library.msp", "spectra.mgf", 12)
    synthetic.write_run("proteins.fasta", "run.mgf", 12)
    fasta, run, queries = "proteins.fasta", "run.mgf", "spectra.mgf"
    Path(fasta).write_text("".join(Path(fasta).read_text().splitlines(True)[:8]))
    built = mmindex.build(["library.msp"], "library.mmi")
    index, spectra = mmindex.open("library.mmi"), list(mmindex.read(queries))
    makers = {
        "build": lambda: built,
        "index": lambda: index,
        "info": index.info,
        "spectra": lambda: [*spectra, index[0], mmindex.Spectrum([100, 200], [1, 2], 300, 2)],
        "search": lambda: index.search(spectra[0]),
        "search_many": lambda: list(index.search_many(spectra, mode="hybrid", top=2)),
        "candidates": lambda: index.query(spectra[0]),
        "proteins": lambda: mmindex.read_fasta(fasta),
        "identify": lambda: mmindex.identify(fasta, run),
        "identify_kept": lambda: mmindex.identify(fasta, run, top=2, keep_spectra=True),
        "matches": lambda: list(mmindex.identify(fasta, run))[:3],
        "denovo": lambda: mmindex.denovo(run, fasta=fasta),
        "denovo_kept": lambda: mmindex.denovo(run, top=1, keep_spectra=True),
        "denovo_ambiguity": lambda: mmindex.denovo(run, "ambiguity", 1),
        "compose": lambda: mmindex.compose(300.15),
        "submass": lambda: mmindex.submass(fasta, [500.25, 800.4], tolerance="0.05Da"),
        "errors": lambda: [
            getattr(mmindex, name)("the cause")
            for name in mmindex.__all__
            if name.endswith(("Error", "Warning"))
        ],
    }
    if mmindex.__version__ == "1.0.0":
        return makers
    synthetic.write_samples(Path("runs"), synthetic.compounds(12, np.random.default_rng(0)))
    Path("samples.tsv").write_text("filename\tkind\nleaf.mgf\tup\nroot.mgf\tlow\nsoil.mgf\tlow\n")
    mmindex.build(["runs"], "runs.mmi")
    runs, table = mmindex.open("runs.mmi"), {"metadata": "samples.tsv"}
    peak = float(index[1].mz[3])
    makers |= {
        "hits": lambda: index.search_table(queries, mode="hybrid", top=2, fields=["NAME"]),
        "hits_per_source": lambda: runs.search_table(queries, per="source"),
        "hits_metadata": lambda: runs.search_table(queries, top=2, **table),
        "hits_per_column": lambda: runs.search_table(queries, per="kind", **table),
        "annotate": lambda: index.annotate(queries, top=2),
        "annotate_analogues": lambda: index.annotate(queries, analogs=True),
        "find": lambda: index.find(fragments=[peak]),
        "find_with_fields": lambda: runs.find(fragments=[peak], fields=["TITLE"]),
        "network": lambda: mmindex.network("runs.mmi"),
        "network_of_files": lambda: mmindex.network("runs", consensus=True, per="kind", **table),
        "consensus": lambda: mmindex.consensus("runs.mmi"),
        "remove": lambda: mmindex.remove("runs.mmi", sids=[1], dry_run=True),
        "identify_open": lambda: mmindex.identify(fasta, run, open=True, fragment_bin=0.02),
        "protein_groups": lambda: mmindex.identify(fasta, run).proteins(),
    }
    if mmindex.__version__ == "1.1.0":
        return makers
    found = mmindex.identify(fasta, run, keep_spectra=True)
    found.write_library("peptides.msp", fdr=1)
    mmindex.build(["peptides.msp"], "peptides.mmi")
    mmindex.build([run], "digest.mmi")
    peptide = {"peptide": [found[0].peptide]}
    return makers | {
        "find_per_source": lambda: runs.find(filter="precursor_mz>0", per="source"),
        "compounds_in_samples": lambda: index.annotate("runs.mmi", per="kind", **table),
        "library_checks": lambda: mmindex.verify("library.mmi", chemistry=True),
        "identify_library": lambda: mmindex.identify("peptides.mmi", run),
        "sightings": lambda: mmindex.identify(fasta, "digest.mmi", **peptide),
        "sightings_per_source": lambda: mmindex.identify(
            fasta, "digest.mmi", per="source", **peptide
        ),
    }


def _freeze(folder):
    """The files of the archive, by name."""
    members, expected = {}, {}
    for name, make in _makers().items():
        value = make()
        try:
            data = pickled(value, folder)
            copy = unpickled(data, folder)
        except Exception as error:
            print(f"{name}: this release cannot pickle it: {error}")
            continue
        members[f"{name}.pickle"], expected[name] = data, content(copy)
    members["expected.json"] = json.dumps(expected).encode()
    members |= {path.name: path.read_bytes() for path in folder.glob("*.mmi")}
    for name, data in members.items():
        assert bytes(folder) not in data, f"{name} holds a path of this machine"
    return members


def main():
    warnings.simplefilter("ignore")
    FROZEN.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        tempfile.tempdir = os.environ["TMPDIR"] = folder
        members = _freeze(Path(folder))
    with tarfile.open(FROZEN / f"{mmindex.__version__}.tar.xz", "w:xz") as archive:
        for name, data in members.items():
            member = tarfile.TarInfo(name)
            member.size = len(data)
            archive.addfile(member, io.BytesIO(data))


if __name__ == "__main__":
    main()
