"""mzIdentML and mzTab say what the table says, to the programs that read them."""

import copy
import gc
import io
import os
import socket
import subprocess
import sys
from importlib import resources

import numpy as np
import pytest
from lxml import etree

import mmindex
from mmindex.peptides.enzymes import ENZYMES
from mmindex.peptides.identify.results import Identifications
from mmindex.peptides.identify.settings import settings_of

from support import cli, generated_run, refusal

pytest.importorskip("psims")
mzid, mztab = (pytest.importorskip(f"pyteomics.{name}") for name in ("mzid", "mztab"))
pytestmark = pytest.mark.filterwarnings("ignore")

SCHEMA = etree.XMLSchema(file=str(resources.files("psims.validation.xsd") / "mzIdentML1.2.0.xsd"))
HOSTILE = "<a&b>\"]]>,'é"


@pytest.fixture(autouse=True)
def lookups(monkeypatch):
    """The readers would download vocabularies. This has the hosts that were refused."""
    asked = []

    def refuse(host, *_, **__):
        asked.append(host)
        raise OSError("tests use no network")

    monkeypatch.setattr(socket, "getaddrinfo", refuse)
    return asked


@pytest.fixture(scope="module")
def found(tmp_path_factory):
    """Two runs. The first protein has a twin, which has one more residue at its start."""
    fasta, run = generated_run(tmp_path_factory.mktemp("exports"), 130)
    first = fasta.read_text().split()[1]
    fasta.write_text(f"{fasta.read_text()}\n>{HOSTILE}\nK{first}\n")
    (second := run.with_name("second run&.mgf")).write_text(
        run.read_text()[:20_000].rpartition("BEGIN")[0]
    )
    return mmindex.identify(
        fasta, [run, second], top=2, precursor_tolerance="2Da", fragment_bin=0.02
    )


def changed(found, change=lambda match: match, fdr=None, **described):
    matches = [change(match) for match in found]
    description = found.description._replace(**described)
    result = Identifications(matches, description, found.spectra, fdr, None, [])
    result.format_of = found.format_of
    return result


def written(found, format):
    found.write(out := io.BytesIO(), format)
    return io.BytesIO(out.getvalue())


def valid(text):
    """The document, without its namespace. The schema also checks that every id is there."""
    SCHEMA.assertValid(tree := etree.fromstring(text))
    for element in tree.iter():
        element.tag = etree.QName(element).localname
    assert set(tree.xpath("//@*[contains(name(), '_ref')]")) <= set(tree.xpath("//@id"))
    return tree


def items_of(found):
    valid((out := written(found, "mzid")).getvalue())
    for result in mzid.read(out):
        for item in result["SpectrumIdentificationItem"]:
            yield result, item


def tables_of(found):
    text = written(found, "mztab").getvalue().decode()
    widths = {}
    for kind, *cells in (line.split("\t") for line in text.splitlines() if line):
        assert all(cells)
        assert widths.setdefault({"PRH": "PRT", "PSH": "PSM"}.get(kind, kind), len(cells)) == len(
            cells
        )
    return mztab.MzTab(io.StringIO(text), table_format="dict")


def test_pyteomics_reads_the_matches(found):
    items = list(items_of(found))
    assert len(items) == len(found)
    assert any(match.is_decoy for match in found)
    sequences = dict(
        zip((own := found.description.proteins).accessions, map(own.sequence, range(len(own))))
    )
    for match, (result, item) in zip(found, items):
        assert result["spectrumID"] == f"index={match.query}"
        assert result["location"].endswith("run.mgf") == match.source.endswith("run.mgf")
        assert (item["PeptideSequence"], item["rank"]) == (match.form.sequence, match.rank)
        assert (item["SEQUEST:xcorr"], item.get("PSM-level q-value")) == (
            match.xcorr,
            match.q_value,
        )
        assert item["passThreshold"] == (match.rank == 1 and match.q_value <= 0.01)
        masses = {
            one["location"]: one["monoisotopicMassDelta"] for one in item.get("Modification", ())
        }
        assert masses == pytest.approx(
            {at: m for at, m in enumerate(match.form.shifts, 1) if m}, abs=1e-6
        )
        assert tuple(one["accession"] for one in item["PeptideEvidenceRef"]) == match.accessions
        for one in item["PeptideEvidenceRef"]:
            assert one["isDecoy"] == match.is_decoy
            if not match.is_decoy:
                text = f"-{sequences[one['accession']]}-"[one["start"] - 1 : one["end"] + 2]
                assert text == one["pre"] + match.form.sequence + one["post"]


def test_psm_utils_reads_the_matches(found, tmp_path):
    found.write(tmp_path / "a.mzid", "mzid")
    psms = pytest.importorskip("psm_utils.io").read_file(tmp_path / "a.mzid")
    named = {"[+57.0215]": "[Carbamidomethyl]", "[+15.9949]": "[Oxidation]"}
    assert len(psms) == len(found)
    for match, psm in zip(found, psms):
        peptide = match.peptide
        for mass, name in named.items():
            peptide = peptide.replace(mass, name)
        assert psm.peptidoform.proforma == f"{peptide}/{match.charge}"
        assert (psm.score, psm.qvalue, psm.is_decoy) == (match.xcorr, match.q_value, match.is_decoy)
        assert (psm.spectrum_id, tuple(psm.protein_list)) == (match.title, match.accessions)


@pytest.mark.parametrize("fdr", [None, 0.01, 0.5])
def test_both_have_the_protein_groups(found, fdr):
    found = changed(found, fdr=fdr)
    groups, tree = found.protein_groups(), valid(written(found, "mzid").getvalue())
    names = {one.get("id"): one.get("accession") for one in tree.iter("DBSequence")}
    elements, rows = [*tree.iter("ProteinAmbiguityGroup")], tables_of(found).protein_table["rows"]
    assert len(elements) == len(rows) == len(groups)
    assert any(HOSTILE in group.members for group in groups)
    for group, element, row in zip(groups, elements, rows):
        assert tuple(names[id] for id in element.xpath("*/@dBSequence_ref")) == group.members
        assert len(element.xpath("*[1]//SpectrumIdentificationItemRef")) == len(group.matches)
        q_values = element.xpath("cvParam[@accession='MS:1002373']/@value")
        assert [*map(float, q_values)] == ([] if group.q_value is None else [group.q_value])
        others = [
            name.replace("%2C", ",") for name in (row["ambiguity_members"] or "").split(",") if name
        ]
        assert (row["accession"], *others) == group.members
        assert (row["best_search_engine_score[1]"], row["protein_coverage"]) == (
            group.q_value,
            group.coverage,
        )
    passing = tree.xpath("count(//cvParam[@accession='MS:1002415'][@value='true'])")
    assert tree.xpath("number(//cvParam[@accession='MS:1002404']/@value)") == passing


def test_writing_asks_for_no_host(found, lookups):
    from mmindex.peptides.identify.exports.mzid import document

    document._bundled_vocabulary.cache_clear()
    document._accession_of.cache_clear()
    written(found, "mzid")
    assert not lookups


def test_shifts_sites_reporters_and_control_characters(found):
    def change(match):
        form = match.form._replace(n_term=229.162932, c_term=1.5)
        return match._replace(
            form=form, peptide=str(form), mass_shift=21.9819, shift_site=3, site_probability=0.75,
            title=f"{HOSTILE}\t\x00\udcff", reporters=(5.0, 0.0),
        )  # fmt: skip

    found = changed(found, change, reporters=("reporter_126", "reporter_127"))
    (result, item), match, row = (
        next(items_of(found)),
        found[0],
        tables_of(found).spectrum_match_table["rows"][0],
    )
    sites = {
        (one["location"], one["monoisotopicMassDelta"], one["name"]) for one in item["Modification"]
    }
    end, unknown = len(match.form.sequence) + 1, "unknown modification"
    assert sites >= {(0, 229.162932, "TMT6plex"), (3, 21.9819, unknown), (end, 1.5, unknown)}
    assert {*row["modifications"].split(",")} >= {
        "0-UNIMOD:737",
        "3-CHEMMOD:+21.9819",
        f"{end}-CHEMMOD:+1.5000",
    }
    mz = pytest.approx((match.mass + 21.9819) / match.charge + 1.007276, abs=1e-4)
    assert (item["calculatedMassToCharge"], row["calc_mass_to_charge"]) == (mz, mz)
    for name, value in {"site_probability": 0.75, "mass_shift": 21.9819, "reporter_126": 5}.items():
        assert item[f"mmindex:{name}"] == row[f"opt_global_{name}"] == value
    assert result["spectrum title"] == row["opt_global_title"] == HOSTILE + r"\t\x00\udcff"


@pytest.mark.parametrize("enzyme", ENZYMES)
def test_each_run_has_its_own_settings(found, enzyme):
    found = copy.copy(found)
    found._rows = [found[0], found[-1]]
    found.has_decoys = False
    own = settings_of(
        enzyme=enzyme, fixed_mods="TMT6plex", variable_mods=["Phospho", "Acetyl@protein-N-term"],
        precursor_tolerance="7ppm",
    )  # fmt: skip
    found.run_settings = {found[-1].source: own}
    first, second = valid(written(found, "mzid").getvalue()).iter("SpectrumIdentificationProtocol")
    assert [one.xpath("ParentTolerance/*[1]/@value") for one in (first, second)] == [
        ["2.0"],
        ["7.0"],
    ]
    assert second.xpath(".//SearchModification/@residues") == ["K", ".", "S T Y", "."]
    assert second.xpath(".//SpecificityRules/*/@accession") == ["MS:1001189", "MS:1002057"]
    text = written(found, "mztab").getvalue().decode()
    assert "UNIMOD:737" in text
    assert f"ms_run[2]: enzyme {enzyme}," in text


@pytest.mark.parametrize("has_names", [True, False])
def test_matches_from_a_library_have_no_places(found, has_names):
    def change(match):
        accessions = match.accessions if has_names else ()
        return match._replace(flanks="", start=0, accessions=accessions, sp=np.nan)

    settings = found.settings._replace(is_library=True)
    found = changed(found, change, proteins=None, name="library.mmi", settings=settings)
    found._rows, found.best = found[:40], [match for match in found[:40] if match.rank == 1]
    items, rows = list(items_of(found)), tables_of(found).spectrum_match_table["rows"]
    assert len(items) == len({row["PSM_ID"] for row in rows}) == len(found)
    assert not any("start" in one for _, item in items for one in item["PeptideEvidenceRef"])
    assert [item["PeptideEvidenceRef"][0]["isDecoy"] for _, item in items] == [
        m.is_decoy for m in found
    ]
    assert {row["start"] for row in rows} == {None}
    assert b"\t-." in written(found, "pin").getvalue()


def test_each_protein_names_its_database(tmp_path):
    fasta, run = generated_run(tmp_path, 40)
    first, _, rest = fasta.read_text().partition("\n>")
    fasta.write_text(f">{rest}")
    (more := tmp_path / "more.fasta").write_text(first)
    found = mmindex.identify(fasta, run, more_fasta=[more], top=3, precursor_tolerance="3Da")
    tree, name = valid(written(found, "mzid").getvalue()), first[1:].split()[0]
    files = {
        one.get("id"): one.get("location").rpartition("/")[2] for one in tree.iter("SearchDatabase")
    }
    of_mzid = {
        one.get("accession"): files[one.get("searchDatabase_ref")]
        for one in tree.iter("DBSequence")
    }
    of_mztab = {
        row["accession"]: row["database"] for row in tables_of(found).spectrum_match_table["rows"]
    }
    assert {name, f"DECOY_{name}"} <= of_mzid.keys()
    is_more = {accession: accession.removeprefix("DECOY_") == name for accession in of_mzid}
    assert (
        of_mzid
        == of_mztab
        == {key: more.name if own else fasta.name for key, own in is_more.items()}
    )
    assert "cannot also be an input" in refusal(
        "identify", fasta, run, "--fasta", more, "--proteins", more, status=2
    )


def test_every_term_is_current(found):
    from mmindex.peptides.identify.exports.mzid import document

    vocabulary, tree = document._bundled_vocabulary(), valid(written(found, "mzid").getvalue())
    for accession, name in {
        (one.get("accession"), one.get("name")) for one in tree.iter("cvParam")
    }:
        if accession.startswith("MS:"):
            assert (vocabulary[accession].name, vocabulary[accession].get("is_obsolete")) == (
                name,
                None,
            )


def test_spectra_from_no_file_and_no_decoys(tmp_path):
    fasta, _ = generated_run(tmp_path, 3)
    read = next(mmindex.read(tmp_path / "run.mgf"))
    spectrum = mmindex.Spectrum(read.mz, read.intensity, read.precursor_mz, read.charge)
    found = mmindex.identify(fasta, [spectrum, spectrum], decoys=False)
    assert [result["spectrumID"] for result, _ in items_of(found)] == ["index=0", "index=1"]
    assert not tables_of(found).protein_table["rows"]


def test_the_command_and_an_empty_result(tmp_path):
    job = "identify", *generated_run(tmp_path, 3)
    cli(*job, "-o", tmp_path / "a.mzid")
    assert (
        len(valid((tmp_path / "a.mzid").read_bytes()).xpath("//SpectrumIdentificationResult")) == 3
    )
    assert "at least one match" in refusal(*job, "--fdr", 0.01, "-o", tmp_path / "b.mzid")
    assert not (tmp_path / "b.mzid").exists()
    lines = cli(*job, "--fdr", 0.01, "--format", "mztab").stdout.splitlines()
    assert lines[-1].startswith("PSH")


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="there is no device that is full")
def test_a_full_disk_gets_one_line(found):
    with pytest.raises(mmindex.Error, match="/dev/full: cannot write"):
        found.write("/dev/full", "mzid")
    gc.collect()  # which crashed the process, if the XML writer was left open


def test_a_missing_extra_is_told_before_the_search(tmp_path):
    code = "import sys; sys.modules['psims'] = None; from mmindex.cli import main; main()"
    job = [sys.executable, "-c", code, "identify", "absent.fasta", "absent.mgf", "-o", "a.mzid"]
    said = subprocess.run(job, cwd=tmp_path, capture_output=True, text=True).stderr
    assert (
        said
        == "mmindex: error: writing mzid needs the extra mmindex[mzid]; run pip install psims\n"
    )
    assert not os.listdir(tmp_path)
