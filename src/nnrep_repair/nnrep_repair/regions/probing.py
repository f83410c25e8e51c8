"""Learn about boxes from points in them. These are guesses that steer training, never proofs."""

import numpy as np

from nnrep_core.arrays import Bools, Floats, Ints
from nnrep_core.boxes import Boxes
from nnrep_core.proof.graph import Graph
from nnrep_repair.regions.box_bound import BoxBound
from nnrep_repair.regions.pieces import cut_at_conditions, draw
from nnrep_repair.regions.target_spec import satisfiable
from nnrep_repair.regions.trainer import Trainer
from nnrep_verify.attack import attack

_CORNERS = 12
FEW_INPUTS = 10
_LOOSE = 5.0  # in units of the outputs' spread
_DRAWS, _STARTS = 50_000, 256


def dead_ends(trainer: Trainer, boxes: Boxes, room: float) -> tuple[Floats, Ints]:
    """Return corners (n, inputs) at which no output seems to leave `room`, and the box of each."""
    pieces, owner = cut_at_conditions(boxes, trainer.rows)
    corners, found = pieces.lower.copy(), np.zeros(len(pieces), dtype=bool)
    for _ in range(_CORNERS):
        x = np.where(trainer.rng.random(corners.shape) < 0.5, pieces.lower, pieces.upper)
        stuck = ~satisfiable(trainer.spec, x, trainer.problem.network(x), room)
        corners[stuck], found = x[stuck], found | stuck
    return corners[found], owner[found]


def hopeless(trainer: Trainer, boxes: Boxes) -> Bools:
    """Tell which boxes hold an input where the predicates conflict, or nearly so."""
    return np.isin(np.arange(len(boxes)), dead_ends(trainer, boxes, trainer.room)[1])


def better_searched(trainer: Trainer, boxes: Boxes) -> Bools:
    """Tell which boxes are better repaired at points than through their bounds.

    Pushing a very loose bound inside the spec flattens the network. With few inputs there is no
    need to: points find the violations, and the verifier can split the box finely enough.
    """
    searched = np.zeros(len(boxes), dtype=bool)
    few = np.flatnonzero((boxes.upper > boxes.lower).sum(axis=1) <= FEW_INPUTS)
    if len(few) and len(trainer.rows.limit):
        problem = trainer.problem
        bound = BoxBound(problem.network, problem.layer, trainer.rows, boxes[few])
        for block in bound.blocks(np.arange(len(few))):
            excess = bound.best_excess(problem.original.astype(np.float32), block, (0.5, 0.25, 0))
            centres = (boxes.lower[few[block]] + boxes.upper[few[block]]) / 2
            real = -trainer.spec.slack(centres, problem.network(centres))
            searched[few[block]] = excess.max(axis=0) - real.clip(0) > _LOOSE * trainer.scale
    return searched


def violations_in(trainer: Trainer, boxes: Boxes) -> Floats:
    """Return some points (n, inputs) of the boxes at which the present network breaks the spec."""
    if not len(boxes):
        return boxes.lower
    network, spec = trainer.network, trainer.spec
    x = draw(boxes, _DRAWS, trainer.rng)
    worst = np.argsort(spec.slack(x, network(x)))[:_STARTS]
    # Searching only near each start yields many different violations, not one over and over.
    home = boxes[worst % len(boxes)]
    near = Boxes.around(x[worst], 0.1 * (home.upper - home.lower))
    near = Boxes(np.maximum(near.lower, home.lower), np.minimum(near.upper, home.upper))
    found = attack(Graph(network, spec, "float64"), near, trainer.rng, starts=2, steps=20)[0]
    x = np.vstack([x[worst], found])
    return x[~spec.holds(x, network(x))]
