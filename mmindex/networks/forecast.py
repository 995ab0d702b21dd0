"""How many edges a network will meet, judged by a sample of its spectra.

The many repeats of a background ion make nearly every pair an edge. That calls for smaller tasks,
and beyond some point for a refusal.
"""

from collections.abc import Iterator

import numpy as np

from mmindex.errors import UsageError
from mmindex.native import Array
from mmindex.networks import joining
from mmindex.networks.comparison import Run
from mmindex.networks.joining import MILLIONTHS, Task
from mmindex.networks.options import ConsensusOptions, NetworkOptions
from mmindex.search.engine import Search
from mmindex.spectra.tolerance import tolerance_of
from mmindex.system.memory import require_memory

_STEP = 251  # between the sampled spectra: a prime, so that it does not follow the inputs' rhythm
_TASK_EDGES = 1 << 18
_EDGE_BYTES = 100  # at least, for an edge of the result
# Repeats are refused if they make so many pairs, and also so great a share of all pairs that they
# take most of the time. An edge costs hundreds of times as much as a pair that the index rules out.
_MOST_REPEAT_PAIRS, _MOST_REPEAT_SHARE = 10**9, 0.01


def _split(task: Task, edges_each: float) -> Iterator[Task]:
    size = int(_TASK_EDGES / (edges_each + 1)) or 1
    for first in range(task.first, task.last, size):
        yield task._replace(first=first, last=min(first + size, task.last))


def _repeats(edges: Array, precursors: Array) -> int:
    """How many of the edges join spectra that `consensus` compares."""
    one, other = precursors[edges["node1"]], precursors[edges["node2"]]
    reach = tolerance_of(ConsensusOptions().precursor_tolerance).at(one)
    return int(np.count_nonzero(abs(one - other) <= reach))


def _sure_to_stay(edges: Array, options: NetworkOptions, nodes: int) -> int:
    """How many of one spectrum's edges neither `top` nor `max_component` will remove."""
    if 0 < options.max_component < nodes:
        return 0
    return int(np.count_nonzero(edges["score"] == MILLIONTHS)) if options.top else len(edges)


def planned_tasks(search: Search, rows: Array, options: NetworkOptions, run: Run) -> list[Task]:
    """Tasks that each give a bounded number of edges, unless the job is refused."""
    tasks = list(joining.tasks(search.snapshot, search.options))
    samples = [
        (number, task._replace(first=at, last=at + 1))
        for number, task in enumerate(tasks)
        for at in range(task.first + (_STEP // 2 - task.first) % _STEP, task.last, _STEP)
    ]
    sampled = [task for _, task in samples]
    most_repeats = max(_MOST_REPEAT_PAIRS, _MOST_REPEAT_SHARE * len(rows) ** 2 / 2)
    highest, total, repeats, staying = [0] * len(tasks), 0, 0, 0
    for edges, (number, _) in zip(run(joining.edges_of, sampled), samples):
        highest[number] = max(highest[number], len(edges))
        total += _STEP * len(edges)
        repeats += _STEP * _repeats(edges, rows["precursor_mz"])
        staying += _STEP * _sure_to_stay(edges, options, len(rows))
        if repeats > most_repeats and not options.force:
            raise UsageError(
                f"repeats of the same ions make over {most_repeats:,.0f} similar pairs; add "
                "--consensus to merge them first, or --force to wait until all are scored",
                option="consensus",
            )
    if not options.force:
        remedy = "merge repeated spectra with --consensus, or set --max-component"
        require_memory(_EDGE_BYTES * staying, f"about {staying:,} edges", remedy)
    mean = total / len(rows)
    return [part for task, own in zip(tasks, highest) for part in _split(task, max(own, mean))]
