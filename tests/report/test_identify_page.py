import csv

import numpy as np
import pytest
from browsing import downloaded

import mmindex
from mmindex.peptides.identify.shifts import shifts_with_matches

from support import generated_run


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return generated_run(tmp_path_factory.mktemp("identify"), 150)


@pytest.fixture(scope="module")
def searched(run):
    found = mmindex.identify(*run, open=True, keep_spectra=True)
    path = run[0].with_name("open.html")
    mmindex.write_report(found, path)
    return found, path


def queries_on(page):
    return sorted(map(int, page.texts("#table td:first-child")))


def test_a_protein_or_a_shift_leads_to_its_matches(page, searched):
    found, path = searched
    page.open(path)
    every = queries_on(page)
    page.all("#proteins td:first-child")[1].click()
    group = found.protein_groups()[1]
    assert queries_on(page) == sorted(match.query for match in group.matches) != []
    assert group.members[0] in page.one("#whose").text
    assert page.one("#spectrum h2").text.startswith(f"Query {page.column('query')[0]}:")
    page.driver.back()
    assert queries_on(page) == every
    page.all("#shifts td:first-child")[-1].click()
    table, members = shifts_with_matches(found.accepted(0.01))
    assert len(members[-1]) == table["spectra"][-1]
    assert page.texts("#whose")[0].endswith(f"Da: {len(members[-1])}.")
    assert set(queries_on(page)) <= {match.query for match in members[-1]}
    assert len(queries_on(page)) == min(len(members[-1]), 100)


@pytest.mark.filterwarnings("ignore:.*reporter ion")
def test_the_proteins_are_saved_with_their_reporters(page, run, tmp_path, downloads):
    found = mmindex.identify(*run, reporters="tmt6", auto=False, keep_spectra=True)
    table = found.proteins()
    mmindex.write_report(found, tmp_path / "proteins.html")
    page.open(tmp_path / "proteins.html")
    assert page.texts("#proteins th") == list(table.columns)
    assert page.texts("#proteins .meanings b") == ["q_value"]
    assert {"q_value", "e_value"} <= set(page.texts("#table .meanings b"))
    page.one("#proteins [aria-label='Download these rows']").click()
    with downloaded(downloads, "*-proteins.csv").open(encoding="utf-8-sig") as file:
        saved = list(csv.DictReader(file))
    assert [row["proteins"] for row in saved] == table["proteins"].tolist()
    assert "reporter_126" in saved[0]


def test_one_button_leaves_only_the_accepted_matches(page, run, tmp_path):
    real = list(mmindex.read(run[1]))
    noise = [
        mmindex.Spectrum(one.mz + 7.3, one.intensity, one.precursor_mz, charge=one.charge)
        for one in real[:40]
    ]
    found = mmindex.identify(run[0], real + noise, auto=False, keep_spectra=True)
    mmindex.write_report(found, tmp_path / "page.html")
    page.open(tmp_path / "page.html")
    accepted = len(found.accepted(0.01))
    assert page.one("#table .shortcut").text == f"Only the {accepted} at 1% FDR"
    for rows in (accepted, len(found)):
        page.one("#table .shortcut").click()
        assert page.one("#table .count").text.endswith(f"of {rows}")


def test_mass_errors_are_plotted_and_a_peptide_is_found_by_its_letters(page, searched):
    found, path = searched
    page.open(path)
    unshifted = [match for match in found.accepted(0.01) if not match.shift_site]
    assert page.one("#mass_error .dots").get_attribute("d").count("M") == len(unshifted) > 0
    match = next(one for one in found if "[" in one.peptide.rstrip("]")[:-10])
    for expression in (match.form.sequence, f"peptide={match.form.sequence}"):
        page.driver.get(f"{path.as_uri()}#table.filter={expression}")
        assert set(page.texts("#table .sequence")) == {match.peptide}


def test_ions_below_the_highest_peaks_are_marked(page, run, tmp_path):
    one = next(iter(mmindex.read(run[1])))
    loud = 2500 + np.arange(300) / 10  # far above every ion
    heights = [*one.intensity, *[2 * one.intensity.max()] * len(loud)]
    noisy = mmindex.Spectrum([*one.mz, *loud], heights, one.precursor_mz, charge=one.charge)
    peptide = mmindex.identify(run[0], one, auto=False)[0].peptide
    for keywords in ({"auto": False}, {"peptide": peptide}):
        marked = []
        for spectrum in (one, noisy):
            found = mmindex.identify(run[0], spectrum, keep_spectra=True, **keywords)
            mmindex.write_report(found, tmp_path / "page.html")
            page.open(tmp_path / "page.html")
            marked.append(len(page.all("#spectrum .hook")))
        assert marked[0] == marked[1] > 5
