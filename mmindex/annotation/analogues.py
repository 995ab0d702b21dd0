"""Related compounds of another mass, for the queries that have no confident answer."""

import numpy as np

from mmindex.annotation.confidence import compounds_of
from mmindex.annotation.options import AnnotateOptions
from mmindex.annotation.ranking import ANALOGUE, ANSWER, CONFIDENT, ranked
from mmindex.native import Array
from mmindex.search.options import SearchOptions
from mmindex.search.searcher import Searcher
from mmindex.spectra.batch import Batch
from mmindex.spectra.tolerance import tolerance_of

_LEAST_HITS = 100  # the best spectra of hybrid search, among which the compounds are looked for
_HITS_PER_COMPOUND = 10
_LEAST_MATCHES = 3


def analogue_search(options: AnnotateOptions) -> SearchOptions:
    return SearchOptions(
        mode="hybrid",
        top=max(_LEAST_HITS, _HITS_PER_COMPOUND * options.top),
        polarity="same",
        tolerance=options.tolerance,
        min_score=options.min_score,
        min_matches=max(_LEAST_MATCHES, options.min_matches),
    )


def analogues(
    searcher: Searcher, queries: Batch, matches: Array, options: AnnotateOptions
) -> Array:
    """Compounds of hybrid search whose precursor m/z is outside the query's tolerance."""
    is_unanswered = np.ones(len(queries), bool)
    is_unanswered[matches["owner"][matches["confidence"] >= CONFIDENT]] = False
    if not is_unanswered.any():
        return np.empty(0, ANSWER)
    unanswered = queries.kept(is_unanswered)
    found, precursors = searcher.all_hits(unanswered), unanswered.rows["precursor_mz"]
    reach = np.array([*map(tolerance_of(options.precursor_tolerance).at, precursors.tolist())])
    compounds = compounds_of(searcher.search.snapshot, unanswered, found)
    hits, owners = found.hits[compounds.best], compounds.owners
    is_other = abs(hits["precursor_mz"] - precursors[owners]) > reach[owners]
    answers = ranked(ANALOGUE, found, compounds, np.where(is_other, hits["score"], np.nan), options)
    answers["owner"] = np.flatnonzero(is_unanswered)[answers["owner"]]
    return answers
