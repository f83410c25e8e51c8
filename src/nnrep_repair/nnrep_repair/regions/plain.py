"""The paper's loop: repair on points, verify, add the counterexamples, and repeat."""

from dataclasses import replace

import numpy as np

from nnrep_core.arrays import Floats
from nnrep_core.boxes import Boxes
from nnrep_core.deadline import Deadline
from nnrep_core.network import Network
from nnrep_core.progress import silent
from nnrep_repair.descent.layer_problem import LayerProblem
from nnrep_repair.options import RepairOptions
from nnrep_repair.regions.certifier import Certified, Certifier
from nnrep_repair.regions.tally import Tally
from nnrep_repair.strategy import attempt

_ROUNDS = 50


def with_samples(problem: LayerProblem, x: Floats) -> LayerProblem:
    """Add samples x (n, inputs), whose targets are the present behaviour."""
    return replace(
        problem,
        windows=np.vstack([x, problem.windows]),
        targets=np.vstack([problem.network(x), problem.targets]),
        sample_count=problem.sample_count + len(x),
    )


def counterexample_loop(
    problem: LayerProblem,
    boxes: Boxes,
    certifier: Certifier,
    options: RepairOptions,
    tally: Tally,
    deadline: Deadline,
) -> tuple[Network | None, Certified | None]:
    """Return the last network that was verified, and its certificate if every box was proved."""
    network = None
    for _ in range(_ROUNDS):
        tally.tell("repair", 0, problem.sample_count)
        repaired = attempt([problem], certifier.layout, options, deadline, silent).found
        if repaired is None or deadline.passed:
            break
        network = repaired.network
        found = certifier.verify(network, boxes, deadline.share(0.5), None)
        tally.end_round(int(found.safe.sum()), len(boxes), len(found.counterexamples))
        if not len(found.counterexamples):
            return network, certifier.complete(network, boxes, found, deadline)
        problem = with_samples(problem, found.counterexamples)
    return network, None
