"""The C scanner of mzML against lxml, and several files at once against one after another."""

import base64
import io
import re
import warnings
import zlib

import numpy as np
import pytest

import mmindex
from mmindex.formats import many_files
from mmindex.formats.mzml import scanner
from mmindex.native import ffi, lib, pointer

from support import generated_mgf, shared, write


def term(number, name="x", value="", more=""):
    return f'<cvParam cvRef="MS" accession="MS:{number}" name="{name}" value="{value}"{more}/>\n'


def scan(number, random):
    def either(*choices):
        return choices[random.integers(len(choices))]

    count, arrays = either(0, 1, 2, 7), ""
    for kind in either((1000514, 1000515), (1000515, 1000786, 1000514)):
        is_wide, is_zlib = random.integers(2, size=2)
        data = random.uniform(0, 900, count).astype("<f8" if is_wide else "<f4").tobytes()
        text = base64.b64encode(zlib.compress(data) if is_zlib else data).decode()
        terms = term(kind) + term(1000521 + 2 * is_wide) + term(1000576 - 2 * is_zlib)
        arrays += f"<binaryDataArray>{terms}<binary>{text}</binary></binaryDataArray>"
    unit = either("", ' unitAccession="UO:0000031"', ' unitName="minute"')
    charges = either(
        "",
        term(1000041, "z", 2),
        term(1000041, "z", 0) + term(1000633, "z", 3) + term(1000633, "z", 2),
    )
    lower, upper = either((1, 1), (12.5, 12.5), (350, 350.25), (399.5, 401.5), (0, 100))
    offsets = either("", term(1000828, "l", lower)) + either("", term(1000829, "u", upper))
    return (
        f'<spectrum id="scan={number} &quot;a&amp;b&quot;" defaultArrayLength="{count}">\r\n'
        + term(1000511, "ms level", either(1, 2, 2, 3))
        + either("", term(1000129), term(1000130))
        + f'<userParam name="u"></userParam><scanList><scan>{term(1000016, "t", random.uniform(0, 99), unit)}</scan></scanList>'
        + f'<precursorList><precursor spectrumRef="r"><isolationWindow>{term(1000827, "w", 400.5)}{offsets}</isolationWindow>'
        + f"<selectedIon>{term(1000744, 'm', either(0, 400.25, 400.5, 2e6))}{charges}</selectedIon>"
        + f"<activation>{term(either(1000133, 1000250, 1000598, 1002631, 1003182, 1003294))}</activation></precursor></precursorList>"
        + f"<binaryDataArrayList>{arrays}</binaryDataArrayList></spectrum>\n"
    )


def run(random, count):
    scans = "".join(scan(number, random) for number in range(count))
    return f'<?xml version="1.0"?>\n<mzML><run><spectrumList count="1">\n{scans}</spectrumList></run></mzML>'.encode()


def outcome(read):
    with warnings.catch_warnings(record=True) as notes:
        warnings.simplefilter("always")
        warnings.simplefilter("ignore", ResourceWarning)  # of an earlier test's garbage
        try:
            found = [
                (repr(s._row), s._text, s.mz.tobytes(), s.intensity.tobytes(), s.source)
                for s in read()
            ]
        except mmindex.Error as error:
            return str(error)
    return found, [str(note.message) for note in notes]


def both_ways(content, monkeypatch, **options):
    """Returns how many stretches the scanner took."""
    real, taken = scanner.scan, []

    def noted(*arguments):
        taken.append(real(*arguments))
        return taken[-1]

    results = []
    for way in (noted, lambda *_: None):
        with monkeypatch.context() as patch:
            patch.setattr(scanner, "scan", way)
            results.append(
                outcome(lambda: mmindex.read(io.BytesIO(content), input_format="mzml", **options))
            )
    assert results[0] == results[1], content[:20_000]
    return sum(one is not None for one in taken), len(taken)


@pytest.mark.kernel
@pytest.mark.parametrize("levels", [None, "all", 3])
def test_the_scanner_takes_usual_scans(levels, monkeypatch):
    monkeypatch.setattr(scanner, "_STRETCH_BYTES", 30_000)
    taken, stretches = both_ways(run(np.random.default_rng(1), 300), monkeypatch, ms_level=levels)
    assert taken == stretches > 3


@pytest.mark.kernel
@pytest.mark.parametrize("seed", range(4))
def test_the_two_agree_on_damaged_files(seed, monkeypatch):
    random, taken = np.random.default_rng(seed), 0
    oddities = [
        b"",
        b"<!--",
        b"<!-- -->",
        b"&",
        b"&#65;",
        b"<",
        b">",
        b'"',
        b" ",
        b"\t",
        b"\r",
        b"\xc3\xa9",
        b"0",
        b"-",
        b"=",
        b"/",
        b"<a/>",
    ]
    for _ in range(400):
        text = run(random, 2)
        pieces = (
            re.findall(rb"<[^>]*>|[^<]+", text)
            if random.integers(2)
            else re.findall(rb"(?s)\w+|.", text)
        )
        at, other = random.integers(len(pieces), size=2)
        new = pieces[other] if random.integers(2) else oddities[other % len(oddities)]
        pieces[at] = new + pieces[at] * random.integers(2)
        taken += both_ways(b"".join(pieces), monkeypatch)[0]
    assert 50 < taken < 350


def scanned_into(text, /, **rooms):
    """The status, the result, and its buffers. Each has marked bytes beyond its stated room."""
    out = ffi.new("mm_scanned *")
    held = {"scans": np.zeros(9, scanner.SCAN), "arrays": np.zeros(18, scanner.ARRAY)}
    out.scans, out.arrays = pointer(held["scans"]), pointer(held["arrays"])
    out.scan_room = rooms.get("scans", 9)
    for name in ("text", "bytes", "values"):
        held[name], buffer = np.full(len(text), 0xAA, np.uint8), getattr(out, name)
        buffer.data, buffer.room = pointer(held[name]), rooms.get(name, len(text))
    return lib.mm_scan_mzml(text, len(text), bytes([1] * 100), 1, out), out, held


@pytest.mark.kernel
@pytest.mark.parametrize("name", ["text", "bytes", "values", "scans"])
def test_the_scanner_keeps_within_every_room(name):
    random = np.random.default_rng(3)
    text = "".join(scan(number, random) for number in range(5)).encode()
    status, out, _ = scanned_into(text)
    needed = out.scan_count if name == "scans" else getattr(out, name).count
    assert status == lib.MM_OK
    assert needed >= 5
    for room in range(needed):
        status, _, held = scanned_into(text, **{name: room})
        assert status == lib.MM_FULL
        assert set(held[name][room:].tobytes()) == {0 if name == "scans" else 0xAA}
    assert scanned_into(text, **{name: needed + 3})[0] == lib.MM_OK


@pytest.mark.kernel
@pytest.mark.parametrize(
    ("start", "length", "room", "expected"),
    [
        (8, 16, 2, "MM_OK"),
        (8, 16, 1, "MM_FULL"),
        (8, 15, 2, "MM_UNUSUAL"),
        (-8, 16, 2, "MM_UNUSUAL"),
    ],
)
def test_unpacking_keeps_within_its_input_and_output(start, length, room, expected):
    scans, arrays = (
        np.zeros(1, scanner.SCAN),
        np.array([(0, 8, 4, 0), (start, 8, 4, 0)], scanner.ARRAY),
    )
    scans["peaks"] = 2
    data, (mz, intensity) = np.float32([1, 2, 3, 4]).view(np.uint8), np.zeros((2, 3), np.float32)
    stored = pointer(scans), pointer(arrays), 1, pointer(data), length
    status = lib.mm_unpack_arrays(*stored, pointer(mz), pointer(intensity), room)
    assert status == getattr(lib, expected)
    assert not mz[room:].any()
    assert intensity.tolist() == ([3, 4, 0] if expected == "MM_OK" else [0, 0, 0])


def test_the_two_agree_on_real_files(monkeypatch):
    paths = sorted(shared("data").rglob("*.mzML*"))
    counts = [both_ways(path.read_bytes(), monkeypatch, centroid=False) for path in paths]
    assert sum(taken for taken, _ in counts) > 20


@pytest.mark.parametrize("for_processes", [1, 1000])
def test_many_files_at_once(tmp_path, monkeypatch, for_processes):
    monkeypatch.setattr(many_files, "_FILES_FOR_PROCESSES", for_processes)
    monkeypatch.setattr(many_files, "_GROUP_FILES", 3)
    monkeypatch.setattr(many_files, "_MOST_FILE_BYTES", 20_000)
    (folder := tmp_path / "in").mkdir()
    for number in range(20):
        generated_mgf(folder / f"{number:02}.mgf", 200 if number == 7 else 2, number)
    write(folder / "05.txt", "Dear reader")
    write(folder / "11.mzML", run(np.random.default_rng(0), 5))
    write(folder / "12b.mgf", "BEGIN IONS\n1 x\nEND IONS\nBEGIN IONS\n1 1\nEND IONS\n")

    def built(threads, **options):
        mmindex.build(folder, tmp_path / "out.mmi", force=True, threads=threads, **options)
        return mmindex.open(tmp_path / "out.mmi")

    found, notes = outcome(lambda: built(1))
    assert sum("left out" in note or "damaged" in note for note in notes) == 2
    assert outcome(lambda: built(3)) == (found, notes)
    assert outcome(lambda: built(3, strict=True)) == outcome(lambda: built(1, strict=True))
