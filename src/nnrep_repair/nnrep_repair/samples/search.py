"""Choose the nodes, the side of each disjunction and the layer by short trials; then repair."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from nnrep_core.deadline import Deadline
from nnrep_core.network import Network
from nnrep_core.progress import Progress, Report
from nnrep_repair.descent.layer_problem import LayerProblem
from nnrep_repair.descent.loop_batches import loop_starts
from nnrep_repair.descent.projection import project
from nnrep_repair.descent.rounding import outputs
from nnrep_repair.descent.trainer import Schedule, Trainer
from nnrep_repair.descent.window_batches import Style
from nnrep_repair.problem import Problem
from nnrep_repair.samples.lagrangian import ROUNDS, minimise

STYLE = Style(room=0.07, price=30.0, jitter=0.4, ridge=0.3, loop_price=0.3)
_RATE, _PENALTY = 0.03, 0.3
_FEWEST_STEPS, _MOST_STEPS = 1000, 6000
_TRIAL_EFFORT, _TRIAL_ROUNDS = 0.1, 6
_MOST_FULL_RUNS = 3
_MOST_TO_SELECT_ON = 1024


@dataclass(frozen=True)
class Search:
    asked: Problem
    report: Report

    @property
    def trains(self) -> bool:
        """Whether the user wants good walking, rather than a stated objective minimised."""
        asked, options = self.asked, self.asked.options
        has_loop = len(loop_starts(asked.layout, asked.samples.x)) > 0
        wants_walking = options.margin != 0 or bool(asked.reference) or has_loop
        return options.loss_weight is None and wants_walking

    def run(
        self, problems: Sequence[LayerProblem], deadline: Deadline
    ) -> tuple[LayerProblem, Network, bool] | None:
        """Repair one of the layers, the likeliest first; tell also if time cut that short."""
        for problem in self._ranked(problems, deadline.share(0.3))[:_MOST_FULL_RUNS]:
            if deadline.passed:
                break
            goal, start, rounds, hurried = problem, None, ROUNDS, False
            # An exact gradient leads nowhere from an output that is clipped or saturated.
            if self.trains or problem.network.activations[-1].name != "none":
                trainer, hurried = self._trained(problem, 1.0, deadline.share(0.7))
                start = trainer.network
            if start and self.trains:
                if network := project(problem, start, deadline):
                    return problem, network, hurried
                # Some samples are still well outside: enforce them, and keep the rest as trained.
                goal = replace(problem, targets=outputs(start, problem.windows), loss_weight=1.0)
                rounds = ROUNDS // 2
            share = deadline.share(0.8)
            nearly = minimise(goal, share, start=start, rounds=rounds, report=self.report)
            if network := project(problem, nearly, deadline):
                return problem, network, hurried or share.passed
        return None

    def _ranked(self, problems: Sequence[LayerProblem], deadline: Deadline) -> list[LayerProblem]:
        """Try the nearest options against one side throughout, and the better on each layer."""
        first, side = problems[0], _on_one_side(problems[0])
        tried = [first, side] if side.rows.avoided.any() else [first]
        sides, count, scores = len(tried), len(tried) + len(problems) - 1, list[float]()
        for done in range(count if count > 1 else 0):
            if done >= sides:
                rows = tried[int(np.argmin(scores[:sides]))].rows
                tried.append(replace(problems[done - sides + 1], rows=rows))
            share = deadline.share(1 / (count - done))
            scores.append(np.inf if deadline.passed else self._score(tried[done], share))
        return [tried[at] for at in np.argsort(scores, kind="stable")] or tried

    def _score(self, problem: LayerProblem, deadline: Deadline) -> float:
        if self.trains:
            return self._trained(problem, _TRIAL_EFFORT, deadline)[0].score()
        nearly = minimise(problem, deadline, rounds=_TRIAL_ROUNDS, report=self.report)
        network = project(problem, nearly, deadline)
        return problem.objective(network) if network else np.inf

    def _trained(
        self, problem: LayerProblem, effort: float, limit: Deadline
    ) -> tuple[Trainer, bool]:
        options = self.asked.options
        style = STYLE if options.margin is None else replace(STYLE, room=0.0)
        trainer = Trainer(problem, self.asked.layout, style, options.seed)
        trainer.windows.require(problem.windows)
        steps = int(effort * np.clip(len(problem.windows) / 2, _FEWEST_STEPS, _MOST_STEPS))
        schedule = Schedule(steps, _RATE, _PENALTY, _PENALTY)
        hurried = trainer.descend(
            schedule, limit, lambda *n: self.report(Progress("repair", 0, *n))
        )
        return trainer, hurried


def select_nodes(problem: LayerProblem, count: int, deadline: Deadline) -> LayerProblem:
    """The paper's partial repair: an l1 penalty on the change finds the `count` nodes that matter.

    The half that changed least is dropped and the rest are solved for again, so that of two nodes
    which share one job, the survivor is seen to carry all of it.
    """
    stride = -(-problem.sample_count // _MOST_TO_SELECT_ON)
    few = _on_one_side(problem.only(np.arange(0, problem.sample_count, stride)))
    ((at, free),) = problem.free.items()
    nodes = np.flatnonzero(free)
    while len(nodes) > count:
        weights = few.weights(minimise(few, deadline, rounds=_TRIAL_ROUNDS, sparse=True))
        change = np.abs(weights.part(weights.flat - weights.original, at))[nodes].sum(axis=1)
        nodes = np.sort(nodes[np.argsort(-change, kind="stable")[: max(count, len(nodes) // 2)]])
        few = replace(few, nodes=nodes)
    return replace(problem, nodes=few.nodes)


def _on_one_side(problem: LayerProblem) -> LayerProblem:
    return replace(
        problem, rows=problem.rows.on_usual_side(problem.windows, problem.targets.T, 1.0)
    )
