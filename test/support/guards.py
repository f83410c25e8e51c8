"""Specs for the guard's tests, and a closed loop."""

import numpy as np

from nnrep_core.expression import compile_predicate
from nnrep_core.guard import Guard, GuardMemory
from nnrep_core.layout import Layout, Signal
from nnrep_core.spec import Spec
from nnrep_core.window import Window

RANGE, RATE = "-14 <= ankle <= 24", "abs(ankle - previous_ankle) <= 2"
KEEP_OUT = "not (8 < femur_angle < 22 and 11 < ankle < 20)"


def spec_of(expressions, inputs=0, outputs=0, layout=None):
    """The predicates are named p0, p1 and so on."""
    if layout is not None:
        inputs, outputs = layout.input_size, len(layout.outputs)
    return Spec(
        tuple(
            compile_predicate(f"p{n}", text, inputs=inputs, outputs=outputs, layout=layout)
            for n, text in enumerate(expressions)
        )
    )


def leg(window=10, outputs=("ankle",)):
    """No mean is 0 and no std is 1, so that a slip of units shows."""
    fed = [Signal(f"previous_{name}", "deg", 3.0, 5.0, name) for name in outputs]
    femur = Signal("femur_angle", "deg", -9.0, 15.0)
    return Layout(100.0, window, (femur, *fed), tuple(Signal(o, "deg", 2.0, 4.0) for o in outputs))


class Loop:
    """Ticks in degrees, with the commands fed back."""

    def __init__(self, expressions, layout=None, *, ankle=0.0, femur=0.0, **options):
        self.layout = layout = layout or leg()
        self.command = np.broadcast_to(ankle, len(layout.outputs))
        self.memory, self._window = GuardMemory(), Window(layout)
        self.set_limits(expressions, **options)
        for _ in range(layout.window):
            self._window.push([femur, *self.command])

    def set_limits(self, expressions, **options):
        self.spec = spec_of(expressions, layout=self.layout)
        self.guard = Guard(self.spec, len(self.layout.outputs), self.layout, **options)

    def tick(self, femur, raw, **options):
        mean, std = self.layout.output_mean, self.layout.output_std
        self._window.push([femur, *self.command])
        self.x = self._window.x
        self.decision = self.memory.decide(self.guard, self.x, (raw - mean) / std, **options)
        assert bool(self.decision.conflicts) != self.spec.holds(self.x, self.decision.command)
        self.command = self.decision.command * std + mean
        return self.command[0]

    def run(self, femurs, raw):
        """Return the first output's commands, and how many ticks were conflicts."""
        ticks = [(self.tick(femur, raw), bool(self.decision.conflicts)) for femur in femurs]
        return np.array([command for command, _ in ticks]), sum(bad for _, bad in ticks)
