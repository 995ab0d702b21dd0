"""identify --peptide: where a given sequence was seen."""

import pickle

import numpy as np
import pytest

import mmindex
from mmindex import synthetic
from mmindex.formats import writers
from mmindex.native import Cancelled
from mmindex.parallel import Stoppable
from mmindex.peptides.identify.sightings import contest
from mmindex.peptides.identify.sightings.asked import asked_peptides
from mmindex.peptides.isobaric import LABELS
from mmindex.peptides.modifications import parse_modifications
from mmindex.peptides.proforma import parse_proforma
from mmindex.spectra.batch import batch_of

from support import cli

pytestmark = [pytest.mark.kernel, pytest.mark.filterwarnings("ignore::mmindex.DataWarning")]

KNOWN, FOREIGN = "AGFNDEVITSQYK", "LVNELTEFAK"


def spectrum(text, charge=2, seed=0, blur=0.0, shift=0.0, stated=True):
    random = np.random.default_rng(seed)
    one = synthetic.peptide_spectrum(parse_proforma(text)[0], charge, random)
    mz = one.mz + random.normal(0, blur, len(one))
    precursor = one.precursor_mz + shift / charge
    return mmindex.Spectrum(mz, one.intensity, precursor, charge if stated else None, title=text)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sightings")
    synthetic.write_run(folder / "p.fasta", folder / "run.mgf", 150)
    with open(folder / "p.fasta", "a") as out:
        out.write(f">own\nMK{KNOWN}GG\n")
    (folder / "runs").mkdir()
    runs = {
        "a": [spectrum(FOREIGN), spectrum(FOREIGN, 3, 1), spectrum(KNOWN)],
        "trap": [spectrum(FOREIGN, seed=2, blur=0.12, shift=1.00335, stated=False)],
        "none": [*mmindex.read(folder / "run.mgf"), spectrum("AGFN[Deamidated]DEVITSQYK")],
    }
    for name, spectra in runs.items():
        (folder / f"runs/{name}.mgf").write_bytes(writers.as_text(batch_of(spectra), "mgf"))
    (folder / "samples.tsv").write_text("filename\tkind\na.mgf\tx\nnone.mgf\tx\ntrap.mgf\ty\n")
    mmindex.build(folder / "runs", folder / "full.mmi")
    mmindex.build(folder / "runs", folder / "lean.mmi", lean=True)
    return folder


def ask(folder, peptide, runs="full.mmi", **options):
    return mmindex.identify(folder / "p.fasta", folder / runs, peptide=peptide, **options)


@pytest.mark.parametrize("runs", ["full.mmi", "lean.mmi", "runs"])
def test_groups_over_charges_isotopes_and_instruments(folder, runs):
    found = ask(folder, [FOREIGN, "WWWHHHK"], runs, per="kind", metadata=folder / "samples.tsv")
    rows = [(row.peptide, row.group, row.spectra, row.files, row.of_files) for row in found]
    assert rows == [(FOREIGN, "x", 2, 1, 2), (FOREIGN, "y", 1, 1, 1)]
    assert found[1].usi == f"mzspec:USI000000:trap:index:0:{FOREIGN}/2"
    assert pickle.loads(pickle.dumps(found)).unseen == ["WWWHHHK"]


@pytest.mark.parametrize("runs", ["runs", "full.mmi", "lean.mmi"])
def test_a_label_that_the_search_lacks_is_named(folder, tmp_path, runs):
    (tmp_path / "runs").mkdir()
    text, reporters = f"[TMT6plex]-{FOREIGN}[TMT6plex]", LABELS["tmt6"].mz
    plain, labelled = [spectrum(KNOWN, seed=seed) for seed in range(6)], []
    for one in (spectrum(text, seed=seed) for seed in range(6)):
        heights = [*one.intensity, *[one.intensity.max()] * 6]
        labelled.append(mmindex.Spectrum([*one.mz, *reporters], heights, one.precursor_mz, 2))
    for name, spectra in {"plain": plain, "tmt": labelled}.items():
        (tmp_path / f"runs/{name}.mgf").write_bytes(writers.as_text(batch_of(spectra), "mgf"))
    if runs != "runs":
        mmindex.build(tmp_path / "runs", tmp_path / runs, lean=runs == "lean.mmi")
    (note,) = ask(folder, FOREIGN, tmp_path / runs).notes
    assert "tmt.mgf" in note and "plain.mgf" not in note and "--fixed-mod TMT6plex" in note
    for peptide, mods in ((text, []), (FOREIGN, ["TMT6plex"])):
        found = ask(folder, peptide, tmp_path / runs, fixed_mods=[*mods, "Carbamidomethyl"])
        assert not found.unseen and not found.notes


def test_an_index_gives_what_reading_every_spectrum_gives(folder):
    titles = [one.title for one in mmindex.read(folder / "run.mgf")]
    fetched, read = (
        ask(folder, titles, runs, precursor_tolerance="3Da") for runs in ("full.mmi", "runs")
    )
    assert len(fetched) > 2 * len(titles) and not fetched.unseen
    assert list(fetched) == list(read)


def test_the_screen_of_a_lean_index_loses_nothing(folder):
    titles = [one.title for one in mmindex.read(folder / "run.mgf")]
    seen = [(r.peptide, r.e_value) for r in ask(folder, titles, "lean.mmi") if r.verdict == "seen"]
    assert seen == [(r.peptide, r.e_value) for r in ask(folder, titles, "lean.mmi", per="source")]


@pytest.mark.parametrize("options", [{}, {"fixed_mods": "N-term+3.5", "isotope_errors": "-1,0,1"}])
def test_narrowing_the_database_changes_nothing(folder, monkeypatch, options):
    titles = [one.title for one in mmindex.read(folder / "run.mgf")][:8]
    options = options | {"precursor_tolerance": "4Da" if options else "100ppm"}
    fast = list(ask(folder, titles, **options))
    monkeypatch.setattr(contest, "narrowed", lambda database, *_: database)
    assert fast and fast == list(ask(folder, titles, **options))


def test_a_peptide_scores_as_in_a_database_search(folder):
    (match,) = mmindex.identify(folder / "p.fasta", spectrum(KNOWN), fragment_bin=0.02, auto=False)
    (row,) = mmindex.identify(folder / "p.fasta", spectrum(KNOWN), peptide=KNOWN)
    assert row.xcorr == pytest.approx(match.xcorr, abs=1e-3)


@pytest.mark.parametrize(
    ("peptide", "title", "verdict", "rival"),
    [
        (KNOWN.replace("I", "L"), KNOWN, "seen", None),
        ("AGFNDVEITSQYK", KNOWN, "other", KNOWN),
        ("AGFDDEVITSQYK", "AGFN[Deamidated]DEVITSQYK", "tie", "AGFN[+0.9840]DEVITSQYK"),
        ("AGFN[Deamidated]DEVITSQYK", "AGFN[Deamidated]DEVITSQYK", "seen", None),
        (
            "AGFNDEVITSQ[Deamidated]YK",
            "AGFN[Deamidated]DEVITSQYK",
            "other",
            "AGFN[+0.9840]DEVITSQYK",
        ),
        ("LVNETLEFAK", FOREIGN, "other", FOREIGN),
        ("FTAEVLLENK", FOREIGN, "weak", None),
    ],
)
def test_verdicts(folder, peptide, title, verdict, rival):
    row = next(row for row in ask(folder, peptide) if row.title == title)
    assert (row.verdict, row.rival) == (verdict, rival)


def test_the_summary_says_why_to_doubt(folder):
    lines = ask(folder, [FOREIGN, KNOWN, "AGFNDVEITSQYK"], per="source").summary()
    assert lines[1].startswith("Seen nowhere: AGFNDVEITSQYK (2 spectra at its m/z: 2 other)")
    assert lines[2].startswith("Without --per")
    assert lines[3].startswith("The proteins lack 1 of the peptides that were seen")
    assert len(ask(folder, KNOWN).summary()) == 1


def test_e_values_grow_with_the_spectra_tried(folder):
    one, many = (
        mmindex.identify(folder / "p.fasta", [spectrum(FOREIGN)] * count, peptide=FOREIGN)
        for count in (1, 100)
    )
    assert many[0].e_value / one[0].e_value == pytest.approx(100, rel=0.02)


def test_removed_spectra_are_not_seen(folder, tmp_path):
    mmindex.build(folder / "runs/a.mgf", tmp_path / "a.mmi")
    mmindex.remove(tmp_path / "a.mmi", sids=[0])
    assert list(ask(folder, FOREIGN, tmp_path / "a.mmi")["charge"]) == [3]


@pytest.mark.parametrize(
    ("text", "fixed", "form"),
    [
        ("ACK", ["Carbamidomethyl"], "AC[+57.0215]K"),
        ("AC[+57.0215]K", ["Carbamidomethyl"], "AC[+57.0215]K"),
        ("AC[Methylthio]K", ["Carbamidomethyl"], "AC[+45.9877]K"),
        ("[Acetyl]-AK", ["TMT6plex"], "[+42.0106]-AK[+229.1629]"),
        ("AK[Acetyl]K", ["K+8.0142"], "AK[+50.0248]K[+8.0142]"),
    ],
)
def test_fixed_modifications_fill_the_bare_sites(text, fixed, form):
    assert str(asked_peptides([text], parse_modifications(fixed))[0].form) == form


@pytest.mark.parametrize(
    "data",
    [
        b"# mine\r\nPEPTIDE\r\n\r\n ACK/2 \r\nPEPTIDE",
        "ID,SEQUENCE\n1,PEPTIDE\n2,ACK/2\n".encode("utf-16"),
        b"\xef\xbb\xbfpeptide\tq\nPEPTIDE\t1\nACK/2\t2\n",
    ],
)
def test_files_of_peptides(tmp_path, data):
    (tmp_path / "list").write_bytes(data)
    assert [one.text for one in asked_peptides([tmp_path / "list"], [])] == ["PEPTIDE", "ACK/2"]


def test_open_inputs_and_cancelling(folder):
    proteins, stoppable = mmindex.read_fasta(folder / "p.fasta"), Stoppable()
    with mmindex.open(folder / "lean.mmi") as runs:
        assert len(mmindex.identify(proteins, runs, peptide=FOREIGN, per="source")) == 2
        with pytest.raises(Cancelled):
            stoppable.run(
                lambda: (stoppable.stop(), mmindex.identify(proteins, runs, peptide=FOREIGN))
            )


def test_the_command(folder, tmp_path):
    asked = "--peptide", FOREIGN, "--peptide", "WWWHHHK", "--metadata", folder / "samples.tsv"
    page = tmp_path / "page.html"
    done = cli("identify", folder / "p.fasta", folder / "lean.mmi", *asked, "--report", page)
    assert done.stdout.split("\n")[0].endswith("e_value\tusi\tkind")
    assert "Seen nowhere: WWWHHHK (no spectrum has its m/z)\n" in done.stderr
    assert f'"name":"{FOREIGN}"' in page.read_text()


@pytest.mark.parametrize(
    ("options", "why"),
    [
        ({"peptide": "PEPXIDE"}, "X is no residue"),
        ({"peptide": "K"}, "2 to 250 residues"),
        ({"peptide": "missing.txt"}, "missing.txt: No such file"),
        ({"peptide": None, "per": "source"}, "need a --peptide"),
        ({"peptide": FOREIGN, "per": "kind"}, "no column 'kind'"),
        ({"peptide": FOREIGN, "fdr": 0.01}, "--fdr does not go with --peptide"),
    ],
)
def test_refusals(folder, options, why):
    with pytest.raises(mmindex.Error, match=why):
        ask(folder, **options)
