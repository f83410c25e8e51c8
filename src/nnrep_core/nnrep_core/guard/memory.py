"""What the guard needs to remember from tick to tick of one live loop."""

from nnrep_core.arrays import Floats
from nnrep_core.guard.guard import Decision, Guard


class GuardMemory:
    """After a change of guard it is `easing`: rate limits come first until no conflict is left."""

    def __init__(self, *, easing: bool = False) -> None:
        self.easing = easing
        self._guard: Guard | None = None
        self._x: Floats | None = None
        self._command: Floats | None = None

    def decide(self, guard: Guard, x: Floats, raw: Floats, *, dropout: bool = False) -> Decision:
        """`dropout` says that the sensors are lost, and that `raw` is on its way to neutral."""
        easing = self.easing or (self._guard is not None and guard is not self._guard)
        decision = guard.decide(x, raw, self._x, last=self._command, easing=easing, homing=dropout)
        self.easing = easing and bool(decision.conflicts)
        self._guard, self._x, self._command = guard, x, decision.command
        return decision
