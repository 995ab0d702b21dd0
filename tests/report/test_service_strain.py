"""The service under strain: large bodies, clients that stall, and the spellings of requests."""

import contextlib
import gzip
import http.client
import json
import os
import random
import re
import socket
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from browsing import until
from stopping import STOPPABLE, ask_to_stop

import mmindex

from support import ON_WINDOWS

pytest.importorskip("fastapi")

from starlette.datastructures import Headers

from mmindex.service import bodies
from mmindex.service.access import Access, origin_of
from mmindex.service.json_bodies import read_in_pieces
from mmindex.service.limits import Refusal

BASE = "/api/v1/indexes/lab"
TOKEN = "correct horse"
HEADERS = {"Content-Type": "application/json", "Authorization": f"Bearer {TOKEN}"}
ONE = {"mz": [100, 200], "intensity": [1, 2], "precursor_mz": 600}
RANDOM = np.random.default_rng(0)
DENSE = [
    ONE | {"mz": RANDOM.uniform(50, 500, 300).round(3).tolist(), "intensity": [1] * 300}
    for _ in range(1000)
]
SLOW = {"spectra": DENSE, "tolerance": 1, "top": 1}


@pytest.fixture(scope="module")
def index(tmp_path_factory):
    path = tmp_path_factory.mktemp("strain") / "lab.mmi"
    spectra = [mmindex.Spectrum(**one) for one in DENSE]
    mmindex.build(spectra * 3, path, clean=False, allow_repeats=True)
    return path


@contextlib.contextmanager
def serving(index, *flags, before="pass"):
    """A server whose limits the statement `before` may change. It must end without a word."""
    program = (
        f"from mmindex.service import limits; {before}; import mmindex.cli; mmindex.cli.script()"
    )
    command = [sys.executable, "-c", program, "serve", index, "--port=0", "--threads=2", *flags]
    environment = {**os.environ, "MMINDEX_TOKEN": TOKEN}
    with subprocess.Popen(
        command, **STOPPABLE, stderr=subprocess.PIPE, text=True, env=environment
    ) as server:
        try:
            server.port = int(server.stderr.readline().rstrip("/\n").rpartition(":")[2])
            yield server
            ask_to_stop(server)
            assert (server.wait(20), server.stderr.read()) == (0, "")
        finally:
            server.kill()


@pytest.fixture(scope="module")
def server(index):
    with serving(index, "--allow-origin", "HTTPS://Lab.example:443/") as server:
        yield server


def send(server, path, body=None, method=None, **headers):
    connection = http.client.HTTPConnection("127.0.0.1", server.port, timeout=20)
    content = json.dumps(body) if isinstance(body, dict) else body
    connection.request(method or ("POST" if body else "GET"), path, content, HEADERS | headers)
    return connection


def ask(*arguments, **headers):
    with contextlib.closing(send(*arguments, **headers)) as connection:
        response = connection.getresponse()
        response.content = response.read()
    return response


def connect(server, start=b""):
    client = socket.create_connection(("127.0.0.1", server.port), timeout=20)
    client.sendall(start)
    return client


def is_dropped(client):
    with client, contextlib.suppress(ConnectionError):
        return client.recv(1) == b""
    return True


def waiting(server):
    return json.loads(ask(server, "/health").content)["waiting"]


def filled(part):
    return (part * (6_000_000 // len(part))).rstrip(",")


def as_text(text):
    return json.dumps({"text": text})


WORDS = ",".join(['"x"'] * 50_000)
SHAPES = {
    "words": lambda: '{"spectra": [' + filled(f'{{"mz": [{WORDS}], "intensity": []}},') + "]}",
    "numbers as text": lambda: '{"mz": [' + filled('"12",') + "]}",
    "nesting": lambda: '{"mz": ' + "[" * 3_000_000 + "]" * 3_000_000 + "}",
    "small objects": lambda: '{"spectra": [' + filled("{},") + "]}",
    "small lists": lambda: '{"mz": [' + filled("[[]],") + "]}",
    "keys": lambda: json.dumps(dict.fromkeys(range(400_000))),
    "a peak list": lambda: as_text(filled("1 1\n")),
    "fields": lambda: as_text("S 1 1 100\n" + filled("I a 1\n")),
    "pairs": lambda: as_text("[" + filled("[1,1],") + "]"),
    "attributes": lambda: as_text("<mzML><spectrum>" + filled("<a b='' c='' d='' e=''/>")),
    "elements": lambda: as_text("<mzML><spectrum>" + filled("<a/>") + "</spectrum></mzML>"),
}


@pytest.mark.skipif(sys.platform != "linux", reason="the peak of memory is read from /proc")
@pytest.mark.parametrize("shape", SHAPES)
def test_a_body_costs_at_most_20_times_its_size(server, shape):
    def peak():
        status = Path(f"/proc/{server.pid}/status").read_text()
        return int(re.search(r"VmHWM:\s*(\d+)", status)[1]) * 1024

    body = SHAPES[shape]().encode()
    Path(f"/proc/{server.pid}/clear_refs").write_text("5")  # which resets the peak
    before = peak()
    packed = gzip.compress(body, 1)
    assert ask(server, f"{BASE}/search", packed, **{"Content-Encoding": "gzip"}).status == 422
    assert peak() - before < 20 * len(body)


def test_reading_in_pieces_agrees_with_reading_at_once():
    def outcome(read):
        try:
            return read().model_dump(warnings=False)
        except (ValueError, Refusal):
            return None

    chance, accepted = random.Random(0), 0
    spectrum = {"mz": [1.5, "2"], "intensity": [1e3, 2], "title": 'é]"\\,{'}
    whole = {"spectra": [spectrum, ONE], "filter": ["a]", "[b"], "fields": [], "top": 3}
    for _ in range(3000):
        text = json.dumps(whole, indent=chance.choice([None, 1]), ensure_ascii=False)
        at = chance.randrange(len(text) + 1)
        text = text[:at] + chance.choice(["", *' ,:[]{}"1']) + text[at + chance.randrange(2) :]
        plain = outcome(lambda text=text: bodies.Search.model_validate(json.loads(text)))
        assert outcome(lambda text=text: read_in_pieces(text.encode(), bodies.Search)) == plain
        accepted += plain is not None
    assert 300 < accepted < 2700


def test_common_spellings_are_accepted(server):
    body = json.dumps(ONE).encode()
    expected = ask(server, f"{BASE}/search", body).content
    members = gzip.compress(body[:9]) + gzip.compress(body[9:])
    assert (
        ask(server, f"{BASE}/search", members, **{"Content-Encoding": "GZIP"}).content == expected
    )
    assert ask(server, f"{BASE}/search", members[:-3], **{"Content-Encoding": "gzip"}).status == 400
    for header, status in ((f"bearer  {TOKEN}", 200), (f"Bearer {TOKEN.upper()}", 401)):
        assert ask(server, "/api/v1/indexes", Authorization=header).status == status
    for path in ("/", "/health", "/api/v1/indexes", f"{BASE}/spectra/1"):
        head = ask(server, path, None, "HEAD")
        assert int(head.getheader("Content-Length")) == len(ask(server, path).content)
        assert head.status == 200
    allowed = ask(server, f"{BASE}/search", ONE, Origin="https://lab.example")
    assert allowed.getheader("Access-Control-Allow-Origin") == "https://lab.example"
    assert allowed.status == 200
    large = json.dumps({"spectra": DENSE[:100]})
    assert ask(server, f"{BASE}/search", large, **{"Content-Type": "text/plain"}).status == 422


@pytest.mark.parametrize(
    ("host", "origin", "relation", "settings", "status"),
    [
        ("lab", "https://lab:8443", "same-origin", {}, 200),
        ("lab", "http://lab:8080", None, {}, 200),
        ("LAB:443", "https://lab", None, {}, 200),
        ("[::1]", "http://[::1]:8080", None, {}, 200),
        ("lab", "https://lab:8443", "same-site", {}, 403),
        ("lab", "http://lab:8080", None, {"port": 80}, 403),
        ("lab:8000", "http://lab:8080", None, {}, 403),
        ("lab:8000", "http://lab", None, {}, 403),
        ("lab", "http://lab.example", "same-origin", {}, 403),
        ("lab", "null", None, {}, 403),
        ("lab", "http://other.example", "cross-site", {"origins": ["*"]}, 200),
        ("other.example", "http://other.example", "same-origin", {"origins": ["*"]}, 400),
        ("lab", "http://other.example", None, {"origins": ["*"], "token": TOKEN}, 401),
    ],
)
def test_who_may_ask(host, origin, relation, settings, status):
    headers = Headers({"host": host, "origin": origin, "sec-fetch-site": relation or ""})
    try:
        Access(hosts=["lab"], **settings).check(headers, BASE)
    except Refusal as refusal:
        assert refusal.status == status
    else:
        assert status == 200


@pytest.mark.parametrize("address", ["lab.example", "https://lab.example/app", "https://*.example"])
def test_an_origin_that_could_never_match_is_refused(address):
    with pytest.raises(mmindex.UsageError, match="--allow-origin"):
        origin_of(address)


def test_tables_keep_their_notes(server):
    asked = {"mz": [1, 2, 3, 4, 5, 6], "intensity": [1] * 6, "mode": "identity"}
    notes = json.loads(ask(server, f"{BASE}/search", asked).content)["notes"]
    for format in ("csv", "tsv"):
        table = ask(server, f"{BASE}/search", asked | {"format": format})
        assert json.loads(table.getheader("Mmindex-Notes")) == notes != []


def test_openapi_describes_the_errors_the_token_and_the_answers(server):
    described = json.loads(ask(server, "/openapi.json").content)
    error = json.loads(ask(server, f"{BASE}/search", {"top": -1}).content)
    assert described["components"]["schemas"]["Error"]["required"] == list(error)
    assert described["components"]["securitySchemes"]["token"]["scheme"] == "bearer"
    for path, routes in described["paths"].items():
        for route in routes.values():
            assert ("security" in route) == path.startswith("/api/")
            for status, answer in route["responses"].items():
                if status != "204":
                    schema = answer["content"]["application/json"]["schema"]
                    assert schema
                    assert schema.get("$ref", "").endswith("/Error") == (status >= "400")


def test_no_client_holds_up_others_or_the_end(index):
    with serving(index) as server:
        unread = [send(server, f"{BASE}/query", {"spectra": DENSE[:200]}) for _ in range(2)]
        streams = [connection.getresponse() for connection in unread]
        batch = send(server, f"{BASE}/search", SLOW | {"mode": "hybrid"})
        until(lambda: waiting(server) == 3)
        assert ask(server, f"{BASE}/find", {"fragments": [100]}).status == 200
        assert waiting(server) == 3
        assert ask(server, f"{BASE}/query", ONE).status == 200
        batch.close()
        silent = connect(server)
    assert is_dropped(silent)
    for stream in streams:
        with stream, pytest.raises((http.client.IncompleteRead, ConnectionError)):
            stream.read()


def test_stalled_clients_are_dropped_and_slow_work_is_not_invited_again(index):
    short = "limits.HEADER_SECONDS = limits.STALL_SECONDS = 0.5"
    with serving(index, before=short) as server:
        start = b"POST /health HTTP/1.1\r\nHost: localhost\r\n"
        clients = [connect(server, sent) for sent in (b"", start)]
        clients.append(connect(server, start + b"Content-Length: 9\r\n\r\n{"))
        with send(server, f"{BASE}/query", {"spectra": DENSE[:200]}).getresponse():
            with connect(server, start) as trickle, pytest.raises(ConnectionError):
                until(lambda: trickle.sendall(b"a"))
            assert all(map(is_dropped, clients))
            until(lambda: not waiting(server))
    with serving(index, before="limits.SECONDS = 0.2; limits.WAITING['heavy'] = 0") as server:
        late = ask(server, f"{BASE}/search", SLOW | {"mode": "hybrid"})
        assert (late.status, late.getheader("Retry-After")) == (503, None)
        busy = ask(server, f"{BASE}/find", {"fragments": [100]})
        assert (busy.status, busy.getheader("Retry-After")) == (503, "1")


def test_at_the_descriptor_limit_silent_connections_make_room(index):
    few = "import resource; resource.setrlimit(resource.RLIMIT_NOFILE, (64, 64))"
    if ON_WINDOWS:
        few = "from mmindex.system.windows import process; process._SELECTABLE_SOCKETS = 32"
    few += "; limits.HEADER_SECONDS = 1000"
    with serving(index, before=few) as server, contextlib.ExitStack() as stack:
        silent = [stack.enter_context(connect(server)) for _ in range(100)]
        assert ask(server, f"{BASE}/search", ONE).status == 200
        assert is_dropped(silent[0])
