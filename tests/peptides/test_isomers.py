"""Isomers and sites: the kernel's one pass against trying every placement in plain Python."""

import io
import itertools
import math
import re

import numpy as np
import pytest

import mmindex
from mmindex import synthetic
from mmindex.peptides.chemistry import ISOTOPE_STEP, PROTON, WATER
from mmindex.peptides.identify.learner import learnt_scores, rivals
from mmindex.peptides.identify.predictions import Observations, distances_from_predictions
from mmindex.peptides.peptide import Peptide, unmodified

pytestmark = pytest.mark.filterwarnings("ignore::mmindex.errors.DataWarning")
AMMONIA, CARBON_MONOXIDE, Y_TO_Z = 17.026549101, 27.9949146196, 16.01872407
PHOSPHO, OXIDATION, ACETYL = 79.966331, 15.994915, 42.010565
GIVEN = {"auto": False, "fragment_bin": 0.02}


def identified(sequences, spectra, **options):
    fasta = "".join(f">p{number}\n{one}\n" for number, one in enumerate(sequences))
    options = GIVEN | {"fixed_mods": [], "variable_mods": []} | options
    return mmindex.identify(io.BytesIO(fasta.encode()), spectra, **options)


def modified(sequence, shifts, n_term=0.0):
    return Peptide(sequence, tuple(shifts.get(at, 0.0) for at in range(len(sequence))), n_term)


def spectrum_of(peptide, random, charge=2, is_etd=False, share=1.0, without=()):
    """Its ions, but for those of the cuts in `without`, among noise."""
    changes = {"b": is_etd * AMMONIA, "y": -Y_TO_Z * is_etd}
    ions = [
        mz + changes[series] + random.normal(0, 0.002)
        for series, number, _, mz in peptide.ions()
        if (number if series == "b" else len(peptide.sequence) - number) not in without
        and random.random() < share
    ]
    return mmindex.Spectrum(
        [*ions, *random.uniform(100, peptide.mass(), 40)],
        [*random.lognormal(5, 0.5, len(ions)), *random.lognormal(3, 0.7, 40)],
        peptide.mass() / charge + PROTON,
        charge,
        metadata={"activation": "ETD"} if is_etd else None,
    )


def plain_evidence(spectrum, tolerance, is_etd):
    """A function from a peptide to its evidence."""
    mz, heights, count = spectrum.mz.astype(float), spectrum.intensity, len(spectrum)
    weights = np.zeros(count)
    for rank, at in enumerate(np.argsort(-heights)):
        low, high = max(at - 10, 0), min(at + 10, count - 1)
        spacing = (mz[high] - mz[low] + 1) / (high - low + 1)
        is_isotope = (heights[abs(mz - mz[at] + ISOTOPE_STEP) <= tolerance] > heights[at]).any()
        weights[at] = count / math.log(1 + count / 10) / (rank + 10) * spacing
        weights[at] *= 0.1 if is_isotope else 1

    def ratio(mass, charge, chance):
        errors = abs(mz - mass / charge - PROTON) / tolerance
        density = 0.3 * (1 - errors).clip(0) + 0.7 * 3 * (1 - 3 * errors).clip(0)
        return 1 - chance + chance * (weights * density).max() / tolerance

    def ions(b, y):
        if is_etd:
            b, y = b + AMMONIA, y - Y_TO_Z
            yield from [(y, 1, 0.5), (b, 1, 0.4), (y + PROTON, 1, 0.2)]
        else:
            yield from [(y, 1, 0.7), (b, 1, 0.4), (b - CARBON_MONOXIDE, 1, 0.05)]
            yield from [(b - WATER, 1, 0.05), (y - WATER, 1, 0.03), (y - AMMONIA, 1, 0.03)]
        for charge in range(2, min(spectrum.charge, 3) + 1):
            chance = 0.4 / charge if charge < spectrum.charge else 0.03
            yield from [(y, charge, chance), (b, charge, chance / 3)]

    def evidence(peptide):
        cuts = [mass + peptide.n_term for mass in peptide.prefix()[1:-1]]
        return 0.7 * sum(math.log(ratio(*ion)) for b in cuts for ion in ions(b, peptide.mass() - b))

    return evidence


def placements(form):
    """Every peptide with the same modifications. Acetyl may be on K or on the N-terminus."""
    letters = {PHOSPHO: "STY", OXIDATION: "MY", ACETYL: "K^"}
    masses = [mass for mass in (form.n_term, *form.shifts) if mass]
    sites = [
        [at for at, letter in enumerate("^" + form.sequence, -1) if letter in letters[mass]]
        for mass in masses
    ]
    chosen = (dict(zip(own, masses)) for own in itertools.product(*sites))
    return {modified(form.sequence, c, c.get(-1, 0.0)) for c in chosen if len(c) == len(masses)}


@pytest.mark.kernel
@pytest.mark.parametrize("seed", range(24))
def test_the_best_of_all_placements_leads_with_its_share_of_their_likelihood(seed):
    random = np.random.default_rng(seed)
    is_etd, width, charge = seed % 3 == 0, (0.02, 1.0005)[seed % 2], int(random.integers(2, 5))
    target = "".join(random.permutation([*"SSTTYYMAVDEG"])) + "K"
    is_decoy = seed % 4 == 3
    sequence = target[-2::-1] + "K" if is_decoy else target
    shifts = {sequence.index("S"): PHOSPHO, sequence.index("T"): PHOSPHO}
    if seed % 5:
        shifts[sequence.index("M")] = OXIDATION
    true = modified(sequence, shifts, 0.0 if seed % 5 else ACETYL)
    spectrum = spectrum_of(true, random, charge, is_etd, share=0.6)
    mods = [f"STY+{PHOSPHO}", f"MY+{OXIDATION}", f"K+{ACETYL}", f"N-term+{ACETYL}"]
    found = identified([target], [spectrum], variable_mods=mods, fragment_bin=width, top=3)
    assert (found[0].form.sequence, found[0].is_decoy) == (sequence, is_decoy)
    assert found[0].is_etd == is_etd
    evidence = plain_evidence(spectrum, min(1.5 * width, 0.5), is_etd)
    every = [evidence(one) for one in placements(found[0].form)]
    assert len(every) > 12  # more than the search keeps
    assert evidence(found[0].form) == pytest.approx(max(every), abs=1e-4)
    for match in found:
        total = np.logaddexp.reduce([evidence(one) for one in placements(match.form)])
        expected = math.exp(evidence(match.form) - total)
        assert match.site_probability == pytest.approx(expected, abs=2e-4)
    assert len({match.peptide for match in found}) == 3
    assert [m.score for m in found] == sorted((m.score for m in found), reverse=True)


@pytest.mark.kernel
@pytest.mark.parametrize("seed", range(6))
def test_a_shift_is_tried_on_every_residue_and_on_none(seed):
    random, sequence = np.random.default_rng(seed), "AVLDEFSTHYGNK"
    spectrum = spectrum_of(modified(sequence, {2 * seed: 123.456}), random, share=0.7)
    (match,) = identified([sequence], [spectrum], open=True)
    evidence = plain_evidence(spectrum, 0.03, False)
    shift = spectrum.precursor_mz * 2 - 2 * PROTON - unmodified(sequence).mass()
    every = [evidence(modified(sequence, {at: shift})) for at in range(len(sequence))]
    total = np.logaddexp.reduce([*every, evidence(unmodified(sequence))])
    assert every[match.shift_site - 1] == pytest.approx(max(every), abs=1e-2)
    assert match.site_probability == pytest.approx(math.exp(max(every) - total), abs=2e-3)


@pytest.mark.kernel
def test_sites_are_sure_only_with_ions_between_them():
    random, sequence = np.random.default_rng(0), "AVLDSTEFHGMK"
    true = modified(sequence, {5: PHOSPHO})
    spectra = [
        spectrum_of(true, random),
        spectrum_of(true, random, without=[5]),
        spectrum_of(modified(sequence, {10: OXIDATION}), random),
        spectrum_of(unmodified(sequence), random),
    ]
    found = identified([sequence], spectra, variable_mods=[f"ST+{PHOSPHO}", f"M+{OXIDATION}"])
    assert found[0].form == true
    assert found[0].site_probability > 0.99
    assert [match.site_probability for match in found[1:]] == [0.5, None, None]


@pytest.mark.kernel
def test_ions_too_low_for_xcorr_tell_a_peptide_from_its_swapped_variant():
    random, pair = np.random.default_rng(0), ["AVLDEFSTHYK", "AVLEDFSTHYK"]
    for sequence in pair:
        peptide = unmodified(sequence)
        rest = spectrum_of(peptide, random, without=[4])
        low = [mz for series, n, _, mz in peptide.ions() if (series, n) in (("b", 4), ("y", 7))]
        peaks = [*rest.mz, *low], [*rest.intensity, 0.1, 0.1]
        first, second = identified(pair, [mmindex.Spectrum(*peaks, rest.precursor_mz, 2)], top=2)
        assert first.xcorr == pytest.approx(second.xcorr, abs=0.01)
        assert first.form == peptide


def test_rescoring_accepts_neither_a_swapped_variant_nor_a_toss_up():
    random = np.random.default_rng(3)
    proteins = synthetic.proteins(250, random).split()[1::2]
    pieces = [piece for one in proteins for piece in re.split("(?<=[KR])(?!P)", one)]
    pieces = [p for p in pieces if 8 <= len(p) <= 16 and len({*p[3:5].replace("I", "L")}) == 2]
    variants = [one[:3] + one[4] + one[3] + one[5:] for one in pieces[:100]]
    clear = [spectrum_of(unmodified(one), random) for one in pieces[:400]]
    noise = [spectrum_of(unmodified(one), random, share=0) for one in pieces[400:700]]
    toss_ups = [spectrum_of(unmodified(one), random, without=[4]) for one in pieces[:20]]
    found = identified([*proteins, *variants], [*toss_ups, *clear, *noise])
    sequences = {match.spectrum: match.form.sequence for match in found.accepted(0.01)}
    assert [sequences.get(20 + number) for number in range(400)] == pieces[:400]
    assert sum(match.score < 0 for match in found if match.spectrum < 20) >= 18


def test_a_lead_is_measured_against_the_best_other_row():
    assert rivals(np.array([0, 0, 0, 2, 5, 5])).tolist() == [1, 0, 0, 3, 5, 4]


def test_the_learner_needs_only_numbers():
    random, spectra = np.random.default_rng(0), np.arange(3000)
    is_right = spectra < 1000
    is_decoy = ~is_right & (random.random(3000) < 0.5)
    first, second = random.normal(2.8 * is_right, 1, (2, 3000))
    scores = learnt_scores([first, second], spectra, is_decoy, first)
    assert (scores[is_right] >= 0).mean() > 0.85
    assert (scores[~is_right] >= 0).mean() < 0.03


def test_the_precursor_error_is_followed_over_time_in_each_run():
    random, count = np.random.default_rng(0), 2000
    runs, times, ones = np.arange(count) % 2, random.uniform(0, 1, count), np.ones(count)
    errors = np.where(runs, 11 * times**2, -8 * times) + random.normal(0, 0.3, count)
    errors[:100] += 3
    columns = times, ones * np.nan, random.uniform(400, 900, count), 2 * ones, 1000 * ones
    seen = Observations(runs, *columns, np.ones((count, 26)), 0 * ones, errors, 0 * ones)
    distances = distances_from_predictions(seen)(np.arange(100, count))[0]
    assert distances[:100].min() > np.quantile(distances[100:], 0.99)
