"""The libraries and queries that `Index.annotate` is given."""

from mmindex.annotation import job
from mmindex.annotation.libraries import Library
from mmindex.annotation.options import AnnotateJobOptions
from mmindex.annotation.table import Annotations
from mmindex.api.index import Index, as_index, queries_of, searchers_of
from mmindex.api.inputs import Inputs
from mmindex.notes import Notes


def annotate(index: Index, spectra: Inputs, options: AnnotateJobOptions) -> Annotations:
    more = options.library if isinstance(options.library, tuple) else [options.library]
    libraries = [Library(searchers_of(as_index(one, index.threads))) for one in (index, *more)]
    if options.standards is not None:
        libraries.append(Library(searchers_of(as_index(options.standards, index.threads)), True))
    notes = Notes()
    return job.annotate(libraries, queries_of(index, spectra, options, notes), options, notes)
