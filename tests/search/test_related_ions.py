"""Analogues, the meanings of differences, and what networks make of names and times."""

import numpy as np
import pytest

import mmindex
from mmindex.networks import grouping
from mmindex.spectra.differences import ion_meanings
from mmindex.spectra.rows import unknown_rows

pytestmark = pytest.mark.filterwarnings("ignore::mmindex.errors.DataWarning")


def peaks_of(seed, count=12):
    return np.sort(np.random.default_rng(seed).uniform(60, 280, count))


def record(name, precursor, mz, time=None):
    lines = ["BEGIN IONS", f"NAME={name}", f"PEPMASS={precursor}", "IONMODE=positive"]
    lines += [] if time is None else [f"RTINSECONDS={time}"]
    return "\n".join([*lines, *(f"{one:.4f} 100" for one in np.sort(mz)), "END IONS\n"])


def saved(path, records):
    path.write_text("".join(records))
    return path


def library_of(folder, records):
    mmindex.build(saved(folder / "library.mgf", records), folder / "library.mmi")
    return mmindex.Index(folder / "library.mmi")


def analogues(folder, records, precursor, **options):
    query = saved(folder / "query.mgf", [record("query", precursor, peaks_of(0))])
    table = library_of(folder, records).annotate(query, analogs=True, top=5, **options)
    return [row.name for row in table if row.kind == "analogue"]


@pytest.mark.parametrize(
    ("options", "names"), [({}, {"near"}), ({"max_delta": 300}, {"near", "far"})]
)
def test_analogues_stay_within_max_delta(tmp_path, options, names):
    records = [record("near", 480, peaks_of(0)), record("far", 750, peaks_of(0))]
    assert set(analogues(tmp_path, records, 500, **options)) == names


def test_own_precursor_does_not_crowd_out_analogues(tmp_path):
    records = [record(f"isomer {n}", 500, peaks_of(0)[:8]) for n in range(150)]
    records.append(record("other", 470, peaks_of(0)[:4]))
    assert analogues(tmp_path, records, 500, min_confidence=1) == ["other"]


def test_known_difference_outweighs_a_slightly_higher_score(tmp_path):
    records = [record("odd", 484.4, peaks_of(0)), record("oxide", 484.0051, peaks_of(0)[1:])]
    assert analogues(tmp_path, records, 500) == ["oxide", "odd"]


@pytest.mark.parametrize("precursor", [601.207276, 623.189221])
def test_dimer_is_found_beyond_max_delta(tmp_path, precursor):
    records = [record("monomer", 301.107276, peaks_of(0)), record("far", 303, peaks_of(0))]
    assert analogues(tmp_path, records, precursor) == ["monomer"]


@pytest.mark.parametrize(
    ("one", "other", "polarity", "charge", "meaning"),
    [
        (389.1680, 195.0877, 1, 1, "[2M+H]+ vs [M+H]+"),
        (195.0877, 389.1680, 0, 0, "[M+H]+ vs [2M+H]+"),
        (411.1500, 217.0696, 1, 0, "[2M+Na]+ vs [M+Na]+"),
        (389.1680, 195.0877, 1, 2, None),
        (389.1680, 195.0877, -1, 0, None),
        (359.1195, 179.0561, -1, 1, "[2M-H]- vs [M-H]-"),
        (225.0616, 179.0561, -1, -1, "[M+HCOO]- vs [M-H]-"),
        (215.0328, 179.0561, -1, 0, "[M+Cl]- vs [M-H]-"),
        (145.0495, 181.0707, 1, 1, "[M+H-2H2O]+ vs [M+H]+"),
        (163.0601, 181.0707, 1, 1, "-H2O"),
        (203.0526, 181.0707, 1, 1, "+Na-H"),
        (np.nan, 181.0707, 1, 1, None),
    ],
)
def test_meanings_of_ions(one, other, polarity, charge, meaning):
    rows = unknown_rows(2).copy()
    rows["precursor_mz"], rows["polarity"], rows["charge"] = (one, other), polarity, charge
    assert ion_meanings(rows[:1], rows[1:]).tolist() == [meaning]


def test_doubtful_name_is_only_a_candidate(tmp_path):
    library = library_of(tmp_path, [record("a", 400, peaks_of(0)), record("b", 500, peaks_of(1))])
    poor = [peaks_of(1)[0], *peaks_of(2, 30)]
    run = saved(tmp_path / "run.mgf", [record("x", 400, peaks_of(0)), record("y", 500, poor)])
    nodes = mmindex.network(run, library=library).nodes
    assert [*nodes.columns][-4:] == ["level", "q_value", "isomers", "candidate"]
    assert [(node.name, node.candidate) for node in nodes] == [("a", None), (None, "b")]


def test_each_file_of_nodes_has_its_own_mass_offset(tmp_path):
    def records(ppm):
        return [record(f"c{n}", (300 + 9 * n) * (1 + ppm / 1e6), peaks_of(n)) for n in range(12)]

    runs = [saved(tmp_path / f"run{at}.mgf", records(ppm)) for at, ppm in enumerate((6, -4))]
    notes = mmindex.network(runs, library=library_of(tmp_path, records(0))).notes
    assert any("run0.mgf" in note and "+6.0 ppm" in note for note in notes)
    assert any("run1.mgf" in note and "-4.0 ppm" in note for note in notes)


@pytest.mark.kernel
@pytest.mark.parametrize("most_links", [4, 1000])
@pytest.mark.parametrize("seed", range(3))
def test_groups_do_not_chain_in_time(tmp_path, monkeypatch, most_links, seed):
    monkeypatch.setattr(grouping, "MOST_LINKS", most_links)
    times = np.random.default_rng(seed).uniform(1, 100, 200).round(1)
    run = saved(tmp_path / "run.mgf", [record("x", 400, peaks_of(0), time) for time in times])
    groups = mmindex.consensus(run, rt_tolerance="10s").members["group"]
    assert max(np.ptp(times[groups == group]) for group in set(groups)) <= 10.001
    assert len(set(groups)) <= 25
    assert len(mmindex.consensus(run)) == 1


def test_unknown_time_joins_a_group_but_links_no_two(tmp_path):
    records = [record("x", 400, peaks_of(0), time) for time in (None, 145, 146, 249, 250)]
    found = mmindex.network(saved(tmp_path / "r.mgf", records), consensus=True, rt_tolerance=5)
    assert sorted(found.nodes["retention_time"]) == [145.5, 249.5]
    assert any("without a retention time" in note for note in found.notes)


def test_spectra_without_precursors_are_told_their_flags():
    spectra = [mmindex.Spectrum(peaks_of(0).round(), np.arange(12) + 1)] * 2
    assert any("--score cosine --mode open" in note for note in mmindex.network(spectra).notes)
    found = mmindex.network(spectra, score="cosine", mode="open", clean=False, tolerance="0.5Da")
    assert len(found) == 1
