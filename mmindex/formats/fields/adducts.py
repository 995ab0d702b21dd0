"""The charge of an adduct, however it is spelt."""

import functools
import re

_CARRIERS = {
    **dict.fromkeys(("H", "D", "Li", "Na", "K", "Cs", "Ag", "NH4", "H4N"), 1),
    **dict.fromkeys(("Mg", "Ca", "Zn", "Ba"), 2),
    **dict.fromkeys(("F", "Cl", "Br", "I", "OH", "NO3", "e"), -1),
    **dict.fromkeys(("HCOO", "HCO2", "CHO2", "COOH", "CH3COO", "CH3CO2", "C2H3O2", "OAc"), -1),
}
_NEUTRAL = {
    *("H2O", "NH3", "ACN", "CH3CN", "C2H3N", "CH3OH", "MeOH", "IsoProp", "DMSO"),
    *("FA", "HCOOH", "CH2O2", "Hac", "HAc", "HOAc", "CH3COOH", "C2H4O2", "TFA"),
}
_STATED = re.compile(r"(?:[\])]\s*([-+]?)(\d*)|(?<=[A-Za-z\d])(?=[-+]))([-+]*)[*.•]?$")


def _by_carriers(body: str) -> int:
    """What is lost and is no known ion is taken as neutral. An unknown gain settles nothing."""
    if not re.fullmatch(r"\d*M(?:[-+]\d*[A-Za-z][A-Za-z\d]*)+", body):
        return 0
    total = 0
    for sign, count, part in re.findall(r"([-+])(\d*)([A-Za-z\d]+)", body):
        if sign == "+" and part not in _CARRIERS and part not in _NEUTRAL:
            return 0
        total += int(sign + (count[:3] or "1")) * _CARRIERS.get(part, 0)
    return total


@functools.lru_cache(1024)
def adduct_charge(value: bytes) -> int:
    """As in [M+H]+, M-H, M+H+, [M+2H]++ or [M+2H]+2; 0 if it cannot be told.

    Of a chain such as [M+CH3COO]-/[M-CH3]-, the last ion counts.
    """
    text = value.decode(errors="replace").replace("−", "-").replace("–", "-")
    text = re.split(r"/(?=\s*[\[\dM])", text.strip('" '))[-1].strip()
    inner = _by_carriers(re.sub(r"[\s\[\]]|[-+*.•]+$", "", text))
    if not (stated := _STATED.search(text)) or not (signs := (stated[1] or "") + stated[3]):
        return inner
    sign = -1 if "-" in signs else 1
    if stated[2]:
        return sign * int(stated[2][:3])
    if stated[1] is None and "M" not in text:
        return 0
    return inner if stated[1] is None and inner * sign > 1 else sign * len(signs)
