"""The page of a molecular network."""

from typing import Any

import numpy as np

from mmindex.networks.network import Network
from mmindex.report.mirrors import Mirrors
from mmindex.report.page import Page
from mmindex.search.engine import Search
from mmindex.search.hits import Hit
from mmindex.search.page import mirror_of

_MOST_NODES, _MOST_EDGES = 10_000, 40_000


def _turned_over(plot: dict[str, Any]) -> dict[str, Any]:
    """The later node goes above, since on every page a difference is the upper less the lower."""
    pairs = [(below, above, *rest) for above, below, *rest in plot["pairs"]]
    return {"above": plot["below"], "below": plot["above"], "pairs": pairs}


def network_page(found: Network, search: Search) -> Page:
    """The largest families, as many as fit."""
    nodes, components = found.nodes, found.nodes["component"]
    sizes, links = (np.bincount(one[one > 0]).cumsum() for one in (components, found["component"]))
    last = int(((sizes <= _MOST_NODES) & (links <= _MOST_EDGES))[1:].sum())
    shown, mirrors = np.flatnonzero((components > 0) & (components <= last)), Mirrors()
    spectra = dict(zip(shown.tolist(), search.snapshot.stored.take(shown) if len(shown) else ()))
    families: list[dict[str, Any]] = [
        {"family": at + 1, "members": [], "links": []} for at in range(last)
    ]
    names, levels = (nodes[key] if key in nodes.columns else None for key in ("name", "level"))
    ids, places = nodes["id"], {}
    for node, spectrum in spectra.items():
        members = families[components[node] - 1]["members"]
        places[node] = len(members)
        members.append(
            {
                "id": ids[node],
                "mz": spectrum.precursor_mz,
                "name": None if names is None else names[node],
                "level": None if levels is None or levels[node] < 0 else int(levels[node]),
            }
        )
    for edge in (edge for edge in found if edge.component <= last):
        hit = Hit((edge.node2, edge.score, 0.0, edge.matched_peaks), 1, spectra[edge.node1], search)
        vars(hit)["spectrum"] = spectra[edge.node2]
        about = {
            key: getattr(edge, key)
            for key in ("score", "matched_peaks", "precursor_delta", "meaning")
        }
        ends = {"ends": [places[edge.node2], places[edge.node1]]}
        families[edge.component - 1]["links"].append(
            about | ends | _turned_over(mirror_of(mirrors, hit, edge.node1, edge.node2))
        )
    summary = found.summary()
    if last < len(sizes) - 1:
        summary.append(f"This page has the {last:,} largest families")
        if not last:
            summary.append("The largest is too large to draw; see --max-component")
    details = ["score", "matched_peaks", "precursor_delta", "meaning"]
    return Page("network", summary, {"families": families, "details": details, **mirrors.data()})
