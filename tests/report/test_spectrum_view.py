"""The spectrum view, the structures, and the bars of groups."""

from xml.etree import ElementTree

import numpy as np
import pytest
from browsing import downloaded

import mmindex
from mmindex.api.report import page_of
from mmindex.report.mirrors import Mirrors

from support import write

PEAKS = [60.1, 75.1, 90.1, 105.1, 120.1, 135.1]
DOSES = [f"{dose} mg/kg" for dose in range(45)]

OVERLAPS = """
const boxes = (selector) => [...document.querySelectorAll(selector)].map((one) => one.getBBox());
const labels = boxes("#mirror .label"), peaks = boxes("#mirror :is(.peak, .matched, .shifted)");
const meet = (a, b) => a !== b && a.x < b.x + b.width && b.x < a.x + a.width &&
  a.y + 2 < b.y + b.height && b.y < a.y + a.height - 2;
return labels.filter((label) => [...peaks, ...labels].some((other) => meet(label, other))).length;
"""


def index_of(folder, spectra, **options):
    mmindex.build(spectra, folder / "index", **options)
    return mmindex.open(folder / "index")


def spectrum(mz=PEAKS, intensity=None, precursor=200, source=None, **fields):
    intensity = range(50, 50 + len(mz)) if intensity is None else intensity
    return mmindex.Spectrum(mz, list(intensity), precursor, metadata=fields, source=source)


def show(page, result, folder):
    mmindex.write_report(result, folder / "page.html")
    page.open(folder / "page.html")


def bars_of(page):
    texts = page.texts(".groups span")
    return dict(zip(texts[::2], texts[1::2]))


def test_find_marks_the_peak_that_matched_beside_a_higher_one(tmp_path):
    index = index_of(tmp_path, [spectrum([91.032, 91.054, 150], [100, 5, 20])])
    for question in ({"fragments": 91.054}, {"losses": 108.946}, {"filter": "fragment=91.054"}):
        (row,) = page_of(index.find(**question, tolerance="0.005Da")).data["rows"]
        assert [pair[1] for pair in row["pairs"]] == [91.054]


@pytest.mark.parametrize(
    ("mz", "intensity", "options", "marked"),
    [
        ([100, 100.02], [100, 30], {"merge_width": None}, 100.02),
        ([100, 100.02], [100, 30], {"merge_width": 0.01}, 100.02),
        ([100, 100.02], [100, 30], {}, 100),
        # The first peak takes in the second, so the third stays, and takes in the fourth.
        ([99.955, 100, 100.02, 100.025], [100, 25, 20, 10], {}, 100.02),
    ],
)
def test_search_marks_the_peak_that_matched(tmp_path, mz, intensity, options, marked):
    index = index_of(tmp_path, [spectrum(mz, intensity)], **options)
    tolerance = "0.02Da" if marked == 100 else "0.005Da"
    (row,) = page_of(index.search(spectrum([100.02]), tolerance=tolerance)).data["rows"]
    assert [pair[:2] for pair in row["pairs"]] == [(100.02, marked)]


def test_every_pair_is_marked_and_a_cut_field_says_so(tmp_path):
    large = spectrum(np.arange(50.1, 650), [10] * 600, 700, note="x" * 3000)
    data = page_of(index_of(tmp_path, [large]).search(large)).data
    assert len(data["rows"][0]["pairs"]) == 600
    assert "the first 2,000 of 3,000 characters" in dict(data["spectra"][1]["fields"])["note"]


def test_every_structure_is_drawn_or_explained():
    pytest.importorskip("rdkit")
    mirrors = Mirrors()
    many = [f"{'C' * (n % 35 + 1)}N{'C' * (n // 35)}O" for n in range(1100)]
    for smiles in (*many, "[CH2]" * 130, "C" * 501, "no SMILES"):
        mirrors.structure(smiles)
    *drawn, large, unreadable = mirrors.data()["structures"]
    assert [len(one["places"]) // 2 for one in drawn] == [*map(len, many), 130]
    assert "more than 500 atoms" in large
    assert "cannot be read" in unreadable


def test_a_structure_has_its_atoms_and_bonds(page, tmp_path):
    pytest.importorskip("rdkit")
    index = index_of(tmp_path, [spectrum(smiles="[13CH3][C@H](N)C(=O)[O-]")])
    show(page, index.find(fragments=60.1), tmp_path)
    assert [text.replace("H₃¹³C", "¹³CH₃") for text in page.texts(".structure text")][::3] == [
        "¹³CH₃",
        "O⁻",
    ]
    assert len(page.all(".structure .bond")) == 5


def test_every_group_is_shown_whole_with_its_files(page, tmp_path):
    files = {f"{dose}-{n}.mgf": group for dose, group in enumerate(DOSES) for n in (0, 1)}
    files["blank.mgf"] = "blank"
    table = "".join(f"{file}\t{group}\n" for file, group in files.items())
    write(tmp_path / "samples.tsv", f"filename\tdose\n{table}")
    runs = [
        spectrum(PEAKS if file.endswith("-0.mgf") else [55.5], source=file)
        for file in files
        for _ in range(2)
    ]
    per = {"per": "dose", "metadata": tmp_path / "samples.tsv"}
    index = index_of(tmp_path, runs)
    mmindex.build([spectrum(name="Known")], tmp_path / "library")
    with pytest.warns(mmindex.errors.DataWarning, match="best 10 groups"):
        hits = index.search_table(spectrum(), **per)
    for result, text in (
        (hits, "1 of 2 files, 2 hits, best 1"),
        (index.find(fragments=60.1, **per), "1 of 2 files, 2 spectra"),
    ):
        show(page, result, tmp_path)
        assert bars_of(page) == dict.fromkeys(DOSES, text) | {"blank": "0 of 1 file"}
    assert "only the best groups of 1 query" in " ".join(page_of(hits).summary)


@pytest.mark.filterwarnings("ignore::mmindex.errors.DataWarning")
def test_a_compound_is_shown_in_the_groups_that_lack_it_too(page, tmp_path):
    index = index_of(tmp_path, [spectrum(name="Known")])
    runs = [spectrum(source="runs/a.mgf", scans="34"), spectrum([55.5], source="runs/blank.mgf")]
    show(page, index.annotate(runs, per="source", fdr=1), tmp_path)
    assert bars_of(page) == {"a.mgf": "1 of 1 file, 1 spectrum", "blank.mgf": "0 of 1 file"}
    assert page.texts("#mirror h2") == ["Query 34 against Known"]
    assert {"level", "q_value"} <= set(page.texts("th"))


def test_one_id_in_the_table_the_plot_and_the_saved_file(page, tmp_path, downloads):
    index = index_of(tmp_path, [spectrum(name="Saved\x01one")])
    query = spectrum([*PEAKS[:3], *(mz + 14.0157 for mz in PEAKS[3:])], None, 214.0157, scans="34")
    show(page, index.search_table(query, mode="hybrid"), tmp_path)
    assert page.column("query_id") == ["34"]
    page.one("[title='Save as SVG']").click()
    saved = downloaded(downloads, "mmindex-Query-34-against-Saved-one.svg")
    texts = ElementTree.parse(saved).iter("{http://www.w3.org/2000/svg}text")
    text = " ".join(one.text or "" for one in texts)
    for part in ("Query 34 against Saved one", "SID 0", "Score 1", "shift +14.0157"):
        assert part in text
    saved.unlink()

    page.one("input").send_keys("rank=9")
    assert not page.all("#mirror *, #fields *")


def test_a_plot_spans_what_can_be_seen_and_its_labels_cover_nothing(page, tmp_path):
    random = np.random.default_rng(3)
    mz = [*np.sort(random.uniform(50, 300, 120)), 1900]
    crowded = spectrum(mz, [*random.exponential(10, 120), 0.01], 2000)
    show(page, index_of(tmp_path, [crowded]).search(crowded), tmp_path)
    assert max(map(float, page.texts(".tick"))) <= 320
    assert "Zoom out for" in page.texts("#mirror .note")[0]
    assert len(page.all("#mirror .label")) > 10
    assert page.driver.execute_script(OVERLAPS) == 0
    for _ in range(5):
        page.one("[title='Zoom out']").click()
    assert max(map(float, page.texts(".tick"))) >= 1500


def test_fingers_tap_and_pinch_at_the_width_of_a_phone(page, tmp_path):
    from selenium.webdriver.common.actions.action_builder import ActionBuilder

    long = spectrum(name="A long name, " * 9)
    show(page, index_of(tmp_path, [long]).search(long), tmp_path)
    page.driver.execute_async_script(
        """document.getElementById("mirror").style.width = "326px";
        document.getElementById("mirror").scrollIntoView();
        new ResizeObserver(() => setTimeout(arguments[0], 100)).observe(document.body);"""
    )
    edge = "return Math.max(...[...document.querySelectorAll('#mirror .caption')]"
    assert page.driver.execute_script(f"{edge}.map((one) => one.getBBox().width))") <= 326

    def touch(target, *paths):
        actions = ActionBuilder(page.driver, duration=0)
        for number, (start, stop) in enumerate(paths):
            finger = actions.add_pointer_input("touch", f"finger {number}")
            finger.create_pointer_move(0, start, 0, target)
            finger.create_pointer_down(button=0)
            finger.create_pointer_move(0, stop, 0, target)
            finger.create_pointer_up(0)
        actions.perform()

    touch(page.one("#mirror .label"), (0, 0))
    assert page.one("#tip").text.startswith("m/z ")
    whole = len(page.all("#mirror .matched"))
    touch(page.one("#mirror svg"), (-20, -90), (40, 110))
    assert 0 < len(page.all("#mirror .matched")) < whole
