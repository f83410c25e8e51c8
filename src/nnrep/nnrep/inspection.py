"""A recording in figures and in a picture, so that a person sees whether it was read right."""

import io
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from nnrep.inputs.recordings.cadence import stride_rows
from nnrep.recording import Origin, Recording
from nnrep.simulator import simulate_walk
from nnrep.strides import overlaid
from nnrep_core.arrays import Floats

_COLOURS = {"femur": "C0", "shin": "C1", "foot": "C2", "knee": "C4", "ankle": "C3"}
_SENSES = {"knee": "bent", "ankle": "toes up"}
_WALKING_DEG = 15
_CLOSE_UP_S = 8
_SIGNALS_DRAWN = 6


@dataclass(frozen=True)
class Inspection:
    """`angles_deg` and `signals` hold the least and greatest value of each."""

    rows: int
    rate_hz: float
    duration_s: float
    dropouts: int
    strides: int
    stride_s: float | None
    sensors: dict[str, Origin]
    angles_deg: dict[str, tuple[float, float]]
    signals: dict[str, tuple[float, float]]

    def headline(self) -> str:
        return (
            f"read {self.duration_s:.1f} s, as {self.rows} rows at {self.rate_hz:g} Hz, "
            f"with {self.dropouts or 'no'} dropout{'s' * (self.dropouts != 1)}"
        )

    def figures(self) -> dict[str, str]:
        figures = {
            sensor: f"{o.name}: {o.form}, {o.samples} samples at {o.rate_hz:.4g} Hz"
            for sensor, o in self.sensors.items()
        }
        for name, (low, high) in self.angles_deg.items():
            sense = _SENSES.get(name, "backwards")
            figures[f"{name} angle"] = f"{low:.0f} to {high:.0f} deg; {sense} is positive"
        figures |= {name: f"{low:.4g} to {high:.4g}" for name, (low, high) in self.signals.items()}
        pace = f", of about {self.stride_s:.2f} s" if self.stride_s else ""
        return {**figures, "strides": f"{self.strides}{pace}"}


def inspect(recording: Recording) -> Inspection:
    angles, cue = _angles_deg(recording), _cue(recording)
    rows = None if cue is None else stride_rows(cue)
    return Inspection(
        rows=len(recording),
        rate_hz=recording.rate_hz,
        duration_s=recording.duration_s,
        dropouts=len(_breaks(recording)),
        strides=0 if cue is None else len(overlaid(cue, cue, recording.rate_hz)),
        stride_s=rows and rows / recording.rate_hz,
        sensors=recording.origins,
        angles_deg={name: (float(a.min()), float(a.max())) for name, a in angles.items()},
        signals={name: (float(v.min()), float(v.max())) for name, v in recording.signals.items()},
    )


def picture(recording: Recording, title: str, file_format: str = "png") -> bytes:
    """Draw the whole walk, a few seconds of it, and each angle's mean stride."""
    angles, signals = _angles_deg(recording), list(recording.signals)[:_SIGNALS_DRAWN]
    heights = [2.0, 2.0, 2.6] * bool(angles) + [1.3] * len(signals)
    figure = Figure(figsize=(12, sum(heights) + 0.8), layout="constrained")
    figure.suptitle(title, parse_math=False)
    grid = figure.add_gridspec(len(heights), max(len(angles), 1), height_ratios=heights)
    if angles:
        _draw_limbs(figure.add_subplot(grid[0, :]), figure.add_subplot(grid[1, :]), recording)
        for column, name in enumerate(angles):
            _draw_stride(figure.add_subplot(grid[2, column]), name, recording)
        figure.axes[2].set_ylabel("mean stride (°)")
        figure.supxlabel("shaded: nine strides in ten; dashed: a typical walker", fontsize="medium")
    for row, name in enumerate(signals, len(heights) - len(signals)):
        axes = figure.add_subplot(grid[row, :], ylabel=name, xlabel="time (s)")
        _draw_over_time(axes, recording, recording.signals[name], name)
    file = io.BytesIO()
    figure.savefig(file, format=file_format, dpi=100)
    return file.getvalue()


def _angles_deg(recording: Recording) -> dict[str, Floats]:
    angles = {limb: np.degrees(rows[:, 0]) for limb, rows in recording.limbs.items()}
    for joint, other in (("knee", "femur"), ("ankle", "foot")):
        if "shin" in angles and other in angles:
            angles[joint] = angles["shin"] - angles[other]
    return angles


def _cue(recording: Recording) -> Floats | None:
    """Return an angle that is lowest just before the heel strikes, unless nobody walks."""
    angles = _angles_deg(recording)
    cue = angles.get("shin", next(iter(angles.values()), None))
    return cue if cue is not None and np.ptp(np.percentile(cue, [2, 98])) > _WALKING_DEG else None


def _breaks(recording: Recording) -> list[int]:
    return list(np.flatnonzero(np.diff(recording.stamps_s) > 1.5 / recording.rate_hz) + 1)


def _draw_over_time(axes: Axes, recording: Recording, values: Floats, name: str) -> None:
    breaks = _breaks(recording)
    times_s, values = (np.insert(a, breaks, np.nan) for a in (recording.stamps_s, values))
    axes.plot(times_s, values, color=_COLOURS.get(name, "C7"), linewidth=1, label=name)
    axes.margins(x=0)
    axes.grid(visible=True, alpha=0.3)


def _draw_limbs(whole: Axes, close: Axes, recording: Recording) -> None:
    middle, half = len(recording) // 2, max(round(_CLOSE_UP_S * recording.rate_hz / 2), 1)
    part = recording[max(middle - half, 0) : middle + half]
    for axes, shown in ((whole, recording), (close, part)):
        for limb, rows in shown.limbs.items():
            _draw_over_time(axes, shown, np.degrees(rows[:, 0]), limb)
        axes.set(xlabel="time (s)", ylabel="angle (°)")
    whole.axvspan(part.stamps_s[0], part.stamps_s[-1], color="0.93", zorder=0)
    whole.set_title("0° is upright, and forwards is negative", loc="left", fontsize="medium")
    whole.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=3, frameon=False, borderpad=0)


def _draw_stride(axes: Axes, name: str, recording: Recording) -> None:
    axes.set(title=name, xlabel="% from the shin's reach", xlim=(0, 100))
    axes.grid(alpha=0.3)
    axes.plot(_strides(simulate_walk(20, seed=0), name).mean(axis=0), "--", color="0.5")
    if len(strides := _strides(recording, name)):
        band = np.percentile(strides, [5, 95], axis=0)
        axes.fill_between(range(strides.shape[1]), *band, color=_COLOURS[name], alpha=0.25, lw=0)
        axes.plot(strides.mean(axis=0), color=_COLOURS[name], linewidth=2)
    else:
        axes.text(0.5, 0.5, "no strides", ha="center", transform=axes.transAxes)


def _strides(recording: Recording, name: str) -> Floats:
    if (cue := _cue(recording)) is None:
        return np.empty((0, 0))
    return overlaid(cue, _angles_deg(recording)[name], recording.rate_hz)
