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
_DRAWS, _STARTS = 30_000, 1024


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


def close_calls(trainer: Trainer, boxes: Boxes) -> Floats:
    """Return points (n, inputs) of the boxes where the network keeps under half of its room.

    Violations hide in slivers between the points that were repaired, so it starts there too.
    """
    network, rows, rng = trainer.network, trainer.problem.rows, trainer.rng
    x, known = draw(boxes, _DRAWS, rng), trainer.windows.required
    worst = np.argsort(rows.spec.slack(x, outputs(network, x)))[:_STARTS]
    x, home = x[worst], boxes[worst % len(boxes)]
    if len(known):
        old = known[-(len(known) ** rng.random(_STARTS)).astype(int)]  # most of them recent
        box = np.argmax([boxes[at : at + 1].contains(old) for at in range(len(boxes))], axis=0)
        home += boxes[box]
        x = np.vstack([x, old])
    # Searching only near each start yields many different points, not one over and over.
    reach = (home.upper - home.lower) * 10 ** rng.uniform(-2.5, -0.7, (len(x), 1))
    x[_STARTS:] += (reach * rng.uniform(-1, 1, x.shape))[_STARTS:]
    x = x.clip(home.lower, home.upper)
    lower, upper = np.maximum(x - reach, home.lower), np.minimum(x + reach, home.upper)
    x = descend(Graph(network, rows.spec, "float64"), x, lower, upper, 12)[0]
    y = network(x).T
    return np.asarray(x[(rows.on_y @ y > rows.aims(x, y, trainer.windows.room / 2)).any(axis=0)])
