"""Networks and consensus spectra: `graphs.py [accuracy|massbank|peer|large|repeats|files]...`."""

import itertools
import logging
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

import mmindex

import harness
from harness import MMINDEX, SHARED, WORK, compare, duration, row, run

sys.path.append(str(harness.ROOT / "tests"))
from network_accuracy import jaccard_with_gnps, merged_and_misplaced


def accuracy() -> None:
    row("Jaccard index with GNPS's edges", f"{jaccard_with_gnps(SHARED):.3f}", "", "", "0.98")
    for name, target in (("hela_timstof_comet", "70%, 1%"), ("erwinia_tmt_comet", "55%, 1%")):
        row(
            f"`consensus` of {name}: repeats merged, spectra misplaced",
            "{:.0%}, {:.1%}".format(*merged_and_misplaced(SHARED, name)),
            "",
            "",
            target,
        )


def massbank() -> None:
    old = harness.release("1.0.0")
    library, index = harness.unpacked("library/massbank.msp.gz"), WORK / "b.mmi"
    run(old, "build", library, "-o", index, "--force")
    flags = "--score", "modified-cosine", "--min-score", 0.7, "--min-matches", 6, "--threads", 2
    ours = [MMINDEX, "network", library, *flags, "-o", WORK / "network.graphml"]
    theirs = [old, "search", index, library, *flags, "--top", 11, "-o", WORK / "pairs.tsv"]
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


def noisy_repeats(path: Path, ions: int, count: int) -> None:
    """Ions of one precursor. A copy lacks a third of its ion's peaks, and has 10 of noise."""
    random = np.random.default_rng(ions)
    models, heights = random.uniform(60, 420, (ions, 20)), random.uniform(100, 1000, (ions, 20))
    with path.open("w") as out:
        for ion in random.integers(ions, size=count):
            is_seen = random.random(20) < 2 / 3
            mz = np.append(random.normal(models[ion], 0.003)[is_seen], random.uniform(60, 420, 10))
            own = np.append(heights[ion][is_seen], [150] * 10) * random.lognormal(0, 0.5, len(mz))
            peaks = "".join(f"{at:.4f} {height:.1f}\n" for at, height in sorted(zip(mz, own)))
            precursor = random.normal(445.12, 0.001)
            out.write(f"BEGIN IONS\nPEPMASS={precursor:.4f}\nCHARGE=1+\n{peaks}END IONS\n")


def repeats() -> None:
    """The spectra of background ions."""
    copies, out = harness.generated("repeats.mgf", "make_repeats.py", 100_000), WORK / "merged.mgf"
    inputs = {"100,000 near copies": copies}
    for ions in (5, 100):
        inputs[f"100,000 noisy copies of {ions} ions"] = path = WORK / f"ions{ions}.mgf"
        if not path.exists():
            noisy_repeats(path, ions, 100_000)
    for what, path in inputs.items():
        took, memory = harness.private_memory(MMINDEX, "consensus", path, "-o", out)
        sizes = [int(one.field("members")) for one in mmindex.read(out)]
        large = [size for size in sizes if size > 500]
        figures = f"{duration(took)}, {memory:.0f} MB; {sum(large):,} in {len(large)} large groups"
        row(f"`consensus` of {what}", figures, "", "", "1 min, 1 GB")
    took, memory = harness.private_memory(MMINDEX, "network", copies, "--consensus")
    what = "`network --consensus` of 100,000 near copies"
    row(what, f"{duration(took)}, {memory:.0f} MB", "", "", "1 min, 1 GB")
    begin = time.perf_counter()
    done = subprocess.run([MMINDEX, "network", copies], capture_output=True, text=True)
    if "--consensus" not in done.stderr:
        sys.exit(f"`network` did not refuse the copies: {done.stderr}")
    row("`network` of them, until it refuses", duration(time.perf_counter() - begin), "", "", "")
    equal = WORK / "equal.mgf"
    equal.write_text((copies.read_text().partition("END IONS\n")[0] + "END IONS\n") * 8000)
    took, memory = harness.private_memory(MMINDEX, "network", equal)
    row("`network` of 8,000 equal spectra", f"{duration(took)}, {memory:.0f} MB", "", "", "")


def small_files(count: int) -> Path:
    """A folder of files that have 10 spectra of the large library each."""
    folder = WORK / f"files{count}"
    if not folder.exists():
        folder.mkdir()
        with harness.generated("large.mgf", "grow_library.py").open() as lines:
            for number in range(count):
                records = ("".join(iter(lines.readline, "END IONS\n")) for _ in range(10))
                (folder / f"{number}.mgf").write_text("END IONS\n".join([*records, ""]))
    return folder


def files() -> None:
    graph, page = WORK / "network.graphml", WORK / "network.html"
    for count in (1000, 10_000):
        command = MMINDEX, "network", small_files(count), "--consensus", "-o", graph
        took, memory = harness.private_memory(*command, "--report", page)
        sizes = (
            f"GraphML {graph.stat().st_size / 1e6:.1f} MB, page {page.stat().st_size / 1e6:.1f} MB"
        )
        what = f"`network --consensus` of {count:,} files of 10 spectra"
        row(what, f"{duration(took)}, {memory:.0f} MB; {sizes}", "", "", "")
        took, memory = harness.private_memory(*command, "--nodes", "/dev/null")
        row(
            "The same, with `--nodes` and no page", f"{duration(took)}, {memory:.0f} MB", "", "", ""
        )


if __name__ == "__main__":
    harness.start()
    harness.header("What", "mmindex", "Peer", "Speed", "Target")
    for job in (accuracy, massbank, peer, large, repeats, files):
        if job.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            job()
