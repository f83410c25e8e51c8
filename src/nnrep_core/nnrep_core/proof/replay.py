"""Walk the proofs of many regions at once, and tell which of them close every case."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np

from nnrep_core.arrays import Bools, Ints
from nnrep_core.boxes import Boxes
from nnrep_core.deadline import Deadline
from nnrep_core.proof.cases import Cases
from nnrep_core.proof.graph import Graph
from nnrep_core.proof.tighten import apply_lemmas, tighten
from nnrep_core.proof.tree import EXACT, LEAF, Lemmas, Proof

MAX_OPEN_BYTES = 1 << 31
SMALLEST_SHARE = 32  # of a batch; with fewer cases, threads only wait for the interpreter

Batch = tuple[Ints, Cases]  # nodes of the forest, and their cases


class Replay:
    """The proofs as one forest. Raises ValueError if one does not fit the graph."""

    def __init__(self, graph: Graph, regions: Boxes, proofs: Sequence[Proof]) -> None:
        for proof in set(proofs):
            _require_fits(graph, proof)
        self._graph, self._regions = graph, regions
        sizes = [len(proof.splits) for proof in proofs]
        self._roots = np.cumsum([0, *sizes[:-1]])
        self._region = np.repeat(np.arange(len(proofs)), sizes)
        self._splits = np.concatenate([proof.splits for proof in proofs])
        # Each earlier tree has one node more than twice its splits.
        self._first_child = 2 * np.cumsum(self._splits != LEAF) - 1 + self._region
        self._lemmas = Lemmas.join(
            [
                replace(proof.lemmas, node=proof.lemmas.node + root)
                for proof, root in zip(proofs, self._roots, strict=True)
                if len(proof.lemmas)
            ]
        )
        self._lemma_order = np.argsort(self._lemmas.node, kind="stable")
        self._lemma_counts = np.bincount(self._lemmas.node, minlength=len(self._splits))
        self._lemma_ends = np.cumsum(self._lemma_counts)

    def run(self, deadline: Deadline, workers: int) -> Bools:
        """Return which regions are proved by the deadline; earlier regions are tried first."""
        unclosed = np.ones(len(self._regions), np.int64)
        size = workers * self._graph.batch_size
        with ThreadPoolExecutor(workers) as pool:
            for block in (slice(start, start + size) for start in range(0, len(unclosed), size)):
                stack = [(self._roots[block], Cases.of(self._graph, self._regions[block]))]
                while stack and not deadline.passed:
                    visits = list(pool.map(self._visit, self._take(stack, workers)))
                    for closed, (children, cases) in reversed(visits):
                        # A split replaces one unclosed case by two; a failed leaf stays unclosed.
                        np.subtract.at(unclosed, self._region[closed], 1)
                        np.add.at(unclosed, self._region[children[::2]], 1)
                        stack += [(children, cases)] if len(children) else []
                    if sum(4 * cases.lower.nbytes for _, cases in stack) > MAX_OPEN_BYTES:
                        raise ValueError("a proof is too deep to check")
        return np.asarray(unclosed == 0)

    def _take(self, stack: list[Batch], workers: int) -> list[Batch]:
        """Remove up to one batch for each worker from the top of the stack."""
        waiting = sum(len(nodes) for nodes, _ in stack[-workers:])
        size = min(self._graph.batch_size, max(SMALLEST_SHARE, -(-waiting // workers)))
        taken: list[Batch] = []
        while stack and len(taken) < workers:
            nodes, cases = stack.pop()
            taken.append((nodes[:size], cases[:size]))
            stack += [(nodes[size:], cases[size:])] if len(nodes) > size else []
        return taken

    def _visit(self, batch: Batch) -> tuple[Ints, Batch]:
        """Return the nodes that close, and the children of those that split."""
        graph, (nodes, cases) = self._graph, batch
        with np.errstate(all="ignore"):
            relaxation = tighten(graph, cases)
            apply_lemmas(relaxation, self._lemmas_at(nodes))
        closed, bounded = cases.closed(graph), ~relaxation.overflows
        parents = np.flatnonzero(bounded & ~closed & (self._splits[nodes] != LEAF))
        children = (self._first_child[nodes[parents], None] + [0, 1]).ravel()
        split = cases.split(graph, parents, self._splits[nodes[parents]])
        return nodes[bounded & closed], (children, split)

    def _lemmas_at(self, nodes: Ints) -> Lemmas:
        counts = self._lemma_counts[nodes]
        case = np.repeat(np.arange(len(nodes)), counts)
        position = np.arange(len(case)) + (self._lemma_ends[nodes] - np.cumsum(counts))[case]
        return self._lemmas.take(self._lemma_order[position], case)


def _require_fits(graph: Graph, proof: Proof) -> None:
    def within(values: Ints, start: int, stop: int) -> bool:
        return bool(((start <= values) & (values < stop)).all())

    splits, lemmas, variables = proof.splits, proof.lemmas, graph.variable_count
    inner = np.flatnonzero(splits != LEAF)
    if len(splits) != 2 * len(inner) + 1 or (inner > 2 * np.arange(len(inner))).any():
        raise ValueError("a proof's splits do not form a tree")
    if not within(splits, LEAF, variables):
        raise ValueError("a proof splits a variable that does not exist")
    if len(lemmas) and not (
        within(lemmas.node, 0, len(splits))
        and within(lemmas.target[lemmas.target != EXACT], 2 * graph.inputs.stop, 2 * variables)
        and within(lemmas.variables.astype(np.int64), 0, variables)
        and lemmas.slopes.shape[1] == graph.hidden_count
        and lemmas.variables.shape[1] <= variables
        and np.isfinite(lemmas.multipliers).all()
    ):
        raise ValueError("a proof's lemmas do not fit the network and the spec")
