"""What a verification gives back."""

from dataclasses import dataclass
from enum import Enum

import numpy as np

from nnrep_core.arrays import Bools, Floats
from nnrep_core.certificate import Certificate


class Verdict(Enum):
    SAFE = "safe"
    UNSAFE = "unsafe"  # with a counterexample that a forward pass confirmed
    UNKNOWN = "unknown"  # out of time, or too close to the limit for rounding to tell


@dataclass(frozen=True, kw_only=True, eq=False)
class Verification:
    """The outcome for each box, and for all of them together."""

    safe: Bools  # (boxes,)
    unsafe: Bools  # (boxes,)
    counterexamples: Floats  # (unsafe boxes, inputs), one in each, in the boxes' order
    certificate: Certificate | None  # of the safe boxes, in order; None if none, or from a MILP
    reason: str  # one sentence for the user
    nodes: int = 0  # subproblems examined
    seconds: float = 0.0
    left_out: tuple[str, ...] = ()  # of the envelope, since the predicates conflict there

    @property
    def verdict(self) -> Verdict:
        if self.unsafe.any():
            return Verdict.UNSAFE
        return Verdict.SAFE if self.safe.all() else Verdict.UNKNOWN

    @property
    def counterexample(self) -> Floats | None:
        """The first counterexample, shape (inputs,)."""
        return np.array(self.counterexamples[0]) if len(self.counterexamples) else None
