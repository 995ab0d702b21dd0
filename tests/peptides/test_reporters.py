"""Reporter intensities of matches, from MS2 and MS3 scans."""

import base64
import csv
import io
from itertools import chain

import numpy as np
import pytest

import mmindex
from mmindex import synthetic
from mmindex.peptides.isobaric import LABELS
from mmindex.peptides.peptide import Peptide

from support import cli, write

TMT, COUNT = LABELS["tmt11"], 60
pytestmark = pytest.mark.filterwarnings("ignore::mmindex.DataWarning")


def heights(number, label=TMT):
    return tuple(1000.0 + 10 * number + channel for channel in range(len(label.mz)))


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """A database, and MS2 spectra of labelled peptides without their reporters."""
    random = np.random.default_rng(0)
    peptides = ["".join(random.choice(list("ASVTLDEFYG"), 10)) + "K" for _ in range(COUNT)]
    text = "".join(f">P{at}\n{''.join(peptides[at::6])}\n" for at in range(6))
    fasta = write(tmp_path_factory.mktemp("run") / "proteins.fasta", text)
    forms = [Peptide(one, (0.0,) * 10 + (TMT.mass,), TMT.mass) for one in peptides]
    return fasta, [synthetic.peptide_spectrum(form, 2, random) for form in forms]


def with_reporters(spectra, label=TMT, errors=lambda: 0.0, source=None):
    return [
        mmindex.Spectrum(
            [*one.mz, *(mz + errors() for mz in label.mz)],
            [*one.intensity, *heights(number, label)],
            one.precursor_mz,
            2,
            source=source,
            position=number,
        )
        for number, one in enumerate(spectra)
    ]


def encoded(values, dtype):
    return base64.b64encode(np.asarray(values, dtype).tobytes()).decode()


def term(accession, value=""):
    return f'<cvParam accession="MS:{accession}" name="term {accession}" value="{value}"/>'


def mzml_scan(number, level, mz, intensity, precursors, line):
    ions = "".join(
        (f'<precursor spectrumRef="scan={parent}">' if parent else "<precursor>")
        + f"<selectedIonList><selectedIon>{term(1000744, mass)}{term(1000041, 2)}</selectedIon>"
        "</selectedIonList></precursor>"
        for parent, mass in precursors
    )
    arrays = "".join(
        f"<binaryDataArray>{term(1000523)}{term(1000576)}{term(kind)}"
        f"<binary>{encoded(values, '<f8')}</binary></binaryDataArray>"
        for kind, values in ((1000514, mz), (1000515, intensity))
    )
    return (
        f'<spectrum id="scan={number}" defaultArrayLength="{len(mz)}">{term(1000511, level)}'
        f"<scanList><scan>{term(1000512, line)}</scan></scanList>"
        f"<precursorList>{ions}</precursorList>"
        f"<binaryDataArrayList>{arrays}</binaryDataArrayList></spectrum>\n"
    )


def mzml(spectra, has_references):
    """The first MS2 scan has no MS3 scan. The others' come last, or one scan late."""
    ms2, ms3 = [], []
    for at, one in enumerate(spectra):
        mass, parent = one.precursor_mz, at + 2 if has_references else None
        lines = f"ITMS ms2 {mass:.4f}@cid35", f"FTMS sps ms3 {round(mass, 4):.2f}@cid35 400.2@hcd55"
        lines = ("", "") if has_references else lines
        ms2.append(mzml_scan(at + 2, 2, one.mz, one.intensity, [(1, mass)], lines[0]))
        precursors = [(1, mass), (parent, 400.2), (parent, 513.3)]
        ms3.append(mzml_scan(1000 + at, 3, TMT.mz, heights(at), precursors, lines[1]))
    late = [*chain(*zip(ms2, ["", "", *ms3[1:]])), ms3[-1]]
    scans = ms2 + ms3[:0:-1] if has_references else late
    return f"<mzML><run><spectrumList>{''.join(scans)}</spectrumList></run></mzML>"


def mzxml(spectra, is_nested):
    def opened(number, level, mz, intensity, mass, link=""):
        peaks = encoded(np.column_stack([mz, intensity]), ">f8")
        return (
            f'<scan num="{number}" msLevel="{level}" peaksCount="{len(mz)}">'
            f'<precursorMz precursorCharge="2"{link}>{mass}</precursorMz>'
            f'<peaks precision="64">{peaks}</peaks>'
        )

    scans, later = [], []
    for at, one in enumerate(spectra):
        link = "" if is_nested else f' precursorScanNum="{at + 2}"'
        ms3 = opened(1000 + at, 3, TMT.mz, heights(at), 400.2, link) + "</scan>" if at else ""
        scans.append(opened(at + 2, 2, one.mz, one.intensity, one.precursor_mz))
        (scans if is_nested else later).append(ms3)
        scans.append("</scan>\n")
    return f"<mzXML><msRun>{''.join(scans + later)}</msRun></mzXML>"


@pytest.mark.parametrize("text_of", [mzml, mzxml])
@pytest.mark.parametrize("variant", [True, False])
def test_ms3_scans_give_the_label_and_the_intensities(run, tmp_path, text_of, variant):
    path = write(tmp_path / "run.xml", '<?xml version="1.0"?>\n' + text_of(run[1], variant))
    found = mmindex.identify(run[0], path, reporters="auto")
    assert [one.reporters for one in found.best] == [(), *map(heights, range(1, COUNT))]
    assert not any(one.is_decoy for one in found.best)
    assert "gave no reporter ions to 1 spectrum with no MS3 scan" in found.notes
    plain = mmindex.identify(run[0], path)
    assert [one.peptide for one in plain.best] == [one.peptide for one in found.best]
    assert "left out 59 spectra of MS3; see --ms-level" in plain.notes


def test_the_columns_of_matches_and_proteins(run, tmp_path):
    path = write(tmp_path / "run.mzML", '<?xml version="1.0"?>\n' + mzml(run[1], True))
    out = cli("identify", run[0], path, "--reporters", "tmt11", "--proteins", tmp_path / "p.tsv")
    rows = list(csv.DictReader(io.StringIO(out.stdout), delimiter="\t"))
    assert {row["reporter_127C"] for row in rows if row["query"] == "0"} == {""}
    found = mmindex.identify(run[0], path, reporters="tmt11", fdr=0.05)
    sums = {group.members[0]: group.reporters for group in found.protein_groups()}
    assert sums["P1"] == tuple(np.sum([*map(heights, range(1, COUNT, 6))], axis=0))


def test_n_and_c_channels_stay_apart_though_the_calibration_is_off(run):
    spectra = with_reporters(run[1], errors=lambda: 0.004)
    found = mmindex.identify(run[0], spectra, reporters="tmt11")
    assert [one.reporters for one in found.best] == [*map(heights, range(COUNT))]


@pytest.mark.parametrize("error", [0.003, 0.1])
def test_channels_that_are_not_resolved_give_a_note_and_no_numbers(run, error):
    random = np.random.default_rng(0)
    spectra = with_reporters(run[1], errors=lambda: random.normal(0, error))
    found = mmindex.identify(run[0], spectra, reporters="tmt11")
    assert not any(one.reporters for one in found)
    assert any("the resolution is too low" in note for note in found.notes)


def test_six_channels_are_read_at_low_resolution(run):
    random, label = np.random.default_rng(0), LABELS["tmt6"]
    spectra = with_reporters(run[1], label, lambda: random.uniform(-0.2, 0.2))
    found = mmindex.identify(run[0], spectra, reporters="auto")
    assert [one.reporters for one in found.best] == [heights(at, label) for at in range(COUNT)]


def test_runs_with_other_settings_keep_their_own_intensities(run):
    random = np.random.default_rng(0)
    bare = [
        synthetic.peptide_spectrum(synthetic.alkylated("ASVTLDEFYGK"), 2, random) for _ in range(70)
    ]
    spectra = [*with_reporters(run[1], source="a"), *bare, *with_reporters(run[1], source="b")]
    found = mmindex.identify(run[0], spectra, reporters="auto")
    labelled = [one for one in found.best if one.source]
    assert [one.reporters for one in labelled] == [*map(heights, range(COUNT))] * 2


def test_a_wrong_or_missing_label_is_noted(run):
    found = mmindex.identify(run[0], with_reporters(run[1]), reporters="tmt6")
    assert any("look like those of tmt11, not tmt6" in note for note in found.notes)
    found = mmindex.identify(run[0], run[1], reporters="auto", fixed_mods="TMT6plex")
    assert any("--reporters auto has no effect" in note for note in found.notes)


def test_ms3_scans_on_their_own_are_no_source_of_reporters(run, tmp_path):
    scans = [
        mzml_scan(at, 3, one.mz, one.intensity, [(None, one.precursor_mz)], "")
        for at, one in enumerate(run[1])
    ]
    text = f"<mzML><run><spectrumList>{''.join(scans)}</spectrumList></run></mzML>"
    path = write(tmp_path / "run.mzML", '<?xml version="1.0"?>\n' + text)
    with pytest.raises(mmindex.InputError, match="only spectra of other MS levels"):
        mmindex.identify(run[0], path)
    assert mmindex.identify(run[0], list(mmindex.read(path))).spectra == COUNT


def test_immonium_ions_are_not_taken_for_reporters(run):
    others = LABELS["tmt6"]._replace(mz=(127.0866, 129.1022, 130.0863))
    spectra = with_reporters(run[1], others)
    found = mmindex.identify(run[0], spectra, reporters="tmt6", fixed_mods="TMT6plex")
    assert {one.reporters for one in found.best} == {(0.0,) * 6}
    assert "the spectra: few spectra show the reporter ions of tmt6" in found.notes
