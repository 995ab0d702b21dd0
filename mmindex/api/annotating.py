"""The libraries and queries that `Index.annotate` is given."""

import os
from collections.abc import Iterable, Sequence

from mmindex import files
from mmindex.annotation import job
from mmindex.annotation.libraries import Library
from mmindex.annotation.options import AnnotateJobOptions
from mmindex.annotation.table import Annotations
from mmindex.api.index import Index, as_index, queries_of, searchers_of, snapshot_of
from mmindex.api.inputs import Inputs
from mmindex.errors import import_for_format
from mmindex.formats.options import ReadOptions
from mmindex.notes import Notes
from mmindex.spectra.batch import Batch
from mmindex.tables import FORMATS


def _index_of_runs(spectra: Inputs, options: AnnotateJobOptions, library: Index) -> Index | None:
    """The index that the queries are, if they are one index and all of it."""
    only = spectra[0] if isinstance(spectra, list | tuple) and len(spectra) == 1 else spectra
    if options.part(ReadOptions).given():
        return None
    if isinstance(only, str | os.PathLike) and files.is_index(only):
        only = Index(only, library.threads)
    if isinstance(only, Index) and snapshot_of(only).index.settings.searchable:
        return only
    return None


def _by_sample(
    index: Index,
    libraries: Sequence[Library],
    spectra: Inputs,
    batches: Iterable[Batch],
    options: AnnotateJobOptions,
    notes: Notes,
) -> Annotations:
    from mmindex.annotation.samples.fetching import Runs
    from mmindex.annotation.samples.job import occurrences

    runs = None
    if (opened := _index_of_runs(spectra, options, index)) is not None:
        runs = Runs(snapshot_of(opened), searchers_of(opened))
        if opened is spectra:  # its spectra, taken one by one, would lose their files' identity
            batches = (batch for _, batch in runs.snapshot.stored.all_batches())
    if options.matrix is None:
        return occurrences(libraries, batches, runs, options, notes)
    is_path = isinstance(options.matrix, str | os.PathLike)
    ending = str(options.matrix).rpartition(".")[2].lower() if is_path else ""
    format = ending if ending in FORMATS else "tsv"
    import_for_format(format)
    with files.stream_to(options.matrix) as out:
        found = occurrences(libraries, batches, runs, options, notes)
        found.write_matrix(out, format)
    return found


def annotate(index: Index, spectra: Inputs, options: AnnotateJobOptions) -> Annotations:
    more = options.library if isinstance(options.library, tuple) else [options.library]
    libraries = [Library(searchers_of(as_index(one, index.threads))) for one in (index, *more)]
    if options.standards is not None:
        libraries.append(Library(searchers_of(as_index(options.standards, index.threads)), True))
    notes = Notes()
    options.check()
    options.note_unused(notes)
    batches = queries_of(index, spectra, options, notes)
    if options.is_by_sample:
        found = _by_sample(index, libraries, spectra, batches, options, notes)
    elif options.features is not None:
        from mmindex.annotation.samples.job import with_areas

        found = with_areas(libraries, batches, options, notes)
    else:
        found = job.annotate(libraries, batches, options, notes)
    notes.warn()
    return found
