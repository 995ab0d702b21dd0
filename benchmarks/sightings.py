"""A sequence as the query: peptides that are there, variants that are not, and a cold repository.

sightings.py [accuracy] [chance] [cold]
"""

import random
import re
import sys
import warnings

import numpy as np

import mmindex
from mmindex.peptides.proforma import parse_proforma

import harness
from harness import MMINDEX, SHARED, WORK, duration, row

PEPTIDES = SHARED / "data/peptides"
HUMAN = PEPTIDES / "proteome/human_swissprot.fasta.gz"
HELA = PEPTIDES / "runs/hela_timstof/hela_timstof.mgf.gz"
RUNS = {
    "HeLa": (HUMAN, HELA, {}),
    "Erwinia": (
        PEPTIDES / "runs/erwinia_tmt/erwinia_carotovora.fasta.gz",
        PEPTIDES / "runs/erwinia_tmt/erwinia_tmt.mgf.gz",
        {"fixed_mods": ["TMT6plex", "Methylthio"], "precursor_offset": 10},
    ),
    "BSA": (
        PEPTIDES / "runs/bsa/18Protein_SoCe_Tr_detergents_trace.fasta.gz",
        PEPTIDES / "runs/bsa/BSA1.mzML.gz",
        {},
    ),
}
LETTERS = "ADEFGHLMNPQSTVWY"
COUNT = 200


def variants(peptides: list[str], proteins: mmindex.Proteins, rng: random.Random) -> list[str]:
    """Every other one has two neighbours swapped, and the rest one residue replaced."""
    made: list[str] = []
    for text in peptides:
        start, body = re.fullmatch(r"(\[.*?\]-)?(.*)", text).groups("")
        for _ in range(50):
            residues = re.findall(r"[A-Z](?:\[.*?\])?", body)
            at = rng.randrange(len(residues) - 2)
            if len(made) % 2:
                residues[at] = rng.choice(LETTERS)
            else:
                residues[at : at + 2] = residues[at + 1], residues[at]
            letters = "".join(one[0] for one in residues)
            if not proteins.find([letters])[letters]:
                made.append(start + "".join(residues))
                break
    return made


def seen(proteins: mmindex.Proteins, runs: object, peptides: list[str], **options: object) -> int:
    found = mmindex.identify(proteins, runs, peptide=peptides, per="source", **options)
    return len(set(found["peptide"]))


def accuracy(seed: int = 1) -> None:
    harness.header("Run", "Index", "Peptides found", "Variants reported")
    for name, (fasta, run, options) in RUNS.items():
        proteins, rng = mmindex.read_fasta(fasta), random.Random(seed)
        known = mmindex.identify(proteins, run, fdr=0.05 if name == "BSA" else 0.01)
        known = sorted(set(known["peptide"]))
        present = rng.sample(known, min(COUNT, len(known)))
        absent = variants(present, proteins, rng)
        for kind in ("full", "lean"):
            index = WORK / f"sightings-{name}-{kind}.mmi"
            mmindex.build(run, index, lean=kind == "lean", force=True)
            counts = (
                f"{seen(proteins, index, own, **options)} of {len(own)}"
                for own in (present, absent)
            )
            row(name, kind, *counts)


def chance() -> None:
    """Shuffled peptides of HeLa have common masses, and are in no run."""
    import repository

    proteins, rng = mmindex.read_fasta(HUMAN), random.Random(1)
    known = sorted(set(mmindex.identify(proteins, HELA, fdr=0.01)["peptide"]))
    sequences = (parse_proforma(text)[0].sequence for text in rng.sample(known, COUNT))
    absent = ["".join(rng.sample(one[:-1], len(one) - 1)) + one[-1] for one in sequences]
    absent = [one for one, places in proteins.find(absent).items() if not places]
    harness.header("Spectra", "Random peptides seen")
    for millions in (1, 10):
        count = seen(proteins, repository.repository(millions), absent)
        row(f"{millions} million", f"{count} of {len(absent)}")


def cold() -> None:
    import repository

    path, out = repository.repository(10), WORK / "hits.tsv"
    queries = WORK / "peptide-queries3.mgf"
    queries = queries if queries.exists() else repository.query_file(3)
    reading = [sys.executable, "-c", f"import mmindex; mmindex.read_fasta({str(HUMAN)!r})"]
    jobs = {
        "Identity search, three spectra": [
            MMINDEX,
            "search",
            path,
            queries,
            *repository.IDENTITY,
            "-o",
            out,
        ],
        "Reading the human FASTA": reading,
    }
    for peptide in ("LVNELTEFAK", "SLGDDISSETSGDFR", "YLRPPNTSLFVR", "EDAPIGPHLQSMPSEQIR"):
        jobs[peptide] = [
            MMINDEX,
            "identify",
            HUMAN,
            path,
            "--peptide",
            peptide,
            "--per",
            "source",
            "-o",
            out,
        ]
    harness.header("Ten million, cold", "Time", "Read")
    for name, command in jobs.items():
        seconds, read, _ = np.median(
            [repository.from_disk(command, path) for _ in range(3)], axis=0
        )
        row(name, duration(seconds), f"{read:,.0f} MB")


if __name__ == "__main__":
    harness.start()
    warnings.simplefilter("ignore", mmindex.DataWarning)
    for job in (accuracy, chance, cold):
        if job.__name__ in (sys.argv[1:] or ("accuracy", "chance", "cold")):
            job()
