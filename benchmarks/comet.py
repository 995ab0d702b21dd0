"""Running Debian's comet-ms at mmindex's default settings."""

import csv
import re
import shutil
from pathlib import Path

import harness
from harness import WORK, run

FOLDER = WORK / "comet"
SETTINGS = {
    "decoy_search": 1,
    "num_threads": 2,
    "precursor_tolerance_type": 0,
    "isotope_error": 1,
    "output_txtfile": 1,
    "output_pepxmlfile": 0,
    "num_output_lines": 1,
}


def is_installed() -> bool:
    return bool(shutil.which("comet-ms"))


def unpacked(*names: str) -> Path:
    return harness.unpacked(*(f"peptides/{name}" for name in names))


def command(fasta: Path, spectra: Path, **changes: object) -> list[object]:
    FOLDER.mkdir(exist_ok=True)
    run("comet-ms", "-p", cwd=FOLDER)
    text = (FOLDER / "comet.params.new").read_text()
    for key, value in {**SETTINGS, "database_name": fasta, **changes}.items():
        text = re.sub(rf"(?m)^{key} =.*", f"{key} = {value}", text)
    (FOLDER / "comet.params").write_text(text)
    return ["comet-ms", f"-P{FOLDER / 'comet.params'}", f"-N{FOLDER / 'result'}", spectra]


def best_hits() -> dict[int, dict[str, str]]:
    """The last run's hit of lowest E-value for each scan."""
    rows = csv.DictReader((FOLDER / "result.txt").read_text().splitlines()[1:], delimiter="\t")
    return {int(row["scan"]): row for row in sorted(rows, key=lambda row: -float(row["e-value"]))}
