"""The paper's partial repair: an l1 penalty on the change finds the few nodes that matter."""

from dataclasses import replace

import numpy as np

from nnrep_core.deadline import Deadline
from nnrep_repair.descent.layer_problem import LayerProblem
from nnrep_repair.samples.descent import descend
from nnrep_repair.samples.preferences import preferences

_MOST_WINDOWS = 1024
_ROUNDS = 6


def select_nodes(problem: LayerProblem, count: int, deadline: Deadline) -> LayerProblem:
    """Return the problem on `count` of its nodes.

    The half that changed least is dropped and the rest are solved for again, so that of two nodes
    which share one job, the survivor is seen to carry all of it.
    """
    stride = -(-problem.sample_count // _MOST_WINDOWS)
    x, targets = problem.x[::stride], problem.targets[: problem.sample_count : stride]
    few = replace(problem, windows=x, targets=targets, sample_count=len(x))
    preference = preferences(few)[:2][-1]
    while len(few.nodes) > count:
        matrix = descend(few, deadline, preference=preference, rounds=_ROUNDS, sparse=True)
        change = np.abs(matrix - few.original)[few.nodes].sum(axis=1)
        kept = np.argsort(-change, kind="stable")[: max(count, len(few.nodes) // 2)]
        few = replace(few, nodes=np.sort(few.nodes[kept]))
    return replace(problem, nodes=few.nodes)
