"""Uploads, jobs and versions, over real sockets."""

import gzip
import http.client
import io
import json
import shutil
import threading
import time
import warnings
import zipfile
from types import SimpleNamespace
from urllib.parse import quote

import numpy as np
import pytest
from browsing import until
from serve import serving

import mmindex
from mmindex.api import serving as api
from mmindex.peptides.proforma import parse_proforma

from support import ON_WINDOWS, generated_mgf, write

pytest.importorskip("fastapi")
PEPTIDE = "LVNELTEFAK"


def call(port, method, path, body=None):
    connection = http.client.HTTPConnection("127.0.0.1", port, timeout=60)
    content = json.dumps(body) if isinstance(body, dict) else body
    connection.request(method, f"/api/v1/{path}", content, {"Content-Type": "application/json"})
    response = connection.getresponse()
    answer = response.read()
    connection.close()
    is_json = answer and "json" in response.getheader("content-type", "")
    return response.status, json.loads(answer) if is_json else answer.decode()


def upload(port, name, content):
    status, answer = call(port, "PUT", f"uploads?name={quote(name)}", content)
    assert status == 201
    return answer["id"]


def ended(port, question, body, index="lab"):
    status, job = call(port, "POST", f"indexes/{index}/jobs/{question}", body)
    assert status == 202, job

    def last_status():
        now = call(port, "GET", f"jobs/{job['id']}")[1]
        return now if now["state"] in ("done", "failed") else None

    return until(last_status)


def result(port, job, format="json"):
    return call(port, "GET", f"jobs/{job['id']}/result?format={format}")[1]


def zipped(name, content):
    with zipfile.ZipFile(out := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(name, content)
    return out.getvalue()


def run_of_peptide():
    form, _ = parse_proforma(PEPTIDE)
    prefixes = np.array(form.prefix()[1:-1])
    ions = sorted([*(prefixes + 1.00728), *(form.mass() - prefixes + 1.00728)])
    peaks = "".join(f"{mz:.4f} 100\n" for mz in ions)
    precursor = form.mass() / 2 + 1.00728
    return f"BEGIN IONS\nPEPMASS={precursor}\nCHARGE=2+\nRTINSECONDS=60\n{peaks}END IONS\n"


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("private")
    library = generated_mgf(folder / "library.mgf", 300, 0).read_bytes()
    for name, content in (("lab", library), ("runs", run_of_peptide().encode())):
        mmindex.build([io.BytesIO(content)], folder / f"{name}.mmi")
    shutil.copy(folder / "lab.mmi", folder / "changing.mmi")
    fasta = write(folder / "proteins.fasta", f">ALBU\nMKWVTFISLLRGVFK{PEPTIDE}TCVADESHAGCEK\n")
    indexes = [folder / f"{name}.mmi" for name in ("lab", "runs", "changing")]
    with serving(*indexes, "--fasta", fasta, cwd=folder) as (_, port):
        yield SimpleNamespace(port=port, folder=folder, library=library)


def test_uploads_are_read_as_the_commands_read_them(site, monkeypatch, tmp_path):
    records = [record + b"END IONS\n" for record in site.library.split(b"END IONS\n")[:3]]
    accented = "BEGIN IONS\nTITLE=café\n".encode("cp1252") + records[2].split(b"\n", 2)[2]
    files = {
        "one.zip": zipped("inner.mgf", records[0]),
        "two & more.mgf.gz": gzip.compress(b"BEGIN IONS\n12 x\nEND IONS\n" + records[1]),
        "thé.mgf": accented.replace(b"BEGIN IONS\nBEGIN IONS", b"BEGIN IONS"),
    }
    ids = [upload(site.port, f"C:\\data\\{name}", content) for name, content in files.items()]
    job = ended(site.port, "search", {"uploads": ids, "top": 2})
    monkeypatch.chdir(tmp_path)
    for name, content in files.items():
        (tmp_path / name).write_bytes(content)
    with pytest.warns(mmindex.DataWarning):
        expected = mmindex.open(site.folder / "lab.mmi").search_table(list(files), top=2)
    expected.write(out := io.BytesIO(), "csv")
    assert result(site.port, job, "csv") == out.getvalue().decode()
    assert "café" in result(site.port, job, "csv")
    assert (job["done"], job["total"], job["notes"]) == (3, 3, expected.notes)
    assert any("damaged" in note and "two & more.mgf.gz" in note for note in job["notes"])
    assert call(site.port, "POST", "indexes/lab/jobs/search", {"uploads": ids})[0] == 404


def test_no_answer_shows_a_path_and_no_request_reads_one(site):
    job = ended(site.port, "annotate", {"uploads": [upload(site.port, "q.mgf", site.library)]})
    assert result(site.port, job)["answers"][0]["library"] == "lab"
    for format in ("json", "tsv", "view"):
        assert str(site.folder) not in str(result(site.port, job, format))
    index = site.folder / "lab.mmi"
    failed = ended(
        site.port, "search", {"uploads": [upload(site.port, "lab.mmi", index.read_bytes())]}
    )
    assert failed["state"] == "failed"
    write(site.folder / "list.txt", f"{PEPTIDE}\n")
    for text in ("list.txt", str(site.folder / "list.txt")):
        assert ended(site.port, "peptide", {"peptide": text}, "runs")["field"] == "peptide"
    for key in ("metadata", "more_fasta", "scheduler"):
        body = {"peptide": PEPTIDE, key: "list.txt"}
        assert call(site.port, "POST", "indexes/runs/jobs/peptide", body)[0] == 422


def test_asking_by_peptide(site):
    write(site.folder / PEPTIDE, "AAAAAAK\n")
    job = ended(site.port, "peptide", {"peptide": [PEPTIDE], "per": "source"}, "runs")
    assert [row["peptide"] for row in result(site.port, job)["sightings"]] == [PEPTIDE]
    view = result(site.port, job, "view")
    assert view["kind"] == "sightings"
    assert view["question"]["files"]["database"] == ["proteins.fasta"]
    assert str(site.folder) not in str(view)
    labelled = {"peptide": PEPTIDE, "fixed_mods": ["K+229.1629", "N-term+229.1629"]}
    assert ended(site.port, "peptide", labelled, "runs")["rows"] == 0


def test_asking_by_compound(site):
    name = mmindex.open(site.folder / "lab.mmi")[3].name
    job = ended(site.port, "compound", {"compound": name, "runs": "changing", "fdr": 1})
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        index = mmindex.open(site.folder / "lab.mmi")
        index.annotate(site.folder / "lab.mmi", compound=name, fdr=1).write(
            out := io.BytesIO(), "csv"
        )
    assert result(site.port, job, "csv") == out.getvalue().decode()
    assert [row["name"] for row in result(site.port, job)["answers"]] == [name]
    assert str(site.folder) not in str(result(site.port, job, "view"))
    body = {"compound": name, "runs": str(site.folder / "lab.mmi")}
    assert call(site.port, "POST", "indexes/lab/jobs/compound", body)[0] == 404


def test_a_table_is_a_feature_table_only_if_it_holds_no_spectra(monkeypatch):
    from mmindex.service import job_limits
    from mmindex.service.limits import Refusal
    from mmindex.service.upload_contents import contents_of
    from mmindex.service.uploads import Upload

    def table_among(text):
        with Upload("a.mgf") as spectra, Upload("b.csv") as other:
            spectra.write(b"BEGIN IONS\n100.5 10\nEND IONS\n" * 3)
            other.write(text)
            table = contents_of([spectra, other], None, takes_features=True).feature_table
            return table and table.name

    areas = b"row ID,row m/z,a Peak area,b Peak area\n1,200.1,5,6\n"
    assert table_among(b"m/z,intensity\n100.5,10\n") is None
    assert table_among(areas) == "b.csv"
    with pytest.raises(Refusal, match=r"b\.csv: line 2: the area 'x'.* no spectra either"):
        table_among(areas.replace(b"5", b"x"))
    with Upload("b.csv") as alone, pytest.raises(Refusal, match="give it together with"):
        alone.write(areas)
        contents_of([alone], None, takes_features=True)
    monkeypatch.setattr(job_limits, "AREAS", 5)
    with pytest.raises(Refusal, match="3 spectra in 2 samples"):
        table_among(areas)
    monkeypatch.setattr(job_limits, "TABLE_BYTES", 10)
    with pytest.raises(Refusal, match="413"):
        table_among(areas)


def test_a_large_job_is_whole_and_its_view_says_that_it_is_cut(site):
    record = b"BEGIN IONS\nPEPMASS=500\n100.5 10\nEND IONS\n"
    stored = mmindex.open(site.folder / "lab.mmi")[0]
    record = record.replace(b"100.5", b"%.4f" % stored.mz[stored.intensity.argmax()])
    many = upload(site.port, "many.mgf", record * 50_000)
    job = ended(site.port, "search", {"uploads": [many], "top": 1, "mode": "open"})
    assert job["done"] == job["total"] == job["rows"] == 50_000
    assert result(site.port, job, "tsv").count("\n") == 50_001
    view = result(site.port, job, "view")
    assert (view["is_cut"], view["total_rows"]) == (True, 50_000)
    assert any("keeps" in line and "50,000" in line for line in view["summary"])
    assert call(site.port, "DELETE", f"jobs/{job['id']}")[0] == 204
    assert call(site.port, "GET", f"jobs/{job['id']}")[0] == 404


def test_a_quick_question_has_a_report(site):
    status, page = call(site.port, "POST", "indexes/lab/search", {"sid": 0, "format": "report"})
    assert status == 200
    assert page.lower().startswith("<!doctype html>")


def test_each_index_says_what_it_holds(site):
    listed = call(site.port, "GET", "indexes")[1]
    lab, runs, _ = listed["indexes"]
    assert listed["fasta"] == "proteins.fasta"
    assert (lab["holds"]["named"], runs["holds"]["named"], runs["holds"]["runs"]) == (300, 0, 1)
    assert "annotate" in set(lab["suits"]) - set(runs["suits"])
    assert "peptide" in set(runs["suits"]) - set(lab["suits"])


@pytest.mark.filterwarnings("ignore")
def test_a_sid_is_stale_after_a_rebuild_but_not_after_add_or_remove(site):
    path, more = site.folder / "changing.mmi", generated_mgf(site.folder / "more.mgf", 20, 1)
    version = call(site.port, "POST", "indexes/changing/search", {"sid": 5})[1]["version"]

    def statuses(spectra):
        until(lambda: call(site.port, "GET", "indexes")[1]["indexes"][2]["spectra"] == spectra)
        body = {"sid": 5, "version": version}
        return (
            call(site.port, "GET", f"indexes/changing/spectra/5?version={version}")[0],
            call(site.port, "POST", "indexes/changing/search", body)[0],
            ended(site.port, "annotate", body, "changing")["field"],
        )

    mmindex.add(path, [more])
    mmindex.remove(path, sids=[7])
    assert statuses(319) == (200, 200, None)
    if ON_WINDOWS:  # where a file in use cannot be replaced, but can be renamed
        path.rename(path.with_suffix(".old"))
    mmindex.build([more], path, force=True)
    assert statuses(20) == (409, 409, "version")


async def chunks_of(*chunks):
    for chunk in chunks:
        yield chunk


def test_the_limits_of_uploads(monkeypatch):
    import asyncio

    from mmindex.service import job_limits
    from mmindex.service.limits import Refusal
    from mmindex.service.upload_contents import contents_of
    from mmindex.service.uploads import Uploads

    limits = {"FILE_BYTES": 9000, "HELD_FILES": 2, "UNPACKED_BYTES": 100_000, "SPECTRA": 10}
    for name, value in limits.items():
        monkeypatch.setattr(job_limits, name, value)
    record = b"BEGIN IONS\n100.5 10\nEND IONS\n"

    async def scenario():
        uploads = Uploads()
        with pytest.raises(Refusal, match=r"413: big\.mgf"):
            await uploads.receive("big.mgf", 0, chunks_of(b"x" * 5000, b"x" * 5000))
        for content, why in (
            (gzip.compress(record * 10_000), "unpack to more"),
            (zipped("a.mgf.gz", gzip.compress(record * 10_000)), "unpack to more"),
            (record * 11, "10 spectra"),
        ):
            one = await uploads.receive("a", 0, chunks_of(content))
            with one, pytest.raises(Refusal, match=why):
                contents_of([one], None, takes_features=True)
        monkeypatch.setattr(job_limits, "IDLE_SECONDS", 0.5)
        held = [await uploads.receive("a", 0, chunks_of(record)) for _ in range(2)]
        with pytest.raises(Refusal, match="503"):
            await uploads.receive("a", 0, chunks_of(record))
        await asyncio.sleep(0.6)
        assert all(one.closed for one in held)

    asyncio.run(scenario())


def test_a_long_job_holds_up_no_other_and_ends_when_cancelled(site):
    import asyncio

    from mmindex.service.jobs import Job, Jobs
    from mmindex.service.served_indexes import ServedIndex
    from mmindex.service.uploads import Upload

    served, has_started = ServedIndex(str(site.folder / "lab.mmi"), None), threading.Event()

    def endless(job):
        has_started.set()
        while True:
            api.check_stop()
            time.sleep(0.01)

    async def scenario():
        jobs = Jobs(2)
        running, waiting = (Job(served, "search", "long", [Upload("a")]) for _ in range(2))
        try:
            stopped = jobs.start(running, endless)
            jobs.start(waiting, endless)
            assert has_started.wait(30)
            for lane in ("light", "find"):
                other = Job(served, "find", lane)
                await asyncio.wait_for(jobs.start(other, lambda _: SimpleNamespace(result=[])), 30)
                assert other.state == "done"
            jobs.drop(waiting.id)
            assert waiting.uploads[0].closed
        finally:
            jobs.stop()
        await asyncio.wait_for(stopped, 30)
        assert running.uploads[0].closed
        assert running.status()["error"] == "the job was cancelled"

    asyncio.run(scenario())
