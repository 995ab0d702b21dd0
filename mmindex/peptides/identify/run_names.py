"""Naming runs, in a line of a summary and in the heading of a column."""

import re
from collections import Counter
from collections.abc import Sequence

from mmindex.errors import plural

_NAMED_RUNS = 3


def named_runs(sources: Sequence[str | None]) -> str:
    names = ", ".join(source or "the spectra" for source in sources[:_NAMED_RUNS])
    rest = len(sources) - _NAMED_RUNS
    return f"{names} and {plural(rest, 'more file')}" if rest > 0 else names


def run_names(runs: Sequence[str | None]) -> list[str]:
    """Each file's name, with as many of its folders as tell it from the others."""
    paths = [re.split(r"(?<=[/\\])", run) if run else ["<spectra>"] for run in runs]
    depths = [1] * len(paths)
    while True:
        names = ["".join(parts[-depth:]) for parts, depth in zip(paths, depths)]
        uses = Counter(names)
        unclear = [
            at for at, name in enumerate(names) if uses[name] > 1 and depths[at] < len(paths[at])
        ]
        if not unclear:
            return names
        for at in unclear:
            depths[at] += 1
