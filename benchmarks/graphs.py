"""Networks and consensus spectra: `graphs.py [accuracy|massbank|peer|large]...`."""

import csv
import gzip
import itertools
import logging
import sys
from collections import Counter, defaultdict

import mmindex

import harness
from harness import MMINDEX, SHARED, WORK, compare, duration, row, run

GNPS = "data/metabolomics/gnps_fbmn_92036537"


def jaccard_with_gnps() -> float:
    with gzip.open(SHARED / GNPS / "edges.tsv.gz", "rt") as file:
        theirs = {frozenset(line[:2]) for line in list(csv.reader(file, delimiter="\t"))[1:]}
    found = mmindex.network(SHARED / GNPS / "features.mgf.gz", clean=False, tolerance="0.03Da")
    ours = {*map(frozenset, zip(found["id1"], found["id2"]))}
    theirs = {e for e in theirs if len(e) > 1}
    return len(ours & theirs) / len(ours | theirs)


def merged_and_misplaced(name: str, **options: object) -> tuple[float, float]:
    """The share of repeats that were merged, and of spectra in another peptide's group."""
    spectra = list(mmindex.read(SHARED / f"data/peptides/annotated/{name}.mgf.gz"))
    groups = defaultdict(Counter)
    for one, group in zip(spectra, mmindex.consensus(spectra, **options).members["group"]):
        groups[group][one.field("seq").replace("I", "L"), one.charge] += 1
    repeats = len(spectra) - len({ion for own in groups.values() for ion in own})
    misplaced = sum(own.total() - max(own.values()) for own in groups.values())
    return (len(spectra) - sum(map(len, groups.values()))) / repeats, misplaced / len(spectra)


def accuracy() -> None:
    row("Jaccard index with GNPS's edges", f"{jaccard_with_gnps():.3f}", "", "", "0.98")
    for name, target in (("hela_timstof_comet", "70%, 1%"), ("erwinia_tmt_comet", "55%, 1%")):
        row(
            f"`consensus` of {name}: repeats merged, spectra misplaced",
            "{:.0%}, {:.1%}".format(*merged_and_misplaced(name)),
            "",
            "",
            target,
        )


def massbank() -> None:
    from jobs import release

    library, index = harness.unpacked("library/massbank.msp.gz"), WORK / "b.mmi"
    run(release(), "build", library, "-o", index, "--force")
    flags = "--score", "modified-cosine", "--min-score", 0.7, "--min-matches", 6, "--threads", 2
    ours = [MMINDEX, "network", library, *flags, "-o", WORK / "network.graphml"]
    theirs = [release(), "search", index, library, *flags, "--top", 11, "-o", WORK / "pairs.tsv"]
    times = [harness.seconds(lambda one=one: run(*one)) for one in (ours, theirs)]
    compare("`network` of MassBank, two threads", times[0], "`search` of 1.0.0", times[1], "4×")


def peer() -> None:
    """Both get the same peaks in memory. matchms scores on all cores, and mmindex on one."""
    from matchms import calculate_scores
    from matchms.networking import SimilarityNetwork
    from matchms.similarity import FlashSimilarity

    logging.disable()
    spectra = [
        s
        for s in mmindex.read(SHARED / "data/library/massbank.msp.gz")
        if s.precursor_mz and s.polarity == "positive"
    ][::5][:10_000]
    roots = [mmindex.Spectrum(s.mz, s.intensity**0.5, s.precursor_mz).to_matchms() for s in spectra]
    for number, one in enumerate(roots):
        one.set("id", str(number))

    def theirs(some: list) -> tuple[set[frozenset], float, float]:
        """Its edges, and its seconds for the scores and for the graph."""
        score = FlashSimilarity("cosine", "hybrid", 0.02, remove_precursor=False, noise_cutoff=0)
        graph, scores = SimilarityNetwork("id", 10, 10, 0.7, "mutual"), []
        scoring = harness.seconds(
            lambda: scores.append(calculate_scores(some, some, score, is_symmetric=True))
        )
        linking = harness.seconds(lambda: graph.create_network(*scores))
        return {frozenset(map(int, edge)) for edge in graph.graph.edges}, scoring, linking

    def ours() -> set[frozenset]:
        found = mmindex.network(spectra, clean=False, min_matches=1, max_component=0, threads=1)
        return {*map(frozenset, zip(found["node1"].tolist(), found["node2"].tolist()))}

    theirs(roots[:100])
    own, took = ours(), harness.seconds(ours)
    edges, scoring, linking = theirs(roots)
    if (share := len(own & edges) / len(edges)) < 0.95:  # equal scores tie for the tenth place
        sys.exit(f"only {share:.0%} of matchms' edges are ours")
    what = f"`network` of 10,000 spectra: {len(own):,} edges, with {share:.1%} of matchms'"
    compare(what, took, f"matchms, {len(edges):,} edges", scoring + linking, "100×")
    compare("The same", took, "its scores alone", scoring, "")


def large() -> None:
    library, tenth = harness.generated("large.mgf", "grow_library.py"), WORK / "tenth.mmi"
    built = harness.seconds(
        lambda: run(MMINDEX, "build", library, "-o", WORK / "large.mmi", "--force")
    )
    merged = harness.seconds(lambda: run(MMINDEX, "consensus", library, "-o", "/dev/null"))
    row(
        "`consensus` of the large library",
        duration(merged),
        f"`build`: {duration(built)}",
        f"{merged / built:.1f}× as long",
        "at most 5×",
    )
    mmindex.build(itertools.islice(mmindex.read(library), 100_000), tenth, force=True)
    for what, path in (("its first 100,000", tenth), ("all its million", library)):
        took, memory = harness.private_memory(MMINDEX, "network", path, "-o", "/dev/null")
        row(f"`network` of {what}", f"{duration(took)}, {memory:.0f} MB", "", "", "2 GB")


if __name__ == "__main__":
    harness.start()
    harness.header("What", "mmindex", "Peer", "Speed", "Target")
    for job in (accuracy, massbank, peer, large):
        if job.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            job()
