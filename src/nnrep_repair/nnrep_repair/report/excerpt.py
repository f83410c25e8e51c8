"""Choose the windows to draw, and run both networks on them."""

from dataclasses import dataclass

import numpy as np

from nnrep_core.arrays import Bools, Floats
from nnrep_core.guard import Guard
from nnrep_core.layout import Layout
from nnrep_core.network import Network
from nnrep_core.rollout import roll_out, runs
from nnrep_core.spec import Spec

_MIN_RUN = 50
_MAX_TICKS = 2000
_SHOWN_TICKS = 400


@dataclass(frozen=True, eq=False)
class Trace:
    """What one network saw (n, inputs), its raw outputs (n, outputs), and where they violate."""

    name: str
    x: Floats
    y: Floats
    violating: Bools


@dataclass(frozen=True, eq=False)
class Excerpt:
    """`rate_hz` is None unless the windows are consecutive. `shown` is the part to draw in time."""

    traces: tuple[Trace, ...]
    rate_hz: float | None
    closed_loop: bool
    shown: slice

    def __len__(self) -> int:
        return len(self.traces[0].x)


def excerpt(
    before: Network, after: Network | None, spec: Spec, layout: Layout | None, windows: Floats
) -> Excerpt:
    """Take the stretch of walking with the most violations, or else an even choice of samples."""
    networks = {"before": before} | ({} if after is None else {"after": after})
    violating = ~spec.holds(windows, before(windows))
    walks = [] if layout is None else runs(layout, windows)
    walks = [walk for walk in walks if walk.stop - walk.start >= _MIN_RUN]
    if layout is None or not walks:
        x = windows[:: -(-len(windows) // _MAX_TICKS)]
        traces = tuple(_trace(name, network, spec, x) for name, network in networks.items())
        return Excerpt(traces, None, False, slice(None))
    walk = max(walks, key=lambda run: (violating[run].sum(), run.stop - run.start))
    x = windows[walk][_worst(violating[walk], _MAX_TICKS)]
    guard = Guard(spec, before.output_size, layout) if layout.feedback else None
    traces = tuple(
        _trace(name, network, spec, roll_out(network, layout, x, guard=guard).x)
        for name, network in networks.items()
    )
    shown = _worst(traces[0].violating, _SHOWN_TICKS)
    return Excerpt(traces, layout.rate_hz, bool(layout.feedback), shown)


def _trace(name: str, network: Network, spec: Spec, x: Floats) -> Trace:
    y = network(x)
    return Trace(name, x, y, ~spec.holds(x, y))


def _worst(violating: Bools, length: int) -> slice:
    length = min(length, len(violating))
    totals = np.concatenate([[0], np.cumsum(violating)])
    start = int(np.argmax(totals[length:] - totals[:-length]))
    return slice(start, start + length)
