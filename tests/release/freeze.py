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

INDEXES = ("built", "grown", "bare")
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
    for name in INDEXES:
        with open(f"{name}.json", "w") as out:
            print(json.dumps(answers(f"{name}.mmi", list(mmindex.read("queries.mgf")))), file=out)
        for path in (f"{name}.mmi", f"{name}.json"):
            with open(path, "rb") as plain, open(f"{path}.gz", "xb") as packed:
                packed.write(gzip.compress(plain.read(), mtime=0))
            os.remove(path)
    os.remove("library.msp")
    os.remove("more.mgf")


if __name__ == "__main__":
    os.chdir(sys.argv[1])
    freeze()
