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
import comet
import harness
from harness import MMINDEX, SHARED, WORK, compare, row, run

ANNOTATED = SHARED / "data/peptides/annotated"
SAMPLE = 30  # spectra for Lutefisk


def recall() -> None:
    harness.header("Spectra", "Residues", "Peptides", "Target")
    for name, target in (("casanovo_mouse_hcd", "0.72 / 0.40"), ("massivekb_hcd", "0.62 / 0.22")):
        spectra, table = ANNOTATED / f"{name}.mgf", WORK / "denovo.tsv"
        mmindex.denovo(spectra).write(table)
        row(f"{name}, which the weights were fitted to", *scored(spectra, table), target)


def measured_settings() -> None:
    harness.header("Spectra", "Settings", "Residues", "Peptides", "Confident")
    for name in ("erwinia_tmt_comet", "hela_timstof_comet"):
        spectra, table = comet.unpacked(f"annotated/{name}.mgf.gz"), WORK / "denovo.tsv"
        for auto in (False, True):
            found = mmindex.denovo(spectra, top=1, auto=auto)
            found.write(table)
            sure = sum(answer.confidence >= 0.8 for answer in found.best)
            row(name, found.runs[0].flags or "--no-auto", *scored(spectra, table), f"{sure:,}")


def lookup() -> None:
    """The yeast proteins are there to be found by mistake."""
    fasta = comet.unpacked("annotated/casanovo_mouse.fasta", "proteome/yeast_uniprot.fasta.gz")
    spectra = list(mmindex.read(ANNOTATED / "casanovo_mouse_hcd.mgf"))
    known = [re.sub(r"\[.*?\]", "", one.field("seq")).replace("I", "L") for one in spectra]
    fitting = [a for a in mmindex.denovo(spectra, top=1, fasta=fasta) if a.database_peptides]
    right = sum(
        known[a.spectrum] in a.database_peptides.replace("I", "L").split(";") for a in fitting
    )
    print(f"\n--fasta: {len(fitting)} mouse spectra fit a peptide, {right} of them the known one")


def scored(spectra: Path, table: Path) -> tuple[str, str]:
    """The recall of residues and of peptides."""
    words = run(sys.executable, SHARED / "tools/score_denovo.py", spectra, table).split()
    return words[3], words[5]


def lutefisk(spectra: list[mmindex.Spectrum], table: Path) -> float:
    """Write its best answers, with its Q-TOF settings at 0.1 Da. Returns a spectrum's seconds."""
    folder = WORK / "lutefisk"
    shutil.copytree("/usr/share/lutefisk", folder, dirs_exist_ok=True)
    settings = Path("/usr/share/doc/lutefisk/examples/Lutefisk.qtof_params").read_text("latin-1")
    settings = re.sub(r"((?:Peptide|Fragment) Error \(u\):\s*)\S+", r"\g<1>0.1", settings)
    settings = re.sub(r"(Score threshold:\s*)\S+", r"\g<1>0.01", settings)  # so that it answers
    (folder / "Lutefisk.params").write_text(settings, "latin-1")
    times, lines, result = [], ["query\trank\tpeptide"], folder / "one.lut"
    for number, one in enumerate(spectra):
        head = f"{(one.precursor_mz - PROTON) * one.charge + PROTON:.4f} {one.charge}\n"
        heights = one.intensity / one.intensity.max() * 10_000
        peaks = "".join(f"{mz:.4f} {height:.1f}\n" for mz, height in zip(one.mz, heights))
        result.unlink(missing_ok=True)
        (folder / "one.dta").write_text(head + peaks)
        times.append(harness.seconds(lambda: run("lutefisk", "-q", "one.dta", cwd=folder)))
        text = result.read_text("latin-1") if result.exists() else ""
        if best := re.search(r"(?m)^(\S+) +1 +\d\.\d{3} ", text):
            pieces = re.findall(r"\[([\d.]+)\]|([A-Za-z])", best[1])
            spelt = {"C": "C[+57.0215]", "m": "M[+15.9949]"}
            peptide = "".join(f"X[+{gap}]" if gap else spelt.get(r, r) for gap, r in pieces)
            lines.append(f"{number}\t1\t{peptide}")
    table.write_text("\n".join(lines))
    return statistics.mean(times)


def beside_lutefisk() -> None:
    """On doubly charged TOF spectra, which suit Lutefisk.

    `--no-auto` keeps mmindex from choosing the timsTOF model, which was fitted to these spectra.
    """
    text = harness.unpacked("peptides/annotated/hela_timstof_comet.mgf.gz").read_text()
    blocks = [block for block in text.split("BEGIN IONS") if "CHARGE=2+" in block]
    path, tables = WORK / "sample.mgf", (WORK / "denovo.tsv", WORK / "lutefisk.tsv")
    path.write_text("BEGIN IONS".join(["", *blocks[:: len(blocks) // SAMPLE][:SAMPLE]]))
    command = MMINDEX, "denovo", path, "--no-auto", "--threads", 1, "-o", tables[0]
    (ours,) = harness.alternating([command], 3)
    theirs = lutefisk(list(mmindex.read(path)), tables[1])
    recalls = ["{} of residues and {} of peptides".format(*scored(path, t)) for t in tables]
    label = f"A timsTOF spectrum, of {SAMPLE} in one process: {recalls[0]}"
    compare(label, ours / SAMPLE, f"Lutefisk, one process a spectrum, {recalls[1]}", theirs, "")


def main() -> None:
    harness.start()
    recall()
    measured_settings()
    lookup()
    harness.header("What", "mmindex", "Peer", "Speed", "Target")
    if shutil.which("lutefisk"):
        beside_lutefisk()
    else:
        print("skipped the ion method: Debian's lutefisk is not installed")

    settings = settings_of("ambiguity")
    residues = alphabet.residues(settings.fixed_mods, settings.variable_mods)
    timed = "import time; t = time.perf_counter(); import numpy; print(time.perf_counter() - t)"
    theirs = statistics.median(float(run(sys.executable, "-c", timed)) for _ in range(9))
    (ours,) = harness.medians([lambda: CompositionIndex(residues)], 9)
    compare("The index for R = 100, M = 1,000", ours, "importing numpy", theirs, "1×")

    sequencer, program = AmbiguitySequencer(settings), best_first.compiled(WORK)
    runs = []
    for one in mmindex.read(ANNOTATED / "massivekb_hcd.mgf"):
        scan = one, one.charge, (one.precursor_mz - PROTON) * one.charge
        nodes = sequencer.nodes(one, scan[2] - WATER)
        if len(nodes) <= settings.peaks or len(runs) == 10:
            continue
        theirs, steps, values = best_first.search(program, sequencer.costs(nodes), 10**6)
        if steps == 10**6:  # with few ladders, it ends sooner
            (ours,) = harness.medians([lambda scan=scan: sequencer.read(*scan)], 9)
            runs.append((ours, theirs, values[0] <= sequencer.read(*scan)[0].order * (1 + 1e-9)))
    ours, theirs, optimal = map(statistics.mean, zip(*runs))
    peer = f"a million best-first steps, which reach the optimum in {optimal:.0%}"
    compare("The least ambiguous ladders of 70 peaks", ours, peer, theirs, "100×")


if __name__ == "__main__":
    main()
