"""`identify` with a spectral library, on generated peptides."""

import math
import pickle
import random
import re

import numpy as np
import pytest

import mmindex
from mmindex.errors import InputError, UsageError
from mmindex.notes import Notes
from mmindex.peptides.chemistry import ISOTOPE_STEP, PROTON, WATER
from mmindex.peptides.identify.library import library as library_module
from mmindex.peptides.identify.library.decoys import decoy_of
from mmindex.peptides.identify.library.entries import Entry
from mmindex.peptides.identify.library.scoring import text_masses
from mmindex.peptides.identify.library.search import search_library
from mmindex.peptides.identify.library.settings import library_settings
from mmindex.peptides.peptide import Peptide
from mmindex.tables.columns import Texts

pytestmark = pytest.mark.filterwarnings("ignore::mmindex.errors.DataWarning")


def peptides(count, seed=0):
    rng, made = random.Random(seed), []
    for _ in range(count):
        letters = "".join(rng.choices("GASPVTLNDQEMHFYW", k=rng.randint(6, 14))) + rng.choice("KR")
        shifts = tuple(15.9949 if one == "M" else 0.0 for one in letters)
        made.append(Peptide(letters, shifts, rng.choice([0.0, 229.1629])))
    return made


def spectrum(peptide, seed, charge=2, ppm=0.0, isotope=0, jitter=0.002, **fields):
    pattern, rng = random.Random(peptide.sequence), random.Random(f"{seed} {peptide}")
    peaks = [
        (mz + rng.gauss(0, jitter), pattern.uniform(20, 1000) * rng.uniform(0.7, 1.3))
        for *_, mz in peptide.ions()
    ]
    peaks += [(rng.uniform(150, 1500), rng.uniform(20, 200)) for _ in range(25)]
    peaks += [(mz, rng.uniform(1500, 1900)) for mz in (126.1277, 127.1248, 230.1702)]
    mass = peptide.mass() * (1 + (ppm + rng.gauss(0, 1)) / 1e6) + isotope * ISOTOPE_STEP
    return mmindex.Spectrum(*zip(*peaks), mass / charge + PROTON, charge, metadata=fields)


def entries(some, prefix="P"):
    return [
        spectrum(one, "library", Name=f"{one}/2", Proteins=f"{prefix}{at // 2}")
        for at, one in enumerate(some)
    ]


KNOWN = peptides(120)
QUERIES = [spectrum(one, "run") for one in KNOWN]


@pytest.fixture(scope="module")
def library(tmp_path_factory):
    path = tmp_path_factory.mktemp("library") / "library.mmi"
    mmindex.build(entries(KNOWN), path)
    return path


def accepted(path, queries=QUERIES, **options):
    return {
        m.spectrum: m.peptide for m in mmindex.identify(path, queries, **options).accepted(0.01)
    }


EVERY = dict(enumerate(map(str, KNOWN)))


@pytest.mark.parametrize(
    "options", [{}, {"lean": True}, {"lean": True, "intensity_power": 0.5, "mz_power": 1.0}]
)
@pytest.mark.kernel
def test_any_index_finds_its_peptides(tmp_path, options):
    path = tmp_path / "library.mmi"
    mmindex.build(entries(KNOWN[:60]), path, **options)
    mmindex.add(path, entries(KNOWN[60:]))
    assert accepted(path) == EVERY


def test_removed_entries_are_not_found(tmp_path):
    mmindex.build(entries(KNOWN), path := tmp_path / "library.mmi")
    mmindex.remove(path, sids=[3, 4])
    assert accepted(path).keys() == EVERY.keys() - {3, 4}


@pytest.mark.parametrize("fault", [{"ppm": 35}, {"isotope": 1}, {"jitter": 0.12}, {"ppm": 300}])
def test_no_flags_are_needed(library, fault):
    assert accepted(library, [spectrum(one, "run", **fault) for one in KNOWN]) == EVERY


def test_a_few_peptides_isolated_with_others_do_not_widen_the_window(library):
    absent = [spectrum(one, "run") for one in peptides(100, seed=1)]
    beside = [spectrum(one, "run", ppm=200 * at - 700) for at, one in enumerate(KNOWN[:8])]
    assert str(mmindex.identify(library, absent + beside).settings.tolerance) == "20ppm"
    many = [spectrum(one, "run", ppm=12 * at - 700) for at, one in enumerate(KNOWN)]
    assert accepted(library, many) == EVERY


def test_a_peptide_that_was_only_isolated_too_is_no_shifted_form(library):
    def shifted(**fault):
        spectra = [spectrum(one, "run", **fault) for one in KNOWN[:30]]
        found = mmindex.identify(library, spectra, open=True, auto=False, fragment_bin=0.02)
        return sum(m.peptide == EVERY[m.spectrum] and bool(m.shift_site) for m in found.best)

    assert shifted(isotope=-2.05) == 0
    assert shifted(isotope=3) >= 28


def test_charge_and_precursor_must_match(library):
    triply = [spectrum(one, "run", charge=3) for one in KNOWN]
    assert not accepted(library, triply)
    assert not accepted(library, [spectrum(one, "run", ppm=35) for one in KNOWN], auto=False)


def test_absent_peptides_meet_targets_and_decoys_alike(library):
    absent = [spectrum(one, "run") for one in peptides(1500, seed=1)]
    found = mmindex.identify(library, absent, precursor_tolerance="3Da", fragment_bin=0.5)
    assert not found.accepted(0.01)
    decoys = sum(match.is_decoy for match in found.best) * found.description.decoy_weight
    targets = sum(not match.is_decoy for match in found.best)
    assert targets > 100
    assert 0.75 < decoys / targets < 1.4


def test_decoys_differ_from_their_target_about_as_much_as_from_each_other():
    """Else the target is the odd one out, and wins more than its share of chance matches."""
    with_target = with_decoy = 0
    for one in peptides(600, seed=2):
        forms = [decoy_of(Entry(one, 2, (), False), number).peptide for number in (1, 2)]
        own, first, second = ({*np.round(form.prefix()[1:-2], 3)} for form in (one, *forms))
        with_target += len(first & own)
        with_decoy += len(first & second)
    assert with_target > 0.5 * with_decoy


@pytest.mark.parametrize(("letters", "stay"), [("AGPDEKFSVLR", [2, 5, 10]), ("APPPPPK", [6])])
def test_k_r_and_p_stay_in_a_decoy_unless_too_little_else_can_move(letters, stay):
    entry = Entry(Peptide(letters, (0.0,) * len(letters)), 2, (), False)
    decoys = {decoy_of(entry, number).peptide.sequence for number in range(1, 5)}
    assert len(decoys - {letters}) > 1
    assert all(one[at] == letters[at] for one in decoys for at in stay)


def test_own_decoys_replace_made_ones(tmp_path):
    decoys = [decoy_of(Entry(one, 2, (), False), 1).peptide for one in KNOWN]
    mmindex.build(entries(KNOWN) + entries(decoys, "DECOY_P"), path := tmp_path / "own.mmi")
    found = mmindex.identify(path, QUERIES, top=5)
    assert found.description.decoy_weight == 1
    assert {m.peptide for m in found if m.is_decoy} <= {*map(str, decoys)}
    assert len(found.accepted(0.01)) == len(KNOWN)


@pytest.mark.kernel
def test_a_large_library_gives_the_same(library, monkeypatch):
    usual = mmindex.identify(library, QUERIES, threads=1).accepted(0.01)
    monkeypatch.setattr(library_module, "_LARGE", 0)
    monkeypatch.setattr(library_module, "_MOST_PAIRS", 16)
    screened = mmindex.identify(library, QUERIES, threads=2).accepted(0.01)
    assert [(m.peptide, m.sp, m.xcorr) for m in screened] == [
        (m.peptide, m.sp, m.xcorr) for m in usual
    ]


def test_tables_exports_and_report(library, tmp_path):
    stranger = spectrum(peptides(1, seed=5)[0], "run", charge=5)
    found = mmindex.identify(library, [stranger, *QUERIES], keep_spectra=True, reporters="tmt6")
    assert [match.spectrum for match in found] == [*range(1, 121)]
    assert all(match.reporters[0] >= 1500 for match in found)
    assert (len(found.peptides()), len(found.proteins())) == (120, 60)
    for format in ("pin", "mztab", "mzid"):
        found.write(tmp_path / format, format)
        text = (tmp_path / format).read_text()
        assert "P59" in text
        assert "SEQUEST" not in text
    mmindex.write_report(found, tmp_path / "report.html")
    assert pickle.loads(pickle.dumps(found)).summary() == found.summary()


def test_what_does_not_suit_a_library(library, tmp_path):
    notes = mmindex.identify(library, QUERIES, enzyme="lys-c", scheduler="unused").notes
    assert {"--enzyme", "--scheduler"} <= {note.split()[0] for note in notes}
    for options in ({"preset": "sequest-1994"}, {"decoys": False, "fdr": 0.01}):
        with pytest.raises(UsageError):
            mmindex.identify(library, QUERIES, **options)
    mmindex.build(QUERIES, tmp_path / "run.mmi")
    with pytest.raises(InputError, match=re.escape("run.mmi: its spectra name no peptides")):
        mmindex.identify(tmp_path / "run.mmi", QUERIES)


@pytest.mark.kernel
def test_the_kernel_reads_peptides():
    good = [*KNOWN, KNOWN[0]._replace(c_term=-0.984)]
    bad = ["", "K", "PEP[Oxidation]K", "PEPK[+1", "[+1]PEPK", "[+1]-", "PEBK", "A" * 101, "AK-"]
    texts = [text.encode() for text in (*map(str, good), *bad)]
    lengths = np.array([len(text) for text in texts])
    data = np.frombuffer(b"".join(texts), np.uint8)
    masses = text_masses(Texts(data, lengths.cumsum() - lengths, lengths))
    assert masses[: len(good)] == pytest.approx([one.mass() for one in good], abs=1e-6)
    assert np.isnan(masses[len(good) :]).all()


def plain_peaks(spectrum, mass):
    pairs = zip(spectrum.mz.tolist(), spectrum.intensity.tolist())
    low, high = (mass - 19) / 2 + PROTON, (mass + 3.5) / 2 + PROTON
    return {mz: height**0.5 for mz, height in pairs if mz >= 140 and not low < mz < high}


def strongest(peaks, mz, tolerance):
    return max((one for one in peaks if abs(one - mz) <= tolerance), key=peaks.get, default=None)


def plain_scores(query, entry, target, scored, tolerance):
    """The evidence and the cosine, when the entry's ions are moved to the peptide `scored`."""

    def ion_mz(peptide, series, cut, charge, offset):
        prefix = peptide.prefix()[cut] + peptide.n_term
        return ((prefix if series == "b" else peptide.mass() - prefix) + offset) / charge + PROTON

    length, mass = len(target.sequence), (query.precursor_mz - PROTON) * 2
    others, ions = plain_peaks(entry, target.mass()), {}
    every = dict(others)

    def claim(*ion):
        if (peak := strongest(every, ion_mz(target, *ion), tolerance)) in others:
            ions[ion] = others.pop(peak)

    for charge in (1, 2):
        for series in "yb":
            for cut in range(1, length):
                is_long_y = series == "y" and cut <= 2
                if charge == 1 or (is_long_y and ion_mz(target, series, cut, 2, 0) >= 400):
                    claim(series, cut, charge, 0)
    for ion in list(ions):
        for offset in (1.0033548, -WATER, -17.0265491):
            claim(*ion[:3], offset)

    peaks, used, merit, product = plain_peaks(query, mass), set(), 0, 0
    for label in (145.1093, 230.1702, 248.1808, 305.2144):
        if peak := strongest(peaks, label, 0.01):
            peaks[peak] *= 1e-3
    harmonic = sum(1 / (5 + at) for at in range(len(peaks)))
    for ion, weight in ions.items():
        chance = 0.2 + 0.7 * weight / max(ions.values())
        peak, odds = strongest(peaks, ion_mz(scored, *ion), tolerance), math.log(1 - chance)
        if peak and peak not in used:
            used.add(peak)
            rank = 4 + sum(one >= peaks[peak] for one in peaks.values())
            accident = min(8 * tolerance, 1) / min(max(mass, 500), 1500) * (1 + (400 / peak) ** 2)
            shorter = 0 if ion[1] == length - 1 else min(ion[1], length - ion[1])
            most = 1.5 * shorter if shorter < 4 else math.inf
            odds = math.log(chance) + min(-math.log(rank * harmonic * accident), most)
            product += weight * peaks[peak]
        merit += 0.3 * odds if ion[3] else odds
    for mz, weight in others.items():
        if (peak := strongest(peaks, mz, tolerance)) and peak not in used:
            used.add(peak)
            product += 0.3 * weight * peaks[peak]
    norm = math.hypot(*ions.values(), *(0.3 * one for one in others.values()))
    return merit, product / norm / math.hypot(*peaks.values())


@pytest.mark.kernel
@pytest.mark.parametrize("tolerance", [0.02, 0.5])
def test_the_kernel_scores_as_plain_python(library, tolerance):
    options = {"fragment_bin": tolerance, "precursor_tolerance": "3Da", "top": 4}
    opened, stored = library_module.Library(str(library)), entries(KNOWN)
    found = search_library(opened, QUERIES[:25], library_settings(options), Notes(), 2)
    assert found["hit"]["decoy"].any()
    for number, hit in zip(found["spectrum"], found["hit"]):
        scored = target = KNOWN[hit["sid"]]
        if hit["decoy"]:
            scored = decoy_of(Entry(target, 2, (), False), int(hit["decoy"])).peptide
        expected = plain_scores(QUERIES[number], stored[hit["sid"]], target, scored, tolerance)
        assert (hit["merit"], hit["cosine"]) == pytest.approx(expected, abs=1e-3)
