"""Where each enzyme cuts."""

import string

from mmindex.errors import UsageError

_ANY = string.ascii_uppercase
_NOT_P = _ANY.replace("P", "")

# The residues before and after a bond that is cut.
ENZYMES = {
    "trypsin": ("KR", _NOT_P),
    "trypsin/p": ("KR", _ANY),
    "lys-c": ("K", _NOT_P),
    "lys-c/p": ("K", _ANY),
    "lys-n": (_ANY, "K"),
    "arg-c": ("R", _NOT_P),
    "asp-n": (_ANY, "D"),
    "glu-c": ("DE", _NOT_P),
    "chymotrypsin": ("FWYL", _NOT_P),
    "pepsin": ("FL", _NOT_P),
    "elastase": ("AVLI", _NOT_P),
    "cnbr": ("M", _ANY),
    "none": ("", ""),
}


def enzyme_name(name: str) -> str:
    """The key in ENZYMES of a name such as "LysC"."""
    names = {known.replace("-", ""): known for known in ENZYMES}
    known = names.get(name.lower().replace("-", "").replace("_", ""))
    if known is None:
        raise UsageError(f"unknown enzyme {name!r}; choose from {', '.join(ENZYMES)}")
    return known
