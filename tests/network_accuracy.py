"""The accuracy of networks and consensus spectra on the real data.

The tests and benchmarks/graphs.py both use it. `shared` is the folder of those data.
"""

import csv
import gzip
from collections import Counter, defaultdict
from pathlib import Path

import mmindex

GNPS = "data/metabolomics/gnps_fbmn_92036537"


def jaccard_with_gnps(shared: Path) -> float:
    with gzip.open(shared / GNPS / "edges.tsv.gz", "rt") as file:
        theirs = {frozenset(line[:2]) for line in list(csv.reader(file, delimiter="\t"))[1:]}
    found = mmindex.network(shared / GNPS / "features.mgf.gz", clean=False, tolerance="0.03Da")
    ours = {*map(frozenset, zip(found["id1"], found["id2"]))}
    theirs = {e for e in theirs if len(e) > 1}
    return len(ours & theirs) / len(ours | theirs)


def merged_and_misplaced(shared: Path, name: str, **options: object) -> tuple[float, float]:
    """The share of repeats that were merged, and of spectra in another peptide's group."""
    spectra = list(mmindex.read(shared / f"data/peptides/annotated/{name}.mgf.gz"))
    groups = defaultdict(Counter)
    for one, group in zip(spectra, mmindex.consensus(spectra, **options).members["group"]):
        groups[group][one.field("seq").replace("I", "L"), one.charge] += 1
    repeats = len(spectra) - len({ion for own in groups.values() for ion in own})
    misplaced = sum(own.total() - max(own.values()) for own in groups.values())
    return (len(spectra) - sum(map(len, groups.values()))) / repeats, misplaced / len(spectra)
