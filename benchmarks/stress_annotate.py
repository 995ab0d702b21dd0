"""The error rates of `annotate` under conditions that could make its numbers false.

Name some parts to run only those: conditions, standards, compounds, samples, ei.

The queries are labelled standards of seven labs, without their labels and adducts. A lab's spectra
are one run. A compound is right if the first block of its InChIKey is, and each cell gives the
wrong answers and all answers.
"""

import shutil
import sys
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import mmindex
from mmindex import Spectrum
from mmindex.annotation.samples import fetching
from mmindex.annotation.samples.counting import EXPLAINED_RATIO

import harness
from harness import SHARED, WORK

DATA = SHARED / "data"
FITTED = ("embl_mcf", "gunma_chaleckis", "small_submitters", "stanford_han", "washu_stancliffe")
LABS = {
    "CASMI": DATA / "library/casmi2016.msp.gz",
    "RECETOX": DATA / "compounds/labs/recetox_pesticides.msp.gz",
    **{name: DATA / f"compounds/labs/mona_{name}.msp.gz" for name in FITTED},
}
PEPTIDES = ("hela_timstof_comet.mgf.gz", "massivekb_hcd.mgf", "erwinia_tmt_comet.mgf.gz")
RUN_SPECTRA, TINY_DRAWS, REPEATS = 600, 60, 5000
FDR = 0.05


class Query(NamedTuple):
    spectrum: Spectrum
    key: str
    formula: str


class Answer(NamedTuple):
    row: Any
    is_right: bool
    has_formula: bool


Run = list[Query]


def key_of(spectrum: Spectrum) -> str:
    return (spectrum.field("inchikey") or "")[:14]


def bare(one: Spectrum, **changes: Any) -> Spectrum:
    kept = {name: getattr(one, name) for name in ("mz", "intensity", "precursor_mz", "polarity")}
    return Spectrum(**kept | changes)


def changed(run: Run, change: Callable[[Spectrum, float], Spectrum]) -> Run:
    """`change` also gets how far through the run the spectrum is, from 0 to 1."""
    return [
        one._replace(spectrum=change(one.spectrum, at / len(run))) for at, one in enumerate(run)
    ]


def off_by(first_ppm: float, last_ppm: float) -> Callable[[Spectrum, float], Spectrum]:
    def change(one: Spectrum, share: float) -> Spectrum:
        factor = 1 + (first_ppm + share * (last_ppm - first_ppm)) / 1e6
        return bare(one, mz=one.mz * factor, precursor_mz=one.precursor_mz * factor)

    return change


def coarse(precursors: bool) -> Callable[[Spectrum, float], Spectrum]:
    """As an ion trap measures the fragments, and perhaps the precursor too."""
    random = np.random.default_rng(0)

    def change(one: Spectrum, _: float) -> Spectrum:
        precursor = round(one.precursor_mz + random.normal(0, 0.1), 2)
        mz = one.mz + random.normal(0, 0.1, len(one.mz))
        return bare(one, mz=mz, precursor_mz=precursor if precursors else one.precursor_mz)

    return change


@cache
def labelled(lab: str) -> list[Spectrum]:
    return [one for one in mmindex.read(LABS[lab]) if one.precursor_mz and len(key_of(one)) == 14]


@cache
def runs() -> dict[str, Run]:
    """The precursors get a random error of 2 ppm, since many records have calculated ones."""
    random, made = np.random.default_rng(0), {}
    for lab in LABS:
        spectra = [labelled(lab)[at] for at in random.permutation(len(labelled(lab)))]
        made[lab] = [
            Query(
                bare(one, precursor_mz=one.precursor_mz * random.normal(1, 2e-6)),
                key_of(one),
                one.field("formula") or "",
            )
            for one in spectra[:RUN_SPECTRA]
        ]
    return made


@cache
def massbank() -> tuple[Path, list[tuple[str, str]]]:
    """Its index, and each entry's compound and formula."""
    if not (path := WORK / "stress-massbank.mmi").exists():
        mmindex.build(DATA / "library/massbank.msp.gz", path)
    return path, [(key_of(one), one.field("formula") or "") for one in mmindex.read(path)]


@cache
def library(name: str) -> mmindex.Index:
    """A part of MassBank. Entries with no InChIKey could not be judged, and are always removed."""
    (whole, entries), random = massbank(), np.random.default_rng(0)
    asked = [one for run in runs().values() for one in run]
    keys, formulas = sorted({one.key for one in asked}), {one.formula for one in asked}
    every = sorted({key for key, _ in entries})
    absent = {
        "whole": set(),
        "a fifth": {*random.permutation(keys)[len(keys) // 5 :]},
        "no true compound": {*keys},
        "no true formula": {*keys, *(key for key, formula in entries if formula in formulas)},
        "300 compounds": {*random.permutation(every)[300:]},
    }[name]
    path = Path(shutil.copy(whole, WORK / f"stress-{name}.mmi"))
    sids = [sid for sid, (key, _) in enumerate(entries) if key in absent or len(key) < 14]
    mmindex.remove(path, sids=sids)
    return mmindex.open(path, threads=1)


def answers(name: str, run: Run, **options: Any) -> list[Answer]:
    rows = library(name).annotate([one.spectrum for one in run], **options)
    are_right = [(row.inchikey or "")[:14] == one.key for row, one in zip(rows, run, strict=True)]
    return [
        Answer(row, is_right, is_right or row.formula == one.formula)
        for row, one, is_right in zip(rows, run, are_right)
    ]


def wrong(are_right: Iterable[bool]) -> str:
    counts = Counter(map(bool, are_right))
    share = f" ({counts[False] / counts.total():.0%})" if counts.total() >= 100 else ""
    return f"{counts[False]:,} of {counts.total():,}{share}"


def is_accepted(row: Any) -> bool:
    return row.q_value is not None and row.q_value <= FDR


def report(condition: str, name: str, found: Sequence[Answer]) -> None:
    harness.row(
        condition,
        name,
        f"{len(found):,}",
        wrong(one.has_formula for one in found if is_accepted(one.row)),
        wrong(one.is_right for one in found if one.row.level == 2),
        wrong(one.has_formula for one in found if one.row.level == 3),
    )


def pooled(condition: str, name: str, some: Iterable[Run], **options: Any) -> None:
    report(condition, name, [one for run in some for one in answers(name, run, **options)])


def tiny_runs(size: int) -> Iterator[Run]:
    random, every = np.random.default_rng(size), [*runs().values()]
    for draw in range(TINY_DRAWS * (5 if size == 1 else 1)):
        run = every[draw % len(every)]
        yield [run[at] for at in random.choice(len(run), size, replace=False)]


def beside_repeats(name: str) -> list[Answer]:
    """Each run gets many copies of the surest spectrum of all. Only its own answers are judged."""
    every = [one for run in runs().values() for one in run]
    confidences = [one.row.confidence or 0 for one in answers(name, every)]
    repeats = [every[np.argmax(confidences)]] * REPEATS
    return [one for run in runs().values() for one in answers(name, run + repeats)[: len(run)]]


def conditions() -> None:
    harness.header(
        *("Condition", "Library", "Spectra", "q ≤ 0.05: wrong formula"),
        *("Level 2: wrong compound", "Level 3: wrong formula"),
    )
    every = runs().values()
    for name in ("whole", "a fifth", "300 compounds", "no true compound", "no true formula"):
        pooled("As measured", name, every)
    for name in ("whole", "a fifth"):
        pooled("Only the two labs that no fit saw", name, [runs()["CASMI"], runs()["RECETOX"]])
    peptides = [[*mmindex.read(DATA / "peptides/annotated" / name)] for name in PEPTIDES]
    pooled("Peptides", "whole", ([Query(bare(one), "-", "-") for one in run] for run in peptides))
    wide = {"tolerance": 0.5, "precursor_tolerance": 0.5}
    for condition, change, options in (
        ("10 ppm off", off_by(10, 10), {}),
        ("30 ppm off", off_by(30, 30), {}),
        ("Drifting from 0 to 30 ppm", off_by(0, 30), {}),
        ("Ion trap", coarse(True), {}),
        ("Ion trap, both tolerances 0.5 Da", coarse(True), wide),
        ("Ion trap with exact precursors, `--tolerance 0.5`", coarse(False), {"tolerance": 0.5}),
    ):
        pooled(condition, "a fifth", (changed(run, change) for run in every), **options)
    pooled(
        "Ion trap, both tolerances 0.5 Da",
        "whole",
        (changed(run, coarse(True)) for run in every),
        **wide,
    )
    for size in (1, 5, 20):
        pooled(f"Runs of {size}", "a fifth", tiny_runs(size))
    report(f"Beside {REPEATS:,} copies of a sure spectrum", "a fifth", beside_repeats("a fifth"))


def standards() -> None:
    """The standards are one spectrum of each ion of half a lab's compounds. Times are made up."""
    harness.header("Level 1", "Wrong compound", "Wrong, with no `isomers`", "Wrong formula")
    for condition, seconds in (("Spread over ten minutes", 600), ("All at one time", 0)):
        random, found = np.random.default_rng(0), []
        for lab, run in runs().items():
            keys = sorted({*map(key_of, labelled(lab))})
            times = dict(zip(keys, 60 + random.uniform(0, seconds, len(keys))))
            held = {*random.permutation(keys)[::2]}
            ions = {(key_of(one), round(one.precursor_mz)): one for one in labelled(lab)}
            own = [one for (key, _), one in ions.items() if key in held]
            timed = [
                bare(one, retention_time=times[key_of(one)], metadata=one.metadata) for one in own
            ]
            mmindex.build(timed, path := WORK / "stress-standards.mmi", force=True)
            known = {one.mz.tobytes() for one in own}
            queries = [
                one._replace(spectrum=bare(one.spectrum, retention_time=times[one.key]))
                for one in run
                if one.spectrum.mz.tobytes() not in known
            ]
            found += [
                one for one in answers("whole", queries, standards=path) if one.row.level == 1
            ]
        harness.row(
            condition,
            wrong(one.is_right for one in found),
            wrong(one.is_right or one.row.isomers for one in found),
            wrong(one.has_formula for one in found),
        )


def compounds() -> None:
    """`--per` with all the labs as one study. A compound is right if any of its spectra is."""
    harness.header("`--per`, wrong formula", "Spectra", "Compounds", "Compounds of one spectrum")
    every = [one for run in runs().values() for one in run]
    for name in ("whole", "a fifth"):
        seen = defaultdict(list)
        for one in answers(name, every):
            if is_accepted(one.row):
                seen[one.row.inchikey[:14]].append(one.has_formula)
        harness.row(
            f"Library: {name}",
            wrong(one for own in seen.values() for one in own),
            wrong(map(any, seen.values())),
            wrong(own[0] for own in seen.values() if len(own) == 1),
        )


def place(row: Any) -> tuple[str, str]:
    return (row.inchikey or row.name)[:14], row.group


def samples() -> None:
    """The 36 runs are three injections of each of 12 samples."""
    paths = sorted((DATA / "metabolomics/qemistree_qe").glob("*.mgf.gz"))
    index, of_runs = mmindex.open(massbank()[0], threads=1), WORK / "stress-runs.mmi"
    mmindex.build(paths, of_runs, force=True)
    replicates = defaultdict(list)
    for path in paths:
        replicates[path.name.removesuffix(".mgf.gz").partition("_2018")[0]].append(path)
    are_explained = []
    for name, own in replicates.items():
        # One injection is the blank of the other two, so it should explain every compound.
        ratios = defaultdict(list)
        for row in index.annotate(own, blank=f"source~{name}.mgf"):
            if not row.group.endswith(f"{name}.mgf.gz"):
                ratios[row.name].append(row.blank_ratio or np.inf)
        are_explained += [min(one) < EXPLAINED_RATIO for one in ratios.values()]
    print(
        f"\nCompounds that an injection of the same sample does not explain: {wrong(are_explained)}"
    )

    whole, fetching.FEWEST_SPECTRA = index.annotate(of_runs, per="source"), 0
    expected = {*map(place, whole)}
    fetched = index.annotate(of_runs, compound=sorted({row.inchikey or row.name for row in whole}))
    found = {*map(place, fetched)}
    within = {place(row) for row in fetched if is_accepted(row)}
    for which, rows in (("", found), (f" with a q-value within {FDR}", within)):
        print(
            f"Of {len(expected):,} rows of `--per source`, those of the fast path of `--compound`"
            f"{which} miss {len(expected - rows):,}, and add {len(rows - expected):,}"
        )


def ei() -> None:
    harness.header("EI, wrong compound", "Score ≥ 0.8", "Score ≥ 0.9", "Score ≥ 0.95")
    folder, path = DATA / "compounds/gc_ei", WORK / "stress-ei.mmi"
    entries = [one for own in sorted(folder.glob("massbank*")) for one in mmindex.read(own)]
    entries = [one for one in entries if len(key_of(one)) == 14]
    mmindex.build(entries, path, force=True)
    names = ("fiehn_binbase.msp.gz", "recetox_orbitrap.msp.gz")
    queries = [one for name in names for one in mmindex.read(folder / name) if key_of(one)]
    rows, held = mmindex.open(path, threads=1).annotate(queries), {*map(key_of, entries)}
    for condition, is_held in (("The library has it", True), ("The library lacks it", False)):
        own = [pair for pair in zip(rows, map(key_of, queries)) if (pair[1] in held) == is_held]
        cells = (
            wrong(row.inchikey[:14] == key for row, key in own if (row.score or 0) >= least)
            for least in (0.8, 0.9, 0.95)
        )
        harness.row(f"{condition}: {len(own):,} spectra", *cells)


if __name__ == "__main__":
    harness.start()
    for part in (conditions, standards, compounds, samples, ei):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()
