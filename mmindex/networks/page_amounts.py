"""The areas or counts of a network's nodes, as its page holds them: only those that are not 0."""

import numpy as np

from mmindex.native import Array
from mmindex.networks.areas import Groups
from mmindex.networks.counts import CountedFrame, counts_in, without_counts
from mmindex.samples.areas import AMOUNT_MEANING
from mmindex.tables.frame import Frame
from mmindex.tables.table import declared_columns


class Amounts:
    """The amounts of the groups and of the samples, by node.

    Attributes:
        names: their columns, such as "organ:leaf" and "area:run1.mzML".
        plain_nodes: the table of nodes without its sparse columns.
    """

    def __init__(self, nodes: Frame) -> None:
        columns = declared_columns(nodes)
        self.names = [column.name for column in columns if column.meaning == AMOUNT_MEANING]
        self.plain_nodes = nodes
        self._counted = nodes if isinstance(nodes, CountedFrame) else None
        self._areas = np.empty((len(nodes), 0))
        if self._counted is not None:
            self.plain_nodes = without_counts(self._counted)
        elif self.names:
            self._areas = np.nan_to_num(np.column_stack([nodes[name] for name in self.names]))

    def places_of_files(self, groups: Groups) -> list[list[int]]:
        """For each group, the places of its files in `names`, where they follow the groups."""
        of_files = enumerate(self.names[len(groups) :], len(groups))
        places = {name.partition(":")[2]: at for at, name in of_files}
        return [[places[file] for file in files] for files in groups.values()]

    def sizes(self, nodes: Array) -> list[int]:
        """How many amounts each of some nodes has."""
        return [len(self._entries(node)[0]) for node in nodes.tolist()]

    def _entries(self, node: int) -> tuple[list[int], list[float]]:
        if self._counted is None:
            numbers = np.flatnonzero(self._areas[node])
            return numbers.tolist(), self._areas[node, numbers].tolist()
        first = len(self.plain_nodes.columns)
        counts = list(counts_in(self._counted, node, node + 1))
        return [column - first for _, column, _ in counts], [value for *_, value in counts]

    def of_node(self, node: int) -> tuple[list[int], list[float]]:
        """Places in `names`, and their amounts, to at least 4 digits."""
        numbers, values = self._entries(node)
        return numbers, [round(one) if one >= 1000 else float(f"{one:.4g}") for one in values]
