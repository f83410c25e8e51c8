"""The account of a region repair: its progress while it runs, and its result at the end."""

import time
from dataclasses import replace

from nnrep_core.deadline import Deadline
from nnrep_core.progress import Progress, Report
from nnrep_repair.descent.layer_problem import LayerProblem
from nnrep_repair.lower_bound import least_loss
from nnrep_repair.regions.certifier import Certified
from nnrep_repair.result import RepairResult, RepairStatus


class Tally:
    """Counts rounds, counterexamples and time, from its making."""

    def __init__(self, report: Report) -> None:
        self._report, self._started_s = report, time.monotonic()
        self.proved_per_round: list[float] = []
        self._counterexamples = 0

    def tell(self, phase: str, done: int, total: int) -> None:
        """Report on the round under way; a trial belongs to the round just ended."""
        number = len(self.proved_per_round) + (phase != "trial")
        self._report(Progress(phase, number, done, total, self._counterexamples))

    def end_round(self, proved: int, total: int, counterexamples: int) -> None:
        self._counterexamples += counterexamples
        self.tell("verify", proved, total)
        self.proved_per_round.append(proved / total)

    def repaired(self, problem: LayerProblem, done: Certified, claim: str) -> RepairResult:
        """`claim` is a sentence that says what the certificate covers."""
        if done.regions_given_up:
            claim += f"; gave up {done.regions_given_up} of the earlier certificate's regions"
        partial = len(problem.nodes) < len(problem.original)
        result = RepairResult(
            status=RepairStatus.REPAIRED,
            reason=claim,
            network=done.network,
            certificate=done.certificate,
            layer=problem.layer,
            nodes=tuple(problem.nodes.tolist()) if partial else None,
            delta=problem.delta(done.network),
            objective=problem.objective(done.network),
            lower_bound=least_loss(problem),
            regions_given_up=done.regions_given_up,
        )
        return self.stamped(result)

    def unknown(self, deadline: Deadline) -> RepairResult:
        best = max(self.proved_per_round, default=0.0)
        cause, remedy = "the rounds ran out", "ask for smaller regions, or free more weights"
        if deadline.passed:
            cause, remedy = "the time limit came", "allow more time, or ask for smaller regions"
        reason = f"{cause} with at best {best:.1%} of the regions proved; {remedy}"
        return self.stamped(RepairResult(status=RepairStatus.UNKNOWN, reason=reason))

    def stamped(self, result: RepairResult) -> RepairResult:
        """Return the result with the rounds and the time so far."""
        return replace(
            result,
            proved_per_round=tuple(self.proved_per_round),
            solve_seconds=time.monotonic() - self._started_s,
        )
