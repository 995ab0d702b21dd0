"""Running best_first.cpp."""

from pathlib import Path

from mmindex.native import Array

from harness import run


def compiled(folder: Path) -> Path:
    run("g++", "-O2", Path(__file__).with_suffix(".cpp"), "-o", folder / "best_first")
    return folder / "best_first"


def search(program: Path, costs: Array, most_steps: int) -> tuple[float, int, list[float]]:
    """Its seconds, its steps and the least ambiguities."""
    text = " ".join(map(repr, [len(costs), most_steps, *costs.ravel().tolist()]))
    seconds, steps, *values = run(program, input=text).split()
    return float(seconds), int(steps), [*map(float, values)]
