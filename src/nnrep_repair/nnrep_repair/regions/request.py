"""Read a user's request: what is to be proved, what was proved before, and which layers to try."""

import numpy as np

from nnrep_core.arrays import Floats
from nnrep_core.boxes import Boxes
from nnrep_core.certificate import Certificate
from nnrep_core.deadline import Deadline
from nnrep_core.errors import InputError
from nnrep_core.layout import Layout
from nnrep_core.network import Network
from nnrep_repair.descent.layer_problem import LayerProblem
from nnrep_repair.options import RepairOptions
from nnrep_repair.regions.cover import Cover
from nnrep_repair.regions.groups import natural_reach
from nnrep_repair.regions.probing import FEW_INPUTS
from nnrep_repair.samples.selection import select_nodes

_LARGEST_RADIUS = 1e9


def goal_of(
    x: Floats, layout: Layout | None, options: RepairOptions, regions: Boxes | None
) -> Boxes | Cover:
    """Return the cover of the samples x (n, inputs), or else `regions` and the samples' balls."""
    radius = radius_of(options, x.shape[1])
    if options.cover:
        if regions is not None or not len(x):
            raise InputError("a cover encloses samples; give samples, and no regions of your own")
        return Cover.of_gait(x, natural_reach(x, layout))
    balls = Boxes.around(x, radius)
    return balls if regions is None else regions + balls


def radius_of(options: RepairOptions, inputs: int) -> Floats:
    """Return the radius for each input; zero if the options give none."""
    if options.radius is not None and options.cover:
        raise InputError("both a radius and a cover were asked for; choose one")
    radius = np.asarray(0.0 if options.radius is None else options.radius, dtype=np.float64)
    if radius.shape not in ((), (inputs,)):
        raise InputError(f"the radius has {radius.size} values, but the network {inputs} inputs")
    if not ((radius >= 0) & (radius <= _LARGEST_RADIUS)).all():
        raise InputError(f"a radius must lie between 0 and {_LARGEST_RADIUS:g}")
    return np.broadcast_to(radius, inputs).copy()


def earlier_regions(previous: Certificate | None, network: Network) -> Boxes:
    if previous is None:
        return Boxes.around(np.zeros((0, network.input_size)), 0.0)
    require_width(previous.regions, network, "the earlier certificate's regions")
    return previous.regions


def require_width(boxes: Boxes, network: Network, name: str) -> None:
    if (inputs := boxes.lower.shape[1]) != network.input_size:
        raise InputError(
            f"network takes {network.input_size} inputs, but {name} have {inputs}; "
            "check that both are about the same network"
        )


def worth_training(
    posed: list[LayerProblem], options: RepairOptions, deadline: Deadline
) -> list[LayerProblem]:
    """Return the problems of the first and the last hidden layer, the more promising first.

    The first layer alone can stop a box from spreading as it enters, so it drifts least, unless
    there are so few inputs that it has hardly any weights.
    """
    if options.select_nodes is not None:
        return [select_nodes(posed[0], options.select_nodes, deadline.share(0.3))]
    both = list(dict.fromkeys([min(posed, key=lambda problem: problem.layer), posed[0]]))
    return both if posed[0].network.input_size > FEW_INPUTS else both[::-1]
