"""`identify` with a spectral library: what it finds, how often it errs, and how fast it is.

The even-numbered spectra of a run make the library, and the odd ones are searched. A database
search of the odd ones is the reference. `peptide_library.py errors` or `speed` runs one part.
"""

import random
import re
import sys
from pathlib import Path

import numpy as np
from isomers import BSA
from rescoring import DATA, ERWINIA, HELA

import mmindex
from mmindex.peptides.chemistry import PROTON, WATER, residue_masses

import harness
from harness import MMINDEX, WORK, row

RUNS = {"HeLa": HELA, "Erwinia": ERWINIA}
LETTERS = np.frombuffer(b"GASPVTLNDQEMHFYWKR", np.uint8)
RESIDUES = np.array([residue_masses()[chr(letter)] for letter in LETTERS])
IONS, LONGEST = 20, 60
HEADINGS = "Run", "Library", "FDR", "Accepted", "Found", "Other sequence", "Other site", "Foreign"


def ion(match: mmindex.Match) -> tuple[str, int]:
    return match.peptide.replace("I", "L"), match.charge


def letters(ion: tuple[str, int]) -> str:
    return re.sub("[^A-Z]", "", ion[0])


def built(name: str, inputs: list) -> Path:
    mmindex.build(inputs, WORK / name, force=True)
    return WORK / name


class Halves:
    """A run's library, its other half, and what the database search accepts of that."""

    def __init__(self, name: str) -> None:
        self.name, (self.fasta, self.run) = name, RUNS[name]
        spectra = list(mmindex.read(self.run))
        self.odd, self.msp = spectra[1::2], WORK / f"{name}-even.msp"
        even = mmindex.identify(self.fasta, spectra[::2], keep_spectra=True)
        even.write_library(self.msp)
        self.held = {*map(ion, even.accepted(0.01))}
        reference = mmindex.identify(self.fasta, self.odd).accepted(0.01)
        self.truth = {match.query: ion(match) for match in reference}

    def rate(self, what: str, library: Path, held: set, fdr: float = 0.01) -> None:
        accepted = mmindex.identify(library, self.odd).accepted(fdr)
        findable = sum(one in held for one in self.truth.values())
        pairs = [(ion(m), self.truth[m.query]) for m in accepted if m.query in self.truth]
        same = sum(ours == theirs for ours, theirs in pairs)
        wrong = sum(letters(ours) != letters(theirs) for ours, theirs in pairs)
        foreign = sum(ion(match) not in self.held for match in accepted)
        counts = (same, findable), (wrong, len(accepted))
        shares = (f"{a} of {b}, {a / max(b, 1):.1%}" for a, b in counts)
        row(
            self.name,
            what,
            f"{fdr:.0%}",
            len(accepted),
            *shares,
            len(pairs) - same - wrong,
            foreign,
        )


def errors(halves: list[Halves]) -> None:
    harness.header(*HEADINGS)
    for own, other in zip(halves, halves[::-1]):
        own.rate("Its own", built("own.mmi", [own.msp]), own.held)
        own.rate("Both", built("both.mmi", [own.msp, other.msp]), own.held)
        entries = list(mmindex.read(own.msp))
        fifth = random.Random(0).sample(entries, len(entries) // 5)
        held = {(one.field("peptide").replace("I", "L"), one.charge) for one in fifth}
        for fdr in (0.01, 0.05):
            own.rate("A fifth, and the other's", built("few.mmi", [*fifth, other.msp]), held, fdr)
        own.rate("Only the other's", built("other.mmi", [other.msp]), set(), 0.05)

    run = DATA / "runs/bsa/BSA1.mzML.gz"
    truth = {m.query: m.form.sequence for m in mmindex.identify(BSA[0], run).accepted(0.05)}
    found = mmindex.identify(built("nist.mmi", [BSA[1], halves[0].msp]), run)
    harness.header("BSA1 in NIST's library and HeLa's", "Accepted", "Agree", "Contradicted", "HeLa")
    for fdr in (0.01, 0.05):
        accepted = found.accepted(fdr)
        agree = [
            m.form.sequence.replace("I", "L") == truth[m.query].replace("I", "L")
            for m in accepted
            if m.query in truth
        ]
        foreign = sum(ion(match) in halves[0].held for match in accepted)
        row(f"At {fdr:.0%}", len(accepted), sum(agree), agree.count(False), foreign)


def with_peptides(run: Path, seed: int) -> bytes:
    """Generated spectra, each with a random peptide of its mass, and 20 peaks moved to its ions.

    A search then has to annotate and shuffle them, as it does the entries of a real library.
    """
    records = re.findall(rb"PEPMASS=(\S+)\nCHARGE=(\d)\+\n([^E]*)END", run.read_bytes())
    rng, count = np.random.RandomState(seed), len(records)
    masses = np.array([(float(mz) - PROTON) * int(z) for mz, z, _ in records])
    lengths = np.rint(masses / 120).astype(int).clip(5, LONGEST)
    codes = rng.randint(len(LETTERS) - 2, size=(count, LONGEST))  # from the C-terminus
    codes[:, 0] = len(LETTERS) - rng.randint(1, 3, count)
    suffixes = RESIDUES[codes].cumsum(1) + WATER
    shifts = masses - suffixes[np.arange(count), lengths - 1]
    cuts = np.arange(IONS) // 2 % (lengths[:, None] - 1)
    y = np.take_along_axis(suffixes, cuts, 1)
    mz = (np.where(np.arange(IONS) % 2, masses[:, None] - y, y) + PROTON).clip(100, 9999)
    lines = np.frombuffer(b"".join(one[2] for one in records), np.uint8).reshape(count, -1, 15)
    lines, places = lines.copy(), [0, 1, 2, 3, 5, 6, 7, 8]
    digits = (mz[..., None] * 1e4).astype(int) // 10 ** np.arange(7, -1, -1) % 10
    lines[:, : 2 * IONS : 2, places] = digits + ord("0")
    form = b"BEGIN IONS\nPEPTIDE=[%+.4f]-%s\nPEPMASS=%s\nCHARGE=%s+\n%sEND IONS\n"
    return b"".join(
        form % (shift, letters[length - 1 :: -1].tobytes(), *record[:2], peaks.tobytes())
        for shift, letters, length, record, peaks in zip(
            shifts.tolist(), LETTERS[codes], lengths.tolist(), records, lines
        )
    )


def large_library(halves: list[Halves]) -> Path:
    path = WORK / "peptide-library.mmi"
    if not path.exists():
        runs = [WORK / f"runs/run{number:05}.mgf" for number in range(20)]
        if not runs[-1].exists():
            harness.run(sys.executable, harness.SHARED / "tools/grow_runs.py", WORK / "runs")
        with (text := WORK / "peptide-library.mgf").open("wb") as out:
            out.writelines(with_peptides(run, seed) for seed, run in enumerate(runs))
        built(path.name, [*(one.msp for one in halves), text])
        text.unlink()
    return path


def speed(halves: list[Halves]) -> None:
    library, table = large_library(halves), WORK / "matches.tsv"
    harness.header(*HEADINGS)
    for own in halves:
        own.rate("With a million", library, own.held)
    harness.header("What", "mmindex", "Peer", "Speed")
    for own in halves:
        commands = [
            (MMINDEX, "identify", one, own.run, "-o", table) for one in (library, own.fasta)
        ]
        harness.warm(library)
        ours, theirs = harness.alternating(commands, 3, table)
        harness.compare(own.name, ours, "database search", theirs)


if __name__ == "__main__":
    harness.start()
    both = [*map(Halves, RUNS)]
    for part in (errors, speed):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part(both)
