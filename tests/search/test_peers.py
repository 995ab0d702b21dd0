"""Real spectra beside ms-entropy and matchms. benchmarks/agreement.py compares all of them."""

import numpy as np
import pytest

import mmindex

from support import shared

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture(scope="module")
def spectra():
    library = list(mmindex.read(shared("data/library/massbank.msp.gz")))[::25]
    # Which of two equal neighbours absorbs the other in cleaning is a tie.
    library = [
        s for s in library if not np.any((np.diff(s.mz) <= 0.05) & (np.diff(s.intensity) == 0))
    ]
    return library, list(mmindex.read(shared("data/library/casmi2016.msp.gz")))[::10]


def all_scores(index, query, **options):
    scores = np.zeros(len(index))
    for hit in index.search(query, top=0, **options):
        scores[hit.sid] = hit.score
    return scores


def on_an_edge(flash, query, one):
    """Whether some pair of cleaned peaks, shifted or not, is within rounding of the tolerance."""
    ours, theirs = (
        flash.clean_spectrum_for_search(s.precursor_mz, np.c_[s.mz, s.intensity])[:, 0]
        for s in (query, one)
    )
    gaps, shift = ours[:, None].astype(float) - theirs, query.precursor_mz - one.precursor_mz
    return abs(abs(shift) - 0.01) < 1e-4 or any(
        (abs(abs(gaps - by) - 0.02) < 1e-4).any() for by in (0, shift)
    )


def test_entropy_equals_flash_entropy(tmp_path, spectra):
    flash, (library, queries) = pytest.importorskip("ms_entropy").FlashEntropySearch(), spectra
    # Flash also cuts multiply charged and EI spectra at the precursor, where we keep the fragments.
    library = [
        s
        for s in library
        if abs(s.charge or 1) == 1 and "-EI" not in (s.field("instrument_type") or "")
    ]
    mmindex.build(library, tmp_path / "index")
    items = [
        {"sid": k, "precursor_mz": s.precursor_mz, "peaks": np.c_[s.mz, s.intensity]}
        for k, s in enumerate(library)
    ]
    sids = [item["sid"] for item in flash.build_index(items, max_indexed_mz=20000)]
    compared = 0
    with mmindex.open(tmp_path / "index") as index:
        for query in queries:
            for name, theirs in flash.search(
                query.precursor_mz, np.c_[query.mz, query.intensity]
            ).items():
                ours = all_scores(index, query, mode=name.removesuffix("_search"))[sids]
                assert all(
                    on_an_edge(flash, query, library[sids[k]])
                    for k in np.flatnonzero(abs(ours - theirs) > 1e-4)
                )
                compared += np.count_nonzero(theirs)
    assert compared > 90_000


@pytest.mark.parametrize(
    ("score", "name"), [("cosine", "CosineGreedy"), ("modified-cosine", "ModifiedCosineGreedy")]
)
def test_cosines_equal_matchms(tmp_path, spectra, score, name):
    matchms = pytest.importorskip("matchms")
    peer = getattr(pytest.importorskip("matchms.similarity"), name)(0.02)
    library, queries = spectra[0][::10], spectra[1][::4]
    mmindex.build(library, tmp_path / "index", clean=False)

    def converted(s):
        return matchms.Spectrum(
            s.mz.astype(float), s.intensity.astype(float), {"precursor_mz": s.precursor_mz}, False
        )

    references = [*map(converted, library)]
    for query in map(converted, queries):
        theirs = [float(peer.pair(one, query)["score"]) for one in references]
        np.testing.assert_allclose(
            all_scores(mmindex.open(tmp_path / "index"), query, score=score), theirs, atol=1e-5
        )
