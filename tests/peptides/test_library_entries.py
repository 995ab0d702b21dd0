"""The peptides of libraries in each dialect, after `build`."""

import random

import pytest

import mmindex
from mmindex.notes import Notes
from mmindex.peptides.chemistry import PROTON
from mmindex.peptides.identify.library.entries import entries_of
from mmindex.peptides.proforma import parse_proforma
from mmindex.spectra.batch import batch_of

FORM = "[+42.0106]-AC[+57.0215]DM[+15.9949]EK"
PEAKS = "200.1 5\n300.2 9\n"


def mz_of(form, charge=2):
    return parse_proforma(form)[0].mass() / charge + PROTON


def read(fields, mz, charge=2):
    notes = Notes()
    spectrum = mmindex.Spectrum([200.0], [1.0], mz, charge, metadata=fields)
    (entry,) = entries_of(batch_of([spectrum]), notes)
    return entry, notes.lines()


def built(folder, name, text):
    (folder / name).write_text(text)
    mmindex.build(folder / name, folder / "library.mmi", strict=True)
    with mmindex.open(folder / "library.mmi") as index:
        return entries_of(batch_of(list(index)), Notes())


@pytest.mark.parametrize(
    "text",
    [
        FORM,
        "[Acetyl]-AC[UNIMOD:4]DM[Oxidation]EK/2",
        "<[Carbamidomethyl]@C>[Acetyl]-ACDM[Oxidation]EK",
        "+42.011AC+57.021DM+15.995EK",
        "n[43]AC[160]DM[147]EK",
        "K.n[42.0106]AC[57.0215]DM[15.9949]EK.L",
        "(UniMod:1)AC(UniMod:4)DM(UniMod:35)EK",
        ".(Acetyl)AC(Carbamidomethyl)DM(Oxidation)EK.",
        "_[Acetyl (Protein N-term)]AC[Carbamidomethyl (C)]DM[Oxidation (M)]EK_",
        "_[+42]AC[+57]DM[+16]EK_",
        "(ac)AC(cam)DM(Oxidation (M))EK",
    ],
)
def test_modifications_within_the_sequence(text):
    entry, notes = read({"SEQ": text}, mz_of(FORM))
    assert (str(entry.peptide), entry.charge, notes) == (FORM, 2, [])


@pytest.mark.parametrize(
    ("name", "mods"),
    [
        ("ACDM(O)EK/2", "3/0,A,Acetyl/1,C,Carbamidomethyl/3,M,Oxidation"),
        ("ACDMEK/2_3(0,A,Acetyl)(1,C,CAM)_30eV", "3(0,A,Acetyl)(1,C,CAM)(3,M,Oxidation)"),
        ("n[43]AC[160]DM[147]EK/2", "3/-1,A,USM_n_43.018390/1,C,Carbamidomethyl/3,M,Oxidation"),
        ("ACDMEK/2", "3/0,A,Acetyl/2,C,Carbamidomethyl/4,M,Oxidation"),
    ],
)
def test_modifications_in_the_comment(tmp_path, name, mods):
    comment = f'Parent={mz_of(FORM)} Mods={mods} Protein="sp|P1|A_HUMAN One; of two"'
    (entry,) = built(tmp_path, "a.msp", f"Name: {name}\nComment: {comment}\nNum peaks: 2\n{PEAKS}")
    assert (str(entry.peptide), *entry[1:]) == (FORM, 2, ("sp|P1|A_HUMAN",), False)


def test_the_positions_of_ms2pip_count_from_one():
    form = "AM[+15.9949]MK"
    comment = 'Mods=1/2,M,Oxidation MS2PIP_ID="1"'
    for fields in {"Name": "AMMK/2", "Comment": comment}, {"SEQ": "AMMK", "MODS": "2|Oxidation"}:
        assert str(read(fields, mz_of(form))[0].peptide) == form


def test_a_name_with_brackets_in_either_style():
    form = "AGDEK[+8.0142]"
    for mods in "1(4,K,Label:13C(6)15N(2))", "1/4,K,Label:13C(6)15N(2)":
        entry, _ = read({"Name": "AGDEK/2", "Comment": f"Mods={mods}"}, mz_of(form))
        assert str(entry.peptide) == form


@pytest.mark.parametrize(
    ("sequence", "proteins"),
    [("ModifiedPeptide", "ProteinGroups"), ("Modified.Sequence", "Protein.Ids")],
)
def test_a_transition_list(tmp_path, sequence, proteins):
    head = f"PrecursorMz\tProductMz\tLibraryIntensity\tPrecursorCharge\t{sequence}\t{proteins}\n"
    row = f"{mz_of(FORM)}\t300\t1\t2\t(UniMod:1)AC(UniMod:4)DM(UniMod:35)EK\tP1;P2\n"
    (entry,) = built(tmp_path, "a.tsv", head + row)
    assert (str(entry.peptide), entry.proteins) == (FORM, ("P1", "P2"))


def test_mzspeclib_has_several_proteins(tmp_path):
    text = (
        f"<mzSpecLib>\n<Spectrum=1>\nMS:1000744|selected ion m/z={mz_of(FORM)}\n<Analyte=1>\n"
        f"MS:1003270|proforma peptidoform ion notation={FORM}/2\n"
        "[1]MS:1000885|protein accession=P1\n[2]MS:1000885|protein accession=P2\n"
        "<Peaks>\n200.1\t5\n"
    )
    (entry,) = built(tmp_path, "a.mzspeclib.txt", text)
    assert (str(entry.peptide), entry.proteins) == (FORM, ("P1", "P2"))


@pytest.mark.parametrize(
    ("fields", "is_decoy"),
    [
        ({"Comment": "Remark=DECOY_1"}, True),
        ({"Comment": "Protein=1/DECOY_sp|P1|A"}, True),
        ({"DECOY": "1"}, True),
        ({"Proteins": "rev_P1;P2"}, False),
        ({"Comment": 'Protein="P1 DECOY receptor 3"'}, False),
    ],
)
def test_the_marks_of_a_decoy(fields, is_decoy):
    assert read({"Peptide": FORM, **fields}, mz_of(FORM))[0].is_decoy == is_decoy


def test_the_precursor_confirms_what_was_not_stated():
    entry, (note,) = read({"SEQ": "n[42.0106]ACDM[15.9949]EK"}, mz_of(FORM))
    assert str(entry.peptide) == FORM
    assert "added carbamidomethyl" in note
    assert read({"SEQ": FORM}, mz_of(FORM, 3), None)[0].charge == 3


@pytest.mark.parametrize(
    ("fields", "why"),
    [
        ({"SEQ": "ACDMEK"}, "does not have the mass"),
        ({"SEQ": "AC[Unheard]DMEK"}, "cannot be read"),
        ({"SEQ": "ACDXEK"}, "cannot be read"),
        ({"Name": "ACDMEK/2", "Comment": "Mods=1/1,W,Oxidation"}, "cannot be read"),
        ({"Name": "ACDMEK/2", "Comment": "Mods=2/1,C,CAM"}, "cannot be read"),
        ({"Name": "Caffeine"}, "without a peptide"),
    ],
)
def test_what_is_left_out_is_counted(fields, why):
    entry, (note,) = read(fields, mz_of(FORM))
    assert entry is None
    assert "left out 1 spectrum" in note
    assert why in note


def test_any_text_gives_a_peptide_of_the_right_mass_or_a_note():
    rng = random.Random(2)
    pieces = [*"ACKMnc[]()+-./_,|019", "Oxidation", "16", "0,A,", "UniMod:", "ACDMEK", "9" * 400]
    for _ in range(3000):
        text, mods = ("".join(rng.choices(pieces, k=rng.randint(0, 7))) for _ in range(2))
        fields = {"SEQ": text, "Mods": rng.choice(["", mods])}
        entry, notes = read(fields, mz_of("ACDMEK"), rng.choice([2, None]))
        assert notes if entry is None else abs(mz_of(str(entry.peptide), entry.charge) - 348.6) < 4
