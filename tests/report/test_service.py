"""The service, over HTTP on this machine and in a browser."""

import gzip
import http.client
import json
import os

import numpy as np
import pytest
from browsing import until
from serve import serving
from stopping import ask_to_stop

import mmindex

from support import ON_WINDOWS, cli, generated_mgf, refusal, write

pytest.importorskip("fastapi")
BASE = "/api/v1/indexes/lab"


def ask(port, path, body=None, **headers):
    connection = http.client.HTTPConnection("127.0.0.1", port, timeout=60)
    content = body if body is None or isinstance(body, bytes) else json.dumps(body)
    connection.request(
        "GET" if body is None else "POST",
        path,
        content,
        {"Content-Type": "application/json", **headers},
    )
    response = connection.getresponse()
    answer = response.read()
    connection.close()
    return response.status, json.loads(answer) if "json" in response.getheader(
        "Content-Type"
    ) else answer.decode()


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    mmindex.build(
        [generated_mgf(folder / f"{name}.mgf", 300, 0) for name in "ab"],
        folder / "lab.mmi",
        allow_repeats=True,
    )
    index = mmindex.open(folder / "lab.mmi")
    index.export(folder / "q.mgf", sids=[5])
    with serving(
        index.path, "--metadata", write(folder / "s.csv", "file,organ\na,<i>leaf\nb,root\n")
    ) as (_, port):
        yield (
            port,
            folder,
            {
                "mz": index[5].mz.tolist(),
                "intensity": index[5].intensity.tolist(),
                "precursor_mz": index[5].precursor_mz,
            },
        )


def test_the_answers_are_those_of_the_commands(site):
    port, folder, one = site

    def same(rows, *command):
        theirs = json.loads(
            cli(command[0], folder / "lab.mmi", *command[1:], "--format", "json").stdout
        )
        for row in theirs:
            if row.get("library"):
                row["library"] = "lab"  # clients get the index's name, and not its path
        assert (
            [row | {"query_source": 0} for row in rows]
            == [row | {"query_source": 0} for row in theirs]
            != []
        )

    text = (folder / "q.mgf").read_text()
    same(
        ask(port, f"{BASE}/search", {"text": text, "mode": "hybrid"})[1]["hits"],
        "search",
        folder / "q.mgf",
        "--mode",
        "hybrid",
    )
    same(ask(port, f"{BASE}/annotate", {"text": text})[1]["answers"], "annotate", folder / "q.mgf")
    same(
        ask(port, f"{BASE}/find", {"fragments": one["mz"][:1]})[1]["spectra"],
        "find",
        "--fragment",
        one["mz"][0],
    )
    candidates = (
        mmindex.open(folder / "lab.mmi").query(mmindex.Spectrum(**one), min_matches=3).to_list()
    )
    assert ask(port, f"{BASE}/query", {**one, "min_matches": 3})[1] == candidates
    assert (
        ask(port, f"{BASE}/query", {"spectra": [one, one], "min_matches": 3})[1] == [candidates] * 2
    )
    assert [
        (h["query"], h["sid"])
        for h in ask(port, f"{BASE}/search", {"spectra": [one, one], "top": 1})[1]["hits"]
    ] == [(0, 5), (1, 5)]
    assert [
        h["group"] for h in ask(port, f"{BASE}/search", {**one, "per": "organ"})[1]["hits"]
    ] == ["<i>leaf", "root"]
    assert ask(port, f"{BASE}/spectra/5")[1]["precursor_mz"] == one["precursor_mz"]
    assert (
        ask(port, "/openapi.json")[1]["components"]["schemas"]["Search"]["properties"]["top"][
            "default"
        ]
        == 10
    )


def test_filters_and_compounds_by_sample(site):
    port, _, one = site
    for route, key in (("search", "hits"), ("annotate", "answers")):
        rows = ask(port, f"{BASE}/{route}", {**one, "filter": "source=b"})[1][key]
        assert rows[0]["sid"] == 305
        status, refusal = ask(port, f"{BASE}/{route}", {**one, "filter": ["colour=red"]})
        assert (status, refusal["field"]) == (422, "filter")
    asked = {**one, "per": "source", "fdr": 1}
    assert [row["spectra"] for row in ask(port, f"{BASE}/annotate", asked)[1]["answers"]] == [1]
    assert ask(port, f"{BASE}/annotate", {**asked, "format": "view"})[0] == 200


def test_candidates_follow_the_order_of_the_peaks_as_the_command_does(site):
    port, folder, one = site
    falling = {key: one[key][::-1] for key in ("mz", "intensity")}
    peaks = write(folder / "falling.txt", "".join(map("{} {}\n".format, *falling.values())))
    expected = json.loads(cli("query", folder / "lab.mmi", peaks).stdout)
    assert ask(port, f"{BASE}/query", falling)[1] == expected != ask(port, f"{BASE}/query", one)[1]


def test_refusals_name_the_field_and_no_path(site):
    port, folder, one = site
    bomb = gzip.compress(b" " * 20_000_000)
    for path, body, headers, expected in (
        ("search", {**one, "top": -1}, {}, (422, "top")),
        ("search", {**one, "metadata": "s.csv"}, {}, (422, "metadata")),
        ("search", {**one, "tolerance": "wide"}, {}, (422, "tolerance")),
        ("search", {**one, "precursor_tolerance": "wide"}, {}, (422, "precursor_tolerance")),
        ("search", {**one, "per": "mode"}, {}, (422, "per")),
        ("find", {"losses": [1e9]}, {}, (422, "losses")),
        ("search", {"mz": [-1], "intensity": [1]}, {}, (422, "mz")),
        ("query", {"text": "Dear reader"}, {}, (422, "text")),
        ("search", {"spectra": [one] * 1001}, {}, (422, "spectra")),
        ("search", {"spectra": [one] * 1000, "top": 0, "tolerance": 1}, {}, (422, "top")),
        ("search?top=1", one, {}, (422, "body")),
        ("search", b"{", {}, (422, "body")),
        ("search", bomb, {"Content-Encoding": "gzip"}, (413, "body")),
        ("search", b"{}", {"Content-Length": "99999999"}, (413, "body")),
        ("search", one, {"Origin": "http://other.example"}, (403, "Origin")),
        ("search", one, {"Host": "other.example"}, (400, "Host")),
        ("spectra/600", None, {}, (404, "sid")),
    ):
        status, answer = ask(port, f"{BASE}/{path}", body, **headers)
        assert (status, answer["field"]) == expected
        assert str(folder) not in answer["error"]


def test_other_machines_need_a_token(site):
    index = site[1] / "lab.mmi"
    assert "--public" in refusal("serve", index, "--host", "0.0.0.0", status=2)
    with serving(index, env={**os.environ, "MMINDEX_TOKEN": "correct horse"}) as (_, port):
        tokens = ({}, {"Authorization": "Bearer wrong"}, {"Authorization": "Bearer correct horse"})
        assert [ask(port, "/api/v1/indexes", **one)[0] for one in tokens] == [401, 401, 200]
        assert ask(port, "/health")[0] == 200


def test_it_follows_the_index_drops_abandoned_work_and_ends_gently(tmp_path):
    path, random = tmp_path / "lab.mmi", np.random.default_rng(0)
    dense = [
        {"mz": random.uniform(50, 500, 300).tolist(), "intensity": [1] * 300, "precursor_mz": 600}
        for _ in range(1000)
    ]
    mmindex.build([mmindex.Spectrum(**one) for one in dense], path, clean=False)
    with serving(path) as (server, port):

        def start(count):
            connection = http.client.HTTPConnection("127.0.0.1", port, timeout=60)
            body = json.dumps({"spectra": dense[:count], "tolerance": 1, "mode": "hybrid"})
            connection.request("POST", f"{BASE}/search", body, {"Content-Type": "application/json"})
            until(lambda: ask(port, "/health")[1]["waiting"])
            return connection

        abandoned = start(1000)
        assert ask(port, f"{BASE}/search", dense[7])[1]["hits"][0]["sid"] == 7
        abandoned.close()
        until(lambda: not ask(port, "/health")[1]["waiting"])
        mmindex.add(path, mmindex.Spectrum([1], [1]))
        until(lambda: ask(port, f"{BASE}/spectra/1000")[0] == 200)
        mmindex.remove(path, sids=1000)
        if ON_WINDOWS:
            with pytest.raises(mmindex.OutputError):  # since the server has it open
                mmindex.compact(path)
        else:
            mmindex.compact(path)
        until(lambda: ask(port, f"{BASE}/spectra/1000")[0] == 404)
        last = start(10)
        ask_to_stop(server)
        assert len(json.load(last.getresponse())["hits"]) == 100
        assert (server.wait(20), server.stderr.read()) == (0, "")


def test_from_paste_to_download(site, browser, downloads):
    port, folder, _ = site

    def one(selector):
        until(
            lambda: any(e.is_displayed() for e in browser.find_elements("css selector", selector))
        )
        return browser.find_element("css selector", selector)

    browser.get(f"http://127.0.0.1:{port}/")
    one("#examples button")
    pasted = (folder / "q.mgf").read_text()
    browser.execute_script("arguments[0].value = arguments[1]", one("textarea"), pasted)
    one("[name=precursor_mz]").send_keys("\n")
    assert "confidence" in one("thead").text
    first = browser.current_url
    one("[value=where]").click()
    one("[name=per]").send_keys("organ")
    one("#ask .main").click()
    assert "<i>leaf" in one(".groups").text
    one("[aria-label='Download these rows']").click()
    one("#mgf").click()
    until(lambda: list(downloads.glob("where-lab*.csv")) and (downloads / "lab-5.mgf").exists())
    assert ",<i>leaf,1," in next(downloads.glob("where-lab*.csv")).read_text()
    browser.back()
    until(lambda: "Named 1 of 1" in one("#status").text)
    assert browser.current_url == first
    one("#actions a").click()
    until(lambda: "stored spectrum 5" in one("#status").text)
    one("#what").click()
    until(lambda: "Named 1 of 1" in one("#status").text)
    assert [line for line in browser.get_log("browser") if line["level"] != "DEBUG"] == []
