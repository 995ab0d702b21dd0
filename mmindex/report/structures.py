"""Structures as atoms and bonds, which a page draws. They take far less room than images."""

import contextlib
import functools
from importlib import import_module
from typing import Any

import numpy as np

from mmindex.native import Array

MOST_ATOMS = 500
_LONGEST_SMILES = 20 * MOST_ATOMS
_UNITS_PER_ANGSTROM = 20  # a bond is then 30 units long
_TOO_LARGE = f"The structure is not drawn, since it has more than {MOST_ATOMS} atoms."
_UNREADABLE = "The structure is not drawn, since its SMILES cannot be read."

# The kinds of bond, as static/structure.js knows them.
_SINGLE, _DOUBLE, _TRIPLE, _RING_DOUBLE, _WEDGE, _HASH = range(1, 7)
_BY_ORDER = {2.0: _DOUBLE, 3.0: _TRIPLE}
_BY_DIRECTION = {"BEGINWEDGE": _WEDGE, "BEGINDASH": _HASH}


@functools.cache
def rdkit() -> Any:
    """None if it is not installed."""
    with contextlib.suppress(ImportError):
        return [
            import_module(f"rdkit.{name}") for name in ("Chem", "Chem.Draw.rdMolDraw2D", "rdBase")
        ]
    return None


@functools.cache
def _needs_label() -> Any:
    """Any atom but an ordinary carbon in a chain or a ring."""
    return rdkit()[0].MolFromSmarts("[!#6,!+0,D0,!0]")


def _labels(molecule: Any) -> list[tuple[int, str, int, int, int]]:
    """The atom's number, symbol, hydrogens, charge and isotope."""
    matches = molecule.GetSubstructMatches(_needs_label(), maxMatches=molecule.GetNumAtoms())
    atoms = (molecule.GetAtomWithIdx(at) for (at,) in matches)
    return [
        (
            one.GetIdx(),
            one.GetSymbol(),
            one.GetTotalNumHs(),
            one.GetFormalCharge(),
            one.GetIsotope(),
        )
        for one in atoms
    ]


def _bonds(molecule: Any, places: Array) -> list[int]:
    """Two atoms and a kind for each. A ring's double bond runs clockwise on the page."""
    rings = sorted(molecule.GetRingInfo().AtomRings(), key=lambda ring: abs(len(ring) - 6))
    points, bonds = [complex(x, y) for x, y in places.tolist()], list[int]()
    for bond in map(molecule.GetBondWithIdx, range(molecule.GetNumBonds())):
        start, end = bond.GetBeginAtomIdx(), bond.GetEndAtomIdx()
        kind = _BY_ORDER.get(bond.GetBondTypeAsDouble())
        if kind is None:
            kind = _BY_DIRECTION.get(bond.GetBondDir().name, _SINGLE)
        elif kind == _DOUBLE and (ring := next((r for r in rings if {start, end} <= {*r}), None)):
            kind, centre = _RING_DOUBLE, sum(points[at] for at in ring) / len(ring)
            along, inward = points[end] - points[start], centre - points[start]
            if along.real * inward.imag < along.imag * inward.real:
                start, end = end, start
        bonds += start, end, kind
    return bonds


@functools.lru_cache(1024)
def drawing(smiles: str) -> dict[str, Any] | str | None:
    """What to draw, or a sentence on why there is nothing. None without RDKit."""
    if not rdkit():
        return None
    if len(smiles) > _LONGEST_SMILES:
        return _TOO_LARGE
    chem, draw, base = rdkit()
    with base.BlockLogs(), contextlib.suppress(RuntimeError, ValueError):
        molecule = chem.MolFromSmiles(smiles)
        if molecule and molecule.GetNumAtoms() > MOST_ATOMS:
            return _TOO_LARGE
        if molecule and molecule.GetNumAtoms():
            molecule = draw.PrepareMolForDrawing(molecule)
            places = molecule.GetConformer().GetPositions()[:, :2] * [1, -1]  # y runs down a page
            places = np.rint((places - places.min(0)) * _UNITS_PER_ANGSTROM).astype(int)
            return {
                "places": places.ravel().tolist(),
                "labels": _labels(molecule),
                "bonds": _bonds(molecule, places),
            }
    return _UNREADABLE
