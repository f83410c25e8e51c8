"""Cases of a proof: what is known of every variable, for the inputs that a case stands for."""

from dataclasses import dataclass

import numpy as np

from nnrep_core.arrays import Bools, Floats, Ints
from nnrep_core.boxes import Boxes
from nnrep_core.proof.graph import Graph


@dataclass(frozen=True, eq=False)
class Cases:
    """`lower` and `upper` (cases, variables) enclose the values as they are computed.

    `holds` (cases, rows) marks the spec's rows known to hold. `stale` (cases,) is the first layer
    whose bounds may gain from the latest split.
    """

    lower: Floats
    upper: Floats
    holds: Bools
    stale: Ints

    @classmethod
    def of(cls, graph: Graph, boxes: Boxes) -> "Cases":
        """Return one case for each box, in which nothing else is known yet."""
        upper = np.full((len(boxes), graph.variable_count), np.inf)
        lower = -upper
        lower[:, graph.inputs], upper[:, graph.inputs] = boxes.lower, boxes.upper
        holds = np.zeros((len(boxes), len(graph.limit)), dtype=bool)
        return cls(lower, upper, holds, np.zeros(len(boxes), np.int64))

    def __len__(self) -> int:
        return len(self.lower)

    def __getitem__(self, chosen: slice | Bools | Ints) -> "Cases":
        return Cases(self.lower[chosen], self.upper[chosen], self.holds[chosen], self.stale[chosen])

    def closed(self, graph: Graph) -> Bools:
        """Tell which cases are impossible or meet the spec."""
        self.holds[:] |= self.upper[:, graph.rows] < 0
        if len(rows := graph.plain_rows):
            signs = graph.layers[-1].weight[rows, graph.inputs]
            column, sign = np.abs(signs).argmax(axis=1), signs.sum(axis=1)
            most = np.maximum(sign * self.lower[:, column], sign * self.upper[:, column])
            limit = graph.limit[rows]
            self.holds[:, rows] |= np.where(graph.strict[rows], most < limit, most <= limit)
        impossible = (self.lower > self.upper).any(axis=1)
        return np.asarray(impossible | graph.clauses_met(self.holds).all(axis=1))

    def split(self, graph: Graph, parents: Ints, variable: Ints) -> "Cases":
        """Return two cases for each parent, side by side, that together cover it.

        An input is cut in the middle, a ReLU, output or row at zero, and any other activation at a
        bend or else in the middle. A row holds in the first case and fails in the second.
        """
        children = self[np.repeat(parents, 2)]
        lower, upper = self.lower[parents, variable], self.upper[parents, variable]
        cut = np.where(variable < graph.inputs.stop, (lower + upper) / 2, 0.0)
        for index, layer in enumerate(graph.layers[: graph.hidden_layers]):
            if not layer.is_relu:
                own = (lower + upper) / 2
                for bend in layer.activation.bends[::-1]:
                    own[(lower < bend) & (bend < upper)] = bend
                cut = np.where(graph.layer_of[variable] == index, own, cut)
        first = 2 * np.arange(len(parents))
        children.upper[first, variable] = np.minimum(upper, cut)
        children.lower[first + 1, variable] = np.maximum(lower, cut)
        is_row = variable >= graph.rows.start
        children.holds[first[is_row], variable[is_row] - graph.rows.start] = True
        children.stale[:] = np.repeat(graph.layer_of[variable] + 1, 2)
        return children
