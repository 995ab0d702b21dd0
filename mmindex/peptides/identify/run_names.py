"""Naming runs in a line of a summary."""

from collections.abc import Sequence

from mmindex.errors import plural

_NAMED_RUNS = 3


def named_runs(sources: Sequence[str | None]) -> str:
    names = ", ".join(source or "the spectra" for source in sources[:_NAMED_RUNS])
    rest = len(sources) - _NAMED_RUNS
    return f"{names} and {plural(rest, 'more file')}" if rest > 0 else names
