"""The table writer, beside plain Python."""

import csv
import io
import json
import os
import subprocess
from typing import NamedTuple

import numpy as np
import pytest

from mmindex.errors import printable
from mmindex.spectra.peaks import offsets_of
from mmindex.tables.columns import Column, Texts, cells_of, rounded
from mmindex.tables.delimited import Delimited
from mmindex.tables.table import Listing
from mmindex.tables.writer import table_writer

from support import COMMAND, cli, generated_run, shared, windows_lacks

pytestmark = pytest.mark.kernel


def written(format, columns, cells, **options):
    out = io.BytesIO()
    writer = table_writer(out, format, columns, **options)
    writer.write(writer.render(lambda column: cells[column.name]))
    writer.finish()
    return out.getvalue().decode()


def as_texts(texts):
    encoded = [(text or "").encode() for text in texts]
    lengths = np.array([-1 if text is None else len(one) for text, one in zip(texts, encoded)])
    return Texts(
        np.frombuffer(b"".join(encoded), np.uint8), offsets_of([*map(len, encoded)])[:-1], lengths
    )


def test_numbers_are_spelt_as_python_spells_them():
    random = np.random.default_rng(0)
    anything = random.integers(0, 1 << 63, 4000).view(np.float64)
    short = [
        round(x, k)
        for x, k in zip(
            random.lognormal(0, 9, 4000).tolist(), random.integers(0, 14, 4000).tolist()
        )
    ]
    floats = np.array(
        [
            *anything,
            *short,
            *np.float32(short),
            *10.0 ** np.arange(-9, 24),
            0.0,
            -0.0,
            999999.9999999999,
        ]
    )
    floats = floats[np.isfinite(floats) & ((floats == 0) | (abs(floats) > 1e-300))]
    floats[::3] *= -1
    wholes = random.integers(-(1 << 62), 1 << 62, len(floats)) >> random.integers(
        0, 63, len(floats)
    )
    text = written(
        "tsv", [Column("a", float, ""), Column("b", int, "")], {"a": floats, "b": wholes}
    )
    assert text.splitlines()[1:] == [
        f"{a!r}\t{b}" for a, b in zip(floats.tolist(), wholes.tolist())
    ]


def test_rounding_is_pythons():
    values = (np.random.default_rng(0).integers(-(10**10), 10**10, 5000) * 5) / 1e7
    assert rounded(values, 6).tolist() == [round(one, 6) + 0.0 for one in values.tolist()]


@pytest.mark.parametrize("exact_text", [False, True])
@pytest.mark.parametrize("format", ["tsv", "csv", "json", "jsonl"])
def test_any_text_comes_back_as_text(format, exact_text):
    random = np.random.default_rng(0)
    letters = [*'ab1=+-@",;\\ \t\n\x1b\x7fé\u2028😀']
    texts = ["".join(random.choice(letters, random.integers(0, 5))) for _ in range(3000)] + [None]
    columns = [Column("n", int, "", -1), Column("=t", str, "")]
    cells = {"n": np.arange(-1, len(texts) - 1)}
    text = written(format, columns, cells | {"=t": as_texts(texts)}, exact_text=exact_text)
    if format.startswith("json"):
        rows = [
            json.dumps({"n": None if n < 0 else n, "=t": one}) for n, one in enumerate(texts, -1)
        ]
        assert text == (
            "[" + ",\n".join(rows) + "]\n" if format == "json" else "\n".join([*rows, ""])
        )
        return

    def expected(one):
        is_run = one[:1] in ("=", "+", "-", "@") and not (one[0] in "+-" and one[1:].isdigit())
        return "'" * (is_run and not exact_text) + one

    rows = csv.reader(io.StringIO(text), delimiter="\t" if format == "tsv" else ",")
    assert [row[1] for row in rows] == [expected(printable(one or "")) for one in ["=t", *texts]]


class Row(NamedTuple):
    name: str
    size: int | None
    more: tuple


def test_rows_of_python_objects_take_the_same_way():
    columns = [Column("name", str, ""), Column("size", int, "", -1), Column("more", object, "")]
    table, out = Listing([Row("-1.5e3", None, (1, 2)), Row("-CH2", 4, ())], columns), io.BytesIO()
    table.write(out, "csv")
    assert out.getvalue() == b'name,size,more\n-1.5e3,,"1,2"\n\'-CH2,4,\n'
    assert table["more"].tolist() == [(1, 2), ()]


def test_titles_like_formulas(tmp_path):
    cli("build", shared("faults/small_library.msp"), "-o", tmp_path / "s.mmi")
    search = "search", tmp_path / "s.mmi", shared("faults/titles_like_formulas.mgf")
    titles = [row["title"] for row in json.loads(cli(*search, "--format", "json").stdout)]
    for flags, mark in (((), "'"), (("--exact-text",), "")):
        cli(*search, "-o", tmp_path / "hits.csv", *flags)
        rows = csv.DictReader(io.StringIO((tmp_path / "hits.csv").read_text()))
        assert [row["title"] for row in rows] == [mark + title for title in titles] != []


@pytest.mark.parametrize("width", [30, 80, 120, 400])
@windows_lacks("pseudo-terminals")
def test_on_a_terminal_a_table_fits_and_says_what_it_left_out(tmp_path, width):
    screen, terminal = os.openpty()
    command = [*COMMAND, "identify", *generated_run(tmp_path, 3)]
    subprocess.run(command, stdout=terminal, env={**os.environ, "COLUMNS": str(width)}, check=True)
    lines = os.read(screen, 1 << 16).decode().splitlines()
    assert max(map(len, lines)) <= width
    assert ("No room for" in lines[-1] + "".join(lines[4:5])) == (width < 400)
    assert width < 80 or {"peptide", "xcorr", "q_value"} <= set(lines[0].split())


@pytest.mark.parametrize("format", ["tsv", "csv", "jsonl"])
def test_many_texts_are_spelt_as_a_few_are(format):
    texts = [
        "plain",
        "",
        None,
        "=1+1",
        "-5",
        '"quoted"',
        "a,b;c",
        "tab\there",
        "back\\slash",
        "\x7f",
    ]
    column = Column("text", str, "")

    def rows(values):
        rendered = Delimited(format, [column], False).render(lambda c: cells_of(c, values))
        return bytes(rendered)

    assert rows(texts * 20) == rows(texts) * 20
