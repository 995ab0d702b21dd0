"""De novo sequencing beside Lutefisk, and the thesis's method beside its own search."""

import re
import shutil
import statistics
import sys
from pathlib import Path

import mmindex
from mmindex.peptides.chemistry import PROTON, WATER
from mmindex.peptides.denovo import alphabet
from mmindex.peptides.denovo.ambiguity import AmbiguitySequencer
from mmindex.peptides.denovo.compositions import CompositionIndex
from mmindex.peptides.denovo.settings import settings_of

import best_first
import harness
from harness import SHARED, WORK, compare, row, run

ANNOTATED = SHARED / "data/peptides/annotated"
SAMPLE = 4  # Lutefisk is given every fourth spectrum


def recall() -> None:
    harness.header("Spectra", "Residues", "Peptides", "Target")
    for name, target in (("casanovo_mouse_hcd", "0.72 / 0.40"), ("massivekb_hcd", "0.62 / 0.22")):
        spectra, table = ANNOTATED / f"{name}.mgf", WORK / "denovo.tsv"
        mmindex.denovo(spectra).write(table)
        scores = run(sys.executable, SHARED / "tools/score_denovo.py", spectra, table).split()
        row(f"{name}, which the weights were fitted to", scores[3], scores[5], target)


def lutefisk_seconds(spectra: list[mmindex.Spectrum]) -> float:
    """For each spectrum, with its Q-TOF settings at 0.1 Da."""
    folder = WORK / "lutefisk"
    shutil.copytree("/usr/share/lutefisk", folder, dirs_exist_ok=True)
    settings = Path("/usr/share/doc/lutefisk/examples/Lutefisk.qtof_params").read_text("latin-1")
    settings = re.sub(r"((?:Peptide|Fragment) Error \(u\):\s*)\S+", r"\g<1>0.1", settings)
    (folder / "Lutefisk.params").write_text(settings, "latin-1")
    times = []
    for one in spectra:
        head = f"{(one.precursor_mz - PROTON) * one.charge + PROTON:.4f} {one.charge}\n"
        heights = one.intensity / one.intensity.max() * 10_000
        peaks = "".join(f"{mz:.4f} {height:.1f}\n" for mz, height in zip(one.mz, heights))
        (folder / "one.dta").write_text(head + peaks)
        times.append(harness.seconds(lambda: run("lutefisk", "-q", "one.dta", cwd=folder)))
    return statistics.mean(times)


def main() -> None:
    harness.start()
    recall()
    harness.header("What", "mmindex", "Peer", "Speed", "Target")
    spectra = list(mmindex.read(ANNOTATED / "casanovo_mouse_hcd.mgf"))[::SAMPLE]
    if shutil.which("lutefisk"):
        (ours,) = harness.medians([lambda: mmindex.denovo(spectra * 10, threads=1)], 3)
        theirs = lutefisk_seconds(spectra)
        compare(
            "A mouse spectrum, one thread", ours / 10 / len(spectra), "Lutefisk", theirs, "300×"
        )
    else:
        print("skipped the ion method: Debian's lutefisk is not installed")

    settings = settings_of("ambiguity")
    residues = alphabet.residues(settings.fixed, settings.variable)
    timed = "import time; t = time.perf_counter(); import numpy; print(time.perf_counter() - t)"
    theirs = statistics.median(float(run(sys.executable, "-c", timed)) for _ in range(9))
    (ours,) = harness.medians([lambda: CompositionIndex(residues)], 9)
    compare("The index for R = 100, M = 1,000", ours, "importing numpy", theirs, "1×")

    sequencer, program = AmbiguitySequencer(settings), best_first.compiled(WORK)
    ours, theirs, optimal = 0.0, 0.0, 0
    full = [one for one in spectra if len(one) >= settings.peaks]
    for one in full:
        scan = one, one.charge, (one.precursor_mz - PROTON) * one.charge
        costs = sequencer.costs(sequencer.nodes(one, scan[2] - WATER))
        seconds, _, values = best_first.search(program, costs, 10**6)
        ours += harness.medians([lambda scan=scan: sequencer.read(*scan)], 9)[0] / len(full)
        theirs += seconds / len(full)
        optimal += values[0] <= sequencer.read(*scan)[0].order * (1 + 1e-9)
    peer = f"a million best-first steps, optimal for {optimal} of {len(full)}"
    compare("The least ambiguous ladders of 70 peaks", ours, peer, theirs, "100×")


if __name__ == "__main__":
    main()
