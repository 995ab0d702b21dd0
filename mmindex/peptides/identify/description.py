"""What a result needs to know about the search that made it."""

from collections.abc import Sequence
from typing import NamedTuple

from mmindex.peptides.identify.settings import IdentifySettings
from mmindex.peptides.proteins import Proteins


class SearchDescription(NamedTuple):
    """What was searched, and how.

    Attributes:
        name: that of the file which the peptides came from.
        decoy_weight: how many false targets one decoy's match stands for; None without decoys.
        proteins: their sequences, or None where only their names are known.
        reporters: the name of the column for each of a match's reporter intensities.
    """

    name: str
    settings: IdentifySettings
    decoy_weight: float | None
    proteins: Proteins | None = None
    reporters: Sequence[str] = ()
