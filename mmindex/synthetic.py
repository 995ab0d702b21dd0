"""Generated data, for the demo and for tests."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from mmindex.files import PathLike
from mmindex.formats import read, writers
from mmindex.formats.readers.mxs import RECORD_HEADER
from mmindex.native import Array
from mmindex.peptides.isobaric import LABELS
from mmindex.peptides.peptide import Peptide
from mmindex.peptides.proforma import parse_proforma
from mmindex.spectra.batch import Batch, batch_of
from mmindex.spectra.elements import formula_mass
from mmindex.spectra.peaks import offsets_of, sort_peaks
from mmindex.spectra.rows import PROTON, unknown_rows
from mmindex.spectra.spectrum import Spectrum

_CHNO = np.array([round(formula_mass(element), 6) for element in "CHNO"])
_WATER = round(formula_mass("H2O"), 6)
_CH2 = round(formula_mass("CH2"), 6)
_CARBAMIDOMETHYL = round(formula_mass("C2H3NO"), 6)
_ORIGINS = {"leaf": "plant", "root": "plant", "soil": "ground"}  # of each sample

Peaks = Sequence[tuple[int, int]]

# The task's worked example. The task prints 10843 as 1003, though its table has it in bucket 542.
EXAMPLE_SPECTRA: list[Peaks] = [
    [(5581, 2), (8505, 3), (10843, 3), (10844, 2), (11024, 29)],
    [(5203, 2), (5982, 17), (6002, 3), (6542, 7), (8563, 3)],
    [(11205, 4), (13025, 12), (13035, 10), (13045, 4), (13506, 6)],
]
EXAMPLE_QUERY: Peaks = [
    *[(5162, 3), (5503, 3), (6262, 3), (6542, 3), (6622, 4)],
    *[(6902, 2), (6924, 5), (6963, 4), (8344, 5), (8563, 2)],
]


def write_mxs(path: PathLike, counts: Array, words: Array) -> None:
    """A database of records with these numbers of these packed peaks."""
    ends = len(counts) + 2 + np.cumsum(counts + RECORD_HEADER)
    records = np.insert(words, np.repeat(offsets_of(counts)[:-1], RECORD_HEADER), 0)
    with open(path, "wb") as out:
        for part in ([0, len(counts)], ends, records):
            out.write(np.asarray(part).astype("<u4").tobytes())


def write_spectra_as_mxs(path: PathLike, spectra: Sequence[Peaks]) -> None:
    words = [mz << 8 | intensity for peaks in spectra for mz, intensity in peaks]
    write_mxs(path, np.array([*map(len, spectra)], np.int64), np.array(words, np.uint32))


def write_plain_query(path: PathLike, peaks: Peaks) -> None:
    with open(path, "w", encoding="ascii", newline="") as out:
        out.writelines(f"{mz} {intensity}\n" for mz, intensity in peaks)


def write_example(database: PathLike, query: PathLike) -> None:
    write_spectra_as_mxs(database, EXAMPLE_SPECTRA)
    write_plain_query(query, EXAMPLE_QUERY)


def compounds(count: int, random: np.random.Generator) -> Batch:
    """Spectra named "compound N", whose fragments have the masses of small formulas."""
    sizes = random.integers(8, 40, count)
    offsets = offsets_of(sizes)
    atoms = random.integers([3, 3, 0, 0], [22, 26, 3, 5], (offsets[-1], 4))
    mz = (atoms @ _CHNO).astype(np.float32)
    intensity = random.lognormal(5, 1.2, len(mz)).round().astype(np.float32)
    sort_peaks(offsets, mz, intensity)
    rows = unknown_rows(count)
    rows["precursor_mz"] = (mz[offsets[1:] - 1].astype(float) + _WATER).round(4)
    names = [b"NAME\0compound %d\0" % number for number in range(count)]
    text = offsets_of([*map(len, names)]), np.frombuffer(b"".join(names), np.uint8)
    return Batch(offsets, mz, intensity, rows, *text)


def _write(path: PathLike, batch: Batch, format: str) -> None:
    Path(path).write_bytes(writers.as_text(batch, format))


def _measured(one: Spectrum, title: str, shift: float, random: np.random.Generator) -> Spectrum:
    """A noisy copy. `shift` moves the precursor and the upper half of the peaks."""
    mz = one.mz + shift * (one.mz > np.median(one.mz)) + random.normal(0, 0.002, len(one))
    heights = one.intensity * random.lognormal(0, 0.4, len(one))
    return Spectrum(mz, heights, round((one.precursor_mz or 0) + shift, 4), title=title)


def write_library(library: PathLike, queries: PathLike, count: int) -> Batch:
    """An MSP library, and as MGF a noisy copy of its compound 1 and an analogue of compound 2."""
    random = np.random.default_rng(0)
    batch = compounds(max(count, 3), random)
    _write(library, batch, "msp")
    first, second = batch.slice(1, 3)
    made = [_measured(first, "noisy 1", 0, random), _measured(second, "2 + CH2", _CH2, random)]
    _write(queries, batch_of(made), "mgf")
    return batch


def write_samples(folder: Path, library: Batch) -> None:
    """Three runs. Each has some of the library's first compounds, with more CH2 than the last."""
    random = np.random.default_rng(2)
    folder.mkdir(exist_ok=True)
    for number, name in enumerate(_ORIGINS):
        spectra = [
            _measured(one, f"{name} {at}.{steps}", steps * _CH2, random)
            for at, one in enumerate(library.slice(0, min(len(library), 20)))
            for steps in range(number + 2)
            if (at + number) % 3
        ]
        _write(folder / f"{name}.mgf", batch_of(spectra), "mgf")


def write_sample_table(path: Path) -> None:
    rows = [f"{name}.mgf\t{origin}\n" for name, origin in _ORIGINS.items()]
    path.write_bytes("".join(["filename\torigin\n", *rows]).encode())


def write_features(spectra: Path, areas: Path, library: Batch) -> None:
    """A feature list as mzmine exports it. Every fourth feature is not in the library."""
    random = np.random.default_rng(5)
    rows = [["row ID", "row m/z", "row retention time", *(f"{n}.mgf Peak area" for n in _ORIGINS)]]
    features = []
    for number, compound in enumerate(library.slice(0, min(len(library), 20)), 1):
        one = _measured(compound, "", 0 if number % 4 else _CH2, random)
        features.append(
            Spectrum(one.mz, one.intensity, one.precursor_mz, metadata={"FEATURE_ID": number})
        )
        amounts = random.lognormal(12, 1, len(_ORIGINS)).round()
        minutes = number / 2
        rows.append([str(cell) for cell in (number, one.precursor_mz, minutes, *amounts)])
    _write(spectra, batch_of(features), "mgf")
    areas.write_bytes("".join(",".join(row) + "\n" for row in rows).encode())


def proteins(count: int, random: np.random.Generator) -> str:
    """FASTA text of random proteins of 200 residues, named protein1 and so on."""
    letters = random.choice(list("AAACDDEEEFGGGHIIKKKLLLLMNNPPQQRRSSSTTVVVWY"), (count, 200))
    return "".join(f">protein{n}\n{''.join(row)}\n" for n, row in enumerate(letters, 1))


def alkylated(sequence: str) -> Peptide:
    return Peptide(
        sequence, tuple(_CARBAMIDOMETHYL if letter == "C" else 0.0 for letter in sequence)
    )


def peptide_spectrum(peptide: Peptide, charge: int, random: np.random.Generator) -> Spectrum:
    """The peptide's y ions and most of its b ions, among some noise."""
    ions = [
        (mz + random.normal(0, 0.001), random.lognormal(5 if series == "y" else 4, 0.5))
        for series, number, _, mz in peptide.ions()
        if series == "y" or (number > 1 and random.random() < 0.7)
    ]
    noise = zip(random.uniform(100, peptide.mass(), 25), random.lognormal(2.5, 0.7, 25))
    mz, intensity = np.array([*ions, *noise]).T
    return Spectrum(
        mz, intensity, round(peptide.mass() / charge + PROTON, 5), charge, title=str(peptide)
    )


def write_run(fasta: PathLike, run: PathLike, count: int) -> None:
    """Random proteins, and as MGF some of their tryptic peptides, each titled with its sequence."""
    random = np.random.default_rng(0)
    text = proteins(60, random)
    pieces = [p for line in text.split()[1::2] for p in re.split("(?<=[KR])(?!P)", line)]
    peptides = [alkylated(piece) for piece in pieces if 8 <= len(piece) <= 16][:count]
    Path(fasta).write_bytes(text.encode())
    _write(run, batch_of([peptide_spectrum(peptide, 2, random) for peptide in peptides]), "mgf")


def write_digests(folder: Path, run: PathLike) -> None:
    """Three runs that share out the spectra of one. Two also have a peptide of no protein."""
    random, spectra = np.random.default_rng(3), list(read(run))
    folder.mkdir(exist_ok=True)
    for number, name in enumerate(("control", "patient1", "patient2")):
        foreign = [peptide_spectrum(alkylated("LVNELTEFAK"), 2, random) for _ in range(number)]
        _write(folder / f"{name}.mgf", batch_of(spectra[number::3] + foreign), "mgf")


def write_peptide_library(library: PathLike, run: PathLike) -> None:
    """As MSP, other spectra of the peptides that `write_run` wrote."""
    random = np.random.default_rng(4)
    made = (peptide_spectrum(parse_proforma(str(one.title))[0], 2, random) for one in read(run))
    named = [Spectrum(s.mz, s.intensity, s.precursor_mz, 2, title=f"{s.title}/2") for s in made]
    _write(library, batch_of(named), "msp")


def write_tmt_run(labelled: PathLike, run: PathLike) -> None:
    """The peptides that `write_run` wrote, with TMT. The last three channels have twice as much."""
    random, label = np.random.default_rng(6), LABELS["tmt6"]
    tag = f"[+{label.mass}]"
    spectra = []
    for plain in read(run):
        peptide, _ = parse_proforma(f"{tag}-" + str(plain.title).replace("K", f"K{tag}"))
        one = peptide_spectrum(peptide, 2, random)
        reporters = np.array([1, 1, 1, 2, 2, 2]) * random.lognormal(5, 0.1, 6)
        peaks = np.append(one.mz, label.mz), np.append(one.intensity, reporters)
        spectra.append(Spectrum(*peaks, one.precursor_mz, 2, title=one.title))
    _write(labelled, batch_of(spectra), "mgf")


def write_examples(folder: Path, count: int) -> None:
    """The files that the demo and the manual use."""
    library = write_library(folder / "library.msp", folder / "spectra.mgf", count)
    write_samples(folder / "runs", library)
    write_sample_table(folder / "samples.tsv")
    write_features(folder / "features.mgf", folder / "quantification.csv", library)
    write_example(folder / "example.mxs", folder / "example.txt")
    _write(folder / "more.mgf", compounds(100, np.random.default_rng(1)), "mgf")
    write_run(folder / "proteins.fasta", folder / "run.mgf", 150)
    write_digests(folder / "digests", folder / "run.mgf")
    write_peptide_library(folder / "peptides.msp", folder / "run.mgf")
    write_tmt_run(folder / "tmt.mgf", folder / "run.mgf")
