"""The page of a network, used in a browser."""

from xml.etree import ElementTree

import numpy as np
import pytest
from browsing import until

import mmindex
from mmindex.networks import page as network_page

NAME = "<img src=x> inventine"
SMILES = "COc1ccc(CCN(C)CCCC(=O)Cc2ccc(OC)c(OC)c2)cc1OC"  # its [M+H]+ is that of node 2
FIRST_MZ, OXYGEN = 400.2482, 15.9949
FAMILIES, MEMBERS = 100, 11  # each has 55 edges


def family(number, size, step=OXYGEN):
    """Analogues whose upper peaks move with the precursor."""
    mz = np.sort(np.random.default_rng(number).uniform(50, 350, 12))
    return [
        mmindex.Spectrum(
            mz + member * step * (mz > mz[7]),
            np.arange(10, 22),
            FIRST_MZ + number + member * step,
            polarity="positive",
            metadata={"FEATURE_ID": number * 1000 + member + 1},
        )
        for member in range(size)
    ]


def opened(page, path):
    page.open(path)
    until(lambda: page.all("#tabs button"))


def search(page, table, text):
    page.fill(f"#{table} input", text)


def chosen(page):
    return page.texts("#node h2")[0]


def places(page):
    script = """return [...document.querySelectorAll("#graph .node")].map((node) => {
        const { e, f } = node.transform.baseVal[0].matrix;
        return [e, f];
    })"""
    return np.array(page.driver.execute_script(script))


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    """Over 5,000 edges, a lone node, one name, and areas in three samples of two groups."""
    folder = tmp_path_factory.mktemp("network")
    spectra = [one for number in range(FAMILIES) for one in family(number, MEMBERS)]
    spectra += family(500, 1)
    known = spectra[1]
    fields = {"NAME": NAME, "SMILES": SMILES, "ADDUCT": "[M+H]+", "FORMULA": "C24H33NO5"}
    standard = mmindex.Spectrum(
        known.mz, known.intensity, known.precursor_mz, polarity="positive", metadata=fields
    )
    mmindex.build([standard], folder / "library")
    rows = [f"{one.field('FEATURE_ID')},{one.precursor_mz},1000,0,3000\n" for one in spectra]
    heading = "row ID,row m/z,a.mzML Peak area,b.mzML Peak area,c.mzML Peak area\n"
    (folder / "areas.csv").write_text(heading + "".join(rows))
    (folder / "samples.csv").write_text("filename,sample\na.mzML,0\nb.mzML,0\nc.mzML,10 mg/kg\n")
    found = mmindex.network(
        spectra,
        library=folder / "library",
        features=folder / "areas.csv",
        metadata=folder / "samples.csv",
        per="sample",
    )
    assert len(found) > 5000
    mmindex.write_report(found, folder / "page.html")
    return folder / "page.html"


def test_a_node_is_found_and_tells_all_about_itself(page, report):
    opened(page, report)
    for text in "id=500001", "900.25", "neighbours=0":
        search(page, "nodes", text)
        assert chosen(page) == "Node 500001, m/z 900.2482"
        assert (len(page.all("#graph .node")), len(page.all("#mirror path.peak"))) == (1, 12)
    search(page, "nodes", "nothing")
    assert not page.all("#mirror svg")
    assert not page.one("#graph").is_displayed()
    search(page, "nodes", "inventine")
    assert chosen(page).startswith(f"Node 2, m/z 416.2431, {NAME}")
    assert page.texts("#node dt")[0] == "level"
    assert "C24H33NO5" in page.texts("#node dd")
    assert page.all("#node svg") or page.data()["structure_hint"]
    assert len(page.texts("#members button")) == MEMBERS
    assert NAME in page.texts("#members button")[0]
    assert page.texts("#amounts .groups span") == [
        "10 mg/kg",
        "1 of 1 file, area 3,000",
        "0",
        "1 of 2 files, area 1,000",
    ]
    page.one("#amounts option[value='sample file']").click()
    assert page.texts("#amounts .groups span")[::2] == ["c.mzML", "a.mzML", "b.mzML"]
    assert page.texts(".legend text")[1:] == ["0", "10 mg/kg"]
    assert len(page.all("#graph .node path")) == 2 * MEMBERS


def test_a_difference_leads_to_its_plot_and_back_and_reload_keep_the_choice(page, report):
    opened(page, report)
    search(page, "nodes", "id=2")
    differences = page.texts(".to-edge")
    assert "+15.9949 (+O)" in differences
    at = differences.index("\N{MINUS SIGN}15.9949 (-O)")
    assert page.texts("#neighbours .to-node")[at] == "Node 1, m/z 400.2482"
    page.all(".to-edge")[at].click()

    def shows_the_edge():
        marked = len(page.all("#mirror path.matched")), len(page.all("#mirror path.shifted"))
        return chosen(page).startswith("Node 2,") and marked[0] > marked[1] > 0

    assert shows_the_edge()
    assert page.texts("#fields h2") == ["Node 1, m/z 400.2482"]
    assert "Node 1 against" in page.one("#mirror h2").text
    page.all("#neighbours .to-node")[at].click()
    assert chosen(page).startswith("Node 1,")
    assert not page.all("#mirror path.matched")
    page.driver.back()
    until(shows_the_edge)
    page.driver.refresh()
    until(lambda: page.all("#tabs button"))
    assert shows_the_edge()


def test_the_last_edge_and_every_family_can_be_reached(page, report):
    opened(page, report)
    page.one("#tabs [value=edges]").click()
    assert chosen(page).startswith("Node 2,")
    search(page, "edges", "id1=99010 id2=99011")
    assert chosen(page).startswith("Node 99010,")
    assert page.all("#mirror path.matched")
    page.one("#tabs [value=families]").click()
    assert page.one("#families .count").text.endswith(f"of {FAMILIES}")
    search(page, "families", "inventine")
    page.one("#families td").click()
    assert chosen(page).startswith("Node 2,")


def test_the_graph_zooms_pans_and_is_saved(page, report, downloads):
    from selenium.webdriver import Keys
    from selenium.webdriver.common.actions.action_builder import ActionBuilder

    opened(page, report)
    image, home = page.one("#graph svg"), places(page)
    page.driver.execute_script("arguments[0].scrollIntoView(); arguments[0].focus()", image)
    page.mouse().send_keys("+").perform()
    assert np.ptp(places(page), axis=0) == pytest.approx(1.5 * np.ptp(home, axis=0), abs=1)
    page.mouse().send_keys("0", Keys.ARROW_LEFT).perform()
    assert places(page) == pytest.approx(np.add(home, [60, 0]), abs=0.2)
    page.mouse().send_keys("0").perform()
    page.mouse().click_and_hold(page.all("#graph .node")[4]).move_by_offset(20, 30).perform()
    page.mouse().release().perform()
    assert places(page) == pytest.approx(np.add(home, [20, 30]), abs=1.5)
    assert chosen(page).startswith("Node 2,")
    page.mouse().click(page.all("#graph .node")[4]).perform()
    assert chosen(page).startswith("Node 5,")
    pinch = ActionBuilder(page.driver, duration=0)
    for side in -1, 1:
        finger = pinch.add_pointer_input("touch", f"finger{side}")
        finger.create_pointer_move(duration=0, x=30 * side, y=0, origin=image)
        finger.create_pointer_down(button=0)
        finger.create_pointer_move(duration=0, x=60 * side, y=0, origin=image)
        finger.create_pointer_up(0)
    pinch.perform()
    until(lambda: np.ptp(places(page)[:, 0]) > 1.8 * np.ptp(home[:, 0]))
    page.one("#graph [title='Show all']").click()
    page.one("#graph [name='network.labels'] [value=id]").click()
    page.one("#graph [title='Save as SVG']").click()
    until(lambda: [path for path in downloads.glob("*Family*.svg") if path.stat().st_size])
    (saved,) = downloads.glob("*Family*.svg")
    texts = {one.text for one in ElementTree.parse(saved).findall(".//{*}text")}
    saved.unlink()
    assert {"2", "5", "10 mg/kg"} <= texts


def test_a_network_without_edges_shows_its_nodes(page, tmp_path):
    found = mmindex.network(family(1, 1) + family(2, 1))
    mmindex.write_report(found, tmp_path / "page.html")
    opened(page, tmp_path / "page.html")
    assert page.texts("#tabs button") == ["Nodes (2)", "Families (0)", "Edges (0)"]
    assert len(page.all("#mirror path.peak")) == 12
    page.one("#tabs [value=edges]").click()
    assert page.one("#edges .count").text == "No rows"


def test_a_label_is_the_heavier_node_less_the_lighter(page, tmp_path):
    mmindex.write_report(mmindex.network(family(1, 2)[::-1]), tmp_path / "page.html")
    opened(page, tmp_path / "page.html")
    page.one("#graph [value=difference]").click()
    assert sorted(page.texts("#graph .label")) == ["+O", "401.25", "417.24"]


def test_what_is_left_out_is_said(page, tmp_path, monkeypatch):
    monkeypatch.setattr(network_page, "_LISTED_NODES", 401)
    monkeypatch.setattr(network_page, "_PLOTTED_NODES", 20)
    chain = family(1, 400, step=1.01) + family(2, 1) + family(3, 1)
    found = mmindex.network(chain, max_delta=1.5, max_component=0, clean=False)
    mmindex.write_report(found, tmp_path / "page.html")
    opened(page, tmp_path / "page.html")
    notices = " ".join(page.texts("header .notice"))
    assert "lists 401 of 402 nodes and 399 of 399 edges" in notices
    assert "of 20 of 402 nodes and 19 of 399 edges" in notices
    search(page, "nodes", "id=1400")
    assert "300 of 400 nodes and 299 of 399 edges" in page.one("#graph .notice").text
    assert "too large" in page.one("#mirror").text
    page.one(".to-edge").click()
    assert "to plot this edge" in page.one("#mirror").text


def test_the_counts_of_a_consensus_are_its_amounts(tmp_path):
    (one,) = family(1, 1)
    repeats = [mmindex.Spectrum(one.mz, one.intensity, 401, source=name) for name in "abb"]
    data = mmindex.network(repeats, consensus=True).page().data
    assert data["amount_names"] == ["count:a", "count:b"]
    assert [node["amounts"] for node in data["node_details"]] == [([0, 1], [1, 2])]
    (tmp_path / "samples.csv").write_text("filename,organ\nb,leaf\na,root\n")
    data = mmindex.network(repeats, consensus=True, metadata=tmp_path / "samples.csv").page().data
    names = data["amount_names"]
    files = {name: [names[at] for at in own] for name, own in zip(names, data["group_files"])}
    assert files == {"organ:root": ["count:a"], "organ:leaf": ["count:b"]}
