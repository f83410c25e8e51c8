"""The clauses that involve one output and no other."""

import itertools
import math
from functools import reduce

import numpy as np

from nnrep_core.arrays import Bools, Floats
from nnrep_core.guard import feedback
from nnrep_core.guard.look_ahead import LookAhead
from nnrep_core.guard.spans import EVERYTHING, INSET, Span, intersect, narrow
from nnrep_core.guard.table import MANY, ONE, Bounds, Table, Values
from nnrep_core.layout import Layout
from nnrep_core.spec import Clause


class Lane:
    def __init__(
        self,
        output: int,
        clauses: list[Clause],
        table: Table,
        layout: Layout | None,
        neutral: float,
    ) -> None:
        self._neutral = neutral
        self._clauses = [[table.add_option(o, output) for o in c.options] for c in clauses]
        tied = [feedback.sees_commands(clause, layout) for clause in clauses]
        self._rate_first = [
            c for _, c in sorted(enumerate(self._clauses), key=lambda p: -tied[p[0]])
        ]
        self._choices = [options for options in self._clauses if len(options) > 1]
        plain = [options[0] for options in self._clauses if len(options) == 1]
        self._plain = Bounds(*(tuple(e for option in plain for e in option[i]) for i in range(3)))
        rates = feedback.rates(clauses, layout, output) if layout else feedback.Rates()
        self.looks: list[LookAhead] = []
        self._calm = EVERYTHING  # where no choice and no look ahead can object, whatever the inputs
        outer = [table.outer_span(self._plain)]
        for options, is_tied in zip(self._clauses, tied, strict=True):
            fixed = [option for option in options if table.constant_part(option) == option]
            usable = [o for o in options if intersect([table.outer_span(o)], outer)]
            sensed = not is_tied and fixed != options and any(o.binds for o in usable)
            if layout is not None and sensed and min(rates) < math.inf:
                self.looks.append(LookAhead(usable, table, layout, rates, neutral))
                fixed = [option for option in fixed if option in self.looks[-1].homely]
            elif len(options) == 1:
                continue
            self._calm = intersect(self._calm, [table.outer_span(option) for option in fixed])

    def is_clear(self, values: Values, raw: float) -> bool:
        """Tell quickly that the output can stay, by more than any rounding. False is no verdict."""
        low, high = self._plain.span(values, ONE)
        inset = INSET * (1 + abs(raw))
        if low + inset < raw < high - inset:
            for low, high in self._calm:
                if low + inset < raw < high - inset:
                    return True
        return False

    def allowed(self, values: Values, raw: float, *, easing: bool, homing: bool) -> list[Span]:
        """Return what the clauses allow and the look ahead prefers; or the part nearest to raw."""
        low, high = self._plain.span(values, ONE)
        end = min(max(raw, low), high)
        for a, b in self._calm:
            if low < high and a < end < b:
                return [(max(a, low), min(b, high))]
        allowed = [(low, high)] if low < high and not homing else []
        for options in self._choices:
            allowed = intersect(allowed, _wanted(options, values))
        allowed = allowed or self._by_priority(values, raw, easing, homing)
        for look in self.looks:
            allowed = look.narrow(values, allowed, raw)
        return allowed

    def _by_priority(self, values: Values, raw: float, easing: bool, homing: bool) -> list[Span]:
        """Meet each clause in turn, or else come as close to it as those before it allow."""
        allowed = EVERYTHING
        for options in self._rate_first if easing or homing else self._clauses:
            wanted = _wanted(options, values)
            if homing and any(o.gates for o in options) and not intersect(wanted, [(raw, raw)]):
                wanted = [s for s in wanted if s[0] <= self._neutral <= s[1]] or wanted
            allowed = narrow(allowed, wanted)
        return allowed

    def nearest_all(self, values: Floats, raw: Floats) -> tuple[Floats, Bools]:
        """Guard raw (n,). Also tell which rows are settled; the others need `allowed`."""
        low, high = self._plain.span(values, MANY)
        unions = [[option.span(values, MANY) for option in options] for options in self._choices]
        unions += [look.spans(values, MANY) for look in self.looks]
        end = np.minimum(np.maximum(raw, low), high)
        # The nearest point of all is the nearest point of one of the spans.
        spans = [span for union in unions for span in union]
        ends = np.empty((2, len(spans), 1, len(raw)))
        for index, (a, b) in enumerate(spans):
            ends[0, index], ends[1, index] = a, b
        edges = np.cumsum([0, *map(len, unions)])

        def fit(points: Floats) -> Bools:
            within = (ends[0] <= points) & (points <= ends[1])  # (spans, points, n)
            met = [within[a:b].any(axis=0) for a, b in itertools.pairwise(edges)]
            return reduce(np.logical_and, met, (low <= points) & (points <= high))

        if spans:
            points = np.minimum(np.maximum(end, ends[0, :, 0]), ends[1, :, 0])
            nearest = np.where(fit(points), np.abs(points - end), np.inf).argmin(axis=0)
            end = points[nearest, np.arange(len(raw))]
        inwards = np.sign(end - raw) * INSET * (1 + np.abs(end))
        return end + inwards, np.asarray(fit(np.array([end, end + 2 * inwards])).all(axis=0))


def _wanted(options: list[Bounds], values: Values) -> list[Span]:
    """Return what a clause allows. If the inputs rule out every option, keep what can be kept."""
    if spans := [s for s in (option.span(values, ONE) for option in options) if s[0] <= s[1]]:
        return spans
    ends = [option.ungated(values, ONE) for option in options if option.binds]
    return [(min(span), max(span)) for span in ends]
