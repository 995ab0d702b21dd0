"""The peptide index: proteins, their modified forms by mass, and those forms' ions, in one file.

docs/format.md describes the bytes.
"""

import json
import struct
from collections.abc import Iterator
from functools import partial
from itertools import pairwise
from typing import Any, BinaryIO

import numpy as np

from mmindex.errors import BadIndexError, cause
from mmindex.files import PEPTIDE_MAGIC
from mmindex.formats.all_inputs import Progress
from mmindex.index.layout import checksum
from mmindex.native import Array, ffi, lib, pointer
from mmindex.parallel import interruptible, ordered_map, shared_property
from mmindex.peptides import container
from mmindex.peptides.identify.database import MATCH, Database
from mmindex.peptides.modifications import modifies_a_label
from mmindex.peptides.proteins import Proteins
from mmindex.system import paging

VERSION = 1

_HEAD, _TAIL = struct.Struct("<8sI52x"), struct.Struct("<QQ8s")
# A form's fields end here. numpy leaves the padding after them unset, and it goes into the file.
_FORM_BYTES = max(field[1] + field[0].itemsize for field in (MATCH.fields or {}).values())
_SLAB_FORMS = 1 << 19  # listed at once, whatever the size of the database


def _slabs(database: Database) -> Iterator[Array]:
    """Every distinct form, and its decoy, in order of mass. Of equal ones a target stays."""
    (low, highest), width, room = database.settings.masses, 100.0, _SLAB_FORMS
    is_given = np.array(database.is_decoy)
    while low <= highest:
        forms, count, high = np.zeros(room, MATCH), ffi.new("size_t *", room), low + width
        listing = partial(lib.mm_candidates_by_mass, database.struct, low, high, pointer(forms))
        is_full = interruptible(listing, count) == lib.MM_FULL
        room = count[0] if is_full and width < 1e-3 else room
        width *= min(0.8 * _SLAB_FORMS / max(count[0], 1), 4)
        if is_full:
            continue
        forms, low = forms[: count[0]], float(np.nextafter(high, np.inf))
        if database.decoys.are_made:
            forms = np.concatenate([forms, forms], dtype=MATCH)
            forms["is_decoy"][count[0] :] = 1
        lib.mm_hash_forms(database.struct, pointer(forms), len(forms))
        is_decoy = (forms["is_decoy"] > 0) | is_given[database.proteins.owners(forms["start"])]
        order = np.argsort(is_decoy, kind="stable")
        order = order[np.unique(forms["hash"][order], return_index=True)[1]]
        yield forms.take(order[np.argsort(forms["mass"][order], kind="stable")])


def _blocks(database: Database) -> Iterator[Array]:
    for slab in _slabs(database):
        yield from (
            slab[at : at + lib.MM_BLOCK_SPECTRA] for at in range(0, len(slab), lib.MM_BLOCK_SPECTRA)
        )


def _indexed(database: Database, forms: Array) -> dict[str, Array]:
    offsets = np.empty(lib.MM_ION_BINS + 1, np.uint32)
    ions = np.empty(2 * int(forms["length"].sum()), np.uint16)
    lib.mm_index_ions(database.struct, pointer(forms), len(forms), pointer(offsets), pointer(ions))
    forms.view(np.uint8).reshape(len(forms), -1)[:, _FORM_BYTES:] = 0
    return {"forms": forms, "offsets": offsets, "ions": ions[: offsets[-1]]}


def _modifies_a_label(database: Database) -> bool:
    return modifies_a_label(database.settings.fixed, database.settings.variable_as_given)


def write(
    out: BinaryIO,
    database: Database,
    options: dict[str, Any],
    threads: int,
    progress: Progress | None = None,
) -> None:
    sections, blocks = {}, []
    writer = container.ArrayWriter(out, _HEAD.pack(PEPTIDE_MAGIC, VERSION))

    def append(name: str, data: Array) -> None:
        sections[name] = writer.append(data), data.nbytes, checksum(data)

    proteins = database.proteins
    append("residues", proteins.text)
    append("starts", proteins.starts)
    append("accessions", np.frombuffer(json.dumps(proteins.accessions).encode(), np.uint8))
    for number, block in enumerate(
        ordered_map(partial(_indexed, database), _blocks(database), threads)
    ):
        for name, data in block.items():
            append(f"{name} {number}", data)
        blocks.append(block["forms"]["mass"][[0, -1]].tolist())
        if progress:
            progress(len(block["forms"]))
    about = {"fasta": proteins.name, "proteins": len(proteins), "options": options}
    if _modifies_a_label(database):
        about["keeps_labels"] = True
    table = json.dumps(about | {"blocks": blocks, "sections": sections}).encode()
    out.write(table + _TAIL.pack(len(table), checksum(table), PEPTIDE_MAGIC))


class PeptideIndex:
    def __init__(self, path: str) -> None:
        self.path = path
        try:
            self._map = container.mapped(path)
        except OSError as error:
            raise BadIndexError(f"{path}: cannot open: {cause(error)}") from None
        data = self._map.data
        if len(data) < _HEAD.size + _TAIL.size or data[-len(PEPTIDE_MAGIC) :] != PEPTIDE_MAGIC:
            raise BadIndexError(f"{path}: byte {len(data):,}: the peptide index is cut short")
        if (version := _HEAD.unpack_from(data)[1]) != VERSION:
            raise BadIndexError(
                f"{path}: header: format version {version} is not {VERSION}; upgrade mmindex"
            )
        length, expected, _ = _TAIL.unpack(data[-_TAIL.size :])
        table = data[max(len(data) - _TAIL.size - length, 0) : -_TAIL.size].tobytes()
        if checksum(table) != expected:
            raise BadIndexError(
                f"{path}: table of sections: the checksum is wrong: the index is damaged"
            )
        self._table = json.loads(table)
        self.options: dict[str, Any] = self._table["options"]

    def _section(self, name: str, is_checked: bool = False) -> Array:
        start, length, expected = self._table["sections"][name]
        data = self._map[start : start + length]
        if is_checked:
            paging.will_need(data)
        if len(data) != length or (is_checked and checksum(data) != expected):
            raise BadIndexError(
                f"{self.path}: section {name}: the checksum is wrong: the index is damaged"
            )
        return data

    def drops_labels(self, database: Database) -> bool:
        """Whether its modified forms lack their isotope labels, as release 1.1.0 wrote them."""
        return _modifies_a_label(database) and not self._table.get("keeps_labels")

    def faults(self, progress: Progress | None = None) -> Iterator[str]:
        for name, (_, length, _) in self._table["sections"].items():
            if progress:
                progress(length)
            try:
                self._section(name, is_checked=True)
            except BadIndexError as error:
                yield str(error)

    def info(self) -> dict[str, Any]:
        sizes = [(name, place[1]) for name, place in self._table["sections"].items()]
        forms, ions = (
            sum(size for name, size in sizes if name.startswith(kind)) for kind in ("forms", "ions")
        )
        counts = {"forms": forms // MATCH.itemsize, "fragments": ions // 2, "bytes": len(self._map)}
        return {
            "format_version": VERSION,
            **{key: self._table[key] for key in ("fasta", "proteins")},
            **counts,
            **self.options,
        }

    def proteins(self) -> Proteins:
        text, names = (self._section(name, True).tobytes() for name in ("residues", "accessions"))
        starts = self._section("starts", True).view(np.int64).tolist()
        sequences = (text[start : stop - 1] for start, stop in pairwise(starts))
        return Proteins(zip(json.loads(names), sequences), self._table["fasta"])

    @shared_property
    def blocks(self) -> Any:
        """As mm_form_block."""
        described = []
        for number, masses in enumerate(self._table["blocks"]):
            forms, offsets, ions = (
                self._section(f"{name} {number}").view(kind)
                for name, kind in (("forms", MATCH), ("offsets", "u4"), ("ions", "u2"))
            )
            if len(offsets) != lib.MM_ION_BINS + 1 or len(forms) > lib.MM_BLOCK_SPECTRA:
                raise BadIndexError(
                    f"{self.path}: block {number}: its length is wrong: the index is damaged"
                )
            for part in (offsets, ions):
                paging.will_need(part)
            described.append(
                [*map(pointer, (forms, offsets, ions)), len(forms), len(ions), *masses]
            )
        return ffi.new("mm_form_block[]", described)
