"""One tick: window, network, guard. Every command, in every mode, passes through the guard."""

import math
import struct
from collections.abc import Callable
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from nnrep_core.arrays import Floats
from nnrep_core.guard import GuardMemory, node_guard
from nnrep_core.layout import Layout
from nnrep_core.network import Network
from nnrep_core.spec import Spec
from nnrep_core.window import Window
from nnrep_policy_node.wiring import Wiring

_FADE_S = 0.5


class Mode(IntEnum):
    """The constants of nnrep_msgs/Step."""

    POLICY = 0
    WARM_UP = 1
    DROPOUT = 2


class Tick(NamedTuple):
    mode: Mode
    x: Floats
    raw: Floats
    guarded: Floats  # `raw` itself if the guard was idle
    command: list[float]  # as published
    sensed: list[float]  # the newest row's sensors
    violated: bool = False  # `raw` broke the spec
    conflicts: tuple[str, ...] = ()  # the predicates that even the command breaks

    def to_bytes(self) -> bytes:
        """Return all that another process needs to go on from here."""
        numbers = [len(self.command), len(self.sensed), *self.command, *self.sensed]
        return struct.pack(f"{len(numbers)}d", *numbers) + self.guarded.tobytes() + self.x.tobytes()

    @classmethod
    def from_bytes(cls, data: bytes) -> "Tick":
        """Return a repeat of that tick's command."""
        numbers = np.frombuffer(data)
        outputs, sensors = numbers[:2].astype(int)
        command, sensed, guarded, x = np.split(numbers[2:], np.cumsum([outputs, sensors, outputs]))
        return cls(Mode.DROPOUT, x, guarded, guarded, command.tolist(), sensed.tolist())


class Controller:
    """`measured`, where it is given, takes the place of the last command as feedback.

    `guard` may be replaced between ticks, and the commands then ease into its limits.
    """

    def __init__(
        self, layout: Layout, spec: Spec, *, neutral_rad: float, ease_rate_rad_s: float
    ) -> None:
        self.wiring = Wiring(layout)
        self.guard, self._memory = node_guard(spec, layout, neutral_rad), GuardMemory()
        self._window = Window(layout)
        self._neutral, self._ease_rate_rad_s = self.wiring.neutral(neutral_rad), ease_rate_rad_s
        self._sensed: list[float] = []
        self.command: list[float] = self._neutral.tolist()
        self.started = False  # a command has been given
        self._fade_ticks = self._faded = max(1, round(_FADE_S * layout.rate_hz))
        self._fade_from = self._neutral

    @property
    def easing(self) -> bool:
        """The commands are on their way into new limits."""
        return self._memory.easing

    def restart(self) -> None:
        """Let no window span a break in the rows."""
        self._window.reset()
        if self._faded < self._fade_ticks:
            self._faded = 0

    def stop(self) -> None:
        """Give no command until there is a whole new window."""
        self.restart()
        self.started, self._faded = False, self._fade_ticks

    def resume(self, last: Tick, *, under_way: bool) -> None:
        """Start from another controller's command. If that is still `under_way`, leave no gap."""
        self.stop()
        if len(last.command) == len(self.command):
            self.command, self._memory = last.command, GuardMemory(easing=True)
        if under_way:
            self._window.x, self._sensed, self.started = last.x, last.sensed, True
            self._faded = 0

    def step(
        self,
        network: Network,
        sensed: list[float],
        measured: list[float] | None = None,
        admits: Callable[[Floats], bool] | None = None,
    ) -> Tick | None:
        """Take a row of sensed values. There is no tick before the first window.

        The network is given only windows that `admits` takes.
        """
        self._push(sensed, measured)
        if not self._window.full:
            return self._towards(np.array(self.command), Mode.WARM_UP) if self.started else None
        if admits is not None and not admits(self._window.x):
            return self._towards(self._neutral, Mode.DROPOUT)
        raw = network(self._window.x)
        if not all(map(math.isfinite, raw.tolist())):
            return self._towards(self._neutral, Mode.DROPOUT)
        if self._faded < self._fade_ticks:
            return self._fade_in(raw)
        return self._tick(Mode.POLICY, raw)

    def ease(self, *, hold: bool, measured: list[float] | None = None) -> Tick:
        """Give a command without a new row; the limbs are taken to be where they were last seen."""
        self._push(self._sensed, measured)
        self.restart()
        return self._towards(np.array(self.command) if hold else self._neutral, Mode.DROPOUT)

    def _push(self, sensed: list[float], measured: list[float] | None) -> None:
        self._sensed = sensed
        self._window.push(self.wiring.row(sensed, measured or self.command))

    def _fade_in(self, raw: Floats) -> Tick:
        """Go over to the network gradually, since a spec need not limit the rate."""
        if not self._faded:
            self._fade_from = self.wiring.from_command(np.array(self.command))
        self._faded += 1
        share = self._faded / self._fade_ticks
        return self._tick(Mode.WARM_UP, self._fade_from + share * (raw - self._fade_from))

    def _towards(self, target: Floats, mode: Mode) -> Tick:
        eased = self.wiring.eased(np.array(self.command), target, self._ease_rate_rad_s)
        return self._tick(mode, self.wiring.from_command(eased), homing=target is self._neutral)

    def _tick(self, mode: Mode, raw: Floats, *, homing: bool = False) -> Tick:
        x = self._window.x
        guarded, violated, _, conflicts = self._memory.decide(self.guard, x, raw, dropout=homing)
        self.command, self.started = self.wiring.to_command(guarded), True
        return Tick(mode, x, raw, guarded, self.command, self._sensed, violated, conflicts)
