"""Which sensor feeds each of a layout's signals, and the units between them and ROS."""

from operator import add, mul

import numpy as np

from nnrep_core.arrays import Floats
from nnrep_core.errors import InputError, suggest
from nnrep_core.layout import LIMBS, PER_RADIAN, Layout, Signal, is_misspelt_degrees

_ANGLE_UNITS, _RATE_UNITS = ("deg", "rad"), ("deg/s", "rad/s")
_IMU_SIGNALS = {
    f"{limb}_{quantity}": (limb, column)
    for limb in LIMBS
    for column, quantity in enumerate(["angle", "velocity"])
}


def imu_column(signal: Signal) -> tuple[str, int] | None:
    """Return the limb whose IMU gives a signal, and 0 for its pitch or 1 for its rate."""
    return None if signal.feedback or signal.source else _IMU_SIGNALS.get(signal.name)


class Wiring:
    """Sensed values are [pitch, rate] of each of `limbs`, in rad, and then the bound signals.

    A command is in rad or rad/s where its output is an angle or its rate, and else in its own unit.
    """

    def __init__(self, layout: Layout) -> None:
        own = [s for s in layout.signals if s.feedback is None and s.source is None]
        for signal in own:
            if signal.name not in _IMU_SIGNALS:
                raise InputError(
                    f"the policy node has no source for the signal '{signal.name}'; give it a "
                    f"'topic' in the layout, or for an IMU, {suggest(signal.name, _IMU_SIGNALS)}"
                )
        self.limbs = [limb for limb in LIMBS if any(_IMU_SIGNALS[s.name][0] == limb for s in own)]
        if not self.limbs and all(s.source and s.source.hold_s for s in layout.bound):
            raise InputError(
                "the layout has no IMU signal, and no topic without hold_s, "
                "so nothing would drive the ticks"
            )
        self.sensed_size = 2 * len(self.limbs) + len(layout.bound)
        outputs, feedback = layout.outputs, dict(layout.feedback)
        factors = np.array([_output_factor(output, bool(layout.bound)) for output in outputs])
        self._sources: list[tuple[int, float]] = []
        for index, signal in enumerate(layout.signals):
            if index in feedback:
                source = self.sensed_size + feedback[index]
                factor = PER_RADIAN.get(signal.unit or outputs[feedback[index]].unit, 1.0)
                factor = factor if outputs[feedback[index]].unit else 1.0
            elif signal.source is not None:
                source, factor = 2 * len(self.limbs) + layout.bound.index(signal), 1.0
            else:
                limb, column = _IMU_SIGNALS[signal.name]
                source = 2 * self.limbs.index(limb) + column
                factor = _per_radian(signal, _RATE_UNITS if column else _ANGLE_UNITS)
            self._sources.append((source, factor))
        self._scale: list[float] = (layout.output_std / factors).tolist()
        self._offset: list[float] = (layout.output_mean / factors).tolist()
        self.is_angle = np.array([output.unit in _ANGLE_UNITS for output in outputs])
        # NaN where the layout leaves it open.
        self._neutral = np.array([output.neutral for output in outputs], float) / factors
        self._ease_rate = np.array([output.ease_rate for output in outputs], float) / factors
        self._rate_hz = layout.rate_hz

    def row(self, sensed: list[float], feedback: list[float]) -> list[float]:
        """Return the layout's signals, in its units. `feedback` is a command."""
        values = sensed + feedback
        return [values[source] * factor for source, factor in self._sources]

    def to_command(self, output: Floats) -> list[float]:
        return list(map(add, map(mul, output.tolist(), self._scale), self._offset))

    def from_command(self, command: Floats) -> Floats:
        return (command - self._offset) / self._scale

    def neutral(self, neutral_rad: float) -> Floats:
        """Return the command that a dropout ends in."""
        return np.asarray(
            np.where(np.isnan(self._neutral), self.is_angle * neutral_rad, self._neutral)
        )

    def eased(self, command: Floats, target: Floats, ease_rate_rad_s: float) -> Floats:
        """Return one tick's step towards `target`.

        To hold a velocity or a torque would be to keep moving, so whatever is no angle and has no
        `ease_rate` goes to its neutral at once.
        """
        usual = np.where(self.is_angle, ease_rate_rad_s, np.nan)
        step = np.where(np.isnan(self._ease_rate), usual, self._ease_rate) / self._rate_hz
        eased = np.clip(target, command - step, command + step)
        return np.where(np.isnan(step), self.neutral(0.0), eased)


def _output_factor(output: Signal, may_lack_unit: bool) -> float:
    """Degrees that went out unconverted would drive a joint 57 times too far."""
    if is_misspelt_degrees(output.unit) or not (output.unit or may_lack_unit):
        return _per_radian(output, tuple(PER_RADIAN), "; any other, such as N·m, is sent as it is")
    return PER_RADIAN.get(output.unit, 1.0)


def _per_radian(signal: Signal, units: tuple[str, ...], otherwise: str = "") -> float:
    if signal.unit not in units:
        raise InputError(
            f"the policy node cannot convert '{signal.name}' with the unit '{signal.unit}'; "
            f"give it one of {', '.join(units)} in the layout{otherwise}"
        )
    return PER_RADIAN[signal.unit]
