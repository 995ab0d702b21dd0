"""Quick searches of a sample, and the matches in them that are too good to be chance.

Nothing here asks whether a match is a decoy. A setting that is chosen from these matches therefore
favours a false target no more than a decoy, and the q-values of the real search still hold.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from mmindex.native import Array
from mmindex.peptides.identify.database import Database
from mmindex.peptides.identify.engine import search_batch
from mmindex.peptides.identify.settings import IdentifySettings, from_keywords
from mmindex.spectra.spectrum import Spectrum

SURE = 0.01  # the E-value of a sure match, and so the share of spectra that get one by chance
_FEWEST_SURE = 10
_QUICK = {"open": False, "semi": False, "rescore": False, "top": 1}

Keywords = dict[str, Any]


class Trial(NamedTuple):
    """The best candidate of each spectrum of a sample, and the options that found them."""

    options: Keywords
    settings: IdentifySettings
    best: Array
    spectra: int

    @property
    def sure(self) -> Array:
        return np.asarray(self.best[self.best["e_value"] < SURE])

    @property
    def sure_share(self) -> float:
        return len(self.sure) / self.spectra

    @property
    def is_telling(self) -> bool:
        """Whether there are enough sure matches to measure, and far more than chance gives."""
        chance = SURE * self.spectra
        return len(self.sure) >= max(_FEWEST_SURE, chance + 4 * math.sqrt(chance) + 3)

    def joined(self, other: "Trial") -> "Trial":
        best = np.concatenate([self.best, other.best], dtype=self.best.dtype)
        return self._replace(best=best, spectra=self.spectra + other.spectra)


def tried(database: Database, options: Keywords, sample: list[Spectrum], threads: int) -> Trial:
    """Search the proteins of a database under other options."""
    settings = from_keywords(options | _QUICK)
    (searched,), _ = search_batch(database.under(settings), sample, 0, threads)
    found = searched.candidates
    firsts = np.unique(found["spectrum"], return_index=True)[1]
    return Trial(options, settings, found[firsts], len(sample))
