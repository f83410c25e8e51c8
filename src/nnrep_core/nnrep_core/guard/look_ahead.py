"""Keep an output where its rate limit can still meet a clause that the sensors will tighten."""

import math
from functools import reduce
from typing import Any

import numpy as np

from nnrep_core.guard.feedback import Rates
from nnrep_core.guard.spans import EVERYTHING, Span, intersect, narrow
from nnrep_core.guard.table import ONE, Arithmetic, Bounds, Table, Values
from nnrep_core.layout import Layout

SPEED_MARGIN = 2.0  # a signal may come this much faster than it lately has
RECENT_STEPS = 3  # the changes from row to row that count as lately
LEAST_SPEED = 0.5  # assumed of a signal at rest, in its standard deviations a second
HORIZON_S = 0.1  # for how long a limit that moves is taken to keep moving


class LookAhead:
    """For one clause on one output.

    An option with conditions on the sensors lasts until the first of them could fail. By then the
    output must be able to reach another option: an escape. The far side of a keep-out box is a
    poor escape, since no step leads from there back to neutral. `homely` leaves such options out.
    """

    def __init__(
        self, options: list[Bounds], table: Table, layout: Layout, rates: Rates, neutral: float
    ) -> None:
        self._table, self._options = table, options
        self._rates = Rates(*(rate * (1 - 1e-6) for rate in rates))  # room for rounding
        self._horizon = HORIZON_S * layout.rate_hz
        entries = [entry for option in options for group in option for entry in group]
        self._falls = {entry: self._add_falls(entry, layout) for entry in entries}
        self.homely = self._without_traps(neutral)

    def _add_falls(self, entry: int, layout: Layout) -> tuple[float, list[int]]:
        """Return the least speed at which a value is taken to fall, and its recent ones."""
        rows = self._table.weights[entry].reshape(-1, len(layout.signals))
        on_signals, recent = rows.sum(axis=0), []
        for age in range(min(RECENT_STEPS, len(rows) - 1) if on_signals.any() else 0):
            step = np.zeros_like(rows)
            step[-1 - age], step[-2 - age] = -on_signals, on_signals
            recent.append(self._table.add(SPEED_MARGIN * step.ravel(), 0.0))
        least = LEAST_SPEED / layout.rate_hz * float(np.abs(on_signals).sum())
        return max(least, 1e-100), recent

    def _without_traps(self, neutral: float) -> list[Bounds]:
        sides = {o: self._table.outer_span(o) for o in self._options if not o.gates}
        reached = [o for o, (low, high) in sides.items() if low <= neutral <= high]
        if not reached:
            return self._options
        for _ in sides:
            near = [(sides[o][0] - self._rates.up, sides[o][1] + self._rates.down) for o in reached]
            reached = [o for o, side in sides.items() if intersect([side], near)]
        return [o for o in self._options if o.gates or o in reached]

    def narrow(self, values: Values, allowed: list[Span], raw: float) -> list[Span]:
        """Keep to the homely options, unless it is too late for them."""
        if in_time := intersect(allowed, spans := self.spans(values, ONE)):
            return in_time
        # An output stays in a trap if the recent speed forbids leaving, and flees into one only
        # if half that speed would: one jolt of a sensor is no reason.
        traps = [option.span(values, ONE) for option in self._options if option not in self.homely]
        patience = SPEED_MARGIN * (1 if intersect(traps, [(raw, raw)]) else 2)
        if not intersect(allowed, self.spans(values, ONE, patience)):
            spans = self._spans(values, ONE, self._options, 1.0)
        return narrow(allowed, intersect(spans, EVERYTHING))

    def spans(self, values: Values, use: Arithmetic, patience: float = 1.0) -> list[Span]:
        """Return the outputs that keep a homely option in reach. `patience` stretches the time."""
        return self._spans(values, use, self.homely, patience)

    def _spans(
        self, values: Values, use: Arithmetic, options: list[Bounds], patience: float
    ) -> list[Span]:
        (_, least, most, where), (down, up), horizon = use, self._rates, self._horizon
        speed = {
            entry: reduce(most, [values[step] for step in recent], slowest)
            for entry, (slowest, recent) in self._falls.items()
        }

        def lasting(side: tuple[int, ...], rate: float) -> Any:
            room = [values[e] - horizon * most(0.0, speed[e] - rate) for e in side]
            return reduce(least, room)

        def in_reach(side: tuple[int, ...], rate: float, ticks: Any) -> Any:
            room = [values[e] + ticks * rate - least(ticks, horizon) * speed[e] for e in side]
            return reduce(least, room)

        binding = [option for option in options if option.binds]
        escapes = [option for option in binding if not option.gates] or binding
        spans = []
        for option in options:
            low = -lasting(option.lows, up) if option.lows else -math.inf
            high = lasting(option.highs, down) if option.highs else math.inf
            if not option.gates:
                spans.append((low, high))
                continue
            left = reduce(least, [values[gate] / speed[gate] for gate in option.gates])
            low, high = where(left < 0, math.inf, low), where(left < 0, -math.inf, high)
            ticks = most(1.0, patience * left)
            spans += [
                (
                    most(low, -in_reach(escape.lows, up, ticks)) if escape.lows else low,
                    least(high, in_reach(escape.highs, down, ticks)) if escape.highs else high,
                )
                for escape in escapes
                if escape is not option
            ] or [(low, high)]
        return spans
