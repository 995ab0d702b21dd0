"""What the text and JSON forms of HUPO-PSI's mzSpecLib share: terms, and named sets of them."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from mmindex.formats.fields import values
from mmindex.formats.fields.adducts import adduct_charge
from mmindex.formats.fields.values import BY_ELECTRONS
from mmindex.formats.text.records import DECOYS, Fields, LeftOut, Record
from mmindex.native import Array

_PRECURSORS = {  # in order of preference
    "MS:1003208": "experimental precursor monoisotopic m/z",
    "MS:1000744": "selected ion m/z",
    "MS:1003053": "theoretical monoisotopic m/z",
}
_DECOYS = {
    "MS:1003192": "decoy spectrum",
    "MS:1003193": "shuffle-and-reposition decoy spectrum",
    "MS:1003194": "precursor shift decoy spectrum",
    "MS:1003195": "unnatural peptidoform decoy spectrum",
    "MS:1003196": "unrelated species decoy spectrum",
}
_VALUES = {  # terms that are the value of another, or stand alone
    **_DECOYS,
    "MS:1000129": "negative scan",
    "MS:1000130": "positive scan",
    **BY_ELECTRONS,
}
_NAMES = {  # terms go by accession, since writers spell their names in several ways
    **_PRECURSORS,
    **_VALUES,
    "MS:1000041": "charge state",
    "MS:1000465": "scan polarity",
    "MS:1000511": "ms level",
    "MS:1000633": "possible charge state",
    "MS:1000894": "retention time",
    "MS:1000895": "local retention time",
    "MS:1002813": "adduct ion formula",
    "MS:1003059": "number of peaks",
    "MS:1003061": "library spectrum name",
    "MS:1003072": "spectrum origin type",
    "MS:1003212": "library attribute set name",
    "MS:1003270": "proforma peptidoform ion notation",
    "MS:1003275": "other attribute name",
    "MS:1003276": "other attribute value",
    "UO:0000000": "unit",
}


class Term(NamedTuple):
    group: str
    accession: str
    name: str
    value: str
    value_accession: str = ""


def fields_of(terms: Iterable[Term]) -> Fields:
    """A unit joins the value in its group, and a free-form attribute gets its own name."""
    named = [
        (group, _NAMES.get(accession, name), _VALUES.get(value_accession, value))
        for group, accession, name, value, value_accession in terms
    ]
    grouped = {(group, name.lower()): value for group, name, value in named if group}
    fields = []
    for group, name, value in named:
        name = name.lower() if name.isupper() else name
        if name == "other attribute value":
            name = grouped.get((group, "other attribute name"), name)
        if name not in ("unit", "other attribute name") or not group:
            fields.append((name, f"{value} {grouped.get((group, 'unit'), '')}".strip()))
    return fields


class AttributeSets(dict[tuple[str, str], Fields]):
    """The library's sets, by the kind of section that they are for and by name."""

    def applied(self, kind: str, fields: Fields) -> Fields:
        """A section's own terms come first, then those of the sets it names, then of "all"."""
        named = [value for name, value in fields if name == "library attribute set name"]
        for name in [*reversed(named), "all"]:
            own = {key for key, _ in fields}
            fields = fields + [f for f in self.get((kind, name), []) if f[0] not in own]
        return fields


def _is_decoy(fields: Fields) -> bool:
    origins = {value.lower() for name, value in fields if name == "spectrum origin type"}
    origins |= {name for name, value in fields if not value}
    return not origins.isdisjoint(_DECOYS.values())


def record_of(mz: Array, intensity: Array, fields: Fields) -> Record:
    """The vocabulary's terms come first. matchms writes its own keys as free-form attributes."""
    if _is_decoy(fields):
        raise LeftOut(DECOYS)
    stated_values = {name: value for name, value in reversed(fields) if value}

    def first(*names: str) -> bytes:
        return next((stated_values[one] for one in names if one in stated_values), "").encode(
            errors="replace"
        )

    possible = " ".join(value for name, value in fields if name == "possible charge state")
    ion = re.search(rb"/(-?\d+)(?:\[.*)?$", first(_NAMES["MS:1003270"]))
    stated = first("charge state", "charge") or possible.encode() or (ion[1] if ion else b"")
    of_adduct = adduct_charge(first("adduct ion formula", "adduct"))
    alone = next((name for name, _ in fields if name in ("positive scan", "negative scan")), "")
    polarity = values.polarity(first("scan polarity", "ionmode") or alone.encode())
    if time := first("retention time", "local retention time"):
        seconds = values.seconds(time, 60)
    else:
        seconds = values.seconds(first("retention_time"), 1)
    return Record(
        mz,
        intensity,
        fields,
        values.precursor(first(*_PRECURSORS.values(), "precursor_mz")),
        *values.charges_and_polarity(stated, of_adduct, polarity),
        seconds,
        values.level(first("ms level", "ms_level")) or 2,
    )
