"""Every input that the policy node can give a network, and the part where a spec can be met."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from nnrep_core.arrays import Floats
from nnrep_core.bans import Ban, Bans, hull
from nnrep_core.boxes import Boxes
from nnrep_core.errors import InputError
from nnrep_core.imu import ImuLimits
from nnrep_core.layout import LIMBS, PER_RADIAN, Layout, Signal
from nnrep_core.spec import Spec

INPUT_LIMIT = 100.0  # network units
MAX_BOXES = 4096
_ROUNDING = 1e-9  # of a change of units, relative
_HALVINGS = 5  # a slanted edge becomes a staircase of up to 2⁵ boxes


def envelope(
    spec: Spec,
    layout: Layout | None = None,
    *,
    input_limit: float | None = None,
    max_pitch_rad: float = ImuLimits.max_pitch_rad,
    max_rate_rad_s: float = ImuLimits.max_rate_rad_s,
) -> Boxes:
    """Return the envelope as one box in network input units, rounded outwards to float32."""
    limit = INPUT_LIMIT if input_limit is None else input_limit
    if not 0 < limit < 1e30:
        raise InputError(f"the input limit is {limit}; use a positive number, such as 100")
    inputs = spec.clauses[0].options[0].on_x.shape[1]
    ends = np.tile([-float(limit), float(limit)], (inputs, 1))
    for index, signal in enumerate(layout.signals if layout else ()):
        assert layout is not None
        known = _known_span(signal, layout, spec, max_pitch_rad, max_rate_rad_s)
        known = np.sort((known - signal.mean) / signal.std)
        known += _ROUNDING * (np.abs(known) + abs(signal.mean / signal.std)) * [-1, 1]
        # An open end lies the input limit beyond zero, or beyond the other end if that is further.
        free = np.where(np.isfinite(known), known, 0)[::-1]
        free = np.array([min(free[0], 0) - limit, max(free[1], 0) + limit])
        ends[layout.columns(index)] = np.where(np.isfinite(known), known, free)
    rounded = ends.astype(np.float32)
    outwards = np.nextafter(rounded, np.array([-np.inf, np.inf], np.float32))
    ends = np.where((rounded - ends) * [-1, 1] < 0, outwards, rounded).astype(np.float64)
    return Boxes(ends[None, :, 0], ends[None, :, 1])


def _known_span(
    signal: Signal, layout: Layout, spec: Spec, max_pitch_rad: float, max_rate_rad_s: float
) -> Floats:
    """Return (low, high) in the signal's unit; infinite where only the input limit bounds it."""
    if signal.limits is not None:
        return np.array(signal.limits, dtype=np.float64)
    limb, _, quantity = signal.name.rpartition("_")
    is_imu = limb in LIMBS and quantity in ("angle", "velocity") and signal.source is None
    span = np.array([-math.inf, math.inf])
    if signal.unit in ("deg", "rad") and (is_imu or signal.feedback is not None):
        span = np.array([-1, 1]) * max_pitch_rad * PER_RADIAN[signal.unit]
    elif signal.unit in PER_RADIAN and is_imu and signal.feedback is None:
        span = np.array([-1, 1]) * max_rate_rad_s * PER_RADIAN[signal.unit]
    if signal.feedback is None:
        return span
    index = [output.name for output in layout.outputs].index(signal.feedback)
    output = layout.outputs[index]
    stated = np.sort(_output_range(spec, index) * output.std + output.mean)
    if {signal.unit, output.unit} <= set(PER_RADIAN):
        stated *= PER_RADIAN[signal.unit] / PER_RADIAN[output.unit]
    return np.sort(np.where(np.isfinite(stated), stated, span))


def _output_range(spec: Spec, output: int) -> Floats:
    """Return the (low, high) that the spec sets for one output whatever the inputs are."""
    low, high = -math.inf, math.inf
    for clause in spec.clauses:
        lows, highs = [], []
        for option in clause.options:
            alone = ~option.on_x.any(axis=1) & (np.count_nonzero(option.on_y, axis=1) == 1)
            gain, limit = option.on_y[alone, output], option.limit[alone]
            lows.append((limit[gain < 0] / gain[gain < 0]).max(initial=-math.inf))
            highs.append((limit[gain > 0] / gain[gain > 0]).min(initial=math.inf))
        low, high = max(low, min(lows)), min(high, max(highs))
    return np.array([low, high])


@dataclass(frozen=True, eq=False)
class Domain:
    """What a proof of "everywhere" covers. `boxes` is empty if the predicates always conflict."""

    boxes: Boxes
    left_out: tuple[str, ...]  # each conflict, in words


def without_conflicts(spec: Spec, whole: Boxes, layout: Layout | None = None) -> Domain:
    """Cut from the envelope `whole` the parts where no network can meet every predicate."""
    bans = Bans(spec, whole)
    boxes = [(bans.lower, bans.upper)]
    finest = (bans.upper - bans.lower) * 1.01 / 2**_HALVINGS  # of all the staircases together
    for conflict in bans.conflicts:
        boxes = [part for box in boxes for part in _outside(conflict.when, *box, finest)]
        if len(boxes) > MAX_BOXES:
            raise InputError(
                f"the conflicts of {' and '.join(conflict.names)} cut the envelope into over "
                f"{MAX_BOXES} boxes; simplify the predicates"
            )
    corners: Floats = np.array(boxes).reshape(-1, 2, len(bans.lower))[:, :, : bans.inputs]
    words = (_in_words(conflict, bans, layout) for conflict in bans.conflicts)
    return Domain(Boxes(corners[:, 0], corners[:, 1]), tuple(dict.fromkeys(words)))


def _outside(
    rows: Floats, lower: Floats, upper: Floats, finest: Floats
) -> Iterator[tuple[Floats, Floats]]:
    """Yield boxes that fill a box, as far as one of the rows is negative in them."""
    if hull(rows, lower, upper) is None:
        yield lower, upper
        return
    for row in sorted(rows, key=lambda row: np.count_nonzero(row[:-1])):
        widened = np.r_[row[:-1], row[-1] + _ROUNDING * np.abs(row) @ np.maximum(-lower, upper)]
        yield from _below(widened, lower, upper, finest, _HALVINGS)
        lower, upper = hull(widened[None], lower, upper) or (lower, upper)


def _below(
    row: Floats, lower: Floats, upper: Floats, finest: Floats, halvings: int
) -> Iterator[tuple[Floats, Floats]]:
    """Yield boxes in which the row is nowhere positive."""
    if (box := hull(-row[None], lower, upper)) is None:
        return
    lower, upper = box
    excess, reach = np.maximum(row * lower, row * upper).sum(), np.abs(row) * (upper - lower)
    second, first = np.argsort(reach)[-2:]
    if excess > 0 and halvings and reach[second] > abs(row[second]) * finest[second]:
        middle = np.where(np.arange(len(row)) == second, (lower + upper) / 2, np.nan)
        yield from _below(row, lower, np.fmin(upper, middle), finest, halvings - 1)
        yield from _below(row, np.fmax(lower, middle), upper, finest, halvings - 1)
    elif excess <= 0:
        yield lower, upper
    elif excess < reach[first]:
        (upper if row[first] > 0 else lower)[first] -= excess / row[first]
        yield lower, upper


def _in_words(conflict: Ban, bans: Bans, layout: Layout | None) -> str:
    signals = [Signal(f"x[{index}]") for index in range(bans.inputs)]
    if layout is not None:
        signals[-len(layout.signals) :] = layout.signals
    ends: dict[str, tuple[float, float]] = {}
    for row in conflict.when:
        terms = [(row[at] / signals[at].std, signals[at]) for at in np.flatnonzero(row[:-1])]
        (lead, first), rest = terms[0], terms[1:]
        end = (sum(gain * signal.mean for gain, signal in terms) - row[-1]) / lead
        text = first.name + "".join(
            f" {'-' if gain * lead < 0 else '+'} {abs(gain / lead):.4g} * {signal.name}"
            for gain, signal in rest
        )
        low, high = ends.get(text, (-math.inf, math.inf))
        ends[text] = (max(low, end), high) if lead > 0 else (low, min(high, end))
    where = []
    for text, (low, high) in ends.items():
        if math.isinf(high):
            where.append(f"{text} > {low:.4g}")
        else:
            where.append(("" if math.isinf(low) else f"{low:.4g} < ") + f"{text} < {high:.4g}")
    verb = "cannot be met" if len(conflict.names) == 1 else "conflict"
    place = f"where {' and '.join(where)}" if where else "on the whole envelope"
    return f"{' and '.join(conflict.names)} {verb} {place}"
