"""The ways of choosing among disjuncts that are worth a try."""

from collections.abc import Sequence

import numpy as np

from nnrep_repair.descent.layer_problem import LayerProblem
from nnrep_repair.samples.disjuncts import Preference, choose_rows

_MOST_TRIED = 3
_MOST_WINDOWS = 4096
_MOST_OPTIONS = 32
_DEAREST = 10.0  # times the cost of the nearest options


def preferences(problem: LayerProblem) -> Sequence[Preference]:
    """Return the nearest options first, then the cheapest ways of taking one side throughout.

    Sending each window to its nearest option tears the output where the choice flips, and a
    continuous network has to cross the forbidden set there. One side for all avoids that.
    """
    stride = -(-len(problem.windows) // _MOST_WINDOWS)
    x, targets = problem.windows[::stride], problem.targets[::stride]

    def cost(preference: Preference) -> float:
        rows = choose_rows(problem.spec, x, targets, margin=problem.margin, preference=preference)
        return float(np.abs(rows.project(targets.T) - targets.T).sum())

    clauses = problem.spec.clauses
    nearest: tuple[int | None, ...] = (None,) * len(clauses)
    sides = [
        (at, index)
        for at, clause in enumerate(clauses)
        if sum(bool(option.on_y.any()) for option in clause.options) > 1
        for index, option in enumerate(clause.options)
        if option.on_y.any()
    ][:_MOST_OPTIONS]
    single = {side: (*nearest[: side[0]], side[1], *nearest[side[0] + 1 :]) for side in sides}
    costs = {preference: cost(preference) for preference in (nearest, *single.values())}
    cheapest = dict(sorted(sides, key=lambda side: -costs[single[side]]))
    together = tuple(cheapest.get(at) for at in range(len(clauses)))
    ranked = dict.fromkeys([nearest, together, *sorted(costs, key=costs.__getitem__)])
    limit = _DEAREST * costs[nearest]
    return [p for p in ranked if p in (nearest, together) or costs[p] <= limit][:_MOST_TRIED]
