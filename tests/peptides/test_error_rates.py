"""Error rates by class and by run, protein groups, and corrected mass shifts, on made-up matches."""

import io
import pickle
import warnings

import numpy as np
import pytest

import mmindex
from mmindex.peptides.chemistry import PROTON
from mmindex.peptides.identify.calibration import systematic_errors
from mmindex.peptides.identify.cautions import cautions
from mmindex.peptides.identify.description import SearchDescription
from mmindex.peptides.identify.matches import Match
from mmindex.peptides.identify.results import Identifications
from mmindex.peptides.identify.run_names import run_names
from mmindex.peptides.identify.settings import from_keywords
from mmindex.peptides.identify.shifts import shift_name, shift_table
from mmindex.peptides.modifications import parse_modifications
from mmindex.peptides.peptide import Peptide, unmodified

from support import cli, generated_run

TMT, SODIUM = 229.162932, 21.981943
BLANK = Match(*[None] * (len(Match._fields) - len(Match._field_defaults)))._replace(
    source="run.mgf", charge=2, rank=1, precursor_mz=751.0, mass=1500.0, isotope_error=0
)


def sequence(number):
    return "".join("ACDEFGHMNP"[int(digit)] for digit in f"{number:07}") + "K"


def match(number, score, *proteins, **fields):
    """A match of peptide `number`, in a protein of its own unless some are named."""
    letters, proteins = sequence(number), proteins or (f"P{number}",)
    if fields.get("is_decoy"):
        proteins = tuple(f"DECOY_{name}" for name in proteins)
    named = {"peptide": letters, "form": Peptide(letters, (0.0,) * 8), "accessions": proteins}
    own = {"proteins": ";".join(proteins), "score": score, "is_decoy": False, "mass_error_ppm": 0.0}
    return BLANK._replace(**named | own | fields)


def result(matches, fdr=None, reporters=()):
    """As of a search that knows its proteins by name only."""
    description = SearchDescription("library", from_keywords({}), 1, None, reporters)
    matches = [one._replace(spectrum=at) for at, one in enumerate(matches)]
    return Identifications(matches, description, len(matches), fdr, None, [], is_rescored=True)


def sure(count, **fields):
    return [match(1000 + at, 5 + at / 1000, **fields) for at in range(count)]


@pytest.mark.parametrize("kind", [{"shift_site": 2, "mass_shift": 80.0}, {"enzyme_ends": 1}])
def test_a_doubtful_class_cannot_hide_among_sure_matches(kind):
    doubtful = [match(at, 2 - at / 100, is_decoy=at % 4 == 3, **kind) for at in range(40)]
    found = result(sure(2000) + doubtful, fdr=0.01)
    assert len(found) == len(found.peptides()) == len(found.proteins()) == 2000
    assert min(one.q_value for one in found.best[2000:]) == pytest.approx(1 / 3)
    assert min(one.posterior_error for one in found.best[2000:]) > 0.3
    assert "2,000 ordinary, 0 s" in found.summary()[1]


def test_a_class_with_too_few_peptides_is_left_out_with_a_note():
    shifted = [match(at % 5, 3, shift_site=1, mass_shift=80.0) for at in range(150)]
    found = result(sure(200) + shifted, fdr=0.01)
    assert (len(found), len(found.peptides())) == (350, 200)
    assert "5 peptides whose best match is shifted: too few" in found.peptides().notes[0]


def test_a_peptide_with_an_accepted_ordinary_match_is_not_lost_to_a_small_class():
    weak = [match(1, 0.9, is_decoy=True), match(7, 0.5)]
    shifted = [match(7, 3, shift_site=1, mass_shift=80.0)] * 1000
    found = result(sure(400) + weak + shifted, fdr=0.01)
    assert sequence(7) in found.peptides()["peptide"]
    assert "P7" in found.proteins()["proteins"]


def test_a_shared_peptide_is_no_evidence():
    """B has one doubtful match of its own, and would otherwise take the score of A's best."""
    family = [match(1, 9, "A", "B"), match(2, 8, "A"), match(3, 0.1, "B"), match(4, 7, "A", "B")]
    groups = {g.members: g for g in result(sure(200) + family).protein_groups()}
    assert (groups["A",].score, groups["B",].score) == (8, 0.1)
    assert (len(groups["A",].peptides), groups["B",].peptides) == (3, (sequence(3),))
    assert groups["A",].coverage is None


def test_a_short_peptide_alone_proves_no_protein():
    short = {"peptide": "AEGLK", "form": Peptide("AEGLK", (0.0,) * 5)}
    found = result([*sure(200), match(1, 9, "A", **short)], fdr=0.01)
    assert (len(found.peptides()), len(found.proteins())) == (201, 200)
    assert "1 protein whose best match is shorter than 7" in found.proteins().notes[0]
    found = result([*sure(200), match(1, 9, "A", **short), match(2, 6, "A")], fdr=0.01)
    assert (found.proteins()[0].score, found.proteins()[0].peptides) == (6, 2)


def test_a_group_that_others_explain_is_dropped():
    owners = ["AB", "AB", "AC", "AC", "B", "C"]
    family = [match(at, 9, *names) for at, names in enumerate(owners)]
    groups = result(sure(200) + family).protein_groups()
    assert [(g.members, len(g.matches)) for g in groups[:2]] == [(("B",), 3), (("C",), 3)]
    assert len(groups) == 202


def test_a_protein_and_its_decoy_compete():
    pairs = [match(1, 9, "A"), match(2, 6, "A", is_decoy=True)]
    pairs += [match(3, 6, "B"), match(4, 9, "B", is_decoy=True)]
    names = result(sure(400) + pairs).proteins()["proteins"].tolist()
    assert {name for name in names if name[0] != "P"} == {"A", "DECOY_B"}


def test_a_small_sample_lists_its_proteins_without_a_q_value():
    matches = [match(at % 8, 3 + at / 100, "albumin") for at in range(40)]
    found = result([*matches, match(9, 1, is_decoy=True), match(10, 0, is_decoy=True)], fdr=0.04)
    (row,) = found.proteins()
    assert (row.proteins, row.q_value, row.spectra, row.peptides) == ("albumin", None, 40, 8)
    assert [row.q_value for row in found.peptides()] == [None] * 8
    assert found.shifts()["spectra"].tolist() == [40]
    assert found.table_summary("proteins", "p.tsv") == [
        "p.tsv: 1 protein with accepted matches: too few to estimate an FDR of 4%, "
        "so all are listed, without a q-value"
    ]


def test_each_run_has_its_own_q_values_and_counts():
    runs = sure(200, source="a/run.mgf") + sure(10, source="b/run.mgf")
    found = result(runs)
    found.format_of = dict.fromkeys(["a/run.mgf", "b/run.mgf", "b/empty.mgf"], "mgf")
    assert set(found["q_value"]) == {1 / 210}
    assert found["run_q_value"].tolist() == [1 / 200] * 200 + [1 / 10] * 10
    for table in found.peptides(), found.proteins():
        counts = {name: table[name].sum() for name in table.columns if name.startswith("spectra_")}
        assert counts == {
            "spectra_a/run.mgf": 200,
            "spectra_b/run.mgf": 10,
            "spectra_empty.mgf": 0,
        }


def test_run_names_never_clash():
    runs = ["run.mgf", "./run.mgf", "/run.mgf", "x/a/run.mgf", "y/a/run.mgf", "x/b.mgf", None]
    assert run_names(runs) == [*runs[:5], "b.mgf", "<spectra>"]


def test_reporters_are_columns_and_unshared_ones_are_summed():
    family = [
        match(1, 9, "A", reporters=(1.0, 2.0)),
        match(2, 9, "A", reporters=(10.0, 0.0)),
        match(3, 9, "A", "B", reporters=(100.0, 100.0)),
        match(4, 8, "B"),
    ]
    found = result(family + sure(200), reporters=("reporter_126", "reporter_127"))
    found = pickle.loads(pickle.dumps(found))
    assert found.columns[-5:] == [
        "run_q_value",
        "site_probability",
        "usi",
        "reporter_126",
        "reporter_127",
    ]
    np.testing.assert_array_equal(found["reporter_127"][:4], [2, 0, 100, np.nan])
    sums = [(row.proteins, row.reporter_126, row.reporter_127) for row in found.proteins()[:2]]
    assert sums == [("A", 11, 2), ("B", None, None)]


def test_a_drifting_error_is_predicted():
    random = np.random.default_rng(0)
    times, mz = random.uniform(0, 3000, 3000), random.uniform(400, 1400, 3000)
    true = 11 * np.sin(times / 1000) + mz / 250
    errors = true + random.normal(0, 1, 3000) + 15 * (random.random(3000) < 0.03)
    is_known = np.arange(3000) % 2 == 0
    assert np.quantile(abs(systematic_errors(errors, times, mz, is_known) - true), 0.95) < 1
    untimed = systematic_errors(mz / 250, times * np.nan, mz, is_known)
    assert abs(untimed - mz / 250).max() < 0.5
    assert not systematic_errors(errors, times, mz, is_known & False).any()


def drifting(shifts, source="run.mgf", most_ppm=15):
    """Matches with these true shifts, in turn, while the error rises from 0."""
    matches = []
    for at in range(1000):
        ppm, shift = most_ppm * at / 1000, shifts[at % len(shifts)]
        own = {"mass_error_ppm": ppm}
        if shift:
            own = {"shift_site": 1, "mass_shift": shift + ppm * (1500 + shift) / 1e6}
        matches.append(match(at, 5, retention_time=float(at), source=source, **own))
    return matches


def test_shifts_are_corrected_in_each_run():
    shifts = [0, 0, 0, SODIUM]
    table = shift_table(drifting(shifts) + drifting(shifts, "other.mgf", -15))
    assert [(row.name, row.spectra) for row in table] == [("none", 1500), ("Cation:Na", 500)]
    assert table[1].mass_shift == pytest.approx(SODIUM, abs=2e-4)


def test_a_label_on_every_peptide_is_named():
    table = shift_table(drifting([TMT, TMT, TMT, TMT + SODIUM]))
    assert [(r.name, r.spectra) for r in table] == [
        ("TMT6plex", 750),
        ("TMT6plex and Cation:Na", 250),
    ]
    assert "taken to be TMT6plex" in table.notes[0]


def test_names_of_shifts():
    assert shift_name(0.02, "K") == (None, 0)  # and not Amidated on the second isotope peak
    assert shift_name(-0.984, "K") == ("Amidated", 0)
    assert shift_name(-113.084, "L") == ("loss of L", 0)
    assert [shift_name(mass, "K")[0] for mass in (304.2054, 304.2071)] == ["iTRAQ8plex", "TMTpro"]


@pytest.mark.parametrize(
    ("text", "mass"),
    [
        ("Cation:Na", SODIUM),
        ("sodium@DE", SODIUM),
        ("Cation:K:DE", 37.955882),
        ("Cation:Ca[II]", 37.946941),
        ("DE[Cation:Na]", SODIUM),
    ],
)
def test_adducts_can_be_searched_by_their_names(text, mass):
    assert parse_modifications(text)[0][:2] == (pytest.approx(mass, abs=1e-5), "DE")


def test_a_small_search_from_the_command_line(tmp_path):
    fasta, run = generated_run(tmp_path, 30)
    table = tmp_path / "proteins.tsv"
    done = cli("identify", fasta, run, "--fdr", "0.05", "--proteins", table)
    found = mmindex.identify(fasta, run, fdr=0.05)
    assert "without a q-value" in done.stderr
    assert found.proteins()["spectra"].sum() == len(found) >= 20
    found.proteins().write(out := io.BytesIO())
    assert out.getvalue() == table.read_bytes()


def short_match(number, score, **fields):
    letters = sequence(number)[-5:]
    return match(number, score, peptide=letters, form=Peptide(letters, (0.0,) * 5), **fields)


def cautions_of(found):
    return [line for line in found.summary() if line.startswith("Caution")]


def test_a_short_decoy_stands_for_those_that_are_targets_too():
    targets = [short_match(at, 3, is_also_decoy=at < 100) for at in range(199)]
    for decoy, stands_for in (
        (short_match(500, 9, is_decoy=True), 2),
        (match(500, 9, is_decoy=True), 1),
    ):
        found = result([decoy, *targets, *sure(101)])
        expected = pytest.approx((stands_for + 1) / 300)
        assert found.best[1].q_value == found.best[1].run_q_value == expected
        assert found.best[1].posterior_error == pytest.approx((stands_for + 1) / 300, abs=1e-6)
        assert found.peptides()["q_value"].max() == expected


@pytest.mark.parametrize("other", ["target", "DECOY_target"])
def test_a_target_that_is_a_decoy_too_is_marked(other):
    """The other protein has the first peptide reversed, or as a decoy has it itself."""
    own = b"AEGLFKWDTSYR"
    proteins = [("P", own), (other, b"FLGEAKHHHHHR" if other == "target" else b"AEGLFKHHHHHR")]
    spectra = []
    for peptide in unmodified("AEGLFK"), unmodified("WDTSYR"):
        mz = [mz for *_, mz in peptide.ions()]
        spectra.append(mmindex.Spectrum(mz, np.ones(len(mz)), peptide.mass() / 2 + PROTON, 2))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        found = mmindex.identify(mmindex.Proteins(proteins), spectra, auto=False)
    marks = [(one.peptide, one.is_decoy, one.is_also_decoy) for one in found]
    assert marks == [("AEGLFK", False, True), ("WDTSYR", False, False)]


def test_the_summary_names_the_parts_that_hold_the_errors():
    assert cautions_of(result(sure(1000))) == []
    doubtful = [short_match(at, 9, is_decoy=at < 4) for at in range(44)]
    (line,) = cautions_of(result(sure(1000) + doubtful))
    assert "about 10% of the matches with under 7 residues" in line
    assert "--min-length 7" in line
    (line,) = cautions(result(sure(1000) + doubtful).best, 1, 0.01, is_library=True)
    assert "--min-length" not in line  # a library search does not take it
    foreign = [match(at, 9, is_decoy=at < 4, source="other.mgf") for at in range(8)]
    (line,) = cautions_of(result(sure(1000) + foreign))
    assert "3% of the matches of other.mgf are false" in line
    (line,) = cautions_of(result([match(1, 9)] * 100))
    assert "only 1 peptide." in line


def test_a_protein_has_its_description_and_the_summary_counts_the_rows():
    proteins = mmindex.read_fasta(io.BytesIO(b">P1 Serum albumin \nPEPTIDEK\n>P2\nAAAK\n"))
    found = result([match(1, 9), match(2, 8), match(3, 0, is_decoy=True), *sure(200)])
    found.description = found.description._replace(proteins=pickle.loads(pickle.dumps(proteins)))
    assert [row.description for row in found.proteins()[:2]] == ["Serum albumin", None]
    assert "202 of 203 rows; --fdr 0.01 keeps" in found.table_summary("proteins", "p.tsv")[0]
