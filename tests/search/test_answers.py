"""annotate, search --per and find."""

import io
import pickle

import numpy as np
import pytest

import mmindex
from mmindex import synthetic
from mmindex.api.report import page_of
from mmindex.errors import DataWarning
from mmindex.report import page

from support import cli, refusal, shared, write

pytestmark = pytest.mark.filterwarnings("ignore::mmindex.errors.DataWarning")
MZ = np.array([51.1, 77.2, 91.3, 105.4, 120.5, 150.6])


def spectrum(
    heights=(1, 2, 3, 4, 5, 6), precursor=200.1, mz=MZ, polarity="positive", source=None, **fields
):
    return mmindex.Spectrum(
        mz, heights, precursor, polarity=polarity, metadata=fields, source=source
    )


@pytest.fixture
def index(tmp_path):
    mmindex.build(
        [
            spectrum(
                name="A",
                inchikey="A" * 14 + "-X-N",
                smiles="CCO",
                scan=7,
                source="x/MSV000000001/one.mzML.gz",
            ),
            spectrum(
                (1, 2, 3, 4, 5, 9),
                name="A too",
                inchikey="A" * 14 + "-Y-N",
                source="x/MSV000000001/one.mzML.gz",
            ),
            spectrum((9, 1, 1, 0, 0, 0), name="B", smiles="N/A", source="two.mgf"),
            spectrum(polarity="negative", name="C", source="three.mgf"),
        ],
        tmp_path / "index",
    )
    return mmindex.open(tmp_path / "index")


def test_a_row_for_each_compound_and_for_each_query(index):
    analogue = spectrum(precursor=216.0949, mz=MZ + 15.9949 * (MZ > 100), FEATURE_ID="f9")
    queries = [spectrum(), analogue, spectrum(precursor=None), spectrum([], mz=[])]
    rows = list(index.annotate(queries, top=5))
    assert [(r.query, r.rank, r.name, r.sid) for r in rows[:3]] == [
        (0, 1, "A", 0),
        (0, 2, "B", 2),
        (1, None, None, None),
    ]
    assert 1 > rows[0].confidence > 0.5 > rows[1].confidence
    assert (rows[0].lead, rows[1].smiles, rows[2].query_id) == (
        pytest.approx(1 - rows[1].score),
        None,
        "f9",
    )
    assert len({row.reason for row in rows[2:]}) == 3
    row = index.annotate(queries, analogs=True)[1]
    assert (row.kind, row.name, row.meaning, row.confidence, row.precursor_delta) == (
        "analogue",
        "A",
        "+O",
        None,
        15.9949,
    )
    assert "--min-confidence" in index.annotate(queries, min_confidence=1)[0].reason
    found = pickle.loads(
        pickle.dumps(index.annotate(queries, fields="scan", query_fields="feature_id"))
    )
    assert (found["scan"][0], found["query_feature_id"][1]) == ("7", "f9")
    mmindex.write_report(found, io.BytesIO())


@pytest.mark.kernel
def test_filters_by_polarity_and_by_difference(index):
    for score in ("entropy", "shared-peaks"):
        assert {hit.sid for hit in index.search(spectrum(), score, polarity="same")} == {0, 1, 2}
        assert len(index.search(spectrum(polarity=None), score, polarity="same")) == 4
        assert [
            len(index.search(spectrum(precursor=210), score, precursor_delta=one))
            for one in ("9:10", ":0")
        ] == [4, 0]


def test_groups_and_samples(index, tmp_path):
    rows = index.search_table(
        spectrum(), per="source", top=2, query_fields="id,precursor_mz"
    ).to_dict()
    assert [rows[key].tolist() for key in ("sid", "hits", "rank", "query_precursor_mz")] == [
        [0, 3],
        [2, 1],
        [1, 2],
        [200.1] * 2,
    ]
    assert rows["usi"].tolist() == ["mzspec:MSV000000001:one:scan:7", None]
    table = write(
        tmp_path / "samples.csv", "organ;File\nleaf;C:\\data\\ONE.raw\nleaf;two\nroot;four.mzML\n"
    )
    with pytest.warns(DataWarning) as notes:
        rows = index.search_table(spectrum(), per="Organ", metadata=table)
    assert [str(note.message).rpartition(": ")[2] for note in notes] == ["'three'", "'four.mzML'"]
    assert [rows[key].tolist() for key in ("group", "hits")] == [["leaf", None], [3, 1]]
    assert index.search_table(spectrum(), metadata=table)["organ"].tolist() == [
        "leaf",
        None,
        "leaf",
        "leaf",
    ]
    assert index.search_table(spectrum(), per="name")["group"].tolist() == ["A", "C", "A too", "B"]
    query = write(tmp_path / "q.txt", "51.1 1\n")
    assert "no field 'colour'" in refusal("search", index.path, query, "--per", "colour", status=2)
    assert "no column names" in refusal(
        "search", index.path, query, "--metadata", write(table, "a,b\nc,d\n")
    )


def test_what_only_tomato_has_is_found_where_tomato_is(tmp_path):
    folder = shared("data/metabolomics/qemistree_qe")
    mmindex.build(sorted(folder.glob("*.mgf.gz")), tmp_path / "runs")
    index, samples = mmindex.open(tmp_path / "runs"), folder / "sample_metadata.tsv.gz"
    asked = {"mode": "identity", "min_score": 0.8, "min_matches": 6, "top": 0, "metadata": samples}
    rows = index.search_table(folder / "QEC18_To.mgf.gz", per="source", **asked).to_pandas()
    shares = rows.filter(like="Proportion_").astype(float)
    is_pure, has_tomato = (shares > 0).sum(axis=1) < 2, shares["Proportion_Tomato"] > 0
    in_mixtures = ~is_pure & ~rows["query"].isin(rows["query"][is_pure & ~has_tomato])
    assert in_mixtures.sum() > 300
    assert has_tomato[in_mixtures].mean() > 0.9


@pytest.mark.kernel
@pytest.mark.parametrize("built", [{}, {"lean": True}, {"buckets": 100, "bucket_width": 7}])
def test_find_equals_a_scan(tmp_path, monkeypatch, built):
    monkeypatch.setattr("mmindex.index.layout.BLOCK_SPECTRA", 128)
    random = np.random.default_rng(0)
    mmindex.build(synthetic.compounds(300, random), tmp_path / "index", **built)
    index, total = mmindex.open(tmp_path / "index"), 0
    spectra = list(index)
    for _ in range(40):
        one = spectra[random.integers(300)]
        reach = random.choice([0.005, 0.3, 4])
        percent = random.choice([0, 20])
        fragments = random.choice(one.mz, random.integers(3)).astype(float)
        losses = one.precursor_mz - random.choice(
            one.mz, random.integers(not len(fragments), 2)
        ).astype(float)
        expected = [
            sid
            for sid, s in enumerate(spectra)
            if all(
                (
                    abs(s.mz[s.intensity >= s.intensity.max() * percent / 100].astype(float) - mz)
                    <= reach
                ).any()
                for mz in (*fragments, *(s.precursor_mz - losses))
            )
        ]
        assert (
            index.find(
                fragments=fragments, losses=losses, tolerance=float(reach), min_intensity=percent
            )["sid"].tolist()
            == expected
        )
        total += len(expected)
    assert total > 100


def test_the_commands(index, tmp_path):
    lines = cli(
        "find",
        index.path,
        "--fragment",
        105.4,
        "--loss",
        149,
        "--min-intensity",
        12,
        "--report",
        tmp_path / "a.html",
    ).stdout.splitlines()
    assert [line.split("\t")[1] for line in lines] == ["name", "A", "C"]
    assert "say what to find" in refusal("find", index.path, status=2)
    index.export(tmp_path / "q.mgf", sids=[2])
    assert (
        cli("annotate", index.path, tmp_path / "q.mgf").stdout.splitlines()[1].split("\t")[7] == "B"
    )


def test_a_report_keeps_every_query_before_lower_ranks(index, monkeypatch):
    monkeypatch.setattr(page, "MOST_ROWS", 3)
    data = page_of(
        index.search_table([spectrum(), spectrum((1, 0, 0, 0, 0, 0))], fields="scan")
    ).data
    assert [(row["query"], row["rank"]) for row in data["rows"]] == [(0, 1), (0, 2), (1, 1)]
    assert {"scan", "source"} <= dict(data["columns"]).keys()


def test_on_massbank(massbank):
    index, path = mmindex.open(massbank), shared("data/library/casmi2016.msp.gz")
    assert len(index.find(fragments=[184.0733, 104.1070], tolerance=0.005)) == 78
    rows = index.annotate(path, query_fields="inchikey")
    assert sum((row.inchikey or "")[:14] == row.query_inchikey[:14] for row in rows) >= 459


def test_annotate_filters_and_counts_only_what_is_likely(index):
    weak = spectrum([50, 900, 700], mz=[51.1, 170.0, 180.0])
    found = index.annotate([spectrum(), weak])
    assert found.summary()[0].startswith("Named 1 of 2 spectra: 1 at level")
    assert "doubtful matches: 1" in found.summary()[0]
    assert index.annotate(spectrum(), top=0)["name"].tolist() == ["A", "B"]
    for limit in ({"min_score": 0.9}, {"min_matches": 4}):
        assert index.annotate([spectrum(), weak], top=0, **limit)["name"].tolist() == ["A", None]


def test_annotate_of_unknown_polarity(index, tmp_path):
    query = spectrum(polarity=None)
    for polarity, name in (("positive", "A"), ("negative", "C")):
        assert index.annotate([query, spectrum()], polarity=polarity)["name"].tolist() == [
            name,
            "A",
        ]
    assert query.polarity is None
    library = [spectrum(name="A"), spectrum(precursor=300, polarity="negative", name="C")]
    mmindex.build(library, tmp_path / "mixed")
    found = mmindex.open(tmp_path / "mixed").annotate(
        [query, spectrum(precursor=300, polarity=None)]
    )
    assert "matched 1 positive and 1 negative spectra; see --polarity" in found.notes[0]


def test_groups_beyond_the_default_top_get_a_note(tmp_path):
    mmindex.build([spectrum(source=f"{n}.mgf") for n in range(11)], tmp_path / "index")
    index = mmindex.open(tmp_path / "index")
    assert "best 10 groups of 1 spectrum" in index.search_table(spectrum(), per="source").notes[0]
    assert not index.search_table(spectrum(), per="source", top=3).notes
