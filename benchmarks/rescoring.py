"""Matches at 1% FDR on real runs, their true error rate, and open search beside Sage."""

import sys
from collections import Counter

import numpy as np

import mmindex
from mmindex.peptides.identify.error_rates import match_class

import harness
from harness import MMINDEX, SHARED, WORK, row

DATA = SHARED / "data/peptides"
HELA = DATA / "proteome/human_swissprot.fasta.gz", DATA / "runs/hela_timstof/hela_timstof.mgf.gz"
ERWINIA = (
    DATA / "runs/erwinia_tmt/erwinia_carotovora.fasta.gz",
    DATA / "runs/erwinia_tmt/erwinia_tmt.mgf.gz",
)
TWO = "--threads", 2
BY_HAND = {"fragment_bin": 0.02, "auto": False}
TMT = ["C+45.9877", "K+229.1629", "N-term+229.1629"]


def with_shuffled(fasta: object, seed: int = 0) -> mmindex.Proteins:
    """Each protein, and a copy with all but its K, R and P shuffled."""
    real, random, traps = mmindex.read_fasta(fasta), np.random.default_rng(seed), []
    for number in range(len(real)):
        letters = np.frombuffer(real.sequence(number).encode(), np.uint8).copy()
        is_free = ~np.isin(letters, [*b"KRP"])
        letters[is_free] = random.permutation(letters[is_free])
        traps.append((f"trap{number}", letters.tobytes()))
    return mmindex.Proteins(
        [*((name, real.sequence(at).encode()) for at, name in enumerate(real.accessions)), *traps]
    )


def accepted(fasta: object, run: object, **options: object) -> list:
    return mmindex.identify(fasta, run, **BY_HAND, **options).accepted(0.01)


def counts(name: str, files: tuple, target: str, **options: object) -> None:
    found = accepted(with_shuffled(files[0]), files[1], **options)
    trapped = sum(all(one.startswith("trap") for one in match.accessions) for match in found)
    plain = "" if "open" in options else len(accepted(*files, rescore=False, **options))
    row(name, len(accepted(*files, **options)), plain, target, f"{2 * trapped / len(found):.1%}")


def classes(name: str, shuffles: int, **options: object) -> None:
    """The false share at 1% FDR in each table and class of erwinia_tmt, over some shuffles."""
    listed, trapped = Counter(), Counter()
    for seed in range(shuffles):
        database = with_shuffled(ERWINIA[0], seed)
        found = mmindex.identify(
            database, ERWINIA[1], fdr=0.01, fixed_mods=TMT, **BY_HAND, **options
        )
        rows = [(f"PSMs, {match_class(match)}", match) for match in found]
        rows += [("Peptides", peptide) for peptide in found.peptides()]
        rows += [("Protein groups", group) for group in found.proteins()]
        for kind, one in rows:
            listed[kind] += 1
            trapped[kind] += all(name.startswith("trap") for name in one.proteins.split(";"))
    for kind, count in sorted(listed.items()):
        row(name, shuffles, kind, count // shuffles, f"{2 * trapped[kind] / count:.1%}")


def beside_sage() -> None:
    import sage

    harness.header("Whole process, two threads", "mmindex", "Peer", "Speed", "Target")
    index, fasta = (
        WORK / "human.mmp",
        harness.unpacked("peptides/proteome/human_swissprot.fasta.gz"),
    )
    peer = sage.search(fasta, HELA[1], is_open=True)
    took, memory = harness.private_memory(MMINDEX, "digest", fasta, "-o", index, "--force", *TWO)
    what = f"`digest` of the human proteome, in {memory:.0f} MB"
    harness.compare(what, took, "Sage's indexing", peer.indexing, "1×, 1 GB")
    harness.warm(index)
    took, memory = harness.private_memory(MMINDEX, "identify", index, HELA[1], "--open", *TWO)
    what = f"`identify --open` of hela_timstof from that, in {memory:.0f} MB"
    theirs = f"Sage's scoring alone, {peer.accepted:,} at 1% FDR by hyperscore"
    harness.compare(what, took, theirs, peer.scoring, "3×, 1 GB")


def main() -> None:
    harness.start()
    harness.header(
        "Run", "At 1% FDR", "`--no-rescore`", "Target", "False by entrapment (at most 1.5%)"
    )
    counts("hela_timstof", HELA, "1,500")
    counts("erwinia_tmt", ERWINIA, "2,850", fixed_mods=TMT)
    if "--narrow" in sys.argv:
        return
    counts("hela_timstof, open", HELA, "1,700", open=True)
    harness.header("Search", "Shuffles", "Table", "At 1% FDR", "False (2%; proteins 1.5%)")
    classes("tryptic", 10)
    classes("`--semi`", 3, semi=True)
    classes("`--open`", 3, open=True)
    beside_sage()


if __name__ == "__main__":
    main()
