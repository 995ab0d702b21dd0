"""The page of a molecular network: its nodes and edges as tables, and the spectra behind them."""

from typing import Any

import numpy as np

from mmindex.errors import plural
from mmindex.native import Array
from mmindex.networks.areas import Groups
from mmindex.networks.network import Network
from mmindex.networks.page_amounts import Amounts
from mmindex.report.mirrors import Mirrors
from mmindex.report.page import Notice, Page, meanings_of
from mmindex.search.engine import Search
from mmindex.search.hits import Hit
from mmindex.search.page import mirror_of
from mmindex.spectra.cleaning import cut_of
from mmindex.spectra.spectrum import Spectrum
from mmindex.tables.columns import as_list
from mmindex.tables.frame import Frame, cells_by_column, taken
from mmindex.tables.table import declared_columns

# A row of a table is small, so a page lists far more than it can plot.
_LISTED_NODES, _LISTED_EDGES = 100_000, 300_000
_PLOTTED_NODES, _PLOTTED_EDGES = 10_000, 40_000
_MOST_AMOUNTS = 2_000_000

_OF_NODES = ("node", "id", "title", "source", "precursor_mz", "retention_time", "component")
_OF_NAMED = ("name", "level", "formula", "adduct", "inchikey", "smiles", "isomers")
_OF_MATCH = ("library_score", "confidence", "q_value")
_OF_EDGES = ("node1", "node2", "score", "matched_peaks", "precursor_delta", "meaning")


def _by_interest(nodes: Frame) -> Array:
    """The named nodes first, then the families from the largest down, and then the lone nodes."""
    families = nodes["component"]
    has_name = nodes["level"] > 0 if "level" in nodes.columns else np.zeros(len(nodes), bool)
    return np.lexsort((families, families < 0, ~has_name))


def _edges_among(found: Network, nodes: Array) -> Array:
    """The numbers of the edges with both ends among the nodes, the best first."""
    edges = np.flatnonzero(np.isin(found["node1"], nodes) & np.isin(found["node2"], nodes))
    return edges[np.argsort(-found["score"][edges], kind="stable")]


def _columns(frame: Frame, names: tuple[str, ...], rows: Array) -> dict[str, list[Any]]:
    cells = cells_by_column(frame)
    return {
        column.name: as_list(column, taken(own, rows))
        for column, own in cells.items()
        if column.name in names
    }


def _add_spectrum(mirrors: Mirrors, node: int, spectrum: Spectrum, search: Search) -> int:
    cleaning = search.snapshot.index.settings.cleaning
    margin = None if search.is_shared else cleaning.precursor_margin
    limit = cut_of(spectrum, margin, cleaning.respects_spectrum)
    return mirrors.add(node, spectrum, limit=limit)[0]


def _pairs(
    mirrors: Mirrors, edge: dict[str, Any], spectra: dict[int, Spectrum], search: Search
) -> list[tuple[Any, ...]]:
    """The later node goes above, since on every page a difference is the upper less the lower."""
    earlier, later = edge["node1"], edge["node2"]
    hit = Hit((later, edge["score"], 0.0, edge["matched_peaks"]), 1, spectra[earlier], search)
    vars(hit)["spectrum"] = spectra[later]
    pairs = mirror_of(mirrors, hit, earlier, later)["pairs"]
    return [(of_later, of_earlier, *rest) for of_earlier, of_later, *rest in pairs]


def _families(found: Network) -> dict[str, list[int]]:
    """The true size of each family, from the first on, even where the page has only a part."""
    of_nodes = found.nodes["component"]
    sizes = np.bincount(of_nodes[of_nodes > 0])
    links = np.bincount(found["component"], minlength=len(sizes))
    return {"nodes": sizes[1:].tolist(), "edges": links[1:].tolist()}


def _cut_notes(found: Network, listed: tuple[int, int], plotted: tuple[int, int]) -> list[str]:
    """Both pairs count nodes and edges."""

    def share(nodes: int, edges: int) -> str:
        return (
            f"{nodes:,} of {plural(len(found.nodes), 'node')} "
            f"and {edges:,} of {plural(len(found), 'edge')}"
        )

    notes: list[str] = []
    if listed != (len(found.nodes), len(found)):
        notes.append(Notice(f"This page lists {share(*listed)}. The GraphML file has them all"))
    if plotted != listed:
        notes.append(
            Notice(
                f"This page has the spectra, structures and amounts of {share(*plotted)}. "
                "Named nodes come first, then the largest families, and then lone nodes"
            )
        )
    return notes


def network_page(found: Network, search: Search, groups: Groups) -> Page:
    order, amounts = _by_interest(found.nodes), Amounts(found.nodes)
    listed = order[:_LISTED_NODES]
    listed_edges = _edges_among(found, listed)[:_LISTED_EDGES]
    plotted = order[:_PLOTTED_NODES]
    plotted = plotted[np.cumsum(amounts.sizes(plotted)) <= _MOST_AMOUNTS]
    plotted_edges = np.flatnonzero(np.isin(listed_edges, _edges_among(found, plotted)))
    plotted_edges = plotted_edges[:_PLOTTED_EDGES]

    nodes = _columns(amounts.plain_nodes, (*_OF_NODES, *_OF_NAMED, *_OF_MATCH), listed)
    edges = _columns(found, _OF_EDGES, listed_edges)
    mirrors = Mirrors()
    spectra = dict(zip(plotted.tolist(), search.snapshot.stored.take(plotted)))
    details = [
        {
            "spectrum": _add_spectrum(mirrors, node, spectrum, search),
            "structure": mirrors.structure(smiles) if smiles else None,
            "amounts": amounts.of_node(node),
        }
        for (node, spectrum), smiles in zip(
            spectra.items(), nodes.get("smiles", [None] * len(spectra))
        )
    ]
    pairs = {
        at: _pairs(mirrors, {name: own[at] for name, own in edges.items()}, spectra, search)
        for at in plotted_edges.tolist()
    }
    cuts = _cut_notes(found, (len(listed), len(listed_edges)), (len(plotted), len(pairs)))
    data = {
        "nodes": nodes,
        "meanings": meanings_of(declared_columns(amounts.plain_nodes)),
        "node_details": details,
        "edges": edges,
        "edge_pairs": pairs,
        "families": _families(found),
        "amount_names": amounts.names,
        "group_files": amounts.places_of_files(groups),
        "details": [],
    }
    return Page("network", [*found.summary(), *cuts], data | mirrors.data())
