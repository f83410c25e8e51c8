"""How long work reports what it is doing."""

from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Progress:
    """A snapshot: the phase and round, and `done` of `total` items (0 if the total is unknown)."""

    phase: str  # "repair", "verify", "refine", "trial"
    round: int = 0
    done: int = 0
    total: int = 0
    counterexamples: int = 0


Report = Callable[[Progress], None]


def silent(progress: Progress) -> None:
    """Report nothing."""
