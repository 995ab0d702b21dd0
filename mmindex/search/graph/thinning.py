"""From all the similar pairs to a network's edges, as GNPS thins them (Wang et al., 2016)."""

from collections.abc import Iterable

import numpy as np

from mmindex.native import Array, check, lib, pointer
from mmindex.search.graph.joining import EDGE


def mutual(parts: Iterable[Array], nodes: int, top: int) -> Array:
    """The edges that are among the best of both their ends. Only those best are held."""
    if not top:
        return np.concatenate([np.empty(0, EDGE), *parts], dtype=EDGE)
    top = min(top, nodes)
    best = np.zeros(nodes * top, EDGE)
    for edges in parts:
        lib.mm_keep_best(pointer(edges), len(edges), top, pointer(best))
    best = best[best["score"] > 0]
    keys = best["node1"].astype(np.uint64) << np.uint64(32) | best["node2"]
    order = np.argsort(keys)
    return np.asarray(best[order[1:][np.diff(keys[order]) == 0]])


def cut(edges: Array, nodes: int, most: int) -> tuple[Array, Array]:
    """The edges that stay, in order of their ends, and each node's component.

    Components count from 1 by falling size. A lone node has -1.
    """
    edges = edges[np.lexsort((edges["node2"], edges["node1"], ~edges["score"]))]
    is_kept, roots = np.empty(len(edges), np.uint8), np.empty(nodes, np.uint32)
    out = pointer(is_kept), pointer(roots)
    check(lib.mm_cut_components(pointer(edges), len(edges), nodes, min(most or nodes, nodes), *out))
    _, firsts, codes, sizes = np.unique(
        roots, return_index=True, return_inverse=True, return_counts=True
    )
    numbers = np.where(sizes > 1, np.argsort(np.lexsort((firsts, -sizes))) + 1, -1)
    edges = edges[is_kept.view(bool)]
    return edges[np.lexsort((edges["node2"], edges["node1"]))], numbers[codes]
