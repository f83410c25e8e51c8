"""Learn about boxes from points in them. These are guesses that steer training, never proofs."""

import numpy as np

from nnrep_core.arrays import Floats, Ints
from nnrep_core.boxes import Boxes
from nnrep_core.proof.graph import Graph
from nnrep_repair.descent.rounding import outputs
from nnrep_repair.descent.spec_rows import SpecRows
from nnrep_repair.descent.trainer import Trainer
from nnrep_verify.attack import descend

_MOST_PIECES = 20_000
_CORNERS = 12
_DRAWS, _STARTS = 50_000, 512


def draw(boxes: Boxes, count: int, rng: np.random.Generator) -> Floats:
    """Return points (count, inputs) from the boxes in turn. Many lie on faces, as extremes do."""
    box = np.arange(count) % len(boxes)
    share = rng.uniform(-0.15, 1.15, (count, boxes.lower.shape[1]))
    lower, upper = boxes.lower[box], boxes.upper[box]
    return np.asarray(np.clip(lower + share * (upper - lower), lower, upper))


def cut_at_conditions(boxes: Boxes, rows: SpecRows) -> tuple[Boxes, Ints]:
    """Cut wherever a condition on one input changes, so that each side keeps its own options.

    Return the pieces, and for each the index of the box that it came from.
    """
    owner = np.arange(len(boxes))
    for on_x, limit in zip(rows.conditions.on_x, rows.conditions.limit, strict=True):
        if np.count_nonzero(on_x) != 1 or len(boxes) > _MOST_PIECES:
            continue
        (column,) = np.flatnonzero(on_x)
        at = limit / on_x[column]
        # The sliver that is left out keeps either side clear of a strict condition.
        before, after = at - 1e-9 * (1 + abs(at)), at + 1e-9 * (1 + abs(at))
        cut = (boxes.lower[:, column] < before) & (after < boxes.upper[:, column])
        upper, lower = boxes.upper.copy(), boxes.lower[cut]
        upper[cut, column], lower[:, column] = before, after
        boxes = Boxes(boxes.lower, upper) + Boxes(lower, boxes.upper[cut])
        owner = np.concatenate([owner, owner[cut]])
    return boxes, owner


def dead_ends(trainer: Trainer, boxes: Boxes, share: float = 1.0) -> tuple[Floats, Ints]:
    """Return corners where no output seems to leave this share of the room, and the box of each."""
    problem, room = trainer.problem, share * float(trainer.windows.room.max(initial=0))
    pieces, owner = cut_at_conditions(boxes, problem.rows)
    corners, found = pieces.lower.copy(), np.zeros(len(pieces), dtype=bool)
    for _ in range(_CORNERS):
        x = np.where(trainer.rng.random(corners.shape) < 0.5, pieces.lower, pieces.upper)
        stuck = ~problem.rows.satisfiable(x, problem.network(x).T, room)
        corners[stuck], found = x[stuck], found | stuck
    return corners[found], owner[found]


def violations_in(trainer: Trainer, boxes: Boxes) -> Floats:
    """Return some points (n, inputs) of the boxes at which the present network breaks the spec."""
    if not len(boxes):
        return boxes.lower
    network, spec = trainer.network, trainer.problem.rows.spec
    x = draw(boxes, _DRAWS, trainer.rng)
    worst = np.argsort(spec.slack(x, outputs(network, x)))[:_STARTS]
    # Searching only near each start yields many different violations, not one over and over.
    x, home = x[worst], boxes[worst % len(boxes)]
    reach = 0.1 * (home.upper - home.lower)
    lower, upper = np.maximum(x - reach, home.lower), np.minimum(x + reach, home.upper)
    x = np.vstack([x, descend(Graph(network, spec, "float64"), x, lower, upper, 20)[0]])
    return x[~spec.holds(x, network(x))]
