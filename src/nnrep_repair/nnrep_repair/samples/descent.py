"""A local minimum of the NNRepLayer problem, by the augmented Lagrangian method."""

import numpy as np

from nnrep_core.arrays import Floats
from nnrep_core.deadline import Deadline
from nnrep_core.progress import Progress, Report, silent
from nnrep_repair.confirm import outputs
from nnrep_repair.descent.layer_problem import LayerProblem
from nnrep_repair.samples.disjuncts import Preference, Rows, choose_rows
from nnrep_repair.samples.lagrangian import Term, run_round
from nnrep_repair.samples.largest_change import LargestChangeTerm
from nnrep_repair.samples.layer import FreeLayer
from nnrep_repair.samples.total_change import TotalChangeTerm
from nnrep_repair.samples.whitening import Whitening
from nnrep_repair.samples.windows import WindowTerm

ROUNDS = 32
_ITERATIONS = 40
_PENALTY_RISE = 1500.0  # from the first round to the last
_DELTA_PENALTY = 10.0
# A repair must bend the network, which takes a larger change than shifting it does.
_BEND_OVER_SHIFT = 30.0
_SPARSITY = 1.0  # what changing every weight by δ would cost, as a share of the objective
_CAP_SHARE = 0.999  # the rest is left for settling


def descend(
    problem: LayerProblem,
    deadline: Deadline,
    *,
    preference: Preference | None = None,
    start: Floats | None = None,
    rounds: int = ROUNDS,
    sparse: bool = False,
    report: Report = silent,
) -> Floats:
    """Return a [W | b] of low objective, which meets the constraints within a small tolerance.

    `sparse` adds an l1 penalty on the change.
    """
    layer = FreeLayer(problem.network, problem.layer)
    x, count = problem.x, problem.sample_count
    matrix = layer.original if start is None else start

    def choose(y: Floats) -> Rows:
        return choose_rows(problem.spec, x, y, margin=problem.margin, preference=preference)

    # Every term is measured against a guess of the objective, so no constant depends on units.
    targets = problem.targets[:count]
    moves = choose(targets).project(targets.T).T - outputs(problem.network, x)
    scale = float(np.sqrt(np.square(moves).sum(axis=1).mean())) or 1.0
    delta = _BEND_OVER_SHIFT * scale / _reach(problem, layer)
    objective = problem.loss_weight * count * scale**2 + delta
    weight, growth = problem.loss_weight / objective, _PENALTY_RISE ** (1 / rounds)
    ridge = 1 / (objective * delta * layer.original[problem.nodes].size)
    terms: list[Term] = [
        WindowTerm(
            layer, x, targets, choose, weight=weight, penalty=1 / (count * scale**2), growth=growth
        ),
        LargestChangeTerm(
            layer.original,
            price=1 / objective,
            cap=_CAP_SHARE * problem.max_delta,
            penalty=_DELTA_PENALTY * ridge,
            growth=growth,
        ),
    ]
    if sparse:
        price = _SPARSITY / (delta * layer.original[problem.nodes].size)
        terms.append(TotalChangeTerm(layer.original, price=price, bend=delta / 10))
    if len(problem.windows) > count:
        reference = problem.windows[count:], problem.targets[count:]
        terms.append(WindowTerm(layer, *reference, _no_rows, weight=weight, penalty=0.0))
    space = Whitening(layer, problem.windows, scale=scale, nodes=problem.nodes, ridge=ridge)
    for done in range(rounds):
        report(Progress("repair", done=done, total=rounds))
        matrix = run_round(space, terms, matrix, _ITERATIONS, deadline)
    return matrix


def _no_rows(y: Floats) -> Rows:
    return Rows(np.zeros((0, *y.T.shape)), np.zeros((0, len(y))))


def _reach(problem: LayerProblem, layer: FreeLayer) -> float:
    """Return how far a change of one in every weight can move an output, to first order."""
    features = layer.features(problem.x[:: -(-problem.sample_count // 1024)])
    activations = layer.forward(layer.original.astype(np.float32), features)
    on_nodes = layer.backward(activations, np.ones_like(activations[-1]))[problem.nodes]
    return float((np.abs(on_nodes).sum(axis=0) * np.abs(features).sum(axis=0)).mean()) or 1.0
