"""Tables kept in a file: a line of magic, a line of JSON, then arrays aligned to 64 bytes."""

import json
import os
from collections.abc import Iterable

import numpy as np
from xxhash import xxh3_128

from mmindex import files
from mmindex.errors import OutputError
from mmindex.native import Array
from mmindex.notes import Notes
from mmindex.peptides import container
from mmindex.peptides.proteins import Proteins
from mmindex.peptides.submass.algorithms import Shape, Tables
from mmindex.system import paging

_MAGIC = b"mmindex submass tables 1\n"
_HEADER_BYTES = 1024


def _digest(parts: Iterable[object]) -> str:
    hasher = xxh3_128()
    for part in parts:
        hasher.update(part.data if isinstance(part, np.ndarray) else repr(part).encode())
    return hasher.hexdigest()


def key_of(proteins: Proteins, weights: Array, shape: Shape) -> str:
    """All that tables depend on, but for their largest mass."""
    own = {"lookup": (shape.block,), "cluster": (shape.indices, shape.first)}
    return _digest(
        [proteins.text, proteins.starts, weights, shape.algorithm, own.get(shape.algorithm)]
    )


def save(path: str, key: str, max_mass: int, tables: Tables) -> None:
    arrays = [[name, array.dtype.str, len(array)] for name, array in tables.items()]
    checksum = _digest([max_mass, arrays, *tables.values()])
    header = json.dumps({"key": key, "max_mass": max_mass, "arrays": arrays, "checksum": checksum})
    with files.output(path) as out:
        writer = container.ArrayWriter(out, (_MAGIC + header.encode()).ljust(_HEADER_BYTES))
        for array in tables.values():
            writer.append(array)


def load(path: str, key: str, needed_mass: int, notes: Notes) -> tuple[int, Tables] | None:
    """The largest mass and the tables, or None if they must be made again."""
    if not os.path.exists(path) or not os.path.getsize(path):
        return None
    with files.writing(path):
        data = container.mapped(path)
    if data[: len(_MAGIC)].tobytes() != _MAGIC:
        raise OutputError(
            f"{path}: byte 0: this file holds no submass tables; it was left as it is"
        )
    why = "the file is damaged"
    try:
        header = json.loads(data[len(_MAGIC) : _HEADER_BYTES].tobytes())
        tables, offset = {}, _HEADER_BYTES
        for name, dtype, count in header["arrays"]:
            tables[name] = np.frombuffer(data, dtype, count, offset)
            offset = container.next_start(offset, tables[name])
        if header["key"] != key:
            why = "the proteins or settings have changed"
        elif header["max_mass"] < needed_mass:
            why = "they do not reach the largest mass"
        else:
            paging.will_need(data)  # the checksum reads all of it
            checksum = _digest([header["max_mass"], header["arrays"], *tables.values()])
            if checksum == header["checksum"]:
                return header["max_mass"], tables
    except (ValueError, TypeError, KeyError):
        pass
    notes.remark(f"{path}: made the tables again: {why}")
    return None
