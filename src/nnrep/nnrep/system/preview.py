"""What other limits would do to the walking in the monitor's buffer."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from nnrep_core.arrays import Floats
from nnrep_core.bag.buffer import read_segments
from nnrep_core.bag.segments import WALKING
from nnrep_core.formats.layouts import parse_layout
from nnrep_core.formats.specs import parse_spec
from nnrep_core.guard import Guard
from nnrep_core.layout import Layout
from nnrep_core.network import Network
from nnrep_core.rollout import Rollout, roll_out
from nnrep_core.spec import Spec

if TYPE_CHECKING:
    from nnrep.system.client import Operator

MAX_TICKS = 12_000
_MAX_BYTES = 3 << 20  # of segments, which hold about twice as many ticks of the example
_PIECE = 1000  # ticks; pieces run side by side, each from the commands that were recorded


@dataclass(frozen=True, kw_only=True)
class Preview:
    """Shares are of the ticks, from 0 to 1. Amounts are of the output that is moved the most."""

    ticks: int
    share: float = 0.0  # on which the guard would act
    share_now: float = 0.0  # on which it acts under the running limits
    mean: float = 0.0  # how far it would move the raw output, on the ticks where it acts
    max: float = 0.0
    change_mean: float = 0.0  # how far the commands would be from the present ones, on all ticks
    change_max: float = 0.0
    output: str = ""
    unit: str = ""

    def __str__(self) -> str:
        if not self.ticks:
            return "the buffer holds no walking to try them on"
        unit = f" {self.unit}".rstrip()
        amount = f", moving {self.output} by {self.mean:.3g}{unit} on average and {self.max:.3g}"
        return (
            f"the limits would act on {self.share:.1%} of {self.ticks} buffered ticks "
            f"({self.share_now:.1%} now)" + (f"{amount}{unit} at most" if self.share else "")
        )


def preview_limits(operator: "Operator", text: str, *, looser: bool) -> Preview:
    """`looser` is the policy node's verdict, which decides the weights that would run.

    Raises NoAnswer without a monitor, and InputError for a bad spec.
    """
    from nnrep_ros.weights import from_weights

    answer = operator.policy()
    layout, running = parse_layout(answer.policy.layout), from_weights(answer.weights)[0]
    segments, size = [], 0
    for stream, data in operator.segments():
        if stream == WALKING:
            segments.append((True, data))
            if (size := size + len(data)) > _MAX_BYTES:
                break
    if not (walking := read_segments(segments, layout, MAX_TICKS).walking):
        return Preview(ticks=0)
    now = running, parse_spec(answer.policy.spec, None, layout)
    then = from_weights(answer.first_weights)[0] if looser else running
    return compare(layout, np.vstack(walking), now, (then, parse_spec(text, None, layout)))


def compare(
    layout: Layout, x: Floats, now: tuple[Network, Spec], then: tuple[Network, Spec]
) -> Preview:
    """Walk both along the windows x (n, inputs), each on its own guarded commands."""

    def walk(network: Network, spec: Spec) -> tuple[Rollout, Floats]:
        guard = Guard(spec, network.output_size, layout)
        walked = roll_out(network, layout, x, guard=guard, longest=_PIECE)
        return walked, np.nan_to_num(np.abs(walked.commands - walked.raw))

    (old, moved_now), (new, moved) = walk(*now), walk(*then)
    change = np.abs(new.commands - old.commands)
    worst = int(np.argmax(moved.sum(axis=0) if moved.any() else change.sum(axis=0)))
    output, acts = layout.outputs[worst], moved.any(axis=1)
    amounts = moved[:, worst] * output.std
    return Preview(
        ticks=len(x),
        share=float(acts.mean()),
        share_now=float(moved_now.any(axis=1).mean()),
        mean=float(amounts.sum() / max(1, np.count_nonzero(amounts))),
        max=float(amounts.max()),
        change_mean=float(change[:, worst].mean() * output.std),
        change_max=float(change[:, worst].max() * output.std),
        output=output.name,
        unit=output.unit,
    )
