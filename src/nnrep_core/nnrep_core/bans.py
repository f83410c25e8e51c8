"""A spec turned inside out: what each output must not be, and the inputs where nothing is left.

A form is a vector of coefficients on (x, y, 1). Nothing here is trusted: it chooses what to build
and which boxes to prove, and the checker reads the spec itself.
"""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from nnrep_core.arrays import Floats
from nnrep_core.boxes import Boxes
from nnrep_core.errors import InputError
from nnrep_core.spec import Spec

MAX_BANS = 2000
_FAR = 1e30  # stands for no bound on an output
# Predicates conflict where they leave an output less than a clearance, which rounding needs.
_CLEARANCE_OF_BAND, _CLEARANCE_OF_LIMIT = 0.025, 0.005


@dataclass(frozen=True, eq=False)
class Ban:
    """Where every form of `when` is positive, `output` must not lie between `low` and `high`.

    The forms read x and earlier outputs. Without `low` the ban is a floor, without `high` a
    ceiling. A conflict has neither, and no output.
    """

    names: tuple[str, ...]  # of the predicates that it follows from
    when: Floats  # (conditions, inputs + outputs + 1)
    output: int | None = None
    low: Floats | None = None
    high: Floats | None = None

    @property
    def plain(self) -> bool:
        """Whether it is a floor or a ceiling that always applies."""
        return not len(self.when) and (self.low is None or self.high is None)


class Bans:
    """The bans of each output within an envelope, in the spec's order, and the conflicts."""

    def __init__(self, spec: Spec, envelope: Boxes) -> None:
        self.inputs = envelope.lower.shape[1]
        outputs = spec.clauses[0].options[0].on_y.shape[1]
        self.lower = np.r_[envelope.lower[0], [-_FAR] * outputs, 1.0]
        self.upper = np.r_[envelope.upper[0], [_FAR] * outputs, 1.0]
        self.one = np.eye(1, len(self.lower), len(self.lower) - 1)[0]
        self.of_output: list[list[Ban]] = [[] for _ in range(outputs)]
        self.conflicts: list[Ban] = []
        self.scale, self.clearance = np.zeros((2, outputs))  # scale: the largest limit, or 1
        self._work = 0
        for predicate in spec.predicates:
            for clause in predicate.clauses:
                rows = [np.column_stack([o.on_x, o.on_y, -o.limit]) for o in clause.options]
                for broken in itertools.product(*rows):
                    self._add((predicate.name,), np.array(broken))
        # Where an output has no value left, the earlier ones must keep away: Fourier-Motzkin.
        for output in reversed(range(outputs)):
            self.scale[output], self.clearance[output] = _sizes(self.of_output[output])
            for floor in (ban for ban in self.of_output[output] if ban.low is None):
                for names, rows_of_chain in self._chains([floor], floor.when):
                    self._add(names, rows_of_chain)

    def span(self, form: Floats) -> tuple[float, float]:
        """Return the least and the most that a form is in the envelope."""
        ends = form * self.lower, form * self.upper
        return float(np.minimum(*ends).sum()), float(np.maximum(*ends).sum())

    def obstacles(self, ban: Ban) -> tuple[list[Floats], list[Floats]]:
        """Return forms that are positive where plain limits shut the way below a ban, and above.

        If one way opens before the other shuts, they are moved to meet: a network cannot jump.
        """
        assert ban.output is not None and ban.low is not None and ban.high is not None
        plain = [other for other in self.of_output[ban.output] if other.plain]
        clear = self.clearance[ban.output] * self.one
        below = [other.high - ban.low + clear for other in plain if other.high is not None]
        above = [ban.high - other.low + clear for other in plain if other.low is not None]
        below, above = ([f for f in forms if self.span(f)[1] > 0] for forms in (below, above))
        if len(below) == len(above) == 1 and not (below[0] + above[0])[:-1].any():
            shift = np.maximum(clear - (below[0] + above[0]) / 2, 0)
            return [below[0] + shift], [above[0] + shift]
        return below, above

    def _chains(self, chain: list[Ban], rows: Floats) -> Iterator[tuple[tuple[str, ...], Floats]]:
        """Yield where bans overlap, each with the next, from a floor all the way to a ceiling."""
        last = chain[-1]
        self._count(last.names)
        if len(chain) == 3 and chain[0].plain and last.plain:
            below, above = self.obstacles(chain[1])
            if len(below) == len(above) == 1 and self.span(rows[-1])[1] > 0:
                rows = np.vstack([chain[1].when, below, above])
        if hull(rows, self.lower, self.upper) is None:
            return
        if last.high is None or last.output is None:
            yield tuple(dict.fromkeys(name for ban in chain for name in ban.names)), rows
            return
        for ban in self.of_output[last.output]:
            if ban.low is not None and ban not in chain:
                link = last.high - ban.low + self.clearance[last.output] * self.one
                yield from self._chains([*chain, ban], np.vstack([rows, ban.when, link]))

    def _add(self, names: tuple[str, ...], rows: Floats) -> None:
        """Ban the points at which all the rows are positive."""
        self._count(names)
        if hull(rows, self.lower, self.upper) is None:
            return
        rows = rows[[self.span(row)[0] <= 0 for row in rows]]
        read = np.flatnonzero(rows[:, self.inputs : -1].any(axis=0))
        if not len(read):
            self.conflicts.append(Ban(names, rows))
            return
        output = int(read[-1])
        on_output = rows[:, self.inputs + output]
        ends = -rows / np.where(on_output == 0, 1, on_output)[:, None]
        ends[:, self.inputs + output] = 0
        # Of several ends on one side the innermost counts, and each is that somewhere.
        for (low, highest), (high, lowest) in itertools.product(
            _innermost(ends[on_output > 0], 1), _innermost(ends[on_output < 0], -1)
        ):
            when = np.vstack([rows[on_output == 0], highest, lowest])
            if hull(when, self.lower, self.upper) is not None:
                when = when[[self.span(row)[0] <= 0 for row in when]]
                self.of_output[output].append(Ban(names, when, output, low, high))

    def _count(self, names: tuple[str, ...]) -> None:
        self._work += 1
        if self._work > MAX_BANS:
            raise InputError(
                f"{' and '.join(names)} and the other predicates make over {MAX_BANS} cases; "
                "simplify them, or prove regions instead"
            )


def hull(rows: Floats, lower: Floats, upper: Floats) -> tuple[Floats, Floats] | None:
    """Shrink a box towards the points at which all rows are positive; None if there are none."""
    lower, upper = lower.copy(), upper.copy()
    for row in rows:
        spare = np.maximum(row * lower, row * upper).sum()
        if spare <= 0:
            return None
        if spare < math.sqrt(_FAR):
            rising, falling = row > 0, row < 0
            lower[rising] = np.maximum(lower[rising], upper[rising] - spare / row[rising])
            upper[falling] = np.minimum(upper[falling], lower[falling] - spare / row[falling])
    return lower, upper


def _innermost(ends: Floats, sign: int) -> list[tuple[Floats | None, Floats]]:
    """Pair each end with the conditions under which it lies beyond all the others."""
    ends = np.unique(ends, axis=0)
    pairs = [(end, sign * (end - np.delete(ends, at, axis=0))) for at, end in enumerate(ends)]
    return [*pairs] or [(None, ends)]


def _sizes(bans: list[Ban]) -> tuple[float, float]:
    floors = [ban.high for ban in bans if ban.high is not None and ban.low is None]
    ceilings = [ban.low for ban in bans if ban.low is not None and ban.high is None]
    bands = [c[-1] - f[-1] for f in floors for c in ceilings if not (c - f)[:-1].any()]
    limits = [abs(end[-1]) for ban in bans for end in (ban.low, ban.high) if end is not None]
    narrowest = min((band for band in bands if band >= 0), default=math.inf)
    scale = max([1.0, *limits])
    return scale, min(_CLEARANCE_OF_BAND * narrowest, _CLEARANCE_OF_LIMIT * scale)
