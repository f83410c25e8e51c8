"""A recording as a network sees it: windows, and what the walker's own ankle did next."""

from dataclasses import dataclass

import numpy as np

from nnrep.recording import LIMBS, Recording
from nnrep_core.arrays import Floats
from nnrep_core.errors import InputError, suggest
from nnrep_core.layout import PER_RADIAN, Layout, Signal
from nnrep_core.window import windows

_MEASURED = {
    f"{limb}_{quantity}": (limb, column)
    for limb in LIMBS
    for column, quantity in enumerate(("angle", "velocity"))
}
_UNITS = (("deg", "rad"), ("deg/s", "rad/s"))  # by column


@dataclass(frozen=True, eq=False)
class Demonstration:
    """Windows x (n, inputs) in time order, and the ankle angle a tick after each, (n, outputs).

    Both are in the network's units, and feedback signals hold the measured ankle angle.
    Without a foot sensor or an angle as the one output, `measured` is None and they are neutral.
    """

    x: Floats
    measured: Floats | None


def demonstration(recording: Recording, layout: Layout) -> Demonstration:
    if recording.rate_hz != layout.rate_hz:
        raise InputError(
            f"the recording is read at {recording.rate_hz:g} Hz, but the layout runs at "
            f"{layout.rate_hz:g} Hz; resample it, or correct --rate"
        )
    require_rows(recording, layout.window + 1)
    has_ankle = {"shin", "foot"} <= recording.limbs.keys()
    has_ankle &= [output.unit for output in layout.outputs] in (["deg"], ["rad"])
    neutral = {output.name: output.neutral or 0.0 for output in layout.outputs}
    rows = np.column_stack(
        [
            np.full(len(recording), neutral[signal.feedback])
            if signal.feedback is not None and not has_ankle
            else signal_values(recording, signal)
            for signal in layout.signals
        ]
    )
    spans_s = recording.stamps_s[layout.window :] - recording.stamps_s[: -layout.window]
    unbroken = np.abs(spans_s * layout.rate_hz - layout.window) < 0.5
    if not unbroken.any():
        raise InputError(f"the recording has no {layout.window + 1} rows without a dropout")
    x = windows(layout, rows[:-1])[unbroken]
    if not has_ankle:
        return Demonstration(x, None)
    ankle = recording.ankle()[layout.window :, None] * PER_RADIAN[layout.outputs[0].unit]
    return Demonstration(x, (ankle[unbroken] - layout.output_mean) / layout.output_std)


def require_rows(recording: Recording, count: int) -> None:
    if len(recording) < count:
        raise InputError(
            f"the recording has {len(recording)} rows, but {count} are needed; record for longer"
        )


def signal_values(recording: Recording, signal: Signal) -> Floats:
    """Return one signal in its own unit, shape (rows,)."""
    if signal.source is not None:
        if signal.name not in recording.signals:
            raise InputError(
                f"the layout binds '{signal.name}' to {signal.source.topic}; give a bag that has it"
            )
        return recording.signals[signal.name]
    if signal.feedback is not None:
        column, values = 0, recording.ankle()
    elif signal.name in _MEASURED:
        limb, column = _MEASURED[signal.name]
        values = recording.limb(limb)[:, column]
    else:
        raise InputError(
            f"the layout's '{signal.name}' is not in a recording; {suggest(signal.name, _MEASURED)}"
        )
    if signal.unit not in _UNITS[column]:
        raise InputError(
            f"the layout gives '{signal.name}' the unit '{signal.unit}'; "
            f"write {' or '.join(_UNITS[column])}"
        )
    return values * PER_RADIAN[signal.unit]
