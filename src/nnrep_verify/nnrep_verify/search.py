"""Branch and bound over all boxes at once, on a pool of threads."""

from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from dataclasses import replace

import numpy as np

from nnrep_core.arrays import Bools, Ints
from nnrep_core.deadline import Deadline
from nnrep_core.progress import Progress, Report
from nnrep_core.proof.cases import Cases
from nnrep_core.proof.replay import SMALLEST_SHARE
from nnrep_core.proof.tree import LEAF, MAX_PROOF_BYTES
from nnrep_verify.expand import Expansion, expand
from nnrep_verify.findings import Findings
from nnrep_verify.frontier import Frontier, Subproblems
from nnrep_verify.ledger import Ledger

_CHECK_RESERVE = 1.5  # times the estimate


class Search:
    """Looks for a proof or a counterexample in each box that is still `wanted`."""

    def __init__(self, findings: Findings, wanted: Bools, max_nodes_per_box: int | None) -> None:
        self._findings, self._graph = findings, findings.graph
        self._max_nodes = max_nodes_per_box or np.inf
        self._waiting = np.flatnonzero(wanted)
        self._frontier = Frontier()
        self._batch_size = self._graph.batch_size
        self._unclosed = np.ones(len(wanted), np.int64)
        self._checking_s = np.zeros(len(wanted))
        self.ledger = Ledger(len(wanted))
        self.spent = np.zeros(len(wanted), np.int64)  # nodes, for each box
        self.too_large = np.zeros(len(wanted), dtype=bool)
        self.too_close = np.zeros(len(wanted), dtype=bool)  # for rounding to allow a verdict

    @property
    def closed(self) -> Bools:
        return np.asarray(self._unclosed == 0)

    def run(self, deadline: Deadline, workers: int, report: Report, stop_early: bool) -> None:
        """Search until all is decided, or the time left is needed to check what was found."""
        running: set[Future[Expansion]] = set()
        with ThreadPoolExecutor(workers, initializer=np.seterr, initargs=("ignore",)) as pool:
            while not (stop_early and self._findings.unsafe.any()):
                reserve_s = _CHECK_RESERVE * self._checking_s[self.closed].sum()
                while len(running) < workers and deadline.remaining_s > reserve_s:
                    if (batch := self._next_batch(workers - len(running))) is None:
                        break
                    running.add(pool.submit(expand, self._graph, batch, deadline))
                if not running:
                    break
                done, running = wait(running, return_when=FIRST_COMPLETED)
                for future in done:
                    self._absorb(future.result(), deadline)
                unsafe = int(self._findings.unsafe.sum())
                decided = int(self.closed.sum()) + unsafe
                report(Progress("verify", 0, decided, len(self.spent), unsafe))

    def _next_batch(self, idle: int) -> Subproblems | None:
        waiting = self._waiting[~self._findings.unsafe[self._waiting]]
        if len(waiting) and len(self._frontier) < 16 * self._batch_size:
            box, self._waiting = waiting[: self._batch_size], waiting[self._batch_size :]
            cases = Cases.of(self._graph, self._findings.boxes[box])
            return Subproblems.roots(self._graph, cases, box)
        if not len(self._frontier):
            return None
        share = max(SMALLEST_SHARE, -(-len(self._frontier) // idle))
        return self._frontier.take(min(share, self._batch_size), self.spent)

    def _absorb(self, step: Expansion, deadline: Deadline) -> None:
        box: Ints = step.batch.box
        self._frontier.add(replace(step.children, node=self.ledger.record(step)))
        np.add.at(self.spent, box, 1)
        np.add.at(self._unclosed, box, (step.splits != LEAF).astype(np.int64) - step.closed)
        np.add.at(self._checking_s, box, step.checking_s / len(box))
        stuck = ~step.closed & (step.splits == LEAF)
        self.too_close[box[stuck]] |= not deadline.passed
        self._findings.follow_up(step, stuck)
        sizes = self.ledger.size_bytes * ~(self._findings.unsafe | self.too_large)
        largest = sizes == np.max(sizes, where=~self.closed, initial=1)
        overfull = sizes.sum() > MAX_PROOF_BYTES // 2
        self.too_large |= ~self.closed & ((self.spent >= self._max_nodes) | (largest & overfull))
        self._frontier.discard(self._findings.unsafe | self.too_large)
