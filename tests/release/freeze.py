"""What the frozen indexes answer. Run as a script, it freezes a new format into an empty folder."""

import gzip
import io
import json
import os
import sys

import numpy as np

import mmindex
from mmindex import synthetic
from mmindex.formats import writers
from mmindex.index import layout
from mmindex.peptides.identify.peptide_index import PeptideIndex
from mmindex.spectra.batch import batches_of

INDEXES = ("built", "grown", "bare")
SINCE_FORMAT_2 = ("lean", "filtered", "removed", "erased")
SINCE_FORMAT_3 = ("weighted",)
SEARCHES = [
    *(
        {"score": s, "mode": m}
        for s in ("entropy", "cosine")
        for m in ("open", "neutral-loss", "hybrid")
    ),
    {"mode": "identity", "precursor_tolerance": "20Da"},
    {"tolerance": "20ppm", "polarity": "negative"},
]


def answers(path, queries):
    with mmindex.open(path) as index:
        info, exported = index.info(), io.BytesIO()
        searches = [{"score": "shared-peaks"}, *(SEARCHES if info["searchable"] else [])]
        if info["searchable"]:
            index.export(exported, format="jsonl")
        return {
            "info": info,
            "spectra": [*map(json.loads, exported.getvalue().splitlines())],
            "candidates": [index.query(one).to_list() for one in queries],
            "hits": [
                [
                    [h.sid, h.score, h.matched_peaks]
                    for one in queries
                    for h in index.search(one, **options)
                ]
                for options in searches
            ],
        }


def peptide_answers(path, run):
    found = mmindex.identify(path, run, open=True, rescore=False)
    return {
        "info": PeptideIndex(str(path)).info(),
        "matches": [[m.peptide, m.proteins, m.shift_site, m.mass_shift, m.xcorr] for m in found],
    }


def keep(name, ending, answers):
    with open(f"{name}.json", "w") as out:
        print(json.dumps(answers), file=out)
    for path in (f"{name}.{ending}", f"{name}.json"):
        with open(path, "rb") as plain, open(f"{path}.gz", "xb") as packed:
            packed.write(gzip.compress(plain.read(), mtime=0))
        os.remove(path)


def freeze_peptides():
    """Every other spectrum has a precursor that its peptide does not explain."""
    synthetic.write_run("all.fasta", "all.mgf", 300)
    proteins = mmindex.read_fasta("all.fasta")
    some = mmindex.Proteins(
        (proteins.accessions[n], proteins.sequence(n).encode()) for n in range(4)
    )
    found = mmindex.identify(some, spectra := list(mmindex.read("all.mgf")), fragment_bin=0.02)
    best = [spectra[m.spectrum] for m in sorted(found, key=lambda m: m.e_value)[:6]]
    with open("run.mgf", "wb") as out:
        moved = (
            mmindex.Spectrum(s.mz, s.intensity, s.precursor_mz + 21 * (n % 2), s.charge)
            for n, s in enumerate(best)
        )
        out.write(writers.as_text(next(batches_of(moved)), "mgf"))
    mods = ["Oxidation", "Acetyl@protein-N-term"]
    mmindex.digest(some, "peptides.mmp", variable_mods=mods, missed_cleavages=1)
    keep("peptides", "mmp", peptide_answers("peptides.mmp", "run.mgf"))
    os.remove("all.fasta")
    os.remove("all.mgf")


def freeze():
    synthetic.write_library("library.msp", "queries.mgf", 40)
    with open("more.mgf", "wb") as out:
        out.write(writers.as_text(synthetic.compounds(20, np.random.default_rng(1)), "mgf"))
    facts = {
        "title": 'β-χ\t"1"',
        "retention_time": 61.5,
        "ms_level": 3,
        "metadata": {"SMILES": "CC=O"},
    }
    first = next(mmindex.read("queries.mgf"))
    odd = [
        mmindex.Spectrum(
            first.mz, first.intensity, first.precursor_mz, -1, polarity="negative", **facts
        ),
        mmindex.Spectrum([100.05, 2500], [0, 5], 900.5, [2, 3]),
        mmindex.Spectrum([], []),
    ]
    layout.BLOCK_SPECTRA = 32
    mmindex.build(["library.msp", *odd], "built.mmi")
    mmindex.build("library.msp", "grown.mmi", precursor_margin=None, bucket_width=10, buckets=900)
    mmindex.add("grown.mmi", "more.mgf")
    mmindex.add("grown.mmi", odd)
    mmindex.build(["library.msp", *odd], "bare.mmi", reconstruct_only=True)
    mmindex.build(["library.msp", *odd], "lean.mmi", lean=True, top_peaks=8)
    filters = {"intensity_power": 0.5, "precursor_window": 17, "window_peaks": 6}
    mmindex.build(["library.msp", *odd], "filtered.mmi", **filters)
    mmindex.build(["library.msp", *odd], "weighted.mmi", mz_power=1.3, intensity_power=0.5)
    for name in ("removed.mmi", "erased.mmi"):
        mmindex.build("library.msp", name)
        for one in ("more.mgf", *odd, first):  # so many commits link their tables
            mmindex.add(name, one)
        mmindex.remove(name, sids=[0, 31, 32], sources="more.mgf")
    mmindex.compact("erased.mmi")
    for name in (*INDEXES, *SINCE_FORMAT_2, *SINCE_FORMAT_3):
        keep(name, "mmi", answers(f"{name}.mmi", list(mmindex.read("queries.mgf"))))
    os.remove("library.msp")
    os.remove("more.mgf")
    os.remove("queries.mgf")  # those of format1 are the same


if __name__ == "__main__":
    os.chdir(sys.argv[1])
    freeze()
    freeze_peptides()
