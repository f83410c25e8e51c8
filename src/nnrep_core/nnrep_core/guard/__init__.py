"""Move a raw output to the nearest command that the spec allows. See docs/guarantees.md."""

from nnrep_core.guard.guard import Decision, Guard, neutral_outputs, node_guard
from nnrep_core.guard.memory import GuardMemory

__all__ = ["Decision", "Guard", "GuardMemory", "neutral_outputs", "node_guard"]
