"""Matches at 1% FDR on two real runs, and the true error rate by entrapment; digest and open
search.
"""

import sys

import numpy as np

import mmindex

import harness
from harness import MMINDEX, SHARED, WORK, duration, row

DATA = SHARED / "data/peptides"
HELA = DATA / "proteome/human_swissprot.fasta.gz", DATA / "runs/hela_timstof/hela_timstof.mgf.gz"
ERWINIA = (
    DATA / "runs/erwinia_tmt/erwinia_carotovora.fasta.gz",
    DATA / "runs/erwinia_tmt/erwinia_tmt.mgf.gz",
)
TMT = ["C+45.9877", "K+229.1629", "N-term+229.1629"]


def with_shuffled(fasta: object) -> mmindex.Proteins:
    """Each protein, and a copy with all but its K, R and P shuffled."""
    real, random, traps = mmindex.read_fasta(fasta), np.random.default_rng(0), []
    for number in range(len(real)):
        letters = np.frombuffer(real.sequence(number).encode(), np.uint8).copy()
        is_free = ~np.isin(letters, [*b"KRP"])
        letters[is_free] = random.permutation(letters[is_free])
        traps.append((f"trap{number}", letters.tobytes()))
    return mmindex.Proteins(
        [*((name, real.sequence(at).encode()) for at, name in enumerate(real.accessions)), *traps]
    )


def accepted(fasta: object, run: object, **options: object) -> list:
    return mmindex.identify(fasta, run, fragment_bin=0.02, **options).accepted(0.01)


def counts(name: str, files: tuple, target: str, **options: object) -> None:
    found = accepted(with_shuffled(files[0]), files[1], **options)
    trapped = sum(all(one.startswith("trap") for one in match.accessions) for match in found)
    plain = "" if "open" in options else len(accepted(*files, rescore=False, **options))
    row(name, len(accepted(*files, **options)), plain, target, f"{2 * trapped / len(found):.1%}")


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
    harness.header("Whole process, two threads", "Time", "Private memory")
    index = WORK / "human.mmp"
    for what, command in (
        ("`digest` of the human proteome", ["digest", HELA[0], "-o", index, "--force"]),
        ("`identify --open` of hela_timstof from that", ["identify", index, HELA[1], "--open"]),
    ):
        took, memory = harness.private_memory(MMINDEX, *command, "--threads", 2)
        row(what, duration(took), f"{memory:.0f} MB")


if __name__ == "__main__":
    main()
