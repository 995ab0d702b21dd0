"""Rescoring, peptides and proteins, the peptide index, and open search."""

import io
import json

import numpy as np
import pytest

import mmindex
from mmindex.peptides.chemistry import PROTON
from mmindex.peptides.identify import peptide_index
from mmindex.peptides.identify.confidence import posterior_errors
from mmindex.peptides.identify.protein_groups import parsimonious
from mmindex.peptides.identify.shifts import shift_name, shift_table
from mmindex.peptides.peptide import Peptide

from support import cli, generated_run, refusal, shared, write

pytestmark = pytest.mark.filterwarnings("ignore::mmindex.errors.DataWarning")


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    fasta, spectra = generated_run(tmp_path_factory.mktemp("run"), 150)
    mmindex.digest(fasta, fasta.with_suffix(".mmp"))
    return fasta, spectra, fasta.with_suffix(".mmp")


def test_an_index_stands_for_its_fasta(run, tmp_path, monkeypatch):
    fasta, spectra, index = run
    assert list(mmindex.identify(index, spectra, enzyme="Trypsin")) == list(
        mmindex.identify(fasta, spectra)
    )
    assert "leave out --missed-cleavages" in refusal(
        "identify", index, spectra, "--missed-cleavages", 1, status=2
    )
    monkeypatch.setattr(peptide_index, "_SLAB_FORMS", 500)
    assert (
        mmindex.digest(fasta, tmp_path / "small")["forms"]
        == json.loads(cli("info", index, "--json").stdout)["forms"]
    )
    assert list(mmindex.identify(tmp_path / "small", spectra, open=True, threads=1)) == list(
        mmindex.identify(fasta, spectra, open=True, threads=3)
    )


@pytest.mark.kernel
def test_damage_to_an_index(run, tmp_path):
    whole = run[2].read_bytes()
    random = np.random.default_rng(0)
    spectra = list(mmindex.read(run[1]))[:10]
    assert mmindex.verify(run[2]) == []
    assert "cut short" in refusal("verify", write(tmp_path / "cut", whole[:-9]))
    for _ in range(10):
        data = np.frombuffer(whole, np.uint8).copy()
        data[random.integers(len(data) // 10, len(data) - 20_000, 300)] ^= 0xFF
        assert mmindex.verify(bad := write(tmp_path / "bad", data.tobytes()))
        try:
            assert len(mmindex.identify(bad, spectra, open=True)) <= 10
        except mmindex.BadIndexError as error:
            assert "damaged" in str(error)


@pytest.mark.kernel
def test_open_search_finds_the_shift_and_its_site(run):
    forms = [
        match.form
        for match in mmindex.identify(*run[:2]).accepted(0.05)
        if len(match.form.sequence) > 11
    ][:20]
    spectra = []
    for form in forms:
        moved = Peptide(
            form.sequence, tuple(own + 79.96633 * (at == 5) for at, own in enumerate(form.shifts))
        )
        mz = [mz for *_, mz in moved.ions()]
        spectra.append(mmindex.Spectrum(mz, np.ones(len(mz)), moved.mass() / 2 + PROTON, 2))
    found = mmindex.identify(run[2], spectra, open=True)
    assert [(m.peptide, m.shift_site, round(m.mass_shift, 2)) for m in found] == [
        (str(form), 6, 79.97) for form in forms
    ]
    assert [(row.name, row.spectra) for row in shift_table(found.best)] == [("Phospho", 20)]
    assert np.isnan(found["mass_error_ppm"]).all()
    found.write(pin := io.BytesIO(), "pin")
    assert b"\tisShifted\tabsShift\t" in pin.getvalue()
    assert b"nan" not in pin.getvalue()
    assert shift_name(17.0, "M") == ("Oxidation", 1)
    assert shift_name(-17.026, "Q") == ("Gln->pyro-Glu", 0)


def test_fdr_filters_every_table(run):
    every, kept = (
        mmindex.identify(*run[:2], precursor_tolerance="50Da", fdr=q) for q in (None, 0.5)
    )
    assert kept.peptides()["peptide"].tolist() == [
        row.peptide for row in every.peptides() if not row.is_decoy and row.q_value <= 0.5
    ]
    assert len(kept.proteins()) and all(
        not row.is_decoy and row.q_value <= 0.5 for row in kept.proteins()
    )
    strict = mmindex.identify(*run[:2], fdr=0.001)
    assert not len(strict.peptides()) and len(every.peptides())


def test_an_index_takes_its_modifications_by_any_spelling(run):
    fasta, spectra, index = run
    assert list(mmindex.identify(index, spectra, fixed_mods="C+57.0215")) == list(
        mmindex.identify(fasta, spectra)
    )
    assert "digest again" in refusal("identify", index, spectra, "--fixed-mod", "none", status=2)
    assert "is for `identify`" in refusal("search", index, spectra)
    assert "give the FASTA file" in refusal("denovo", spectra, "--fasta", index)
    assert "`mmindex digest`" in refusal("info", fasta)


def test_parsimony():
    groups = parsimonious({"a": {"1", "2", "3"}, "b": {"1", "2", "3"}, "c": {"2"}, "d": {"3", "4"}})
    assert groups == [(["a", "b"], {"1", "2", "3"}), (["d"], {"4"})]


def test_posterior_errors_rise_as_scores_fall():
    errors = posterior_errors(-np.arange(14.0), np.array([0] * 8 + [1, 0, 0, 1, 1, 0], bool))
    assert errors.tolist() == pytest.approx([1 / 8] * 8 + [1 / 2] * 3 + [1] * 3)


def test_the_tables_and_the_small_run(run, tmp_path):
    flags = [
        part
        for kind in ("peptides", "proteins", "shifts")
        for part in (f"--{kind}", tmp_path / f"{kind}.json")
    ]
    done = cli("identify", *run[:2], "--fragment-bin", "auto", *flags)
    assert "Too few matches are confident to learn" in done.stderr
    assert "Took a fragment bin of" in done.stderr
    peptides, proteins = (
        json.loads((tmp_path / f"{kind}.json").read_text()) for kind in ("peptides", "proteins")
    )
    assert sum(row["spectra"] for row in peptides) == sum(row["spectra"] for row in proteins) > 100
    assert all(0 < row["coverage"] <= 1 for row in proteins if not row["is_decoy"])


def test_rescoring_finds_more_and_no_noise():
    folder = shared("data/peptides/runs/erwinia_tmt")
    fasta, run = folder / "erwinia_carotovora.fasta.gz", folder / "erwinia_tmt.mgf.gz"
    options = {"fragment_bin": 0.02, "fixed_mods": ["C+45.9877", "K+229.1629", "N-term+229.1629"]}
    plain, ours = (
        mmindex.identify(fasta, run, rescore=rescore, **options).accepted(0.01)
        for rescore in (False, True)
    )
    assert len(ours) > 1.03 * len(plain)
    for is_open in (False, True):
        assert not mmindex.identify(
            fasta, shared("faults/noise_spectra.mgf"), open=is_open
        ).accepted(0.01)
