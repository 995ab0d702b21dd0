"""Networks and consensus spectra of ions with many repeats, and of many files."""

import io
import itertools
import pickle
import tracemalloc

import numpy as np
import pytest

import mmindex
from mmindex.errors import Error, UsageError
from mmindex.networks import consensus, counts, forecast, graphml, grouping, joining, thinning
from mmindex.system import memory

from support import cli, write

pytestmark = pytest.mark.filterwarnings("ignore::mmindex.errors.DataWarning")


def peaks_of(ion):
    return np.sort(np.random.default_rng(ion).uniform(60, 420, 20))


def noisy(ions, seed=0, noise=6, peaks_of=peaks_of):
    """A copy of each ion in the list, all at one precursor."""
    random, spectra = np.random.default_rng(seed), []
    models = {ion: peaks_of(ion) for ion in {*ions}}
    for ion in ions:
        seen = random.normal(models[ion], 0.002)[random.random(20) < 0.85]
        mz = np.append(seen, random.uniform(60, 420, noise))
        heights = random.lognormal(0, 0.3, len(mz)) * np.repeat([9, 1], [len(seen), noise])
        spectra.append(mmindex.Spectrum(mz, heights, random.normal(445.12, 0.001)))
    return spectra


def groups(spectra, **options):
    return mmindex.consensus(spectra, **options).members["group"].tolist()


def by_first(labels):
    numbers = {}
    return [numbers.setdefault(label, len(numbers)) for label in labels]


def equal(count, precursor=400.2, charge=None, **known):
    return [
        mmindex.Spectrum(peaks_of(0)[::2], np.arange(10) + 5, precursor, charge, **known)
    ] * count


@pytest.fixture
def few_links(monkeypatch):
    monkeypatch.setattr(grouping, "MOST_LINKS", 8)
    monkeypatch.setattr(grouping, "_DELEGATES", 4)
    monkeypatch.setattr(grouping, "_TASK_SPECTRA", 17)
    monkeypatch.setattr(joining, "BLOCK_SPECTRA", 64)
    monkeypatch.setattr(joining, "_FIRST_ROOM", 2)


@pytest.mark.kernel
@pytest.mark.parametrize("seed", range(4))
def test_crowded_ions_get_the_groups_of_all_pairs(monkeypatch, few_links, seed):
    ions = np.repeat(np.arange(9), [400, 150, 40, 9, 3, 2, 1, 1, 1])
    ions = (np.random.default_rng(seed).permutation(ions) if seed else ions).tolist()
    spectra = [*noisy(ions, seed), *equal(20, 445.2), *equal(20, None)]
    found = groups(spectra, threads=1)
    assert found == by_first([*ions, *[-1] * 20, *range(100, 120)]) == groups(spectra, threads=3)
    monkeypatch.setattr(grouping, "MOST_LINKS", len(spectra))
    assert groups(spectra) == found


@pytest.mark.kernel
def test_ions_that_are_a_little_alike_stay_apart(few_links):
    """Each has links to the later ones, so they take a round each."""
    ions = np.repeat(np.arange(1, 7), 60).tolist()
    spectra = noisy(ions, peaks_of=lambda ion: np.append(peaks_of(0)[:6], peaks_of(ion)[6:]))
    assert groups(spectra, min_score=0.45) == by_first(ions)


def test_a_stray_spectrum_does_not_draw_the_repeats_from_their_group(few_links):
    """The early spectra have half of the ion's peaks, and are a little more like the stray."""
    mz = peaks_of(0)
    whole, half = (mmindex.Spectrum(own, np.ones(len(own)), 445.12) for own in (mz, mz[:10]))
    stray = mmindex.Spectrum(np.append(mz[:10], peaks_of(1)[:5]), np.ones(15), 445.12)
    assert groups([half] * 20 + [whole] * 40 + [stray], min_score=0.65) == [0] * 60 + [1]


def test_the_pairs_that_are_held_grow_with_the_spectra(monkeypatch):
    held, as_edges = [], joining.as_edges
    monkeypatch.setattr(
        joining, "as_edges", lambda *given: held.append(len(given[1])) or as_edges(*given)
    )
    advances = []
    assert {*groups(equal(3000), progress=advances.append)} == {0}
    assert sum(held) < 40 * 3000
    assert sum(advances) == 3000


@pytest.mark.kernel
@pytest.mark.parametrize("key", ["charge", "polarity"])
def test_a_crowd_of_unknown_kind_is_no_bridge(few_links, key):
    values = (1, 2, None) if key == "charge" else ("positive", "negative", None)
    for order in itertools.permutations(values):
        merged = mmindex.consensus([one for own in order for one in equal(30, **{key: own})])
        own = dict(zip(order, merged.members["group"].reshape(3, 30).tolist()))
        kinds = [getattr(one, key) for one in merged]
        assert len(merged) == 2
        assert [{kinds[group] for group in own[one]} for one in values[:2]] == [
            {one} for one in values[:2]
        ]


@pytest.mark.parametrize("most", [10_000, 700])
def test_the_noise_of_a_large_group_does_not_split_its_peaks(monkeypatch, most):
    monkeypatch.setattr(consensus, "_MOST_MERGED", most)
    (one,) = mmindex.consensus(noisy([1] * 2000, noise=60))
    assert one.field("members") == "2000"
    assert one.mz == pytest.approx(peaks_of(1), abs=0.001)
    assert one.intensity == pytest.approx(np.full(20, 8), rel=0.15)


def test_a_network_of_too_many_repeats_is_refused(monkeypatch, tmp_path):
    monkeypatch.setattr(forecast, "_MOST_REPEAT_PAIRS", 10_000)
    monkeypatch.setattr(forecast, "_STEP", 7)
    spectra = noisy([0] * 200)
    with pytest.raises(UsageError, match="10,000 similar pairs; add --consensus"):
        mmindex.network(spectra, clean=False)
    assert len(mmindex.network(spectra, clean=False, force=True).nodes) == 200
    assert len(mmindex.network(spectra, consensus=True).nodes) == 1
    assert len(mmindex.network(spectra[:120], clean=False).nodes) == 120
    analogs = [one for step in range(200) for one in equal(1, 500 + step)]
    assert len(mmindex.network(analogs).nodes) == 200


def test_edges_that_cannot_fit_are_refused(monkeypatch):
    monkeypatch.setattr(memory, "available_memory", lambda: 1 << 24)
    with pytest.raises(Error, match="edges would take .* --consensus"):
        mmindex.network(equal(1000, 500), max_component=0)
    assert not len(mmindex.network(equal(1000, 500)))


@pytest.mark.parametrize("mode", [None, "identity"])
def test_tasks_shrink_to_their_edges(monkeypatch, mode):
    spectra, sizes, edges_of = noisy([0, 1] * 150), [], joining.edges_of
    asked = {"score": "cosine", "mode": mode, "clean": False, "max_component": 0}
    whole = list(mmindex.network(spectra, **asked))
    monkeypatch.setattr(forecast, "_TASK_EDGES", 500)

    def counted(*given):
        sizes.append(len(edges := edges_of(*given)))
        return edges

    monkeypatch.setattr(joining, "edges_of", counted)
    assert list(mmindex.network(spectra, **asked)) == whole != []
    assert max(sizes) < 2000 < sum(sizes) / 4


@pytest.mark.kernel
@pytest.mark.parametrize("seed", range(20))
def test_perfect_ties_are_scored_once(monkeypatch, seed):
    random, nodes, calls = np.random.default_rng(seed), 120, []
    kinds, levels = random.choice(5, nodes, p=[0.8, 0.1, 0.06, 0.02, 0.02]), [10**6, 990_000, 10**5]
    edges = np.array(
        [
            (a, b, levels[min(abs(kinds[a] - kinds[b]), 2)], 6)
            for a, b in itertools.combinations(range(nodes), 2)
        ],
        joining.EDGE,
    )

    def network():
        uncut = thinning.mutual(lambda: calls.append(1) or np.array_split(edges, 99), nodes, 3, 15)
        kept, components = thinning.cut(uncut, nodes, 15, thinning.STEP)
        return kept.tolist(), components.tolist(), thinning.lone_twins(uncut, components)

    plain = network()
    monkeypatch.setattr(thinning, "_SPARE_EDGES", 1000)
    assert network() == plain
    assert len(calls) == 2


def in_files(files, each=3):
    """File n has ions n to n + each - 1, and the first of them twice."""
    return [
        one
        for file in range(files)
        for step in (0, *range(each))
        for one in equal(1, 500 + file + step, source=f"f{file}.mgf")
    ]


def test_counts_read_as_whole_columns(monkeypatch):
    monkeypatch.setattr(counts, "_CHUNK_CELLS", 50)
    spectra, wanted = in_files(6), np.zeros((6, 8))
    for file in range(6):
        wanted[file, file : file + 3] = 2, 1, 1
    counted = mmindex.consensus(spectra).counts()
    assert type(counted) is dict
    assert np.array_equal([counted[f"f{file}.mgf"] for file in range(6)], wanted)
    table = io.StringIO("filename,kind\n" + "".join(f"f{n},{'ab'[n // 3]}\n" for n in range(6)))
    found = mmindex.network(spectra, consensus=True, metadata=table, aggregate="mean")
    nodes = pickle.loads(pickle.dumps(found)).nodes
    names = ["kind:a", "kind:b", *(f"count:f{file}.mgf" for file in range(6))]
    wanted = np.vstack([wanted[:3].mean(0), wanted[3:].mean(0), wanted])
    assert nodes.columns[7:] == names
    assert np.array_equal([nodes[name] for name in names], wanted)
    assert np.array_equal([nodes.to_dict()[name] for name in names], wanted)
    for rows in nodes, nodes[:]:
        assert np.array_equal([[getattr(row, name) for row in rows] for name in names], wanted)
    nodes.write(out := io.BytesIO())
    rows = [line.split("\t") for line in out.getvalue().decode().splitlines()[1:]]
    assert np.array_equal(np.array([row[7:] for row in rows], float).T, wanted)
    assert [row[0] for row in rows] == [*"01234567"]


def test_graphml_of_many_files_has_defaults_for_its_zeros(monkeypatch, tmp_path):
    networkx = pytest.importorskip("networkx")
    monkeypatch.setattr("mmindex.tables.table.CHUNK_ROWS", 3)
    found, graphs = mmindex.network(in_files(6), consensus=True), []
    for most in 6, 5:
        monkeypatch.setattr(graphml, "_MOST_FULL_COUNTS", most)
        found.write(tmp_path / "n.graphml")
        graphs.append(networkx.read_graphml(tmp_path / "n.graphml"))
    full, sparse = graphs
    assert (full.nodes["0"]["count:f5.mgf"], "count:f5.mgf" in sparse.nodes["0"]) == (0, False)
    defaults = sparse.graph["node_default"]
    assert {node: defaults | own for node, own in sparse.nodes.items()} == dict(full.nodes)


def test_many_files_take_memory_for_their_spectra_only(monkeypatch, tmp_path):
    monkeypatch.setattr(counts, "_CHUNK_CELLS", 1 << 17)
    found = mmindex.network(in_files(1000, 1), consensus=True, max_delta=0.5)
    tracemalloc.start()
    found.write(tmp_path / "n.graphml")
    found.nodes.write(tmp_path / "n.tsv")
    highest = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert highest < 8 * 1000 * 1000
    assert max((tmp_path / "n.graphml").stat().st_size, len(pickle.dumps(found))) < 500_000


def test_the_command_merges_a_background_ion(tmp_path):
    record = "BEGIN IONS\nPEPMASS=445.12\n" + "".join(f"{mz} 9\n" for mz in peaks_of(0))
    path = write(tmp_path / "run.mgf", f"{record}END IONS\n" * 500)
    assert "Merged 500 spectra into 1" in cli("consensus", path).stderr
