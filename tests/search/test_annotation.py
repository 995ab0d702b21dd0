"""What annotate says about how sure it is: q-values, levels, isomers, offsets and standards."""

import io

import numpy as np
import pytest

import mmindex
from mmindex.annotation import confidence, matching

from support import cli, refusal, shared

pytestmark = pytest.mark.filterwarnings("ignore::mmindex.errors.DataWarning")


def key_of(number, stereo="UHFFFAOYSA"):
    letters = "".join(chr(65 + int(digit)) for digit in f"{number:014}")
    return f"{letters}-{stereo}-N"


def compound(number, peaks_of=None, mass_of=None, ppm=0, time=None, noise=0, **fields):
    """A compound of 15 peaks. It may borrow another's peaks or mass, as an isomer does."""
    mass_of = number if mass_of is None else mass_of
    random = np.random.default_rng(number if peaks_of is None else peaks_of)
    mz, heights = np.sort(random.uniform(50, 280, 15)), random.uniform(10, 100, 15)
    heights *= np.random.default_rng(number + 99).lognormal(0, noise, 15)
    said = {
        "name": f"c{number}",
        "inchikey": key_of(number),
        "formula": f"C15H{20 + 3 * mass_of}O5",
    }
    return mmindex.Spectrum(
        mz,
        heights,
        (281.1384 + 3.02348 * mass_of) * (1 + ppm / 1e6),
        polarity="positive",
        retention_time=time,
        metadata={"adduct": "[M+H]+", **said, **fields},
    )


@pytest.fixture
def built(tmp_path):
    def build(name, spectra):
        mmindex.build(spectra, tmp_path / name)
        return mmindex.open(tmp_path / name)

    return build


@pytest.fixture
def library(built):
    twin = compound(100, peaks_of=1, mass_of=1, noise=0.1)
    unlike = compound(101, mass_of=1)
    unlike = mmindex.Spectrum(
        [*unlike.mz, twin.mz[0]],
        [*unlike.intensity, 20],
        unlike.precursor_mz,
        polarity="positive",
        metadata=unlike.metadata,
    )
    return built("library", [*map(compound, range(40)), twin, unlike])


def poor(number):
    """The right precursor, and one small shared peak."""
    right, other = compound(number), compound(number + 500)
    return mmindex.Spectrum([*other.mz, right.mz[0]], [*other.intensity, 3], right.precursor_mz)


def test_q_values_are_the_mean_error_of_all_that_are_as_likely():
    chances = np.random.default_rng(0).choice(np.linspace(0, 1, 30), 200)
    expected = [np.mean(1 - chances[chances >= one]) if one else 1 for one in chances]
    least = confidence.least_q_values(chances)
    assert confidence.q_values(chances) == pytest.approx(np.maximum(expected, least))


def test_sure_answers_do_not_carry_one_that_is_likely_wrong():
    q_values = confidence.q_values(np.array([0, 0.1, 0.49, 0.51, *[0.999] * 10_000]))
    assert q_values[:4] == pytest.approx([1, 0.321, 0.052, 0.048], abs=0.001)


def test_repeats_of_one_ion_do_not_raise_the_confidence_of_others(library):
    run = [*map(compound, range(2, 40)), *map(compound, range(200, 300))]
    few, many = (library.annotate(run + [compound(5)] * count)[0] for count in (10, 500))
    assert many.confidence == pytest.approx(few.confidence)


def test_a_wide_precursor_tolerance_gets_a_note(library):
    assert not library.annotate(compound(2), precursor_tolerance="50ppm").notes
    (note,) = library.annotate(compound(2), precursor_tolerance=0.5).notes
    assert "need exact precursors" in note


def test_mixed_polarities_get_a_note_also_where_fdr_drops_one(built):
    one = poor(3)
    negative = mmindex.Spectrum(compound(3).mz, [9] * 15, one.precursor_mz, polarity="negative")
    index = built("index", [compound(1), negative])
    queries = [
        mmindex.Spectrum(one.mz, one.intensity, one.precursor_mz) for one in (compound(1), one)
    ]
    assert "unknown polarity" in index.annotate(queries, fdr=0.05).notes[0]


def test_named_keeps_the_queries_that_have_a_level(library):
    queries = [poor(3), compound(1), compound(200), compound(2)]
    found = library.annotate(queries, named=True, top=2)
    assert [(row.query, row.name) for row in found] == [(1, "c1"), (1, "c100"), (3, "c2")]
    assert found.summary()[0].startswith("Named 2 of 4 spectra")
    assert len(found.page().data["rows"]) == 3
    assert not library.annotate(poor(3), named=True).page().data["rows"]
    counted = [library.annotate(queries, per="source", fdr=1, named=one) for one in (False, True)]
    assert [*map(len, counted)] == [3, 2]


def test_an_empty_record_is_no_ei_spectrum(built):
    ei = mmindex.Spectrum([43, 57, 71], [9, 5, 2], metadata={"ionization": "EI"})
    found = built("index", [compound(1), ei]).annotate([compound(1), mmindex.Spectrum([], [])])
    assert "no peaks" in found[1].reason
    assert not any("as EI" in note for note in found.notes)


def test_a_time_rules_out_only_the_isomers_whose_time_is_known(library, built):
    own, twin = compound(1, time=60), compound(100, peaks_of=1, mass_of=1, noise=0.1, time=200)
    rows = [
        library.annotate(own, standards=built(name, standards))[0]
        for name, standards in (("alone", [own]), ("both", [own, twin]))
    ]
    assert [(row.level, row.isomers) for row in rows] == [(1, "c100"), (1, None)]


def test_isomers_that_look_alike_give_level_3(library):
    first, twin, unlike = library.annotate(compound(1), top=0)
    assert (first.name, first.level, first.isomers) == ("c1", 3, "c100")
    assert first.confidence < 0.6
    assert first.q_value < 0.1
    assert (twin.level, twin.q_value, twin.isomers) == (None, first.q_value, "c1")
    assert unlike.confidence < 0.01


def test_a_fitting_precursor_does_not_carry_a_poor_spectrum(library):
    (row,) = library.annotate(poor(5))
    assert (row.name, row.level) == ("c5", None)
    assert row.confidence < 0.15
    assert row.q_value > 0.8


def test_fdr_keeps_the_rows_within_it(library):
    queries = [*map(compound, range(2, 12)), *map(poor, range(12, 22))]
    every, kept = library.annotate(queries), library.annotate(queries, fdr=0.05)
    is_within = every["q_value"] <= 0.05
    assert 10 >= is_within.sum() > 0
    assert kept["name"].tolist() == np.where(is_within, every["name"], None).tolist()
    assert "--fdr" in kept[19].reason


def test_people_see_only_names_with_a_level(library):
    found = library.annotate([compound(2), poor(33)])
    texts = {}
    for form in ("table", "tsv"):
        found.write(out := io.BytesIO(), form)
        texts[form] = out.getvalue().decode()
    assert "c2" in texts["table"]
    assert "c33" in texts["tsv"]
    assert "c33" not in texts["table"]
    assert [row.get("name") for row in found.page().data["rows"]] == ["c2", None]


def test_the_reasons_tell_no_mass_from_no_peak(library):
    rows = library.annotate([compound(200), compound(201, mass_of=3)])
    assert "nothing at this precursor mass" in rows[0].reason
    assert "shares a peak" in rows[1].reason


@pytest.mark.parametrize("ppm", [-7, 15])
def test_a_mass_offset_is_measured_and_corrected(library, ppm):
    exact, moved = (
        library.annotate([compound(n, ppm=error) for n in range(40)]) for error in (0, ppm)
    )
    assert not exact.notes
    assert f"mass offset of {ppm:+.1f} ppm, measured on 40" in moved.notes[0]
    assert moved["confidence"] == pytest.approx(exact["confidence"], abs=0.01)
    assert moved["precursor_error_ppm"] == pytest.approx(ppm, abs=0.1)
    assert not library.annotate(compound(2, ppm=ppm)).notes


def test_the_offset_brings_back_what_it_moved_out_of_the_window(library):
    queries = [*(compound(n, ppm=24) for n in range(20)), compound(39, ppm=27)]
    assert library.annotate(queries[-1])[0].name is None
    assert library.annotate(queries)[20].name == "c39"


def test_each_file_has_its_own_offset(library, tmp_path):
    for name, ppm in (("a.mgf", 8), ("b.mgf", -6)):
        mmindex.build([compound(n, ppm=ppm) for n in range(20)], tmp_path / "run", force=True)
        mmindex.open(tmp_path / "run").export(tmp_path / name)
    notes = library.annotate([tmp_path / "a.mgf", tmp_path / "b.mgf"]).notes
    assert [("a.mgf" in note, "+8.0" in note, "-6.0" in note) for note in notes] == [
        (True, True, False),
        (False, False, True),
    ]


def test_confidence_falls_where_the_library_explains_little(library):
    known, unknown = [*map(compound, range(2, 40))], [*map(compound, range(200, 500))]
    rich, lean = (library.annotate(queries)[0] for queries in (known, known + unknown))
    assert lean.confidence < rich.confidence
    assert lean.q_value == pytest.approx(rich.q_value)


def test_more_libraries_answer_as_one_would(built):
    spectra = [*map(compound, range(6)), compound(100, peaks_of=1, mass_of=1, noise=0.3)]
    whole, first, second = built("all", spectra), built("a", spectra[:3]), built("b", spectra[3:])
    queries = [*map(compound, range(6))]
    expected, found = whole.annotate(queries, top=0), first.annotate(queries, top=0, library=second)
    for column in ("name", "score", "confidence", "q_value", "level", "isomers"):
        assert found[column].tolist() == expected[column].tolist()
    assert [path[-1] for path in found["library"]] == [*"aababbb"]


def test_an_entry_without_a_key_shows_that_of_its_compound(built):
    index = built("index", [compound(1, noise=0.5), compound(1, inchikey="")])
    (row,) = index.annotate(compound(1), top=0)
    assert (row.sid, row.inchikey) == (1, key_of(1))


def test_a_standard_wins_only_at_its_time(library, built):
    own = compound(102, peaks_of=2, mass_of=2, noise=0.4, time=249, name="mine")
    standards = built("standards", [own])
    queries = [compound(2, time=time) for time in (251, 145, None)]
    at, early, untimed = rows = library.annotate(queries, standards=standards)
    assert (at.name, at.level, at.rt_error, at.library) == ("mine", 1, 2, standards.path)
    assert (early.name, untimed.name) == ("c2", "c2")
    assert 1 not in (early.level, untimed.level)
    assert "no retention time for 1 spectrum among the queries" in rows.notes[0]
    wide = library.annotate(queries, standards=standards, rt_tolerance="2min")
    assert wide["level"][:2].tolist() == [1, 1]


def test_the_time_tells_stereoisomers_apart(library, built):
    forms = {"R": ("AAAAAAAASA", 100), "S": ("BBBBBBBBSA", 130), "meso": ("CCCCCCCCSA", 135)}
    standards = built(
        "standards",
        [compound(2, time=t, name=name, inchikey=key_of(2, s)) for name, (s, t) in forms.items()],
    )
    rows = library.annotate(
        [compound(2, time=time) for time in (101, 122, 133)], standards=standards
    )
    assert [(row.name, row.level, row.isomers) for row in rows] == [
        ("R", 1, None),
        ("S", 1, None),
        ("S", 1, "meso"),
    ]


def test_the_time_does_not_carry_a_poor_spectrum(library, built):
    query = poor(2)
    query = mmindex.Spectrum(query.mz, query.intensity, query.precursor_mz, retention_time=50)
    (row,) = library.annotate(query, standards=built("standards", [compound(2, time=50)]))
    assert row.level is None


def test_an_ion_with_very_many_spectra_gets_a_note(built, monkeypatch):
    monkeypatch.setattr(matching, "MOST_HITS", 20)
    index = built("index", [compound(n, peaks_of=0, mass_of=0, noise=0.5) for n in range(50)])
    found = index.annotate(compound(7, peaks_of=0, mass_of=0, noise=0.5), top=0)
    assert (len(found), found[0].name) == (20, "c7")
    assert "weighed only the best" in found.notes[0]


def test_the_flags(library, built, tmp_path):
    standards = built("standards", [compound(2, time=60, name="mine")])
    standards.export(query := tmp_path / "q.mgf")
    done = cli("annotate", library.path, query, "--standards", standards.path, "--fdr", 0.01)
    assert "1 at level 1" in done.stderr
    assert "missing" in refusal("annotate", library.path, query, "--library", tmp_path / "missing")
    assert "--rt-tolerance" in refusal(
        "annotate", library.path, query, "--rt-tolerance", "soon", status=2
    )


def test_the_error_rates_hold_for_a_lab(massbank):
    path = shared("data/library/casmi2016.msp.gz")
    rows = list(mmindex.open(massbank).annotate(path, query_fields="inchikey,formula"))
    accepted = [row.formula == row.query_formula for row in rows if (row.q_value or 1) <= 0.05]
    sure = [(row.inchikey or "")[:14] == row.query_inchikey[:14] for row in rows if row.level == 2]
    assert len(accepted) > 450
    assert len(sure) > 200
    assert min(np.mean(accepted), np.mean(sure)) > 0.95
