"""The mean confidence is rounded alike by every version of Python."""

from statistics import fmean

import numpy as np

import mmindex
from mmindex import synthetic
from mmindex.peptides.proforma import parse_proforma


def test_the_mean_comes_from_the_exact_sum():
    random = np.random.default_rng(0)
    sequences = ["".join(random.choice(list("ADEFGLNPSTVY"), 7)) + "K" for _ in range(30)]
    spectra = [synthetic.peptide_spectrum(parse_proforma(one)[0], 2, random) for one in sequences]
    answers = list(mmindex.denovo(spectra, instrument="ion-trap"))
    assert len(answers) >= len(spectra)
    for answer in answers:
        assert answer.confidence == round(fmean(answer.residue_confidence), 3)
