"""`annotate --per`, `--matrix`, `--blank`, `--features` and `--compound`."""

import csv
import io
import json
import pickle
import shutil
from collections import Counter

import numpy as np
import pytest

import mmindex
from mmindex import Spectrum, synthetic
from mmindex.annotation.samples import fetching
from mmindex.spectra.elements import formula_mass
from mmindex.spectra.rows import PROTON

from support import cli, refusal, shared

pytestmark = pytest.mark.filterwarnings("ignore::mmindex.DataWarning")

COMPOUNDS = list(synthetic.compounds(40, np.random.default_rng(0)))
NAMES = ["=cmd|<b>", *(f"compound {number}" for number in range(1, 40))]
FORMULAS = [f"C{number + 30}H9NO" for number in range(40)]
PRECURSORS = [formula_mass(formula) + PROTON for formula in FORMULAS]
HELD = {"leaf1": [0, 1, 1, 1, 2], "leaf2": [0, 1], "root": [0, 3], "blank": [0, 1], "empty": []}


def key_of(number):
    return f"{'ABCDEFGHIJ'[number // 10]}{'ABCDEFGHIJ'[number % 10] * 13}-UHFFFAOYSA-N"


def record(number, ppm=0, shift=0, random=None, noise=0.1, **fields):
    one = COMPOUNDS[number]
    heights = one.intensity * (random.lognormal(0, noise, len(one)) if random else 1)
    mz = one.mz + shift * (one.mz > np.median(one.mz))
    lines = [f"PEPMASS={PRECURSORS[number] * (1 + ppm / 1e6) + shift:.5f}"]
    lines += [f"{key.upper()}={value}" for key, value in fields.items()]
    lines += [f"{a:.4f} {b:.1f}" for a, b in zip(mz, heights)]
    return "\n".join(["BEGIN IONS", *lines, "END IONS\n"])


def unknown(precursor=999.5):
    return f"BEGIN IONS\nPEPMASS={precursor}\n51.5 10\n77.7 20\nEND IONS\n"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    entries = [
        record(n, name=name, inchikey=key_of(n), formula=FORMULAS[n])
        for n, name in enumerate(NAMES)
    ]
    entries.append(record(1, name="a synonym", inchikey=key_of(1), formula="C31H9NO"))
    (folder / "library.mgf").write_text("".join(entries))
    mmindex.build(folder / "library.mgf", folder / "library.mmi")
    for name, held in HELD.items():
        spectra = [record(n, rtinseconds=10 * at + 10) for at, n in enumerate(held)]
        spectra += [record(2, shift=14.01565)] if name == "root" else []
        (folder / f"{name}.mgf").write_text("".join([*spectra, unknown(900 + len(name))]))
    mmindex.build([folder / f"{name}.mgf" for name in HELD], folder / "runs.mmi")
    (folder / "samples.tsv").write_text(
        "filename\tOrgan\nleaf1.mzML\tleaf\nleaf2.mzML\tleaf\nempty.mzML\tleaf\n"
        "root.mzML\t=root\nblank.mzML\tname\n"
    )
    return folder


def annotate(folder, queries="runs.mmi", **options):
    return mmindex.open(folder / "library.mmi").annotate(folder / queries, **options)


def by_organ(folder, **options):
    return annotate(folder, per="organ", metadata=folder / "samples.tsv", **options)


def test_each_file_of_an_index_is_a_sample(folder):
    found = annotate(folder, per="source")
    assert {(row.inchikey, row.group): row.spectra for row in found} == Counter(
        (key_of(n), str(folder / f"{name}.mgf")) for name, held in HELD.items() for n in held
    )
    library = mmindex.open(folder / "library.mmi")
    for runs in ([folder / f"{name}.mgf" for name in HELD], mmindex.open(folder / "runs.mmi")):
        assert list(library.annotate(runs, per="source")) == list(found)
    assert list(pickle.loads(pickle.dumps(found))) == list(found)


def test_groups_count_their_files_also_those_without_answers(folder):
    (row,) = [r for r in by_organ(folder) if (r.name, r.group) == ("compound 1", "leaf")]
    assert (row.spectra, row.files, row.of_files, row.retention_time) == (4, 2, 3, 25)


def test_the_fdr_decides_what_counts(folder):
    found = annotate(folder, per="source", fdr=0)
    assert not len(found)
    assert len(found.matrix().columns) == 4 + len(HELD)
    mmindex.write_report(found, io.BytesIO())


def test_the_ratio_to_the_blanks(folder):
    found = by_organ(folder, blank="ORGAN=Name")
    ratios = {row.name: (row.blank_ratio, row.blank_files) for row in found if row.group == "leaf"}
    assert ratios == {NAMES[0]: (0.6667, 1), NAMES[1]: (1.333, 1), NAMES[2]: (None, 0)}
    assert "The blanks explain 2," in found.summary()[1]
    assert annotate(folder, blank="source~blank.mgf").summary()[1] == found.summary()[1]


def test_the_matrix_and_the_page_keep_text_as_text(folder, tmp_path):
    inputs = folder / "library.mmi", folder / "runs.mmi", "--metadata", folder / "samples.tsv"
    outputs = "--matrix", tmp_path / "m.csv", "--report", tmp_path / "p.html", "--format", "json"
    assert json.loads(cli("annotate", *inputs, "--per", "Organ", *outputs).stdout)
    headings, first, second, *_ = csv.reader((tmp_path / "m.csv").read_text().splitlines())
    assert headings[4:] == ["leaf", "'=root", "group:name"]
    assert (first[0], first[4:], second[4:]) == ("'" + NAMES[0], ["2", "1", "1"], ["4", "0", "1"])
    assert "<b>" not in (tmp_path / "p.html").read_text()
    by_organ(folder, matrix=tmp_path / "python.csv")
    assert (tmp_path / "python.csv").read_text() == (tmp_path / "m.csv").read_text()


@pytest.mark.parametrize(
    ("flags", "why"),
    [
        (["--per", "Tissue"], "no column 'Tissue'; choose from source, Organ"),
        (["--blank", "Organ=solvent"], "no file fits 'Organ=solvent'"),
        (["--blank", "Organ!=solvent"], "every file fits"),
        (["--blank", "Organ"], "--blank: cannot read the term"),
        (["--compound", "compuond 17"], "the nearest names are 'compound 17'"),
    ],
)
def test_refusals_leave_no_matrix(folder, tmp_path, flags, why):
    inputs = folder / "library.mmi", folder / "runs.mmi", "--metadata", folder / "samples.tsv"
    assert why in refusal("annotate", *inputs, "--matrix", tmp_path / "m.tsv", *flags, status=2)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("text", ["A Synonym", key_of(1), key_of(1)[:14].lower(), "C31H9NO"])
def test_a_compound_by_name_key_or_formula(folder, text):
    every = annotate(folder, per="source")
    assert list(annotate(folder, compound=text)) == [r for r in every if r.inchikey == key_of(1)]


def test_relatives_by_mass_difference_are_no_answers(folder):
    for queries in ("runs.mmi", "root.mgf"):
        found = annotate(folder, queries, compound=["compound 2", "compound 9"], analogs=True)
        row = found[-1]
        assert (row.name, row.kind, row.meaning, row.level) == (NAMES[2], "analogue", "+CH2", None)
        assert row.group.endswith("root.mgf")
        found.write(out := io.BytesIO(), "table")
        assert out.getvalue().splitlines()[-1].startswith(b" ")


def test_features_give_areas_and_times(folder):
    held = [1, 1, 3]
    (folder / "features.mgf").write_text("".join(record(n, scans=at) for at, n in enumerate(held)))
    mz = [PRECURSORS[n] for n in held]
    (table := folder / "areas.csv").write_text(
        "row ID,row m/z,row retention time,leaf1.mzML Peak area,leaf2.mzML Peak area,"
        f"blank.mzML Peak area\n0,{mz[0]},1,100,0,5\n1,{mz[1]},2,200,0,0\n2,{mz[2]},3,0,7,0\n"
    )
    plain = annotate(folder, "features.mgf", features=table, metadata=folder / "samples.tsv")
    assert plain["query_retention_time"].tolist() == [60, 120, 180]
    assert plain["area:leaf1.mzML"].tolist() == [100, 200, 0]
    assert plain["Organ:leaf"].tolist() == [100, 200, 7]
    found = by_organ(folder, queries="features.mgf", features=table, blank="Organ=name")
    row = found[0]
    assert (row.area, row.files, row.of_files, row.blank_ratio) == (300, 1, 2, 30)
    assert found.matrix()["leaf"].tolist() == [300, 7]
    nodes = mmindex.network(folder / "features.mgf", features=table).nodes
    assert nodes["retention_time"].tolist() == [60, 120, 180]


def test_the_filter_selects_matches_and_analogues(folder):
    assert {*annotate(folder, "root.mgf", analogs=True)["name"]} >= {NAMES[2], NAMES[3]}
    found = annotate(folder, "root.mgf", analogs=True, filter="formula!=C32H9NO|C33H9NO")
    assert NAMES[0] in found["name"]
    assert not {*found["name"]} & {NAMES[2], NAMES[3]}
    found = annotate(folder, compound=NAMES[2:4], analogs=True, filter="formula!=C33H9NO")
    assert found["name"].tolist() == [NAMES[2]] * 2


def test_ei_matches_are_filtered_and_count_only_by_a_score(tmp_path):
    spectra = [Spectrum(one.mz.round(), one.intensity, title=one.name) for one in COMPOUNDS[:3]]
    mmindex.build(spectra, tmp_path / "ei.mmi")
    library = mmindex.open(tmp_path / "ei.mmi")
    assert not len(library.annotate(spectra, per="source"))
    assert len(library.annotate(spectra, per="source", min_score=0.9)) == 3
    found = library.annotate(spectra, per="source", min_score=0.9, filter="title~2")
    assert found["name"].tolist() == ["compound 2"]


@pytest.mark.parametrize("fewest", [0, 1000])
def test_only_the_contradicted_entries_of_the_compound_get_a_note(
    folder, tmp_path, monkeypatch, fewest
):
    monkeypatch.setattr(fetching, "FEWEST_SPECTRA", fewest)
    entries = [record(1, name="false", formula="C8H10N4O2"), record(2, name="true")]
    (tmp_path / "library.mgf").write_text("".join(entries))
    mmindex.build(tmp_path / "library.mgf", tmp_path / "library.mmi")
    for name, is_noted in (("false", True), ("true", False)):
        notes = annotate(tmp_path, folder / "runs.mmi", compound=name).notes
        assert sum("contradicts" in note for note in notes) == is_noted


def files_by_key(table):
    return {((row.inchikey or row.name)[:14], row.group) for row in table}


@pytest.mark.parametrize("seed", range(3))
def test_fetching_finds_every_file_whatever_its_mass_offset(folder, tmp_path, monkeypatch, seed):
    random, paths = np.random.default_rng(seed), []
    for run, ppm in enumerate([0, 0, 3, -8, 14, -20, 22, 0]):
        spectra = [
            record(n, ppm + random.normal(0, 2), random=random, noise=random.uniform(0, 4))
            for n in random.choice(40, 30)
        ]
        paths.append(tmp_path / f"{run}.mgf")
        paths[-1].write_text("".join([*spectra, *[unknown()] * random.integers(100)]))
    mmindex.build(paths, tmp_path / "runs.mmi")
    mmindex.remove(tmp_path / "runs.mmi", sids=[0, 5, 200])
    every = files_by_key(annotate(folder, tmp_path / "runs.mmi", per="source", fdr=0.02))
    monkeypatch.setattr(fetching, "FEWEST_SPECTRA", 0)
    monkeypatch.setattr(fetching, "SAMPLE_SPECTRA", 200)
    found = set()
    for start in range(0, 40, 4):
        table = annotate(folder, tmp_path / "runs.mmi", compound=NAMES[start : start + 4], fdr=0.02)
        assert "candidates" in table.notes[0]
        found |= files_by_key(table)
    assert len(every) > 80
    assert every <= found
    assert len(found) < 1.3 * len(every)


def test_fetching_finds_every_file_of_the_shared_runs(massbank, tmp_path, monkeypatch):
    shutil.copy(massbank, tmp_path / "library.mmi")
    runs = sorted(shared("data/metabolomics/qemistree_qe").glob("*.mgf.gz"))
    mmindex.build(runs, tmp_path / "runs.mmi")
    every = annotate(tmp_path, per="source")
    monkeypatch.setattr(fetching, "FEWEST_SPECTRA", 0)
    found = annotate(tmp_path, compound=sorted({row.inchikey or row.name for row in every}))
    assert files_by_key(every) <= files_by_key(found)
    assert len(found) < 1.3 * len(every)
    assert len(annotate(tmp_path, compound="piperine")) == 29
