"""The service on loopback with MassBank: one client, 32 clients during adds, and schemathesis."""

import contextlib
import http.client
import json
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import mmindex

import harness
from harness import MMINDEX, SHARED, WORK, compare, duration, row

SEARCH = "/api/v1/indexes/served/search"
CHECKS = (
    "not_a_server_error,status_code_conformance,content_type_conformance,"
    "response_schema_conformance"
)


@contextlib.contextmanager
def serving(*arguments: object, **options: object) -> Iterator[tuple[subprocess.Popen, int]]:
    """A server on a free port of this machine."""
    command = [sys.executable, "-m", "mmindex", "serve", *map(str, arguments), "--port", "0"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, **options) as server:
        try:
            yield server, int(server.stderr.readline().rstrip("/\n").rpartition(":")[2])
        finally:
            server.terminate()


def ask(connection: http.client.HTTPConnection, path: str, body: bytes | None = None) -> bytes:
    connection.request("POST" if body else "GET", path, body, {"Content-Type": "application/json"})
    return connection.getresponse().read()


def memory_of(server: subprocess.Popen) -> float:
    return (
        int(Path(f"/proc/{server.pid}/status").read_text().partition("RssAnon:")[2].split()[0])
        / 1e3
    )


def crowd(
    server: subprocess.Popen, port: int, index: Path, bodies: list[bytes], expected: list
) -> None:
    times = []
    wrong = []
    memory = []
    end = time.monotonic() + 60

    def client(at: int) -> None:
        connection = http.client.HTTPConnection("127.0.0.1", port)
        while (begin := time.monotonic()) < end:
            answer = ask(connection, SEARCH, bodies[at := (at + 1) % len(bodies)])
            times.append(time.monotonic() - begin)
            if [hit["sid"] for hit in json.loads(answer).get("hits", [{"sid": -1}])] != expected[
                at
            ]:
                wrong.append(at)

    clients = [threading.Thread(target=client, args=(at,)) for at in range(32)]
    for one in clients:
        one.start()
    while time.monotonic() < end:
        mmindex.add(index, mmindex.Spectrum([1900.5], [1], 1950))
        time.sleep(2)
        memory.append(memory_of(server))
    for one in clients:
        one.join()
    median, slow = np.percentile(times, [50, 99])
    what = (
        f"32 clients: {len(times):,} searches, {len(wrong)} wrong; {memory[4]:.0f} MB, then "
        f"{memory[-1]:.0f} MB"
    )
    row(
        what,
        f"99th percentile: {duration(slow)}",
        f"median: {duration(median)}",
        f"{slow / median:.1f}× as long",
        "at most 5×",
    )


def main() -> None:
    harness.start()
    index, query = WORK / "served.mmi", WORK / "served.mgf"
    mmindex.build(SHARED / "data/library/massbank.msp.gz", index, force=True)
    spectra = list(mmindex.read(SHARED / "data/library/casmi2016.msp.gz"))[1::6]
    bodies = [
        json.dumps(
            {"mz": s.mz.tolist(), "intensity": s.intensity.tolist(), "precursor_mz": s.precursor_mz}
        ).encode()
        for s in spectra
    ]
    expected = [[hit.sid for hit in hits] for hits in mmindex.open(index).search_many(spectra)]
    mmindex.open(index).export(query, sids=[0])
    harness.header("What", "mmindex", "Against", "Speed", "Target")
    with serving(index) as (server, port):
        (process,) = harness.alternating([[MMINDEX, "search", index, query]], 7)
        kept = http.client.HTTPConnection("127.0.0.1", port)
        rounds = [
            lambda: [ask(kept, SEARCH, body) for body in bodies],
            lambda: [ask(kept, "/health") for _ in bodies],
        ]
        search, health = (took / len(bodies) for took in harness.medians(rounds, 9))
        compare("One open search on a kept connection", search, "a new process", process, "50×")
        row(
            "The same",
            duration(search),
            f"`/health`: {duration(health)}",
            f"{search / health:.1f}× as long",
            "at most 3×",
        )
        crowd(server, port, index, bodies, expected)
        (WORK / "schemathesis.toml").write_text('[parameters]\n"path.name" = "served"\n')
        flags = "--checks", CHECKS, "--seed", 1, "--max-examples", 100
        harness.run(
            MMINDEX.with_name("schemathesis"),
            "run",
            f"http://127.0.0.1:{port}/openapi.json",
            *flags,
            cwd=WORK,
        )
        row("schemathesis, seeded", "no 500", "", "", "no 500")


if __name__ == "__main__":
    main()
