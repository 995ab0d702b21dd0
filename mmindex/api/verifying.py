"""Checking an index for damage, and a library for wrong chemistry."""

import os
from typing import Any

from mmindex import files
from mmindex.annotation.checks.options import ChemistryOptions
from mmindex.api.options import VerifyOptions
from mmindex.errors import UsageError
from mmindex.notes import Notes
from mmindex.options import takes
from mmindex.question import asked


class VerifyJobOptions(VerifyOptions, ChemistryOptions):
    def check(self) -> None:
        if self.chemistry and self.repair:
            raise UsageError("--repair does not go with --chemistry; repair the index first")
        for name in ("scheduler", "explained"):
            if getattr(self, name) and not self.chemistry:
                raise UsageError(f"--{name} needs --chemistry")


def _faults(path: str, options: VerifyOptions) -> list[str]:
    from mmindex.index.mapped import MappedIndex
    from mmindex.index.repair import repair
    from mmindex.index.verify import faults
    from mmindex.parallel import thread_count
    from mmindex.peptides.identify.peptide_index import PeptideIndex

    threads, notes = thread_count(options.threads), Notes()
    if files.is_peptide_index(path):
        if options.repair:
            notes.unused("--repair", "a peptide index has no commit slots; digest it again")
        notes.warn()
        return list(PeptideIndex(path).faults(options.progress))
    lost = repair(path, threads, notes) if options.repair else []
    notes.warn()
    return [*lost, *faults(MappedIndex(path, warns=False), threads, options.progress)]


@takes(VerifyJobOptions)
def verify(path: files.PathLike, options: VerifyJobOptions) -> Any:
    """Check every checksum and invariant. Returns a line for each fault, so none if all is well.

    With `chemistry=True` it returns the library's `Problems` as a table instead.
    An index that cannot be opened at all raises BadIndexError.
    """
    options.check()
    if not options.chemistry:
        return _faults(os.fspath(path), options)

    from mmindex.api.checking import check_chemistry

    chemistry = options.part(ChemistryOptions)
    return asked(check_chemistry(path, chemistry), chemistry, index=path)
