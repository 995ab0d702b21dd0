"""How often `annotate` names a GC-EI spectrum right at the first try.

    python benchmarks/gc_ei.py --library massbank_ei.msp --other binbase.msp

A replicate is a library spectrum whose compound has another one. It is named by the rest of the
library. A spectrum of `--other` counts if the library has its compound. The first block of the
InChIKey tells compounds apart.
"""

import argparse
import tempfile
import warnings
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import mmindex
from mmindex import Spectrum


def compound(spectrum: Spectrum) -> str:
    return (spectrum.field("inchikey") or "")[:14]


def report(label: str, right: int, total: int) -> None:
    print(f"{label}: {right:,} of {total:,} right first ({right / total:.1%})")


def replicates(library: Sequence[Spectrum], folder: Path) -> None:
    """The weighted cosine comes from `search`, which can leave out a query's own entry."""
    from mmindex.annotation.ei.cosine import NOMINAL, cleaning_at

    keys = [*map(compound, library)]
    sizes = Counter(keys)
    asked = [sid for sid, key in enumerate(keys) if key and sizes[key] > 1]
    for score, steps in (("cosine", cleaning_at(NOMINAL).described()), ("entropy", {})):
        mmindex.build(library, folder / f"{score}.mmi", **steps)
        with mmindex.open(folder / f"{score}.mmi") as index:
            queries = (library[sid] for sid in asked)
            every = index.search_many(queries, score=score, top=2, tolerance=NOMINAL)
            firsts = [
                [hit.sid for hit in hits if hit.sid != sid] for sid, hits in zip(asked, every)
            ]
        right = sum(keys[sid] == keys[own[0]] for sid, own in zip(asked, firsts) if own)
        report(f"Replicates, {score}", right, len(asked))


def other_lab(library: Sequence[Spectrum], spectra: Sequence[Spectrum], folder: Path) -> None:
    known = {*map(compound, library)} - {""}
    queries = [one for one in spectra if compound(one) in known]
    mmindex.build(library, folder / "library.mmi")
    with mmindex.open(folder / "library.mmi") as index:
        named = [(key or "")[:14] for key in index.annotate(queries)["inchikey"]]
        every = index.search_many(queries, top=1, tolerance="0.5Da")
        by_entropy = [compound(library[hits[0].sid]) if hits else "" for hits in every]
    for label, keys in (("annotate", named), ("entropy", by_entropy)):
        right = sum(compound(query) == key for query, key in zip(queries, keys, strict=True))
        report(f"Other lab, {label}", right, len(queries))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--library", nargs="+", required=True)
    parser.add_argument("--other", required=True)
    given = parser.parse_args()
    warnings.simplefilter("ignore", mmindex.DataWarning)
    library = [one for path in given.library for one in mmindex.read(path)]
    with tempfile.TemporaryDirectory() as folder:
        replicates(library, Path(folder))
        other_lab(library, [*mmindex.read(given.other)], Path(folder))


if __name__ == "__main__":
    main()
