"""Open search of a peptide library, with all candidates and with those of hybrid search."""

import random

import numpy as np
import pytest

import mmindex
from mmindex.peptides.chemistry import PROTON
from mmindex.peptides.identify.library import ion_index, job, shifted
from mmindex.peptides.identify.library import library as library_module
from mmindex.peptides.identify.library.decoys import decoy_of
from mmindex.peptides.identify.library.entries import Entry
from mmindex.peptides.peptide import unmodified

pytestmark = pytest.mark.filterwarnings("ignore")
SETTINGS = {"open": True, "fragment_bin": 0.02, "precursor_tolerance": "10ppm"}
PHOSPHATE = 79.9663


def peptides(count, seed):
    rng = random.Random(seed)
    return [
        unmodified("".join(rng.choices("ADEFGHLMNPQSTVWY", k=rng.randint(9, 14))) + "K")
        for _ in range(count)
    ]


def modified(peptide, site, mass):
    shifts = [0.0] * len(peptide.sequence)
    shifts[site - 1] = mass
    return peptide._replace(shifts=tuple(shifts))


def spectrum_of(peptide, charge=2, lacking=(), **fields):
    rng = np.random.default_rng(list(peptide.sequence.encode()))
    ions = [
        mz
        for series, number, _, mz in peptide.ions()
        if (number if series == "b" else len(peptide.sequence) - number) not in lacking
    ]
    heights = rng.uniform(1, 9, len(ions))
    return mmindex.Spectrum(
        ions, heights, peptide.mass() / charge + PROTON, charge, metadata=fields
    )


@pytest.fixture(scope="module")
def library(tmp_path_factory):
    path, held = tmp_path_factory.mktemp("open") / "library.mmi", peptides(400, 1)
    entries = [spectrum_of(one, 2 + at % 2, Peptide=one) for at, one in enumerate(held)]
    mmindex.build([*entries, mmindex.Spectrum([200], [1], 500, 2)], path)
    return path, held


@pytest.fixture(params=["all", "hybrid"])
def way(request, monkeypatch):
    if request.param == "hybrid":
        monkeypatch.setattr(shifted, "SMALL_LIBRARY", 0)
        monkeypatch.setattr(ion_index, "_FETCHED", 5)
        monkeypatch.setattr(ion_index, "_SCANNED_QUERIES", 70)


@pytest.mark.kernel
def test_modified_forms_are_found_with_their_shifts_and_sites(library, way):
    path, held = library
    forms = [modified(one, 3 + at % 5, PHOSPHATE) for at, one in enumerate(held[:120])]
    spectra = [spectrum_of(one, 2 + at % 2) for at, one in enumerate([*forms, *held[120:160]])]
    found = mmindex.identify(path, spectra, **SETTINGS)
    assert [match.form for match in found.accepted(0.01)] == held[:160]
    assert [match.shift_site for match in found.best[:120]] == [3 + at % 5 for at in range(120)]
    assert all(match.site_probability > 0.9 for match in found.best[:120])
    assert all(match.shift_site is None for match in found.best[120:])
    table = found.shifts()
    assert (table["name"][0], table["spectra"][0]) == ("Phospho", 120)


@pytest.mark.parametrize("forms, weight", [(4, 0.25), (30, 1)])
def test_few_shifted_matches_get_more_decoys_in_a_large_library(
    library, monkeypatch, forms, weight
):
    path, held = library
    monkeypatch.setattr(library_module, "_LARGE", 0)
    monkeypatch.setattr(job, "_ENOUGH_FOR_ONE_DECOY", 20)
    asked = [*held[:60:2], *(modified(one, 3, PHOSPHATE) for one in held[: 2 * forms : 2])]
    found = mmindex.identify(path, map(spectrum_of, asked), **SETTINGS)
    assert found.description.decoy_weight == weight


def test_a_site_that_no_ion_tells_is_in_doubt(library, way):
    path, held = library
    spectrum = spectrum_of(modified(held[0], 5, PHOSPHATE), lacking=(4, 5))
    (match,) = mmindex.identify(path, [spectrum], **SETTINGS).best
    assert match.shift_site in (4, 5, 6)
    assert match.site_probability == pytest.approx(1 / 3, abs=0.02)


def test_the_range_of_shifts_and_the_charge_must_fit(library, way):
    path, held = library
    form = modified(held[0], 5, PHOSPHATE)

    def is_found(charge, shifts):
        found = mmindex.identify(path, [spectrum_of(form, charge)], shifts=shifts, **SETTINGS)
        return any(match.form == held[0] for match in found.best)

    assert is_found(2, "0:81")
    assert not any([is_found(2, "-100:79"), is_found(3, "0:81")])
    assert not is_found(5, "0:81")


def test_decoys_win_their_share_of_spectra_that_the_library_lacks(library, way):
    found = mmindex.identify(library[0], map(spectrum_of, peptides(1000, 2)), **SETTINGS)
    is_decoy = np.array([match.is_decoy for match in found.best if match.shift_site])
    assert len(is_decoy) > 500
    expected = is_decoy.sum() * found.description.decoy_weight
    assert expected / (~is_decoy).sum() == pytest.approx(1, abs=0.25)
    assert not found.accepted(0.01)


@pytest.mark.kernel
def test_the_index_holds_the_ions_of_the_decoys_that_are_scored():
    held = [modified(one, 2, 16.0)._replace(n_term=42.0, c_term=-1.0) for one in peptides(20, 3)]
    owners, ions, masses = ion_index._ladders(held, False, 2)
    for at, peptide in enumerate(held):
        decoys = [decoy_of(Entry(peptide, 2, (), False), number).peptide for number in (1, 2)]
        assert masses[at] == pytest.approx(peptide.mass())
        for row, form in zip(ions, [peptide, *decoys], strict=True):
            assert sorted(row[owners == at]) == pytest.approx(sorted(i[3] for i in form.ions()))
