import csv
import gzip
import io

import numpy as np
import pytest

import mmindex
from mmindex import synthetic
from mmindex.synthetic import alkylated

from support import cli, generated_run, refusal, shared, write

pytestmark = pytest.mark.filterwarnings(
    "ignore:.*(with no mass|found no peptide|outside the range)"
)


def spectrum_of(sequence, charge=2):
    return synthetic.peptide_spectrum(alkylated(sequence), charge, np.random.default_rng(0))


def fasta(text):
    return io.BytesIO(text.encode())


def test_a_peptide_that_is_also_a_decoy_is_a_target_and_lists_every_protein():
    (match,) = mmindex.identify(
        fasta(">a\nFEDCAWSTK\n>b\nRTSWACDEFK\n>c\nKTSWACDEFKG\n>d\nGTSWACDEFK"),
        spectrum_of("TSWACDEFK"),
    )
    assert (match.peptide, match.proteins, match.is_decoy, match.flanks, match.start) == (
        "TSWAC[+57.0215]DEFK",
        "b;c",
        False,
        "R-",
        2,
    )
    (match,) = mmindex.identify(fasta(">a\nFEDCAWSTK"), spectrum_of("TSWACDEFK"))
    assert (match.proteins, match.is_decoy) == ("DECOY_a", True)


def test_decoys_in_the_file_are_not_made_again():
    text = ">rev_a\nTSWAIDEFKGGHHWWR\n>b\nTSWALDEFK"
    spectra = [spectrum_of("TSWALDEFK"), spectrum_of("GGHHWWR")]
    with pytest.warns(mmindex.DataWarning, match="took 1 protein as decoys"):
        found = mmindex.identify(fasta(text), spectra, top=5)
    assert [(m.peptide, m.proteins, m.is_decoy) for m in found] == [
        ("TSWALDEFK", "b", False),
        ("GGHHWWR", "rev_a", True),
    ]


def test_unknown_charges_isotope_errors_and_reasons():
    whole = spectrum_of("TSWACDEFK", 3)
    peaks = whole.mz, whole.intensity
    spectra = [
        mmindex.Spectrum(*peaks), mmindex.Spectrum([1], [1], 500), mmindex.Spectrum(*peaks, 500, -2),
        mmindex.Spectrum(*peaks, whole.precursor_mz + 1.00335 / 3), mmindex.Spectrum(*peaks, whole.precursor_mz, [1, 3]),
    ]  # fmt: skip
    with pytest.warns(mmindex.DataWarning) as caught:
        found = mmindex.identify(fasta(">a\nTSWACDEFK"), spectra)
    assert [(m.query, m.charge, m.isotope_error, round(m.mass_error_ppm)) for m in found] == [
        (3, 3, 1, 0),
        (4, 3, 0, 0),
    ]
    assert all(
        why in str([str(w.message) for w in caught])
        for why in ("no precursor", "too few peaks", "negative")
    )


def test_an_explosion_of_modifications_is_capped():
    sequence = "ST" * 14 + "K"
    with pytest.warns(mmindex.DataWarning, match="4,096 modified forms"):
        (match,) = mmindex.identify(
            fasta(f">a\n{sequence}"),
            spectrum_of(sequence),
            variable_mods="Phospho",
            max_variable_mods=6,
        )
    assert match.peptide == sequence


@pytest.fixture
def run(tmp_path):
    generated_run(tmp_path, 120)
    return tmp_path


def test_the_table_the_summary_and_a_library_that_builds(run):
    done = cli(
        "identify",
        "proteins.fasta",
        "run.mgf",
        "--fragment-bin",
        0.02,
        "--library",
        "out.msp",
        cwd=run,
    )
    rows = list(csv.DictReader(io.StringIO(done.stdout), delimiter="\t"))
    assert [row["peptide"] for row in rows] == [row["title"] for row in rows]
    assert {float(row["q_value"]) for row in rows} == {1 / 120}
    assert "120 at 1% FDR" in done.stderr
    mmindex.build(run / "out.msp", run / "library.mmi", strict=True)
    (hit,) = mmindex.open(run / "library.mmi").search(
        next(mmindex.read(run / "run.mgf")), mode="identity", top=1
    )
    assert hit.name == rows[0]["peptide"] + "/2"


@pytest.mark.filterwarnings("ignore")
def test_psm_utils_reads_the_pin_and_pyteomics_the_mztab(run):
    for name in ("out.pin", "out.mztab"):
        cli(
            "identify",
            "proteins.fasta",
            "run.mgf",
            "--top",
            3,
            "--precursor-tolerance",
            "2Da",
            "-o",
            name,
            cwd=run,
        )
    psms = pytest.importorskip("psm_utils.io").read_file(run / "out.pin", filetype="percolator")
    assert (len(psms), 120 <= sum(not psm.is_decoy for psm in psms) < 360) == (360, True)
    table = (
        pytest.importorskip("pyteomics.mztab").MzTab(str(run / "out.mztab")).spectrum_match_table
    )
    assert len(table) == 360
    assert table["spectra_ref"].iloc[3] == "ms_run[1]:index=1"
    assert table["modifications"].str.contains("UNIMOD:4", regex=False).any()


@pytest.mark.parametrize(
    ("arguments", "status", "why"),
    [
        ("run.mgf proteins.fasta", 1, "where a FASTA file of proteins belongs"),
        ("proteins.fasta proteins.fasta", 1, "looks like a FASTA file"),
        ("empty run.mgf", 1, "no proteins"),
        ("dna run.mgf", 1, "translate them"),
        ("proteins.fasta run.mgf --enzyme tripsin", 2, "choose from trypsin"),
        ("proteins.fasta run.mgf --variable-mod Ox", 2, "write it as"),
        ("proteins.fasta run.mgf --tolerance 0.02Da", 2, "give --fragment-bin"),
        ("proteins.fasta run.mgf --fragment-bin 0.0001Da", 2, "0.005 to"),
        ("proteins.fasta run.mgf --no-decoys --fdr 0.01", 2, "needs decoys"),
    ],
)
def test_bad_input(run, arguments, status, why):
    write(run / "empty", "")
    write(run / "dna", ">gene\n" + "GATTACA" * 20)
    assert why in refusal("identify", *arguments.split(), "-o", "out", status=status, cwd=run)
    assert not list(run.glob("out*"))


YEAST = "data/peptides/proteome/yeast_uniprot.fasta.gz"


@pytest.mark.parametrize("options", [{}, {"fragment_bin": 0.02}])
def test_the_peptide_in_the_files_name(options):
    proteins = (
        gzip.decompress(shared(YEAST).read_bytes())
        + shared("data/formats/sage/Q99536.fasta").read_bytes()
    )
    (match,) = mmindex.identify(
        io.BytesIO(proteins), shared("data/formats/sage/LQSRPAAPPAPGPGQLTLR.mzML"), **options
    )
    assert match.peptide == "LQSRPAAPPAPGPGQLTLR"


def test_bsa_runs_find_as_much_as_comet_and_little_of_what_cannot_be_there():
    folder = shared("data/peptides/runs/bsa")
    found = mmindex.identify(next(folder.glob("*.fasta.gz")), sorted(folder.glob("*.mzML.gz")))

    def possible(matches):
        return sum(not m.is_decoy and any("SORC5" not in p for p in m.accessions) for m in matches)

    accepted = found.accepted(0.05)
    assert possible(found) >= 115 + 81
    assert len(accepted) >= 60
    assert possible(accepted) >= 0.92 * len(accepted)


def test_the_yeast_run():
    found = mmindex.identify(
        shared(YEAST), shared("data/peptides/runs/crux_yeast/demo.ms2"), precursor_tolerance="3Da"
    )
    assert len(found.accepted(0.05)) >= 70  # of 150, where one more decoy moves the count by three
    assert "too small to reach 1%" in found.summary()[1]
