"""The counterexamples found so far, and the effort spent on finding more."""

import numpy as np

from nnrep_core.arrays import Bools, Floats, Ints
from nnrep_core.boxes import Boxes
from nnrep_core.deadline import Deadline
from nnrep_core.proof.graph import Graph
from nnrep_core.spec import Spec
from nnrep_verify.attack import BLOCK_ELEMENTS, attack, descend, forward, sift
from nnrep_verify.branching import FEW_INPUTS
from nnrep_verify.expand import Expansion

_STARTS = 64  # shared among the boxes
_STEPS = 20
_NODES_BETWEEN_ATTACKS, _BATCHES_BETWEEN_ATTACKS = 1000, 8  # whichever comes first
_FIRST_PAUSE = 100  # nodes; early attacks are the likeliest to succeed
_FOLLOWED = 32  # subproblems, or sifted points, attacked each time
_MAX_DRAWS, _DRAWN_PRODUCTS = 8192, 1e9


class Findings:
    """`points[i]` is a confirmed counterexample in box i, where `unsafe[i]`."""

    def __init__(self, graph: Graph, boxes: Boxes, spec: Spec, arithmetic: str, seed: int) -> None:
        self.graph, self.boxes, self._spec, self._arithmetic = graph, boxes, spec, arithmetic
        self.unsafe = np.zeros(len(boxes), dtype=bool)
        self.points = np.zeros_like(boxes.lower)
        self._random = np.random.default_rng(seed)
        self._nodes_since_attack, self._attacks = 0, 0

    def attack(self, box: Ints, deadline: Deadline) -> None:
        """Attack whole boxes from random starts."""
        is_point = (self.boxes.lower[box] == self.boxes.upper[box]).all(axis=1)
        self.offer(box[is_point], self.boxes.lower[box[is_point]])
        box = box[~is_point]
        starts = max(4, _STARTS // max(len(box), 1))
        size = max(1, BLOCK_ELEMENTS // (self.graph.variable_count * starts))
        for block in (box[at : at + size] for at in range(0, len(box), size)):
            if not deadline.passed:
                x, value = attack(self.graph, self.boxes[block], self._random, starts, _STEPS)
                self.offer(block[value >= 0], x[value >= 0])

    def follow_up(self, step: Expansion, stuck: Bools) -> None:
        """Try a batch's suspects, and now and then attack its most promising cases."""
        box, cases, inputs = step.batch.box, step.batch.cases, self.graph.inputs
        suspect = stuck | (step.excess >= 0)
        self.offer(box[suspect], step.suspects[suspect])
        self._nodes_since_attack += len(box)
        alive = np.flatnonzero(~step.closed & ~self.unsafe[box])
        pause = min(_NODES_BETWEEN_ATTACKS, _BATCHES_BETWEEN_ATTACKS * self.graph.batch_size)
        due = min(pause, _FIRST_PAUSE * (1 + self._attacks))
        if self._nodes_since_attack >= due and len(alive):
            self._nodes_since_attack, self._attacks = 0, self._attacks + 1
            best = alive[np.argsort(-step.excess[alive])[:_FOLLOWED]]
            lower, upper = cases.lower[best, inputs], cases.upper[best, inputs]
            x, value = descend(self.graph, step.suspects[best], lower, upper, _STEPS)
            self.offer(box[best][value >= 0], x[value >= 0])
            self._attack_afresh(box[best[0]])

    def _attack_afresh(self, box: int) -> None:
        """Attack a whole box again, since the search may be busy far from its violations."""
        graph, lower, upper = self.graph, self.boxes.lower[box], self.boxes.upper[box]
        if np.count_nonzero(lower < upper) > FEW_INPUTS:
            x, value = attack(graph, self.boxes[box : box + 1], self._random, _FOLLOWED, 2 * _STEPS)
        else:
            draws = min(_MAX_DRAWS, int(_DRAWN_PRODUCTS / graph.weight_count) + 1)
            x = sift(graph, lower, upper, self._random, draws, _FOLLOWED)
            x, value = descend(graph, x, lower, upper, _STEPS, first_step=0.05)
        if value.max() >= 0:
            self.offer(np.array([box]), x[None, value.argmax()])

    def offer(self, box: Ints, x: Floats) -> None:
        """Keep the points (n, inputs) that a forward pass confirms, one for each box."""
        for index, point in zip(box.tolist(), x, strict=True):
            if not self.unsafe[index]:
                self._keep(index, point)

    def deepen(self) -> None:
        """Move counterexamples further from the limit, so that other runtimes confirm them too."""
        has_room = (self.boxes.lower < self.boxes.upper).any(axis=1)
        if len(box := np.flatnonzero(self.unsafe & has_room)):
            lower, upper = self.boxes.lower[box], self.boxes.upper[box]
            x, _ = descend(self.graph, self.points[box], lower, upper, _STEPS, first_step=0.01)
            for index, point in zip(box.tolist(), x, strict=True):
                self._keep(index, point)

    def _keep(self, box: int, x: Floats) -> None:
        """Confirm x, or rather a float32 point next to it, which any runtime takes unchanged."""
        lower, upper = self.boxes.lower[box], self.boxes.upper[box]
        x = np.clip(x, lower, upper)
        near = x.astype(np.float32)
        inward = np.where(near < lower, np.inf, np.where(near > upper, -np.inf, near))
        near = np.nextafter(near, inward.astype(np.float32))
        for point in (np.where((lower <= near) & (near <= upper), near, x), x):
            y = self.graph.network(point)
            if self._arithmetic != "float64":
                y = forward(self.graph, point[None], self._arithmetic).y[:, 0].astype(np.float64)
            if not self._spec.holds(point, y):
                self.unsafe[box], self.points[box] = True, point
                return
