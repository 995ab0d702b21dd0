"""Results in a notebook."""

import io
import json
import os
import pickle
import subprocess
import sys
import tracemalloc
from xml.etree import ElementTree

import numpy as np
import pytest

import mmindex
from mmindex import synthetic
from mmindex.tables import table

from support import generated_mgf, generated_run, windows_lacks

pytestmark = pytest.mark.filterwarnings("ignore:left out")


def text_of(result, format="jsonl"):
    out = io.BytesIO()
    result.write(out, format)
    return out.getvalue()


@pytest.fixture
def library(tmp_path, small_blocks):
    odd = mmindex.Spectrum(
        [36, 50], [1, 1], None, [2, 3], title="<b>é", metadata={"Charge": "x"}, retention_time=5
    )
    inputs = [generated_mgf(tmp_path / f"{n}.mgf", 120, n) for n in (1, 2)]
    mmindex.build([inputs[0], odd, inputs[1]], tmp_path / "index")
    return tmp_path / "index", [odd, *list(mmindex.read(inputs[1]))[:40]]


@pytest.mark.parametrize("options", [{}, {"top": 0}, {"score": "shared-peaks", "top": 300}])
def test_columns_equal_the_hits_one_by_one(library, monkeypatch, options):
    monkeypatch.setattr(table, "CHUNK_ROWS", 37)
    with mmindex.open(library[0]) as index:
        found = index.search_table(
            library[1], fields=["charge", "title", "retention_time"], **options
        )
        hits = [hit for query in library[1] for hit in index.search(query, **options)]
    assert list(found) == hits == found[:] != []
    assert [json.loads(line) for line in text_of(found).splitlines()] == [
        {"query": h.query.position or 0, "title": h.query.title, "rank": h.rank, "sid": h.sid, "score": float(f"{h.score:.6g}"),
         "matched_peaks": h.matched_peaks, "precursor_mz": h.precursor_mz, "precursor_delta": h.precursor_delta, "name": h.name,
         "source": h.source, "position": h.position, "query_source": h.query.source, "charge": [*h.spectrum.charges] or None,
         "library_title": h.spectrum.title, "retention_time": h.spectrum.retention_time}
        for h in hits
    ]  # fmt: skip
    assert found["name"].tolist() == [hit.name for hit in hits]
    assert (found[-1].pairs, found[-1].rank) == (hits[-1].pairs, hits[-1].rank)


@pytest.mark.skipif(not os.path.isdir("/proc/self/fd"), reason="needs /proc")
@windows_lacks("/proc to list descriptors and maps")
def test_a_kept_hit_holds_no_descriptor_and_a_copy_needs_no_file(library):
    before = len(os.listdir("/proc/self/fd"))
    with mmindex.open(library[0]) as index:
        hit, found = index.search(library[1][5])[0], index.search_table(library[1], fields=["name"])
    assert len(os.listdir("/proc/self/fd")) <= before
    library[0].unlink()
    assert (hit.name, len(hit.pairs), len(hit.spectrum)) == (
        "compound 4",
        hit.matched_peaks,
        len(library[1][5]),
    )
    copy, copies = pickle.loads(pickle.dumps([hit, found]))
    expected = hit.name, hit.pairs, hit.spectrum.mz.tolist(), text_of(found), found[3].name
    del hit, found, index
    with open("/proc/self/maps") as maps:
        assert str(library[0]) not in maps.read()
    assert (
        copy.name,
        copy.pairs,
        copy.spectrum.mz.tolist(),
        text_of(copies),
        copies[3].name,
    ) == expected


@pytest.fixture
def results(tmp_path, library):
    fasta, run = generated_run(tmp_path, 5)
    pieces = mmindex.submass(fasta, 600.3, enzyme="trypsin", semi=True)
    return [
        mmindex.open(library[0]).search_table(library[1]), mmindex.identify(fasta, run, keep_spectra=True),
        mmindex.denovo(run, keep_spectra=True), mmindex.compose(400.2), pieces, pieces.ranked_table(),
    ]  # fmt: skip


def test_every_result_has_columns_a_frame_a_repr_and_a_pickle(results):
    pytest.importorskip("pandas")
    for result in results:
        rows, frame = [*map(json.loads, text_of(result).splitlines())], result.to_pandas()
        assert list(frame.columns) == result.columns == list(rows[0])
        assert len(frame) == len(result) == len(result[result.columns[0]]) == len(rows)
        for name in {"score", "xcorr", "mass", "peptide", "sid"} & {*result.columns}:
            assert frame[name].tolist() == [row[name] for row in rows]
        assert f"{len(result):,} " in repr(result)
        assert (
            ElementTree.fromstring(f"<p>{result._repr_html_()}</p>").find(".//th").text
            == result.columns[0]
        )
        assert text_of(pickle.loads(pickle.dumps(result))) == text_of(result)
    copy = pickle.loads(pickle.dumps(results[1]))
    assert [one.title for _, one in copy.with_spectra(copy)] == [match.title for match in copy]
    with pytest.raises(KeyError, match="choose from query, title"):
        results[0]["Score"]


def test_a_list_of_hits_is_a_data_frame(library):
    hits = mmindex.open(library[0]).search(library[1][1])
    frame = pytest.importorskip("pandas").DataFrame(hits)
    assert frame[["sid", "name"]].values.tolist() == [[hit.sid, hit.name] for hit in hits]


def test_pandas_is_imported_only_when_asked_for(library):
    script = f"import sys, mmindex; t = mmindex.open({str(library[0])!r}).search_table([[50, 1]]); t['name'], repr(t)"
    subprocess.run(
        [sys.executable, "-c", script + "; assert 'pandas' not in sys.modules"], check=True
    )


def test_plots_are_svg_in_which_text_stays_text(library):
    index, odd = mmindex.open(library[0]), library[1][0]
    for shown, peaks in ((odd, 2), (index.search(odd)[0], 4), (mmindex.Spectrum([], []), 0)):
        image = ElementTree.fromstring(shown._repr_svg_())
        assert len(image.findall("{*}path")) == 1 + peaks
        assert ("<b>é" in "".join(image.itertext())) == bool(peaks)
    assert (repr(index), repr(index.search(odd)[0])) == (
        f"<Index {index.path!r}: 241 spectra>", "Hit(sid=120, score=1, matched_peaks=2, name='<b>é')",
    )  # fmt: skip


def test_other_forms_of_a_spectrum(library):
    index, query = mmindex.open(library[0]), library[1][3]
    expected, peaks = index.search(query, mode="hybrid"), np.c_[query.mz, query.intensity]
    entropy = {"id": "a", "precursor_mz": query.precursor_mz, "peaks": peaks.tolist()}
    assert index.search(entropy, mode="hybrid") == expected
    bare = index.search(mmindex.Spectrum(query.mz, query.intensity))
    for form in (peaks, peaks.T, peaks.tolist(), (query.mz, query.intensity)):
        assert index.search(form) == list(index.search_table(form)) == bare
    assert list(index.search_table([peaks, peaks])) == bare * 2
    assert (
        index.search([[36, 1], [50, 1]])
        == index.search(([36, 50], [1, 1]))
        == index.search(library[1][0])
    )
    pytest.importorskip("matchms")
    converted = query.to_matchms()
    assert (converted.get("compound_name"), index.search(converted, mode="hybrid")) == (
        query.name,
        expected,
    )


def test_all_hits_take_at_most_100_bytes_each(tmp_path):
    spectra = synthetic.compounds(200_000, np.random.default_rng(0))
    mmindex.build(spectra, tmp_path / "index")
    query = mmindex.Spectrum(np.arange(50, 400, 0.5), np.ones(700))
    with mmindex.open(tmp_path / "index") as index, open(os.devnull, "wb") as out:
        tracemalloc.start()
        found = index.search_table(query, top=0, tolerance="0.2Da")
        found.write(out)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    assert len(found) > 190_000
    assert peak < 100 * len(found)
