"""Database search beside Comet and Sage: what is found, how soon, and the cost of fine bins."""

import re
import shlex
import statistics
import sys
from pathlib import Path

import numpy as np

import mmindex
from mmindex.peptides.identify import sequest
from mmindex.peptides.identify.confidence import q_values
from mmindex.peptides.identify.database import Database
from mmindex.peptides.identify.engine import search_batch
from mmindex.peptides.identify.settings import settings_of
from mmindex.peptides.peptide import unmodified

import comet
import harness
import sage
import xcorr
from harness import MMINDEX, WORK, compare, duration, row, run

THREE_DALTONS = {"peptide_mass_tolerance": 3, "peptide_mass_units": 0}
FINE = {"fragment_bin_tol": 0.02, "fragment_bin_offset": 0, "theoretical_fragment_ions": 0}


def bare(peptide: str) -> str:
    return re.sub(r"\[.*?\]|-", "", peptide).replace("I", "L")


def comet_hits(fasta: Path, spectra: Path, **changes: object) -> tuple[dict, dict]:
    """Comet's best targets by scan, and those of them at q ≤ 0.05."""
    run(*comet.command(fasta, spectra, **changes))
    hits = comet.best_hits()
    is_decoy = np.array([all("DECOY" in p for p in h["protein"].split(",")) for h in hits.values()])
    q = q_values(np.array([float(h["e-value"]) for h in hits.values()]), is_decoy)
    return tuple(
        {k: hits[k] for k, kept in zip(hits, ok) if kept}
        for ok in (~is_decoy, ~is_decoy & (q <= 0.05))
    )


def possible(hits: list) -> int:
    """Of some hits' proteins: how many name one that can be in the BSA samples."""
    return sum(any("SORC5" not in p and "DECOY" not in p for p in names) for names in hits)


def accuracy(bsa: Path, yeast: Path, demo: Path) -> None:
    harness.header("What", "mmindex", "Comet", "Target")
    for name in ("BSA1", "BSA2"):
        spectra = comet.unpacked(f"runs/bsa/{name}.mzML.gz")
        found = mmindex.identify(bsa, spectra, auto=False)
        ours = [
            [m.accessions for m in some if not m.is_decoy] for some in (found, found.accepted(0.05))
        ]
        theirs = [
            [h["protein"].split(",") for h in some.values()] for some in comet_hits(bsa, spectra)
        ]
        row(
            f"{name}: best hit among the 119 proteins",
            possible(ours[0]),
            possible(theirs[0]),
            "Comet's total",
        )
        cells = (f"{len(hits)} ({len(hits) - possible(hits)})" for hits in (ours[1], theirs[1]))
        row(f"{name}: accepted at q ≤ 0.05 (from SORC5)", *cells, "")
    found = mmindex.identify(yeast, demo, precursor_tolerance="3Da", auto=False)
    _, accepted = comet_hits(yeast, demo, **THREE_DALTONS)
    row("demo.ms2: accepted at q ≤ 0.05", len(found.accepted(0.05)), len(accepted), 73)
    by_scan = {int(m.title[5:]): bare(m.peptide) for m in found}
    same = sum(by_scan.get(scan) == bare(hit["plain_peptide"]) for scan, hit in accepted.items())
    row(
        "demo.ms2: Comet's accepted peptides that are our best hit",
        f"{same / len(accepted):.0%}",
        "",
        "95%",
    )

    fasta = comet.unpacked("annotated/casanovo_mouse.fasta", "proteome/yeast_uniprot.fasta.gz")
    mouse = comet.unpacked("annotated/casanovo_mouse_hcd.mgf")
    known = [bare(spectrum.field("seq")) for spectrum in mmindex.read(mouse)]
    mouse.write_text(re.sub(r"(?m)^SCANS=.*\n", "", mouse.read_text()))  # Comet then counts from 1
    ours = sum(
        bare(m.peptide) == known[m.query]
        for m in mmindex.identify(fasta, mouse, fragment_bin=0.02, auto=False)
    )
    theirs = sum(
        bare(h["plain_peptide"]) == known[scan - 1]
        for scan, h in comet_hits(fasta, mouse, **FINE)[0].items()
    )
    row("Mouse HCD, of 128: the known sequence", ours, theirs, "")


def scoring_times(label: str, fasta: Path, spectra: Path, target: str, **options: object) -> None:
    proteins, queries = mmindex.read_fasta(fasta), list(mmindex.read(spectra))
    databases = [
        Database(proteins, settings_of(fragment_bin=width, **options)) for width in (0.005, 1.0005)
    ]
    fine, unit = harness.medians([lambda d=d: search_batch(d, queries, 0, 2) for d in databases], 3)
    row(
        f"{label}: scoring at a bin of 0.005",
        duration(fine),
        f"at 1.0005: {duration(unit)}",
        f"{fine / unit:.2f}× as long",
        target,
    )


def found_settings(label: str, fasta: Path, spectra: Path, fdr: float, target: str) -> None:
    """A search with no flags, beside one that is given the flags which the first prints."""
    found = mmindex.identify(fasta, spectra)
    line = next(one for one in found.summary() if one.startswith("Found the settings"))
    flags = shlex.split(line.rpartition(": ")[2])
    command = [MMINDEX, "identify", "--threads", 2, "-o", WORK / "hits.tsv", fasta, spectra]
    finding, given = harness.alternating([command, [*command, *flags]], 3)
    defaults = mmindex.identify(fasta, spectra, auto=False)
    counts = (len(one.accepted(fdr)) for one in (found, defaults))
    row(f"{label}, at {fdr:.0%}", *counts, duration(finding), duration(given), target)


def with_no_flags(bsa: Path, run1: Path, demo: Path) -> None:
    harness.header("Run", "No flags", "--no-auto", "Time", "With the flags given", "Target")
    human = comet.unpacked("proteome/human_swissprot.fasta.gz")
    hela = comet.unpacked("runs/hela_timstof/hela_timstof.mgf.gz")
    found_settings("hela_timstof", human, hela, 0.01, "1,480, in 1.5× the time")
    erwinia = comet.unpacked("runs/erwinia_tmt/erwinia_carotovora.fasta.gz")
    labelled = comet.unpacked("runs/erwinia_tmt/erwinia_tmt.mgf.gz")
    found_settings("erwinia_tmt", erwinia, labelled, 0.01, "2,950")
    yeast = comet.unpacked("runs/crux_yeast/small-yeast.fasta")
    found_settings("demo.ms2", yeast, demo, 0.05, "70")
    found_settings("BSA1", bsa, run1, 0.05, "50")


def one_xcorr(spectrum: mmindex.Spectrum) -> None:
    harness.header("One XCorr, bin", "HiXCorr", *(f"{name}, in numpy" for name in xcorr.WAYS))
    for width in (1.0005, 0.02, 0.005):
        model = sequest.Model(width, 0)
        pair = (
            sequest.theoretical_spectrum(unmodified("DLRSWTAADTAAQISQ"), model),
            sequest.observed_spectrum(spectrum, model),
        )
        arrays = [xcorr.dense(bins, int(2100 / width)) for bins in pair]
        ways = [
            lambda way=way, arrays=arrays: way(*arrays, sequest.LAGS) for way in xcorr.WAYS.values()
        ]
        row(
            width,
            *map(
                duration, harness.medians([lambda pair=pair: sequest.hixcorr(*pair), *ways], 3, 10)
            ),
        )


def main() -> None:
    harness.start()
    if not comet.is_installed():
        sys.exit("skipped: Debian's comet-ms is not installed")
    bsa = comet.unpacked("runs/bsa/18Protein_SoCe_Tr_detergents_trace.fasta.gz")
    run1 = comet.unpacked("runs/bsa/BSA1.mzML.gz")
    yeast = comet.unpacked("proteome/yeast_uniprot.fasta.gz")
    demo = comet.unpacked("runs/crux_yeast/demo.ms2")
    accuracy(bsa, yeast, demo)
    with_no_flags(bsa, run1, demo)

    harness.header("What", "mmindex", "Peer", "Speed", "Target")
    ours = [MMINDEX, "identify", "--no-auto", "--threads", 2, "-o", WORK / "hits.tsv"]
    took, theirs = harness.alternating([[*ours, bsa, run1], comet.command(bsa, run1)], 2)
    compare("BSA1, tryptic", took, "Comet", theirs, "3×")
    runs = [sage.search(bsa, run1) for _ in range(3)][1:]
    peer = f"Sage without reading, {possible(runs[0].proteins)} best hits among the 119 proteins"
    compare("The same", took, peer, statistics.median(r.indexing + r.scoring for r in runs), "")

    changes = {"search_enzyme_number": 0, **THREE_DALTONS}
    options = "--enzyme", "none", "--precursor-tolerance", "3Da"
    took, memory = harness.private_memory(*ours, yeast, demo, *options)
    theirs, _ = harness.private_memory(*comet.command(yeast, demo, **changes))
    rows = [line.split("\t") for line in (WORK / "hits.tsv").read_text().splitlines()[1:]]
    by_scan = {int(cells[2][5:]): bare(cells[5]) for cells in rows}
    sure = {s: h for s, h in comet.best_hits().items() if float(h["e-value"]) < 0.01}
    same = sum(by_scan.get(scan) == bare(hit["plain_peptide"]) for scan, hit in sure.items())
    label = f"demo.ms2, yeast, no enzyme, 3 Da, in {memory:.0f} MB"
    peer = f"Comet, of whose {len(sure)} hits under E = 0.01 {same} are ours"
    compare(label, took, peer, theirs, "5×, 1 GB")
    scoring_times("BSA1", bsa, run1, "at most 1.5×")
    scoring_times(
        "demo.ms2, no enzyme", yeast, demo, "at most 1.5×", enzyme="none", precursor_tolerance="3Da"
    )
    one_xcorr(next(mmindex.read(demo)))


if __name__ == "__main__":
    main()
