"""The repair-and-verify loop: train, ask the verifier, and answer what it could not prove."""

from itertools import count

import numpy as np

from nnrep_core.arrays import Bools
from nnrep_core.boxes import Boxes
from nnrep_core.deadline import Deadline
from nnrep_core.network import Network
from nnrep_repair.descent.projection import project
from nnrep_repair.descent.rounding import holds_when_rounded, outputs
from nnrep_repair.descent.trainer import Schedule, Trainer
from nnrep_repair.regions.box_batches import BoxBatches
from nnrep_repair.regions.certifier import Certifier, enclosed
from nnrep_repair.regions.cover import Cover, Goal, boxes_of
from nnrep_repair.regions.probing import close_calls, cut_at_conditions, dead_ends
from nnrep_repair.result import RepairResult

FEW_INPUTS = 10
_LOOSE = 5.0  # in units of the outputs' spread
_RATE, _FIRST_PENALTY, _LAST_PENALTY = 0.015, 0.3, 4.0
_RATE_WHERE_SEARCHED = 0.004  # points need only a small change, and long steps lose rare choices
_ROUNDS, _ROUNDS_WHERE_SEARCHED = 5, 20
_ROUNDS_FOR_EARLIER = 2  # after which earlier regions may no longer stand in the way
_POLISHES, _SEARCH_EVERY = 4, 8
# Forcing a cover's last few bounds inside costs far more drift than letting those boxes give way.
_ENOUGH_OF_A_COVER, _LENIENCE = 0.9, 0.25
# Another round of training is cheaper than a deep search, and its proof smaller.
_FIRST_NODES, _FIRST_NODES_WHERE_SEARCHED = 64, 200_000


class Rounds:
    """Drives one trainer. `earlier` regions are trained for along with each goal."""

    def __init__(self, trainer: Trainer, certifier: Certifier, earlier: Boxes) -> None:
        self._trainer, self._certifier, self._earlier = trainer, certifier, earlier

    def prove(self, goal: Goal, steps: int, deadline: Deadline) -> RepairResult | None:
        """Return None if the rounds or the time run out first."""
        trainer, certifier, problem = self._trainer, self._certifier, self._trainer.problem
        goal, earlier, schedule = self._begin(goal, steps, deadline)
        boxes, done, deep = boxes_of(goal), None, len(self._searched) > 0
        nodes = _FIRST_NODES_WHERE_SEARCHED if deep else _FIRST_NODES
        for attempt in range(_ROUNDS_WHERE_SEARCHED if deep else _ROUNDS):
            if attempt == _ROUNDS_FOR_EARLIER and len(earlier):
                self._aim_at(boxes, deadline)
            enough = _ENOUGH_OF_A_COVER if isinstance(goal, Cover) and not attempt else 1.0
            penalty = self._train(schedule, enough, deadline.share(0.8))
            schedule = Schedule(600, _RATE / 3, min(penalty, 20), min(4 * penalty, 200), False)
            if deep and not self._bounds:
                schedule = Schedule(400, _RATE / 8, 1.2 * penalty, 1.2 * penalty, False)
            if deadline.passed:
                break
            network, confirmed = self._confirmed(deadline)
            found = certifier.end_round(network, boxes, deadline, nodes)
            nodes *= 4 if (~found.safe & ~found.unsafe).any() else 1
            if confirmed.all():
                done = certifier.complete(problem, network, goal, found, deadline) or done
            # One more round may win back earlier regions that this one lost.
            if done and (not done.regions_given_up or not len(earlier) or attempt):
                break
            trainer.windows.require(np.vstack([found.counterexamples, problem.x[~confirmed]]))
        return done

    def _confirmed(self, deadline: Deadline) -> tuple[Network, Bools]:
        """Return the trained network, and tell which samples hold however float32 rounds.

        Training cannot see that error, which in a deep network may be larger than its room.
        """
        network, problem = self._trainer.network, self._trainer.problem
        if not len(self._certifier.asked.samples):  # stand-ins, of which nothing is promised
            return network, np.ones(problem.sample_count, dtype=bool)
        if problem.rows.spec.holds(problem.x, outputs(network, problem.x)).all():
            network = project(problem, network, deadline) or network
        return network, holds_when_rounded(network, problem.rows.spec, problem.x)

    def rehearse(self, goal: Goal, steps: int, deadline: Deadline) -> None:
        """Train for a goal without proving it."""
        self._descend(self._begin(goal, steps, deadline)[2], deadline)

    def _begin(self, goal: Goal, steps: int, deadline: Deadline) -> tuple[Goal, Boxes, Schedule]:
        """Aim at the goal and the earlier regions, less what is hopeless, and return those."""
        share = 1.0
        if isinstance(goal, Cover):
            goal, share = goal.clear_of(self._hopeless), _LENIENCE
        earlier = self._earlier[~enclosed(self._earlier, boxes_of(goal))]
        earlier = earlier[~self._hopeless(earlier)]
        self._aim_at(boxes_of(goal) + earlier, deadline)
        penalties = share * _FIRST_PENALTY, share * _LAST_PENALTY
        rate = _RATE if self._bounds or not self._searched else _RATE_WHERE_SEARCHED
        return goal, earlier, Schedule(steps, rate, *penalties, False)

    def _hopeless(self, boxes: Boxes) -> Bools:
        """Tell which boxes hold an input where the predicates conflict, or nearly so."""
        return np.isin(np.arange(len(boxes)), dead_ends(self._trainer, boxes)[1])

    def _aim_at(self, boxes: Boxes, deadline: Deadline) -> None:
        """Hand the trainer each box in the form that suits it: a point, a bound or a search.

        Pushing a very loose bound inside the spec flattens the network. With few inputs there is no
        need to: points find the violations, and the verifier can split the box finely enough.
        """
        trainer, rows = self._trainer, self._trainer.problem.rows
        inputs = (boxes.upper > boxes.lower).sum(axis=1)
        trainer.windows.require(boxes.lower[inputs == 0])
        bounded = (inputs > 0) & (len(rows.limit) > 0)
        searched = bounded & (inputs <= FEW_INPUTS)
        if len(few := boxes[searched]):
            centres = (few.lower + few.upper) / 2
            real = -rows.spec.slack(centres, trainer.network(centres))
            slack = BoxBatches(trainer, few, deadline).first_excess - real.clip(0)
            searched[searched] = slack > _LOOSE * trainer.windows.scale
        pieces = cut_at_conditions(boxes[bounded & ~searched], rows)[0]
        self._bounds = BoxBatches(trainer, pieces, deadline) if len(pieces) else None
        self._searched = boxes[searched]

    def _train(self, schedule: Schedule, enough: float, deadline: Deadline) -> float:
        """Descend, then polish until `enough` of the bounds are inside; return the last penalty."""
        rate, penalty = min(0.7 * schedule.rate, _RATE / 7.5), schedule.last_penalty
        self._descend(schedule, deadline.share(0.75))
        for _ in range(_POLISHES):
            inside = (self._bounds.scan(deadline) < 0).mean() if self._bounds else 1.0
            self._search()
            if deadline.passed or (inside >= enough and self._trainer.windows.review()):
                break
            rise = 2.5 if self._bounds else 1.0
            self._descend(Schedule(150, rate, penalty, rise * penalty, False), deadline)
            rate, penalty = 0.7 * rate, rise * penalty
        return penalty

    def _search(self) -> None:
        if self._searched:
            self._trainer.windows.require(close_calls(self._trainer, self._searched))

    def _descend(self, schedule: Schedule, deadline: Deadline) -> None:
        def on_step(done: int, total: int) -> None:
            self._certifier.tell("repair", done, total)
            if next(calls) % _SEARCH_EVERY == 0 and total - done > 150:
                self._search()

        calls, further = count(), self._bounds.gradient if self._bounds else None
        self._trainer.descend(schedule, deadline, on_step, further)
