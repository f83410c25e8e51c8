"""The record of a search, from which each box's proof is put together."""

from dataclasses import replace

import numpy as np

from nnrep_core.arrays import Ints
from nnrep_core.proof.tree import LEAF, PLAIN, Lemmas, Proof
from nnrep_verify.expand import Expansion


class Ledger:
    """Numbers nodes as they are made; node i is the root of box i."""

    def __init__(self, boxes: int) -> None:
        self._count = boxes
        self._visits = [np.zeros((4, 0), np.int64)]  # rows: node, box, split and first child
        self._lemmas: list[Lemmas] = []
        self.size_bytes = np.zeros(boxes, np.int64)  # of each box's proof, roughly

    def record(self, step: Expansion) -> Ints:
        """Note a batch's splits and lemmas, and return the numbers of its children."""
        batch, lemmas = step.batch, step.lemmas
        first_child = self._count + 2 * np.cumsum(step.splits != LEAF) - 2
        self._visits.append(np.array([batch.node, batch.box, step.splits, first_child]))
        self._lemmas.append(replace(lemmas, node=batch.node[lemmas.node]))
        np.add.at(self.size_bytes, batch.box[lemmas.node], lemmas.bytes_each)
        np.add.at(self.size_bytes, batch.box, 4)
        self._count += len(step.children)
        return np.arange(self._count - len(step.children), self._count)

    def proofs(self, boxes: Ints) -> list[Proof]:
        """Return the proofs of the given boxes, in rising order, whose searches must have ended."""
        visits, by_number = np.hstack(self._visits), np.full((3, self._count), LEAF)
        by_number[:, visits[0]] = visits[1:]
        box, splits, child = by_number
        box[boxes] = boxes
        levels = [boxes]
        while len(levels[-1]):
            inner = levels[-1][splits[levels[-1]] != LEAF]
            levels.append((child[inner, None] + [0, 1]).ravel())
        order = np.concatenate(levels)
        order = order[np.argsort(box[order], kind="stable")]
        position = np.full(self._count, -1)
        position[order] = np.arange(len(order))
        starts = np.append(position[boxes], len(order))

        kept = [(group, position[group.node]) for group in self._lemmas]
        lemmas = Lemmas.join([group.take(at >= 0, at[at >= 0]) for group, at in kept])
        by_node = np.argsort(lemmas.node, kind="stable")
        firsts = np.searchsorted(lemmas.node[by_node], starts)
        proofs = []
        for start, stop, first, last in zip(starts, starts[1:], firsts, firsts[1:], strict=False):
            if stop - start == 1 and first == last:
                proofs.append(PLAIN)
                continue
            own = by_node[first:last]
            terms = int(lemmas.multipliers[own].any(axis=0).sum())  # the rest is others' padding
            parts = lemmas.variables[own, :terms], lemmas.multipliers[own, :terms]
            found = Lemmas(lemmas.node[own] - start, lemmas.target[own], lemmas.slopes[own], *parts)
            proofs.append(Proof(splits[order[start:stop]], found))
        return proofs
