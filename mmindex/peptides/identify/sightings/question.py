"""What a search by sequence asks, and the settings under which the database competes."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from mmindex.errors import UsageError, excerpt
from mmindex.native import lib
from mmindex.peptides.identify.auto.fragment_bin import COARSE_BIN, FINE_BIN
from mmindex.peptides.identify.settings import MOST_VARIABLE, IdentifySettings, from_keywords
from mmindex.peptides.identify.sightings.asked import SAME_MASS, Asked
from mmindex.peptides.modifications import Modification, variable_over

COMMON_MODS = (
    *("Oxidation@MW", "Deamidated", "Phospho", "Methyl", "Acetyl@protein-N-term", "Carbamyl"),
    *("Gln->pyro-Glu", "Glu->pyro-Glu"),
)
_MOST_MODS = 2
_RIVALS = 7  # compared ion by ion, for each spectrum


class Question(NamedTuple):
    """All that a worker needs besides the proteins.

    Attributes:
        resolutions: the settings for each fragment bin that a spectrum may have.
        wants_all: whether spectra with no sign of the peptide get a row too.
    """

    peptides: Sequence[Asked]
    resolutions: Sequence[IdentifySettings]
    wants_all: bool
    keeps_spectra: bool


def resolutions_of(given: dict[str, Any]) -> list[IdentifySettings]:
    """The user's settings with the common modifications, no decoys and no limit on mass."""
    width = given.get("fragment_bin", "auto" if given.get("auto", True) else COARSE_BIN)
    keywords = {"max_variable_mods": _MOST_MODS, "min_mass": 0, "max_mass": 30_000} | given
    keywords |= {"decoys": False, "rescore": False, "top": _RIVALS}
    found = []
    for one in (FINE_BIN, COARSE_BIN) if width == "auto" else (width,):
        settings = from_keywords(keywords | {"fragment_bin": one})
        named = settings.variable if "variable_mods" in given else ()
        found.append(
            _with_mods(settings, [*named, *variable_over(COMMON_MODS, settings.fixed)], ())
        )
    return found


def _is_among(mod: Modification, others: Sequence[Modification]) -> bool:
    return any(
        abs(mod.mass - other.mass) < SAME_MASS
        and mod.terminus == other.terminus
        and (not other.residues or set() < set(mod.residues) <= set(other.residues))
        for other in others
    )


def _with_mods(
    settings: IdentifySettings, more: Sequence[Modification], first: Sequence[Modification]
) -> IdentifySettings:
    variable = [*first]
    for mod in more:
        if not _is_among(mod, variable):
            variable.append(mod)
    if len(variable) > MOST_VARIABLE:
        raise UsageError(
            f"with the common ones, there may be {MOST_VARIABLE} variable modifications at most"
        )
    return settings._replace(variable=tuple(variable))


def settings_against(peptide: Asked, settings: IdentifySettings) -> IdentifySettings:
    """The database's peptides may have the modifications of this one too, and as many."""
    most = min(max(settings.most_mods, len(peptide.own_mods)), lib.MM_MOST_MODS)
    try:
        return _with_mods(settings, peptide.own_mods, settings.variable)._replace(most_mods=most)
    except UsageError as error:
        raise UsageError(f"the peptide {excerpt(peptide.text)}: {error}") from None
