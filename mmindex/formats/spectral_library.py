"""What the text and JSON forms of HUPO-PSI's mzSpecLib share: terms, and named sets of them."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from mmindex.formats import field_values
from mmindex.formats.adducts import adduct_charge
from mmindex.formats.records import Fields, Record, first_value
from mmindex.native import Array

_PRECURSORS = {  # in order of preference
    "MS:1003208": "experimental precursor monoisotopic m/z",
    "MS:1000744": "selected ion m/z",
    "MS:1003053": "theoretical monoisotopic m/z",
}
_NAMES = {  # terms go by accession, since writers spell their names in several ways
    **_PRECURSORS,
    "MS:1000041": "charge state",
    "MS:1000465": "scan polarity",
    "MS:1000511": "ms level",
    "MS:1000633": "possible charge state",
    "MS:1000894": "retention time",
    "MS:1002813": "adduct ion formula",
    "MS:1003059": "number of peaks",
    "MS:1003061": "library spectrum name",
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


def fields_of(terms: Iterable[Term]) -> Fields:
    """A unit joins the value in its group, and a free-form attribute gets its own name."""
    named = [(term.group, _NAMES.get(term.accession, term.name), term.value) for term in terms]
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


def record_of(mz: Array, intensity: Array, fields: Fields) -> Record:
    possible = " ".join(value for name, value in fields if name == "possible charge state")
    ion = re.search(rb"/(-?\d+)(?:\[.*)?$", first_value(fields, _NAMES["MS:1003270"]))
    stated = first_value(fields, "charge state") or possible.encode() or (ion[1] if ion else b"")
    return Record(
        mz,
        intensity,
        fields,
        field_values.precursor(first_value(fields, *_PRECURSORS.values())),
        field_values.charges(stated) or [adduct_charge(first_value(fields, "adduct ion formula"))],
        field_values.polarity(first_value(fields, "scan polarity")),
        field_values.seconds(first_value(fields, "retention time"), 60),
        field_values.level(first_value(fields, "ms level")) or 2,
    )
