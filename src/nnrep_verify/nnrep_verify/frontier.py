"""The subproblems that are still open."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nnrep_core.arrays import Bools, Floats, Floats32, Ints
from nnrep_core.proof.cases import Cases
from nnrep_core.proof.graph import Graph

_BEST_FIRST_BYTES = 1 << 28  # past this, go depth first, which keeps the frontier from growing


@dataclass(frozen=True, eq=False)
class Subproblems:
    """Cases, with where they come from and the dual point to start from."""

    cases: Cases
    box: Ints
    node: Ints
    depth: Ints  # splits of inputs and pre-activations so far
    promise: Floats  # the excess of the parent's worst point
    sides: Floats32  # (n, hidden): 1 or −1 where the case lies above or below a split
    slopes: Floats32  # (n, hidden); NaN before the first optimisation
    multipliers: Floats32  # (n, hidden)
    mix: Floats32  # (n, rows)

    @classmethod
    def roots(cls, graph: Graph, cases: Cases, box: Ints) -> "Subproblems":
        count = len(box)
        zeros = np.zeros((count, graph.hidden_count), np.float32)
        dual = zeros, zeros + np.nan, zeros.copy(), np.zeros((count, len(graph.limit)), np.float32)
        return cls(cases, box, box, np.zeros(count, np.int64), np.zeros(count), *dual)

    def __len__(self) -> int:
        return len(self.box)

    def arrays(self) -> list[NDArray[Any]]:
        return [*vars(self.cases).values(), *list(vars(self).values())[1:]]

    @classmethod
    def from_arrays(cls, arrays: list[NDArray[Any]]) -> "Subproblems":
        return cls(Cases(*arrays[:4]), *arrays[4:])


class Frontier:
    """A pool of slots, so that taking and adding copy only the subproblems concerned."""

    def __init__(self) -> None:
        self._arrays: list[NDArray[Any]] = []
        self._used = np.zeros(0, dtype=bool)

    def __len__(self) -> int:
        return int(np.count_nonzero(self._used))

    def add(self, new: Subproblems) -> None:
        if not len(new):
            return
        if (needed := len(self) + len(new)) > len(self._used):
            old = self._arrays or new.arrays()
            self._arrays = [np.resize(array, (2 * needed, *array.shape[1:])) for array in old]
            self._used = np.pad(self._used, (0, 2 * needed - len(self._used)))
        slots = np.flatnonzero(~self._used)[: len(new)]
        for array, values in zip(self._arrays, new.arrays(), strict=True):
            array[slots] = values
        self._used[slots] = True

    def discard(self, boxes: Bools) -> None:
        """Drop the subproblems of the marked boxes."""
        if self._arrays:
            self._used &= ~boxes[Subproblems.from_arrays(self._arrays).box]

    def take(self, count: int, spent: Ints) -> Subproblems:
        """Remove those likeliest to fail, from the boxes with the fewest nodes `spent`."""
        pool, slots = Subproblems.from_arrays(self._arrays), np.flatnonzero(self._used)
        if len(slots) > count:
            if len(slots) * sum(array[0].nbytes for array in self._arrays) > _BEST_FIRST_BYTES:
                rank = -pool.depth[slots].astype(np.float64)
            else:
                effort = np.floor(np.log2(spent[pool.box[slots]] + 8))
                rank = 4 * effort - np.arctan(pool.promise[slots])
            slots = slots[np.argpartition(rank, count)[:count]]
        self._used[slots] = False
        return Subproblems.from_arrays([array[slots] for array in self._arrays])
