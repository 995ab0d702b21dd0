import subprocess
import warnings
from xml.etree import ElementTree

import numpy as np
import pytest
from browsing import downloaded

import mmindex
from mmindex import synthetic
from mmindex.cli import cli as commands

from support import COMMAND, cli, generated_mgf, generated_run, refusal, write

NASTY = "</script><b>x<img src=y onerror=alert(1)><!--&amp;\"'{{ 1 }}"


def run(*arguments, cwd="."):
    """A command in this process, which is much quicker than in one of its own."""
    with pytest.MonkeyPatch.context() as patch, warnings.catch_warnings():
        patch.chdir(cwd)
        warnings.simplefilter("ignore", mmindex.DataWarning)
        assert not commands.main([*map(str, arguments)], standalone_mode=False)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("pages")
    library, queries = folder / "library.msp", folder / "queries.mgf"
    synthetic.write_library(library, queries, 300)
    write(library, library.read_text().replace("compound 2\n", f"{NASTY}\nNote: {NASTY}\n"))
    write(queries, queries.read_text().replace("2 + CH2", NASTY))
    mmindex.build(library, folder / "library.mmi")
    fasta, _ = generated_run(folder, 40)
    write(fasta, fasta.read_text().replace(">protein", "></script><b>x"))
    search = "search", "library.mmi", "queries.mgf", "--mode", "hybrid", "--top", 4
    run(*search, "--report", "search.html", cwd=folder)
    return folder


def test_clicking_a_hit_draws_its_pairs_and_users_text_stays_text(page, folder):
    page.open(folder / "search.html")
    assert page.column("rank") == list("12341234")
    page.all("tbody tr td:first-child")[4].click()
    query = list(mmindex.read(folder / "queries.mgf"))[1]
    pairs = mmindex.open(folder / "library.mmi").search(query, mode="hybrid")[0].pairs
    shifted = sum(pair.shifted for pair in pairs)
    assert 0 < shifted < len(pairs)
    assert len(page.all("svg .shifted")) == 2 * shifted
    assert len(page.all("svg .matched")) == 2 * (len(pairs) - shifted)
    assert {"m/z", "Intensity (%)"} <= set(page.texts("svg text"))
    assert page.texts("h2") == [f"Query 1 against {NASTY}"]
    assert dict(zip(page.texts("dt"), page.texts("dd")))["Note"] == page.column("name")[4] == NASTY
    assert not page.all("b, img")


def test_the_table_sorts_and_filters(page, folder):
    page.open(folder / "search.html")
    scores = sorted(page.column("score"))
    for expected in (scores, scores[::-1]):
        page.one("th [name=score]").click()
        assert page.column("score") == expected
    page.fill("input", "rank <= 2")
    assert len(page.column("rank")) == 4
    page.one("input").send_keys(" NOISY")
    assert page.column("title") == ["noisy 1"] * 2


def test_the_filter_box_speaks_the_filter_language(page, tmp_path):
    entries = [
        ("Piperine", "C17H19NO3", 135.04),
        ("Sulfa drug", "C6H8N2O2S", 156.01),
        ("x", "", 70),
    ]
    spectra = [
        mmindex.Spectrum(
            [50, mz], [1, 1], 200 + 10 * at, metadata={"name": name, "formula": formula}
        )
        for at, (name, formula, mz) in enumerate(entries)
    ]
    mmindex.build(spectra, tmp_path / "index")
    mmindex.write_report(
        mmindex.open(tmp_path / "index").find(fragments=50), tmp_path / "page.html"
    )
    page.open(tmp_path / "page.html")
    for expression, sids in {
        "NAME=piperine": [0],
        'name="sulfa drug"|x': [1, 2],
        "name~ulf": [1],
        "formula!=C17H19NO3": [1, 2],
        "precursor_mz=205:220 sid<2": [1],
        "fragment=135.05": [0],
        "loss!=53.99": [0, 2],
    }.items():
        page.fill("input", expression)
        assert [*map(int, page.column("sid"))] == sids, expression
    page.fill("input", "sid=1 colour=red")
    assert "no field colour. The fields are sid, name" in page.one(".problem").text


def test_a_plot_zooms_tells_values_and_saves(page, folder, downloads):
    page.open(folder / "search.html")
    whole, peaks = page.texts(".tick"), len(page.all("svg .matched"))
    page.mouse().move_to_element(page.one("svg .label")).perform()
    assert page.one("#tip").text.startswith("m/z ")
    page.mouse().click_and_hold(page.one("svg")).move_by_offset(80, 0).release().perform()
    assert page.texts(".tick") != whole
    assert len(page.all("svg .matched")) < peaks
    page.mouse().double_click(page.one("svg")).perform()
    assert page.texts(".tick") == whole

    page.one("[title='Save as SVG']").click()
    paths = ElementTree.parse(downloaded(downloads, "mmindex-Query-0-*.svg")).iter(
        "{http://www.w3.org/2000/svg}path"
    )
    assert sum(path.get("class") == "matched" for path in paths) == peaks


def test_past_the_limit_the_best_hits_stay_and_the_page_says_so(page, folder, tmp_path):
    with mmindex.open(folder / "library.mmi") as index:
        queries = mmindex.read(generated_mgf(tmp_path / "many.mgf", 60, 0))
        hits = list(index.search_many(queries, top=0, tolerance="1Da"))
        mmindex.write_report(hits, tmp_path / "many.html")
    scores = sorted((hit.score for own in hits for hit in own), reverse=True)
    page.open(tmp_path / "many.html")
    assert f"keeps the best 5,000 of {len(scores):,} hits" in page.one("header").text
    kept = [row["score"] for row in page.data()["rows"]]
    best = sorted((hit.rank, -hit.score) for own in hits for hit in own)[:5000]
    assert sorted(kept) == sorted(-score for _, score in best)
    page.one("[aria-label='Next page']").click()
    assert (page.texts(".count"), len(page.all("tbody tr"))) == (["101–200 of 5,000"], 100)


def test_identify(page, folder):
    run("identify", "proteins.fasta", "run.mgf", "--top", 2, "--report", "i.html", cwd=folder)
    page.open(folder / "i.html")
    page.all("tbody tr td:first-child")[3].click()
    letters = page.column("peptide")[3].replace("[+57.0215]", "")
    assert "".join(page.texts("#spectrum .residue")) == letters
    assert len(page.all("#spectrum .y")) == len(letters) - 1
    assert {"y3", "y4"} <= set(page.texts("#spectrum .label"))
    assert len(page.all("#spectrum .hook")) == len(page.all("#spectrum .y, #spectrum .b"))
    assert [len(page.all(s)) for s in ("#xcorr .bars", "#e_value .bars", ".curve")] == [2, 2, 1]
    assert page.column("proteins")[0].startswith("</script><b>x")


def test_open_search_shows_its_proteins_and_shifts(page, tmp_path):
    found = mmindex.identify(*generated_run(tmp_path, 150), open=True, keep_spectra=True)
    mmindex.write_report(found, tmp_path / "open.html")
    page.open(tmp_path / "open.html")
    proteins = found.proteins()["proteins"].tolist()
    assert page.texts("#proteins td:first-child") == proteins[:100] != []
    shifts = [f"{shift:.4f}" for shift in found.shifts()["mass_shift"]]
    assert page.texts(".split:last-child td:first-child") == shifts != []
    assert "shifts of -150 to +500 Da" in page.one("body").text


@pytest.mark.parametrize(("method", "ribbons"), [("ions", 2), ("ambiguity", 1)])
def test_denovo(page, folder, method, ribbons):
    flags = "--method", method, "--fasta", "proteins.fasta", "--gaps", "--report", "d.html"
    run("denovo", "run.mgf", *flags, cwd=folder)
    page.open(folder / "d.html")
    page.all("tbody tr td:first-child")[page.column("query").index("2")].click()
    answers = [a for a in mmindex.denovo(folder / "run.mgf", method, gaps=True) if a.query == 2]
    assert page.texts("h2") == [f"{a.rank}. {a.peptide}/2" for a in answers]
    assert len(page.all(".residue")) == ribbons * sum(len(a.form.sequence) for a in answers)
    assert page.texts(".meanings b") == ["confidence", "residue_confidence"]
    assert len({box.get_attribute("fill") for box in page.all(".residue")}) > 1


@pytest.mark.parametrize("mass", [259.1, 1500.7])
def test_compose(page, tmp_path, mass):
    run("compose", mass, "--report", tmp_path / "c.html")
    page.open(tmp_path / "c.html")
    assert page.column("composition") == [row.composition for row in mmindex.compose(mass)]
    assert f"{mass:.4f} Da" in page.texts("svg text")
    assert page.one(".dots").get_attribute("d").count("M") > 1000


def test_info(page, folder, tmp_path, small_blocks):
    mmindex.build([folder / "library.msp", folder / "run.mgf"], tmp_path / "index")
    run("info", tmp_path / "index", "--report", tmp_path / "info.html")
    page.open(tmp_path / "info.html")
    spectra = list(mmindex.open(tmp_path / "index"))
    buckets = np.bincount(np.concatenate([one.mz for one in spectra]).astype(int))[:2000]
    precursors = np.bincount([int(one.precursor_mz) for one in spectra])
    drawn = [page.data()[key] for key in ("buckets", "precursors")]
    assert drawn == [np.trim_zeros(buckets, "b").tolist(), precursors.tolist()]
    assert (len(page.all(".bars")), page.column("spectra")) == (2, ["300", "40"])


@pytest.mark.parametrize(
    ("arguments", "rows"),
    [
        ("search library.mmi queries.mgf --min-score 2", 0),
        ("search bare.mmi queries.mgf --score shared-peaks", 20),
        ("info bare.mmi", 1),
        ("identify proteins.fasta queries.mgf --no-decoys", 0),
        ("denovo queries.mgf --min-peaks 999", 0),
        ("compose 30", 0),
    ],
)
def test_pages_with_little_to_show(page, folder, arguments, rows):
    mmindex.build(folder / "library.msp", folder / "bare.mmi", reconstruct_only=True, force=True)
    run(*arguments.split(), "--report", "little.html", cwd=folder)
    page.open(folder / "little.html")
    assert len(page.all("tbody tr")) == rows
    assert page.texts(".count") != [""]


def test_a_report_does_not_change_the_table(folder):
    arguments = "search", "library.mmi", "queries.mgf"
    assert (
        cli(*arguments, "--report", "x.html", cwd=folder).stdout
        == cli(*arguments, cwd=folder).stdout
    )


@pytest.mark.parametrize(
    ("flags", "status", "why"),
    [
        ("--report library.msp", 2, "must end in .html"),
        ("--report ./both.html -o both.html", 2, "a file of its own"),
        ("--report -", 2, "a file of its own"),
        ("--report absent/x.html -o both", 1, "absent/x.html: cannot write"),
        ("--report both.html --tolerance 9Da", 2, "at most 1Da"),
    ],
)
def test_a_refused_report_leaves_nothing(folder, flags, status, why):
    assert why in refusal(
        "search", "library.mmi", "queries.mgf", *flags.split(), status=status, cwd=folder
    )
    assert not list(folder.glob("both*"))


def test_what_cannot_be_reported(folder, tmp_path):
    for result, why in ((mmindex.denovo(folder / "run.mgf"), "keep_spectra"), (5, "no report of")):
        with pytest.raises(mmindex.UsageError, match=why):
            mmindex.write_report(result, tmp_path / "x.html")
    assert not list(tmp_path.iterdir())


def test_no_result_replaces_an_index(folder):
    with (
        mmindex.open(folder / "library.mmi") as index,
        pytest.raises(mmindex.UsageError, match="is an index"),
    ):
        mmindex.write_report(index, folder / "library.mmi")
    assert "is an index" in refusal("compose", 200, "-o", folder / "library.mmi", status=2)
    assert mmindex.verify(folder / "library.mmi") == []


def test_a_closed_pipe_says_that_there_is_no_report(tmp_path):
    command = [*COMMAND, "compose", "1200.6", "--limit", "0", "--report", "x.html"]
    with subprocess.Popen(
        command, cwd=tmp_path, stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as process:
        process.stdout.close()
        assert b"x.html was not written" in process.stderr.read()
    assert not list(tmp_path.iterdir())


@pytest.mark.filterwarnings("ignore::mmindex.errors.DataWarning")
def test_answers_groups_and_finds(page, tmp_path):
    mz, name = [51.5, 62.5, 73.5, 84.5, 95.5, 106.5], "<img src=x>"
    fields = {"name": name, "smiles": "CCO"}
    spectra = [
        mmindex.Spectrum(mz, [1, 2, 3, 4, 5, n], 200, metadata=fields, source=f"{n}")
        for n in (5, 6, 7)
    ]
    mmindex.build(spectra, tmp_path / "index")
    index = mmindex.open(tmp_path / "index")
    for result, selector, count in (
        (index.annotate([*spectra, mmindex.Spectrum([1.5], [1])]), "path.matched", 12),
        (index.search_table(spectra[0], per="source"), "meter", 3),
        (index.find(fragments=62.5), "path.matched", 1),
    ):
        mmindex.write_report(result, tmp_path / "page.html")
        page.open(tmp_path / "page.html")
        assert len(page.all(selector)) == count
        assert name in page.one("#mirror h2").text
        page.all("tbody tr td:first-child")[-1].click()
