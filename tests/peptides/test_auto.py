"""The settings that `identify` finds for itself, on generated runs."""

import io
import re
import shlex

import numpy as np
import pytest

import mmindex
from mmindex import synthetic
from mmindex.formats import writers
from mmindex.peptides.identify.auto import held_run, trial
from mmindex.peptides.identify.settings import described
from mmindex.peptides.isobaric import LABELS
from mmindex.peptides.peptide import Peptide
from mmindex.spectra.batch import batches_of

from support import cli

pytestmark = pytest.mark.filterwarnings("ignore:found no peptide")
FASTA = synthetic.proteins(250, np.random.default_rng(0))
PIECES = [p for line in FASTA.split()[1::2] for p in re.split("(?<=[KR])(?!P)", line)]
SEQUENCES = [piece for piece in PIECES if 8 <= len(piece) <= 16]
CARBAMIDOMETHYL, METHYLTHIO = 57.021464, 45.987721


def run_of(
    count=120,
    cysteine=CARBAMIDOMETHYL,
    label=None,
    has_reporters=True,
    ppm=(0, 2),
    scatter=0,
    source="run",
):
    """Spectra titled with their sequences. `ppm` is the mean and spread of the mass error."""
    random, spectra = np.random.default_rng(count), []
    tag = LABELS[label].mass if label else 0.0
    reporters = LABELS[label].mz if label and has_reporters else ()
    for sequence in SEQUENCES[:count]:
        shifts = tuple({"C": cysteine, "K": tag}.get(letter, 0.0) for letter in sequence)
        whole = synthetic.peptide_spectrum(Peptide(sequence, shifts, tag), 2, random)
        spectra.append(
            mmindex.Spectrum(
                [*whole.mz + random.normal(0, scatter, len(whole)), *reporters],
                [*whole.intensity, *random.uniform(100, 300, len(reporters))],
                whole.precursor_mz * (1 + random.normal(*ppm) / 1e6),
                2,
                title=sequence,
                source=source,
            )
        )
    return spectra


def identified(spectra, **options):
    return mmindex.identify(io.BytesIO(FASTA.encode()), spectra, **options)


def right(found):
    return sum(match.form.sequence == match.title for match in found.accepted(0.05))


def fixed_on(settings, letter):
    return sum(one.mass for one in settings.fixed if letter in one.residues)


@pytest.mark.parametrize("mass", [0, CARBAMIDOMETHYL, METHYLTHIO, 58.00548, 71.03711, 125.04768])
def test_the_alkylation_is_found(mass):
    found = identified(run_of(cysteine=mass))
    assert fixed_on(found.settings, "C") == pytest.approx(mass, abs=1e-4)
    assert right(found) >= 115


@pytest.mark.parametrize(
    ("label", "has_reporters"),
    [("tmt6", True), ("tmt16", True), ("itraq4", True), ("itraq8", True), ("tmt16", False)],
)
def test_the_label_is_found(label, has_reporters):
    found = identified(run_of(label=label, has_reporters=has_reporters, cysteine=METHYLTHIO))
    assert fixed_on(found.settings, "K") == pytest.approx(LABELS[label].mass, abs=1e-4)
    assert right(found) >= 115


@pytest.mark.parametrize("offset", [-150, -45, 19, 35, 80])
def test_the_offset_is_found_and_errors_stay_as_observed(offset):
    found = identified(run_of(ppm=(offset, 2)))
    assert found.settings.precursor_offset == pytest.approx(offset, abs=2)
    assert np.median(found["mass_error_ppm"]) == pytest.approx(offset, abs=2)
    assert right(found) >= 115


@pytest.mark.parametrize("spread", [15, 40, 150, 600])
def test_scattered_precursors_get_a_wide_window(spread):
    assert right(identified(run_of(ppm=(0, spread), scatter=0.1))) >= 112


def test_settings_that_suit_the_run_stay():
    spectra = run_of(scatter=0.1)
    assert list(identified(spectra)) == list(identified(spectra, auto=False))


def test_no_auto_and_the_preset_measure_nothing(monkeypatch):
    monkeypatch.setattr(trial, "search_batch", None)
    spectra = run_of(20, label="tmt6")
    assert described(identified(spectra, auto=False).settings).endswith(
        "fixed CU+57.0215, variable M+15.9949, precursor 20ppm, isotope errors 0,1, "
        "fragment bin 1.0005"
    )
    assert not identified(spectra, preset="sequest-1994", enzyme="trypsin").settings.fixed
    identified(spectra, fragment_bin=0.02, precursor_tolerance="9ppm", fixed_mods="none")


def test_what_is_given_is_obeyed():
    spectra = run_of(ppm=(19, 2), cysteine=METHYLTHIO)
    settings = identified(spectra, precursor_tolerance="25ppm", fragment_bin=0.5).settings
    assert (str(settings.tolerance), settings.precursor_offset) == ("25ppm", 0)
    assert settings.model.width == 0.5
    assert fixed_on(settings, "C") == pytest.approx(METHYLTHIO)
    settings = identified(spectra, precursor_offset=5, variable_mods="Methylthio").settings
    assert settings.precursor_offset == 5
    assert fixed_on(settings, "C") == pytest.approx(CARBAMIDOMETHYL)


def test_an_index_fixes_the_modifications_and_a_missed_label_is_noted(tmp_path):
    mmindex.digest(io.BytesIO(FASTA.encode()), tmp_path / "p.mmp")
    with pytest.warns(mmindex.DataWarning, match="reporter ions of tmt6.*--fixed-mod TMT6plex"):
        found = mmindex.identify(tmp_path / "p.mmp", run_of(label="tmt6"))
    assert not fixed_on(found.settings, "K")
    assert right(mmindex.identify(tmp_path / "p.mmp", run_of(ppm=(35, 2)))) >= 115


def test_open_search_takes_the_label():
    found = identified(run_of(label="tmt6"), open=True)
    assert right(found) >= 115
    assert not any(match.shift_site for match in found.accepted(0.05))


def test_unrelated_proteins_leave_the_defaults():
    other = synthetic.proteins(250, np.random.default_rng(9))
    found = mmindex.identify(io.BytesIO(other.encode()), run_of(), fragment_bin="auto")
    assert found.settings == identified(run_of(5), auto=False).settings
    summary = "\n".join(found.summary())
    assert "Too few matches to measure run" in summary
    assert "should find more" not in summary


def test_decoys_choose_the_same_settings_as_targets():
    """Every true peptide is in a decoy here, so a rule that favoured targets would see nothing."""
    targets = synthetic.proteins(250, np.random.default_rng(9))
    fasta = io.BytesIO((targets + FASTA.replace(">", ">DECOY_")).encode())
    spectra = run_of(ppm=(35, 2), cysteine=METHYLTHIO)
    with pytest.warns(mmindex.DataWarning, match="as decoys"):
        assert mmindex.identify(fasta, spectra).settings == identified(spectra).settings


def test_each_run_gets_its_own_settings():
    runs = {
        "a": run_of(source="a", ppm=(35, 2)),
        "b": run_of(130, source="b", label="tmt6", cysteine=0, scatter=0.1),
        "c": run_of(140, source="c"),
    }
    found = identified([one for run in runs.values() for one in run], keep_spectra=True)
    assert found.run_settings == {name: identified(run).settings for name, run in runs.items()}
    assert [match.spectrum for match in found] == [*range(390)]
    assert all(match.title == one.title for match, one in found.with_spectra(found.best))
    assert right(found) >= 380
    assert sum(line.startswith("Found the settings") for line in found.summary()) == 3


def test_small_files_are_measured_together():
    spectra = run_of(ppm=(35, 2))
    for number, spectrum in enumerate(spectra):
        spectrum.source = f"{number}.dta"
    found = identified(spectra)
    assert right(found) >= 115
    assert "of 0.dta, 1.dta, 2.dta and 117 more files: " in "".join(found.summary())


def test_the_sample_spans_a_run_that_is_held_on_disk(monkeypatch):
    spectra = run_of(ppm=(35, 2))
    expected = list(identified(spectra, threads=1))
    monkeypatch.setattr(held_run, "_PEAKS_IN_MEMORY", 500)
    monkeypatch.setattr(held_run, "_GROUP_SPECTRA", 7)
    assert list(identified(iter(spectra), threads=3)) == expected
    for run in held_run.held_runs(spectra):
        assert [one.title for one in run.spread(12)] == SEQUENCES[5:120:10]


def test_the_printed_flags_repeat_the_search(tmp_path):
    (tmp_path / "p.fasta").write_text(FASTA)
    (batch,) = batches_of(run_of(label="tmt6", cysteine=125.04768, ppm=(-30, 2)))
    (tmp_path / "run.mgf").write_bytes(writers.as_text(batch, "mgf"))
    first = cli("identify", "p.fasta", "run.mgf", cwd=tmp_path)
    flags = shlex.split(re.search("Found the settings of run.mgf: (.*)", first.stderr)[1])
    assert "--precursor-offset" in flags
    again = cli("identify", "p.fasta", "run.mgf", *flags, cwd=tmp_path)
    assert again.stdout == first.stdout
    assert "Found the settings" not in again.stderr


def test_a_label_alone_drops_carbamidomethyl_with_a_note():
    spectra = run_of(20, label="tmt6")
    with pytest.warns(mmindex.DataWarning, match="cysteine is unmodified"):
        identified(spectra, fixed_mods="TMT6plex")
    for other in ("none", "Methylthio"):
        assert "cysteine" not in "".join(identified(spectra, fixed_mods=["TMT6plex", other]).notes)


def test_a_run_of_peptides_gets_no_advice_about_ei(tmp_path):
    undercharged = mmindex.Spectrum([150, 600, 700, 800], [1, 9, 9, 9], 450, 1)
    with pytest.warns(mmindex.DataWarning, match="of 1 spectrum.*charge may be too low"):
        mmindex.build([*run_of(9, source=None), undercharged], tmp_path / "run.mmi")
