import itertools

import numpy as np
import pytest

import mmindex
from mmindex import synthetic
from mmindex.peptides.identify import sequest
from mmindex.peptides.identify.confidence import q_values
from mmindex.peptides.identify.database import Database
from mmindex.peptides.identify.settings import settings_of
from mmindex.peptides.peptide import Peptide, unmodified

pytestmark = [pytest.mark.kernel, pytest.mark.filterwarnings("ignore:found no peptide")]


def sparse(values):
    return np.array([(at, value) for at, value in enumerate(values) if value], sequest.BIN)


def plain_xcorr(a, b, lags):
    """The definition: the product at no lag, less its mean over all lags."""
    padded = np.pad(b, lags)
    return a @ b - np.mean([a @ padded[lag : lag + len(a)] for lag in range(2 * lags + 1)])


def xcorr_by_fft(a, b, lags):
    """As SEQUEST computed it."""
    size = 1 << (len(a) + lags).bit_length()
    correlation = np.fft.irfft(np.fft.rfft(a, size).conj() * np.fft.rfft(b, size), size)
    return correlation[0] - correlation[np.arange(-lags, lags + 1)].mean()


def test_the_slides_arrays():
    a = np.array([0, 0, 5, 0, 0, 3, 0, 4, 0, 10, 0, 8, 0, 5, 0, 4, 0, 12, 0, 0], float)
    b = np.array([0, 0, 0, 0, 12, 3, 0, 0, 12, 0, 0, 0, 4, 5, 4, 0, 0, 0, 8, 10], float)
    expected = 34 - (5 * 12 + 3 * 15 + 4 * 15 + 10 * 12 + 8 * 9 + 5 * 13 + 4 * 9 + 12 * 18) / 5
    found = [
        sequest.hixcorr(sparse(a), sparse(b), 2),
        plain_xcorr(a, b, 2),
        xcorr_by_fft(a, b, 2),
    ]
    assert found == pytest.approx([expected] * 3)


@pytest.mark.parametrize("seed", range(20))
def test_hixcorr_equals_the_definition(seed):
    random = np.random.default_rng(seed)
    size, lags = random.integers(1, 3000), [0, 1, 74, 500][seed % 4]
    a, b = (
        random.integers(1, 50, (2, size))
        * (random.random((2, size)) < random.random((2, 1)) ** 3)
        * 1.0
    )
    ours = sequest.hixcorr(sparse(a), sparse(b), lags)
    assert [plain_xcorr(a, b, lags), xcorr_by_fft(a, b, lags)] == pytest.approx(
        [ours] * 2, abs=1e-6
    )


def test_data_reduction():
    spectrum = mmindex.Spectrum(
        [110.07, 200.4, 200.6, 495.5, 504.9, 506], [5, 20, 50, 999, 999, 25], 500
    )
    reduced = sequest.reduce_spectrum(spectrum)
    assert (reduced.bins.tolist(), reduced.immonium) == (
        [(110, 10), (200, 100), (201, 100), (506, 50)],
        "H",
    )
    many = sequest.reduce_spectrum(mmindex.Spectrum(np.arange(300) * 3 + 200, np.arange(300) + 1))
    assert many.bins["bin"].tolist() == list(range(500, 1100, 3))


def test_the_preliminary_score():
    """LAPG has b ions at 114, 185 and 282, and y ions at 76, 173 and 244."""
    reduced = sequest.reduce_spectrum(mmindex.Spectrum([110.07, 114, 186, 244], [10, 100, 50, 20]))
    assert sequest.preliminary_score(reduced, unmodified("LAPG")) == pytest.approx(
        170 * 3 * 1.075 * 0.85 / 6
    )


def test_theoretical_and_observed_spectra():
    theory = dict(sequest.theoretical_spectrum(unmodified("WG")).tolist())
    assert [theory.get(at) for at in (186, 187, 188, 170, 169, 159, 160, 161, 76, 59, 48)] == [
        25,
        50,
        25,
        10,
        10,
        10,
        10,
        None,
        50,
        10,
        None,
    ]
    observed = sequest.observed_spectrum(
        mmindex.Spectrum([10, 20, 150, 500, 999], [1, 4, 9, 7, 3], 500)
    )
    assert observed.tolist() == [(10, 12.5), (20, 50), (150, 50), (999, 50)]
    assert sequest.normalised([4, 3, -1]) == [(1, 0.25), (0.75, 0.75), (0, 0)]


def test_candidates_with_every_kind_of_modification():
    options = {
        "fixed_mods": ["C+57", "C-term:R+3"],
        "variable_mods": ["M+16", "M+32", "protein-N-term+42", "C-term-1"],
    }
    settings = settings_of(
        min_length=2, min_mass=1, missed_cleavages=0, max_variable_mods=2, **options
    )
    found = sequest.candidates(
        Database(mmindex.Proteins([("p", b"AMCMKGGR*XAK")]), settings), 500, 500
    )
    expected = [
        Peptide("AMCMK", (0, one, 57, two, 0), n, c)
        for n, one, two, c in itertools.product([0, 42], [0, 16, 32], [0, 16, 32], [0, -1])
        if np.count_nonzero([n, one, two, c]) <= 2
    ] + [Peptide("GGR", (0, 0, 0), 0, c) for c in (3, 2)]
    assert sorted(found) == sorted(expected)


@pytest.mark.parametrize(
    "options",
    [{}, {"fragment_bin": 0.005}, {"fragment_bin": 0.05, "losses": True}, {"enzyme": "asp-n", "semi": True},
     {"enzyme": "none", "variable_mods": ["Oxidation", "Acetyl", "Amidated"], "precursor_tolerance": "0.3Da"},
     {"preset": "sequest-1994"}],
)  # fmt: skip
def test_the_search_equals_scoring_every_candidate_and_decoy(kernel, options):
    random = np.random.default_rng(3)
    options = {"precursor_tolerance": "8Da", "isotope_errors": 0, **options}
    sequences = synthetic.proteins(5, random).split()[1::2]
    proteins = mmindex.Proteins((str(n), text.encode()) for n, text in enumerate(sequences))
    settings = settings_of(**options)
    database, model = Database(proteins, settings), settings.model
    pool = sequest.candidates(database, 1500, 600)
    spectra = [
        synthetic.peptide_spectrum(pool[k], 2 + k % 3, random)
        for k in random.integers(len(pool), size=5)
    ]
    found = mmindex.identify(proteins, spectra, top=2, threads=2, **options)
    assert found[:] == mmindex.identify(proteins, spectra, top=2, threads=1, **options)[:]
    for match in found:
        spectrum = spectra[match.spectrum]
        mass = (spectrum.precursor_mz - 1.00727646688) * match.charge
        charges = 1 if model.classic else match.charge - 1
        observed = sequest.observed_spectrum(spectrum, model, mass + 50)
        targets = sequest.candidates(database, mass, settings.tolerance.at(mass))

        def turned(items):
            return (
                items[:1] + items[:0:-1]
                if "asp-n" in options.values()
                else items[-2::-1] + items[-1:]
            )

        everything = targets + [
            p._replace(sequence=turned(p.sequence), shifts=turned(p.shifts)) for p in targets
        ]
        scores = {
            str(p).replace("I", "L"): sequest.cross_correlation(observed, p, model, charges)
            for p in everything
        }
        assert match.candidates == len(everything)
        assert match.xcorr == pytest.approx(scores[match.peptide.replace("I", "L")], abs=2e-4)
        assert match.xcorr == pytest.approx(sorted(scores.values())[-match.rank], abs=2e-4)
        sp = sequest.preliminary_score(
            sequest.reduce_spectrum(spectrum, model), match.form, model, charges
        )
        assert match.sp == pytest.approx(sp, abs=0.06)


def test_q_values():
    found = q_values(
        np.array([5, 1, 2, 3, 4, 4, 0.5, 0.1]), np.array([1, 0, 0, 0, 0, 1, 0, 0], bool)
    )
    assert found.tolist() == pytest.approx([0.5, 0.2, 0.2, 0.2, 1 / 3, 1 / 3, 0.2, 0.2])
