"""A molecular network as two tables."""

from typing import TYPE_CHECKING, Any, BinaryIO

import numpy as np

from mmindex import files
from mmindex.errors import UsageError, plural, spectra_count
from mmindex.index.columns import stored_cells
from mmindex.native import Array
from mmindex.networks.areas import Groups
from mmindex.networks.graphml import write_graphml
from mmindex.networks.joining import MILLIONTHS
from mmindex.search.engine import Search
from mmindex.spectra.common_fields import ID_RULES
from mmindex.spectra.differences import ion_meanings
from mmindex.spectra.identity import id_candidates, spectrum_ids
from mmindex.tables.columns import Cells, Coded, Column, rounded
from mmindex.tables.frame import Frame

if TYPE_CHECKING:
    from mmindex.report.page import Page

NODE_TIME = Column("retention_time", float, "In seconds")
NODE_COLUMNS = (
    Column("node", int, "The spectrum's number among all the inputs, from 0"),
    Column("id", str, "Its feature id or scan, or else its place in its file"),
    Column("title", str, "Its name or title"),
    Column("source", str, "Its file"),
    Column("precursor_mz", float, "Its precursor"),
    NODE_TIME,
    Column("component", int, "Its family, from 1 by falling size; -1 for a lone node"),
)
EDGE_COLUMNS = (
    Column("node1", int, "The earlier node"),
    Column("node2", int, "The later one"),
    Column("id1", str, "The first's id"),
    Column("id2", str, "The second's"),
    Column("score", float, "Their similarity"),
    Column("matched_peaks", int, "The pairs of peaks behind it"),
    Column("precursor_delta", float, "The second's precursor m/z less the first's"),
    Column("component", int, "Their family"),
    Column("meaning", str, "What the difference likely is, given the charges"),
)


def ids_by_kind(search: Search) -> list[list[str | None]]:
    """The nodes' feature ids, and their scans."""
    nodes = np.arange(search.snapshot.index.spectra)
    return [*id_candidates(*search.snapshot.stored.records(nodes, ID_RULES)[:4]).values()]


def node_cells(search: Search, components: Array) -> dict[Column, Cells]:
    snapshot, nodes = search.snapshot, np.arange(len(components))
    _, title, source, _, precursor, time = stored_cells(
        snapshot.index, snapshot.stored, nodes
    ).values()
    ids = spectrum_ids(*snapshot.stored.records(nodes, ID_RULES)[:4])
    return dict(
        zip(NODE_COLUMNS, (nodes, Coded(ids, nodes), title, source, precursor, time, components))
    )


class Network(Frame):
    """The table of edges.

    `nodes` is the table of nodes, with their names and areas if asked for.
    """

    _noun = "edge", "edges"

    def __init__(
        self,
        search: Search,
        nodes: dict[Column, Cells],
        edges: Array,
        notes: list[str],
        groups: Groups | None = None,
    ) -> None:
        self.nodes = Frame(nodes)
        self._search: Search | None = search
        self._groups = groups or {}
        one, other = (edges[key].astype(np.int64) for key in ("node1", "node2"))
        ids, precursors = nodes[NODE_COLUMNS[1]].tolist(), self.nodes["precursor_mz"]
        delta = rounded(precursors[other] - precursors[one], 6)
        scores = edges["score"] / (1 if search.is_shared else MILLIONTHS)
        ends = one, other, Coded(ids, one), Coded(ids, other)
        rest = edges["matched_peaks"].astype(np.int64), delta, self.nodes["component"][one]
        rows = search.snapshot.stored.records(np.arange(len(ids)), ()).rows
        meaning = ion_meanings(rows[other], rows[one])
        super().__init__(dict(zip(EDGE_COLUMNS, (*ends, scores, *rest, meaning))), notes)

    def __getstate__(self) -> dict[str, Any]:
        """The spectra lie in a temporary index, so a copy has only the tables."""
        return vars(self) | {"_search": None}

    def write(
        self, out: files.PathLike | BinaryIO, format: str = "graphml", *, exact_text: bool = False
    ) -> None:
        """The whole as "graphml", or the edges in any format of tables."""
        if format != "graphml":
            return super().write(out, format, exact_text=exact_text)
        with files.stream_to(out) as stream:
            write_graphml(self.nodes, self, stream)

    def page(self) -> "Page":
        """What `write_report` writes."""
        from mmindex.networks.page import network_page

        if self._search is None:
            raise UsageError("a pickled network has no spectra to draw")
        return network_page(self, self._search, self._groups)

    def summary(self) -> list[str]:
        components = self.nodes["component"]
        families = plural(int(components.max(initial=0)), "family", "families")
        lone = np.count_nonzero(components < 0)
        return [
            f"Joined {spectra_count(len(components))} by {plural(len(self), 'edge')} into "
            f"{families}; {lone:,} {'stays' if lone == 1 else 'stay'} alone"
        ]
