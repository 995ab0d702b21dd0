"""The file in which an index is written until it is whole."""

from collections.abc import Collection

from mmindex import files
from mmindex.index import layout


def _lacks_last_commit(head: bytes) -> bool:
    """Release 1.0.0 left no mark. But a finished build has the same table in both slots."""
    if len(head) < layout.DATA_START or not head.startswith(layout.MAGIC):
        return False
    one, other = (
        layout.unpack_slot(head[at : at + layout.SLOT_BYTES]) for at in layout.SLOT_OFFSETS
    )
    return bool(one and other and one.table_offset != other.table_offset)


def path_for(target: str, resume: bool, inputs: Collection[str]) -> str:
    """Usually TARGET.partial. A file of that name which is not a stopped build is left alone."""

    def is_own(path: str) -> bool:
        if any(files.same_file(path, input) for input in inputs):
            return False
        head = files.head_of(path, layout.DATA_START) or b""
        return files.is_unfinished(path) or (resume and _lacks_last_commit(head))

    return files.scratch_name(target, "partial", is_own)
