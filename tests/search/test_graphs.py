"""Networks and consensus spectra against plain versions."""

import io
import itertools
import json
import pickle

import network_accuracy
import numpy as np
import pytest

import mmindex
from mmindex.errors import DataWarning, InputError
from mmindex.networks import joining, thinning

from support import SHARED, cli, shared, write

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


def plain_edges(scores, top, most, step=thinning.STEP):
    def lowest(node):
        own = sorted((score for pair, score in scores.items() if node in pair), reverse=True)
        return own[: top or None][-1]

    floors = {node: lowest(node) for node in {*itertools.chain(*scores)}}
    graph = networkx.Graph()
    for pair, score in scores.items():
        if all(score >= floors[node] for node in pair):
            graph.add_edge(*pair, weight=round(score * joining.MILLIONTHS))
    while large := [one for one in networkx.connected_components(graph) if len(one) > most]:
        edges = list(graph.edges(large[0], data="weight"))
        weakest = min(weight for *_, weight in edges)
        graph.remove_edges_from(edge for edge in edges if edge[2] < weakest + step)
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


def copies(count, precursor=400.2, charge=None, **known):
    mz = 60.05 + 17 * np.arange(8)
    return [mmindex.Spectrum(mz, np.arange(8) + 5, precursor, charge, **known)] * count


@pytest.mark.kernel
@pytest.mark.parametrize("seed", range(40))
def test_thinning_in_little_memory_gives_the_plain_edges(monkeypatch, seed):
    monkeypatch.setattr(thinning, "_SPARE_EDGES", 5)
    random = np.random.default_rng(seed)
    nodes, top, most = 40, int(random.choice([0, 1, 3])), int(random.integers(2, 15))
    kinds, levels = random.integers(6, size=nodes), random.integers(90, 100, (6, 6)) * 10_000
    pairs = [pair for pair in itertools.combinations(range(nodes), 2) if random.random() < 0.6]
    edges = np.array([(a, b, levels[kinds[a], kinds[b]], 6) for a, b in pairs], joining.EDGE)
    uncut = thinning.mutual(lambda: np.array_split(edges, 30), nodes, top, most)
    kept, _ = thinning.cut(uncut, nodes, most, thinning.STEP)
    scores = {(a, b): score / 1e6 for a, b, score, _ in edges.tolist()}
    assert [(a, b, s / 1e6) for a, b, s, _ in kept.tolist()] == plain_edges(scores, top, most)


def test_ties_stay_but_those_of_too_large_a_family_are_not_held(monkeypatch):
    found = mmindex.network(copies(20))
    assert (len(found), set(found.nodes["component"])) == (190, {1})
    monkeypatch.setattr(thinning, "_SPARE_EDGES", 100)
    edges = np.array(
        [(*pair, 9, 6) for pair in itertools.combinations(range(200), 2)], joining.EDGE
    )
    assert len(thinning.mutual(lambda: np.array_split(edges, 200), 200, 10, 20)) < 600
    found = mmindex.network(copies(101))
    assert not len(found)
    assert "left 101 spectra alone whose family" in found.notes[0]


@pytest.mark.parametrize(
    ("score", "mode"),
    [("cosine", "open"), ("modified-cosine", None), ("shared-peaks", None), ("cosine", "identity")],
)
def test_max_delta_limits_the_pairs_before_the_best_are_chosen(score, mode):
    far, near = copies(1, 400.5)[0], copies(1, 400.0)[0]
    spectra = [near, far, mmindex.Spectrum(near.mz[:7], near.intensity[:7], 400.125)]
    asked = {"score": score, "mode": mode, "top": 1, "precursor_tolerance": "1Da"}
    for limit, ends in (None, (0, 1)), (0.5, (0, 1)), (0.25, (0, 2)):
        assert [(e.node1, e.node2) for e in mmindex.network(spectra, max_delta=limit, **asked)] == [
            ends
        ]


@pytest.mark.parametrize(
    ("charges", "precursor", "meaning"),
    [
        ((None, None), 415.9949, "+O"),
        ((2, 2), 415.9949, "+O2"),
        ((-2, -2), 384.0051, "-O2"),
        ((None, 2), 415.9949, "+O2"),
        ((2, 1), 798.9927, "same mass"),
        ((-2, -1), 801.0073, "same mass"),
        (((2, 3), (2, 3)), 415.9949, None),
    ],
)
def test_a_meaning_takes_the_charge(charges, precursor, meaning):
    (edge,) = mmindex.network(copies(1, 400, charges[0]) + copies(1, precursor, charges[1]))
    assert (edge.meaning, edge.precursor_delta) == (meaning, pytest.approx(precursor - 400))


def test_the_page_takes_the_upper_spectrum_less_the_lower():
    mz = 60.05 + 17 * np.arange(8)
    spectra = [mmindex.Spectrum(mz + by * (mz > 150), np.ones(8), 400 + by) for by in (0, 15.9949)]
    data = mmindex.network(spectra).page().data
    edges, (pairs,) = data["edges"], data["edge_pairs"].values()
    below, above = (data["spectra"][edges[end][0]]["precursor"] for end in ("node1", "node2"))
    shifts = [upper - lower for upper, lower, _, is_shifted in pairs if is_shifted]
    assert [above - below, *edges["precursor_delta"], *shifts] == pytest.approx(
        [15.9949] * 4, abs=1e-3
    )
    assert edges["meaning"] == ["+O"]


def test_the_tolerances_reach_the_library_and_the_consensus(tmp_path):
    (known,) = copies(1, metadata={"NAME": "inventine"})
    mmindex.build([known], tmp_path / "index")
    rough = [mmindex.Spectrum(known.mz + 0.3, known.intensity, 400.4)]
    wide = {"tolerance": "0.5Da", "precursor_tolerance": "0.5Da"}
    for asked, name in (wide, "inventine"), ({"precursor_tolerance": "0.5Da"}, None):
        found = mmindex.network(rough, library=tmp_path / "index", **asked)
        assert [node.name or node.candidate for node in found.nodes] == [name]
        assert not any("no effect" in note for note in found.notes)
        assert len(mmindex.network([known, *rough], consensus=True, **asked).nodes) == (
            1 if name else 2
        )


@pytest.mark.kernel
@pytest.mark.parametrize("charges", [*itertools.permutations([None, 1, 2, (2, 3)])])
def test_an_unknown_charge_merges_but_is_no_bridge(charges):
    merged = mmindex.consensus([one for charge in charges for one in copies(2, 400.2, charge)])
    groups = dict(zip(charges, merged.members["group"][::2]))
    assert len(merged) == 2
    assert [[*merged][groups[charge]].charge for charge in (1, 2)] == [1, 2]


def test_an_unknown_polarity_merges_but_is_no_bridge():
    spectra = copies(2) + copies(1, polarity="positive") + copies(1, polarity="negative")
    merged = mmindex.consensus(spectra)
    assert [(one.polarity, one.field("members")) for one in merged] == [
        ("positive", "3"),
        ("negative", "1"),
    ]


def test_sums_or_means_of_the_groups():
    for how, leaf in ("sum", 20), ("mean", 10):
        nodes = mmindex.network(
            copies(1, metadata={"SCANS": 1}),
            features=io.StringIO("row ID,a Peak area,b Peak area,c Peak area\n1,20,,15\n"),
            metadata=io.StringIO("filename,organ\na,leaf\nb,leaf\nc,root\n"),
            aggregate=how,
        ).nodes
        assert (nodes["organ:leaf"][0], nodes["organ:root"][0]) == (leaf, 15)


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
    with pytest.warns(DataWarning, match="not joined to negative ones"):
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
    assert network_accuracy.jaccard_with_gnps(SHARED) >= 0.98
    tables = shared("data/compounds/tables")
    found = mmindex.network(
        tables / "Lipids.gnps.mgf.gz", features=tables / "Lipids.msmsonly.csv.gz"
    )
    assert found.nodes.columns[7:] == ["area:SRM1950_20min_88_01_6950"]
    assert found.nodes["area:SRM1950_20min_88_01_6950"][0] == 2787.44
    for name, least, most in (
        ("hela_timstof_comet", 0.7, 0.01),
        ("erwinia_tmt_comet", 0.55, 0.01),
    ):
        merged, misplaced = network_accuracy.merged_and_misplaced(SHARED, name)
        assert merged >= least
        assert misplaced <= most
