import csv
import io
import subprocess
import sys
from itertools import product

import numpy as np
import pytest

import mmindex
from mmindex import synthetic
from mmindex.native import usable_kernels
from mmindex.peptides.denovo import alphabet
from mmindex.peptides.denovo.ions import IonSequencer
from mmindex.peptides.denovo.model import confidence_features
from mmindex.peptides.denovo.settings import settings_of
from mmindex.peptides.peptide import Peptide, unmodified
from mmindex.synthetic import alkylated

from support import cli, generated_run, refusal, shared, write

pytestmark = pytest.mark.kernel


def spectrum_of(peptide, charge=2, unseen=()):
    """Every b and y ion, but for those of the cuts in `unseen`."""
    peptide = alkylated(peptide) if isinstance(peptide, str) else peptide
    length = len(peptide.sequence)
    peaks = [
        (mz, 100 + number if series == "y" else 30 - number)
        for series, number, _, mz in peptide.ions()
        if (number if series == "b" else length - number) not in unseen
    ]
    return mmindex.Spectrum(*zip(*peaks), peptide.mass() / charge + 1.0072765, charge)


def scan_of(spectrum):
    return spectrum, spectrum.charge, (spectrum.precursor_mz - 1.0072765) * spectrum.charge


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return generated_run(tmp_path_factory.mktemp("run"), 80)


@pytest.mark.parametrize("instrument", ["hcd", "ion-trap"])
def test_generated_peptides_are_read(run, instrument):
    found = mmindex.denovo(run[1], instrument=instrument).best
    right = [
        a.peptide.replace("Q", "K") == a.title.replace("I", "L").replace("Q", "K") for a in found
    ]
    assert len(found) == 80
    assert np.mean(right) > 0.7
    assert all(len(a.residue_confidence) == len(a.form.sequence) for a in found)
    assert all(abs(a.mass_error_ppm) <= 20.01 for a in found)


@pytest.mark.parametrize("seed", range(8))
def test_a_wide_beam_equals_exhaustive_search(seed):
    random, sequencer = np.random.default_rng(seed), IonSequencer(settings_of(beam=5000))
    peptide = unmodified("".join(random.choice(list("GASPVTLD"), 3)) + "K")
    scan = scan_of(synthetic.peptide_spectrum(peptide, 2, random))
    masses = [token.mass for token in sequencer.tokens]
    middle = [at for at, token in enumerate(sequencer.tokens) if token.places & alphabet.MIDDLE]

    def completions(start, left):
        if abs(left) <= 20e-6 * scan[2] and len(start) > 1:
            yield start
        for token in middle:
            if masses[token] < left + 1:
                yield from completions([*start, token], left - masses[token])

    firsts = enumerate(masses)
    every = [p for at, mass in firsts for p in completions([at], scan[2] - 18.0105647 - mass)]
    expected = np.sort(sequencer.score(*scan, every)[0])[::-1][:3]
    found = sequencer.search(*scan, 3, distinct=False)
    assert [score for score, _ in found] == pytest.approx(expected, abs=1e-4)


def test_the_score_is_the_network_and_the_weighted_features(run):
    sequencer = IonSequencer(settings_of())
    site, weights, _ = sequencer.model
    for spectrum in list(mmindex.read(run[1]))[:10]:
        for score, steps in sequencer.search(*scan_of(spectrum), 3):
            _, features, sites = sequencer.score(*scan_of(spectrum), [[step[0] for step in steps]])
            units = sites @ site[:-1]
            plain = units[:, 0].sum() + (units[:, 1:].clip(0) @ site[-1, 1:]).sum()
            assert score == pytest.approx(plain + features[0] @ weights, abs=1e-3)


def test_no_peak_counts_as_both_b_and_y():
    sequencer = IonSequencer(settings_of(tolerance="0.1Da"))
    names = [str(token) for token in sequencer.tokens]
    peptide = unmodified("FAAE")  # b1 is 148.076, and y1 is 148.060
    spectrum = mmindex.Spectrum([148.068], [1], peptide.mass() / 2 + 1.00728, 2)
    sites = sequencer.score(*scan_of(spectrum), [[*map(names.index, "FAAE")]])[2]
    strengths = sites[:, [1, 3]]  # of y and of b, for each cut
    assert strengths.tolist() == [[0, 0], [0, 0], [1, 0]]


def test_kernels_and_threads_change_nothing(run, monkeypatch):
    results = []
    for kernel, threads in product(usable_kernels(), (1, 3)):
        monkeypatch.setenv("MMINDEX_KERNEL", kernel)
        results.append(list(mmindex.denovo(run[1], threads=threads)))
    assert all(result == results[0] for result in results)


@pytest.mark.parametrize(
    ("peptide", "options"),
    [
        (Peptide("LMCDEVK", (0, 15.9949, 57.0215, 0, 0, 0, 0)), {}),
        (Peptide("LSPDEVK", (0, 79.9663, 0, 0, 0, 0, 0)), {"variable_mods": "Phospho@ST"}),
        (Peptide("LSPDEVK", (0,) * 6 + (229.1629,), 229.1629), {"fixed_mods": "TMT6plex"}),
        (Peptide("FSPDEVL", (0,) * 7, 0, -0.984), {"variable_mods": "Amidated", "enzyme": "none"}),
        (Peptide("FSPDEVK", (0,) * 7, 42.0106), {}),
    ],
    ids=str,
)
def test_modifications(peptide, options):
    assert mmindex.denovo(spectrum_of(peptide), **options)[0].peptide == str(peptide)


def test_an_unsupported_order_is_a_gap_and_has_less_confidence():
    spectrum = spectrum_of("LVDFTSEYK", unseen=[4])
    plain, gapped = (mmindex.denovo(spectrum, gaps=gaps)[0] for gaps in (False, True))
    assert gapped.confidence == plain.confidence
    assert gapped.peptide == "LVDX[+248.1161]SEYK"
    assert max(plain.residue_confidence[3:5]) < min(plain.residue_confidence[5:])
    assert gapped.residue_confidence[3] > max(plain.residue_confidence[3:5])


def test_confidences_are_the_logistic_of_the_features_that_training_sees():
    sequencer, spectrum = IonSequencer(settings_of()), spectrum_of("LVDFTSEYK", unseen=[4])
    found = sequencer.search(*scan_of(spectrum), 3)
    assert len(found) == 3
    for (score, steps), answer in zip(found, mmindex.denovo(spectrum)):
        logits = confidence_features(steps, found[0][0] - score) @ sequencer.model.confidence
        assert answer.residue_confidence == pytest.approx(1 / (1 + np.exp(-logits)), abs=6e-4)


def test_the_top_answers_do_not_only_reorder_what_is_unseen():
    found = mmindex.denovo(spectrum_of("LVDFTSEYK", unseen=[4, 5]), top=5, gaps=True)
    assert len({answer.peptide for answer in found}) == len(found) == 5
    assert [answer.score for answer in found] == sorted((a.score for a in found), reverse=True)


@pytest.mark.parametrize("charge", [2, 3])
def test_an_unknown_charge_tries_2_and_3(charge):
    known = spectrum_of("LVDFTSEHYK", charge)
    (answer,) = mmindex.denovo(
        mmindex.Spectrum(known.mz, known.intensity, known.precursor_mz), top=1
    )
    assert (answer.peptide, answer.charge) == ("LVDFTSEHYK", charge)


def test_a_rough_precursor_is_corrected_by_complementary_ions():
    exact = spectrum_of("LVDFTSEHYK")
    rough = mmindex.Spectrum(exact.mz, exact.intensity, exact.precursor_mz + 0.7, 2)
    assert mmindex.denovo(rough, precursor_tolerance="3Da")[0].peptide == "LVDFTSEHYK"


def test_tags_and_flanks_find_the_protein_despite_gaps_and_modifications(tmp_path):
    fasta = write(
        tmp_path / "p.fasta",
        ">a\nGGKAMIVDFTSEYKGG\n>b\nRAMLVDFTSEYK\n>c\nKAMLVDFTSEFK\n>d\nAM*LVDFTSEYK\n",
    )
    peptide = Peptide("AMLVDFTSEYK", (0, 15.9949) + (0,) * 9)
    answer = mmindex.denovo(spectrum_of(peptide, unseen=[1, 2]), gaps=True, fasta=fasta)[0]
    assert answer.peptide.startswith("X[")
    assert (answer.database_peptides, answer.proteins) == ("AMIVDFTSEYK;AMLVDFTSEYK", "a;b")


def test_the_command(run):
    done = cli("denovo", run[1], "--fasta", run[0], "--top", 2)
    rows = list(csv.DictReader(io.StringIO(done.stdout), delimiter="\t"))
    assert [(row["query"], row["rank"]) for row in rows[:3]] == [("0", "1"), ("0", "2"), ("1", "1")]
    assert (
        sum(row["title"].replace("[+57.0215]", "") == row["database_peptides"] for row in rows[::2])
        > 70
    )
    assert done.stderr.startswith("Sequenced 80 of 80 spectra")


@pytest.mark.parametrize("method", ["ions", "ambiguity"])
def test_unusable_spectra_are_counted_and_the_run_goes_on(method):
    good = spectrum_of("LVDFTSEYK")
    peaks = good.mz, good.intensity
    spectra = [
        mmindex.Spectrum(*peaks),
        mmindex.Spectrum([100, 200], [1, 1], 500, 2),
        mmindex.Spectrum(*peaks, 3000, 2),
        mmindex.Spectrum(*peaks, 20, 2),
        good,
    ]
    with pytest.warns(mmindex.DataWarning) as caught:
        found = mmindex.denovo(spectra, method)
    notes = "\n".join(str(warning.message) for warning in caught)
    assert all(
        why in notes for why in ("no precursor", "too few peaks", "above 5,000", "below 150")
    )
    assert [answer.spectrum for answer in found.best] == [4]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("method", ["ions", "ambiguity"])
@pytest.mark.parametrize(("tolerance", "precursor"), [("0.001Da", "1ppm"), ("1Da", "10Da")])
def test_extreme_spectra_end_with_sound_answers(method, tolerance, precursor):
    random, glycines = np.random.default_rng(0), np.arange(1, 88) * 57.02146 + 19.0178
    peaks = random.uniform(1, 6000, 50_000), np.full(3000, 500.0), glycines, np.arange(1.0, 9)
    spectra = [
        mmindex.Spectrum(mz, np.ones(len(mz)), mass / charge + 1.00728, charge)
        for mz, mass, charge in product(peaks, (150.1, 4978.88), (1, 40))
    ]
    found = mmindex.denovo(
        spectra, method, tolerance=tolerance, precursor_tolerance=precursor, gaps=True
    )
    assert found
    assert all(0 <= value <= 1 for answer in found for value in answer.residue_confidence)


@pytest.mark.parametrize(
    ("flags", "why"),
    [
        ("--tolerance 5Da", "0.001 to 1 Da"),
        ("--method ambiguity --tolerance 10ppm", "must be in Da"),
        ("--method ambiguity --resolution 0", "--resolution must be 1 to"),
        ("--precursor-tolerance 500Da", "up to 10 Da"),
        ("--beam 0", "--beam must be 1 to"),
        ("--enzyme tripsin", "choose from trypsin"),
    ],
)
def test_bad_usage(run, flags, why):
    assert why in refusal("denovo", run[1], *flags.split(), status=2)


def test_the_spectrum_of_the_thesis():
    path = shared("data/formats/lutefisk/Qtof_ELVISLIVESK.dta")
    found = mmindex.denovo(path, tolerance="0.1Da", precursor_tolerance="0.1Da")
    assert "ELVLSLLVESK" in [answer.peptide for answer in found]


@pytest.mark.parametrize(
    ("name", "least"), [("casanovo_mouse_hcd", (0.72, 0.40)), ("massivekb_hcd", (0.62, 0.22))]
)
def test_recall_with_the_labels_removed(tmp_path, name, least):
    annotated = shared(f"data/peptides/annotated/{name}.mgf")
    lines = annotated.read_text().splitlines(True)
    bare = write(
        tmp_path / "bare.mgf", "".join(x for x in lines if not x.startswith(("SEQ", "MODS")))
    )
    mmindex.denovo(bare).write(tmp_path / "out.tsv")
    command = sys.executable, shared("tools/score_denovo.py"), annotated, tmp_path / "out.tsv"
    scores = subprocess.check_output(command, text=True).split()
    assert (float(scores[3]) >= least[0], float(scores[5]) >= least[1]) == (True, True)


def test_options_that_have_no_effect_are_named(run, tmp_path):
    said = cli(
        "denovo", run[1], "--ion", "b", "--index-mass", 900, "-o", tmp_path / "x.xlsx"
    ).stderr
    assert "the ions method does not use these options: ion, index-mass" in said
    assert "although its name ends in .xlsx" in said
    with pytest.raises(mmindex.UsageError, match="unknown option 'fixed_mod'.* fixed_mods"):
        mmindex.denovo(run[1], fixed_mod="none")
