"""Files that appear whole or not at all, and never at the cost of one that is not mmindex's own."""

from mmindex.files.paths import (
    INDEX_MAGIC,
    PEPTIDE_MAGIC,
    SCRATCH_MARK,
    UNFINISHED_MARK,
    PathLike,
    head_of,
    held_error,
    is_hidden,
    is_index,
    is_peptide_index,
    is_unfinished,
    refuse_read_only,
    remove,
    same_file,
    scratch_name,
    writing,
)
from mmindex.files.scratch import sweep, temporary_file
from mmindex.files.streams import output, stream_to
from mmindex.system.process import descriptor_of, undone

__all__ = [
    "INDEX_MAGIC",
    "PEPTIDE_MAGIC",
    "SCRATCH_MARK",
    "UNFINISHED_MARK",
    "PathLike",
    "descriptor_of",
    "head_of",
    "held_error",
    "is_hidden",
    "is_index",
    "is_peptide_index",
    "is_unfinished",
    "output",
    "refuse_read_only",
    "remove",
    "same_file",
    "scratch_name",
    "stream_to",
    "sweep",
    "temporary_file",
    "undone",
    "writing",
]
