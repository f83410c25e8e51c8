"""Moved to nnrep_core.rollout."""

from nnrep_core.rollout import Wiring, follows, recorded_commands, roll_out, runs

__all__ = ["Wiring", "follows", "recorded_commands", "roll_out", "runs"]
