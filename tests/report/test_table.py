"""The table that all pages share: its filter, its address and its download."""

import csv
import io
import json
import random

import pytest
from browsing import downloaded, until

import mmindex

from support import cli, write

pytestmark = pytest.mark.filterwarnings("ignore::mmindex.errors.DataWarning")

NAMES = ["Piperine", 'the "best" one', "2'-deoxy", "a|b", "Café  Straße", "=1+1", "-x;y", "10 µM"]
STORED = {
    "Precursor_type": ["[M+H]+", "[M+Na]+", ""],
    "Formula": ["C8H10N4O2", "[C7H8N4O2]+", "C8 H10 N4 O2", ""],
    "InChIKey": ["MXXWOMGUGJBKIW-YPCIICBESA-N", "MXXWOMGUGJBKIW-UHFFFAOYSA-N", ""],
    "Collision_energy": ["35 eV", "35 % (nominal)", "35-45", "20", "1e1", ""],
    "Lot no": ["12345678901234567", "12345678901234568", "007", "10 mg/kg", ""],
}
ASKED = {
    "name": [*NAMES, "PIPER", "strasse", "μm", "café straße"],
    "adduct": STORED["Precursor_type"],
    "formula": [*STORED["Formula"], "c7h8n4o2"],
    "inchikey": [*STORED["InChIKey"], "mxxwomgugjbkiw", "MXXW"],
    "collision-energy": ["35", "10", "20:35", ":20", "35:20", "35 eV", "35-45", ""],
    "Lot no": [*STORED["Lot no"], "7", "kg"],
    "precursor_mz": ["200", "210.5", "205:220", "230:", "x", ""],
    "charge": ["1", "2+", "1-", "3", "2:3", ""],
    "polarity": ["pos", "-", "negative", "up", ""],
    "retention_time": ["60", "240:260", ""],
    "source": ["a", "a.mgf", "runs/b.mgf", "runs", "uns/a.mgf"],
    "fragment": ["135.05", "135.1", "100:140", "70:", "-1", ""],
    "loss": ["150", "160.51", "60:80"],
    "precursor": ["210.51", "210.6", "200:215"],
    "colour": ["red"],
}
TRY_FILTERS = """
const [box, problem] = ["input", ".problem"].map((one) => document.querySelector(`#table ${one}`));
const at = [...document.querySelectorAll("th")].findIndex((th) => th.textContent === arguments[1]);
return arguments[0].map((expression) => {
  box.value = expression;
  box.dispatchEvent(new Event("input"));
  const rows = [...document.querySelectorAll("#table tbody tr")];
  return problem.textContent || rows.map((row) => row.cells[at].textContent);
});
"""

# The same without drawing, which would take too long for hundreds of filters.
SELECTING = """
import { Cells } from "mmindex/cells.js";
import { DATA } from "mmindex/dom.js";
import { filteredRows } from "mmindex/filter.js";
import { FilterError } from "mmindex/terms.js";
const cells = new Cells(DATA.rows, [], { peaks: (row) => DATA.spectra[row.below] });
const answers = EXPRESSIONS.map((expression) => {
  try {
    return filteredRows(cells, expression).map((row) => row.sid);
  } catch (error) {
    return error instanceof FilterError ? "refused" : String(error);
  }
});
document.getElementById("tip").textContent = JSON.stringify(answers);
"""


def filtered(page, column, *expressions):
    """For each expression, the column's cells or the error."""
    return page.driver.execute_script(TRY_FILTERS, expressions, column)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder, rng = tmp_path_factory.mktemp("table"), random.Random(1)
    spectra = [
        mmindex.Spectrum(
            [50, rng.choice([70, 135.04, 156.01])],
            [1, 2 + at],
            rng.choice([200, 210.5, 240, None]),
            charge=rng.choice([1, 2, -1, (2, 3), None]),
            retention_time=rng.choice([60, 250, None]),
            source=rng.choice(["/data/runs/a.mgf", "/data/runs/b.mgf"]),
            metadata={"Name": NAMES[at % len(NAMES)]}
            | {key: text for key, texts in STORED.items() if (text := rng.choice(texts))},
        )
        for at in range(24)
    ]
    mmindex.build(spectra, folder / "library.mmi")
    with mmindex.open(folder / "library.mmi") as index:
        mmindex.write_report(index.find(fragments=50), folder / "find.html")
    return folder


def random_term(rng):
    def spelt(text):
        quote = rng.choice("\"'")
        is_bare = text and " " not in text and "|" not in text and rng.random() < 0.6
        return text if is_bare else quote + text.replace(quote, quote * 2) + quote

    field = rng.choice(list(ASKED))
    operator = rng.choice(["=", "=", "=", "=", "!=", "!=", "~", "!~", "<", "<=", ">", ">="])
    values = rng.choices(ASKED[field], k=rng.choice([1, 1, 2]))
    damage = rng.choice(["|", '|"', '|"a"b', "|=", *[""] * 40])
    return (
        spelt(rng.choice([field, field.upper()])) + operator + "|".join(map(spelt, values)) + damage
    )


def test_the_page_selects_and_refuses_what_the_command_does(page, folder):
    rng = random.Random(2)
    expressions = [
        " ".join(random_term(rng) for _ in range(rng.choice([1, 1, 2]))) for _ in range(800)
    ]
    script = SELECTING.replace("EXPRESSIONS", json.dumps(expressions))
    text = (folder / "find.html").read_text()
    page.open(write(folder / "selecting.html", f'{text}<script type="module">{script}</script>'))
    answers = json.loads(page.texts("#tip")[0])
    kinds = []
    with mmindex.open(folder / "library.mmi") as index:
        for expression, got in zip(expressions, answers, strict=True):
            try:
                expected = [row.sid for row in index.find(filter=expression)]
            except mmindex.UsageError:
                expected = "refused"
            assert got == expected, expression
            kinds.append(expected if expected == "refused" else bool(expected))
    assert min(map(kinds.count, ("refused", True, False))) > 40


def test_hidden_columns_values_as_shown_and_words(page, folder):
    peaks = "50 1\n135.04 3\n70 2\nEND IONS\n"
    queries = "".join(
        f"BEGIN IONS\nFEATURE_ID={id}\nPEPMASS={mz}\n{peaks}"
        for id, mz in ((34, 195.087654), (340, 301.14126))
    )
    write(folder / "features.mgf", queries)
    flags = "--top", 2, "--query-fields", "id,precursor_mz", "--report", "search.html"
    cli("search", "library.mmi", "features.mgf", *flags, cwd=folder)
    page.open(folder / "search.html")
    score = page.column("score")[0]
    assert float(score) != page.data()["rows"][0]["score"]
    cases = {
        "rank=1": ["34", "340"],
        "query_id=34": ["34", "34"],
        "query_precursor_mz=195.0877": ["34", "34"],
        "301.14": ["340", "340"],
        "195.09 rank = 2": ["34"],
        "position<0": [],
    }
    assert filtered(page, "query_id", *cases) == list(cases.values())
    assert set(filtered(page, "score", f"score={score}")[0]) == {score}
    assert filtered(page, "rank", "rank>x", 'name="a') == [
        "Cannot read rank>x: a number must follow >.",
        'Cannot read name="a: a quote is not closed.',
    ]


def test_the_plot_follows_the_filter_and_the_address_keeps_all(page, folder):
    def state():
        chosen = page.texts(".chosen td:first-child")
        return page.one("input").get_property("value"), page.column("sid"), chosen

    page.driver.get((folder / "find.html").as_uri() + "#index=own")
    page.one("input").send_keys("name~deoxy")
    assert "2'-deoxy" in page.one("#mirror h2").text
    for _ in range(2):
        page.one("th [name=sid]").click()
    page.all("tbody td:first-child")[1].click()
    kept = "name~deoxy", ["18", "10", "2"], ["10"]
    assert state() == kept
    page.driver.refresh()
    assert state() == kept
    page.driver.get("about:blank")
    page.driver.back()
    assert state() == kept
    assert "index=own" in page.driver.current_url
    page.one("input").send_keys("z")
    assert (page.texts(".count"), page.all("#mirror svg")) == (["No rows"], [])


def test_the_download_is_the_table_on_screen(page, folder, downloads):
    page.open(folder / "find.html")
    page.one("input").send_keys("sid=1:6")
    for _ in range(2):
        page.one("th [name=sid]").click()
    assert set(page.column("source")) == {"a.mgf", "b.mgf"}
    page.one("[title='Download these rows']").click()
    text = downloaded(downloads, "find-library-filtered.csv").read_bytes().decode()
    assert text[0] == "\ufeff"
    rows = list(csv.DictReader(io.StringIO(text[1:])))
    assert [row["sid"] for row in rows] == list("654321")
    assert [row["name"] for row in rows] == ["'-x;y", "'=1+1", *NAMES[4:0:-1]]


def test_a_page_states_its_question(page, folder):
    with mmindex.open(folder / "library.mmi") as index:
        found = index.search_table(index[0], per="Lot no", top=0, score="entropy", min_score=0.1)
        mmindex.write_report(found, folder / "groups.html")
    page.open(folder / "groups.html")
    assert set(page.texts("#question > ul li")) == {
        "index library.mmi",
        "spectra (given in Python)",
        "grouped by Lot no",
        "top 0",
        "min score 0.1",
    }
    assert {"score entropy", "tolerance 0.02Da"} <= set(page.texts(".defaults li"))
    assert filtered(page, "group", "group~mg/") == [["10 mg/kg"]]


def test_large_data_is_compressed_and_a_cut_is_announced(page, folder, monkeypatch):
    monkeypatch.setattr("mmindex.report.page._MOST_PLAIN_BYTES", 0)
    monkeypatch.setattr("mmindex.report.page.MOST_ROWS", 1)
    with mmindex.open(folder / "library.mmi") as index:
        index.write_report(folder / "info.html")
    assert "first_sid" not in (folder / "info.html").read_text()
    page.open(folder / "info.html")
    until(lambda: page.all("tbody tr"))
    assert page.column("source")[0] in ("a.mgf", "b.mgf")
    total = len(mmindex.open(folder / "library.mmi").info()["sources"])
    assert page.texts(".notice") == [f"This page keeps the best 1 of {total} sources, by size."]
