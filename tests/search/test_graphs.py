"""Networks and consensus spectra against plain versions."""

import io
import itertools
import json
import pickle

import graphs
import numpy as np
import pytest

import mmindex
from mmindex.errors import DataWarning, InputError
from mmindex.search.graph import joining

from support import cli, shared, write

networkx = pytest.importorskip("networkx")
pytestmark = pytest.mark.filterwarnings("ignore::mmindex.errors.DataWarning")


def relatives(count, seed=0, **known):
    random = np.random.default_rng(seed)
    grid, spectra = np.sort(random.uniform(50, 300, 14)), []
    for number in range(count):
        shift = random.choice([0, 14.0157, 15.9949])
        mz = (grid + shift * (grid > 150))[random.random(14) < 0.8]
        metadata = {"FEATURE_ID": number + 100, "TITLE": f'<b>&"\x01{number}'}
        spectra.append(
            mmindex.Spectrum(
                mz, random.random(len(mz)) ** 3, 400 + shift, metadata=metadata, **known
            )
        )
    return spectra


def plain_edges(scores, top, most):
    def best(node):
        return sorted(
            (pair for pair in scores if node in pair), key=lambda pair: (-scores[pair], pair)
        )[: top or None]

    kept = {node: best(node) for node in {*itertools.chain(*scores)}}
    graph = networkx.Graph(pair for pair in scores if all(pair in kept[node] for node in pair))
    while large := [one for one in networkx.connected_components(graph) if len(one) > most]:
        pairs = [tuple(sorted(pair)) for pair in graph.subgraph(large[0]).edges]
        graph.remove_edge(*max(pairs, key=lambda pair: (-scores[pair], pair)))
    return sorted((*sorted(pair), scores[tuple(sorted(pair))]) for pair in graph.edges)


@pytest.mark.kernel
@pytest.mark.parametrize(
    ("score", "mode"),
    [
        ("modified-cosine", None),
        ("entropy", "neutral-loss"),
        ("cosine", "identity"),
        ("shared-peaks", None),
    ],
)
@pytest.mark.parametrize(("top", "most", "threads"), [(0, 1000, 1), (4, 9, 3)])
def test_the_edges_are_those_of_scoring_every_pair(
    tmp_path, monkeypatch, score, mode, top, most, threads
):
    for name, value in (("BLOCK_SPECTRA", 25), ("_TASK_SPECTRA", 7), ("_FIRST_ROOM", 2)):
        monkeypatch.setattr(joining, name, value)
    spectra = relatives(70, top)
    mmindex.build(
        spectra, tmp_path / "index", clean=False, intensity_power=0.5 if "cosine" in score else None
    )
    every = mmindex.open(tmp_path / "index").search_many(spectra, score, mode, 0, min_matches=0)
    scores = {
        (a, h.sid): h.score
        for a, hits in enumerate(every)
        for h in hits
        if a < h.sid and h.score >= 0.7 and h.matched_peaks >= 6
    }
    found = mmindex.network(
        tmp_path / "index",
        score=score,
        mode=mode,
        clean=False,
        top=top,
        max_component=most,
        threads=threads,
    )
    assert (
        [(edge.node1, edge.node2, edge.score) for edge in found]
        == plain_edges(scores, top, most)
        != []
    )


@pytest.mark.kernel
def test_the_sweep_over_precursors_finds_the_pairs_of_identity_search(tmp_path, monkeypatch):
    monkeypatch.setattr(joining, "BLOCK_SPECTRA", 25)
    steps = np.random.default_rng(5).integers(33, size=90)
    spectra = [
        mmindex.Spectrum(one.mz, one.intensity, 400 + step / 250 if step < 30 else None)
        for one, step in zip(relatives(90), steps)
    ]
    asked = {"score": "entropy", "mode": "identity", "top": 0, "min_score": 0.2, "min_matches": 2}
    asked["precursor_tolerance"] = "30ppm"
    mmindex.build(spectra, tmp_path / "index")
    every = mmindex.open(tmp_path / "index").search_many(spectra, **asked)
    pairs = [(a, h.sid, h.score) for a, hits in enumerate(every) for h in hits if a < h.sid]
    found = mmindex.network(spectra, max_component=0, **asked)
    assert [(edge.node1, edge.node2, edge.score) for edge in found] == sorted(pairs) != []


def test_graphml_with_areas_and_names(tmp_path):
    spectra = [*relatives(12), mmindex.Spectrum([50], [1])]
    mmindex.build(spectra, tmp_path / "index")
    features = write(
        tmp_path / "f.csv",
        f"row ID,row m/z,a.mzML Peak area,b.mzML Peak area,\n100,{spectra[0].precursor_mz},1,2.5,\n999,1,1,1,\n",
    )
    samples = write(tmp_path / "s.tsv", "filename\tkind\na.raw\tleaf\nb.raw\tleaf\n")
    flags = (
        "--features",
        features,
        "--metadata",
        samples,
        "--library",
        tmp_path / "index",
        "--nodes",
        tmp_path / "n.csv",
    )
    done = cli(
        "network",
        tmp_path / "index",
        *flags,
        "-o",
        tmp_path / "n.graphml",
        "--report",
        tmp_path / "n.html",
    )
    assert all(
        note in done.stderr
        for note in ("1 spectrum alone for lack", "no node has the id of 1 row", "no row for 12")
    )
    graph = networkx.read_graphml(tmp_path / "n.graphml")
    first = graph.nodes["0"]
    assert (
        len(graph),
        graph.nodes["12"]["component"],
        first["id"],
        first["kind:leaf"],
        first["area:b.mzML"],
    ) == (13, -1, "100", 3.5, 2.5)
    assert first["title"] == first["name"] == '<b>&"\ufffd0'
    assert {"+O", "+CH2", "-O", "-CH2"} & {
        edge.get("meaning") for *_, edge in graph.edges(data=True)
    }
    with pytest.raises(InputError, match="match no node"):
        mmindex.network(spectra, features=io.StringIO("id,a\n5,1\n"))
    msdial = "\tClass\tx\tx\n\tBatch ID\t1\tAverage\nAlignment ID\tMS/MS spectrum\trun\tx\n101\t1:1\t7\t7\n"
    nodes = pickle.loads(pickle.dumps(mmindex.network(spectra, features=io.StringIO(msdial)))).nodes
    assert (nodes.columns[7:], nodes["area:run"][1]) == (["area:run"], 7)


def test_a_feature_table_must_have_the_masses_of_its_ids():
    spectra = relatives(3)

    def table(*errors):
        rows = (
            f"{100 + n},{s.precursor_mz + e},1\n" for n, (s, e) in enumerate(zip(spectra, errors))
        )
        return io.StringIO("row ID,row m/z,a Peak area\n" + "".join(rows))

    assert not mmindex.network(spectra, features=table(0, 0.01, 0.3)).notes
    assert "1 of 3 rows differ" in mmindex.network(spectra, features=table(0, 0, 5)).notes[0]
    with pytest.raises(InputError, match="line 3: the id '101' has m/z .* not of these spectra"):
        mmindex.network(spectra, features=table(0, 9, 5))


def test_polarities_are_not_joined():
    with pytest.warns(DataWarning, match="1 spectra are positive|positive and 1 negative"):
        assert not len(
            mmindex.network(
                [*relatives(1, polarity="positive"), *relatives(1, polarity="negative")]
            )
        )


@pytest.mark.kernel
def test_groups_do_not_chain_nor_form_on_reporters():
    steps = [
        mmindex.Spectrum(np.arange(at, at + 10) * 7.1 + 240, np.ones(10), 600, 2)
        for at in range(0, 40, 2)
    ]
    # A step loses a fifth of the score, so a group reaches 2 or 3 steps each way from its centre.
    for min_score, most in (0.5, 5), (0.35, 7):
        groups = mmindex.consensus(steps, min_score=min_score).members["group"]
        assert 1 < np.bincount(groups).max() <= most
    reporters = [126.1277, 127.1248, 128.1344, 129.1315, 130.1411, 131.1382]
    labelled = [
        mmindex.Spectrum([*reporters, *(one.mz[:4])], [99] * 6 + [1] * 4, 600, 2)
        for one in steps[::5]
    ]
    assert len(mmindex.consensus(labelled)) == 4
    less_reporters = [1198.9927 - mz - 27.9949 + 1.0073 for mz in reporters]
    labelled = [
        mmindex.Spectrum([*one.mz, *less_reporters], [*one.intensity, *[99] * 6], 600, 2)
        for one in labelled
    ]
    assert len(mmindex.consensus(labelled)) == 4


def test_a_consensus_spectrum(tmp_path):
    def one(source, noise, charge=1, error=0.0):
        return mmindex.Spectrum(
            np.array([50, 60, 70, 80, noise]) + error,
            [9, 9, 9, 9, 1],
            200 + error,
            charge,
            source=source,
        )

    spectra = [
        *(one("a", 100 + at, error=0.001) for at in range(3)),
        one("b", 90, 2),
        *(one("b", 110 + at, error=-0.001) for at in range(3)),
    ]
    merged = mmindex.consensus(spectra)
    first, second = merged
    assert merged.members["group"].tolist() == [0, 0, 0, 1, 0, 0, 0]
    assert (first.precursor_mz, json.loads(first.field("counts")), len(second)) == (
        200,
        {"a": 3, "b": 3},
        5,
    )
    assert [*first.mz, *first.intensity] == pytest.approx([50, 60, 70, 80, 9, 9, 9, 9])
    assert mmindex.network(spectra, consensus=True).nodes["count:b"].tolist() == [3, 1]
    mmindex.build(spectra, tmp_path / "index")
    assert (
        cli("consensus", tmp_path / "index", "--members", tmp_path / "m.tsv").stdout.count(
            "BEGIN IONS"
        )
        == 2
    )
    assert (tmp_path / "m.tsv").read_text().startswith("source\tquery\ttitle\tgroup\na\t0\t\t0\n")


def test_on_real_data():
    shared("data")
    assert graphs.jaccard_with_gnps() >= 0.98
    for name, least, most in (
        ("hela_timstof_comet", 0.7, 0.01),
        ("erwinia_tmt_comet", 0.55, 0.01),
    ):
        merged, misplaced = graphs.merged_and_misplaced(name)
        assert merged >= least
        assert misplaced <= most
