"""Molecular networks and consensus spectra."""

import contextlib
from collections.abc import Iterator
from functools import partial

from mmindex.api.index import Index, as_index
from mmindex.api.inputs import Inputs, Scheduler, batches
from mmindex.formats.all_inputs import Reader
from mmindex.networks.comparison import Comparison
from mmindex.networks.consensus import Consensus
from mmindex.networks.jobs import consensus_of, network_of
from mmindex.networks.network import Network
from mmindex.networks.options import ConsensusJobOptions, GraphJobOptions, NetworkJobOptions
from mmindex.notes import Notes
from mmindex.options import takes
from mmindex.parallel import thread_count
from mmindex.question import asked
from mmindex.search.snapshot import Snapshot
from mmindex.search.workers import Workers
from mmindex.spectra.batch import AnyBatch


@contextlib.contextmanager
def _connected(scheduler: Scheduler, snapshot: Snapshot) -> Iterator[Workers]:
    from mmindex.cluster.scanning import RemoteIndex

    remote = RemoteIndex(snapshot, scheduler)
    with contextlib.closing(remote.cluster):
        yield remote


def _comparison(job: GraphJobOptions) -> Comparison:
    return Comparison(job, partial(_connected, job.scheduler) if job.scheduler else None)


def _read(inputs: Inputs, job: GraphJobOptions, notes: Notes) -> Iterator[AnyBatch]:
    if isinstance(inputs, Index):
        return (batch for _, batch in inputs._stored(None, "comparing its spectra"))
    return batches(inputs, Reader(job, notes, threads=thread_count(job.threads), wants_ms2=True))


@takes(ConsensusJobOptions)
def consensus(inputs: Inputs, options: ConsensusJobOptions) -> Consensus:
    """Group repeated spectra by precursor, charge, polarity and similarity, and merge each group.

    `inputs` is a file, a folder, an index or a spectrum, or any iterable of them.
    """
    notes = Notes()
    merged = consensus_of(_read(inputs, options, notes), options, _comparison(options), notes)
    notes.warn()
    return merged


@takes(NetworkJobOptions)
def network(inputs: Inputs, options: NetworkJobOptions) -> Network:
    """Join similar spectra, by default as GNPS does.

    `inputs` is a file, a folder, an index or a spectrum, or any iterable of them.
    """
    options.note_unused(notes := Notes())
    annotate = (
        None if options.library is None else as_index(options.library, options.threads).annotate
    )
    found = network_of(
        _read(inputs, options, notes), options, _comparison(options), annotate, notes
    )
    notes.warn()
    return asked(found, options, spectra=inputs)
