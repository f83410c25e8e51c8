"""What a policy would violate on recorded walking."""

from dataclasses import dataclass

import numpy as np

from nnrep.demonstration import Demonstration
from nnrep_core.arrays import Floats
from nnrep_core.guard import Guard
from nnrep_core.layout import Layout
from nnrep_core.network import Network
from nnrep_core.rollout import roll_out
from nnrep_core.spec import Spec


@dataclass(frozen=True)
class Finding:
    """One predicate's record. The excess is in the units of its own terms."""

    predicate: str
    violations: int
    worst_excess: float
    first_tick: int | None


@dataclass(frozen=True, eq=False)
class Audit:
    """`x` (ticks, inputs) holds the windows judged, and `violating` those that break the spec."""

    x: Floats
    violating: Floats
    closed_loop: bool
    findings: tuple[Finding, ...]

    @property
    def violation_rate(self) -> float:
        return len(self.violating) / len(self.x)


def audit(
    network: Network, spec: Spec, x: Floats, *, layout: Layout | None, closed_loop: bool
) -> Audit:
    """Judge the raw outputs. In a closed loop, guarded commands are fed back as on the robot."""
    closed_loop = closed_loop and layout is not None and bool(layout.feedback)
    if closed_loop and layout is not None:
        x = roll_out(network, layout, x, guard=Guard(spec, network.output_size, layout)).x
    y = network(x)
    findings = []
    for predicate in spec.predicates:
        ticks = np.flatnonzero(~predicate.holds(x, y))
        excess = float(np.max(-predicate.slack(x[ticks], y[ticks]), initial=0.0))
        first = int(ticks[0]) if len(ticks) else None
        findings.append(Finding(predicate.name, len(ticks), excess, first))
    return Audit(x, x[~spec.holds(x, y)], closed_loop, tuple(findings))


def tracking_error(network: Network, layout: Layout, shown: Demonstration) -> float:
    """Return the mean distance from the walker's ankle, unguarded and fed its own commands."""
    assert shown.measured is not None
    errors = roll_out(network, layout, shown.x).raw - shown.measured
    return float(np.abs(errors * layout.output_std).mean())
