"""Whole jobs beside release 1.0.0 and on one thread: `jobs.py [search|reading|build|peptides]...`.

The release is installed from this repository's history.
"""

import base64
import gzip
import os
import re
import sys
import zlib
from pathlib import Path

import mmindex

import harness
from harness import MMINDEX, SHARED, WORK, duration, row, run

RUN = "peptides/runs/bsa/BSA1.mzML.gz"


def race(what: str, arguments: list, target: str, theirs: list | None = None) -> None:
    """Two threads beside one, and beside the release on two. All must write the same."""
    outputs = [WORK / f"{arguments[0]}{number}.out" for number in range(3)]
    commands = [
        [MMINDEX, *arguments, "--threads", threads, "-o", out]
        for threads, out in zip((2, 1), outputs)
    ]
    if theirs:
        commands.append([harness.release("1.0.0"), *theirs, "--threads", 2, "-o", outputs[2]])
    two, one, *old = harness.alternating(commands, 3)
    if outputs[0].read_bytes() != outputs[1].read_bytes():
        sys.exit(f"{what}: the result depends on the threads")
    before = f"{old[0] / two:.1f}× ({duration(old[0])})" if old else ""
    row(what, duration(two), f"{one / two:.2f}×", before, target)


def search() -> None:
    library, indexes = harness.unpacked("library/massbank.msp.gz"), [WORK / "a.mmi", WORK / "b.mmi"]
    for command, index in zip((MMINDEX, harness.release("1.0.0")), indexes):
        run(command, "build", library, "-o", index, "--force")
    ours, theirs = (["search", index, library, "--mode", "identity"] for index in indexes)
    race("`search` of MassBank against itself, identity", ours, "1.6×, 8×", theirs)
    race("The same as JSON Lines", [*ours, "--format", "jsonl"], "1.5× that time")
    race("The same with two `--fields`", [*ours, "--fields", "InChIKey,Formula"], "1.5× that time")


def folder_of(name: str, contents: list[bytes]) -> Path:
    (WORK / name).mkdir(exist_ok=True)
    for number, content in enumerate(contents):
        (WORK / name / f"{number:05}").write_bytes(content)
    return WORK / name


def build() -> None:
    text = harness.unpacked(RUN).read_bytes()
    runs = [text + b"\n" * number for number in range(20)]
    records = harness.unpacked("library/massbank.msp.gz").read_bytes().split(b"\n\n")
    small = [b"\n\n".join(records[at : at + 5]) + b"\n" for at in range(0, 50_000, 5)]
    packed = gzip.compress(text, 6)
    for what, folder, target in (
        ("20 copies of BSA1", folder_of("bsa-copies", runs), "1.6×, 6×"),
        ("the same, gzipped", folder_of("packed", [packed] * 20), "a gain"),
        ("10,000 small files", folder_of("small", small), "a gain"),
    ):
        arguments = ["build", folder, "--force", "--allow-repeats"]
        race(f"`build` of {what}", arguments, target, arguments)


def peptides() -> None:
    spectra = SHARED / "data/peptides/runs/hela_timstof/hela_timstof.mgf.gz"
    fasta = SHARED / "data/peptides/proteome/human_swissprot.fasta.gz"
    for arguments in (["identify", fasta, spectra, "--fragment-bin", 0.02], ["denovo", spectra]):
        race(f"`{arguments[0]}` of hela_timstof", arguments, "1.7×", arguments)


def with_zlib(path: Path) -> Path:
    def packed(match: re.Match) -> bytes:
        text = base64.b64encode(zlib.compress(base64.b64decode(match[2])))
        return b'<binaryDataArray encodedLength="%d"%s<binary>%s<' % (len(text), match[1], text)

    text = path.read_bytes().replace(b'1000576" name="no compr', b'1000574" name="zlib compr')
    text = re.sub(rb'(?s)<binaryDataArray encodedLength="\d+"(.*?)<binary>(.*?)<', packed, text)
    (WORK / "zlib.mzML").write_bytes(text)
    return WORK / "zlib.mzML"


def reading() -> None:
    import pyopenms

    def theirs(path: Path) -> pyopenms.MSExperiment:
        file, scans = pyopenms.MzMLFile(), pyopenms.MSExperiment()
        options = file.getOptions()
        options.setMSLevels([2])
        file.setOptions(options)
        file.load(str(path), scans)
        return scans

    def ours(path: Path) -> list[mmindex.Spectrum]:
        return list(mmindex.read(path))

    harness.header("The MS2 scans of", "`mmindex.read`", "Peer", "Speed", "Target")
    plain = harness.unpacked(RUN)
    for what, path in (("BSA1.mzML", plain), ("The same with zlib arrays", with_zlib(plain))):
        if [*map(len, ours(path))] != [one.size() for one in theirs(path)]:
            sys.exit("pyopenms reads other peaks")
        times = harness.medians([lambda f=f, p=path: f(p) for f in (ours, theirs)], 9)
        harness.compare(what, times[0], "pyopenms", times[1], "3×")


def main() -> None:
    harness.start()
    os.environ["OMP_NUM_THREADS"] = "1"
    harness.header("Whole process", "Two threads", "Against one", "Against 1.0.0", "Targets")
    for job in (search, build, peptides, reading):
        if job.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            job()


if __name__ == "__main__":
    main()
