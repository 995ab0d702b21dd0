"""The rescorer and the measured fragment bin, on a generated run that is large enough for them."""

import io
import re

import numpy as np
import pytest

import mmindex
from mmindex import synthetic

pytestmark = pytest.mark.filterwarnings("ignore:found no peptide")
FASTA = synthetic.proteins(250, np.random.default_rng(0))
CLEAR, FAINT, NOISE = 300, 250, 300


def spectrum_of(sequence, kept_share, random):
    """Some of a peptide's peaks among noise. Its time follows its residues, if it has any peak."""
    whole = synthetic.peptide_spectrum(synthetic.alkylated(sequence), 2, random)
    is_kept = random.random(len(whole)) < kept_share
    mz = [*whole.mz[is_kept], *random.uniform(100, 2 * whole.precursor_mz, 40)]
    intensity = [*whole.intensity[is_kept], *random.lognormal(4, 0.7, 40)]
    if kept_share:
        ppm, time = random.normal(3, 1), 300 + 100 * sum(map(sequence.count, "FILVWY"))
    else:
        ppm, time = random.uniform(-18, 18), random.uniform(300, 1200)
    return mmindex.Spectrum(
        mz,
        intensity,
        whole.precursor_mz * (1 + ppm / 1e6),
        2,
        title=sequence if kept_share else "noise",
        retention_time=time + random.normal(0, 10),
    )


@pytest.fixture(scope="module")
def run():
    random = np.random.default_rng(1)
    pieces = [p for line in FASTA.split()[1::2] for p in re.split("(?<=[KR])(?!P)", line)]
    sequences = [piece for piece in pieces if 8 <= len(piece) <= 16]
    shares = [1] * CLEAR + [0.15] * FAINT + [0] * NOISE
    assert len(sequences) >= len(shares)
    return [spectrum_of(*pair, random) for pair in zip(sequences, shares)]


def identified(spectra, **options):
    return mmindex.identify(io.BytesIO(FASTA.encode()), spectra, **options)


def is_rescored(found):
    return not np.allclose(found["score"], -np.log10(found["e_value"]), atol=0.01)


def right_and_wrong(found):
    accepted = found.accepted(0.01)
    right = sum(match.form.sequence == match.title for match in accepted)
    return right, len(accepted) - right


def test_by_default_a_score_is_learnt_that_finds_more(run):
    learnt, plain = identified(run), identified(run, rescore=False)
    assert is_rescored(learnt)
    assert not is_rescored(plain)
    right, wrong = right_and_wrong(learnt)
    assert right > 1.05 * right_and_wrong(plain)[0]
    assert wrong <= 0.03 * right


def test_the_score_does_not_depend_on_the_threads(run):
    assert list(identified(run, threads=1)) == list(identified(run, threads=2))


def test_an_open_search_is_rescored_too(run):
    found = identified(run, open=True)
    right, wrong = right_and_wrong(found)
    assert is_rescored(found)
    assert right >= CLEAR
    assert wrong <= 0.03 * right


def test_noise_teaches_nothing_and_gives_no_match(run):
    found = identified(run[-NOISE:])
    assert not is_rescored(found)
    assert not found.accepted(0.01)
    assert any("Too few matches are confident" in note for note in found.notes)


@pytest.mark.parametrize(
    ("count", "scatter", "width", "why"),
    [
        (60, 0, 0.02, "lie within 0.02 Da"),
        (60, 0.1, 1.0005, "are not accurate"),
        (5, 0, 1.0005, "too few spectra"),
    ],
)
def test_the_fragment_bin_is_measured(run, count, scatter, width, why):
    random = np.random.default_rng(2)
    spectra = [
        mmindex.Spectrum(
            one.mz + random.normal(0, scatter, len(one)), one.intensity, one.precursor_mz, 2
        )
        for one in run[:count]
    ]
    found = identified(spectra, fragment_bin="auto")
    assert found.settings.model.width == width
    assert any(why in note for note in found.notes)
