"""Choose a layout for a recording, and learn the walker's ankle angle from it."""

from collections.abc import Sequence
from dataclasses import replace

from nnrep.demonstration import demonstration, require_rows, signal_values
from nnrep.inputs.networks import require_torch
from nnrep.recording import Recording
from nnrep_core.errors import InputError
from nnrep_core.layout import Layout, Signal
from nnrep_core.network import Network
from nnrep_core.progress import Report, silent

MIN_WINDOWS = 100

_SENSED = (
    Signal("femur_angle", "deg"),
    Signal("femur_velocity", "rad/s"),
    Signal("shin_angle", "deg"),
    Signal("shin_velocity", "rad/s"),
)
_FED_BACK = Signal("previous_ankle", "deg", feedback="ankle")
_ANKLE = Signal("ankle", "deg")


def layout_for(recording: Recording, *, window: int, feedback: bool) -> Layout:
    """Return a layout that z-scores the sensors and leaves the ankle in degrees."""
    require_rows(recording, window + MIN_WINDOWS)
    sensed = tuple(_standardised(signal, recording) for signal in _SENSED)
    signals = (*sensed, _FED_BACK) if feedback else sensed
    return Layout(recording.rate_hz, window, signals, (_ANKLE,))


def _standardised(signal: Signal, recording: Recording) -> Signal:
    values = signal_values(recording, signal)
    mean, std = round(float(values.mean()), 4), round(float(values.std()), 4)
    if std == 0:
        raise InputError(f"{signal.name} never changes in the recording; check that sensor")
    return replace(signal, mean=mean, std=std)


def train_policy(
    recording: Recording,
    layout: Layout,
    *,
    hidden: Sequence[int],
    steps: int,
    seed: int,
    report: Report = silent,
) -> Network:
    """Learn the ankle angle of the next tick, for a layout made by `layout_for`."""
    if recording.ankle().std() < 1e-9:
        raise InputError("the ankle never moves; check that shin and foot are different sensors")
    require_torch("training")
    from nnrep.training.fit import fit

    shown = demonstration(recording, layout)
    assert shown.measured is not None
    history = [column for signal, _ in layout.feedback for column in layout.columns(signal)]
    return fit(
        shown.x,
        shown.measured[:, 0],
        history=history,
        hidden=hidden,
        steps=steps,
        seed=seed,
        report=report,
    )
