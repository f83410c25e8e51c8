"""The last seconds of the walk, in physical units, as the page draws them."""

import math
from collections import deque
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from nnrep.strides import overlaid
from nnrep_core.arrays import Floats
from nnrep_core.formats.layouts import parse_layout
from nnrep_core.formats.specs import parse_spec
from nnrep_core.guard.feedback import sees_commands
from nnrep_core.guard.spans import EVERYTHING, Span, intersect
from nnrep_core.layout import Layout
from nnrep_core.spec import Option, Spec

PLOTTED_S, JUDGED_S = 6.0, 5.0
_KEPT_S, _STRIDES, _MAX_TICKS = 12.0, 6, 12_000


@dataclass(frozen=True, eq=False)
class Rules:
    """What a Policy message says."""

    version: int
    rules_id: int
    network_digest: str
    layout: Layout
    spec: Spec

    @classmethod
    def of(cls, policy: Any) -> "Rules":
        layout = parse_layout(policy.layout)
        spec = parse_spec(policy.spec, None, layout)
        return cls(policy.version, policy.rules_id, policy.network_digest, layout, spec)


class Tick(NamedTuple):
    """A Step, in network units. `number` counts on across restarts, and skips lost steps."""

    number: int
    rules: Rules
    ran: bool  # the network did; else the command was held or eased
    x: Floats
    raw: Floats
    command: Floats


class Shares(NamedTuple):
    """Of the recent ticks in which the network ran under the running version."""

    guarded: float
    violating: dict[str, float]  # by predicate, of the raw output
    broken: list[str]  # the predicates that the last second's commands broke


class Trace:
    def __init__(self) -> None:
        self._ticks: deque[Tick] = deque(maxlen=_MAX_TICKS)
        self._before: list[Tick] = []  # the last walking of the network before this one
        self._count = self._sequence = 0

    def add(
        self, rules: Rules, sequence: int, ran: bool, x: Floats, raw: Floats, command: Floats
    ) -> None:
        if self._ticks and self._ticks[-1].rules.network_digest != rules.network_digest:
            self._before = self._of_newest_network()
        if self._ticks and self._ticks[-1].rules.layout.digest != rules.layout.digest:
            self._ticks, self._before = deque(maxlen=_MAX_TICKS), []
        self._count += sequence - self._sequence if sequence > self._sequence else 2
        self._sequence = sequence
        self._ticks.append(Tick(self._count, rules, ran, x, raw, command))
        while len(self._ticks) > _KEPT_S * rules.layout.rate_hz:
            self._ticks.popleft()

    def plotted(self, after: int, output: int) -> list[dict[str, object]]:
        ticks = self._last(PLOTTED_S)
        return [_point(tick, output) for tick in ticks if tick.number > after]

    def shares(self, version: int) -> Shares | None:
        ticks = [t for t in self._last(JUDGED_S) if t.ran and t.rules.version == version]
        if not ticks:
            return None
        x, raw, command = (np.array(part) for part in list(zip(*ticks, strict=True))[3:])
        predicates, second = ticks[0].rules.spec.predicates, round(ticks[0].rules.layout.rate_hz)
        return Shares(
            float((raw != command).any(axis=1).mean()),
            {p.name: float(1 - p.holds(x, raw).mean()) for p in predicates},
            [p.name for p in predicates if not p.holds(x, command)[-second - 1 :].all()],
        )

    def strides(self, output: int) -> dict[str, object]:
        """Return the raw output of the last strides, under this network and the one before."""
        return {
            name: {"version": ticks[-1].rules.version, "curves": _curves(ticks, output)}
            for name, ticks in (("before", self._before), ("now", self._of_newest_network()))
            if ticks
        }

    def _last(self, seconds: float) -> list[Tick]:
        ticks = list(self._ticks)
        since = self._count - math.ceil(seconds * ticks[-1].rules.layout.rate_hz) if ticks else 0
        return [tick for tick in ticks if tick.number > since]

    def _of_newest_network(self) -> list[Tick]:
        """Return its latest unbroken walking."""
        found: list[Tick] = []
        for tick in reversed(ticks := list(self._ticks)):
            same = tick.rules.network_digest == ticks[-1].rules.network_digest
            if not same or (found and not (tick.ran and tick.number + 1 == found[-1].number)):
                break
            found += [tick] * tick.ran
        return found[::-1]


def _curves(ticks: list[Tick], output: int) -> list[list[float]]:
    layout = ticks[0].rules.layout
    output = min(output, len(layout.outputs) - 1)
    raw = np.nan_to_num([tick.raw[output] for tick in ticks])
    names = [signal.name for signal in layout.signals]
    cue = raw
    if "femur_angle" in names:
        column = layout.columns(names.index("femur_angle"))[-1]
        cue = np.array([tick.x[column] for tick in ticks])
    physical = raw * layout.output_std[output] + layout.output_mean[output]
    return list(overlaid(cue, physical, layout.rate_hz)[-_STRIDES:].round(4).tolist())


def _point(tick: Tick, output: int) -> dict[str, object]:
    """`allowed` is what the limits leave, and `reach` what the rate limits do."""
    layout, spec = tick.rules.layout, tick.rules.spec
    output = min(output, len(layout.outputs) - 1)
    spans = {"allowed": EVERYTHING, "reach": EVERYTHING}
    for clause in spec.clauses:
        if any(option.on_y[:, output].any() for option in clause.options):
            kind = "reach" if sees_commands(clause, layout) else "allowed"
            options = [_span(option, tick, output) for option in clause.options]
            spans[kind] = intersect(spans[kind], options)

    def physical(value: float) -> float | None:
        scaled = float(value * layout.outputs[output].std + layout.outputs[output].mean)
        return round(scaled, 5) if math.isfinite(scaled) else None

    return {
        "number": tick.number,
        "version": tick.rules.version,
        "raw": physical(tick.raw[output]) if tick.ran else None,
        "command": physical(tick.command[output]),
        "violating": tick.ran and not spec.holds(tick.x, tick.raw),
        **{kind: [[*map(physical, span)] for span in found] for kind, found in spans.items()},
    }


def _span(option: Option, tick: Tick, output: int) -> Span:
    """Return where the option lets one output be, with the others as they were commanded."""
    low, high = -math.inf, math.inf
    rows = zip(option.on_y[:, output], option.slack(tick.x, tick.command), strict=True)
    for weight, slack in rows:
        if weight > 0:
            high = min(high, tick.command[output] + slack / weight)
        elif weight < 0:
            low = max(low, tick.command[output] + slack / weight)
        elif slack < 0:
            return math.inf, -math.inf
    return low, high
