"""A q-value is given only where decoys support it."""

import io

import numpy as np
import pytest

import mmindex
from mmindex import synthetic
from mmindex.notes import Notes
from mmindex.peptides.identify.decoys import find_decoys

from support import cli, refusal, shared

pytestmark = pytest.mark.filterwarnings("ignore::mmindex.errors.DataWarning")
SEQUENCES = synthetic.proteins(40, np.random.default_rng(0)).split()[1::2]
TARGETS = [(f"sp|P{n:05}|X{n}_TEST", one.encode()) for n, one in enumerate(SEQUENCES)]


def decoys_of(entries, tag=None, may_make=True):
    return find_decoys(mmindex.Proteins(entries), tag, may_make, Notes())


def reversed_as(spelling, targets=TARGETS):
    return [(spelling.format(*name.split("|")), one[::-1]) for name, one in targets]


@pytest.mark.parametrize(
    "spelling",
    ["DECOY_{0}|{1}|{2}", "rev_{0}|{1}|{2}", "REV__{1}", "XXX_{1}", "###REV###{1}", "Reverse", "{0}|rev_{1}|{2}",
     "{0}|{1}_REVERSED|{2}-REVERSED", "{0}|{1}|{2}_rev", "{1}-DECOY", "Shuffled.{1}"],
)  # fmt: skip
def test_tags_are_known_wherever_they_stand(spelling):
    assert decoys_of(TARGETS + reversed_as(spelling)) == ([False] * 40 + [True] * 40, False, 1)


@pytest.mark.parametrize(
    "name", ["Rev_virus", "sp|P04618|REV_HV1H2", "random_coil", "REV3L", "xxx-1"]
)
def test_a_target_named_like_a_decoy_is_a_target(name):
    entries = [*TARGETS, (name, b"MAGRSGDSDEELIRTVRLIK")]
    assert decoys_of(entries) == ([False] * 41, True, 1)
    assert not decoys_of(entries + reversed_as("rev_{0}|{1}|{2}")).is_given[40]


def test_too_few_decoys_are_made_up_or_give_no_q_values():
    entries = TARGETS + reversed_as("rev_{0}|{1}|{2}", TARGETS[:2])
    given = [False] * 40 + [True] * 2
    assert decoys_of(entries) == decoys_of(entries, "rev_") == (given, True, 1)
    assert decoys_of(entries, may_make=False) == (given, False, None)


def test_copies_of_targets_are_no_support():
    assert decoys_of(TARGETS + [(f"DECOY_{name}", one) for name, one in TARGETS]).are_made


def test_fewer_decoys_raise_the_q_values_in_proportion():
    random = np.random.default_rng(0)
    peptides = [piece + "K" for one in SEQUENCES for piece in one.split("K")[1:-1]]
    peptides = [
        one for one in peptides if 8 <= len(one) <= 16 and "R" not in one and one[0] != "P"
    ][:20]
    spectra = [synthetic.peptide_spectrum(synthetic.alkylated(one), 2, random) for one in peptides]
    entries = TARGETS + reversed_as("rev_{1}", TARGETS[:32])
    found = mmindex.identify(mmindex.Proteins(entries), spectra, fragment_bin=0.02)
    assert [match.q_value for match in found] == pytest.approx([40 / 32 / 20] * 20)


def test_a_given_tag_must_match():
    with pytest.raises(mmindex.InputError, match="no accession has the decoy tag '_REVERSED'"):
        mmindex.identify(io.BytesIO(b">a\nPEPTIDEK"), [], decoy_prefix="_REVERSED")


def test_noise_is_not_accepted_for_one_protein_called_rev():
    inputs = (
        shared("faults/one_target_named_like_a_decoy.fasta"),
        shared("faults/noise_spectra.mgf"),
    )
    done = cli("identify", *inputs, "--fdr", 0.05)
    assert len(done.stdout.splitlines()) <= 3
    assert "'Rev_virus', among the targets" in done.stderr
    assert "needs decoys" in refusal(
        "identify", *inputs, "--fdr", 0.05, "--decoy-prefix", "Rev_", "--no-decoys", status=2
    )


@pytest.mark.parametrize("tag", [None, "_REVERSED"])
def test_a_suffix_marks_decoys(tag):
    inputs = (
        shared("faults/decoys_marked_by_suffix.fasta"),
        shared("faults/decoy_protein_spectrum.mgf"),
    )
    assert [match.is_decoy for match in mmindex.identify(*inputs, decoy_prefix=tag)] == [
        False,
        True,
    ]
