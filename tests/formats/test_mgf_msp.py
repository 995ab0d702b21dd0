import bz2
import gzip
import io
import lzma

import numpy as np
import pytest

import mmindex
from mmindex.formats.sources import source
from mmindex.formats.text import lines as text

from support import peaks_of

pytestmark = pytest.mark.kernel


def read(content, **options):
    return list(
        mmindex.read(
            io.BytesIO(content if isinstance(content, bytes) else content.encode()), **options
        )
    )


def block(*lines):
    return "\n".join(["BEGIN IONS", *lines, "END IONS", ""])


def summary(spectra):
    return [(s.position, s.title, s.precursor_mz, s.charge, peaks_of(s)) for s in spectra]


@pytest.mark.parametrize(
    ("line", "charge"),
    [("2", 2), ("12", 12), ("2-", -2), ("-1-", -1), ("0+", None), ("", None), ("2+ and 3+", (2, 3)),
     ("1+, 2+ and 4+", (1, 2, 4)), ("high", None)],
)  # fmt: skip
def test_charges_in_either_order(line, charge):
    lines = [f"CHARGE={line}", "PEPMASS=352.19"]
    for spectrum in read(block(*lines, "1 1") + block(*reversed(lines), "1 1")):
        assert (spectrum.precursor_mz, spectrum.charge) == (352.19, charge)


@pytest.mark.parametrize(
    ("value", "charge"),
    [("352.19 8000 2+", 2), ("352.19\t8000", None), ("352.19 3-", -3), ("352,19", None)],
)
def test_pepmass_is_mz(value, charge):
    (spectrum,) = read(block(f"PEPMASS={value}"))
    assert (spectrum.precursor_mz, spectrum.charge) == (352.19, charge)


def test_nothing_carries_over_and_every_block_is_kept():
    content = block("TITLE=a", "CHARGE=3+", "PEPMASS=5", "1 1") + block("TITLE=a") + block("2 2")
    assert summary(read(content)) == [
        (0, "a", 5, 3, [(1, 1)]), (1, "a", None, None, []), (2, None, None, None, [(2, 2)]),
    ]  # fmt: skip


def test_fields_above_the_first_block_are_defaults():
    first, second = read("CHARGE=2+\nCOM=run\n" + block("charge=3+") + block())
    assert (first.charge, first.metadata) == (3, {"charge": "3+", "COM": "run"})
    assert second.charge == 2


MGF = block("TITLE=Café", "PEPMASS=400.5", "200.25 3e-06", "100 7") + block("TITLE=b", "1 0", "2 0")
MSP = "Name: Café\nPrecursorMZ: 400.5\nNum Peaks: 2\n200.25 3e-06\n100 7\n\nName: b\nNum Peaks: 2\n1 0\n2 0\n"
CLEAN = [
    (0, "Café", 400.5, None, [(100, 7), (200.25, 0.000003)]),
    (1, "b", None, None, [(1, 0), (2, 0)]),
]
SAVED = {
    "clean": str.encode,
    "mark": lambda s: s.encode("utf-8-sig"),
    "utf-16": lambda s: s.replace("\n", "\r\n").encode("utf-16"),
    "utf-16 unmarked": lambda s: s.encode("utf-16-be"),
    "cr": lambda s: s.replace("\n", "\r").encode(),
    "crlf": lambda s: s.replace("\n", "\r\n").encode(),
    "double spaced": lambda s: s.replace("\n", "\n\n").encode(),
    "comments": lambda s: ("# 1 2\n" + s.replace("100 7\n", "; 5 5\n100 7\n")).encode(),
    "decimal commas": lambda s: s.replace(".", ",").encode(),
    "no last line end": lambda s: s.rstrip().encode(),
    "gzip": lambda s: gzip.compress(s.encode()),
    "bzip2": lambda s: bz2.compress(s.encode()),
    "xz": lambda s: lzma.compress(s.encode()),
}


@pytest.mark.parametrize("content", [MGF, MSP], ids=["mgf", "msp"])
@pytest.mark.parametrize("way", SAVED)
def test_however_it_was_saved_and_wherever_chunks_end(content, way, monkeypatch):
    for size in (1, 2, 7, 30, 1000):
        monkeypatch.setattr(source.Source.read, "__defaults__", (size,))
        assert summary(read(SAVED[way](content))) == CLEAN


@pytest.mark.parametrize("content", [MGF, MSP], ids=["mgf", "msp"])
def test_a_latin_1_byte_is_read_and_noted(content):
    with pytest.warns(mmindex.DataWarning, match="Windows-1252"):
        assert summary(read(content.encode("latin-1"))) == CLEAN


@pytest.mark.parametrize(
    ("bad", "why"),
    [
        (block("1 nan"), "line 5.*not a finite number|not a finite number.*line 5"),
        (block("1 1e40"), "not a finite number"),
        (block("-1 1"), "negative m/z"),
        (block("1 -1"), "negative intensity"),
        (block("1"), "not two numbers"),
        (block("1 2x"), "not two numbers"),
        (block("100.5 1,234"), "not two numbers"),
        ("BEGIN IONS\n1 1\n", "no END IONS"),
        ("TITLE=x\n1 1\nEND IONS\n", "no BEGIN IONS"),
    ],
)
def test_a_damaged_block_is_counted_and_keeps_its_position(bad, why):
    content = block("1 1") + bad + block("2 2")
    with pytest.warns(mmindex.DataWarning) as caught:
        assert [(s.position, peaks_of(s)) for s in read(content)] == [(0, [(1, 1)]), (2, [(2, 2)])]
    assert str(caught[-1].message).startswith("skipped 1 damaged record")
    with pytest.raises(mmindex.InputError, match=why):
        read(content, strict=True)


@pytest.mark.parametrize(
    "content",
    [MGF[:-9], MGF[:-3], MSP[:-4], MSP[:-3], MSP + "\nName: c\n", gzip.compress(MGF.encode())[:-9],
     bz2.compress(MGF.encode())[:-9], lzma.compress(MGF.encode())[:-9]],
)  # fmt: skip
def test_a_file_that_ends_early_is_an_error(content):
    with pytest.raises(mmindex.InputError, match="ends in the middle|cut short"):
        read(content)


@pytest.mark.parametrize(
    "peaks",
    [
        "Num Peaks: 2\n40 147; 41 57;",
        'Num Peaks: 2\n40 147 "50 60; 70 80"\n41\t57\t"b2/0.1 2/2"',
        "40 147\n41 57",
        "40 147; 41 57",
        "Num Peaks: 2\n(40 147) (41 57)",
        "Num Peaks: 2\n40:147 41:57",
        "Num Peaks: 2\n40,147 41,57",
        "Num Peaks: 2\n40 147 1 9000\n41 57 1 9000",
        "NumPeaks: 2\n40\t147\ty2-46/0.85\t2/2 0.1\n41\t57\t?",
        "Num Peaks: many\n40 147\n41 57",
    ],
)
def test_msp_peak_styles(peaks):
    for spectrum in read(f"Name: a\nPrecursorMZ: n/a\nRetentionTime: late\n{peaks}\n" * 2):
        assert peaks_of(spectrum) == [(40, 147), (41, 57)]
        assert (spectrum.precursor_mz, spectrum.retention_time) == (None, None)


@pytest.mark.parametrize(
    ("fields", "facts"),
    [
        (
            "NAME: x\nPRECURSORMZ: 9.5\nPRECURSORTYPE: [M-2H]2-\nRETENTIONTIME: 1.5",
            (9.5, -2, "negative", 90),
        ),
        (
            'Name: x\nComments: "precursor m/z=9.5" "retention time=3 s" "ionization mode=positive"',
            (9.5, None, "positive", 3),
        ),
        ("Name: PEPTIDEK/3\nComment: Mods=0 Parent=9.5", (9.5, 3, None, None)),
        (
            "Name: PC 16:0/18\nPrecursorMZ: 0\nIon_mode: N\nRetentionTime: -1",
            (None, None, "negative", None),
        ),
    ],
)
def test_msp_dialects(fields, facts):
    (s,) = read(f"{fields}\nNum Peaks: 1\n1 1\n")
    assert (s.precursor_mz, s.charge, s.polarity, s.retention_time) == facts


def test_msp_counts_must_agree_and_repeated_fields_are_kept():
    content = (
        "Name: a\nNum Peaks: 2\n1 1\n\nName: b\nNum Peaks: 0\n\nSynon: x\nSynon: y\nName: c\n1 1\n"
    )
    with pytest.warns(mmindex.DataWarning, match="fewer peaks than it declares.*line 1"):
        empty, last = read(content)
    assert (empty.position, len(empty), last.metadata["Synon"]) == (1, 0, "x\ny")


def test_numbers_equal_pythons():
    random = np.random.default_rng(0)
    values = 10 ** random.uniform(-30, 30, 3000)
    words = [
        form % v for v in values for form in ("%r", "%.3f", "%.8E", "%.25f") for v in [float(v)]
    ]
    (spectrum,) = read(block(*(f"1 {word}" for word in words)))
    assert np.array_equal(spectrum.intensity, np.array([*map(float, words)], np.float32))


def test_limits_are_errors_by_name(monkeypatch):
    with pytest.raises(mmindex.InputError, match="line 2: an m/z above 1,000,000"):
        read(block("2e6 1"))
    with pytest.raises(mmindex.InputError, match="line 1: more than 4,000,000 peaks"):
        read(block("1 1\n" * 4_000_001))
    monkeypatch.setattr(text, "MAX_LINE_BYTES", 1 << 20)
    with pytest.raises(mmindex.InputError, match="a line longer than 1 MiB"):
        read(block("TITLE=" + "x" * (9 << 20)))
