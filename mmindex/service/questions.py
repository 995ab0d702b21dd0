"""The questions that an index is asked, by a quick request or by a job."""

from typing import Any

import mmindex
from mmindex.api import serving
from mmindex.service.limits import Refusal
from mmindex.service.served_indexes import ServedIndex

Options = dict[str, Any]


def too_many(most_rows: int) -> Refusal:
    return Refusal(422, "top", f"over {most_rows:,} rows, which is the limit; ask for fewer")


def _samples(served: ServedIndex, is_needed: object) -> Options:
    """The sample table as an option, if it lists files of this index."""
    if is_needed and served.metadata and served.description()["metadata"]:
        return {"metadata": served.metadata}
    return {}


def search(
    served: ServedIndex,
    index: mmindex.Index,
    spectra: serving.Inputs,
    options: Options,
    count: int,
    most_rows: int,
) -> serving.Result:
    """For `count` spectra. The kernel is asked for one hit more than the limit, never for all."""
    most = most_rows // max(count, 1)
    top = options.get("top", serving.SearchTableOptions.declared["top"].default)
    is_cut = not 0 < top <= most
    if is_cut:
        options = options | {"top": most + 1}
    samples = _samples(served, options.get("per") or options.get("fields"))
    hits = index.search_table(spectra, **options, **samples)
    if is_cut and hits["rank"].max(initial=0) > most:
        raise too_many(most_rows)
    return hits


def find(served: ServedIndex, index: mmindex.Index, options: Options) -> serving.Result:
    may_use_samples = options.get("per") or options.get("fields") or options.get("filter")
    return index.find(**options, **_samples(served, may_use_samples))


def compound(library: mmindex.Index, served: ServedIndex, options: Options) -> serving.Result:
    """Which samples of the served runs have some compounds of the library."""
    with served.opened() as runs:
        return library.annotate(runs, **options, **_samples(served, is_needed=True))


def peptide(
    served: ServedIndex, index: mmindex.Index, proteins: serving.Proteins, options: Options
) -> serving.Result:
    """Where peptides were seen. Their texts are never taken for the names of files."""
    per = options.get("per") or "source"
    options = options | _samples(served, per.lower() != "source")
    options["peptide"] = [serving.PeptideText(text) for text in options["peptide"]]
    found: Any = mmindex.identify(proteins, index, keep_spectra=True, threads=1, **options)
    result: serving.Result = found
    return result
