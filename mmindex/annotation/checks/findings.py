"""What a check can say of an entry."""

from typing import NamedTuple

EXPLAINED = "explained"

# The values of the column `problem`, in the order of an entry's rows.
PROBLEMS = {
    "precursor": "the precursor does not fit the formula",
    "adduct": "the precursor fits the formula, but not as the stated adduct",
    "inexact_precursor": "the precursor has many decimals, and is up to 0.5 Da off",
    "polarity": "the polarity contradicts the adduct",
    "formula": "the structure contradicts the formula",
    "inchikey": "the structure contradicts the InChIKey",
    "shared_spectrum": "another compound has the same peaks",
    "repeated_spectrum": "an earlier entry of the compound has the same peaks",
}


class Finding(NamedTuple):
    """`cause` names a harmless cause in a few words, if the problem is EXPLAINED."""

    problem: str
    detail: str
    cause: str = ""


def explained(cause: str, detail: str) -> Finding:
    return Finding(EXPLAINED, f"{cause}: {detail}", cause)
