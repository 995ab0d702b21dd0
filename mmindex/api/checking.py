"""Checking what a library says of its compounds."""

import contextlib
import os

from mmindex import files
from mmindex.annotation.checks.job import check_library
from mmindex.annotation.checks.options import ChemistryOptions
from mmindex.annotation.checks.table import Problems
from mmindex.errors import BadIndexError, UsageError
from mmindex.index.mapped import MappedIndex
from mmindex.index.verify import faults
from mmindex.parallel import thread_count
from mmindex.search.snapshot import Snapshot


def spectra_in(path: files.PathLike) -> int | None:
    """What `progress` will add up to. None for a peptide index."""
    name = os.fspath(path)
    return None if files.is_peptide_index(name) else MappedIndex(name, warns=False).spectra


def check_chemistry(path: files.PathLike, options: ChemistryOptions) -> Problems:
    """A damaged index raises BadIndexError, since its entries cannot be believed."""
    name = os.fspath(path)
    if files.is_peptide_index(name):
        raise UsageError(f"{name}: a peptide index has no compounds to check", option="chemistry")
    snapshot = Snapshot(MappedIndex(name))
    for fault in faults(snapshot.index, thread_count(options.threads), None):
        raise BadIndexError(fault)
    if options.scheduler is None:
        return check_library(snapshot, None, options)

    from mmindex.cluster.scanning import RemoteIndex

    remote = RemoteIndex(snapshot, options.scheduler)
    with contextlib.closing(remote.cluster):
        return check_library(snapshot, remote, options)
