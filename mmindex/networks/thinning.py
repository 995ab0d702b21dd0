"""From all the similar pairs to a network's edges, as GNPS thins them (Wang et al., 2016)."""

import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from mmindex.native import Array, check, lib, pointer
from mmindex.networks.joining import EDGE, MILLIONTHS

STEP = MILLIONTHS // 50  # GNPS cuts a family's edges in steps of 0.02
_SPARE_EDGES = 1 << 21  # are held without an attempt to thin them


def _gathered(
    parts: Iterable[Array], thin: Callable[[Array], Array], most: float = math.inf
) -> Array:
    """The parts as one, thinned whenever they have doubled. It stops early at over `most` edges."""
    held, count, room = [np.empty(0, EDGE)], 0, _SPARE_EDGES
    for edges in parts:
        held.append(edges)
        if (count := count + len(edges)) > room:
            held = [thin(np.concatenate(held, dtype=EDGE))]
            if (count := len(held[0])) > most:
                return held[0]
            room = max(room, 2 * count)
    return thin(np.concatenate(held, dtype=EDGE))


def _without_idle_ties(edges: Array, nodes: int, most: int, spare: int) -> Array:
    """Without the tied edges that `cut` is sure to drop, and that change nothing else there."""
    if not most or len(edges) <= spare:
        return edges
    edges = edges[np.argsort(~edges["score"], kind="stable")]
    is_kept = np.empty(len(edges), np.uint8)
    check(lib.mm_drop_idle_ties(pointer(edges), len(edges), nodes, most, pointer(is_kept)))
    return np.asarray(edges[is_kept.view(bool)])


def mutual(pairs: Callable[[], Iterable[Array]], nodes: int, top: int, most: int) -> Array:
    """The edges that score at least as high as the `top`-th best of both their ends.

    Only those are held. An edge with a perfect score is sure to be one, so among thousands of
    equal spectra the ties that a `cut` to `most` nodes would drop can go at once. Where too many
    lower scores tie, the pairs are scored a second time, when each node's lowest score is known.
    """
    most = most if most < nodes else 0

    def needed(edges: Array) -> Array:
        return _without_idle_ties(edges, nodes, most, _SPARE_EDGES)

    if not top:
        return _gathered(pairs(), needed)
    best = np.zeros((nodes, min(top, nodes)), np.uint32)

    def among_best(edges: Array) -> Array:
        lowest = np.maximum(best[edges["node1"], -1], best[edges["node2"], -1])
        return np.asarray(edges[edges["score"] >= lowest])

    def thinned(edges: Array) -> Array:
        is_perfect = edges["score"] == MILLIONTHS
        perfect = _without_idle_ties(edges[is_perfect], nodes, most, spare=0)
        return np.concatenate([perfect, among_best(edges[~is_perfect])], dtype=EDGE)

    def ranked() -> Iterator[Array]:
        for edges in pairs():
            is_kept = np.empty(len(edges), np.uint8)
            scores = best.shape[1], pointer(best)
            lib.mm_keep_best(pointer(edges), len(edges), *scores, pointer(is_kept))
            yield edges[is_kept.view(bool)]

    room = best.size + _SPARE_EDGES if most else math.inf
    if len(edges := _gathered(parts := ranked(), thinned, room)) <= room:
        return edges
    del edges
    deque(parts, maxlen=0)
    return _gathered(map(among_best, pairs()), needed)


def cut(edges: Array, nodes: int, most: int, step: int) -> tuple[Array, Array]:
    """The edges that stay, in order of their ends, and each node's component.

    A component of over `most` nodes loses all edges less than `step` above its weakest, until it
    falls apart. Components count from 1 by falling size. A lone node has -1.
    """
    is_kept, roots = np.empty(len(edges), np.uint8), np.empty(nodes, np.uint32)
    limits, out = (min(most or nodes, nodes), step), (pointer(is_kept), pointer(roots))
    check(lib.mm_cut_components(pointer(edges), len(edges), nodes, *limits, *out))
    _, firsts, codes, sizes = np.unique(
        roots, return_index=True, return_inverse=True, return_counts=True
    )
    numbers = np.where(sizes > 1, np.argsort(np.lexsort((firsts, -sizes))) + 1, -1)
    edges = edges[is_kept.view(bool)]
    return edges[np.lexsort((edges["node2"], edges["node1"]))], numbers[codes]


def lone_twins(edges: Array, components: Array) -> int:
    """How many nodes the cut left alone, though an edge of theirs was within a step of 1."""
    best = edges[edges["score"] > MILLIONTHS - STEP]
    return int((components[np.union1d(best["node1"], best["node2"])] < 0).sum())
