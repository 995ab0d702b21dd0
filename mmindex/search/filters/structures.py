"""Whether a library entry's structure has some part, by RDKit."""

import functools
from importlib import import_module
from typing import Any

from mmindex.errors import MissingPackage, UsageError, extra_needed
from mmindex.option_values import shown
from mmindex.search.filters.terms import Term

STRUCTURE_FIELDS = ("smiles", "inchi")

_LONGEST_STRUCTURE = 5000  # characters; RDKit can run out of stack on far longer ones
_REMEMBERED = 1 << 17


class Substructures:
    """The patterns of one `smarts` term."""

    def __init__(self, term: Term) -> None:
        try:
            self._chem, self._base = map(import_module, ("rdkit.Chem", "rdkit.rdBase"))
        except ImportError:
            raise MissingPackage(extra_needed("a filter by smarts", "structures")) from None
        self._patterns = [self._pattern(smarts) for smarts in term.values]
        self.are_in = functools.lru_cache(_REMEMBERED)(self._are_in)

    def _read(self, reader: Any, text: str | None) -> Any:
        """A molecule, or None. RDKit's own messages are kept off the terminal."""
        text = (text or "").strip('" ')
        if not text or len(text) > _LONGEST_STRUCTURE or not text.isascii():
            return None
        with self._base.BlockLogs():
            return reader(text)

    def _pattern(self, smarts: str) -> Any:
        if (pattern := self._read(self._chem.MolFromSmarts, smarts)) is None:
            raise UsageError(f"RDKit cannot read the SMARTS {shown(smarts)}", option="filter")
        return pattern

    def _are_in(self, smiles: str | None, inchi: str | None) -> bool:
        """Whether the structure has any of them. The InChI serves if the SMILES cannot be read."""
        molecule = self._read(self._chem.MolFromSmiles, smiles)
        if molecule is None:
            molecule = self._read(self._chem.MolFromInchi, inchi)
        return molecule is not None and any(map(molecule.HasSubstructMatch, self._patterns))
