"""The site in a browser, as its users meet it."""

import csv
import os
import zipfile
from urllib.parse import urlencode

import pytest
from browsing import Page, downloaded, until
from serve import serving

import mmindex
from mmindex import synthetic
from mmindex.annotation.table import COLUMNS

from support import generated_mgf, write

pytest.importorskip("fastapi")
PEAKS = "138.0662 999\n110.0713 210\n83.0604 50\n"
RUNS = 250


def record(title, more=""):
    return f"BEGIN IONS\nTITLE={title}\nPEPMASS=195.0877\nCHARGE=1+\n{more}{PEAKS}END IONS\n"


class Site(Page):
    def visit(self, port, **asked):
        self.driver.get("about:blank")
        self.driver.get(f"http://127.0.0.1:{port}/#{urlencode(asked)}")
        until(lambda: self.shows("#ask") or self.shows("#login"))

    def shows(self, selector):
        script = (
            "return [...document.querySelectorAll(arguments[0])].some(e => e.checkVisibility())"
        )
        return self.driver.execute_script(script, selector)

    def text(self, selector):
        return self.texts(selector)[0]

    def outcome(self):
        until(lambda: self.text("#status") and not self.shows("#cancel"))
        return self.text("#status")

    def ask(self, question, **typed):
        self.one(f"[value={question}]").click()
        for name, text in typed.items():
            self.fill(f"input[name={name}], textarea[name={name}]", text)
        self.one("#ask .main").click()
        return self.outcome()

    def give(self, *files):
        self.one("#file").send_keys("\n".join(map(str, files)))


@pytest.fixture
def site(browser):
    yield Site(browser)
    browser.get("about:blank")
    lines = browser.get_log("browser")
    assert [
        one for one in lines if one["level"] != "DEBUG" and one.get("source") != "network"
    ] == []


@pytest.fixture(scope="module")
def port(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    runs = [
        write(folder / f"run{at}.mgf", record(f"scan {at}", "RTINSECONDS=60\n"))
        for at in range(RUNS)
    ]
    mmindex.build(runs, folder / "runs.mmi")
    known = write(folder / "known.mgf", record("a", "NAME=Caféine\nFORMULA=C8H10N4O2\n"))
    mmindex.build([known, generated_mgf(folder / "more.mgf", 300, 0)], folder / "library.mmi")
    organs = "".join(f"run{at},{'leaf' if at < 50 else 'root'}\n" for at in range(RUNS))
    samples = write(folder / "samples.csv", f"file,organ\n{organs}")
    with serving(folder / "runs.mmi", folder / "library.mmi", "--metadata", samples) as (_, port):
        yield port


def test_a_name_leads_to_every_run_that_holds_it(site, port, downloads):
    site.visit(port)
    assert f"from {RUNS} runs" in site.text("#indexes")
    assert "mzml" in site.text("#formats").lower()
    assert not site.shows("[value=peptide]")
    site.ask("name", compound="caféine")
    assert site.column("name") == ["Caféine"]
    site.one("#seen").click()
    until(lambda: f"of {RUNS}" in "".join(site.texts("#table .count")))
    assert "Index: runs" in site.text("#asked-settings")

    site.fill("#table input", "run24")
    until(lambda: len(site.column("group")) == 11)
    site.one("[aria-label='Download these rows']").click()
    with downloaded(downloads, "where-runs-*.csv").open(encoding="utf-8-sig") as file:
        assert len(list(csv.DictReader(file))) == 11
    site.driver.back()
    until(lambda: "this name" in site.text("#asked") and site.shows("#answer"))


def test_peaks_on_one_line_get_a_level_and_a_q_value(site, port):
    site.visit(port)
    line = "138.0662:999 110.0713:210 83.0604:50"
    assert "of 1 spectrum" in site.ask("annotate", text=line, precursor_mz="195,0877")
    assert site.column("name")[0] == "Caféine"
    assert {"level", "q_value"} <= set(site.texts("th"))
    meanings = {one.name: one.meaning.replace("`", "") for one in COLUMNS}
    explained = [f"{name}: {meanings[name]}." for name in ("level", "q_value", "confidence")]
    assert site.texts(".meanings li") == explained


def test_a_feature_list_and_its_table_give_named_rows_with_areas(site, port, tmp_path, downloads):
    unknown = record("b", "FEATURE_ID=8\n").replace("195.0877", "1950.5")
    features = write(tmp_path / "features.mgf", record("a", "FEATURE_ID=7\n") + unknown)
    rows = (
        "row ID,row m/z,leaf.mzML Peak area,root.mzML Peak area\n7,195.0877,500,0\n8,1950.5,1,2\n"
    )
    site.visit(port)
    site.give(write(tmp_path / "areas.csv", rows), features)
    assert "Named 1 of 2" in site.outcome()
    site.one(".shortcut").click()
    site.one("[aria-label='Download these rows']").click()
    with downloaded(downloads, "annotate-library-areas*.csv").open(encoding="utf-8-sig") as file:
        (row,) = csv.DictReader(file)
    assert [row[key] for key in ("name", "area:leaf.mzML", "area:root.mzML")] == [
        "Caféine",
        "500",
        "0",
    ]


def test_a_compound_is_found_in_the_samples_by_its_name(site, port):
    site.visit(port)
    assert "nearest names are 'caféine'" in site.ask("compound", compound="cafeine")
    site.visit(
        port, question="compound", compound="Caféine", index="library", runs="runs", per="organ"
    )
    assert f"in {RUNS} of {RUNS} files" in site.outcome()
    assert site.one("[name=per]").get_attribute("value") == "organ"
    assert dict(zip(site.column("group"), site.column("files"))) == {"leaf": "50", "root": "200"}


def test_files_go_to_the_readers_as_bytes(site, port, tmp_path):
    (tmp_path / "windows.mgf").write_bytes(record("Café 5 µg").encode("cp1252"))
    damaged = record("bad").replace("999", "9x9") + record("good")
    with zipfile.ZipFile(tmp_path / "packed.zip", "w") as packed:
        packed.writestr("damaged.mgf", damaged)
    site.visit(port)
    site.give(tmp_path / "windows.mgf", tmp_path / "packed.zip")
    assert "2 of 2" in site.outcome()
    assert "Café 5 µg" in site.text("#table") + site.text("#mirror")
    assert "damaged.mgf" in site.text("#notes")
    assert "--" not in site.text("#notes")
    assert "does not hold your files" in site.text("#share")
    site.driver.refresh()
    assert "2 of 2" in site.outcome()


def test_two_dropped_files_are_searched_and_a_cut_result_offers_all_rows(site, port, downloads):
    script = """const dataTransfer = new DataTransfer();
        for (const [name, text] of arguments[0]) dataTransfer.items.add(new File([text], name));
        const drop = new DragEvent("drop", { dataTransfer, bubbles: true, cancelable: true });
        document.body.dispatchEvent(drop);"""
    site.visit(port)
    site.one("[value=where]").click()
    site.driver.execute_script(script, [[f"{name}.mgf", record(name) * 11] for name in "ab"])
    site.outcome()
    assert site.text("#all-rows") == f"Download all {22 * RUNS:,} rows as CSV"
    site.one("#all-rows").click()
    table = downloads / "where-runs-a.mgf-b.mgf-all.csv"
    until(lambda: table.exists() and table.read_bytes().count(b"\n") > 22 * RUNS)
    with table.open(encoding="utf-8-sig") as file:
        titles = [row["title"] for row in csv.DictReader(file)]
    assert titles == ["a"] * 11 * RUNS + ["b"] * 11 * RUNS
    table.unlink()


def test_50000_spectra_can_be_cancelled_and_searched(site, port, tmp_path):
    others = record("other").replace("195.0877", "1950.5") * 49_999
    site.visit(port)
    site.give(write(tmp_path / "many.mgf", others + record("last")))
    until(lambda: site.shows("#progress"))
    site.one("#cancel").click()
    assert site.outcome() == "The search was cancelled."
    assert "of 50,000" in site.ask("annotate")


@pytest.mark.parametrize(
    ("asked", "expected"),
    [
        ({"question": "where", "text": PEAKS}, "“Precursor m/z”"),
        ({"question": "like", "text": PEAKS, "min_score": "high"}, "“Lowest score”"),
        ({"question": "like", "text": PEAKS, "tolerance": "wide"}, "“Tolerance”"),
        ({"question": "like", "text": "some words"}, "“Peaks”"),
        ({"question": "find", "fragments": "1x"}, "“Fragments”"),
        ({"question": "constructor"}, "does not know"),
        ({"question": "like", "files": "a.mgf"}, "“Choose files”"),
        ({"question": "like", "text": PEAKS, "index": "gone"}, "no index “gone”"),
    ],
)
def test_messages_name_the_controls(site, port, asked, expected):
    site.visit(port, **{"index": "runs", **asked})
    message = site.outcome() + site.text("#notes")
    assert expected in message
    assert "--" not in message
    assert "_" not in message


def test_addresses_of_release_1_1_0_keep_working(site, port):
    site.visit(port, question="where", text=record("a"), top=7, index="runs", per="source")
    site.outcome()
    assert len(site.column("group")) == 7
    assert site.texts("#asked-settings b") == ["Rows for each spectrum: 7. "]
    assert site.shows("[name=top]")
    site.visit(port, index="library", sid=0)
    assert "stored spectrum 0" in site.outcome()


def test_a_long_address_offers_a_report(site, port, downloads):
    site.visit(port)
    many = "".join(f"{50 + at / 7:.4f} 1\n" for at in range(900))
    site.ask("like", text=PEAKS + many)
    assert "too long to share" in site.text("#share")
    site.one("#report").click()
    site.open(downloaded(downloads, "like-library-Pasted-peaks.html"))
    until(lambda: site.all("tbody tr"))
    assert site.column("name")[0] == "Caféine"


def test_signing_in_a_peptide_and_a_rebuilt_index(site, tmp_path, downloads):
    fasta, run, index = tmp_path / "p.fasta", tmp_path / "run.mgf", tmp_path / "own.mmi"
    synthetic.write_run(fasta, run, 30)
    mmindex.build(run, index)
    peptide = next(one.title for one in mmindex.read(run) if "[" not in one.title)
    environment = os.environ | {"MMINDEX_TOKEN": "a-token-for-this-test"}
    with serving(index, "--fasta", fasta, env=environment) as (_, port):
        site.visit(port)
        assert not site.shows("#ask")
        site.one("[name=token]").send_keys("wrong€")
        site.one("#login button").click()
        until(lambda: "not the server's token" in site.text("#login-problem"))
        site.fill("[name=token]", "a-token-for-this-test")
        site.one("#login button").click()
        until(lambda: site.shows("#ask"))

        site.ask("peptide", peptide=peptide)
        assert "".join(site.texts("#spectrum .residue")) == peptide
        site.one("[name=per]").send_keys("nothing")
        site.ask("peptide")
        assert site.column("verdict")[0] == "seen"
        assert site.texts(".meanings b") == ["verdict", "e_value"]
        site.one("[name=per]").send_keys("file")
        assert "Nothing was found" in site.ask("peptide", fixed_mods="TMT6plex, C+57.0215")

        site.visit(port, index="own", sid=0)
        site.outcome()
        assert not site.shows("#stale")
        mmindex.build(write(tmp_path / "new.mgf", record("new")), tmp_path / "new.mmi")
        (tmp_path / "new.mmi").replace(index)

        def is_stale():
            site.driver.execute_script("dispatchEvent(new Event('focus'))")
            return site.shows("#stale")

        until(is_stale)
        assert site.text("#indexes dd").startswith("1 spectrum")
        site.one("#mgf").click()
        until(lambda: site.shows("#status.failed"))
        assert not (downloads / "own-0.mgf").exists()
