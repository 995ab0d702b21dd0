"""The filter language, and `find` and `export` with it, against a plain scan."""

import gzip
import io
import json
import pickle
import sys
from contextlib import closing
from http.client import HTTPConnection
from pathlib import Path
from random import Random

import numpy as np
import pytest
from serve import serving

import mmindex
from mmindex.api.index import snapshot_of
from mmindex.search.filters.expression import terms_of
from mmindex.search.filters.selection import selected
from mmindex.search.find import find
from mmindex.search.options import FindJobOptions, SearchOptions
from mmindex.search.snapshot import Snapshot

from support import cli, write

pytestmark = pytest.mark.filterwarnings("ignore::mmindex.DataWarning")

NAMES = ["Piperine", "piperine", "Sulfa drug", "2'-deoxy|x", "Äpfelsäure", "STRASSE", "straße", "7"]
KEYS = [f"{block * 14}-{rest * 10}-N" for block in "AB" for rest in "CD"]
FORMULAS = ["C8H10N4O2", "C7H8N4O2", "C8H10N4O"]
MASSES = [50.5, 91.0542, 91.06, 104.107, 184.0733, 2500.25]
PRECURSORS = [202.0839, 280.0, 300.5]
LOSSES = [18.0106, 95.9267, 109.0297]


@pytest.mark.parametrize(
    ("expression", "fitting", "others"),
    [
        ("name=piperine", ["PIPERINE", " piperine"], ["piperines", "", None]),
        ("name!=a|b", ["c", None], ["A", "b"]),
        ("name~sulfa", ["Bisulfate"], ["sulfo", None]),
        ("name!~sulfa", ["sulfo", None], ["Bisulfate"]),
        ("'Sample type'=\"a b\"|'c|d'", ["A  b", "c|d"], ["a", "c"]),
        ("name=2'-deoxy", ["2'-Deoxy"], ["2-deoxy"]),
        ('name="a ""b"""', ['a "b"'], ["a b"]),
        ('name=""', [None, ""], ["a"]),
        ("name=18:1", ["18:1"], ["5"]),
        ("name=2", ["2", "2.0"], ["2-propanol", "2 propanol"]),
        ("adduct=[M+Na]+", ["[m+na]+"], ["[M+H]+"]),
        ("energy=35", ["35 eV", "35.0", "35 % (nominal)"], ["35-45", "350"]),
        ("energy<35", ["34.9", "-1"], ["35", "low", None]),
        ("energy>=35", ["35", "4e1"], ["34"]),
        ("energy=10:20", ["10", "20"], ["21"]),
        ("energy=:20", ["-3"], ["21"]),
        ("code=12345678901234567890", ["12345678901234567890"], ["12345678901234567891"]),
        ("InChI_Key=" + "a" * 14, [KEYS[0], "InChIKey=" + KEYS[1], "A" * 14], [KEYS[2]]),
        ("inchikey=AAAA", [], [KEYS[0]]),
        ("formula=c5h14no", ["[C5H14NO]+", "C5 H14 N O", "C5H14NO+"], ["C5H14NO2", "C5H14NO2+"]),
        ("polarity=neg", ["negative"], ["positive", None]),
    ],
)
def test_what_a_term_means(expression, fitting, others):
    (term,) = terms_of([expression])
    assert [cell for cell in fitting + others if term.holds_for(cell)] == fitting


@pytest.mark.parametrize(
    "expression",
    [
        *(
            "",
            " ",
            "piperine",
            "name = a",
            "name=",
            "name=a|",
            "=a",
            "name==a",
            "name=caffeic acid",
        ),
        *('name="a', 'name="a"b', "name<a", "name~''", "precursor_mz=low", "precursor_mz~1"),
        *("retention_time=5:1", "sid=nan", "fragment>1", "fragment=-1", "loss=1e99", "loss=1:"),
        *("polarity=up", "smarts~C", "_=a"),
    ],
)
def test_a_malformed_term_is_refused_with_the_options(expression):
    with pytest.raises(mmindex.UsageError, match="the fields are name, ") as error:
        SearchOptions(filter=expression)
    assert error.value.option == "filter"


def random_run(random, count):
    records = []
    for _ in range(count):
        fields = {
            "NAME": random.choice(NAMES),
            "INCHIKEY": random.choice(KEYS),
            "FORMULA": random.choice(FORMULAS),
            "PEPMASS": random.choice(PRECURSORS),
            "CHARGE": random.choice(["1+", "2+", "1-", "2+ and 3+"]),
            "RTINSECONDS": random.randrange(10),
            "Lab_Note": random.choice(["piperine", "other"]),
        }
        lines = [f"{key}={value}" for key, value in fields.items() if random.random() < 0.85]
        masses = sorted(random.sample(MASSES, random.randint(1, 5)))
        lines += [f"{mz} {random.randint(1, 999) / 10}" for mz in masses]
        records.append("\n".join(["BEGIN IONS", *lines, "END IONS\n"]))
    return "".join(records).encode()


def highest_near(spectrum, mz, least_share=0):
    least = least_share * spectrum.intensity.max(initial=0)
    peaks = zip(spectrum.intensity.tolist(), spectrum.mz.tolist())
    near = [peak for peak in peaks if abs(peak[1] - mz) <= 0.01 and peak[0] >= least]
    return max(near, key=lambda peak: peak[0], default=None)


def random_term(random, is_lean):
    """A term's text, and a plain test of a SID and its spectrum."""

    def text(spectrum, key):
        return spectrum.metadata.get(key, "").casefold()

    name, other = random.sample(NAMES, 2)
    key, formula, mz = random.choice(KEYS), random.choice(FORMULAS), random.choice(MASSES)
    loss, precursor, n = random.choice(LOSSES), random.choice(PRECURSORS), random.randrange(10)
    terms = {
        f'NAME="{name.upper()}"|"{other}"': lambda _, s: (
            text(s, "NAME") in (name.casefold(), other.casefold())
        ),
        f'name~"{name[-5:]}"': lambda _, s: name[-5:].casefold() in text(s, "NAME"),
        'name=""': lambda _, s: not text(s, "NAME"),
        f"fragment={mz}|50.5": lambda _, s: highest_near(s, mz) or highest_near(s, 50.5),
        "fragment=91.057:105": lambda _, s: any(91.057 <= one <= 105 for one in s.mz),
        f"loss={loss}": lambda _, s: s.precursor_mz and highest_near(s, s.precursor_mz - loss),
        f"precursor_mz<{precursor}": lambda _, s: (s.precursor_mz or 1e9) < precursor,
        f"precursor={precursor + 0.005}": lambda _, s: s.precursor_mz == precursor,
        f"retention_time=2:{n + 2}": lambda _, s: 2 <= (s.retention_time or 0) <= n + 2,
        "charge=3+|1-": lambda _, s: {3, -1} & {*s.charges},
        "polarity=pos": lambda _, s: s.polarity == "positive",
        f"sid={n}|{n * 9}:": lambda sid, _: sid == n or sid >= n * 9,
        f"position>={n}": lambda _, s: s.position >= n,
        "source=RUN1|run2.mgf": lambda _, s: not s.source.endswith("run0.mgf"),
    }
    if not is_lean:
        terms |= {
            f"inchikey={key[:14]}": lambda _, s: text(s, "INCHIKEY")[:14] == key[:14].lower(),
            f"inchikey={key}": lambda _, s: text(s, "INCHIKEY") == key.lower(),
            f"formula={formula.lower()}": lambda _, s: text(s, "FORMULA") == formula.lower(),
            "labnote=piperine": lambda _, s: text(s, "Lab_Note") == "piperine",
        }
    term, test = random.choice(list(terms.items()))
    field, sign, values = term.partition("~" if "~" in term else "=")
    if sign and field[-1] != ">" and random.random() < 0.4:
        return f"{field}!{sign}{values}", lambda sid, spectrum: not test(sid, spectrum)
    return term, test


def random_index(folder, random, **settings):
    path, runs = folder / "db.mmi", [folder / f"run{n}.mgf" for n in range(3)]
    for run in runs:
        run.write_bytes(random_run(random, 50))
    mmindex.build(runs[:2], path, **settings)
    mmindex.add(path, runs[2])
    removed = random.sample(range(150), 20)
    mmindex.remove(path, sids=removed)
    index = mmindex.open(path)
    return index, {sid: index[sid] for sid in range(150) if sid not in removed}


@pytest.mark.kernel
@pytest.mark.parametrize("lean", [False, True])
@pytest.mark.parametrize("seed", range(2))
def test_a_filter_equals_a_plain_scan(tmp_path, small_blocks, seed, lean):
    random = Random(seed)
    index, spectra = random_index(tmp_path, random, lean=lean)
    sizes = set()
    for _ in range(120):
        terms, tests = zip(*(random_term(random, lean) for _ in range(random.randint(1, 3))))
        expected = [sid for sid, one in spectra.items() if all(test(sid, one) for test in tests)]
        expressions = [" ".join(terms[:2]), *terms[2:]]
        assert np.flatnonzero(selected(snapshot_of(index), expressions, 0.01)).tolist() == expected
        assert index.find(filter=expressions, tolerance=0.01)["sid"].tolist() == expected, terms
        sizes.add(len(expected))
    assert len(sizes) > 20


@pytest.mark.kernel
@pytest.mark.parametrize("lean", [False, True])
def test_find_gives_the_highest_peak_of_each_mass(tmp_path, small_blocks, lean):
    index, spectra = random_index(tmp_path, Random(5), lean=lean)
    expected = {}
    for sid, one in spectra.items():
        either = filter(None, (highest_near(one, mz, 0.1) for mz in (50.5, 104.107)))
        peaks = [
            highest_near(one, 91.057, 0.1),
            max(either, key=lambda peak: peak[0], default=None),
        ]
        if all(peaks):
            expected[sid] = [number for intensity, mz in peaks for number in (mz, intensity)]
    found = index.find(
        fragments=91.057, filter="fragment=50.5|104.107 loss!=1", tolerance=0.01, min_intensity=10
    )
    assert found.columns[6:] == ["peak_1_mz", "peak_1_intensity", "peak_2_mz", "peak_2_intensity"]
    assert found["sid"].tolist() == list(expected) and len(found) > 10
    for row in found:
        assert list(vars(row).values())[6:] == pytest.approx(expected[row.sid], rel=1e-5)
    assert {*found["peak_2_mz"].round(4)} == {50.5, 104.107}
    by_loss = {*index.find(losses=95.9267, tolerance=0.002)["peak_1_mz"]}
    assert {round(mz, 4) if lean else mz for mz in by_loss} == {184.0733}


@pytest.mark.parametrize("folder", ["format1", "format2"])
def test_indexes_of_earlier_formats_can_be_filtered(tmp_path, folder):
    frozen = Path(__file__).parents[1] / "release" / folder / "grown.mmi.gz"
    (tmp_path / "old.mmi").write_bytes(gzip.decompress(frozen.read_bytes()))
    index = mmindex.open(tmp_path / "old.mmi")
    spectra = dict(zip(index.find(filter="sid>=0")["sid"].tolist(), index, strict=True))
    for spectrum in Random(1).sample([one for one in spectra.values() if len(one)], 10):
        mz = float(spectrum.mz[spectrum.intensity.argmax()])
        found = index.find(filter=f"fragment={mz}", tolerance=0.01)
        peaks = {sid: highest_near(one, mz) for sid, one in spectra.items()}
        expected = {sid: peak[0] for sid, peak in peaks.items() if peak and peak[0]}
        assert dict(zip(found["sid"], found["peak_1_intensity"])) == pytest.approx(expected)
        if title := (spectrum.title or "").casefold():
            same = [sid for sid, one in spectra.items() if (one.title or "").casefold() == title]
            assert index.find(filter=f'title="{title}"')["sid"].tolist() == same


def test_find_groups_by_a_sample_table_and_filters_by_it(tmp_path):
    index, spectra = random_index(tmp_path, Random(2))
    table = write(tmp_path / "samples.tsv", "file\tKind\nrun0\tBlank\nrun1\tFood\nrun2\tFood\n")
    every = index.find(fragments=104.107, metadata=table)
    assert every.columns[6:] == ["Kind", "peak_1_mz", "peak_1_intensity"]
    grouped = index.find(fragments=104.107, metadata=table, per="kind")
    assert grouped["group"].tolist() == ["Blank", "Food"]
    for row in grouped:
        own = every["peak_1_intensity"][every["Kind"] == row.group]
        assert (row.hits, row.peak_1_intensity) == (len(own), own.max())
    assert pickle.loads(pickle.dumps(grouped)).summary() == [
        f"Found {len(every)} spectra in 2 groups"
    ]
    mmindex.write_report(grouped, page := io.BytesIO())
    assert b"in 2 groups with a fragment at 104.107" in page.getvalue()
    blanks = index.find(filter="kind=blank", metadata=table)["sid"].tolist()
    assert blanks == [sid for sid in spectra if sid < 50]
    assert len(index.find(filter="name=nothing", per="source")) == 0


@pytest.mark.parametrize("format", ["mgf", "msp", "jsonl"])
def test_export_writes_what_find_lists(tmp_path, small_blocks, format):
    index, _ = random_index(tmp_path, Random(3))
    sids, expected = index.find(filter="name!=piperine")["sid"].tolist(), io.BytesIO()
    for sid in sids:
        index.export(expected, format=format, sids=[sid])
    arguments = "export", index.path, "--format", format, "--filter", "name!=piperine"
    cli(*arguments, "-o", tmp_path / "out")
    assert (tmp_path / "out").read_bytes() == expected.getvalue()
    passed_over = index.find(filter="name=piperine")[0].sid
    index.export(
        some := io.BytesIO(), sids=[sids[1], passed_over, sids[0]], filter="name!=piperine"
    )
    index.export(same := io.BytesIO(), sids=[sids[1], sids[0]])
    assert some.getvalue() == same.getvalue()


def test_an_unknown_field_is_refused_even_where_no_spectrum_is_left_to_test(tmp_path):
    index, _ = random_index(tmp_path, Random(4))
    for command in ("find", "export"):
        asked = "--filter", "sid=999 colour!=red", "-o", tmp_path / "out"
        error = cli(command, index.path, *asked, status=2).stderr
        assert "no spectrum has the field 'colour'" in error and "Lab_Note" in error
        assert not (tmp_path / "out").exists()


def test_a_spectrum_without_a_name_goes_by_its_title(tmp_path):
    heads = "TITLE=a", "TITLE=a\nNAME=b", "TITLE=b"
    text = "".join(f"BEGIN IONS\n{head}\n50 1.2e9\nEND IONS\n" for head in heads)
    mmindex.build(write(tmp_path / "in.mgf", text), tmp_path / "db.mmi")
    found = mmindex.open(tmp_path / "db.mmi").find(filter="name=b fragment=50")
    assert [(row.sid, row.peak_1_intensity) for row in found] == [(1, 1.2e9), (2, 1.2e9)]


def test_a_value_that_is_not_utf8_finds_nothing(structures):
    assert len(structures.find(filter="smiles=\udcff")) == 0


def test_the_service_takes_a_filter(tmp_path):
    pytest.importorskip("fastapi")
    index, _ = random_index(tmp_path, Random(6))
    table = write(tmp_path / "samples.tsv", "file\tKind\nrun0\tBlank\nrun1\tFood\nrun2\tFood\n")
    with serving(index.path, "--metadata", table) as (_, port):

        def ask(**body):
            with closing(HTTPConnection("127.0.0.1", port)) as connection:
                headers = {"Content-Type": "application/json"}
                connection.request("POST", "/api/v1/indexes/db/find", json.dumps(body), headers)
                return json.load(connection.getresponse())

        expected = index.find(filter="name=piperine sid>=50")["sid"].tolist()
        for asked in ("name=piperine kind=food", ["name=piperine", "kind=food"]):
            assert [row["sid"] for row in ask(filter=asked)["spectra"]] == expected
        groups = ask(filter="fragment=50.5", per="Kind")["spectra"]
        assert [row["group"] for row in groups] == ["Blank", "Food"]
        for wrong in ("name", "colour=red"):
            refused = ask(filter=wrong)
            assert refused["field"] == "filter" and str(tmp_path) not in refused["error"]


def test_parts_of_an_index_add_up_as_on_a_cluster(tmp_path):
    """Only the last segment has the field, which a worker must not take for an error."""
    index, _ = random_index(tmp_path, Random(7))
    extra = write(tmp_path / "extra.mgf", "BEGIN IONS\nCOLOUR=red\n50.5 1\nEND IONS\n")
    mmindex.add(index.path, extra)
    whole = snapshot_of(mmindex.open(index.path))

    class Workers:
        def over_segments(self, work, asked):
            parts = (whole.index.part(at, at + 1) for at in range(len(whole.index.entries)))
            return [work(Snapshot(part), asked) for part in parts]

    for expression in ("colour=red", "colour!=red fragment=50.5 source!=run1 name~e id!=3"):
        options = FindJobOptions(filter=expression)
        here, there = (list(find(whole, workers, options)) for workers in (None, Workers()))
        assert here == there and here


@pytest.fixture
def structures(tmp_path):
    fields = [
        "SMILES=Oc1ccccc1",
        "SMILES=OC1CCCCC1",
        "SMILES=N/A",
        "INCHI=InChI=1S/CH4O/c1-2/h2H,1H3",
    ]
    text = "".join(f"BEGIN IONS\n{field}\n50 1\nEND IONS\n" for field in fields)
    mmindex.build(write(tmp_path / "in.mgf", text), tmp_path / "db.mmi")
    return mmindex.open(tmp_path / "db.mmi")


def test_letter_case_matters_in_a_substructure(structures, capfd):
    pytest.importorskip("rdkit")
    expected = {"=c1ccccc1O": [0], "=C1CCCCC1O": [1], "=[CH3]O|cO": [0, 3], "!=O": [2]}
    assert {s: structures.find(filter=f"smarts{s}")["sid"].tolist() for s in expected} == expected
    with pytest.raises(mmindex.UsageError, match="cannot read the SMARTS"):
        structures.find(filter="smarts=c1(")
    assert capfd.readouterr().err == ""


def test_a_substructure_says_that_it_needs_rdkit(structures, monkeypatch):
    monkeypatch.setitem(sys.modules, "rdkit.Chem", None)
    with pytest.raises(mmindex.Error, match="pip install rdkit"):
        structures.find(filter="smarts=O")
