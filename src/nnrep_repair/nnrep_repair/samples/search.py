"""The tuned path: choose the side and the layer by short trials, then repair at full length."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from nnrep_core.deadline import Deadline
from nnrep_core.network import Network
from nnrep_core.progress import Progress, Report
from nnrep_repair.confirm import outputs
from nnrep_repair.descent.layer_problem import LayerProblem
from nnrep_repair.samples.descent import ROUNDS, descend
from nnrep_repair.samples.disjuncts import Preference
from nnrep_repair.samples.preferences import preferences
from nnrep_repair.samples.settle import settle
from nnrep_repair.samples.steering import Steering

_TRIAL_EFFORT = 0.1  # of a full run's steps
_TRIAL_ROUNDS = 6
_MOST_FULL_RUNS = 3


@dataclass(frozen=True, eq=False)
class Found:
    """A network that passes the forward check, and the problem that it answers."""

    problem: LayerProblem
    network: Network
    hurried: bool = False  # the time limit shortened the search

    @property
    def objective(self) -> float:
        return self.problem.objective(self.network)


@dataclass(frozen=True, kw_only=True)
class Search:
    """With `steering`, seek a repair that carries over to unseen walking; else a low objective."""

    steering: Steering | None
    report: Report

    def run(self, problems: Sequence[LayerProblem], deadline: Deadline) -> Found | None:
        """Repair one of the problems, which differ in their layer; the likeliest comes first."""
        ranked = self._ranked(problems, deadline.share(0.3))
        for problem, preference in ranked[:_MOST_FULL_RUNS]:
            if deadline.passed:
                break
            if found := self._repair(problem, preference, deadline):
                return found
        return None

    def _ranked(
        self, problems: Sequence[LayerProblem], deadline: Deadline
    ) -> list[tuple[LayerProblem, Preference]]:
        sides = preferences(problems[0])
        tried = [(problems[0], side) for side in sides]
        count = len(sides) + len(problems) - 1
        if count == 1:
            return tried
        scores: list[float] = []
        for done in range(count):
            self.report(Progress("repair", done=done, total=count))
            if done >= len(sides):
                best_side = sides[int(np.argmin(scores[: len(sides)]))]
                tried.append((problems[done - len(sides) + 1], best_side))
            share = deadline.share(1 / (count - done))
            scores.append(np.inf if deadline.passed else self._trial(*tried[done], share))
        return [tried[at] for at in np.argsort(scores, kind="stable")]

    def _trial(self, problem: LayerProblem, preference: Preference, deadline: Deadline) -> float:
        if self.steering:
            return self.steering.steer(problem, preference, deadline, effort=_TRIAL_EFFORT).score
        matrix = descend(problem, deadline, preference=preference, rounds=_TRIAL_ROUNDS)
        network = settle(problem, matrix, deadline)
        return problem.objective(network) if network else np.inf

    def _repair(
        self, problem: LayerProblem, preference: Preference, deadline: Deadline
    ) -> Found | None:
        goal, start, rounds, hurried = problem, None, ROUNDS, False
        if self.steering:
            steered = self.steering.steer(problem, preference, deadline.share(0.7))
            start, hurried = steered.matrix, steered.hurried
            if network := settle(problem, start, deadline):
                return Found(problem, network, hurried)
            # Some samples are still well outside: enforce them, and keep the rest as steered.
            targets = outputs(problem.network_with(start), problem.windows)
            goal, rounds = replace(problem, targets=targets, loss_weight=1.0), ROUNDS // 2
        share = deadline.share(0.8)
        matrix = descend(
            goal, share, preference=preference, start=start, rounds=rounds, report=self.report
        )
        hurried = hurried or share.passed
        network = settle(problem, matrix, deadline)
        return Found(problem, network, hurried) if network else None
